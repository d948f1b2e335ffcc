"""Random changes to routes. Each move fills in a change, and says whether it found the paths for it."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from feedergis.kernels.compiled import as_int, inlined, inner
from feedergis.kernels.random_numbers import below, uniform
from feedergis.solve.packed.cycles import SIZE
from feedergis.solve.packed.legs import LegTable, append_path
from feedergis.solve.search.moves.borrowing import borrow
from feedergis.solve.search.moves.detours import promising_detour
from feedergis.solve.search.moves.edits import begin, settle
from feedergis.solve.search.moves.stretches import BACKWARDS, Stretch, further, recombine, replace_stretch, vacant_row
from feedergis.solve.search.state import NONE, Edit, Routes


class Moves(NamedTuple):
    """The moves, each with its share of all proposals. `propose` takes them in this order."""

    open_route: float = 0.005
    """Start a route afresh, as a loop from a station."""
    close_route: float = 0.002
    """Do without a route."""
    change_station: float = 0.005
    """Give a route to any station that it passes."""
    reverse_route: float = 0.008
    """Drive a whole route the other way round."""
    reverse_stretch: float = 0.01
    """Drive part of a route the other way."""
    recombine: float = 0.12
    """Where routes meet: join or split them, hand a stretch over, or exchange stretches."""
    borrow: float = 0.38
    """Replace a stretch by one of a known route. While none is known, a detour is made instead."""
    detour: float = 0.47
    """Replace a stretch by the cheapest way through up to two waypoints near it."""


DRAWN_BELOW = Moves(*itertools.accumulate(Moves()))
"""The running total of the shares."""

FAR_LOOP_CHANCE = 0.5
"""That a new route first drives to anywhere. Where its station's surroundings are served, only a far loop pays."""
MAX_LOOP_VIAS = 3
"""The most waypoints that a new route is steered through after that."""
VACANT_CHANCE = 0.8
"""That a new route is added, if one more is allowed, rather than put in place of another."""
RIVALS = 4
"""How many other routes may take the turn of the one first drawn. Longer routes have more to improve."""


@inner
def open_route(table: LegTable, routes: Routes, edit: Edit, row: int, entry: int) -> bool:
    """Start a route afresh as a loop from a station entry."""
    rng, home = routes.rng, table.entry_waypoint[entry]
    count, here = begin(routes.cycles, edit, row, 0, 0), home
    edit.station = table.entry_station[entry]
    if uniform(rng) < FAR_LOOP_CHANCE:
        here = below(rng, len(table.window))
        count = append_path(table, home, here, edit.legs, count)
    for _ in range(1 + below(rng, MAX_LOOP_VIAS)):
        via = further(table, rng, further(table, rng, here))
        count, here = append_path(table, here, via, edit.legs, count), via
    edit.size = append_path(table, here, home, edit.legs, count)
    return edit.size > 0


@inlined
def _draw_route(routes: Routes) -> int:
    """A free row, with odds that grow with its number of legs. An empty row counts as half a leg."""
    cycles, rng = routes.cycles, routes.rng
    row = as_int(routes.free[below(rng, len(routes.free))])
    for _ in range(RIVALS):
        rival = routes.free[below(rng, len(routes.free))]
        if uniform(rng) * (cycles[row, SIZE] + cycles[rival, SIZE] + 1) > cycles[row, SIZE] + 0.5:
            row = rival
    return row


@inlined
def propose(table: LegTable, routes: Routes, change: np.ndarray, allowance_min: float) -> bool:
    """Draw a route and one of the `Moves`, and fill in the change. False if that came to nothing.

    `allowance_min` is about the most driving that a detour could repay.
    """
    cycles, rng, edit = routes.cycles, routes.rng, change[0]
    change[1].route = NONE
    row = _draw_route(routes)
    size, draw, found = as_int(cycles[row, SIZE]), uniform(rng), True
    if draw < DRAWN_BELOW.open_route or size == 0:
        vacant = vacant_row(routes)
        if vacant != NONE and uniform(rng) < VACANT_CHANCE:
            row = vacant
        found = open_route(table, routes, edit, row, below(rng, len(table.entry_station)))
    elif draw < DRAWN_BELOW.close_route:
        edit.size = begin(cycles, edit, row, 0, 0)
    elif draw < DRAWN_BELOW.change_station:
        edit.size = begin(cycles, edit, row, 0, size)
        edit.station = NONE
    elif draw < DRAWN_BELOW.reverse_stretch:
        stretch = Stretch(row, below(rng, size), size if draw < DRAWN_BELOW.reverse_route else below(rng, size))
        found = replace_stretch(table, routes, edit, stretch, stretch, BACKWARDS)
    elif draw < DRAWN_BELOW.recombine:
        found = recombine(table, routes, change, row)
    elif draw < DRAWN_BELOW.borrow and len(routes.known.cycles):
        found = borrow(table, routes, edit, row, allowance_min)
    else:
        found = promising_detour(table, routes, edit, row, allowance_min)
    return found and settle(table, routes, change)
