"""The move that replaces a stretch of a route by one that a known route drives.

A good stretch may wind through many waypoints. Detours could build it only in steps, each of which loses coverage.
"""

from __future__ import annotations

import numpy as np

from feedergis.kernels.compiled import as_int, inlined, inner
from feedergis.kernels.random_numbers import below, smallish, uniform
from feedergis.solve.packed.cycles import SIZE
from feedergis.solve.packed.legs import COST, LegTable, append_path, path_cost
from feedergis.solve.search.moves.detours import DRAWS, MAX_SPAN, drawn_allowance, stretch_cost
from feedergis.solve.search.moves.edits import begin, copy_legs, leg_at, waypoint_at
from feedergis.solve.search.moves.stretches import Stretch, nearby
from feedergis.solve.search.state import Edit, Routes

NEARBY_CHANCE = 0.35
"""That the known stretch starts only near the route, and not on it."""
LEAD_IN, LEAD_OUT = 4, 3
"""Fewer legs than these are dropped before a stretch that starts near the route, and after any."""
LONGER_BY = 8
"""The stretch that is replaced has at most twice the legs of the borrowed one, and this many more."""
ALLOWANCE_FACTOR = 1.5
"""A borrowed stretch may add this many times the driving of a detour, as it is likelier to repay it."""


@inlined
def _known_stretch(routes: Routes, waypoint: int) -> Stretch:
    """Of any known route, from this waypoint. It has no legs if none passes there."""
    known, rng = routes.known, routes.rng
    first, visits = known.first_visit[waypoint], known.first_visit[waypoint + 1] - known.first_visit[waypoint]
    if visits == 0:
        return Stretch(as_int(0), as_int(0), as_int(0))
    visit = first + below(rng, visits)
    row, start = as_int(known.visits[visit, 0]), as_int(known.visits[visit, 1])
    return Stretch(row, start, min(2 + smallish(rng, MAX_SPAN), known.cycles[row, SIZE]))


@inlined
def _legs_to_rejoin(table: LegTable, cycles: np.ndarray, row: int, cut: int, end: int, most: int) -> int:
    """How many legs after `cut` the route is nearest, for a bus that comes from the waypoint `end`."""
    span, nearest = as_int(0), np.inf
    for ahead in range(1, min(cycles[row, SIZE], most)):
        cost = path_cost(table, end, waypoint_at(table, cycles, row, cut + ahead))
        if cost < nearest:
            span, nearest = ahead, cost
    return span


@inner
def borrow(table: LegTable, routes: Routes, edit: Edit, row: int, allowance_min: float) -> bool:
    """Leave the route, follow a known one for a while, and rejoin, adding no more than about the allowance."""
    cycles, known, rng = routes.cycles, routes.known.cycles, routes.rng
    size, most = as_int(cycles[row, SIZE]), drawn_allowance(rng, ALLOWANCE_FACTOR * allowance_min)
    for _ in range(DRAWS):
        cut = below(rng, size)
        leaves = start = as_int(waypoint_at(table, cycles, row, cut))
        if uniform(rng) < NEARBY_CHANCE:
            start = as_int(nearby(table, rng, waypoint_at(table, cycles, row, cut + below(rng, LEAD_IN))))
        taken = _known_stretch(routes, start)
        if taken.length == 0 or leg_at(known, taken.route, taken.start) == leg_at(cycles, row, cut):
            continue
        end = as_int(waypoint_at(table, known, taken.route, taken.start + taken.length))
        span = _legs_to_rejoin(table, cycles, row, cut, end, 2 * taken.length + LONGER_BY)
        span = min(span + below(rng, LEAD_OUT), size)
        rejoins = as_int(waypoint_at(table, cycles, row, cut + span))
        added = path_cost(table, leaves, start) + path_cost(table, end, rejoins) - stretch_cost(routes, row, cut, span)
        for position in range(taken.start, taken.start + taken.length):
            added += table.sums[leg_at(known, taken.route, position), COST]
        if added <= most:
            count = append_path(table, leaves, start, edit.legs, begin(cycles, edit, row, cut + span, size - span))
            count = copy_legs(known, taken.route, taken.start, taken.length, edit.legs, count)
            edit.size = append_path(table, end, rejoins, edit.legs, count)
            return edit.size > 0
    return False
