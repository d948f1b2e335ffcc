"""An evaluated design: plain tables in one metric CRS, and a summary of JSON values."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import pandas as pd

FORMAT_VERSION = 2


@dataclass(frozen=True, repr=False, eq=False)
class Design:
    """docs/outputs.md describes every column."""

    boundary: gpd.GeoDataFrame
    stations: gpd.GeoDataFrame
    routes: gpd.GeoDataFrame
    stops: gpd.GeoDataFrame
    links: gpd.GeoDataFrame
    grid: gpd.GeoDataFrame
    coverage: gpd.GeoDataFrame
    gaps: gpd.GeoDataFrame
    streets: gpd.GeoDataFrame
    groups: pd.DataFrame
    summary: dict[str, Any]
    zones: gpd.GeoDataFrame | None = None
    existing_stops: gpd.GeoDataFrame | None = None
    must_serve: gpd.GeoDataFrame | None = None
    journeys: pd.DataFrame | None = None
    two_way: gpd.GeoDataFrame | None = None
    connections: pd.DataFrame | None = None
    existing_routes: gpd.GeoDataFrame | None = None
    entrances: gpd.GeoDataFrame | None = None
    queries: gpd.GeoDataFrame | None = None
    loads: gpd.GeoDataFrame | None = None
    periods: pd.DataFrame | None = None
    water: gpd.GeoDataFrame | None = None
    parks: gpd.GeoDataFrame | None = None
    closed_area: gpd.GeoDataFrame | None = None
