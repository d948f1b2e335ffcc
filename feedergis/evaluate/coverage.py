"""The three coverage measures, and the gaps that they leave."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from feedergis.demand.district import District
from feedergis.demand.grid import cell_weights, share_within, shares, squares
from feedergis.demand.sites import Sites
from feedergis.evaluate.loops import Track
from feedergis.study.settings import Study

MEASURES = ("route", "stop", "walk")
QUARTER_CIRCLE_SEGMENTS = 16


@dataclass(frozen=True)
class Covered:
    shape: shapely.Geometry
    """Not cut to the district: cutting twice would leave slivers along its edge."""
    share: np.ndarray
    """Of each cell."""
    must_serve: np.ndarray
    """Whether each such place is covered."""


def covered(district: District, measure: str, points: np.ndarray, tracks: list[Track], study: Study) -> Covered:
    """What one measure covers. `points` are stations and stops; `route` takes the tracks in place of stops."""
    grid, musts = district.demand.grid, Sites.of(district.inputs.must_serve)
    if measure == "walk":
        walk = district.network.walk
        metres, _ = walk.nearest(walk.snap(np.r_[grid[["x", "y"]].to_numpy(), musts.xy]), walk.snap(points))
        in_reach, served = np.split(metres <= study.walk_m, [len(grid)])
        return Covered(
            shapely.union_all(squares(grid.column[in_reach], grid.row[in_reach])),
            in_reach.astype(float),
            musts.served(served),
        )
    stretches = [shapely.line_merge(shapely.multilinestrings(t.lines[t.links.boardable])) for t in tracks]
    sources = np.r_[shapely.points(points), shapely.get_parts(np.array(stretches, object))]
    shape = shapely.union_all(shapely.buffer(sources, study.walk_m, quad_segs=QUARTER_CIRCLE_SEGMENTS))
    return Covered(shape, share_within(grid, shape), musts.served(shapely.intersects_xy(shape, *musts.xy.T)))


def fractions(grid: gpd.GeoDataFrame, share: np.ndarray) -> dict[str, float]:
    """With no population, the share of people is that of the area."""
    return {
        "area": float(np.average(share, weights=grid.area_m2)),
        "people": float(np.average(share, weights=cell_weights(grid))),
    }


def polygons(shape: shapely.Geometry) -> np.ndarray:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return parts[shapely.area(parts) > 0]


def inside(district: District, shape: shapely.Geometry) -> shapely.MultiPolygon:
    return shapely.MultiPolygon(list(polygons(shape.intersection(district.inputs.boundary))))


def gaps(district: District, shape: shapely.Geometry) -> gpd.GeoDataFrame:
    """What is left uncovered, ranked by the people in it."""
    grid = district.demand.grid
    parts = polygons(district.inputs.boundary.difference(shape))
    parts = parts[shapely.area(parts) >= 1]
    area = shapely.area(parts)
    people = (grid.people / grid.area_m2).to_numpy() @ shares(parts, grid, np.ones(len(grid))) * area
    table = gpd.GeoDataFrame({"area_km2": area / 1e6, "people": people}, geometry=parts, crs=grid.crs)
    table = table.sort_values(["people", "area_km2"], ascending=False, ignore_index=True)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table
