"""Placing stops for journeys: where people gain most, among each route's `candidates`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from feedergis.demand.district import District
from feedergis.evaluate.journeys.calls import existing_calls
from feedergis.evaluate.journeys.choice import choose
from feedergis.evaluate.journeys.riders import access_of
from feedergis.evaluate.loops import Loop, Track
from feedergis.evaluate.stops.candidates import HEADING, beside, every_site
from feedergis.evaluate.stops.cover import stop_cover
from feedergis.evaluate.stops.pairing import Candidates, Scratch, Spacing, Stakes, choose_stops
from feedergis.evaluate.stops.spacing import LONGEST_GAP
from feedergis.kernels.random_numbers import generator
from feedergis.rules.journey import KINDS, Perception
from feedergis.rules.operations import MIN_STOPS, buses_needed, longest_cycle_min
from feedergis.study.settings import Study

FEWEST_SHARE = 0.8
"""A route may leave out stops that would delay more people than they help, but keeps this share of the usual."""
HUB_WALK_MIN = 6.0
"""A route passes a station if it comes within this walk of it."""
COVERED_MIN = 20.0
"""Where the target counts stops, covering a person is worth saving them this many minutes."""
STANDING_WORTH, NEW_STOP_COST = 1.0, 2.0
"""Calling at a stop that is there anyway, and adding one where today's are used, in what a stop usually saves."""
LEAST_SAVED_MIN = 0.01


class Walks(NamedTuple):
    cells: np.ndarray
    """Those that could gain by any candidate."""
    minutes: np.ndarray
    """Candidates by those cells."""
    station_min: np.ndarray
    """Walkers by candidates, perceived."""


def least_stops_a_km(study: Study) -> float:
    """How few stops a route may have along boardable streets. A spacing that the planner set is kept."""
    keeps_all = _target_counts_stops(study) or "stop_spacing_m" in study.model_fields_set
    return 1000 / study.stop_spacing_m * (1.0 if keeps_all else FEWEST_SHARE)


def least_spacing_m(study: Study) -> float:
    """A little over the setting, so that rounding in a saved line does not bring two stops under it."""
    return study.min_stop_spacing_m + 0.1


def _target_counts_stops(study: Study) -> bool:
    return study.coverage_measure != "route" and study.coverage_target > 0


def _headway_min(loop: Loop, study: Study) -> float:
    return loop.headway_min or study.headway_min


def _spacing(loop: Loop, track: Track, study: Study) -> Spacing:
    """Today's stops are as many as they are."""
    use_today, least_m, mean_m = study.bus_stops is not None, least_spacing_m(study), study.stop_spacing_m
    usual = max(int(track.boardable_m / 1000 * least_stops_a_km(study) + 1e-6), MIN_STOPS)
    fewest, most = (
        (MIN_STOPS, int(track.length_m / least_m)) if use_today else (usual, int(track.boardable_m / mean_m + 1e-6))
    )
    if study.dwell_s and loop.timetable is None:
        # A stop that may be left out is never worth another bus, or a cycle over T.
        headway, dwell_min = _headway_min(loop, study), study.dwell_s / 60
        cycle_min = longest_cycle_min(loop.buses or buses_needed(track.drive_min + usual * dwell_min, headway), headway)
        if track.drive_min + (fewest if loop.buses else usual) * dwell_min <= study.max_cycle_min + 1e-6:
            cycle_min = min(cycle_min, study.max_cycle_min)
        most = min(most, int((cycle_min - track.drive_min) / dwell_min + 1e-6))
    return Spacing(least_m, mean_m, LONGEST_GAP * mean_m, fewest, max(most, fewest))


