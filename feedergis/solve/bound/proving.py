"""Raising a bound step by step: cutting planes, then a whole number of routes, then branch and bound."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

import numpy as np

from feedergis.solve.bound.relaxation import Question, Relaxation

TOLERANCE = 1e-6
STALL_ROUNDS, STALL_GAIN = 4, 1e-3
"""Cutting ends once that many rounds have raised the bound by less than that share."""
LEAP = 0.02
"""While rounds gain more than this share, the last basis is of little use, and interior points are quicker."""
IDLE_ROUNDS = 3
"""A row that was slack so many times running is dropped, until it is broken again."""


def prove(question: Question, seconds: float, report: Callable[[float], None] = lambda bound: None) -> float | None:
    """The best bound found, if any; each better one is reported on the way. HiGHS may overrun `seconds`."""
    return _Proof(question, time.perf_counter() + seconds, report).run()


class _Proof:
    def __init__(self, question: Question, deadline: float, report: Callable[[float], None]) -> None:
        self.relaxation, self.deadline, self.report = Relaxation(question), deadline, report
        self.programme, self._least = self.relaxation.programme, -math.inf

    @property
    def bound(self) -> float:
        return (self._least - TOLERANCE * abs(self._least)) * self.relaxation.unit

    @property
    def left(self) -> float:
        return self.deadline - time.perf_counter()

    def run(self) -> float | None:
        relaxation, programme = self.relaxation, self.programme
        values = self._cut()
        if values is not None and relaxation.split_by_station(values):
            values = self._cut(always_leaping=True)
        if values is not None:
            self._whole_routes(float(values[relaxation.fleet.routes[0]]))
        programme.make_integer(np.r_[relaxation.fleet.buses, relaxation.fleet.routes])
        while values is not None and self.left > 0:
            outcome = programme.prove(self.left, self._raise_to)
            self._raise_to(outcome.bound)
            values = outcome.values if outcome.optimal else None
            if values is not None and not relaxation.tighten(values):
                break
        return self.bound if math.isfinite(self._least) else None

    def _cut(self, *, always_leaping: bool = False) -> np.ndarray | None:
        """The values of the last linear programme, or None if it was not solved."""
        programme, stated = self.programme, self.programme.rows
        idle = np.zeros(0, int)
        bounds: list[float] = []
        while True:
            leaping = always_leaping or len(bounds) < 2 or bounds[-1] - bounds[-2] > LEAP * abs(bounds[-1])
            outcome = programme.solve(self.left, solver="ipm" if leaping else "simplex")
            if not outcome.optimal or outcome.values is None:
                return None
            self._raise_to(outcome.bound)
            bounds.append(outcome.bound)
            gain = bounds[-1] - bounds[-1 - STALL_ROUNDS] if len(bounds) > 3 * STALL_ROUNDS else math.inf
            slack = programme.surplus()[stated:] > 1e-4
            idle = slack * (np.r_[idle, np.zeros(len(slack) - len(idle), int)] + 1)
            programme.drop(stated + np.flatnonzero(idle >= IDLE_ROUNDS))
            idle = idle[idle < IDLE_ROUNDS]
            if self.left <= 0 or gain <= STALL_GAIN * abs(bounds[-1]) or not self.relaxation.tighten(outcome.values):
                return outcome.values

    def _whole_routes(self, routes: float) -> None:
        """Branch once on the number of routes, which on all streets is as far as time is likely to go."""
        programme, fewer = self.programme, math.floor(routes + TOLERANCE)
        count, most = self.relaxation.fleet.routes, self.relaxation.problem.max_routes
        if routes - fewer > TOLERANCE:
            programme.limit(count, fewer + 1, most)
            with_more = programme.solve(self.left, solver="simplex").bound
            programme.limit(count, 0, fewer)
            self._raise_to(programme.least(self.left, with_more))
            programme.limit(count, 0, most)

    def _raise_to(self, least: float) -> None:
        if math.isfinite(least) and least > self._least:
            self._least = least
            self.report(self.bound)
