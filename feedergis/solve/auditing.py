"""Holding a heuristic's designs against their true figures, and aiming off by its model's error."""

from __future__ import annotations

import math

from feedergis.solve.anneal import Found
from feedergis.solve.corridors import MINUTES
from feedergis.solve.goal import INFEASIBLE, MISSED, balanced_goal, goal_of, objective, price_limit
from feedergis.solve.prizes import Prizes
from feedergis.solve.problem import BALANCED_SLACK, Audit, Problem, Route
from feedergis.solve.state import COVERED, REWARD, SIZE, to_routes

PUSHES = 6


class Auditor:
    """Keeps the best design by its true figures, and the goal that a solver should aim at next."""

    def __init__(self, problem: Problem, prizes: Prizes) -> None:
        self.problem, self.prizes = problem, prizes
        self.goal = goal_of(problem, prizes)
        self.target, self.max_minutes = problem.target, math.inf
        self._best: tuple[Found, Audit] | None = None

    @property
    def best(self) -> Found:
        assert self._best is not None
        return self._best[0]

    @property
    def routes(self) -> tuple[Route, ...]:
        return to_routes(self.problem.graph.corridors, self.best.design)

    @property
    def within_limits(self) -> bool:
        return bool(self.best.merit < INFEASIBLE)

    def shown(self, found: Found) -> float:
        """The objective in the user's terms: the reward, or else bus minutes."""
        return float(
            found.figures[REWARD] * self.prizes.reward_unit
            if self.goal.reward_weight
            else found.figures[MINUTES]
        )

    def begin_balancing(self) -> bool:
        """Turn from the least bus time to the most reward for little more. False if that is not asked or moot."""
        assert self._best is not None
        found, audit = self._best
        if self.problem.objective != "balanced" or not self.within_limits or not found.design[:, SIZE].any():
            return False
        self.goal = balanced_goal(self.goal, found.figures)
        # Where the target is out of reach, balancing holds the coverage that was found.
        self.target, self.max_minutes = min(self.target, audit.covered), BALANCED_SLACK * audit.minutes
        return True

    def check(self, found: Found, push: int = 0) -> bool:
        """Audit a design and adjust the goal, further with each `push`. True if it needs no mending."""
        problem, unit, goal = self.problem, self.prizes.weight_unit, self.goal
        audit = Audit(found.figures[COVERED] * unit, found.figures[MINUTES])
        if problem.audit is not None and found.design[:, SIZE].any():
            audit = problem.audit(to_routes(problem.graph.corridors, found.design))
        if self._best is None or self._rank(found, audit) < self._rank(*self._best):
            self._best = found, audit

        short, over = (self.target - audit.covered) / unit, audit.minutes - self.max_minutes
        if problem.target > 0:
            margin = push * (0.3 * max(short, 0) + 1e-4 * goal.target)
            aim = float(found.figures[COVERED] + short + margin)
            self.goal = self.goal._replace(target=aim, max_price=price_limit(problem, (aim - margin) * unit))
        if over > 0:
            self.goal = self.goal._replace(minutes_budget=float(found.figures[MINUTES] - over - 1e-3))
        hopeless = found.merit >= INFEASIBLE or (push > 1 and found.figures[COVERED] < goal.target - 1e-9)
        return bool(hopeless or (over <= 0 and short <= 1e-9))

    def _rank(self, found: Found, audit: Audit) -> float:
        """As `merit`, by the true figures."""
        short = (self.target - audit.covered) / self.prizes.weight_unit
        value = objective(found.figures, self.goal) + (short > 1e-9) * (MISSED + self.goal.max_price * short)
        return (
            value
            + found.merit * (found.merit >= INFEASIBLE)
            + INFEASIBLE * (audit.minutes > self.max_minutes)
        )
