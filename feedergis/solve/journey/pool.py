"""The lines that chains have ended with, from which later chains put designs together.

A chain that is offered the best lines ends with them again. So most are denied a few that have often won, with all
that are like those, and have to improve some other way of dividing the district.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from feedergis.solve.driver.kernel import Candidate
from feedergis.solve.journey.state import LINE, NO_POOL, Pool
from feedergis.solve.journey.tables import Tables
from feedergis.solve.packed.cycles import LEGS, SIZE, legs_of, used_rows

KEPT, OFFERED = 2000, 250
"""How many lines the pool keeps, and how many of them one chain is offered."""
LATELY = 100
"""So many of the last lines stand for the best designs."""
SQUARE_KM, ALIKE = 0.25, 0.5
"""Two lines are alike if they share over this part of the squares that they pass."""


class _Line(NamedTuple):
    figures: bytes
    legs: np.ndarray
    squares: int
    """A bit for each that it passes."""


class LinePool:
    def __init__(self, tables: Tables, rng: np.random.Generator) -> None:
        square = np.unique(tables.xy // SQUARE_KM, axis=0, return_inverse=True)[1].ravel()
        self._square, self._rng = square[tables.head], rng
        self._lines: dict[bytes, _Line] = {}
        self._lately: deque[int] = deque(maxlen=LATELY)

    def add(self, candidate: Candidate) -> None:
        cycles = candidate.cycles
        for row in used_rows(cycles).tolist():
            legs = legs_of(cycles, row)
            line = self._lines.pop(legs.tobytes(), None)
            line = line or _Line(candidate.figures.lines[row].tobytes(), cycles[row, LEGS:], self._squares(legs))
            self._lines[legs.tobytes()] = line
            self._lately.append(line.squares)
        while len(self._lines) > KEPT:
            del self._lines[next(iter(self._lines))]

    def offer(self, cycles: np.ndarray, free: np.ndarray, denials: int) -> tuple[np.ndarray, Pool]:
        """The design, with those of its `free` rows that are denied left to be drawn anew; and the lines on offer."""
        denied = [self._lately[n] for n in self._rng.integers(len(self._lately), size=denials)] if self._lately else []

        def is_allowed(squares: int) -> bool:
            return all((squares & one).bit_count() <= ALIKE * (squares | one).bit_count() for one in denied)

        cycles = cycles.copy()
        for row in free.tolist():
            cycles[row, SIZE] *= is_allowed(self._squares(legs_of(cycles, row)))
        lines, newest = list(self._lines.values()), OFFERED // 2
        if len(lines) > OFFERED:
            lines = [lines[n] for n in self._rng.choice(len(lines) - newest, newest, replace=False)] + lines[-newest:]
        if not (lines := [line for line in lines if is_allowed(line.squares)]):
            return cycles, NO_POOL
        figures, legs, _ = zip(*lines, strict=True)
        return cycles, Pool(np.frombuffer(b"".join(figures), LINE), np.array(legs))

    def _squares(self, legs: np.ndarray) -> int:
        return sum(1 << square for square in set(self._square[legs].tolist()))
