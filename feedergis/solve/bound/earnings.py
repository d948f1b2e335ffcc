"""What the links that buses drive can earn, given that a link's reward depends on its route's station."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from feedergis.solve.bound.fleet import NARROWER_BY, Fleet

BROKEN_BY = 1e-3
CUTS_A_FLEET = 100


class Earnings:
    """At first, a link earns for the best station that has a route, whichever route drives it.

    For any threshold, that is at most the threshold plus what each station with a route pays beyond it.
    """

    def __init__(
        self, fleet: Fleet, reward: np.ndarray, groups: np.ndarray, missed: np.ndarray, station: np.ndarray
    ) -> None:
        """`reward` and `groups` are by link, `missed` by group, and `station` by start."""
        self.programme = programme = fleet.programme
        self.fleet, self.reward, self.station = fleet, reward, station
        # Links that are only ever driven together have one sum.
        self.groups, self.row = np.unique(groups, return_inverse=True)
        self.missed, self.most = missed[self.groups], self._by_group(reward.max(axis=1))
        self.earned = programme.variables(-np.ones(len(self.groups)), self.most)
        stations, each = np.arange(reward.shape[1]), np.arange(len(self.groups))
        self.served = programme.variables(np.zeros(len(stations)))
        programme.constrain(len(stations), (station, fleet.starts, 1), (stations, self.served, -1), low=0)
        programme.constrain(len(each), fleet.entering(self.groups), (each, self.missed, 1), low=1)
        self.order = np.argsort(-reward, axis=1)
        self._parts: list[tuple[Fleet, np.ndarray]] = []

    def split(self, values: np.ndarray, count: int, new_fleet: Callable[[], Fleet]) -> None:
        """Give the `count` stations that those values use most a fleet each, and the rest one between them.

        A group then earns what the one fleet that drives it pays, or its most if several do.
        """
        programme, whole, each = self.programme, self.fleet, np.arange(len(self.groups))
        ranked = np.lexsort((-self.reward.sum(axis=0), -values[self.served].round(3)))
        shares = [stations for stations in np.split(ranked, range(1, count + 1)) if len(stations)]
        for stations in shares:
            part, drives = new_fleet(), programme.variables(np.zeros(len(each)))
            programme.limit(part.starts[~np.isin(self.station, stations)], 0, 0)
            programme.constrain(len(each), part.entering(self.groups), (each, drives, -1), low=0)
            programme.constrain(len(each), (each, part.routes, 1), (each, drives, -1), low=0)
            self._parts.append((part, drives))
        ways, buses = np.arange(len(whole.buses)), np.array([part.buses for part, _ in self._parts])
        programme.constrain(len(ways), (ways, buses, 1), (ways, whole.buses, -1), low=0, high=0)

        drives, shared = np.array([drives for _, drives in self._parts]), programme.variables(np.zeros(len(each)))
        alone, every = programme.variables(np.zeros(drives.shape)), np.arange(drives.size).reshape(drives.shape)
        pay = np.array([self._by_group(self.reward[:, stations].max(axis=1)) for stations in shares])
        programme.constrain(drives.size, (every, drives, 1), (every, alone, -1), low=0)
        programme.constrain(drives.size, (every, alone, 1), (every, shared, 1), (every, drives, -1), low=0)
        programme.constrain(len(each), (each, alone, 1), (each, shared, 1), (each, self.missed, 1), high=1)
        programme.constrain(len(each), (each, drives, 1), (each, alone, -1), (each, shared, -2), low=0)
        programme.constrain(len(each), (each, alone, pay), (each, shared, self.most), (each, self.earned, -1), low=0)

    def tighten(self, values: np.ndarray, rng: np.random.Generator) -> int:
        """Add rows that those values break, and say how many."""
        added = self._cap_by_stations(values)
        for part, drives in self._parts:
            some = rng.permutation(np.flatnonzero(values[drives] > NARROWER_BY))[: 3 * CUTS_A_FLEET]
            worst, buses = part.too_few(self.groups[some], values[drives[some]], values, CUTS_A_FLEET)
            self.programme.constrain(len(worst), buses, (np.arange(len(worst)), drives[some[worst]], -1), low=0)
            added += len(worst)
        return added

    def _cap_by_stations(self, values: np.ndarray) -> int:
        driven, served, links = 1 - values[self.missed[self.row]], values[self.served], np.arange(len(self.reward))
        enough = np.cumsum(served[self.order], axis=1) >= driven[:, None] - 1e-9
        threshold = self.reward[links, self.order[links, enough.argmax(axis=1)]] * enough.any(axis=1)
        beyond = np.maximum(self.reward - threshold[:, None], 0)
        most = self._by_group(threshold * driven + beyond @ served)
        broken = np.flatnonzero(values[self.earned] > most * (1 + BROKEN_BY) + 1e-6)
        links, each = np.flatnonzero(np.isin(self.row, broken)), np.arange(len(broken))
        base = self._by_group(threshold)[broken]
        self.programme.constrain(
            len(broken),
            (each, self.earned[broken], -1),
            (each, self.missed[broken], -base),
            (np.searchsorted(broken, self.row[links])[:, None], self.served, beyond[links]),
            low=-base,
        )
        return len(broken)

    def _by_group(self, by_link: np.ndarray) -> np.ndarray:
        return np.bincount(self.row, by_link, len(self.groups))
