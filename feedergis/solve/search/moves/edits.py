"""Building the new cycles of a change, tying them to stations and lining them up with the old."""

from __future__ import annotations

import numpy as np

from feedergis.kernels.compiled import inlined, inner
from feedergis.kernels.random_numbers import below, uniform
from feedergis.solve.packed.cycles import LEGS, SIZE, STATION
from feedergis.solve.packed.legs import LegTable, append_path
from feedergis.solve.search.state import NONE, Edit, Routes

GAP = 7
"""Fewer legs than this are dropped on each side of a cut, so that the join can find its own way."""
BEND_GAP = 6
"""The same where a cycle is bent to pass a station."""


@inlined
def _wrapped(position: int, size: int) -> int:
    """Position modulo size, without a division, for positions a lap or two out."""
    while position >= size:
        position -= size
    return position + size if position < 0 else position


@inlined
def leg_at(cycles: np.ndarray, row: int, position: int) -> int:
    return cycles[row, LEGS + _wrapped(position, cycles[row, SIZE])]


@inlined
def waypoint_at(table: LegTable, cycles: np.ndarray, row: int, position: int) -> int:
    return table.tail[leg_at(cycles, row, position)]


@inlined
def copy_legs(cycles: np.ndarray, row: int, start: int, length: int, legs: np.ndarray, count: int) -> int:
    """Add some of a route's legs to the first `count`. As `append_path`, it gives the new count or passes on -1."""
    if count < 0 or count + length > len(legs):
        return -1
    size = cycles[row, SIZE]
    at = _wrapped(start, size)
    for i in range(length):
        legs[count + i] = cycles[row, LEGS + at]
        at = at + 1 if at + 1 < size else 0
    return count + length


@inlined
def begin(cycles: np.ndarray, edit: Edit, row: int, start: int, kept: int) -> int:
    """Start a new cycle for a route with `kept` of its legs, from position `start`, and give their count."""
    edit.route, edit.station, edit.same_before = row, cycles[row, STATION], kept
    if cycles[row, SIZE] == 0:
        edit.start = 0
        return 0
    edit.start = _wrapped(start, cycles[row, SIZE])
    return copy_legs(cycles, row, start, kept, edit.legs, 0)


@inlined
def _station_on(table: LegTable, rng: np.ndarray, edit: Edit) -> int:
    """The edit's own station if its cycle passes one of its entries, else any station that it passes, else NONE."""
    choice, passed = NONE, 0
    for i in range(edit.size):
        waypoint = table.tail[edit.legs[i]]
        for entry in range(table.first_entry[waypoint], table.first_entry[waypoint + 1]):
            if table.entry_station[entry] == edit.station:
                return edit.station
            passed += 1
            if below(rng, passed) == 0:
                choice = table.entry_station[entry]
    return choice


@inner
def _bend_to_station(table: LegTable, rng: np.ndarray, edit: Edit) -> int:
    """Lead a new cycle through an entry near it, and give that station or NONE."""
    legs, size, old = edit.legs, edit.size, edit.spare_legs
    closest, at = np.inf, 0
    for i in range(size):
        old[i] = legs[i]
        distance = table.entry_distance[table.tail[legs[i]]] * (1 + uniform(rng))
        if distance < closest:
            closest, at = distance, i
    entry = table.near_entries[table.tail[old[at]], below(rng, table.near_entries.shape[1])]
    after = min(below(rng, BEND_GAP), size)
    kept = max(size - after - below(rng, BEND_GAP), 0)
    for i in range(kept):
        legs[i] = old[(at + after + i) % size]
    via = table.entry_waypoint[entry]
    count = append_path(table, table.tail[old[(at + after + kept) % size]], via, legs, kept)
    edit.size = append_path(table, via, table.tail[old[(at + after) % size]], legs, count)
    edit.same_before = 0
    return table.entry_station[entry] if edit.size > 0 else NONE


@inlined
def settle(table: LegTable, routes: Routes, change: np.ndarray) -> bool:
    """Give each new cycle a station and find what it shares with the old. False if it is no real change."""
    differs = False
    for side in range(2):
        edit = change[side]
        if edit.route == NONE:
            break
        if edit.size:
            station = _station_on(table, routes.rng, edit)
            if station == NONE:
                station = _bend_to_station(table, routes.rng, edit)
            if station == NONE:
                return False
            edit.station = station
        differs |= line_up(routes.cycles, edit)
    return differs


@inlined
def line_up(cycles: np.ndarray, edit: Edit) -> bool:
    """Count the legs that a new cycle shares with the old at each end, and say whether the two differ."""
    row, legs, size, start = edit.route, edit.legs, edit.size, edit.start
    old_size, before, after = cycles[row, SIZE], 0, 0
    if edit.station == cycles[row, STATION]:  # A new station changes the reward of every leg.
        before, most = edit.same_before, min(size, old_size)
        while before < most and legs[before] == cycles[row, LEGS + _wrapped(start + before, old_size)]:
            before += 1
        while (
            before + after < most
            and legs[size - 1 - after] == cycles[row, LEGS + _wrapped(start - 1 - after, old_size)]
        ):
            after += 1
    edit.same_before, edit.same_after = before, after
    return before + after < max(size, old_size)
