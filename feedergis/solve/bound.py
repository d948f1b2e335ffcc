"""Bounds that no design can beat, from a relaxation: all routes together are one circulation of buses.

The relaxation forgets which bus is whose and lets loops float free of their stations. What makes it
useful is that a place is covered only as often as buses *enter* the links that cover it. Counting
every link driven, as is usual, lets a sixth of a bus on six links in a row cover a place.
"""

from __future__ import annotations

import time

import numpy as np
from scipy import sparse

from feedergis.solve.milp import Programme
from feedergis.solve.problem import Problem


def least_km(problem: Problem, links: np.ndarray, seconds: float) -> float | None:
    """No design on those links meets the target in fewer km. None if nothing was proved in time."""
    relaxation = _Circulation(problem, links)
    relaxation.programme.set_costs(relaxation.turns, problem.graph.km[relaxation.onto])
    return relaxation.bound(seconds)


def most_reward(problem: Problem, links: np.ndarray, max_minutes: float, seconds: float) -> float | None:
    """No design on those links that meets the target in `max_minutes` in all earns more."""
    relaxation = _Circulation(problem, links)
    programme, best = relaxation.programme, problem.reward.max(axis=1)
    unit = float(best.max()) or 1.0
    earned = programme.variables(-best / unit)
    driven = problem.graph.link[relaxation.onto]
    programme.constrain(len(best), (driven, relaxation.turns, 1), (np.arange(len(best)), earned, -1), low=0)
    programme.constrain(1, (0, relaxation.turns, relaxation.minutes), high=max_minutes)
    bound = relaxation.bound(seconds)
    return None if bound is None else -bound * unit


class _Circulation:
    def __init__(self, problem: Problem, links: np.ndarray) -> None:
        graph, programme = problem.graph, Programme()
        usable = links[graph.link] & problem.in_range
        chosen = usable[graph.source] & usable[graph.target]
        self.programme, self.out_of, self.onto = programme, graph.source[chosen], graph.target[chosen]
        self.minutes = graph.minutes[chosen]
        self.turns = programme.variables(np.zeros(len(self.onto)), np.inf)
        self.starts = programme.variables(np.zeros(len(graph.entry_arc)), problem.max_routes)
        programme.constrain(len(graph.link), (self.out_of, self.turns, 1), (self.onto, self.turns, -1), low=0, high=0)
        entry, rank = np.unique(graph.entry_arc, return_inverse=True)
        at_entry = np.isin(self.onto, entry)
        passing = np.searchsorted(entry, self.onto[at_entry]), self.turns[at_entry], 1
        programme.constrain(len(entry), passing, (rank, self.starts, -1), low=0)
        programme.constrain(1, (0, self.starts, 1), high=problem.max_routes)
        programme.constrain(1, (0, self.turns, self.minutes), (0, self.starts, -problem.max_minutes), high=0)
        programme.constrain(1, (0, self.turns, graph.km[self.onto]), high=problem.max_km)
        if problem.cover is not None and problem.target > 0:
            self._cover(problem, problem.cover[:, problem.weight > 0][graph.link].astype(np.int8), usable)

    def _cover(self, problem: Problem, cover: sparse.csr_array, usable: np.ndarray) -> None:
        entering = (cover[self.onto] - cover[self.out_of]) > 0
        starting = cover[problem.graph.entry_arc] * usable[problem.graph.entry_arc, None] > 0
        ways_in = sparse.vstack([entering, starting], format="csc")
        # Places with the same ways in are one place.
        keys = [column.tobytes() for column in np.split(ways_in.sorted_indices().indices, ways_in.indptr[1:-1])]
        _, first, group = np.unique(np.array(keys, object), return_index=True, return_inverse=True)
        weight = np.bincount(group, problem.weight[problem.weight > 0])
        covered, merged = self.programme.variables(0 * weight), ways_in[:, first].tocoo()
        ways = merged.col, np.r_[self.turns, self.starts][merged.row], 1
        self.programme.constrain(len(weight), ways, (np.arange(len(weight)), covered, -1), low=0)
        self.programme.constrain(1, (0, covered, 1e3 * weight), low=1e3 * problem.target - 1e-6)

    def bound(self, seconds: float) -> float | None:
        deadline = time.perf_counter() + seconds
        bound = self.programme.solve(seconds, solver="ipm").bound
        left = deadline - time.perf_counter()
        if np.isfinite(bound) and left > seconds / 2:
            self.programme.make_integer(np.r_[self.turns, self.starts])
            bound = max(bound, self.programme.solve(left, solver="choose", mip_rel_gap=1e-3).bound)
        return bound - 1e-6 * abs(bound) if np.isfinite(bound) else None
