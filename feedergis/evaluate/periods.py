"""One period of a week: each route's headway and buses, and its timing to the trains."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.departures import Service
from feedergis.evaluate.design import Design
from feedergis.evaluate.journeys.connections import Connections, connect, rides_of
from feedergis.evaluate.journeys.fleet import headways_by_station
from feedergis.evaluate.service import service_plan
from feedergis.inputs.notes import some
from feedergis.rules.operations import ROUNDING, allowed_headways, buses_needed
from feedergis.study.periods import LONGEST_HEADWAY_MIN, Period, read_period
from feedergis.study.settings import Study


@dataclass(frozen=True)
class PeriodPlan:
    routes: pd.DataFrame
    """Those of the design's routes that run, with the period's headway_min, buses and layover_min."""
    connections: Connections
    notes: list[str]

    def services(self) -> dict[str, Service]:
        table = self.connections.table
        timed = {} if table is None else {row.route_id: (row.offset_min, row.hold_min) for row in table.itertuples()}
        found = {}
        for route in self.routes.itertuples():
            offset, hold = timed.get(route.route_id, (None, 0.0))
            round_min = route.cycle_min + hold + route.layover_min
            # The branches of a published timetable may share buses, and so state fewer than each would need alone.
            buses = max(route.buses, int(np.ceil(round_min / route.headway_min - ROUNDING)))
            found[route.route_id] = Service(route.headway_min, buses, round_min, offset, hold)
        return found


def plan_periods(assessment: Assessment, design: Design) -> dict[Period, PeriodPlan]:
    shares: dict[object, dict[str, float]] = {}
    return {period: _plan(assessment, design, period, shares) for period in map(read_period, assessment.study.week)}


def _plan(assessment: Assessment, design: Design, period: Period, shares: dict[object, dict[str, float]]) -> PeriodPlan:
    """`shares` remembers how each fleet was shared, which is slow to work out."""
    hours = {"period": period.hours, "first_bus_h": period.start_min / 60, "service_h": period.length_h}
    study, routes, notes = assessment.study.model_copy(update=hours), pd.DataFrame(design.routes), []
    # The design's own fleet keeps the design's headways, unless other hours have other trains to meet.
    if period.buses and (period.buses != routes.buses.sum() or study.meet_trains):
        if (key := (period.buses, study.meet_trains and period.hours)) not in shares:
            shares[key] = _shared(assessment, study, period.buses)
        headways = shares[key]
        notes = _fleet_notes(period, routes, headways, study)
        routes = routes.assign(headway_min=routes.route_id.map(headways), buses=np.nan).dropna(subset="headway_min")
    elif period.headway_min:
        routes = routes.assign(headway_min=period.headway_min, buses=np.nan)
    routes = routes.reset_index(drop=True)
    plan = service_plan(routes, routes.buses.to_numpy(float), period.length_h, study.cost_per_km, study.cost_per_h)
    routes = routes.assign(**plan)
    if period.headway_min and study.max_buses and routes.buses.sum() > study.max_buses:
        notes.append(f"'{period}' needs {routes.buses.sum()} buses, more than max_buses.")
    timed = connections_of(assessment, design, routes, study) if study.meet_trains else Connections(None, None, [])
    return PeriodPlan(routes, timed, notes)


def connections_of(assessment: Assessment, design: Design, routes: pd.DataFrame, study: Study) -> Connections:
    return connect(assessment.district.inputs, routes, design.stops, rides_of(assessment.riders), study)


def _shared(assessment: Assessment, study: Study, fleet: int) -> dict[str, float]:
    """By route, the headways that save the most minutes with the fleet.

    A small fleet lifts max_headway_min as far as it must. One that has no bus for every route runs the best of them.
    """
    district, stops = assessment.district, assessment.stops
    allowed = allowed_headways(study.min_headway_min, LONGEST_HEADWAY_MIN, study.clock_face)
    ceilings = [study.max_headway_min] * (allowed[0] <= study.max_headway_min)
    ceilings += [headway for headway in allowed if headway > study.max_headway_min]
    best_first = np.argsort(-assessment.routes.saved_min.to_numpy(), kind="stable")
    for count in range(min(len(best_first), fleet), 0, -1):
        rows = np.sort(best_first[:count])
        loops = [replace(assessment.loops[row], headway_min=None, buses=None, lines=None) for row in rows]
        cycles = assessment.cycle_min[rows]
        for ceiling in (ceiling for ceiling in ceilings if buses_needed(cycles, ceiling).sum() <= fleet):
            wider = study.model_copy(update={"max_headway_min": ceiling})
            by_station = headways_by_station(district, wider)
            if buses_needed(cycles, np.array([by_station[loop.station][-1] for loop in loops])).sum() <= fleet:
                free = Assessment(district, loops, wider)
                free.stops = stops[stops.route_id.isin([loop.route_id for loop in loops])].reset_index(drop=True)
                timings = free.with_fleet_shared(fleet).timings
                return dict(zip(timings.route_id, timings.headway_min, strict=True))
    return {}


def _fleet_notes(period: Period, routes: pd.DataFrame, headways: dict[str, float], study: Study) -> list[str]:
    notes, headway = [], routes.route_id.map(headways).astype(float)
    if headway.isna().any():
        notes.append(
            f"'{period}' has too few buses for every route, so those that save the least time do not run then: "
            f"{some(routes.route_id[headway.isna()])}. Give it more buses, or a headway."
        )
    if headway.max() > study.max_headway_min:
        notes.append(
            f"'{period}' has too few buses for max_headway_min, so "
            f"{some(routes.route_id[headway > study.max_headway_min])} run up to {headway.max():g} min apart then."
        )
    if headways and (used := int(buses_needed(routes.cycle_min, headway).sum())) < (period.buses or 0):
        notes.append(
            f"'{period}' uses {used}: the rest would bring no route to a shorter headway that is allowed and that "
            "saves time."
        )
    return notes
