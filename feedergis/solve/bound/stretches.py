"""The graph with most of its arcs contracted away, at no loss to any route.

A stretch is a path from one remaining arc (a node) to another. Unlike the search's legs, stretches hold
every way of driving, save those that another does for less.
"""

from __future__ import annotations

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from feedergis.solve.problem import Graph

KM, MINUTES, COST = range(3)
GROWTH = 2
"""A node is contracted if that adds at most this many stretches."""


class Stretches(NamedTuple):
    arcs: np.ndarray
    """By node, ascending. Every entry that a route could use is one."""
    tail: np.ndarray
    head: np.ndarray
    sums: np.ndarray
    """Stretches by (KM, MINUTES, COST)."""
    links: sparse.csr_array
    """Stretches by links: the useful ones after its tail, up to and including its head."""


class _Path(NamedTuple):
    tail: int
    head: int
    sums: tuple[float, ...]
    links: frozenset[int]

    def then(self, other: _Path) -> _Path:
        sums = tuple(a + b for a, b in zip(self.sums, other.sums, strict=True))
        return _Path(self.tail, other.head, sums, self.links | other.links)

    def does_for(self, other: _Path) -> bool:
        return self.links >= other.links and all(a <= b for a, b in zip(self.sums, other.sums, strict=True))


def contract(graph: Graph, usable: np.ndarray, useful: np.ndarray) -> Stretches:
    """For closed paths on the `usable` arcs. Only the `useful` links tell one path from another."""
    paths, entries = _Paths(), set(graph.entry_arc.tolist())
    for turn in _turns_on_loops(graph, usable).tolist():
        tail, head = int(graph.source[turn]), int(graph.target[turn])
        sums, link = (graph.km[head], graph.minutes[turn], graph.cost[turn]), int(graph.link[head])
        paths.add(_Path(tail, head, sums, frozenset([link] if useful[link] else [])))
    for growth in range(-1, GROWTH + 1):
        while sum(paths.bypass(node, growth) for node in sorted(paths.out_of.keys() - entries)):
            pass

    left = [path for node in sorted(paths.out_of) for path in paths.out_of[node]]
    arcs, ends = np.unique(np.array([path[:2] for path in left], np.int64), return_inverse=True)
    tails, heads = ends.reshape(-1, 2).T
    members = np.array([link for path in left for link in sorted(path.links)], np.int64)
    first = np.cumsum([0, *(len(path.links) for path in left)])
    links = sparse.csr_array((np.ones(len(members), bool), members, first), shape=(len(left), len(useful)))
    return Stretches(arcs, tails, heads, np.array([path.sums for path in left]).reshape(-1, 3), links)


def on_cycles(tail: np.ndarray, head: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Whether each edge lies on a cycle, and the strongly connected part of each of the `count` nodes."""
    edges = sparse.csr_array((np.ones(len(tail)), (tail, head)), shape=(count, count))
    part = csgraph.connected_components(edges, connection="strong")[1]
    return part[tail] == part[head], part


def _turns_on_loops(graph: Graph, usable: np.ndarray) -> np.ndarray:
    turns = np.flatnonzero(usable[graph.source] & usable[graph.target])
    cyclic, part = on_cycles(graph.source[turns], graph.target[turns], len(usable))
    return turns[cyclic & np.isin(part[graph.source[turns]], part[graph.entry_arc])]


class _Paths:
    def __init__(self) -> None:
        self.out_of: dict[int, list[_Path]] = defaultdict(list)
        self.into: dict[int, list[_Path]] = defaultdict(list)

    def add(self, path: _Path) -> None:
        rivals = [rival for rival in self.out_of[path.tail] if rival.head == path.head]
        if any(rival.does_for(path) for rival in rivals):
            return
        for rival in filter(path.does_for, rivals):
            self._remove(rival)
        self.out_of[path.tail].append(path)
        self.into[path.head].append(path)

    def bypass(self, node: int, growth: int) -> bool:
        """Join the paths into a node to those out of it, unless that makes too many."""
        idle = [path for path in self.out_of[node] if path.head == node and not path.links]
        for path in idle:
            self._remove(path)
        before, after = list(self.into[node]), list(self.out_of[node])
        if len(before) * len(after) - len(before) - len(after) > growth or any(path.head == node for path in after):
            return False
        for path in before + after:
            self._remove(path)
        del self.into[node], self.out_of[node]
        for first in before:
            for second in after:
                self.add(first.then(second))
        return True

    def _remove(self, path: _Path) -> None:
        self.out_of[path.tail].remove(path)
        self.into[path.head].remove(path)
