"""Random changes to routes. Each move fills a `Change` and says whether it found the paths for it."""

from __future__ import annotations

import numpy as np

from feedergis.compiled import as_int, inlined, inner
from feedergis.solve.chance import below, smallish, uniform
from feedergis.solve.corridors import Corridors, append_path
from feedergis.solve.state import LEGS, SIZE, STATION, Change, Routes

SPAN = 30
"""The most legs that a detour replaces."""
BACKWARDS = np.True_
GAP = 4
"""The most legs dropped on each side of a cut, so that the join can find its own way."""


@inlined
def _wrapped(position: int, size: int) -> int:
    """Position modulo size, without a division, for positions a lap or two out."""
    while position >= size:
        position -= size
    return position + size if position < 0 else position


@inlined
def waypoint_at(net: Corridors, design: np.ndarray, row: int, position: int) -> int:
    return net.tail[design[row, LEGS + _wrapped(position, design[row, SIZE])]]


@inlined
def nearby(net: Corridors, rng: np.ndarray, waypoint: int) -> int:
    return net.near[waypoint, smallish(rng, net.near.shape[1])]


@inlined
def _further(net: Corridors, rng: np.ndarray, waypoint: int) -> int:
    return net.near[waypoint, below(rng, net.near.shape[1])]


@inlined
def _copy(design: np.ndarray, row: int, start: int, length: int, legs: np.ndarray, count: int) -> int:
    if count < 0 or count + length > len(legs):
        return -1
    size = design[row, SIZE]
    at = _wrapped(start, size)
    for i in range(length):
        legs[count + i] = design[row, LEGS + at]
        at = at + 1 if at + 1 < size else 0
    return count + length


@inlined
def begin(design: np.ndarray, change: Change, side: int, row: int, start: int, kept: int) -> int:
    """Start a new cycle for a route with `kept` of its legs, from position `start`."""
    change.route[side], change.station[side], change.same_before[side] = row, design[row, STATION], kept
    if design[row, SIZE] == 0:
        change.start[side] = 0
        return 0
    change.start[side] = _wrapped(start, design[row, SIZE])
    return _copy(design, row, start, kept, change.legs[side], 0)


@inlined
def detour(net: Corridors, routes: Routes, change: Change, row: int, vias: int, span: int) -> bool:
    """Replace a stretch by the cheapest way through waypoints near it. With none, this is a short cut."""
    design, rng, legs = routes.design, routes.rng, change.legs[0]
    size = design[row, SIZE]
    cut, span = below(rng, size), min(span, size)
    count = begin(design, change, 0, row, cut + span, size - span)
    here = waypoint_at(net, design, row, cut)
    for number in range(vias):
        along = int((number + uniform(rng)) / vias * (span + 1))
        via = nearby(net, rng, waypoint_at(net, design, row, cut + along))
        while uniform(rng) < 0.2:
            via = _further(net, rng, via)
        count, here = append_path(net, here, via, legs, count), via
    change.size[0] = append_path(net, here, waypoint_at(net, design, row, cut + span), legs, count)
    return change.size[0] > 0


@inner
def open_route(net: Corridors, routes: Routes, change: Change, row: int, entry: int) -> bool:
    """Start a route afresh as a small loop from a station entry."""
    rng, legs, home = routes.rng, change.legs[0], net.entry_waypoint[entry]
    begin(routes.design, change, 0, row, 0, 0)
    change.station[0] = net.entry_station[entry]
    count, here = 0, home
    for _ in range(1 + below(rng, 3)):
        via = _further(net, rng, _further(net, rng, here))
        count, here = append_path(net, here, via, legs, count), via
    change.size[0] = append_path(net, here, home, legs, count)
    return change.size[0] > 0


