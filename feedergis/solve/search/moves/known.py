"""The routes that chains have ended with, laid out so that a later chain can borrow any stretch of them."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from feedergis.solve.packed.cycles import LEGS, SIZE, legs_of, used_rows
from feedergis.solve.packed.legs import LegTable
from feedergis.solve.search.state import NONE_KNOWN, Known

MOST_KNOWN = 400
"""Beyond this many, the routes that were met longest ago are forgotten."""


class Memory:
    """Keeps each route once, however it is turned and whichever its station."""

    def __init__(self, table: LegTable) -> None:
        self.table = table
        self._cycles: dict[bytes, np.ndarray] = {}

    def add(self, designs: Iterable[np.ndarray]) -> None:
        for cycles in designs:
            for row in used_rows(cycles).tolist():
                key = np.sort(legs_of(cycles, row)).tobytes()
                self._cycles.pop(key, None)
                self._cycles[key] = cycles[row].copy()
        for key in list(self._cycles)[:-MOST_KNOWN]:
            del self._cycles[key]

    def known(self) -> Known:
        if not self._cycles:
            return NONE_KNOWN
        cycles = np.array(list(self._cycles.values()))
        sizes = cycles[:, SIZE]
        row = np.repeat(np.arange(len(cycles)), sizes)
        position = np.arange(len(row)) - np.repeat(sizes.cumsum() - sizes, sizes)
        waypoint = self.table.tail[cycles[row, LEGS + position]]
        first_visit = np.r_[0, np.bincount(waypoint, minlength=len(self.table.window)).cumsum()]
        # Narrow keys sort quickest.
        order = np.argsort(waypoint.astype(np.min_scalar_type(len(first_visit))), kind="stable")
        return Known(cycles, first_visit.astype(np.int32), np.c_[row, position][order].astype(np.int32))
