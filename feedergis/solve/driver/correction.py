"""Checking a heuristic's routes against their true coverage, and moving its target to make up for the difference.

The search counts sampled places within reach of a link. The true figure needs stops and exact shapes, and is too
slow for every move. If routes that cover 90% of the samples truly cover 89%, the search next aims at 91%.
"""

from __future__ import annotations

from feedergis.solve.driver.kernel import Candidate, Kernel
from feedergis.solve.driver.limits import COVER_TOLERANCE, INFEASIBLE, ranked
from feedergis.solve.problem import Route

PUSHES = 6
"""How many times, at the end, a search tries to mend routes that truly fall short."""
OVERSHOOT = 0.3
"""Each push aims beyond the target by this share more of the shortfall."""
MARGIN = 1e-4
"""Each push also aims beyond it by this much more weight."""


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
        modelled = covered = float(candidate.figures.covered * unit)
        if kernel.problem.true_cover and (routes := kernel.routes(candidate)):
            key = tuple((route.station, route.arcs.tobytes()) for route in routes)
            if key not in self._true_covers:
                self._true_covers[key] = kernel.problem.true_cover(routes)
            covered = self._true_covers[key]
        is_legal = bool(candidate.rank < INFEASIBLE and kernel.confirm(candidate))
        found = candidate, covered, is_legal
        if not hasattr(self, "best") or self._rank(*found) < self._rank(self.best, self.covered, self.within_limits):
            self.best, self.covered, self.within_limits = found

        short = self.target - covered
        if kernel.problem.target > 0:
            target = modelled + short + push * OVERSHOOT * max(short, 0) + (1 + push) * MARGIN
            kernel.aim = kernel.aim._replace(target=target / unit, max_price=kernel.price_limit(modelled + short))
        missed_its_aim = modelled < aim.target * unit - COVER_TOLERANCE
        hopeless = candidate.rank >= INFEASIBLE or (push > 1 and missed_its_aim)
        return bool(hopeless or (short <= COVER_TOLERANCE and is_legal))

    def _rank(self, candidate: Candidate, covered: float, is_legal: bool) -> float:
        if not is_legal:
            return max(candidate.rank, INFEASIBLE)
        short = (self.target - covered) / self.kernel.weight_unit
        return ranked(self.kernel.cost(candidate), short, 0.0, self.kernel.aim.max_price)
