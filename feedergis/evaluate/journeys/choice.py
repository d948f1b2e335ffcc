"""The journey that each cell's people would choose: to a station and home, on foot or by one bus.

`rules.journey` says what a journey costs. This applies it to every route, on the walking network.
"""

from __future__ import annotations

import itertools
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from feedergis.network.walk import Snapped, WalkNetwork
from feedergis.rules.journey import LONGEST_WALK_M, TRIPS, WALKERS, Perception

BANDS = 6


@dataclass(frozen=True)
class Access:
    """The walks that do not depend on any route."""

    walk: WalkNetwork
    cells: Snapped
    stations: Snapped
    """Every way into one."""
    station_of: np.ndarray
    perception: Perception

    def to_station(self, places: Snapped) -> tuple[np.ndarray, np.ndarray]:
        """Minutes on foot to the nearest station, and that station's row; or inf and -1."""
        metres, door = self.walk.nearest(places, self.stations)
        return metres / self.perception.walk_m_a_min, np.where(door < 0, -1, self.station_of[door])

    def to_cells(self, stops: Snapped) -> sparse.csr_array:
        """Stops by cells: the metres on foot, wherever that walk is short enough to count in a design."""
        # A walk longer than the one to the station is of no use, so cells are searched in bands of that.
        limit_m = np.minimum(self.walk.nearest(self.cells, self.stations)[0], LONGEST_WALK_M)
        bands = [band for band in np.array_split(np.argsort(limit_m, kind="stable"), BANDS) if len(band)]
        with ThreadPoolExecutor() as threads:
            parts = threads.map(lambda rows: self.walk.within(self.cells.take(rows), stops, limit_m[rows[-1]]), bands)
            found = sparse.vstack(list(parts), format="coo")
        pairs = found.col, np.concatenate(bands)[found.row]
        return sparse.csr_array((found.data, pairs), shape=(len(stops.node), len(limit_m)))


def choose(access: Access, calls: pd.DataFrame) -> pd.DataFrame:
    """A row for each walker, trip and cell, in that order.

    `calls` has line, minute, headway_min, x, y, boards and alights, with each line's calls together and in order.
    Nobody rides past a line's last call. In the result, `near` and `far` are rows of `calls`: the stop near home,
    and the one near the station. They are -1 for those who walk. A cell cut off from all stations has no minutes.
    """
    perception, stops = access.perception, access.walk.snap_to_street(calls[["x", "y"]].to_numpy(float))
    cells, count = access.cells, len(access.cells.node)
    minutes, station = access.to_station(Snapped(np.r_[cells.node, stops.node], np.r_[cells.step_m, stops.step_m]))
    (on_foot, stop_walk), (foot_station, stop_station) = np.split(minutes, [count]), np.split(station, [count])
    on_foot = np.where(np.isfinite(on_foot), on_foot, np.nan)
    minute, wait = calls.minute.to_numpy(float), calls.headway_min.to_numpy(float) / 2

    tables = []
    for kind, (walker, trip) in enumerate(itertools.product(WALKERS, TRIPS)):
        weight = perception.kind_weights[kind]
        table = pd.DataFrame({"cell": np.arange(count), "trip": trip, "walker": walker, "near": -1, "far": -1})
        table = table.assign(station=foot_station, walk_min=on_foot, wait_min=0.0, ride_min=0.0)
        table = table.assign(station_walk_min=0.0, perceived_min=weight * on_foot, walk_only_min=on_foot)
        far, onward = _best_rides(calls, stop_walk, perception, kind)
        useful = np.flatnonzero(onward < weight * stop_walk)
        if len(useful):
            # The rest of the journey, as metres on foot, makes the best stop simply the nearest one.
            start_m = stops.step_m[useful] + onward[useful] / weight * perception.walk_m_a_min
            metres, nearest = access.walk.nearest(cells, Snapped(stops.node[useful], start_m))
            felt = weight * metres / perception.walk_m_a_min
            rides = felt < weight * on_foot - 1e-9
            near = useful[nearest[rides]]
            by_bus = {
                "near": near,
                "far": far[near],
                "station": stop_station[far[near]],
                "walk_min": np.maximum(felt[rides] - onward[near], 0) / weight,
                "wait_min": wait[near],
                "ride_min": np.abs(minute[far[near]] - minute[near]),
                "station_walk_min": stop_walk[far[near]],
                "perceived_min": felt[rides],
            }
            for name, values in by_bus.items():
                table.loc[rides, name] = values
        tables.append(table)
    chosen = pd.concat(tables, ignore_index=True)
    return chosen.assign(clock_min=chosen.walk_min + chosen.wait_min + chosen.ride_min + chosen.station_walk_min)


def _best_rides(calls: pd.DataFrame, walk: np.ndarray, felt: Perception, kind: int) -> tuple[np.ndarray, np.ndarray]:
    """For each call: the call at the station end of its best ride, and all of that journey but the walk at home."""
    line, minute = calls.line.to_numpy(), calls.minute.to_numpy(float)
    at_home, at_station = calls[["alights", "boards"] if kind % 2 else ["boards", "alights"]].to_numpy(bool).T
    far, onward, walk = np.full(len(line), -1), np.full(len(line), np.inf), np.where(at_station, walk, np.inf)
    for rows in np.split(np.arange(len(line)), np.flatnonzero(line[1:] != line[:-1]) + 1):
        own, onward[rows] = felt.onward(kind, minute[rows], walk[rows])
        far[rows] = rows[own]
    return far, np.where(at_home, onward, np.inf) + felt.bother_min(calls.headway_min.to_numpy(float))
