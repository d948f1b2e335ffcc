"""The places that must be served, as the points at which each can be reached."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

EDGE_STEP_M, MOST_ON_EDGE = 10.0, 500
INNER_STEP_M, MOST_ACROSS = 100.0, 30
"""Points inside an area let a stop in the middle of a large one serve it."""


@dataclass(frozen=True)
class Sites:
    """A place is served if any of its points is. Evaluation, the search and the proofs all use these points."""

    xy: np.ndarray
    place: np.ndarray
    """The row of the layer that each point belongs to."""
    count: int

    @classmethod
    def of(cls, places: gpd.GeoDataFrame | None) -> Sites:
        """`places` has points, and may have the `outline` of each as WKT."""
        if places is None or places.empty:
            return cls(np.zeros((0, 2)), np.zeros(0, int), 0)
        centres = shapely.get_coordinates(places.geometry)
        outlines = places.get("outline", [""] * len(places))
        points = [_spread(text) if text else xy[None] for xy, text in zip(centres, outlines, strict=True)]
        return cls(np.concatenate(points), np.repeat(np.arange(len(places)), list(map(len, points))), len(places))

    def served(self, reached: np.ndarray) -> np.ndarray:
        """For each place, whether any of its points is `reached`."""
        return np.bincount(self.place[reached], minlength=self.count) > 0

    def by_place(self, by_point: sparse.sparray) -> sparse.csr_array:
        """From a matrix with a column for each point, one with a column for each place. Any stored entry counts."""
        found = by_point.tocoo()
        entries = np.ones(len(found.row), bool), (found.row, self.place[found.col])
        return sparse.csr_array(entries, shape=(found.shape[0], self.count))


@lru_cache(maxsize=1024)
def _spread(outline: str) -> np.ndarray:
    shape = shapely.from_wkt(outline)
    edge = shapely.get_coordinates(shape.simplify(0.5).segmentize(max(EDGE_STEP_M, shape.length / MOST_ON_EDGE)))
    west, south, east, north = shape.bounds
    step = max(INNER_STEP_M, math.hypot(east - west, north - south) / MOST_ACROSS)
    inner = np.mgrid[west:east:step, south:north:step].reshape(2, -1).T
    return np.r_[edge, inner[shapely.contains_xy(shape, *inner.T)]]
