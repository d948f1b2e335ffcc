"""The relaxation: all routes together are one circulation of buses, which forgets which bus is whose.

Rows that tie coverage and reward to the buses are too many to state, and are found as they are broken.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from feedergis.solve.bound.stretches import COST, KM, MINUTES, contract
from feedergis.solve.bound.visits import Visits
from feedergis.solve.milp import Programme
from feedergis.solve.problem import MIN_LAYOVER_MIN, Problem

ROWS_A_ROUND = 400
"""Of each kind, for every `STRETCHES` stretches."""
STRETCHES = 10_000
BROKEN_BY = 1e-3
NARROWER_BY = 0.02


@dataclass(frozen=True)
class Question:
    """The least `km` or `cost`, or the most `reward`, of the designs on some links that meet the target.

    The cost is the graph's, with a layover for each route.
    """

    problem: Problem
    quantity: Literal["km", "cost", "reward"]
    links: np.ndarray
    total_minutes: float = math.inf
    total_cost: float = math.inf


class Circulation:
    def __init__(self, question: Question) -> None:
        problem, graph = question.problem, question.problem.graph
        self.programme, self.rng, self.unit = Programme(), np.random.default_rng(0), 1.0
        cover, weight = sparse.csr_array((len(problem.reward), 0), dtype=bool), np.zeros(0)
        if problem.cover is not None and problem.target > 0:
            cover, weight = problem.cover[:, problem.weight > 0], problem.weight[problem.weight > 0]
        # A link with a reward is a place that only it covers.
        earning = np.flatnonzero(question.links & problem.reward.any(axis=1) & (question.quantity == "reward"))
        itself = sparse.eye_array(len(problem.reward), dtype=bool, format="csc")[:, earning]
        cover = sparse.hstack([cover, itself], format="csr", dtype=bool)

        stretches = contract(graph, question.links[graph.link] & problem.in_range, np.diff(cover.indptr) > 0)
        entries = np.flatnonzero(np.isin(graph.entry_arc, stretches.arcs))
        start = np.searchsorted(stretches.arcs, graph.entry_arc[entries])
        self.visits = Visits(stretches, graph.link[stretches.arcs], start, cover)
        self.rows_a_round = ROWS_A_ROUND * max(round(len(stretches.tail) / STRETCHES), 1)
        self._move_buses(question, stretches.sums)
        self.missed = self.programme.variables(np.zeros(self.visits.ways_in.shape[0]))
        """By group: the share of it that no bus visits."""
        places, links = np.split(self.visits.group, [len(weight)])
        spare = max(weight.sum() - problem.target, 0)
        self.programme.constrain(1, (0, self.missed[places], 1e3 * weight), high=1e3 * spare + 1e-6)
        self._earnings: _Earnings | None = None
        if question.quantity == "reward":
            self.unit = -(float(problem.reward.max()) or 1.0)
            self._require_entering(np.unique(links))
            starts = self.buses[len(stretches.tail) :], graph.entry_station[entries]
            self._earnings = _Earnings(
                self.programme, problem.reward[earning] / -self.unit, self.missed[links], *starts
            )

    def _move_buses(self, question: Question, sums: np.ndarray) -> None:
        problem, programme, visits = question.problem, self.programme, self.visits
        costs = {"km": sums[:, KM], "cost": sums[:, COST], "reward": np.zeros(len(sums))}[question.quantity]
        driven = programme.variables(costs, math.inf)
        starts = programme.variables(np.zeros(len(visits.start)), problem.max_routes)
        self.routes = programme.variables([MIN_LAYOVER_MIN * (question.quantity == "cost")], problem.max_routes)
        self.buses = np.r_[driven, starts]
        programme.constrain(visits.nodes, (visits.tail, driven, 1), (visits.head, driven, -1), low=0, high=0)
        nodes, rank = np.unique(visits.start, return_inverse=True)
        passing = np.isin(visits.head, nodes)
        arrivals = np.searchsorted(nodes, visits.head[passing]), driven[passing], 1
        programme.constrain(len(nodes), arrivals, (rank, starts, -1), low=0)
        programme.constrain(1, (0, starts, 1), (0, self.routes, -1), low=0, high=0)
        programme.constrain(1, (0, driven, sums[:, MINUTES]), (0, self.routes, -problem.max_minutes), high=0)
        for limit, terms in (
            (problem.max_km, [(0, driven, sums[:, KM])]),
            (question.total_minutes, [(0, driven, sums[:, MINUTES])]),
            (question.total_cost, [(0, driven, sums[:, COST]), (0, self.routes, MIN_LAYOVER_MIN)]),
        ):
            if math.isfinite(limit):
                programme.constrain(1, *terms, high=limit + 1e-6)

    def tighten(self, values: np.ndarray) -> int:
        """Add rows that those values break, and say how many."""
        buses, visited = values[self.buses], 1 - values[self.missed]
        surplus = self.visits.ways_in @ buses - visited
        # Neighbouring places have much the same rows, so a random choice does more than the worst few.
        broken = np.flatnonzero(surplus < -BROKEN_BY)
        groups = broken[np.argsort(surplus[broken] * self.rng.random(len(broken)))[: self.rows_a_round]]
        self._require_entering(groups)
        added = len(groups) + (self._earnings.tighten(values) if self._earnings else 0)
        if len(broken) > 4 * self.rows_a_round:
            return added

        doubtful = np.flatnonzero(visited > NARROWER_BY)
        doubtful = doubtful[np.argsort(surplus[doubtful] + self.rng.random(len(doubtful)))]
        for some in np.split(doubtful, range(self.rows_a_round, len(doubtful), self.rows_a_round)):
            added += self._narrow(some, buses, visited)
            if added:
                break
        return added

    def _narrow(self, groups: np.ndarray, buses: np.ndarray, visited: np.ndarray) -> int:
        cuts = [self.visits.narrowest(group, buses) for group in groups]
        short = visited[groups] - [buses[cut].sum() for cut in cuts]
        worst = np.argsort(-short)[: min((short > NARROWER_BY).sum(), self.rows_a_round // 2)]
        if len(worst):
            rows = np.repeat(np.arange(len(worst)), [len(cuts[n]) for n in worst])
            self._require(groups[worst], rows, np.concatenate([cuts[n] for n in worst]))
        return len(worst)

    def _require_entering(self, groups: np.ndarray) -> None:
        ways = self.visits.ways_in[groups].tocoo()
        self._require(groups, ways.row, ways.col)

    def _require(self, groups: np.ndarray, rows: np.ndarray, ways: np.ndarray) -> None:
        each = np.arange(len(groups)), self.missed[groups], 1
        self.programme.constrain(len(groups), (rows, self.buses[ways], 1), each, low=1)


class _Earnings:
    """A link earns for the best station that has a route, if a bus drives it.

    For any threshold, that is at most the threshold plus what each station with a route pays beyond it.
    """

    def __init__(
        self, programme: Programme, reward: np.ndarray, missed: np.ndarray, starts: np.ndarray, station: np.ndarray
    ) -> None:
        self.programme, self.reward, self.missed = programme, reward, missed
        stations = np.arange(reward.shape[1])
        self.served = programme.variables(np.zeros(len(stations)))
        programme.constrain(len(stations), (station, starts, 1), (stations, self.served, -1), low=0)
        # Links that are only ever driven together have one sum.
        groups, self.group = np.unique(missed, return_inverse=True)
        self.earned = programme.variables(-np.ones(len(groups)), np.bincount(self.group, reward.max(axis=1)))
        self.order = np.argsort(-reward, axis=1)

    def tighten(self, values: np.ndarray) -> int:
        driven, served, links = 1 - values[self.missed], values[self.served], np.arange(len(self.reward))
        enough = np.cumsum(served[self.order], axis=1) >= driven[:, None] - 1e-9
        threshold = self.reward[links, self.order[links, enough.argmax(axis=1)]] * enough.any(axis=1)
        beyond = np.maximum(self.reward - threshold[:, None], 0)
        most = np.bincount(self.group, threshold * driven + beyond @ served)
        broken = np.flatnonzero(values[self.earned] > most * (1 + BROKEN_BY) + 1e-6)
        links = np.flatnonzero(np.isin(self.group, broken))
        row = np.searchsorted(broken, self.group[links])
        self.programme.constrain(
            len(broken),
            (np.arange(len(broken)), self.earned[broken], -1),
            (row, self.missed[links], -threshold[links]),
            (row[:, None], self.served, beyond[links]),
            low=-np.bincount(row, threshold[links], len(broken)),
        )
        return len(broken)
