"""The district, the metric CRS that it fixes, and the reach within which data is kept."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pyproj
import shapely

from feedergis.errors import FeederError

WGS84 = pyproj.CRS(4326)
Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Area:
    crs: pyproj.CRS
    boundary: shapely.Polygon | shapely.MultiPolygon
    reach: shapely.Polygon | shapely.MultiPolygon
    """The boundary with its margin."""

    def box(self, crs: Any = WGS84) -> Box:
        """The bounds of the reach in another CRS."""
        transformer = pyproj.Transformer.from_crs(self.crs, crs, always_xy=True)
        return transformer.transform_bounds(*self.reach.bounds)

    def project(self, lonlat: np.ndarray) -> np.ndarray:
        transformer = pyproj.Transformer.from_crs(WGS84, self.crs, always_xy=True)
        return np.column_stack(transformer.transform(lonlat[:, 0], lonlat[:, 1]))

    def reaches(self, geometry: gpd.GeoSeries) -> np.ndarray:
        """Which geometries, already in the metric CRS, come within the margin."""
        shapely.prepare(self.reach)
        return shapely.intersects(self.reach, geometry.to_numpy())

    def missed(self, label: str, what: str, extent: Any, crs: Any = WGS84) -> FeederError:
        """The error for data, with these bounds in `crs`, that has nothing in the district."""
        centre = gpd.GeoSeries([self.boundary.centroid], crs=self.crs).to_crs(crs).iloc[0]
        cure = "Check that both are of the same place, and their CRS."
        if shapely.box(*extent).intersects(shapely.Point(centre.y, centre.x)):
            cure = "They fit if longitude and latitude are swapped: both should be in the order lon, lat."
        spans, district = (
            ", ".join(f"{side:.{3 if abs(side) <= 360 else 0}f}" for side in box) for box in (extent, self.box(crs))
        )
        return FeederError(
            f"{label}: it has no {what} inside the boundary (it spans {spans}; the district, {district}). {cure}"
        )
