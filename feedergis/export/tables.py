"""Tables for spreadsheets."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from feedergis.evaluate.design import Design

FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write the columns, less any geometry, so that a spreadsheet reads names in any script as text."""
    table = pd.DataFrame(frame).select_dtypes(exclude="geometry")
    for column in table.select_dtypes(exclude=["number", "bool"]):
        table[column] = table[column].astype(object).map(_as_text)
    # The byte-order mark is how Excel recognises UTF-8.
    table.rename(columns=_as_text).to_csv(
        path, index=False, encoding="utf-8-sig", float_format="%.10g", lineterminator="\r\n"
    )


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and value.lstrip().startswith(FORMULA_STARTS) else value


def spreadsheets(design: Design) -> dict[str, pd.DataFrame]:
    """A design's CSV tables, by file name."""
    tables = {
        "service_plan.csv": design.routes,
        "stops.csv": design.stops,
        "gaps.csv": design.gaps,
        "table2.csv": design.routes[["route_id", "station_name", "length_km", "stops", "pd"]],
        "table4.csv": level_table(design.summary),
    }
    if len(design.groups):
        tables["equity_groups.csv"] = design.groups
    if design.zones is not None:
        tables["equity_zones.csv"] = design.zones
    if design.connections is not None:
        tables["connections.csv"] = design.connections
    if design.periods is not None:
        tables["periods.csv"] = design.periods
    tables = {name: table.round(4) for name, table in tables.items()}
    return tables | {name: _with_degrees(tables[name]) for name in ("stops.csv", "gaps.csv")}


def level_table(summary: dict[str, Any]) -> pd.DataFrame:
    shares = summary["g_shares"]
    return pd.DataFrame({"g": list(shares), "share_of_served_links": list(shares.values())})


def _with_degrees(layer: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    points = layer.representative_point().to_crs(4326)
    return layer.assign(lon=points.x.round(6), lat=points.y.round(6))
