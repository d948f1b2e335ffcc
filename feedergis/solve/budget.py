"""When a search stops: after a number of moves, which is repeatable, or at a time limit."""

from __future__ import annotations

import time
from dataclasses import dataclass, field

from feedergis.solve.problem import Progress


@dataclass
class Budget:
    moves: float
    seconds: float | None
    progress: Progress
    used: int = 0
    began: float = field(default_factory=time.perf_counter)

    @property
    def share(self) -> float:
        if self.seconds is None:
            return self.used / self.moves
        return (time.perf_counter() - self.began) / self.seconds

    def spend(self, moves: int) -> None:
        self.used += moves
        self.progress(min(self.share, 1.0))
