"""Placing stops for journeys: where people gain most, and opposite each other where a route runs both ways."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from feedergis.demand.district import District
from feedergis.evaluate.journeys.choice import choose
from feedergis.evaluate.journeys.riders import access_of, existing_calls
from feedergis.evaluate.loops import Loop, Track, kerb_sites
from feedergis.evaluate.stops.cover import AT_STATION_M, stop_cover
from feedergis.evaluate.stops.pairing import Candidates, Scratch, Spacing, Stakes, choose_stops
from feedergis.evaluate.stops.spacing import LONGEST_GAP
from feedergis.evaluate.two_way import ACROSS_M, Course, across, facing
from feedergis.kernels.random_numbers import generator
from feedergis.rules.journey import KINDS, Perception
from feedergis.rules.operations import MIN_STOPS, buses_needed, longest_cycle_min
from feedergis.study.settings import Study

CANDIDATE_SPACING_M = 25.0
FEWEST_SHARE = 0.8
"""A route may leave out stops that would delay more people than they help, but keeps this share of the usual."""
HUB_WALK_MIN = 6.0
"""A route passes a station if it comes within this walk of it."""
COVERED_MIN = 20.0
"""Where the target counts stops, covering a person is worth saving them this many minutes."""
LEAST_SAVED_MIN = 0.01


class Walks(NamedTuple):
    cells: np.ndarray
    """Those within reach of any candidate."""
    minutes: np.ndarray
    """Candidates by those cells."""
    station_min: np.ndarray


def least_stops_a_km(study: Study) -> float:
    """How few stops a route may have along boardable streets. A target that counts stops needs them all."""
    return 1000 / study.stop_spacing_m * (1.0 if _target_counts_stops(study) else FEWEST_SHARE)


def _target_counts_stops(study: Study) -> bool:
    return study.coverage_measure != "route" and study.coverage_target > 0


def _spacing(loop: Loop, track: Track, study: Study) -> Spacing:
    fewest = max(int(track.boardable_m / 1000 * least_stops_a_km(study) + 1e-6), MIN_STOPS)
    most = int(track.boardable_m / study.stop_spacing_m + 1e-6)
    if study.dwell_s and loop.timetable is None:
        # A stop that may be left out is never worth another bus, or a cycle over T.
        headway, least_min = _headway_min(loop, study), track.drive_min + fewest * study.dwell_s / 60
        cycle_min = longest_cycle_min(loop.buses or buses_needed(least_min, headway), headway)
        cycle_min = min(cycle_min, study.max_cycle_min) if least_min <= study.max_cycle_min + 1e-6 else cycle_min
        most = min(most, int((cycle_min - track.drive_min) * 60 / study.dwell_s + 1e-6))
    mean_m = study.stop_spacing_m
    return Spacing(least_spacing_m(study), mean_m, LONGEST_GAP * mean_m, fewest, max(most, fewest))


def stops_for_journeys(
    district: District, loops: list[Loop], tracks: list[Track], tables: list[pd.DataFrame], own: list[int], study: Study
) -> list[pd.DataFrame]:
    """`tables` has each loop's candidates, with a first choice. Those of the loops `own` are made anew."""
    felt, tables = Perception.of(study), list(tables)
    first_choice = [table[table.chosen] for table in tables]
    for number in own:
        tables[number] = _paired(district, loops[number], tracks[number], tables[number], study)
    access = access_of(district, felt)
    fixed = [
        _calls(first_choice[n], loops[n], tracks[n], study).assign(line=-1 - n)
        for n in range(len(loops))
        if n not in own
    ]
    calls = pd.concat(
        [table for table in (existing_calls(district), *fixed) if len(table)] or [existing_calls(district)]
    )
    before = np.nan_to_num(choose(access, calls).perceived_min).reshape(KINDS, -1)
    weight = felt.kind_shares[:, None] * district.journey_weights(study)

    xy = pd.concat([tables[number] for number in own])[["x", "y"]].to_numpy()
    ends = np.cumsum([0, *(len(tables[number]) for number in own)])
    rows = dict(zip(own, map(slice, ends[:-1], ends[1:]), strict=True))
    station_min = access.to_station(access.walk.snap_to_street(xy))[0]
    cover, worth = _cover(district, xy, [first_choice[n] for n in range(len(loops)) if n not in own], study)

    places, same = np.unique(xy, axis=0, return_inverse=True)
    to_cells = access.to_cells(access.walk.snap_to_street(places))

    def walks_of(number: int) -> Walks:
        found, to_station = to_cells[same.ravel()[rows[number]]], station_min[rows[number]]
        cells = np.unique(found.indices)
        minutes = found[:, cells].toarray() / np.float32(felt.walk_m_a_min)
        minutes[minutes == 0] = np.inf
        # Whoever would not gain even by a stop at every candidate, with no time lost there, has no say.
        drive_min = tracks[number].drive_min_to(tables[number].position_m.to_numpy())
        at_best = felt.by_line(drive_min, to_station, minutes, _headway_min(loops[number], study))
        gains = (at_best < before[:, cells]).any(axis=0)
        return Walks(cells[gains], minutes[:, gains], to_station)

    walks = {number: walks_of(number) for number in own}
    # Each route in turn is fitted to the stops of the others as they then stand.
    offers = {n: _offer(tables[n], walks[n], loops[n], tracks[n], before, study) for n in own}
    for number in own:
        loop, track, table, (cells, minutes, to_station) = loops[number], tracks[number], tables[number], walks[number]
        rivals = np.minimum.reduce([before[:, cells], *(offers[n][:, cells] for n in own if n != number)])
        spacing = _spacing(loop, track, study)
        saved = ((rivals - offers[number][:, cells]).clip(0) * weight[:, cells]).sum()
        covering = cover[rows[number]]
        taken = [rows[n].start + np.flatnonzero(tables[n].chosen) for n in own if n != number]
        open_worth = worth * (cover[np.concatenate([np.zeros(0, int), *taken])].sum(axis=0) == 0)
        at_stake = open_worth[np.unique(covering.indices)]
        unit = max(saved + at_stake[at_stake < COVERED_MIN / 20].sum(), LEAST_SAVED_MIN) / spacing.most
        position = table.position_m.to_numpy(copy=True)
        sites = Candidates(
            position_m=position,
            boardable_m=track.boardable_m_to(position),
            drive_min=track.drive_min_to(position),
            twin=table.twin.to_numpy(np.int64, copy=True),
            station_walk_min=to_station.copy(),
            hubs=_hubs(position, to_station, spacing.least_m),
            walk_min=np.ascontiguousarray(minutes, np.float32),
            first_place=covering.indptr.astype(np.int64),
            place=covering.indices.astype(np.int64),
        )
        stakes = Stakes(
            to_beat=np.ascontiguousarray(rivals - felt.bother_min(_headway_min(loop, study)), np.float32),
            weight=np.ascontiguousarray(weight[:, cells] / unit),
            walk_weights=felt.kind_weights.astype(np.float32),
            place_worth=open_worth / unit,
            dwell_min=study.dwell_s / 60,
        )
        chosen = np.isin(np.arange(len(table)), [0, len(table) - 1])
        choose_stops(sites, stakes, spacing, Scratch.of(sites, stakes), chosen, generator(0))
        tables[number] = table.assign(chosen=chosen, fixed=chosen, boardable_m=sites.boardable_m)
        offers[number] = _offer(tables[number], walks[number], loop, track, before, study)
    return tables


