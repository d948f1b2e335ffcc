"""Loading a saved result."""

from __future__ import annotations

import json
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from feedergis.errors import FeederError
from feedergis.evaluate.design import FORMAT_VERSION, Design
from feedergis.export.geopackage import (
    COLUMNS_KEY,
    DRAWING_KEY,
    FILES_KEY,
    TABLES,
    VERSION_KEY,
    drawing_checksum,
    readable,
)

EDITED = (
    "The routes or stops were edited after these figures were worked out. "
    "Run `feedergis evaluate` on them for figures that match."
)


def read_design(folder: Path) -> Design:
    """The result in `folder`, with any edits that were made to its layers."""
    folder = folder.parent if folder.is_file() else folder
    package, summary = folder / "design.gpkg", _summary(folder / "summary.json")
    try:
        with readable(package) as plain:
            about = _metadata(plain)
            _check_version(int(about.get(VERSION_KEY, FORMAT_VERSION)), package)
            present = set(pyogrio.list_layers(plain)[:, 0])
            tables = {name: _table(plain, name) for name in TABLES if name in present}
    except (DataLayerError, DataSourceError) as error:
        raise FeederError(f"{package} is missing or damaged ({error}). Run the design again.") from error
    for field in fields(Design):
        if field.name in TABLES and field.default is MISSING and field.name not in tables:
            raise FeederError(f"{package} has lost its layer '{field.name}'. Run the design again.")
    routes = tables["routes"]
    routes["route_id"] = routes.route_id.fillna("unnamed " + (routes.index.to_series() + 1).astype(str))
    design = Design(**tables, summary=summary)
    drawn = drawing_checksum(design)
    if about.get(DRAWING_KEY, drawn) != drawn and EDITED not in summary["notes"]:
        summary["notes"].append(EDITED)
    return design


def saved_files(folder: Path) -> list[str]:
    """The names of the files that were written with the result in `folder`, if there is one."""
    try:
        with readable(folder / "design.gpkg") as plain:
            return list(json.loads(_metadata(plain).get(FILES_KEY, "[]")))
    except (DataLayerError, DataSourceError, ValueError):
        return []


def _metadata(package: Path, layer: str | int = 0) -> dict[str, str]:
    return pyogrio.read_info(package, layer=layer)["layer_metadata"] or {}


def _summary(path: Path) -> dict[str, Any]:
    try:
        summary: dict[str, Any] = json.loads(path.read_bytes())
        version = int(summary["format_version"])
    except OSError as error:
        raise FeederError(
            f"{path.parent} holds no result: {path.name} cannot be read ({error.strerror}). "
            "Give the folder that a design was written to."
        ) from error
    except (ValueError, KeyError, TypeError) as error:
        raise FeederError(f"{path} is damaged, or is not from feedergis. Run the design again.") from error
    _check_version(version, path)
    if version == 1:  # It has no journeys. They need the walking network, which a result does not hold.
        summary = {"journeys": None, "connections": None} | summary | {"format_version": FORMAT_VERSION}
    return summary


def _check_version(version: int, path: Path) -> None:
    if version > FORMAT_VERSION:
        raise FeederError(
            f"{path} has format version {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade feedergis to open it."
        )


def _table(package: Path, name: str) -> pd.DataFrame:
    table = pyogrio.read_dataframe(package, layer=name)
    dtypes: dict[str, str] = json.loads(_metadata(package, name).get(COLUMNS_KEY, "{}"))
    if isinstance(table, gpd.GeoDataFrame):
        # Deleting a feature's last vertex in QGIS leaves its row behind.
        table = table[shapely.get_num_coordinates(table.geometry.to_numpy()) > 0].reset_index(drop=True)
    table = table.reindex(columns=list(dict.fromkeys([*dtypes, *table.columns])))
    for column, dtype in dtypes.items():
        values = table[column]
        if dtype in ("str", "object"):
            table[column] = values.astype(dtype).where(values.notna(), None)
        elif dtype != "geometry" and values.notna().all():
            table[column] = values.astype(dtype)
    return table
