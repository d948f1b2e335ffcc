"""The walks of the ridership model. People take short cuts that maps lack, so none is very roundabout."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from feedergis.demand.district import District
from feedergis.evaluate.journeys.offers import same_stop
from feedergis.evaluate.journeys.riders import access_of
from feedergis.evaluate.ridership.goals import LOCAL, Goal
from feedergis.network.walk import Snapped
from feedergis.rules.journey import LONGEST_WALK_M, Perception
from feedergis.study.settings import Study

USUAL_RATIO = 1.3
"""A walk over its straight line, where the streets are not known or not searched."""
SEARCHED_M, AT_ONCE = 2500.0, 16
FAR_END_M = 1500.0
"""The furthest that people get off from the middle of an end outside the district."""


class Walks:
    """In minutes. A place is a cell or, after all of those, a call. Only calls that are `in_reach` have streets."""

    def __init__(self, district: District, calls: pd.DataFrame, study: Study) -> None:
        self._access = access = access_of(district, Perception.of(study))
        self._ratio, self._m_a_min = study.longest_walk_ratio, access.perception.walk_m_a_min
        cell_xy, call_xy = district.demand.grid[["x", "y"]].to_numpy(), calls[["x", "y"]].to_numpy(float)
        self.cells, self.stop = len(cell_xy), same_stop(calls)
        self.stops = np.unique(self.stop[calls.in_reach.to_numpy(bool)])
        """The first call at each stop in reach."""
        self.column = pd.Index(self.stops).get_indexer(self.stop)
        """By call: its place in `stops`, or -1."""
        stops = access.walk.snap_to_street(call_xy[self.stops])
        self._xy, self._mapped_xy = np.r_[cell_xy, call_xy], np.r_[cell_xy, call_xy[self.stops]]
        self._mapped = Snapped(np.r_[access.cells.node, stops.node], np.r_[access.cells.step_m, stops.step_m])
        self.to_stops = self._to_stops(cell_xy, call_xy[self.stops], stops)
        """Cells by `stops`, where the walk is short enough."""
        doors = self._from(access.stations, district.network.doors[["x", "y"]].to_numpy(float))
        # The short cuts stand for missing passages here, and count their length.
        doors[:, district.network.doors.is_passage.to_numpy(bool)] = np.inf
        self._to_stations = np.full((len(access.onward_min), len(doors)), np.inf)
        np.minimum.at(self._to_stations, access.station_of, doors.T)
        self._to_ends: dict[int, np.ndarray] = {}

    def to_ends(self, goal: Goal, walk_weight: float) -> tuple[np.ndarray, np.ndarray]:
        """Cells by ends, and calls by ends: the perceived minutes with no bus, or infinity if there is no way."""
        ways = []
        if goal.xy is not None:
            if id(goal) not in self._to_ends:
                self._to_ends[id(goal)] = self._on_foot(goal)
            ways.append(walk_weight * self._to_ends[id(goal)])
        for to_station, onward in zip(self._to_stations, () if goal.by_train is None else goal.by_train, strict=False):
            ways = [np.minimum(walk_weight * to_station[:, None] + onward, ways[0] if ways else np.inf)]
        return ways[0][: self.cells], ways[0][self.cells :]

    def _on_foot(self, goal: Goal) -> np.ndarray:
        assert goal.xy is not None and goal.spread_m is not None
        if goal.purpose == LOCAL:
            minutes = self._from(self._access.walk.snap(goal.xy), goal.xy)
        else:
            metres = cdist(self._xy, goal.xy)
            minutes = np.where(metres <= FAR_END_M + goal.spread_m, USUAL_RATIO * metres / self._m_a_min, np.inf)
        return np.maximum(minutes, USUAL_RATIO * goal.spread_m / self._m_a_min)

    def _from(self, points: Snapped, xy: np.ndarray) -> np.ndarray:
        """Places by points."""
        graph, mapped, straight = self._access.walk.graph, self._mapped, cdist(self._mapped_xy, xy)
        found = [
            csgraph.dijkstra(graph, indices=points.node[start : start + AT_ONCE], limit=SEARCHED_M)[:, mapped.node]
            for start in range(0, len(xy), AT_ONCE)
        ]
        metres = np.vstack(found).T + mapped.step_m[:, None] + points.step_m
        metres = np.where(np.isfinite(metres), metres, np.maximum(USUAL_RATIO * straight, SEARCHED_M))
        minutes = np.r_[np.minimum(metres, self._ratio * straight) / self._m_a_min, np.full((1, len(xy)), np.inf)]
        return minutes[np.r_[np.arange(self.cells), np.where(self.column < 0, -1, self.cells + self.column)]]

    def _to_stops(self, cell_xy: np.ndarray, stop_xy: np.ndarray, stops: Snapped) -> sparse.csr_array:
        if not len(stop_xy):
            return sparse.csr_array((self.cells, 0))
        pairs = KDTree(cell_xy).sparse_distance_matrix(KDTree(stop_xy), LONGEST_WALK_M, output_type="ndarray")
        by_street = self._access.walk.within(stops, self._access.cells, LONGEST_WALK_M)
        by_street.sum_duplicates()
        metres = by_street[pairs["j"], pairs["i"]] if len(pairs) else np.zeros(0)
        metres = np.minimum(np.where(metres > 0, metres, np.inf), self._ratio * np.maximum(pairs["v"], 1e-3))
        near = metres <= LONGEST_WALK_M
        entries = metres[near] / self._m_a_min, (pairs["i"][near], pairs["j"][near])
        return sparse.csr_array(entries, shape=(self.cells, len(stop_xy)))
