"""What each possible stop would add to the coverage."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from feedergis.demand.district import District
from feedergis.demand.sites import Sites
from feedergis.inputs.limits import CELL_M
from feedergis.study.settings import Study

MUST_SERVE_STOP_WORTH = 0.1
"""A stop near a place that must be served counts as much as covering this share of the district."""


def stop_cover(
    district: District, xy: np.ndarray, taken: np.ndarray, study: Study, weight: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray]:
    """Points by the places that a stop there would cover; and what each place is worth, given each cell's weight.

    A place that a station, an existing stop or one of the stops `taken` covers is worth nothing.
    """
    walk, inputs, places = district.network.walk, district.inputs, district.demand.grid[["x", "y"]].to_numpy()
    musts = Sites.of(inputs.must_serve)
    must_weight = np.full(musts.count, MUST_SERVE_STOP_WORTH)
    sources = np.r_[xy, taken, access_points(district, study.coverage_measure)]
    cover = _by_place(walk.within(walk.snap(sources), walk.snap(np.r_[places, musts.xy]), study.walk_m), musts)
    worth = np.r_[weight, must_weight]
    if study.coverage_measure == "stop":
        quarters = CELL_M / 4 * np.array([[-1, -1], [-1, 1], [1, -1], [1, 1]])
        points = KDTree(np.r_[(places[:, None] + quarters).reshape(-1, 2), musts.xy])
        near = KDTree(sources).sparse_distance_matrix(points, study.walk_m, output_type="coo_matrix")
        cover = sparse.hstack([cover, _by_place(near, musts)], format="csr")
        worth = np.r_[worth, np.repeat(weight, 4), must_weight]
    worth[cover[len(xy) :].indices] = 0
    return cover[: len(xy)], worth


def _by_place(cover: sparse.sparray, musts: Sites) -> sparse.sparray:
    """With the last columns, which are the points of `musts`, gathered into one for each place."""
    if len(musts.xy) == musts.count:
        return cover
    cover, first = sparse.csr_array(cover), cover.shape[1] - len(musts.xy)
    return sparse.hstack([cover[:, :first], musts.by_place(cover[:, first:])], format="csr")


def access_points(district: District, measure: str) -> np.ndarray:
    """Where people can board before there are feeders. A walk ends at an entrance, a straight line at a station."""
    inputs = district.inputs
    stations = district.network.doors[["x", "y"]] if measure == "walk" else inputs.stations.get_coordinates()
    stops = np.zeros((0, 2)) if inputs.existing_stops is None else inputs.existing_stops.get_coordinates()
    return np.r_[np.asarray(stations), np.asarray(stops)]
