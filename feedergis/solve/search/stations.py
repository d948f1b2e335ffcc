"""Leading a route to a richer station.

A link's potential demand depends on the station of the route that drives it, so a change of station can double
a route's reward. Annealing seldom finds it: the way to the station earns nothing until it is complete.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from feedergis.solve.packed.cycles import LEGS, MAX_LEGS, SIZE, STATION, legs_of, used_rows
from feedergis.solve.packed.legs import COST, COST_STEP_MIN, LegTable, append_path
from feedergis.solve.packed.rewards import Rewards
from feedergis.solve.search.objective import EXPLORING_REWARD_WEIGHT
from feedergis.solve.search.pool import links_of

MAX_REPLACED = 10
"""The most legs that make way for the paths to the station and back."""

_append_path: Any = append_path.py_func  # type: ignore[attr-defined]


def at_richer_stations(
    table: LegTable, rewards: Rewards, cycles: np.ndarray, count: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """Up to `count` copies, each with one route led to another station: those that gain most for their minutes."""
    options = []
    for row in used_rows(cycles).tolist():
        legs = legs_of(cycles, row)
        reward = rewards.reward[links_of(table, legs)].sum(axis=0)
        gain = reward - reward[cycles[row, STATION]]
        span = min(int(rng.integers(1, MAX_REPLACED + 1)), len(legs))
        for station in np.intersect1d(np.flatnonzero(gain > 0), table.entry_station).tolist():
            added_min, cut, entry = _cheapest_call(table, legs, span, station)
            options.append((added_min - EXPLORING_REWARD_WEIGHT * gain[station], row, station, cut, span, entry))
    children = []
    for _, row, station, cut, span, entry in sorted(options)[:count]:
        old, legs = np.roll(legs_of(cycles, row), -cut), np.zeros(MAX_LEGS, np.int32)
        legs[: len(old) - span] = old[span:]
        size = _append_path(table, table.tail[old[0]], entry, legs, len(old) - span)
        size = _append_path(table, entry, table.head[old[span - 1]], legs, size)
        if size > 0:
            children.append(cycles.copy())
            children[-1][row, [SIZE, STATION]], children[-1][row, LEGS:] = (size, station), legs
    return children


def _cheapest_call(table: LegTable, legs: np.ndarray, span: int, station: int) -> tuple[float, int, int]:
    """In place of `span` legs: the least cost that a call at the station adds, and its position and waypoint."""

    def path_costs(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        slots = table.slot[table.window[starts], ends]
        return np.where(slots < 0, np.inf, COST_STEP_MIN * table.cost_steps[starts, slots])

    entries, leaves = table.entry_waypoint[table.entry_station == station], table.tail[legs][:, None]
    replaced = sum(np.roll(table.sums[legs, COST], -step) for step in range(span))
    added = path_costs(leaves, entries) + path_costs(entries, np.roll(leaves, -span)) - np.c_[replaced]
    cut, entry = np.unravel_index(added.argmin(), added.shape)
    return float(added.min()), int(cut), int(entries[entry])
