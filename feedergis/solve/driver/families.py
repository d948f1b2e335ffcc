"""Keeping a population varied, and cutting a large design into regions."""

from __future__ import annotations

import functools

import numpy as np

from feedergis.solve.packed.cycles import SIZE, STATION, legs_of, nearest_rows, positions, used_rows
from feedergis.solve.problem import Graph

ALIKE = 0.5
"""Designs that share more than this of their legs are one family, and only its best is kept."""


def unlike(designs: list[np.ndarray], count: int) -> list[int]:
    """The places in the list of the first design of each family, up to `count` of them."""
    kept: dict[int, frozenset[int]] = {}
    for place, cycles in enumerate(designs):
        if len(kept) == count:
            break
        legs = _legs_and_stations(cycles.tobytes(), len(cycles))
        if all(len(legs & other) <= ALIKE * len(legs) for other in kept.values()):
            kept[place] = legs
    return list(kept)


@functools.lru_cache(64)  # About as many as are compared again in the next generation.
def _legs_and_stations(packed: bytes, rows: int) -> frozenset[int]:
    """A number for each leg of some cycles, which differs with its route's station."""
    cycles = np.frombuffer(packed, np.int32).reshape(rows, -1)
    stations = cycles[:, STATION].tolist()
    return frozenset(stations[row] << 32 | leg for row in used_rows(cycles) for leg in legs_of(cycles, row).tolist())


def regions(graph: Graph, cycles: np.ndarray, count: int, size: int, rng: np.random.Generator) -> list[np.ndarray]:
    """Up to `count` sets of `size` neighbouring routes with no route in common, each with a vacant row if any."""
    rows, vacant = used_rows(cycles), np.flatnonzero(cycles[:, SIZE] == 0)
    parts: list[np.ndarray] = []
    while len(parts) < count and (len(rows) or not parts):
        near = rows
        if len(rows) > size:
            centre = positions(graph, cycles, rng.choice(rows))
            near = nearest_rows(graph, cycles, rows, centre[rng.integers(len(centre))][None])[:size]
        rows = np.setdiff1d(rows, near)
        parts.append(np.r_[near, vacant[len(parts) : len(parts) + 1]])
    return parts
