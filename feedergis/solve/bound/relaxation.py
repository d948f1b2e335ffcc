"""A linear programme that every design satisfies: a fleet of buses, and what it covers and earns.

Rows that tie coverage and reward to the buses are too many to state, and are found as they are broken.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from feedergis.rules.operations import MIN_LAYOVER_MIN
from feedergis.solve.bound.earnings import BROKEN_BY, Earnings
from feedergis.solve.bound.fleet import NARROWER_BY, Fleet
from feedergis.solve.bound.stretches import COST, KM, MINUTES, contract
from feedergis.solve.bound.visits import Visits
from feedergis.solve.exact.milp import Programme, Term
from feedergis.solve.problem import Problem

ROWS_A_ROUND = 400
"""Of each kind, for every `STRETCHES` stretches."""
STRETCHES = 10_000
MAX_SPLIT_STRETCHES = 25_000
"""In all fleets together. A larger programme is not solved in minutes, and branching gains more."""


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


class Relaxation:
    def __init__(self, question: Question) -> None:
        problem, graph = question.problem, question.problem.graph
        self.problem, self.programme, self.rng = problem, Programme(), np.random.default_rng(0)
        cover, weight = sparse.csr_array((len(problem.reward), 0), dtype=bool), np.zeros(0)
        if problem.cover is not None and problem.target > 0:
            cover, weight = problem.cover[:, problem.weight > 0], problem.weight[problem.weight > 0]
        # A link with a reward is a place that only it covers.
        earning = np.flatnonzero(question.links & problem.reward.any(axis=1) & (question.quantity == "reward"))
        itself = sparse.eye_array(len(problem.reward), dtype=bool, format="csc")[:, earning]
        cover = sparse.hstack([cover, itself], format="csr", dtype=bool)

        usable = question.links[graph.link] & problem.in_range
        self.stretches = stretches = contract(graph, usable, np.diff(cover.indptr) > 0)
        entries = np.flatnonzero(np.isin(graph.entry_arc, stretches.arcs))
        start = np.searchsorted(stretches.arcs, graph.entry_arc[entries])
        self.visits = Visits(stretches, graph.link[stretches.arcs], start, cover)
        self.rows_a_round = ROWS_A_ROUND * max(round(len(stretches.tail) / STRETCHES), 1)
        self.fleet = self._new_fleet()
        self._charge(question)
        self.missed = self.programme.variables(np.zeros(self.visits.ways_in.shape[0]))
        """By group: the share of it that no bus visits."""
        places, links = np.split(self.visits.group, [len(weight)])
        spare = max(weight.sum() - problem.target, 0)
        self.programme.constrain(1, (0, self.missed[places], 1e3 * weight), high=1e3 * spare + 1e-6)

        self.unit = 1.0
        """What turns the programme's objective into the quantity."""
        self._earnings: Earnings | None = None
        if question.quantity == "reward":
            self.unit = -(float(problem.reward.max()) or 1.0)
            reward = problem.reward[earning] / -self.unit
            self._earnings = Earnings(self.fleet, reward, links, self.missed, graph.entry_station[entries])

    def split_by_station(self, values: np.ndarray) -> bool:
        """Tell the buses of different stations apart, if that matters and the programme can bear it."""
        count = min(self.problem.max_routes, MAX_SPLIT_STRETCHES // max(len(self.stretches.tail), 1) - 1)
        if self._earnings is None or self.problem.reward.shape[1] < 2 or count < 1:
            return False
        self._earnings.split(values, count, self._new_fleet)
        return True

    def tighten(self, values: np.ndarray) -> int:
        """Add rows that those values break, and say how many."""
        visited = 1 - values[self.missed]
        surplus = self.visits.ways_in @ values[self.fleet.buses] - visited
        # Neighbouring places have much the same rows, so a random choice does more than the worst few.
        broken = np.flatnonzero(surplus < -BROKEN_BY)
        groups = broken[np.argsort(surplus[broken] * self.rng.random(len(broken)))[: self.rows_a_round]]
        added = self._require(groups, self.fleet.entering(groups))
        added += self._earnings.tighten(values, self.rng) if self._earnings else 0
        if len(broken) > 4 * self.rows_a_round:
            return added

        doubtful = np.flatnonzero(visited > NARROWER_BY)
        doubtful = doubtful[np.argsort(surplus[doubtful] + self.rng.random(len(doubtful)))]
        for some in np.split(doubtful, range(self.rows_a_round, len(doubtful), self.rows_a_round)):
            worst, buses = self.fleet.too_few(some, visited[some], values, self.rows_a_round // 2)
            added += self._require(some[worst], buses)
            if added:
                break
        return added

    def _new_fleet(self) -> Fleet:
        return Fleet(self.programme, self.problem, self.stretches, self.visits)

    def _charge(self, question: Question) -> None:
        """Set the objective, unless that is the reward, and the limits on the totals."""
        sums, variables = self.stretches.sums, np.r_[self.fleet.driven, self.fleet.routes]
        for quantity, rates, limit in (
            ("km", np.r_[sums[:, KM], 0], self.problem.max_km),
            ("minutes", np.r_[sums[:, MINUTES], 0], question.total_minutes),
            ("cost", np.r_[sums[:, COST], MIN_LAYOVER_MIN], question.total_cost),
        ):
            if quantity == question.quantity:
                self.programme.set_costs(variables, rates)
            if math.isfinite(limit):
                self.programme.constrain(1, (0, variables, rates), high=limit + 1e-6)

    def _require(self, groups: np.ndarray, buses: Term) -> int:
        self.programme.constrain(len(groups), buses, (np.arange(len(groups)), self.missed[groups], 1), low=1)
        return len(groups)
