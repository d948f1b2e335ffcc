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
from scipy.sparse import csgraph

from feedergis.evaluate.journeys.offers import Offers, same_stop
from feedergis.network.walk import Snapped, WalkNetwork
from feedergis.rules.journey import KINDS, LONGEST_WALK_M, TRIPS, WALKERS, Perception

BANDS = 6
DOORS_AT_ONCE = 16


@dataclass(frozen=True)
class Access:
    """The walks that do not depend on any route."""

    walk: WalkNetwork
    cells: Snapped
    stations: Snapped
    """Every way into one."""
    station_of: np.ndarray
    perception: Perception
    onward_min: np.ndarray
    """By station: its minutes onward, less those of the best station. All 0 unless stations differ."""

    def to_station(self, places: Snapped) -> tuple[np.ndarray, np.ndarray]:
        """Minutes on foot to the nearest station, and that station's row; or inf and -1."""
        metres, door = self.walk.nearest(places, self.stations)
        return metres / self.perception.walk_m_a_min, np.where(door < 0, -1, self.station_of[door])

    def to_best_station(self, places: Snapped) -> tuple[np.ndarray, np.ndarray]:
        """Walkers by places: the perceived minutes of the walk to a station and of its `onward_min`, at the station
        that makes them least, and that station's row; or inf and -1.

        Over a walker's weight, they can stand wherever the minutes of `to_station` do.
        """
        metres, door = self._as_metres(places)
        weights = np.array(self.perception.walk_weights)[:, None]
        return weights * metres / self.perception.walk_m_a_min, np.where(door < 0, -1, self.station_of[door])

    def _as_metres(self, places: Snapped) -> tuple[np.ndarray, np.ndarray]:
        """Minutes onward, as the walk that would feel as long, make the best station simply the nearest one."""
        doors, onward_m = self.stations, self.onward_min[self.station_of] * self.perception.walk_m_a_min
        weights = self.perception.walk_weights[: None if onward_m.any() else 1]
        found = [self.walk.nearest(places, Snapped(doors.node, doors.step_m + onward_m / each)) for each in weights]
        metres, door = zip(*found * (len(WALKERS) // len(found)), strict=True)
        return np.array(metres), np.array(door)

    def to_each_station(self, places: Snapped, limit_m: float) -> np.ndarray:
        """Places by stations: the minutes on foot, or inf where the walk is well over the limit."""
        metres, doors = np.full((len(self.onward_min), len(places.node)), np.inf), self.stations
        for start in range(0, len(doors.node), DOORS_AT_ONCE):
            rows = slice(start, start + DOORS_AT_ONCE)
            found = csgraph.dijkstra(self.walk.graph, indices=doors.node[rows], limit=limit_m)[:, places.node]
            np.minimum.at(metres, self.station_of[rows], found + doors.step_m[rows, None] + places.step_m)
        return metres.T / self.perception.walk_m_a_min

    def to_cells(self, stops: Snapped) -> sparse.csr_array:
        """Stops by cells: the metres on foot, wherever that walk is short enough to count in a design."""
        # A walk longer than the one to the station is of no use, so many stops are sought from bands of cells.
        limit_m = np.minimum(self._as_metres(self.cells)[0].max(axis=0), LONGEST_WALK_M)
        if len(stops.node) < len(limit_m) / 2:
            return self.walk.within(stops, self.cells, limit_m.max())
        bands = [band for band in np.array_split(np.argsort(limit_m, kind="stable"), BANDS) if len(band)]
        with ThreadPoolExecutor() as threads:
            parts = threads.map(lambda rows: self.walk.within(self.cells.take(rows), stops, limit_m[rows[-1]]), bands)
            found = sparse.vstack(list(parts), format="coo")
        pairs = found.col, np.concatenate(bands)[found.row]
        return sparse.csr_array((found.data, pairs), shape=(len(stops.node), len(limit_m)))


class Choices:
    """What people can choose from. `calls` has line, minute, headway_min, x, y, boards and alights, with each line's
    calls together and in order. Nobody rides past a line's last call."""

    def __init__(self, access: Access, calls: pd.DataFrame) -> None:
        self.access, self.calls, cells = access, calls, access.cells
        self.stops, self._stop = access.walk.snap_to_street(calls[["x", "y"]].to_numpy(float)), same_stop(calls)
        both = Snapped(np.r_[cells.node, self.stops.node], np.r_[cells.step_m, self.stops.step_m])
        minutes, station = (np.repeat(each, len(TRIPS), axis=0) for each in access.to_best_station(both))
        self.on_foot, self._from_stop = np.split(minutes, [len(cells.node)], axis=1)
        """Kinds by cells: the perceived minutes with no bus."""
        self._foot_station, self._stop_station = np.split(station, [len(cells.node)], axis=1)
        is_shared = len(set(zip(self._stop, calls.line, strict=True))) > len(set(self._stop))
        self._to_each = access.to_each_station(self.stops, LONGEST_WALK_M) if is_shared else None
        self.offers = [self._offers(kind) for kind in range(KINDS)]

    def _offers(self, kind: int) -> Offers:
        """To a station, any will do. Going home, the buses that share a wait must leave from the same one."""
        best = end_min = self._from_stop[kind][:, None]
        if kind % 2 and self._to_each is not None:
            end_min = self.access.perception.kind_weights[kind] * self._to_each + self.access.onward_min
            end_min[np.arange(len(best)), self._stop_station[kind]] = best[:, 0]
        return Offers.of(self.calls, self._stop, end_min, best, kind % 2 == 1)

    def best_queues(self, kind: int, onward: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each cell: the queue that it joins, or -1 if it walks, and the perceived minutes of its journey.

        `onward` has those from each of the kind's queues on.
        """
        access, stop, on_foot = self.access, self.offers[kind].stop, self.on_foot[kind]
        useful = np.flatnonzero(onward < self._from_stop[kind][stop])
        if not len(useful):
            return np.full(len(on_foot), -1), on_foot
        # The rest of the journey, as metres on foot, makes the best stop simply the nearest one.
        m_a_min, stops = access.perception.walk_m_a_min / access.perception.kind_weights[kind], self.stops
        starts = Snapped(stops.node[stop[useful]], stops.step_m[stop[useful]] + onward[useful] * m_a_min)
        metres, nearest = access.walk.nearest(access.cells, starts)
        rides = metres / m_a_min < on_foot - 1e-9
        return np.where(rides, useful[nearest], -1), np.where(rides, metres / m_a_min, on_foot)

    def chosen(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The journeys, with a row for each walker, trip and cell in that order; and the rides that they are made on.

        A journey has the `queue` that it joins, or -1, and the mean minutes of that queue's rides. A ride has its
        queue and its `share` of it. `near` and `far` are rows of `calls`: at the stop near home, and at the one near
        the station. A journey has those of its likeliest ride, taking lines below 0 first, or -1. A cell that is cut
        off from all stations has no minutes on foot, and none at all unless it can walk to a bus.
        """
        journeys, rides, queues = [], [], 0
        for kind in range(KINDS):
            table, ridden = self._chosen(kind)
            journeys.append(table.assign(queue=np.where(table.queue < 0, -1, table.queue + queues)))
            rides.append(ridden.assign(queue=ridden.queue + queues))
            queues += len(self.offers[kind].stop)
        chosen = pd.concat(journeys, ignore_index=True)
        clock = chosen.walk_min + chosen.wait_min + chosen.ride_min + chosen.station_walk_min + chosen.onward_min
        return chosen.assign(clock_min=clock), pd.concat(rides, ignore_index=True)

    def _chosen(self, kind: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        access, offers, weight = self.access, self.offers[kind], self.access.perception.kind_weights[kind]
        onward, share = offers.taken(access.perception)
        queue, felt = self.best_queues(kind, onward)
        felt, station = np.where(np.isfinite(felt), felt, np.nan), self._foot_station[kind]
        on_foot = np.where(station < 0, np.nan, (self.on_foot[kind] - access.onward_min[station]) / weight)
        table = {"queue": queue, "near": np.full(len(felt), -1), "far": np.full(len(felt), -1)}
        table |= {name: np.zeros(len(felt)) for name in ("wait_min", "ride_min", "station_walk_min")}
        table |= {"station": station.copy(), "walk_min": on_foot.copy(), "onward_min": access.onward_min[station]}

        taken = np.flatnonzero((share > 0) & np.isin(offers.queue, queue))
        rides = self._rides(kind, taken) | {"share": share[taken]}
        by_bus, count = queue >= 0, len(onward)
        joined = queue[by_bus]
        for name in ("ride_min", "station_walk_min", "onward_min"):
            table[name][by_bus] = np.bincount(rides["queue"], rides["share"] * rides[name], count)[joined]
        table["wait_min"][by_bus] = 0.5 / np.bincount(rides["queue"], offers.frequency[taken], count)[joined]
        table["walk_min"][by_bus] = np.maximum(felt[by_bus] - onward[joined], 0) / weight
        order = np.lexsort((-rides["share"].round(9), self.calls.line.to_numpy()[rides["near"]] >= 0, rides["queue"]))
        likeliest = order[np.searchsorted(rides["queue"], joined)]
        for name in ("near", "far", "station"):
            table[name][by_bus] = rides[name][likeliest]
        walker, trip = list(itertools.product(WALKERS, TRIPS))[kind]
        table |= {"perceived_min": felt, "walk_only_min": on_foot, "walk_only_onward_min": access.onward_min[station]}
        journeys = pd.DataFrame({"cell": np.arange(len(felt)), "trip": trip, "walker": walker, **table})
        return journeys, pd.DataFrame(rides | {"home": kind % 2 == 1})

    def _rides(self, kind: int, taken: np.ndarray) -> dict[str, np.ndarray]:
        offers, minute = self.offers[kind], self.calls.minute.to_numpy(float)
        queue, near, far = offers.queue[taken], offers.near[taken], offers.far[taken]
        station = offers.end[queue] if kind % 2 and self._to_each is not None else self._stop_station[kind][far]
        ride, onward = np.abs(minute[far] - minute[near]), self.access.onward_min[station]
        walk = np.maximum(offers.minutes[taken] - ride - onward, 0) / self.access.perception.kind_weights[kind]
        minutes = {"ride_min": ride, "station_walk_min": walk, "onward_min": onward}
        return {"queue": queue, "near": near, "far": far, "station": station, **minutes}


def choose(access: Access, calls: pd.DataFrame) -> pd.DataFrame:
    """The journeys of `Choices.chosen`."""
    return Choices(access, calls).chosen()[0]
