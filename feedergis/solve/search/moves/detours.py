"""The commonest move: replacing a stretch by the cheapest way through waypoints near it.

Most detours drawn at random add far more driving than they could repay. The table of path costs tells that at a
tenth of the cost of building one, so a chain draws until it has one that is worth building.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from feedergis.kernels.compiled import as_int, inlined
from feedergis.kernels.random_numbers import below, smallish, uniform
from feedergis.solve.packed.cycles import SIZE
from feedergis.solve.packed.legs import LegTable, append_path, path_cost
from feedergis.solve.search.moves.edits import begin, waypoint_at
from feedergis.solve.search.moves.stretches import further, nearby
from feedergis.solve.search.state import NONE, Edit, Routes

MAX_SPAN = 30
"""A detour replaces up to about this many legs, and more often few."""
SHORT_CUT_CHANCE = 0.03
"""That a detour goes through no waypoint at all."""
SECOND_VIA_CHANCE = 0.2
"""That any other detour goes through two."""
STRAY_CHANCE = 0.2
"""That a detour's waypoint moves on to one of its own neighbours, and again, and so on."""
DRAWS = 12
"""How many detours are drawn before the move is given up."""


class Detour(NamedTuple):
    cut: int
    """The position of the first leg that it replaces."""
    span: int
    """How many legs it replaces."""
    first_via: int
    """A waypoint that it passes, or NONE."""
    second_via: int
    """The next one, or NONE."""


@inlined
def draw_detour(table: LegTable, routes: Routes, row: int, vias: int, span: int) -> Detour:
    """Anywhere on the route, through up to two `vias`, each near its own part of the stretch."""
    cycles, rng = routes.cycles, routes.rng
    size = cycles[row, SIZE]
    cut, span = below(rng, size), min(span, size)
    first = second = NONE
    for number in range(vias):
        along = int((number + uniform(rng)) / vias * (span + 1))
        via = nearby(table, rng, waypoint_at(table, cycles, row, cut + along))
        while uniform(rng) < STRAY_CHANCE:
            via = further(table, rng, via)
        first, second = (first, as_int(via)) if number else (as_int(via), second)
    return Detour(cut, span, first, second)


@inlined
def stretch_cost(routes: Routes, row: int, cut: int, span: int) -> float:
    """The driving cost of `span` legs, from the position `cut`."""
    before, size, end = routes.cost_before, routes.cycles[row, SIZE], cut + span
    return (before[row, end] if end <= size else before[row, size] + before[row, end - size]) - before[row, cut]


@inlined
def drawn_allowance(rng: np.ndarray, allowance_min: float) -> float:
    """The allowance, times a factor that is over 2 one time in three."""
    return allowance_min * (1 - math.log(1 - uniform(rng)))


@inlined
def added_cost(table: LegTable, routes: Routes, row: int, detour: Detour) -> float:
    """About how much a detour adds to the driving cost."""
    cycles, end = routes.cycles, detour.cut + detour.span
    added, here = (
        -stretch_cost(routes, row, detour.cut, detour.span),
        as_int(waypoint_at(table, cycles, row, detour.cut)),
    )
    for via in (detour.first_via, detour.second_via):
        if via != NONE:
            added, here = added + path_cost(table, here, via), via
    return added + path_cost(table, here, waypoint_at(table, cycles, row, end))


@inlined
def build_detour(table: LegTable, routes: Routes, edit: Edit, row: int, detour: Detour) -> bool:
    cycles, end = routes.cycles, detour.cut + detour.span
    count = begin(cycles, edit, row, end, cycles[row, SIZE] - detour.span)
    here = as_int(waypoint_at(table, cycles, row, detour.cut))
    for via in (detour.first_via, detour.second_via, as_int(waypoint_at(table, cycles, row, end))):
        if via != NONE:
            count, here = append_path(table, here, via, edit.legs, count), via
    edit.size = count
    return count > 0


@inlined
def promising_detour(table: LegTable, routes: Routes, edit: Edit, row: int, allowance_min: float) -> bool:
    """Build a detour that adds no more than about the allowance."""
    rng = routes.rng
    most = drawn_allowance(rng, allowance_min)
    for _ in range(DRAWS):
        vias = 0 if uniform(rng) < SHORT_CUT_CHANCE else 2 if uniform(rng) < SECOND_VIA_CHANCE else 1
        detour = draw_detour(table, routes, row, vias, 2 + vias + smallish(rng, MAX_SPAN))
        if added_cost(table, routes, row, detour) <= most:
            return build_detour(table, routes, edit, row, detour)
    return False
