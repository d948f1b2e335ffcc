"""What a study of needs hands on."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import pandas as pd


@dataclass(frozen=True, repr=False, eq=False)
class Findings:
    """Each table is a layer of needs.gpkg, and docs/reference/needs.md describes its columns."""

    areas: gpd.GeoDataFrame
    grid: gpd.GeoDataFrame
    gaps: gpd.GeoDataFrame
    groups: pd.DataFrame
    stations: gpd.GeoDataFrame
    boundary: gpd.GeoDataFrame
    streets: gpd.GeoDataFrame
    existing_routes: gpd.GeoDataFrame | None
    closed_area: gpd.GeoDataFrame | None
    summary: dict[str, Any]
    water: gpd.GeoDataFrame | None = field(default=None, kw_only=True)
    parks: gpd.GeoDataFrame | None = field(default=None, kw_only=True)

    @property
    def _layers(self) -> dict[str, pd.DataFrame]:
        return {name: table for name, table in vars(self).items() if isinstance(table, pd.DataFrame)}
