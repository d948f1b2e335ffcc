"""Scoring a design under the paper's literal rules, for the small graphs of stop-and-link tables."""

from __future__ import annotations

import numpy as np

from feedergis.kernels.compiled import inlined, inner
from feedergis.solve.packed.cycles import LEGS, SIZE, STATION
from feedergis.solve.packed.legs import LegTable
from feedergis.solve.packed.rewards import Rewards
from feedergis.solve.search.objective import SearchObjective
from feedergis.solve.search.state import NONE, Tally

CONFLICT_SHARE = 0.2
"""A breach of the labels counts as much as going over T by this share."""


@inlined
def _cycle(cycles: np.ndarray, change: np.ndarray, tally: Tally, row: int) -> tuple[np.ndarray, int, float]:
    """A route's legs, station and minutes once the change is made."""
    for side in range(2):
        edit = change[side]
        if edit.route == row:
            return edit.legs[: edit.size], edit.station, tally.by_edit[side].minutes
    return cycles[row, LEGS : LEGS + cycles[row, SIZE]], cycles[row, STATION], tally.by_route[row].minutes


@inlined
def _station_left(table: LegTable, leg: int) -> int:
    """The station that a leg's arc leaves, or NONE."""
    entry = table.first_entry[table.head[leg]]
    return table.entry_station[entry] if entry < table.first_entry[table.head[leg] + 1] else NONE


@inner
def literal_figures(
    table: LegTable, rewards: Rewards, objective: SearchObjective, cycles: np.ndarray, change: np.ndarray, tally: Tally
) -> None:
    """Set the trial's reward (1), overtime (5), and breaches of (2), (6) and (8). Each leg is one arc."""
    labels, reward, overtime, conflicts = tally.streets.labels, 0.0, 0.0, 0
    for stop in range(len(labels)):
        labels[stop] = 0
    for row in range(len(cycles)):
        legs, station, _ = _cycle(cycles, change, tally, row)
        home = 0
        for i in range(len(legs)):
            if _station_left(table, legs[i]) == station:
                home = i
        for i in range(len(legs)):
            leg = legs[(home + i) % len(legs)]
            conflicts += i > 0 and _station_left(table, leg) != NONE
            reward += rewards.reward[table.links[table.first_arc[leg]], station]
            if i + 1 < len(legs):
                stop = table.junctions[table.first_arc[leg]]
                conflicts += labels[stop] != 0 and labels[stop] != i + 1
                labels[stop] = i + 1

        minutes, is_first = 0.0, len(legs) > 0
        for other in range(len(cycles)):
            other_legs, other_station, other_minutes = _cycle(cycles, change, tally, other)
            if len(other_legs) and other_station == station:
                minutes += other_minutes
                is_first &= other >= row
                for leg in legs[: len(legs) * (other < row)]:
                    for other_leg in other_legs:
                        conflicts += table.head[leg] == table.head[other_leg]
        overtime += is_first * max(minutes - objective.max_minutes, 0.0)
    tally.trial.reward, tally.trial.overtime = reward, overtime
    tally.trial.broken += CONFLICT_SHARE * objective.max_minutes * conflicts