def stops_for_journeys(
    district: District, loops: list[Loop], tracks: list[Track], tables: list[pd.DataFrame], own: list[int], study: Study
) -> list[pd.DataFrame]:
    """`tables` has each loop's candidates, with a first choice. Those of the loops `own` are made anew."""
    felt, use_today, least_m = Perception.of(study), study.bus_stops is not None, least_spacing_m(study)
    access, tables = access_of(district, felt), list(tables)
    first_choice = [table[table.chosen] for table in tables]
    for n, table in enumerate(first_choice):
        first_choice[n] = table.assign(
            **dict(zip(HEADING, tracks[n].heading_at(table.position_m.to_numpy()).T, strict=True))
        )
    others = [n for n in range(len(loops)) if n not in own]
    fixed = [_calls(first_choice[n], loops[n], tracks[n], study).assign(line=-1 - n) for n in others]
    calls = pd.concat(
        [table for table in (existing_calls(district), *fixed) if len(table)] or [existing_calls(district)]
    )
    before = np.nan_to_num(choose(access, calls).perceived_min).reshape(KINDS, -1)
    weight = felt.kind_shares[:, None] * district.journey_weights(study)

    sites = {n: every_site(district, tracks[n], tables[n], least_m) for n in own}
    xy = pd.concat(sites.values())[["x", "y"]].to_numpy(float)
    ends = np.cumsum([0, *map(len, sites.values())])
    rows = {n: np.arange(ends[place], ends[place + 1]) for place, n in enumerate(own)}
    places, same = np.unique(xy, axis=0, return_inverse=True)
    snapped = access.walk.snap_to_street(places)
    to_cells, station_min = access.to_cells(snapped)[same.ravel()], access.to_best_station(snapped)[0][:, same.ravel()]
    station_walk_min = access.to_station(snapped)[0][same.ravel()]
    cover, worth = _cover(district, xy, [first_choice[n] for n in others], study)

    def walks_of(n: int, table: pd.DataFrame) -> Walks:
        found, to_station = to_cells[rows[n][table.index]], station_min[:, rows[n][table.index]]
        cells = np.unique(found.indices)
        minutes = found[:, cells].toarray() / np.float32(felt.walk_m_a_min)
        minutes[minutes == 0] = np.inf
        # Whoever would not gain even by a stop at every candidate, with no time lost there, has no say.
        drive_min = tracks[n].drive_min_to(table.position_m.to_numpy())
        gains = (felt.by_line(drive_min, to_station, minutes, _headway_min(loops[n], study)) < before[:, cells]).any(
            axis=0
        )
        return Walks(cells[gains], minutes[:, gains], to_station)

    def offer(n: int) -> np.ndarray:
        """As `before`: the best of that and a journey from the route's stops as they stand."""
        walks, best = walks_of(n, stops[n]), before.copy()
        minute = _calls(stops[n], loops[n], tracks[n], study).minute.to_numpy()
        by_bus = felt.by_line(minute, walks.station_min, walks.minutes, _headway_min(loops[n], study))
        best[:, walks.cells] = np.minimum(best[:, walks.cells], by_bus)
        return best

    stops = {n: sites[n].iloc[_nearest(sites[n], first_choice[n])] for n in own}
    offers = {n: offer(n) for n in own}
    standing = [first_choice[n] if n in others else first_choice[n].head(1) for n in range(len(loops))]
    # Each route in turn is fitted to the stops of the others as they then stand.
    for number in own:
        loop, track, spacing = loops[number], tracks[number], _spacing(loops[number], tracks[number], study)
        theirs = pd.concat(
            [stops[number].head(0), *(table for n, table in enumerate(standing) if n != number)][len(loops) > 1 :]
        )
        table = beside(sites[number], theirs, least_m, spacing.longest_m, use_today)
        (cells, minutes, to_station), covering = walks_of(number, table), cover[rows[number][table.index]]
        rivals = np.minimum.reduce([before[:, cells], *(offers[n][:, cells] for n in own if n != number)])
        saved = ((rivals - offers[number][:, cells]).clip(0) * weight[:, cells]).sum()
        taken = [rows[n][stops[n].index] for n in own if n != number]
        open_worth = worth * (cover[np.concatenate([np.zeros(0, int), *taken])].sum(axis=0) == 0)
        at_stake = open_worth[np.unique(covering.indices)]
        unit = max(saved + at_stake[at_stake < COVERED_MIN / 20].sum(), LEAST_SAVED_MIN) / len(stops[number])
        position = table.position_m.to_numpy(float, copy=True)
        candidates = Candidates(
            position_m=position,
            boardable_m=table.boardable_m.to_numpy(copy=True),
            drive_min=track.drive_min_to(position),
            twin=table.twin.to_numpy(np.int64, copy=True),
            bonus=np.where(table.standing, STANDING_WORTH, -NEW_STOP_COST * use_today),
            station_min=np.ascontiguousarray(to_station),
            hubs=_hubs(position, station_walk_min[rows[number][table.index]], least_m),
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
        choose_stops(candidates, stakes, spacing, Scratch.of(candidates, stakes), chosen, generator(0))
        stops[number] = standing[number] = table[chosen]
        tables[number], offers[number] = stops[number].assign(chosen=True, fixed=True), offer(number)
    return tables


def _nearest(sites: pd.DataFrame, stops: pd.DataFrame) -> np.ndarray:
    return np.unique(np.abs(sites.position_m.to_numpy()[:, None] - stops.position_m.to_numpy()).argmin(axis=0))


def _hubs(position_m: np.ndarray, station_min: np.ndarray, least_m: float) -> np.ndarray:
    """The inner candidates with the shortest walk to a station of all around them, the shortest last."""
    around = np.where(np.abs(position_m[:, None] - position_m) < least_m, station_min, np.inf)
    hubs = 1 + np.flatnonzero(((station_min <= around.min(axis=1)) & (station_min < HUB_WALK_MIN))[1:-1])
    return hubs[np.argsort(-station_min[hubs], kind="stable")]


def _calls(stops: pd.DataFrame, loop: Loop, track: Track, study: Study) -> pd.DataFrame:
    minute = track.drive_min_to(stops.position_m.to_numpy()) + np.arange(len(stops)) * study.dwell_s / 60
    return stops[["x", "y"]].assign(minute=minute, headway_min=_headway_min(loop, study), boards=True, alights=True)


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
