"""Random changes to one line, and to the sharing of buses. A changed line goes into the trial's slot.

A position on a line is a number of legs from its start. Each move describes a `Splice`, and lists the waypoints to
pass in `Draft.vias` from index 1 on.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from feedergis.kernels.compiled import as_int, inlined, inner
from feedergis.kernels.random_numbers import below, smallish, uniform
from feedergis.solve.journey.splicing import Splice, splice, squared_apart, waypoint_at
from feedergis.solve.journey.state import MAX_VIAS, Draft
from feedergis.solve.packed.legs import LegTable


class Moves(NamedTuple):
    """The moves, each with its share of all proposals. `propose_line` takes them in this order."""

    redraw: float = 0.02
    """Start afresh, from any station to a place or another station, and back."""
    reach: float = 0.1
    """Go out to a place that may lie far from the line, and back. Beyond the station, that makes a through route."""
    borrow: float = 0.04
    """Follow a pooled line for a while. With no pool, this is `restart`."""
    restart: float = 0.02
    """Take the layover at another station or kerb that the line passes."""
    move_start: float = 0.07
    """Lead both ends to another kerb near by."""
    mirror: float = 0.04
    """Keep about half of the line, and drive it both ways."""
    reverse: float = 0.02
    """Drive a stretch, or all of it, the other way round."""
    detour_both_ways: float = 0.17
    """Make one detour on the way out and on the way back."""
    detour: float = 0.52
    """Replace a stretch by the way through none, one or two waypoints near it."""


DRAWN_BELOW = Moves(*itertools.accumulate(Moves()))
"""The running total of the shares."""

MAX_SPAN = 20
"""A detour replaces up to about this many legs, and more often few."""
SHORT_CUT_CHANCE, SECOND_VIA_CHANCE = 0.06, 0.2
"""That a detour has no waypoint, and that any other has two."""
STRAY_CHANCE = 0.25
"""That a detour's waypoint moves on to one of its own neighbours, and again, and so on."""
SECOND_STATION_CHANCE = 0.3
"""That a new line is led past another station."""
THROUGH_CHANCE = 0.3
"""That a new plain line passes its station again and goes on to another side. Any other gets there as a loop."""
WHOLE_CHANCE = 0.4
"""That a reversal is of the whole line."""
STRIDE = 4
"""One-way streets seldom allow the very same way back, so up to this many waypoints are skipped on it."""
REACH_DRAWS = 3
"""A line reaches for the nearest to its station of so many places."""
LENDERS = 10
"""How many pooled lines are looked through for one that passes a waypoint."""
CLOSE_CHANCE = 0.1
"""That a move of buses closes the route."""


@inner
def _nearby(paths: LegTable, rng: np.ndarray, waypoint: int) -> int:
    waypoint = paths.near[waypoint, smallish(rng, paths.near.shape[1])]
    while uniform(rng) < STRAY_CHANCE:
        waypoint = paths.near[waypoint, below(rng, paths.near.shape[1])]
    return as_int(waypoint)


@inlined
def _entry_near(paths: LegTable, rng: np.ndarray, waypoint: int) -> int:
    return as_int(paths.near_entries[waypoint, below(rng, paths.near_entries.shape[1])])


@inlined
def _redraw(paths: LegTable, draft: Draft, line: Splice, is_plain: bool) -> Splice:
    rng, vias, entries = draft.rng, draft.vias, len(paths.entry_station)
    place = draft.places[below(rng, len(draft.places))]
    entry = _entry_near(paths, rng, place) if uniform(rng) < 0.5 else below(rng, entries)
    vias[1], vias[2], vias[3] = place, _nearby(paths, rng, place), paths.opposite[place]
    if uniform(rng) < SECOND_STATION_CHANCE:
        vias[2] = paths.entry_waypoint[below(rng, entries)]
    count = 1 + below(rng, 3)
    if is_plain and uniform(rng) < THROUGH_CHANCE:
        vias[count + 1] = paths.opposite[paths.entry_waypoint[entry]]
        vias[count + 2], count = paths.near[vias[count + 1], below(rng, paths.near.shape[1])], count + 2
        vias[count] = paths.near[vias[count], below(rng, paths.near.shape[1])]
    return Splice(line.row, line.size, 0, line.size, count, entry)


