"""Finding compact areas, each of about one size, around the places of most need."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely
from scipy import signal
from scipy.spatial import KDTree

from feedergis.demand.grid import squares
from feedergis.evaluate.coverage import polygons
from feedergis.inputs.limits import CELL_M

LEAST_SHARE = 0.3
"""An area with less than this share of the size that was asked for joins its neighbours, if it has any."""
NEIGHBOUR_SPACINGS = 1.5


def find_areas(grid: gpd.GeoDataFrame, need: np.ndarray, boundary: shapely.Geometry, area_km2: float) -> np.ndarray:
    """Convex areas, cut to the boundary, that do not overlap and hold all the cells with any `need`.

    1. The first centre has the most need within a circle of that size, the next the most of those that lie a
       spacing away from it, and so on.
    2. Each cell belongs to the nearest centre. Areas that come out small are shared among their neighbours.
    3. An area is the land nearest to its centre, within the hull of its cells.
    """
    cells, spacing_m = grid[need > 0], 1000 * area_km2**0.5
    if cells.empty:
        return np.zeros(0, object)
    xy, area_m2 = cells[["x", "y"]].to_numpy(), cells.area_m2.to_numpy()
    centres = xy[_spaced(xy, _within_circle(cells, need[need > 0], spacing_m / np.pi**0.5), spacing_m)]
    while True:
        tree = KDTree(centres)
        owner = tree.query(xy)[1]
        size = np.bincount(owner, area_m2, len(centres)) / spacing_m**2
        size[tree.query(centres, k=2)[0][:, 1] > NEIGHBOUR_SPACINGS * spacing_m] = np.inf
        if size.min() >= LEAST_SHARE:
            break
        centres = np.delete(centres, size.argmin(), axis=0)
    boxes, regions = squares(cells.column.to_numpy(), cells.row.to_numpy()), _nearest_land(centres, boundary)
    region, box = shapely.STRtree(boxes).query(regions, "intersects")
    hulls = shapely.convex_hull(shapely.multipolygons(boxes[box], indices=region))
    shapes = shapely.intersection(shapely.intersection(regions, hulls), boundary)
    found = np.array([shapely.MultiPolygon(list(polygons(shape))) for shape in shapes], object)
    # Anything smaller could not be a design's boundary.
    return found[shapely.area(found) > CELL_M**2]


def _within_circle(cells: gpd.GeoDataFrame, need: np.ndarray, radius_m: float) -> np.ndarray:
    at = tuple((cells[axis] - cells[axis].min()).to_numpy() for axis in ("row", "column"))
    raster = np.zeros([axis.max() + 1 for axis in at])
    raster[at] = need / need.sum()
    steps = np.arange(-(reach := int(radius_m / CELL_M)), reach + 1)
    circle = np.hypot(steps[:, None], steps) * CELL_M <= radius_m
    # Rounded, so that the transform's noise does not decide between equals.
    return np.asarray(signal.fftconvolve(raster, circle.astype(float), "same")[at].round(10))


def _spaced(xy: np.ndarray, score: np.ndarray, spacing_m: float) -> list[int]:
    tree, free, chosen = KDTree(xy), np.ones(len(xy), bool), []
    for row in np.argsort(-score, kind="stable").tolist():
        if free[row]:
            chosen.append(row)
            free[tree.query_ball_point(xy[row], spacing_m)] = False
    return chosen


def _nearest_land(centres: np.ndarray, boundary: shapely.Geometry) -> np.ndarray:
    if len(centres) == 1:
        return np.array([boundary.envelope], object)
    regions = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(centres), extend_to=boundary))
    return np.asarray(regions[shapely.STRtree(regions).nearest(shapely.points(centres))])
