"""A pool of the routes that chains have ended with, from which a candidate takes the one that fits it best.

Annealing reshapes routes, but seldom finds a different way to divide the district among them. A route that came
out well in one chain, beside poor neighbours, may complete the routes of another.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from feedergis.rules.operations import MIN_LAYOVER_MIN
from feedergis.solve.packed.cycles import STATION, legs_of, used_rows
from feedergis.solve.packed.legs import COST, LegTable
from feedergis.solve.packed.rewards import Rewards

MENDING_PRICE = 2.0
"""About the minutes that it takes a chain to cover a unit of weight that an exchange has left out."""
ALIKE = 0.7
"""Routes from one station that share more than this of their links are the same route, reshaped."""
SAMPLES = 2048
"""Cover is judged at this many places, drawn evenly by weight."""
MAX_ROUTES = 400
"""Beyond this many, the oldest routes leave the pool."""


@dataclass(frozen=True, eq=False)
class PooledRoute:
    cycle: np.ndarray
    """Its row of a matrix of cycles."""
    kind: int
    """Routes that are `ALIKE` have the same."""
    covers: np.ndarray
    """A bit for each sampled place, in 64-bit words."""
    running_cost: float
    """Without its tangles, which are few in a route that a chain has ended with."""
    reward: float
    """If no other route drove its links."""


class RoutePool:
    def __init__(self, table: LegTable, rewards: Rewards) -> None:
        self.table, self.rewards = table, rewards
        weight = rewards.weight.ravel().cumsum()
        self.sample_weight = float(rewards.weight.sum()) / SAMPLES
        self._samples = np.searchsorted(weight, (np.arange(SAMPLES) + 0.5) * self.sample_weight)
        self._routes: dict[bytes, PooledRoute] = {}
        self._tried: set[tuple[int, ...]] = set()
        self._kinds: list[tuple[int, int, int]] = []
        """Of the first route of each kind: its station, its links as the bits of a number, and how many they are."""

    def add(self, cycles: np.ndarray) -> list[PooledRoute]:
        """Take in these routes, and give them as the pool holds them."""
        routes = []
        for row in used_rows(cycles).tolist():
            key = np.r_[cycles[row, STATION], np.sort(legs_of(cycles, row))].tobytes()
            routes.append(self._routes.pop(key) if key in self._routes else self._described(cycles, row))
            self._routes[key] = routes[-1]
        while len(self._routes) > MAX_ROUTES:
            del self._routes[next(iter(self._routes))]
        return routes

    def forget_exchanges(self) -> None:
        self._tried.clear()

    def exchanged(self, cycles: np.ndarray, target: float, reward_weight: float) -> np.ndarray:
        """With one or two routes replaced by one from the pool: the most promising exchange that is untried, if any."""
        own, pooled = self.add(cycles), list(self._routes.values())
        rests = [
            list(rest) for out in (1, 2) if out <= len(own) for rest in itertools.combinations(own, len(own) - out)
        ]
        if not rests:
            return cycles
        covers = np.array([route.covers for route in pooled])
        alone = np.array([route.running_cost - reward_weight * route.reward for route in pooled])
        estimates = []
        for rest in rests:
            together = covers | np.bitwise_or.reduce(np.array([route.covers for route in rest], np.uint64))
            covered = self.sample_weight * np.bitwise_count(together).sum(axis=1)
            kept = sum(route.running_cost - reward_weight * route.reward for route in rest)
            estimates.append(kept + alone + MENDING_PRICE * np.maximum(target - covered, 0))
        for choice in np.argsort(estimates, axis=None, kind="stable").tolist():
            routes = [*rests[choice // len(pooled)], pooled[choice % len(pooled)]]
            kinds = tuple(sorted(route.kind for route in routes))
            if kinds not in self._tried and all(route.kind != routes[-1].kind for route in own):
                self._tried.add(kinds)
                child = np.zeros_like(cycles)
                child[: len(routes)] = [route.cycle for route in routes]
                return child
        return cycles

    def _kind(self, station: int, links: int) -> int:
        count = links.bit_count()
        for kind, (its_station, its_links, its_count) in enumerate(self._kinds):
            if station == its_station and (links & its_links).bit_count() > ALIKE * max(count, its_count):
                return kind
        self._kinds.append((station, links, count))
        return len(self._kinds) - 1

    def _described(self, cycles: np.ndarray, row: int) -> PooledRoute:
        table, masks, legs = self.table, self.rewards.masks, legs_of(cycles, row)
        words, entries = np.zeros(len(self.rewards.weight), "<u8"), _ranges(masks.first_word, legs)
        np.bitwise_or.at(words, masks.word[entries], masks.mask[entries])
        links = links_of(table, legs)
        driven = np.bincount(links, minlength=len(self.rewards.reward)) > 0
        return PooledRoute(
            cycle=cycles[row].copy(),
            kind=self._kind(int(cycles[row, STATION]), int.from_bytes(np.packbits(driven).tobytes())),
            covers=np.packbits(np.unpackbits(words.view(np.uint8), bitorder="little")[self._samples]).view(np.uint64),
            running_cost=float(table.sums[legs, COST].sum()) + MIN_LAYOVER_MIN,
            reward=float(self.rewards.reward[links, cycles[row, STATION]].sum()),
        )


def links_of(table: LegTable, legs: np.ndarray) -> np.ndarray:
    """The links that some legs drive, each once."""
    return np.unique(table.links[_ranges(table.first_arc, legs)])


def _ranges(first: np.ndarray, legs: np.ndarray) -> np.ndarray:
    """The numbers from `first[leg]` up to `first[leg + 1]`, for each leg in turn."""
    starts, ends = first[legs].astype(np.int64), first[legs + 1].astype(np.int64)
    return np.arange((ends - starts).sum()) + np.repeat(ends - np.cumsum(ends - starts), ends - starts)
