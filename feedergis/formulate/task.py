"""Posing a study as a solver's problem, and reading a solver's routes back as loops."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy import sparse

from feedergis.demand.district import District
from feedergis.demand.sites import Sites
from feedergis.errors import FeederError
from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.journeys.fleet import headways_by_station
from feedergis.evaluate.loops import Loop, Track, from_station
from feedergis.formulate.graph import terminus_arcs
from feedergis.formulate.places import covered_places, expected_reach_m, links_serving
from feedergis.network.build import find_stations
from feedergis.network.kerbs import KERB_REACH_M
from feedergis.rules.objectives import OBJECTIVES
from feedergis.rules.operations import MIN_STOPS, shortest_headway_min
from feedergis.solve.problem import Graph, Problem, Route
from feedergis.study.declared.design import MOST_ROUTES
from feedergis.study.settings import Study

MUST_SERVE_WEIGHT = 1.0
"""As much as the whole district, so that no other gain makes up for missing one."""
SPARE_KM, SLOW_BUS_KMH = 3.0, 15.0
"""Routes as needed: enough to drive this many km for each km2 over walk_m, at this speed. That is five times the usual,
as routes to places far from any station spend most of their time on the way there."""


@dataclass(frozen=True)
class Task:
    """The routes still to be designed, beside those that are kept."""

    district: District
    graph: Graph
    study: Study
    kept: list[Loop]
    replaced: tuple[Loop, ...] = ()
    """Routes that run today. They show that a bus can make their turns, however sharp."""

    def with_routes_as_needed(self) -> Task:
        """With `routes_as_needed`, the task with max_routes so high that it holds nothing back."""
        study = self.study
        if not study.routes_as_needed:
            return self
        km = self.district.inputs.boundary.area / 1e6 / (study.walk_m / 1000) * SPARE_KM
        routes = math.ceil(km / SLOW_BUS_KMH * 60 / study.max_cycle_min) + len(study.require_stations) + len(self.kept)
        return replace(self, study=study.replace(max_routes=min(max(routes, study.max_routes), MOST_ROUTES)))

    def with_headway_in_range(self) -> Task:
        """Where routes get their own headways, the default for those that have none keeps to the same range."""
        study = self.study
        headway = min(max(study.headway_min, study.min_headway_min), study.max_headway_min)
        if not OBJECTIVES[study.objective].most_minutes_saved or "headway_min" in study.model_fields_set:
            return self
        return replace(self, study=study.replace(headway_min=headway))

    def assess(self, routes: tuple[Route, ...]) -> Assessment:
        taken = {loop.route_id for loop in self.kept}
        ids = (f"R{n}" for n in itertools.count(1) if f"R{n}" not in taken)
        loops = [self._loop(next(ids), route) for route in self._ordered(routes)]
        return Assessment(self.district, [*self.kept, *(loop for loop in loops if loop)], self.study)

    def finished(self, routes: tuple[Route, ...]) -> Assessment:
        """As `assess`, with the headways that each route's buses keep once its stops are placed."""
        key = tuple((route.station, route.buses, route.arcs.tobytes()) for route in routes)
        if key not in self._finished:
            self._finished[key] = self._with_headways(routes)
        return self._finished[key]

    @cached_property
    def _finished(self) -> dict[tuple[object, ...], Assessment]:
        """The designs that a search has had scored in full, one of which is its answer."""
        return {}

    def peak_loads(self, routes: tuple[Route, ...]) -> np.ndarray:
        """The most on one bus of each of the routes, in their own order."""
        loads = dict(
            zip(map(id, self._ordered(routes)), self.finished(routes).peak_loads[len(self.kept) :], strict=True)
        )
        return np.array([loads[id(route)] for route in routes])

    def _with_headways(self, routes: tuple[Route, ...]) -> Assessment:
        found, allowed = self.assess(routes), headways_by_station(self.district, self.study)
        if not any(route.buses for route in routes):
            return found
        headways: list[float | None] = [None] * len(self.kept)
        for number, route in enumerate(self._ordered(routes), len(self.kept)):
            own = allowed[found.loops[number].station]
            headways.append(shortest_headway_min(found.cycle_min[number], route.buses or 1, own))
        return found.with_headways(headways)

    def track(self, route: Route) -> Track:
        loop = self._loop("", route)
        assert loop is not None
        return loop.track(self.district.network.bus)

    def _ordered(self, routes: tuple[Route, ...]) -> list[Route]:
        return sorted(routes, key=lambda route: (route.station, -self.graph.km[route.arcs].sum()))

    def _loop(self, route_id: str, route: Route) -> Loop | None:
        network, station = self.district.network, int(self.district.network.termini[route.station])
        if route.headway_min is None:
            return from_station(network, route_id, station, route.arcs)
        # The journey search chose where the layover is, since nobody rides through it.
        start_m = self._start_m[station, int(route.arcs[0])]
        return Loop(route_id, station, route.arcs, start_m, headway_min=route.headway_min, buses=route.buses)

    @cached_property
    def _start_m(self) -> dict[tuple[int, int], float]:
        """By station and arc: how far along that arc a route lays over."""
        return {(kerb.station, kerb.arc): kerb.along_m for kerb in terminus_arcs(self.district.network).itertuples()}

    @cached_property
    def as_kept(self) -> Assessment:
        """The district with the kept routes alone."""
        return self.assess(())

    def problem(self) -> Problem:
        study, links = self.study, self.district.network.bus.links
        # Demand on a minor street is discounted as its minutes are marked up, or Pd would lead into alleys.
        reward = self._unearned_pd() / links.penalty.to_numpy()[:, None]
        problem = Problem(
            self.graph,
            reward,
            study.max_routes - len(self.kept),
            study.max_cycle_min,
            study.objective,
            max_km=study.max_km or math.inf,
            max_buses=study.max_buses or math.inf,
            headway_min=study.headway_min,
            min_boardable_km=(MIN_STOPS + 1) * study.stop_spacing_m / 1000,
            required=self._required(),
            true_minutes=lambda routes: float(self.assess(routes).cycle_min[len(self.kept) :].sum()),
        )
        if self.kept:
            kept = self.as_kept
            km, buses = kept.routes.length_km.sum(), kept.routes.buses.sum()
            problem = replace(problem, max_km=problem.max_km - km, max_buses=problem.max_buses - buses)
            if min(problem.max_routes, problem.max_km, problem.max_buses) < 0:
                raise FeederError(
                    f"The kept routes alone are {len(self.kept)} routes, {km:.1f} km and {buses} buses, more than "
                    "max_routes, max_km or max_buses allows. Raise that limit or keep fewer."
                )
        return self._with_coverage(problem, expected_reach_m(study))

    def _unearned_pd(self) -> np.ndarray:
        """On a kept route's link, a new route earns only what its own station gives beyond that route's."""
        potential = self.district.demand.pd
        if not self.kept:
            return potential
        links = self.as_kept.links
        return np.maximum(potential - (links.pd * links.route_id.notna()).to_numpy()[:, None], 0)

    def _required(self) -> tuple[tuple[int, ...], ...]:
        stations, termini = self.district.inputs.stations, self.district.network.termini
        required = []
        for name in self.study.require_stations:
            rows = find_stations(stations, (name,), "require_stations")
            if not any(loop.station in rows for loop in self.kept):
                required.append(tuple(np.flatnonzero(np.isin(termini, rows)).tolist()))
                if not required[-1]:
                    raise FeederError(
                        f"require_stations: no route can start at '{name}', which is excluded or has no kerb within "
                        f"{KERB_REACH_M:g} m. Move the station, or open a street with allow_streets."
                    )
        if len(set(required)) > self.study.max_routes - len(self.kept):
            raise FeederError("require_stations names more stations than there may be routes. Raise max_routes.")
        return tuple(required)

    def _with_coverage(self, problem: Problem, reach_m: float) -> Problem:
        """Add the places still to be covered: samples of the district, then those that must be served."""
        district, study = self.district, self.study
        demand, measure = district.demand, study.coverage_measure
        before = self.as_kept.covered(measure, "after" if self.kept else "before")
        covers, weights, target, base = [], [], 0.0, 0.0
        by_area = problem.aims.meets_target and study.coverage_target > 0
        if by_area:
            places = covered_places(district.network, demand.grid, measure, reach_m)
            weight = district.target_weights(study)[places.cell] * places.share
            done = (
                before.share[places.cell] > 0
                if measure == "walk"
                else shapely.intersects_xy(before.shape, *places.xy.T)
            )
            base = float(before.share @ district.target_weights(study))
            covers, weights, target = [places.cover], [weight * ~done], study.coverage_target - base
        wanted = ~before.must_serve
        if wanted.any():
            assert district.inputs.must_serve is not None
            musts = district.inputs.must_serve[wanted]
            sites = Sites.of(musts)
            # A stop goes out of its way for such a place, so the full reach holds where the usual finds nothing.
            usual, full = (
                sites.by_place(links_serving(district.network, sites.xy, measure, m)) for m in (reach_m, study.walk_m)
            )
            covers.append((usual + full * (usual.sum(axis=0) == 0)).tocsr())
            covers[-1].eliminate_zeros()
            if len(lost := musts.name[covers[-1].sum(axis=0) == 0]):
                raise FeederError(
                    f"must_serve: no bus can stop within {study.walk_m:.0f} m of {', '.join(lost)}. Move the point to "
                    "its entrance, open a street with allow_streets, or raise walk_m."
                )
            weights.append(np.full(len(musts), MUST_SERVE_WEIGHT))
            target = max(target, 0) + MUST_SERVE_WEIGHT * len(musts)
        if not covers:
            return problem

        def true_cover(routes: tuple[Route, ...]) -> float:
            found = self.assess(routes)
            gained = found.reached - base if by_area else 0.0
            return float(gained + MUST_SERVE_WEIGHT * found.must_serve[wanted].sum())

        cover = sparse.hstack(covers, format="csr") if len(covers) > 1 else covers[0]
        return replace(problem, cover=cover, weight=np.concatenate(weights), target=target, true_cover=true_cover)