def _hubs(position_m: np.ndarray, station_min: np.ndarray, least_m: float) -> np.ndarray:
    """The inner candidates with the shortest walk to a station of all around them, the shortest last."""
    around = np.where(np.abs(position_m[:, None] - position_m) < least_m, station_min, np.inf)
    hubs = 1 + np.flatnonzero(((station_min <= around.min(axis=1)) & (station_min < HUB_WALK_MIN))[1:-1])
    return hubs[np.argsort(-station_min[hubs], kind="stable")]


def least_spacing_m(study: Study) -> float:
    """A little over the setting, so that rounding in a saved line does not bring two stops under it."""
    return study.min_stop_spacing_m + 0.1


def _headway_min(loop: Loop, study: Study) -> float:
    return loop.headway_min or study.headway_min


def _paired(district: District, loop: Loop, track: Track, table: pd.DataFrame, study: Study) -> pd.DataFrame:
    """Fewer candidates, each with its `twin` across the street and the station that it is at."""
    least_m, kerbs = least_spacing_m(study), kerb_sites(district.network)
    kerbs = track.passes(kerbs[kerbs.terminus | (kerbs.distance_m <= AT_STATION_M)]).sort_values("distance_m")
    inner = pd.concat([kerbs.assign(name=""), table[~table.fixed]])[["position_m", "x", "y", "station", "name"]]
    inner = inner[inner.position_m.between(least_m, track.length_m - least_m)]
    # Thinning by place, not by position, keeps the same sites in both directions.
    square = (inner[["x", "y"]] // CANDIDATE_SPACING_M).apply(tuple, axis=1) if len(inner) else inner.x
    first = inner[["x", "y"]].groupby(square.to_numpy()).transform("first")
    heading = Course(track.line()).heading_at(inner.position_m.to_numpy())
    kept = (inner[["x", "y"]].to_numpy() == first.to_numpy()).all(axis=1) | (inner.station >= 0).to_numpy()
    kept &= ~inner.position_m.round(2).duplicated().to_numpy()
    order = np.flatnonzero(kept)[np.argsort(inner.position_m.to_numpy()[kept], kind="stable")]
    inner, heading = inner.iloc[order], heading[order]

    xy, position = inner[["x", "y"]].to_numpy(float), inner.position_m.to_numpy()
    twin, opposite = facing(xy, heading, ACROSS_M), across(xy, heading, ACROSS_M)
    # Near a turning point, the other side is too soon after for a stop of its own.
    alone = (opposite < 0) | (np.abs(position[opposite] - position) < least_m)
    twin[alone | alone[twin]] = -1
    usable = alone | (twin >= 0) | (inner.station >= 0).to_numpy()
    inner = inner.assign(twin=np.where(twin >= 0, np.cumsum(usable)[twin], -1))[usable]
    found = pd.concat([table.head(1).assign(twin=-1), inner, table.tail(1).assign(twin=-1)], ignore_index=True)
    nearest = np.abs(found.position_m.to_numpy()[:, None] - table.position_m[table.chosen].to_numpy()).argmin(axis=0)
    ends = found.index.isin([0, len(found) - 1])
    return found.assign(fixed=True, chosen=found.index.isin(nearest) | ends, closing=found.index == len(found) - 1)


def _calls(stops: pd.DataFrame, loop: Loop, track: Track, study: Study) -> pd.DataFrame:
    minute = track.drive_min_to(stops.position_m.to_numpy()) + np.arange(len(stops)) * study.dwell_s / 60
    return stops[["x", "y"]].assign(minute=minute, headway_min=_headway_min(loop, study), boards=True, alights=True)


def _offer(table: pd.DataFrame, walks: Walks, loop: Loop, track: Track, before: np.ndarray, study: Study) -> np.ndarray:
    """As `before`: the best of that and a journey from the route's chosen stops."""
    stops, offer = np.flatnonzero(table.chosen), before.copy()
    minute = _calls(table.iloc[stops], loop, track, study).minute.to_numpy()
    by_bus = Perception.of(study).by_line(
        minute, walks.station_min[stops], walks.minutes[stops], _headway_min(loop, study)
    )
    offer[:, walks.cells] = np.minimum(offer[:, walks.cells], by_bus)
    return offer


def _cover(
    district: District, xy: np.ndarray, others: list[pd.DataFrame], study: Study
) -> tuple[sparse.csr_array, np.ndarray]:
    """Candidates by the places whose coverage turns on the stops, and the minutes that each place is worth."""
    by_stops = _target_counts_stops(study)
    if not by_stops and district.inputs.must_serve is None:
        return sparse.csr_array((len(xy), 0), dtype=bool), np.zeros(0)
    taken = np.concatenate([np.zeros((0, 2)), *(stops[["x", "y"]].to_numpy() for stops in others)])
    cover, worth = stop_cover(district, xy, taken, study, district.target_weights(study) * by_stops)
    return cover, COVERED_MIN * worth
