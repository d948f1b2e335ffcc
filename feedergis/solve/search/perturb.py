"""Making new starting points from good designs: ruin, crossing, and regions of a large design."""

from __future__ import annotations

import functools
from collections.abc import Iterable

import numpy as np
from scipy.spatial import KDTree

from feedergis.solve.packed.legs import leg_table
from feedergis.solve.problem import Graph
from feedergis.solve.search.anneal import Candidate
from feedergis.solve.search.state import SIZE, STATION, legs_of, used_rows

ALIKE = 0.5
"""Designs that share more than this of their legs are one family, and only its best is kept."""
REMEMBERED = 64
"""About how many candidates are compared again in the next generation."""
REGION_ROUTES = 3
"""How many neighbouring routes make a region."""
PAIR_CHANCE = 0.3
"""That a route is redesigned together with another, so that the two can trade streets."""


def fittest(population: list[Candidate], count: int) -> list[Candidate]:
    """The best of each family, best first, up to `count` of them."""
    kept: list[tuple[Candidate, frozenset[int]]] = []
    for candidate in sorted(population, key=lambda candidate: candidate.rank):
        if len(kept) == count:
            break
        legs = _legs_and_stations(candidate.cycles.tobytes(), len(candidate.cycles))
        if all(len(legs & other) <= ALIKE * len(legs) for _, other in kept):
            kept.append((candidate, legs))
    return [candidate for candidate, _ in kept]


@functools.lru_cache(REMEMBERED)
def _legs_and_stations(packed: bytes, rows: int) -> frozenset[int]:
    """A number for each leg of some cycles, which differs with its route's station."""
    cycles = np.frombuffer(packed, np.int32).reshape(rows, -1)
    stations = cycles[:, STATION].tolist()
    return frozenset(stations[row] << 32 | leg for row in used_rows(cycles) for leg in legs_of(cycles, row).tolist())


def _positions(graph: Graph, cycles: np.ndarray, row: int) -> np.ndarray:
    return graph.position[graph.waypoints[leg_table(graph).tail[legs_of(cycles, row)]]]


def _nearest_rows(graph: Graph, cycles: np.ndarray, rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
    tree = KDTree(positions)
    return rows[np.argsort([tree.query(_positions(graph, cycles, row))[0].mean() for row in rows], kind="stable")]


def ruined(cycles: np.ndarray, rows: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Without one of those routes. Annealing recreates what is missing."""
    child, rows = cycles.copy(), np.intersect1d(rows, used_rows(cycles))
    if len(rows):
        child[rng.choice(rows), SIZE] = 0
    return child


def crossed(graph: Graph, cycles: np.ndarray, donor: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With one of the donor's routes in place of its own nearest one."""
    child = cycles.copy()
    if len(used_rows(donor)) and len(used_rows(cycles)):
        gift = rng.choice(used_rows(donor))
        child[_nearest_rows(graph, cycles, used_rows(cycles), _positions(graph, donor, gift))[0]] = donor[gift]
    return child


def singles_and_pairs(cycles: np.ndarray, count: int, rng: np.random.Generator) -> Iterable[np.ndarray]:
    """`count` sets of one or two rows, drawn by lot."""
    for row in np.resize(rng.permutation(len(cycles)), count):
        yield np.union1d(row, rng.integers(len(cycles), size=int(rng.random() < PAIR_CHANCE)))


def regions(graph: Graph, cycles: np.ndarray, count: int, rng: np.random.Generator) -> Iterable[np.ndarray]:
    """Up to `count` sets of neighbouring routes with no route in common, each with a vacant row if any."""
    rows, vacant = used_rows(cycles), np.flatnonzero(cycles[:, SIZE] == 0)
    parts: list[np.ndarray] = []
    while len(parts) < count and len(rows):
        centre = _positions(graph, cycles, rng.choice(rows))
        near = _nearest_rows(graph, cycles, rows, centre[rng.integers(len(centre))][None])[:REGION_ROUTES]
        rows = np.setdiff1d(rows, near)
        parts.append(np.r_[near, vacant[len(parts) : len(parts) + 1]])
    return parts
