"""Checking a heuristic's routes against their true coverage, and moving its target to make up for the difference.

The search counts sampled places within reach of a link. The true figure needs stops and exact shapes, and is too
slow for every move. If routes that cover 90% of the samples truly cover 89%, the search next aims at 91%.
But each design has an error of its own, so a much cheaper one that just misses the samples' target is checked too.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from feedergis.solve.driver.kernel import Candidate, Kernel
from feedergis.solve.driver.limits import COVER_TOLERANCE, INFEASIBLE, ranked
from feedergis.solve.problem import Route

PUSHES = 6
"""How many times, at the end, a search tries to mend routes that truly fall short."""
OVERSHOOT = 0.3
"""Each push aims beyond the target by this share more of the shortfall."""
MARGIN = 1e-4
"""Each push also aims beyond it by this much more weight."""
NEAR_MISSES = (0.003, 0.01, 0.03, 0.09)
"""The shares of the aim by which a design may miss it and yet truly meet the target. The samples err most on foot, and
where every street runs along their rows."""
WORTH_A_LOOK = 10.0
"""The minutes that a near miss must save for each unit of weight that it lacks. Two designs' errors differ by about
a tenth, at most, of what the driving between them covers, and a unit is what a minute covers."""
FINALISTS = 3
"""How many designs may be scored in full at the end."""


class Correction:
    """Keeps the best routes by their true figures, and moves the kernel's aim."""

    best: Candidate
    covered: float
    """The weight that `best` truly covers."""
    within_limits = False

    def __init__(self, kernel: Kernel) -> None:
        self.kernel, self.target = kernel, kernel.problem.target
        self._true_covers: dict[tuple[tuple[int, bytes], ...], float] = {}

    @property
    def routes(self) -> tuple[Route, ...]:
        return self.kernel.routes(self.best)

    def check(self, candidate: Candidate, push: int = 0) -> bool:
        """Find the true coverage and move the target, further with each `push`. True if mending is of no use."""
        kernel, unit, aim = self.kernel, self.kernel.weight_unit, self.kernel.aim
        modelled = float(candidate.figures.covered * unit)
        covered, is_legal = self._keep_if_best(candidate)
        short = self.target - covered
        if kernel.problem.target > 0:
            target = modelled + short + push * OVERSHOOT * max(short, 0) + (1 + push) * MARGIN
            kernel.aim = kernel.aim._replace(target=target / unit, max_price=kernel.price_limit(modelled + short))
        missed_its_aim = modelled < aim.target * unit - COVER_TOLERANCE
        hopeless = candidate.rank >= INFEASIBLE or (push > 1 and missed_its_aim)
        is_done = short <= COVER_TOLERANCE and is_legal and not (push == 1 and kernel.wants_mending(candidate))
        return bool(hopeless or is_done)

    def lower_aims(self) -> list[Any]:
        """Aims that lead to near misses. There are none if the samples are exact, or the target is not met anyway."""
        kernel, aim = self.kernel, self.kernel.aim
        if not kernel.problem.true_cover or not 0 < self.target <= self.covered + COVER_TOLERANCE:
            return []
        return [aim._replace(target=(1 - share) * aim.target) for share in NEAR_MISSES]

    def look_at(self, near_misses: list[Candidate]) -> None:
        """Check those that save much, nearest first, until one truly falls short. The aim stays as it is."""
        kernel = self.kernel
        for found in near_misses:
            lacking = max(kernel.aim.target - found.figures.covered, 0.0)
            is_worth_it = kernel.cost(found) + WORTH_A_LOOK * lacking < kernel.cost(self.best)
            if found.rank < INFEASIBLE and is_worth_it and self._keep_if_best(found)[0] < self.target - COVER_TOLERANCE:
                break

    def choose_from(self, rivals: list[Candidate], full_cost: Callable[[Candidate], float]) -> None:
        """Score the best design in full beside the first rivals that truly keep the limits and meet the target."""
        is_sound = self.within_limits and self.covered >= self.target - COVER_TOLERANCE
        finalists = [(self.best, self.covered)] if is_sound else []
        for rival in rivals:
            if len(finalists) < FINALISTS:
                covered, is_legal = self._truly(rival)
                finalists += [(rival, covered)] if is_legal and covered >= self.target - COVER_TOLERANCE else []
        if len(finalists) > is_sound:
            self.best, self.covered = min(finalists, key=lambda finalist: full_cost(finalist[0]))
            self.within_limits = True

    def _truly(self, candidate: Candidate) -> tuple[float, bool]:
        """The weight that it covers, and whether it keeps the limits."""
        kernel = self.kernel
        covered = float(candidate.figures.covered * kernel.weight_unit)
        if kernel.problem.true_cover and (routes := kernel.routes(candidate)):
            key = tuple((route.station, route.arcs.tobytes()) for route in routes)
            if key not in self._true_covers:
                self._true_covers[key] = kernel.problem.true_cover(routes)
            covered = self._true_covers[key]
        return covered, bool(candidate.rank < INFEASIBLE and kernel.confirm(candidate))

    def _keep_if_best(self, candidate: Candidate) -> tuple[float, bool]:
        covered, is_legal = self._truly(candidate)
        found = candidate, covered, is_legal
        if not hasattr(self, "best") or self._rank(*found) < self._rank(self.best, self.covered, self.within_limits):
            self.best, self.covered, self.within_limits = found
        return covered, is_legal

    def _rank(self, candidate: Candidate, covered: float, is_legal: bool) -> float:
        if not is_legal:
            return max(candidate.rank, INFEASIBLE)
        short = (self.target - covered) / self.kernel.weight_unit
        return ranked(self.kernel.cost(candidate), short, 0.0, self.kernel.aim.max_price)
