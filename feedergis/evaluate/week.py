"""A design through a week of service: the table of its periods, and what a year of them costs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.departures import departures
from feedergis.evaluate.design import Design
from feedergis.evaluate.periods import PeriodPlan, connections_of, plan_periods
from feedergis.inputs.notes import some
from feedergis.study.periods import Period, clock, days_label, read_days
from feedergis.study.settings import Study

WEEKS_A_YEAR = 365 / 7
TOTALS = ["trips", "vehicle_km", "vehicle_h", "cost"]
COLUMNS = dict.fromkeys(("days", "start", "end", "route_id"), "str") | {"headway_min": "float", "buses": "int"}
COLUMNS |= dict.fromkeys(("first_departure_min", "hold_min", "layover_min"), "float") | {"trips": "int"}


def with_week(assessment: Assessment, design: Design) -> Design:
    """The design of `assessment` with the study's week, if it has one. Daily figures become the busiest day's."""
    study = assessment.study
    if not study.week or design.routes.empty:
        return design
    plans = plan_periods(assessment, design)
    table = _table(plans, design.routes, study)
    by_days = table.groupby("days", sort=False)[TOTALS].sum()
    busiest = by_days.vehicle_km.idxmax() if len(table) else None
    day = table[table.days == busiest].groupby("route_id")[TOTALS].sum().reindex(design.routes.route_id, fill_value=0)
    routes = design.routes.assign(**{f"daily_{name}": day[name].to_numpy() for name in TOTALS})

    year = by_days.mul([len(read_days(days)) * WEEKS_A_YEAR for days in by_days.index], axis=0).sum()
    daily_rides = assessment.daily_rides
    # Nothing is known of the trips on quieter days, so their rides are taken to fall with their departures.
    rides = float(daily_rides * year.trips / day.trips.sum()) if daily_rides is not None and day.trips.any() else None
    week = {
        "currency": study.currency,
        "buses": max(int(plan.routes.buses.sum()) for plan in plans.values()),
        "busiest_days": busiest,
        **{f"yearly_{name}": float(year[name]) for name in TOTALS},
        "yearly_rides": rides,
        "cost_per_ride": float(year.cost / rides) if rides else None,
    }
    notes = [*design.summary["notes"], *(note for plan in plans.values() for note in plan.notes), *_notes(study)]
    summary = design.summary | {f"daily_{name}": float(day[name].sum()) for name in TOTALS[1:]}
    found = replace(design, routes=routes, periods=table, summary=summary | {"week": week, "notes": notes})
    if not study.meet_trains:
        return found
    return _with_connections(found, plans, connections_of(assessment, design, design.routes, study).notes)


def _table(plans: Mapping[Period, PeriodPlan], routes: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A row for each route in each period of each day type, which is the days that have one timetable."""
    services = {period: plan.services() for period, plan in plans.items()}
    alike: dict[tuple[Any, ...], list[int]] = {}
    for day, leaving in enumerate(departures(services)):
        rows = []
        for period in sorted({period for period, _ in leaving}, key=lambda period: period.start_min):
            for route in plans[period].routes.itertuples():
                first, trips = leaving[period, route.route_id]
                hours, hold = (period.start_min, period.end_min), services[period][route.route_id].hold_min
                service = route.headway_min, route.buses, first, hold, route.layover_min, trips
                rows.append((*map(clock, hours), route.route_id, *service, route.buses * period.length_h))
        alike.setdefault(tuple(rows), []).append(day)
    # In the order in which the study names them, since a week starts on other days in other countries.
    named = [day for period in plans for day in period.days]
    types = sorted((pair for pair in alike.items() if pair[0]), key=lambda pair: min(map(named.index, pair[1])))
    table = pd.DataFrame(
        [(days_label(days), *row) for rows, days in types for row in rows], columns=[*COLUMNS, "vehicle_h"]
    ).astype(COLUMNS | {"vehicle_h": "float"})
    km = table.trips * table.route_id.map(routes.set_index("route_id").length_km).astype(float)
    table.insert(len(COLUMNS), "vehicle_km", km)
    return table.assign(cost=km * study.cost_per_km + table.vehicle_h * study.cost_per_h)


def _notes(study: Study) -> list[str]:
    notes = []
    if unused := [name for name in ("first_bus_h", "service_h") if name in study.model_fields_set]:
        notes.append(f"week gives the hours of service, so leave out {' and '.join(unused)}.")
    if unset := [name for name in ("cost_per_km", "cost_per_h") if name not in study.model_fields_set]:
        rates = " and ".join(f"{name} = {getattr(study, name):g}" for name in unset)
        notes.append(f"The costs rest on a placeholder: {rates}. Set your own before you quote them.")
    return notes


def _with_connections(design: Design, plans: Mapping[Period, PeriodPlan], outdated: Sequence[str]) -> Design:
    """Each period's own timing takes the place of that for one headway all day."""
    notes = [note for note in design.summary["notes"] if note not in outdated]
    timed = {period: plan.connections for period, plan in plans.items() if plan.connections.table is not None}
    if not timed:
        notes += next(iter(plans.values())).connections.notes
        return replace(design, connections=None, summary=design.summary | {"connections": None, "notes": notes})
    table = pd.concat({str(period): found.table for period, found in timed.items()}, names=["period", None])
    table = table.reset_index("period").reset_index(drop=True)
    hours = [period.length_h * len(period.days) for period in timed]
    summary = {"routes": table.route_id.unique().tolist()} | _means([found.summary for found in timed.values()], hours)
    # The last note of each gives its mean waits.
    notes += [note for found in timed.values() for note in found.notes[:-1]]
    notes.append(
        f"With {some(summary['routes'])} timed to the trains in {len(timed)} of the week's {len(plans)} periods, those "
        f"who change then wait {summary['wait_min']:.1f} minutes, against {summary['untimed_wait_min']:.1f} untimed. "
        "Every day is timed to the trains of the feed's service date, so check the days on which they run otherwise."
    )
    return replace(design, connections=table, summary=design.summary | {"connections": summary, "notes": notes})


def _means(summaries: Sequence[Any], weights: Sequence[float]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, sample in summaries[0].items():
        values = [summary[key] for summary in summaries]
        if isinstance(sample, dict):
            found[key] = _means(values, weights)
        elif not isinstance(sample, list):
            known = np.ma.masked_invalid(np.array(values, float))
            found[key] = float(np.ma.average(known, weights=weights)) if known.count() else None
    return found


def week_sentences(summary: Mapping[str, Any]) -> list[str]:
    """A year of the week of service, in words. Nothing for a design that has none."""
    if not (week := summary.get("week")):
        return []
    currency = f" {week['currency']}" if week["currency"] else ""
    year = (
        f"A year of this week takes {week['buses']} buses, {week['yearly_vehicle_km']:,.0f} vehicle-km and "
        f"{week['yearly_vehicle_h']:,.0f} vehicle-hours, and costs {week['yearly_cost']:,.0f}{currency}."
    )
    if week["cost_per_ride"] is not None:
        ride = f"That is {week['cost_per_ride']:,.2f}{currency} for each of {week['yearly_rides']:,.0f} modelled rides."
    elif week["yearly_rides"] is None:
        ride = "For the cost of a ride, set od or station_trips, or population and trips_per_person."
    else:
        ride = "Nobody would ride, so there is no cost of a ride."
    return [year + " To name the money, set currency." * (not currency), ride]
