"""When a heuristic stops: after an amount of work, which is repeatable, or at a time limit."""

from __future__ import annotations

import time
from dataclasses import dataclass, field

from feedergis.solve.problem import Problem, Progress

BALANCING_WORK = 0.3
"""`balanced` does all that `coverage` does, and then this much again."""
clock = time.perf_counter
"""What a time limit is read on. Benchmarks count CPU time instead."""


@dataclass
class StoppingRule:
    work: float
    """The moves or generations allowed."""
    seconds: float | None
    """The time allowed. If given, it decides, and `work` only sizes the steps."""
    progress: Progress
    bar: tuple[float, float]
    """The part of the progress bar that this fills."""
    used: int = 0
    """The work done so far."""
    began: float = field(default_factory=lambda: clock())

    @classmethod
    def first(cls, problem: Problem, work: float, seconds: float | None, progress: Progress) -> StoppingRule:
        part = 1 / (1 + BALANCING_WORK * problem.aims.balances)
        return cls(work, seconds and seconds * part, progress, (0.0, part))

    def further(self, share: float) -> StoppingRule:
        """For a later stage, which gets this share of the work again and fills the rest of the bar."""
        return StoppingRule(self.work * share, self.seconds and self.seconds * share, self.progress, (self.bar[1], 1.0))

    @property
    def share(self) -> float:
        if self.seconds is None:
            return self.used / self.work
        return (clock() - self.began) / self.seconds

    def spend(self, work: int) -> None:
        self.used += work
        self.progress(self.bar[0] + min(self.share, 1.0) * (self.bar[1] - self.bar[0]))