@inner
def _graft(
    net: Corridors,
    routes: Routes,
    change: Change,
    side: int,
    into: tuple[int, int, int],
    stretch: tuple[int, int, int],
    backwards: bool | np.bool_,
) -> bool:
    """Replace one stretch by another, which may be driven backwards. Each is (route, start, length)."""
    design, rng, legs = routes.design, routes.rng, change.legs[side]
    (row, cut, span), (donor, start, length) = into, stretch
    size = design[row, SIZE]
    before, after = below(rng, GAP), below(rng, GAP)
    if span + before + after > size:
        before = after = 0
    cut, span = cut + size - before, span + before + after
    count = begin(design, change, side, row, cut + span, size - span)
    here = waypoint_at(net, design, row, cut)
    skip = below(rng, GAP)
    start, length = start + skip, length - skip - below(rng, GAP)
    if length >= 0 and backwards:
        # One-way streets seldom allow the very same way back, so only some waypoints are kept.
        stride = 1 + below(rng, 5)
        for back in range(0, length + 1, stride):
            via = net.opposite[waypoint_at(net, design, donor, start + length - back)]
            count, here = append_path(net, here, via, legs, count), via
    elif length >= 0:
        count = append_path(net, here, waypoint_at(net, design, donor, start), legs, count)
        count = _copy(design, donor, start, length, legs, count)
        here = waypoint_at(net, design, donor, start + length)
    change.size[side] = append_path(net, here, waypoint_at(net, design, row, cut + span), legs, count)
    return change.size[side] > 0


@inner
def _meeting(net: Corridors, routes: Routes, row: int, other: int) -> tuple[int, int, int]:
    """A position on a route, and a route (`other`, or any if -1) with its position near by; or -1s."""
    design, rng = routes.design, routes.rng
    size = design[row, SIZE]
    position = below(rng, size)
    here = waypoint_at(net, design, row, position)
    for _ in range(24):
        there = nearby(net, rng, here)
        met = routes.visitor[there]
        if met < 0 or (other >= 0 and met != other):
            continue
        for at in range(design[met, SIZE]):
            if net.tail[design[met, LEGS + at]] == there:
                if met != row or 2 * GAP < abs(at - position) < size - 2 * GAP:
                    return position, met, at
                break
        else:
            routes.visitor[there] = -1
    return -1, -1, -1


@inner
def _vacant(routes: Routes) -> int:
    for row in routes.free:
        if routes.design[row, SIZE] == 0:
            return row
    return -1


@inner
def _within_route(net: Corridors, routes: Routes, change: Change, row: int, here: int, there: int) -> bool:
    """Where a route comes close to itself: turn the part between round, or make it a route of its own."""
    design = routes.design
    length, vacant = (there - here) % design[row, SIZE], _vacant(routes)
    part = (row, here, length)
    if vacant < 0 or uniform(routes.rng) < 0.5:
        return _graft(net, routes, change, 0, part, part, BACKWARDS)
    skip = below(routes.rng, GAP)
    start, kept = here + skip, length - skip - below(routes.rng, GAP)
    begin(design, change, 1, vacant, 0, 0)
    count = _copy(design, row, start, kept, change.legs[1], 0)
    ends = waypoint_at(net, design, row, start + kept), waypoint_at(net, design, row, start)
    change.size[1] = append_path(net, ends[0], ends[1], change.legs[1], count)
    return change.size[1] > 0 and _graft(net, routes, change, 0, part, (row, here, as_int(-1)), not BACKWARDS)


