"""Checking a heuristic's routes against their true coverage, and moving its target to make up for the difference.

The search counts sampled places within reach of a link. The true figure needs stops and exact shapes, and is too
slow for every move. If routes that cover 90% of the samples truly cover 89%, the search next aims at 91%.
"""

from __future__ import annotations

import math

from feedergis.solve.packed.legs import leg_table
from feedergis.solve.packed.rewards import Rewards
from feedergis.solve.problem import Problem, Route
from feedergis.solve.search.anneal import Candidate
from feedergis.solve.search.objective import (
    COVER_TOLERANCE,
    EXCESS_TOLERANCE,
    INFEASIBLE,
    MISSED,
    balanced_objective,
    cost,
    first_objective,
    overspend,
    price_limit,
)
from feedergis.solve.search.state import SIZE, to_routes

PUSHES = 6
"""How many times, at the end, a search tries to mend routes that truly fall short."""
OVERSHOOT = 0.3
"""Each push aims beyond the target by this share more of the shortfall."""
MARGIN = 1e-4
"""Each push also aims beyond it by this much more weight."""


class Calibration:
    """Keeps the best routes by their true coverage, and the objective that a solver should follow next."""

    def __init__(self, problem: Problem, rewards: Rewards) -> None:
        self.problem, self.rewards = problem, rewards
        self.objective, self.target = first_objective(problem, rewards), problem.target
        self._best: tuple[Candidate, float] | None = None
        self._true_covers: dict[tuple[tuple[int, bytes], ...], float] = {}

    @property
    def best(self) -> Candidate:
        assert self._best is not None
        return self._best[0]

    @property
    def routes(self) -> tuple[Route, ...]:
        return to_routes(leg_table(self.problem.graph), self.best.cycles)

    @property
    def within_limits(self) -> bool:
        return bool(self.best.rank < INFEASIBLE)

    def shown(self, candidate: Candidate) -> float:
        """How good it is in the user's terms: the reward, or else bus minutes."""
        figures = candidate.figures
        return float(figures.reward * self.rewards.reward_unit if self.objective.reward_weight else figures.minutes)

    def begin_balancing(self) -> bool:
        """Turn from the least bus time to the most reward for little more. False if that is moot."""
        assert self._best is not None
        problem, (quickest, covered) = self.problem, self._best
        if not problem.aims.balances or not self.within_limits or not self.routes:
            return False
        minutes = problem.true_minutes(self.routes) if problem.true_minutes else quickest.figures.minutes
        self.objective = balanced_objective(self.objective, quickest.figures, minutes)
        # Where the target is out of reach, balancing holds the coverage that was found.
        self.target = min(self.target, covered)
        return True

    def check(self, candidate: Candidate, push: int = 0) -> bool:
        """Find the true coverage and move the target, further with each `push`. True if mending is of no use."""
        problem, unit, objective = self.problem, self.rewards.weight_unit, self.objective
        modelled = covered = float(candidate.figures.covered * unit)
        if problem.true_cover and candidate.cycles[:, SIZE].any():
            routes = to_routes(leg_table(problem.graph), candidate.cycles)
            key = tuple((route.station, route.arcs.tobytes()) for route in routes)
            if key not in self._true_covers:
                self._true_covers[key] = problem.true_cover(routes)
            covered = self._true_covers[key]
        if self._best is None or self._true_rank(candidate, covered) < self._true_rank(*self._best):
            self._best = candidate, covered

        short = self.target - covered
        if problem.target > 0:
            aim = modelled + short + push * OVERSHOOT * max(short, 0) + (1 + push) * MARGIN
            balancing = math.isfinite(objective.max_running_cost)
            price = objective.max_price if balancing else price_limit(problem, modelled + short)
            self.objective = objective._replace(target=aim / unit, max_price=price)
        missed_its_aim = modelled < objective.target * unit - COVER_TOLERANCE
        hopeless = candidate.rank >= INFEASIBLE or (push > 1 and missed_its_aim)
        return bool(hopeless or (short <= COVER_TOLERANCE and not self._overspends(candidate)))

    def _overspends(self, candidate: Candidate) -> bool:
        return overspend(candidate.figures, self.objective) > EXCESS_TOLERANCE

    def _true_rank(self, candidate: Candidate, covered: float) -> float:
        """As `rank`, by the true coverage."""
        if candidate.rank >= INFEASIBLE:
            return candidate.rank
        if self._overspends(candidate):
            return INFEASIBLE
        short = (self.target - covered) / self.rewards.weight_unit
        penalty = MISSED + self.objective.max_price * short if short > COVER_TOLERANCE else 0.0
        return cost(candidate.figures, self.objective) + penalty
