"""The working arrays in which one chain changes a design."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from feedergis.kernels.compiled import aligned, aligned_room
from feedergis.rules.journey import KINDS
from feedergis.solve.journey.tables import Tables
from feedergis.solve.packed.cycles import BUSES, LEGS, MAX_LEGS, SIZE, STATION, legs_of, used_rows
from feedergis.solve.packed.legs import LegTable

MAX_VIAS = 160
MAX_SAMPLES, MAX_STEMS = 2048, 32

LINE = np.dtype(
    [
        ("size", np.int64),  # Its number of legs, or 0 if it is yet to be drawn.
        ("entry", np.int64),  # Where it starts and ends: a row of the leg table's entries.
        ("station", np.int64),
        ("cycle_min", float),
        ("km", float),
        ("charge", float),  # For its streets and junctions, in bus minutes.
        ("shape_charge", float),  # This and the next three are 0 until `shape` has judged the line.
        ("turns", np.int64),
        ("one_way_km", float),
        ("span_km", float),
        ("load", float),  # The most on one bus, where loads count.
    ],
    align=True,
)
TOTALS = np.dtype(
    [
        ("saved", float),  # Weighted ticks.
        ("covered", float),
        ("km", float),
        ("turns", float),
        ("charge", float),
        ("excess", float),  # How far the limits are broken, in bus minutes.
    ],
    align=True,
)
REST, NOW, TRIAL, BEST = range(4)
"""Totals are kept for the routes other than the one being changed, for the plan, the trial and the best plan met."""


class Pool(NamedTuple):
    """Lines that earlier chains ended with."""

    lines: np.ndarray
    legs: np.ndarray


NO_POOL = Pool(np.zeros(0, LINE), np.zeros((0, MAX_LEGS), np.int32))


class Draft(NamedTuple):
    """What moves work on. A line lives in a slot, so that a trial is accepted by exchanging two slot numbers."""

    slot: np.ndarray
    """By route, and last the slot of the trial."""
    lines: np.ndarray
    """By slot. The pool's slots follow the trial's."""
    legs: np.ndarray
    """By slot, and last a spare row."""
    vias: np.ndarray
    """The waypoints that a move is about to lead a line through."""
    buses: np.ndarray
    """By route."""
    trial_buses: np.ndarray
    free: np.ndarray
    """The routes that moves may change."""
    places: np.ndarray
    """The waypoints that a new line may be drawn to."""
    rng: np.ndarray


class Scores(NamedTuple):
    """What scoring works on."""

    ticks: np.ndarray
    """By slot, tile and kind: the best journey by that line, less the wait and the boarding."""
    reaches: np.ndarray
    """Slots by tiles: whether `ticks` holds anything there."""
    cover: np.ndarray
    """Slots by words: the places covered."""
    rest_ticks: np.ndarray
    """By tile and kind: the best journey without the route being changed."""
    rest_cover: np.ndarray
    all_cover: np.ndarray
    has_route: np.ndarray
    """By set of required stations: whether one of the other routes starts there."""
    totals: np.ndarray
    calls: np.ndarray
    """The waypoints of the line being scored."""
    call_min: np.ndarray
    call_km: np.ndarray
    onward: np.ndarray
    """Calls by kinds: the ticks of the best ride from there, and the walk at the station."""
    is_called: np.ndarray
    """By waypoint. All false between two uses."""
    passes: np.ndarray
    """By junction: the arcs by which the line last came and left. The first is -1 between two uses."""
    samples: np.ndarray
    """The line's samples, as `shape` lays them out."""
    points: np.ndarray
    """Its bends or its samples, in metres."""
    corners: np.ndarray
    stems: np.ndarray
    appeal: np.ndarray
    """As `Tables.trips`: the appeal of all the ways to a station together."""


def _places(tables: Tables, cycles: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The waypoints that have people near. If other routes stay as they are, those nearer to a free route."""
    places, drawn = np.flatnonzero((np.diff(tables.first_tile) > 0) | tables.covers), used_rows(cycles)
    is_free = np.repeat(np.isin(drawn, free), cycles[drawn, SIZE])
    if is_free.any() and not is_free.all():
        passed = tables.xy[tables.head[np.concatenate([legs_of(cycles, route) for route in drawn.tolist()])]]
        places = places[is_free[KDTree(passed).query(tables.xy[places])[1]]]
    return places if len(places) else np.arange(len(tables.xy))


def entry_of(paths: LegTable, waypoint: int, station: int) -> int:
    first, last = paths.first_entry[waypoint : waypoint + 2]
    return int(first + np.argmax(paths.entry_station[first:last] == station))


def working_arrays(
    paths: LegTable, tables: Tables, cycles: np.ndarray, free: np.ndarray, rng: np.ndarray, pool: Pool = NO_POOL
) -> tuple[Draft, Scores]:
    """A row with buses but no legs is a route yet to be drawn."""
    slots, words = len(cycles) + 1, len(tables.place_weight)
    lines = np.zeros(slots, LINE)
    for row in used_rows(cycles).tolist():
        size, station, first_leg = cycles[row, [SIZE, STATION, LEGS]]
        lines[["size", "station", "entry"]][row] = size, station, entry_of(paths, paths.tail[first_leg], station)
    blank = np.zeros((1, MAX_LEGS), np.int32)
    draft = Draft(
        slot=np.arange(slots),
        lines=np.concatenate([lines, pool.lines], dtype=LINE),
        legs=np.concatenate([cycles[:, LEGS:], blank, pool.legs, blank]),
        vias=np.zeros(MAX_VIAS, np.int64),
        buses=cycles[:, BUSES].astype(np.int64),
        trial_buses=cycles[:, BUSES].astype(np.int64),
        free=free.astype(np.int64),
        places=_places(tables, cycles, free),
        rng=rng,
    )
    slots = len(draft.lines)
    scores = Scores(
        ticks=aligned_room((slots * len(tables.before), tables.before.shape[1]), np.int16),
        reaches=np.zeros((slots, len(tables.before) // KINDS), bool),
        cover=np.zeros((slots, words), np.uint64),
        rest_ticks=aligned(tables.before),
        rest_cover=np.zeros(words, np.uint64),
        all_cover=np.zeros(words, np.uint64),
        has_route=np.zeros(len(tables.required), bool),
        totals=np.zeros(BEST + 1, TOTALS),
        calls=np.zeros(MAX_LEGS + 1, np.uint32),
        call_min=np.zeros(MAX_LEGS + 1),
        call_km=np.zeros(MAX_LEGS + 1),
        onward=np.zeros((MAX_LEGS + 1, KINDS), np.int64),
        passes=np.full((tables.junctions, 2), -1, np.int32),
        samples=aligned(np.zeros((6, MAX_SAMPLES), np.int16)),
        points=np.zeros((3, MAX_SAMPLES)),
        corners=np.zeros(MAX_SAMPLES, np.int64),
        stems=np.zeros((MAX_STEMS, 4), np.int64),
        appeal=np.zeros(tables.trips.shape),
        is_called=np.zeros(len(tables.xy), bool),
    )
    return draft, scores
