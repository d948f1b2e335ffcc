"""Placing stops for journeys: where people gain most, among each route's `candidates`."""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial import KDTree

from feedergis.demand.district import District
from feedergis.evaluate.journeys.calls import existing_calls
from feedergis.evaluate.journeys.choice import choose
from feedergis.evaluate.journeys.riders import access_of
from feedergis.evaluate.loops import Loop, Track
from feedergis.evaluate.stops.candidates import Sites, allowed, every_site, sharing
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
    district: District, loops: list[Loop], tracks: list[Track], given: dict[int, pd.DataFrame], study: Study
) -> dict[int, pd.DataFrame]:
    """By number: the stops of each loop that has none `given`. Each in turn is fitted to the others' as they stand."""
    placer = _Placer(district, loops, tracks, given, study)
    for number in placer.sites:
        placer.place(number)
    return {number: stops.table() for number, stops in placer.stops.items()}


class _Placer:
    def __init__(
        self, district: District, loops: list[Loop], tracks: list[Track], given: dict[int, pd.DataFrame], study: Study
    ) -> None:
        self.loops, self.tracks, self.study, self.felt = loops, tracks, study, Perception.of(study)
        own, least_m = [n for n in range(len(loops)) if n not in given], least_spacing_m(study)
        self.sites = {n: every_site(district.network, tracks[n], loops[n].station, least_m) for n in own}
        self.standing = {n: (sites.xy[:1], sites.heading[:1]) for n, sites in self.sites.items()}
        """By loop: the places and headings of the stops that others should share."""
        for n, stops in given.items():
            self.standing[n] = stops[["x", "y"]].to_numpy(), tracks[n].heading_at(stops.position_m.to_numpy())
        self.weight = self.felt.kind_shares[:, None] * district.journey_weights(study)

        access, calls = access_of(district, self.felt), [existing_calls(district)]
        for n, stops in given.items():
            timing = {"minute": self._minutes(n, stops.position_m.to_numpy()), "headway_min": self._headway_min(n)}
            calls.append(stops[["x", "y"]].assign(line=-1 - n, boards=True, alights=True, **timing))
        running = pd.concat([table for table in calls if len(table)] or calls)
        self.before = np.nan_to_num(choose(access, running).perceived_min).reshape(KINDS, -1)

        options = {n: self._allowed(sites) for n, sites in self.sites.items()}
        taken = [self.standing[n][0] for n in given]
        xy = np.unique(np.concatenate([*taken, *(sites.xy for sites in options.values())]), axis=0)
        self.places, snapped = KDTree(xy), access.walk.snap_to_street(xy)
        """Wherever a stop may come to be. The walks and the cover have a row for each."""
        self.to_cells, self.station_min = access.to_cells(snapped), access.to_best_station(snapped)[0]
        self.station_walk_min = access.to_station(snapped)[0]
        self.cover, self.worth = _cover(district, xy, np.concatenate([xy[:0], *taken]), study)
        self.stops = {n: self._first_guess(sites) for n, sites in options.items()}
        self.offers = {n: self._offer(n) for n in own}

    def place(self, number: int) -> None:
        study, felt, least_m = self.study, self.felt, least_spacing_m(self.study)
        theirs = [pair for n, pair in sorted(self.standing.items()) if n != number] or [(np.zeros((0, 2)),) * 2]
        xy, heading = map(np.concatenate, zip(*theirs, strict=True))
        sites = self._allowed(sharing(self.sites[number], xy, heading, least_m))
        rows, others = self._rows(sites), [n for n in self.stops if n != number]
        (cells, walk_min), covering = self._walks(number, sites), self.cover[rows]
        rivals = np.minimum.reduce([self.before[:, cells], *(self.offers[n][:, cells] for n in others)])
        saved = ((rivals - self.offers[number][:, cells]).clip(0) * self.weight[:, cells]).sum()
        taken = np.concatenate([rows[:0], *(self._rows(self.stops[n]) for n in others)])
        open_worth = self.worth * (self.cover[taken].sum(axis=0) == 0)
        at_stake = open_worth[np.unique(covering.indices)]
        unit = max(saved + at_stake[at_stake < COVERED_MIN / 20].sum(), LEAST_SAVED_MIN) / len(self.stops[number].xy)
        candidates = Candidates(
            position_m=sites.position_m,
            boardable_m=sites.boardable_m,
            drive_min=self.tracks[number].drive_min_to(sites.position_m),
            twin=sites.twin.astype(np.int64),
            bonus=np.where(sites.standing, STANDING_WORTH, -NEW_STOP_COST * (study.bus_stops is not None)),
            station_min=np.ascontiguousarray(self.station_min[:, rows]),
            hubs=_hubs(sites.position_m, self.station_walk_min[rows], least_m),
            walk_min=np.ascontiguousarray(walk_min, np.float32),
            first_place=covering.indptr.astype(np.int64),
            place=covering.indices.astype(np.int64),
        )
        stakes = Stakes(
            to_beat=np.ascontiguousarray(rivals - felt.bother_min(self._headway_min(number)), np.float32),
            weight=np.ascontiguousarray(self.weight[:, cells] / unit),
            walk_weights=felt.kind_weights.astype(np.float32),
            place_worth=open_worth / unit,
            dwell_min=study.dwell_s / 60,
        )
        chosen = np.isin(np.arange(len(rows)), [0, len(rows) - 1])
        spacing = _spacing(self.loops[number], self.tracks[number], study)
        choose_stops(candidates, stakes, spacing, Scratch.of(candidates, stakes), chosen, generator(0))
        self.stops[number] = stops = sites.only(chosen)
        self.standing[number], self.offers[number] = (stops.xy, stops.heading), self._offer(number)

    def _allowed(self, sites: Sites) -> Sites:
        study = self.study
        return allowed(sites, least_spacing_m(study), LONGEST_GAP * study.stop_spacing_m, study.bus_stops is not None)

    def _rows(self, sites: Sites) -> np.ndarray:
        return self.places.query(sites.xy)[1]

    def _headway_min(self, number: int) -> float:
        return _headway_min(self.loops[number], self.study)

    def _minutes(self, number: int, position_m: np.ndarray) -> np.ndarray:
        return self.tracks[number].drive_min_to(position_m) + np.arange(len(position_m)) * self.study.dwell_s / 60

    def _first_guess(self, sites: Sites) -> Sites:
        """Evenly spaced stops, and one at each station."""
        position, rows = sites.position_m, np.arange(len(sites.xy))
        even = np.diff(sites.boardable_m // self.study.stop_spacing_m, prepend=-1) > 0
        hubs = _hubs(position, self.station_walk_min[self._rows(sites)], least_spacing_m(self.study))
        return sites.only(even | np.isin(rows, np.r_[hubs, rows[-1]]))

    def _walks(self, number: int, sites: Sites) -> tuple[np.ndarray, np.ndarray]:
        """The cells that could gain by any of the sites; and sites by those cells, the minutes on foot."""
        rows, drive_min = self._rows(sites), self.tracks[number].drive_min_to(sites.position_m)
        found = self.to_cells[rows]
        cells = np.unique(found.indices)
        minutes = found[:, cells].toarray() / np.float32(self.felt.walk_m_a_min)
        minutes[minutes == 0] = np.inf
        # Whoever would not gain even by a stop at every site, with no time lost there, has no say.
        best = self.felt.by_line(drive_min, self.station_min[:, rows], minutes, self._headway_min(number))
        gains = (best < self.before[:, cells]).any(axis=0)
        return cells[gains], minutes[:, gains]

    def _offer(self, number: int) -> np.ndarray:
        """As `before`: the best of that and a journey from the route's stops as they stand."""
        stops, best = self.stops[number], self.before.copy()
        (cells, walk_min), minute = self._walks(number, stops), self._minutes(number, stops.position_m)
        by_bus = self.felt.by_line(minute, self.station_min[:, self._rows(stops)], walk_min, self._headway_min(number))
        best[:, cells] = np.minimum(best[:, cells], by_bus)
        return best


def _hubs(position_m: np.ndarray, station_min: np.ndarray, least_m: float) -> np.ndarray:
    """The inner candidates with the shortest walk to a station of all around them, the shortest last."""
    around = np.where(np.abs(position_m[:, None] - position_m) < least_m, station_min, np.inf)
    hubs = 1 + np.flatnonzero(((station_min <= around.min(axis=1)) & (station_min < HUB_WALK_MIN))[1:-1])
    return hubs[np.argsort(-station_min[hubs], kind="stable")]


def _cover(district: District, xy: np.ndarray, taken: np.ndarray, study: Study) -> tuple[sparse.csr_array, np.ndarray]:
    """Candidates by the places whose coverage turns on the stops, and the minutes that each place is worth."""
    by_stops = _target_counts_stops(study)
    if not by_stops and district.inputs.must_serve is None:
        return sparse.csr_array((len(xy), 0), dtype=bool), np.zeros(0)
    cover, worth = stop_cover(district, xy, taken, study, district.target_weights(study) * by_stops)
    return cover, COVERED_MIN * worth