@inner
def between_routes(net: Corridors, routes: Routes, change: Change, row: int) -> bool:
    """Where two routes come close: join them, hand a stretch over, or exchange stretches."""
    design, rng = routes.design, routes.rng
    here, other, there = _meeting(net, routes, row, as_int(-1))
    if other < 0:
        return False
    if other == row:
        return _within_route(net, routes, change, row, here, there)
    size, other_size = design[row, SIZE], design[other, SIZE]
    kind, backwards = uniform(rng), uniform(rng) < 0.4
    if kind < 0.25:
        begin(design, change, 1, other, 0, 0)
        change.size[1] = 0
        return _graft(net, routes, change, 0, (row, here, 0), (other, there, as_int(other_size)), backwards)
    if kind < 0.5:
        span, length = smallish(rng, size // 2), below(rng, other_size)
    else:
        until, _, other_until = _meeting(net, routes, row, other)
        if until < 0:
            return False
        span, length = (until - here) % size, (other_until - there) % other_size
        if backwards:
            there, length = other_until, (other_size - length) % other_size
    given, taken = (row, here, span), (other, there, length)
    returned = (row, here, span if kind > 0.5 else -1)
    return _graft(net, routes, change, 0, given, taken, backwards) and _graft(
        net, routes, change, 1, taken, returned, backwards
    )


@inlined
def _station_on(net: Corridors, rng: np.ndarray, legs: np.ndarray, size: int, wanted: int) -> int:
    """`wanted` if the cycle passes one of its entries, else any station that it passes, else -1."""
    choice, passed = -1, 0
    for i in range(size):
        waypoint = net.tail[legs[i]]
        for entry in range(net.first_entry[waypoint], net.first_entry[waypoint + 1]):
            if net.entry_station[entry] == wanted:
                return wanted
            passed += 1
            if below(rng, passed) == 0:
                choice = net.entry_station[entry]
    return choice


@inner
def _bend_to_station(net: Corridors, rng: np.ndarray, change: Change, side: int) -> int:
    """Lead a new cycle through an entry near it, and give that station or -1."""
    legs, size, old = change.legs[side], change.size[side], change.spare
    closest, at = np.inf, 0
    for i in range(size):
        old[i] = legs[i]
        distance = net.entry_distance[net.tail[legs[i]]] * (1 + uniform(rng))
        if distance < closest:
            closest, at = distance, i
    entry = net.near_entries[net.tail[old[at]], below(rng, net.near_entries.shape[1])]
    after = min(below(rng, GAP + 2), size)
    kept = max(size - after - below(rng, GAP + 2), 0)
    for i in range(kept):
        legs[i] = old[(at + after + i) % size]
    via = net.entry_waypoint[entry]
    count = append_path(net, net.tail[old[(at + after + kept) % size]], via, legs, kept)
    change.size[side] = append_path(net, via, net.tail[old[(at + after) % size]], legs, count)
    change.same_before[side] = 0
    return net.entry_station[entry] if change.size[side] > 0 else -1


@inlined
def settle(net: Corridors, routes: Routes, change: Change) -> bool:
    """Give each new cycle a station and find what it shares with the old. False if it is no real change."""
    design, differs = routes.design, False
    for side in range(2):
        row, legs = change.route[side], change.legs[side]
        if row < 0:
            break
        if change.size[side]:
            station = _station_on(net, routes.rng, legs, change.size[side], change.station[side])
            if station < 0:
                station = _bend_to_station(net, routes.rng, change, side)
            if station < 0:
                return False
            change.station[side] = station
        differs |= line_up(design, change, side)
    return differs


@inlined
def line_up(design: np.ndarray, change: Change, side: int) -> bool:
    """Count the legs that a new cycle shares with the old at each end, and say whether the two differ."""
    row, legs, size, start = change.route[side], change.legs[side], change.size[side], change.start[side]
    old_size, before, after = design[row, SIZE], 0, 0
    if change.station[side] == design[row, STATION]:  # A new station changes the reward of every leg.
        before, most = change.same_before[side], min(size, old_size)
        while before < most and legs[before] == design[row, LEGS + _wrapped(start + before, old_size)]:
            before += 1
        while (
            before + after < most
            and legs[size - 1 - after] == design[row, LEGS + _wrapped(start - 1 - after, old_size)]
        ):
            after += 1
    change.same_before[side], change.same_after[side] = before, after
    return before + after < max(size, old_size)


@inlined
def propose(net: Corridors, routes: Routes, change: Change) -> bool:
    """Draw a move of any kind."""
    design, rng = routes.design, routes.rng
    change.route[1] = -1
    row = as_int(routes.free[below(rng, len(routes.free))])
    for _ in range(4):  # Longer routes have more to improve.
        rival = routes.free[below(rng, len(routes.free))]
        if uniform(rng) * (design[row, SIZE] + design[rival, SIZE] + 1) > design[row, SIZE] + 0.5:
            row = rival
    size, kind = as_int(design[row, SIZE]), uniform(rng)
    if size == 0 or kind < 0.005:
        vacant = _vacant(routes)
        found = open_route(
            net, routes, change, vacant if vacant >= 0 else row, below(rng, len(net.entry_station))
        )
    elif kind < 0.007:
        change.size[0] = begin(design, change, 0, row, 0, 0)
        found = True
    elif kind < 0.012:
        change.size[0] = begin(design, change, 0, row, 0, size)
        change.station[0] = -1
        found = True
    elif kind < 0.03:
        stretch = (row, below(rng, size), size if kind < 0.02 else below(rng, size))
        found = _graft(net, routes, change, 0, stretch, stretch, BACKWARDS)
    elif kind < 0.17:
        found = between_routes(net, routes, change, row)
    else:
        vias = 0 if uniform(rng) < 0.04 else 2 if uniform(rng) < 0.25 else 1
        found = detour(net, routes, change, row, vias, 1 + vias + smallish(rng, SPAN))
    return found and settle(net, routes, change)