@inlined
def _restart(paths: LegTable, draft: Draft, line: Splice) -> Splice:
    start, entry, spare = below(draft.rng, line.size), line.entry, len(draft.legs) - 1
    for _ in range(line.size):
        start = (start + 1) % line.size
        here = waypoint_at(paths, draft, line, start)
        if paths.first_entry[here] < paths.first_entry[here + 1]:
            entry = paths.first_entry[here] + below(draft.rng, paths.first_entry[here + 1] - paths.first_entry[here])
            break
    for i in range(line.size):
        draft.legs[spare, i] = draft.legs[line.row, (start + i) % line.size]
    return Splice(spare, line.size, 0, 0, 0, entry)


@inlined
def _move_start(paths: LegTable, draft: Draft, line: Splice) -> Splice:
    rng, spare = draft.rng, len(draft.legs) - 1
    entry = _entry_near(paths, rng, _nearby(paths, rng, as_int(paths.entry_waypoint[line.entry])))
    rejoin = min(1 + smallish(rng, MAX_SPAN), line.size - 1)
    size = splice(paths, draft, Splice(line.row, line.size, 0, rejoin, 0, entry), spare)
    return Splice(spare, size, max(size - 1 - smallish(rng, MAX_SPAN), 1), size, 0, entry)


@inlined
def _drive_back(paths: LegTable, draft: Draft, line: Splice, mirror: bool) -> Splice:
    """Lead the line backwards along one of its own stretches: in place of that stretch, or else of the rest."""
    rng, size = draft.rng, line.size
    middle = max(size // 4 + below(rng, size // 2 + 1), 1)
    if mirror:
        first, last = (as_int(0), middle) if uniform(rng) < 0.5 else (middle, size)
        cut, rejoin = (middle, size) if first == 0 else (as_int(0), middle)
    elif uniform(rng) < WHOLE_CHANCE:
        cut, rejoin = first, last = as_int(0), size
    else:
        cut, rejoin = first, last = below(rng, middle), middle + below(rng, size - middle + 1)
    count = 0
    for position in range(last - 1 - below(rng, STRIDE), first + below(rng, STRIDE), -1 - below(rng, STRIDE + 1)):
        count = min(count + 1, MAX_VIAS - 1)
        draft.vias[count] = paths.opposite[waypoint_at(paths, draft, line, position)]
    return Splice(line.row, size, cut, rejoin, count, line.entry)


@inlined
def _detour(paths: LegTable, draft: Draft, line: Splice) -> Splice:
    rng = draft.rng
    count = 0 if uniform(rng) < SHORT_CUT_CHANCE else 2 if uniform(rng) < SECOND_VIA_CHANCE else 1
    span = 1 + count + smallish(rng, MAX_SPAN)
    cut = below(rng, line.size + span - 1) - span + 1
    cut, rejoin = max(cut, 0), min(cut + span, line.size)
    for number in range(count):
        along = cut + int((number + uniform(rng)) / count * (rejoin - cut + 1))
        draft.vias[1 + number] = _nearby(paths, rng, waypoint_at(paths, draft, line, along))
    return Splice(line.row, line.size, cut, rejoin, count, line.entry)


@inlined
def _and_back(paths: LegTable, xy: np.ndarray, draft: Draft, out: Splice) -> Splice:
    """Make a detour on the way back too. That is done first, which leaves the positions on the way out as they are."""
    cut, rejoin = _passes_again(paths, xy, draft, out, out.rejoin), _passes_again(paths, xy, draft, out, out.cut)
    size, spare, vias = -1, len(draft.legs) - 1, draft.vias
    if out.rejoin <= cut < rejoin:
        first, last = vias[1], vias[max(out.vias, 1)]
        vias[1], vias[2] = paths.opposite[last], paths.opposite[first]
        size = splice(paths, draft, Splice(out.row, out.size, cut, rejoin, out.vias, out.entry), spare)
        vias[1], vias[2] = first, last
    return Splice(spare, size, out.cut, out.rejoin, out.vias, out.entry)


@inlined
def _passes_again(paths: LegTable, xy: np.ndarray, draft: Draft, line: Splice, at: int) -> int:
    """The position outside the spliced stretch where the line comes nearest to its position `at`."""
    here, best, least = waypoint_at(paths, draft, line, at), -1, np.inf
    for position in range(line.size + 1):
        apart = squared_apart(xy, here, waypoint_at(paths, draft, line, position))
        if (position < line.cut - 1 or position > line.rejoin + 1) and apart < least:
            best, least = position, apart
    return best


@inner
def _passes_near(paths: LegTable, xy: np.ndarray, draft: Draft, line: Splice, waypoint: int, first: int) -> int:
    """A position from `first` on where the line comes about nearest to a waypoint. Chance picks among its passes."""
    best, least = first, np.inf
    for position in range(first, line.size + 1):
        apart = squared_apart(xy, waypoint, waypoint_at(paths, draft, line, position))
        if apart < least and (apart := apart * (1 + uniform(draft.rng))) < least:
            best, least = position, apart
    return best


@inlined
def _reach(paths: LegTable, xy: np.ndarray, draft: Draft, line: Splice) -> Splice:
    rng, home, place, least = draft.rng, paths.entry_waypoint[line.entry], as_int(0), np.inf
    for _ in range(REACH_DRAWS):
        drawn = as_int(draft.places[below(rng, len(draft.places))])
        if squared_apart(xy, drawn, home) < least:
            place, least = drawn, squared_apart(xy, drawn, home)
    at = _passes_near(paths, xy, draft, line, place, as_int(0))
    draft.vias[1], draft.vias[2] = place, _nearby(paths, rng, place)
    cut, rejoin = max(at - smallish(rng, MAX_SPAN), 0), min(at + smallish(rng, MAX_SPAN), line.size)
    return Splice(line.row, line.size, cut, rejoin, 1 + below(rng, 2), line.entry)


@inlined
def _borrow(paths: LegTable, xy: np.ndarray, draft: Draft, line: Splice) -> Splice:
    rng, cut, count = draft.rng, below(draft.rng, line.size + 1), 0
    here = waypoint_at(paths, draft, line, cut)
    for _ in range(LENDERS):
        lender = len(draft.slot) + below(rng, len(draft.lines) - len(draft.slot))
        legs, size = draft.legs[lender], draft.lines[lender].size
        start = 0
        while start < size and paths.tail[legs[start]] != here:
            start += 1
        if start < size:
            count = min(1 + below(rng, size), MAX_VIAS - 1)
            for number in range(count):
                draft.vias[1 + number] = paths.head[legs[(start + number) % size]]
            break
    last = as_int(draft.vias[count] if count else here)
    rejoin = _passes_near(paths, xy, draft, line, last, cut)
    if waypoint_at(paths, draft, line, rejoin) != last:
        rejoin = min(rejoin + 1 + smallish(rng, MAX_SPAN), line.size)
    return Splice(line.row, line.size if count else -1, cut, rejoin, count, line.entry)


@inner
def propose_line(paths: LegTable, xy: np.ndarray, draft: Draft, slot: int, is_plain: bool) -> bool:
    """Make a random change to the line in `slot`. False if it came to nothing. A plain line may not run far one way."""
    old, trial = draft.lines[slot], draft.slot[-1]
    change, move = Splice(slot, old.size, 0, 0, 0, old.entry), uniform(draft.rng) if old.size else 0.0
    if move < DRAWN_BELOW.redraw:
        change = _redraw(paths, draft, change, is_plain)
    elif move < DRAWN_BELOW.reach:
        change = _reach(paths, xy, draft, change)
    elif move < DRAWN_BELOW.borrow and len(draft.lines) > len(draft.slot):
        change = _borrow(paths, xy, draft, change)
    elif move < DRAWN_BELOW.restart:
        change = _restart(paths, draft, change)
    elif move < DRAWN_BELOW.move_start:
        change = _move_start(paths, draft, change)
    elif move < DRAWN_BELOW.reverse:
        change = _drive_back(paths, draft, change, move < DRAWN_BELOW.mirror)
    else:
        change = _detour(paths, draft, change)
        if move < DRAWN_BELOW.detour_both_ways:
            change = _and_back(paths, xy, draft, change)

    new = draft.lines[trial]
    new.size = splice(paths, draft, change, trial)
    new.entry, new.station = change.entry, paths.entry_station[change.entry]
    new.shape_charge, new.turns, new.one_way_km, new.span_km = 0.0, 0, 0.0, 0.0
    differs = new.size != old.size or new.entry != old.entry
    for i in range(0 if differs else new.size):
        differs |= draft.legs[trial, i] != draft.legs[slot, i]
    return new.size > 0 and differs


@inlined
def propose_buses(draft: Draft, route: int, fleet: int, may_close: bool) -> bool:
    """Give the route a bus that is spare or another route's, or close it and give its buses to another."""
    buses, other = draft.trial_buses, draft.free[below(draft.rng, len(draft.free))]
    spare = fleet
    for count in buses:
        spare -= count
    if may_close and uniform(draft.rng) < CLOSE_CHANCE:
        buses[other] += buses[route] * (buses[other] > 0)
        buses[route] = 0
    elif spare > 0:
        buses[route] += 1
    elif other != route and buses[other] > 1 - may_close:
        buses[route], buses[other] = buses[route] + 1, buses[other] - 1
    else:
        return False
    return True
