"""The journey that each cell's people would choose: to a station and home, on foot or by one bus.

People take the least perceived minutes among walking all the way, and walk + wait + ride + walk over every
route and every pair of its stops. docs/method.md defines the measure.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feedergis.network.walk import Snapped, WalkNetwork
from feedergis.rules.journey import Perception

TRIPS = ("to_station", "home")
WALKERS = ("ordinary", "limited")


@dataclass(frozen=True)
class Access:
    """The walks that do not depend on any route."""

    walk: WalkNetwork
    cells: Snapped
    stations: Snapped
    perception: Perception

    def to_station(self, places: Snapped) -> tuple[np.ndarray, np.ndarray]:
        """Minutes on foot to the nearest station, and that station's row; or inf and -1."""
        metres, station = self.walk.nearest(places, self.stations)
        return metres / self.perception.walk_m_a_min, station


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
    for walker, weight in zip(WALKERS, perception.walk_weights, strict=True):
        for trip in TRIPS:
            table = pd.DataFrame({"cell": np.arange(count), "trip": trip, "walker": walker, "near": -1, "far": -1})
            table = table.assign(station=foot_station, walk_min=on_foot, wait_min=0.0, ride_min=0.0)
            table = table.assign(station_walk_min=0.0, perceived_min=weight * on_foot, walk_only_min=on_foot)
            far, onward = _best_rides(calls, weight * stop_walk, trip == "home")
            onward += perception.wait_weight * wait + perception.boarding_min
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


def _best_rides(calls: pd.DataFrame, walk: np.ndarray, home: bool) -> tuple[np.ndarray, np.ndarray]:
    """For each call: the call at the station end of its best ride, and that ride plus the perceived walk there."""
    line, minute = calls.line.to_numpy(), calls.minute.to_numpy(float)
    at_home, at_station = calls[["alights", "boards"] if home else ["boards", "alights"]].to_numpy(bool).T
    far, onward = np.full(len(line), -1), np.full(len(line), np.inf)
    for rows in np.split(np.arange(len(line)), np.flatnonzero(line[1:] != line[:-1]) + 1):
        if len(rows):
            ride = (minute[rows][None, :] - minute[rows][:, None]) * (-1 if home else 1)
            later = rows[None, :] < rows[:, None] if home else rows[None, :] > rows[:, None]
            total = np.where(later & at_home[rows, None] & at_station[rows], ride + walk[rows], np.inf)
            far[rows], onward[rows] = rows[total.argmin(axis=1)], total.min(axis=1)
    return far, onward
