"""Some routes as one circulation of buses, which forgets which bus is whose."""

from __future__ import annotations

import math

import numpy as np

from feedergis.solve.bound.stretches import MINUTES, Stretches
from feedergis.solve.bound.visits import Visits
from feedergis.solve.exact.milp import Programme
from feedergis.solve.problem import Problem

NARROWER_BY = 0.02


class Fleet:
    def __init__(self, programme: Programme, problem: Problem, stretches: Stretches, visits: Visits) -> None:
        self.programme, self.visits = programme, visits
        self.driven = driven = programme.variables(np.zeros(len(stretches.tail)), math.inf)
        self.starts = starts = programme.variables(np.zeros(len(visits.start)), problem.max_routes)
        self.routes = programme.variables([0], problem.max_routes)
        self.buses = np.r_[driven, starts]
        """By way in."""
        programme.constrain(visits.nodes, (visits.tail, driven, 1), (visits.head, driven, -1), low=0, high=0)
        nodes, rank = np.unique(visits.start, return_inverse=True)
        passing = np.isin(visits.head, nodes)
        arrivals = np.searchsorted(nodes, visits.head[passing]), driven[passing], 1
        programme.constrain(len(nodes), arrivals, (rank, starts, -1), low=0)
        programme.constrain(1, (0, starts, 1), (0, self.routes, -1), low=0, high=0)
        programme.constrain(1, (0, driven, stretches.sums[:, MINUTES]), (0, self.routes, -problem.max_minutes), high=0)

    def entering(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray, int]:
        """As a term, with a row for each group: the buses that enter it."""
        ways = self.visits.ways_in[groups].tocoo()
        return ways.row, self.buses[ways.col], 1

    def too_few(
        self, groups: np.ndarray, claimed: np.ndarray, values: np.ndarray, most: int
    ) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray, int]]:
        """Which of the groups lie in a region that fewer buses enter than is claimed, and those buses as a term."""
        buses = values[self.buses]
        cuts = self.visits.narrowest(groups, buses)
        short = claimed - [buses[cut].sum() for cut in cuts]
        worst = np.argsort(-short)[: min((short > NARROWER_BY).sum(), most)]
        rows = np.repeat(np.arange(len(worst)), [len(cuts[n]) for n in worst])
        return worst, (rows, self.buses[np.concatenate([np.zeros(0, int), *(cuts[n] for n in worst)])], 1)
