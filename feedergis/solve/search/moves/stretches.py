"""Moves that take a stretch of a route elsewhere: into another route, into a route of its own, or backwards."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from feedergis.kernels.compiled import as_int, inlined, inner
from feedergis.kernels.random_numbers import below, smallish, uniform
from feedergis.solve.packed.cycles import LEGS, SIZE
from feedergis.solve.packed.legs import LegTable, append_path
from feedergis.solve.search.moves.edits import GAP, begin, copy_legs, waypoint_at
from feedergis.solve.search.state import NONE, Edit, Routes

JOIN_SHARE, HAND_OVER_SHARE = 0.25, 0.25
"""Where two routes meet, how often one takes in the whole of the other, or a stretch of it. Else they exchange."""
BACKWARDS_CHANCE = 0.4
"""That a stretch from another route is driven the other way."""
REVERSE_CHANCE = 0.5
"""Where a route meets itself, that the part between is turned round rather than split off."""
MEETING_TRIES = 24
"""How many waypoints near a position are asked whether a route passes them."""
LEAST_PART = 8
"""A route meets itself only where it has more than this many legs on both sides."""
MAX_STRIDE = 5
"""One-way streets seldom allow the very same way back, so a reversal keeps as few as one waypoint in this many."""
FORWARDS, BACKWARDS = False, True
ANY_ROUTE = NONE


class Stretch(NamedTuple):
    """Consecutive legs of a route."""

    route: int
    start: int
    """The position of the first leg."""
    length: int
    """The number of legs. A stretch of 0 is a waypoint, and a shorter one is nothing at all."""


NOTHING = Stretch(route=0, start=0, length=-1)


class Meeting(NamedTuple):
    """Where a route comes close to another, or to itself."""

    position: int
    other: int
    other_position: int


NO_MEETING = Meeting(position=NONE, other=NONE, other_position=NONE)


@inlined
def nearby(table: LegTable, rng: np.ndarray, waypoint: int) -> int:
    """One of the waypoints around this one, and more often a close one."""
    return table.near[waypoint, smallish(rng, table.near.shape[1])]


@inlined
def further(table: LegTable, rng: np.ndarray, waypoint: int) -> int:
    """Any of the waypoints around this one."""
    return table.near[waypoint, below(rng, table.near.shape[1])]


@inner
def vacant_row(routes: Routes) -> int:
    for row in routes.free:
        if routes.cycles[row, SIZE] == 0:
            return row
    return NONE


@inner
def replace_stretch(table: LegTable, routes: Routes, edit: Edit, old: Stretch, new: Stretch, backwards: bool) -> bool:
    """The route of `old`, with `new` in its place. A few legs are dropped on each side of both joins."""
    cycles, rng, legs = routes.cycles, routes.rng, edit.legs
    size = cycles[old.route, SIZE]
    before, after = below(rng, GAP), below(rng, GAP)
    if old.length + before + after > size:
        before = after = 0
    cut, span = old.start + size - before, old.length + before + after
    count = begin(cycles, edit, old.route, cut + span, size - span)
    here = waypoint_at(table, cycles, old.route, cut)
    skip = below(rng, GAP)
    start, length = new.start + skip, new.length - skip - below(rng, GAP)
    if length >= 0 and backwards:
        for back in range(0, length + 1, 1 + below(rng, MAX_STRIDE)):
            via = table.opposite[waypoint_at(table, cycles, new.route, start + length - back)]
            count, here = append_path(table, here, via, legs, count), via
    elif length >= 0:
        count = append_path(table, here, waypoint_at(table, cycles, new.route, start), legs, count)
        count = copy_legs(cycles, new.route, start, length, legs, count)
        here = waypoint_at(table, cycles, new.route, start + length)
    edit.size = append_path(table, here, waypoint_at(table, cycles, old.route, cut + span), legs, count)
    return edit.size > 0


@inner
def _meeting(table: LegTable, routes: Routes, row: int, wanted: int) -> Meeting:
    """A position on a route where the `wanted` route, or ANY_ROUTE, passes near by."""
    cycles, rng = routes.cycles, routes.rng
    size = cycles[row, SIZE]
    position = below(rng, size)
    here = waypoint_at(table, cycles, row, position)
    for _ in range(MEETING_TRIES):
        there = nearby(table, rng, here)
        other = as_int(routes.visitor[there])
        if other == NONE or (wanted != ANY_ROUTE and other != wanted):
            continue
        for at in range(cycles[other, SIZE]):
            if table.tail[cycles[other, LEGS + at]] == there:
                if other != row or LEAST_PART < abs(at - position) < size - LEAST_PART:
                    return Meeting(position, other, as_int(at))
                break
        else:
            routes.visitor[there] = NONE
    return NO_MEETING


@inner
def _reverse_or_split(table: LegTable, routes: Routes, change: np.ndarray, part: Stretch) -> bool:
    """Where a route comes close to itself: turn the part between round, or make it a route of its own."""
    cycles, vacant = routes.cycles, vacant_row(routes)
    if vacant == NONE or uniform(routes.rng) < REVERSE_CHANCE:
        return replace_stretch(table, routes, change[0], part, part, BACKWARDS)
    skip, split = below(routes.rng, GAP), change[1]
    start, kept = part.start + skip, part.length - skip - below(routes.rng, GAP)
    begin(cycles, split, vacant, 0, 0)
    count = copy_legs(cycles, part.route, start, kept, split.legs, 0)
    last, first = waypoint_at(table, cycles, part.route, start + kept), waypoint_at(table, cycles, part.route, start)
    split.size = append_path(table, last, first, split.legs, count)
    return split.size > 0 and replace_stretch(table, routes, change[0], part, NOTHING, FORWARDS)


@inner
def recombine(table: LegTable, routes: Routes, change: np.ndarray, row: int) -> bool:
    """Where two routes come close: join them, hand a stretch over, or exchange stretches."""
    cycles, rng = routes.cycles, routes.rng
    here, other, there = _meeting(table, routes, row, ANY_ROUTE)
    if other == NONE:
        return False
    size, other_size = as_int(cycles[row, SIZE]), as_int(cycles[other, SIZE])
    if other == row:
        return _reverse_or_split(table, routes, change, Stretch(row, here, (there - here) % size))
    draw, backwards = uniform(rng), uniform(rng) < BACKWARDS_CHANCE
    if draw < JOIN_SHARE:
        change[1].size = begin(cycles, change[1], other, 0, 0)
        whole = Stretch(other, there, other_size)
        return replace_stretch(table, routes, change[0], Stretch(row, here, as_int(0)), whole, backwards)
    if draw < JOIN_SHARE + HAND_OVER_SHARE:
        own, taken = Stretch(row, here, smallish(rng, size // 2)), Stretch(other, there, below(rng, other_size))
        returned = NOTHING
    else:
        until = _meeting(table, routes, row, other)
        if until.other == NONE:
            return False
        first, last = (until.other_position, there) if backwards else (there, until.other_position)
        own = returned = Stretch(row, here, (until.position - here) % size)
        taken = Stretch(other, first, (last - first) % other_size)
    return replace_stretch(table, routes, change[0], own, taken, backwards) and replace_stretch(
        table, routes, change[1], taken, returned, backwards
    )
