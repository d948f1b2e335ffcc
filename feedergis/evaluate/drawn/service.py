"""The headway, running time and buses that a layer or a feed gives a route."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from feedergis.demand.district import District
from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.loops import Loop
from feedergis.inputs.data import DrawnRoutes
from feedergis.inputs.routes.read import left_out
from feedergis.rules.operations import ROUNDING, buses_needed, layover_min
from feedergis.study.settings import Study

MOST_COMPARED = 10
USUAL_KMH = (5, 40)
"""A town bus, stops included, is seldom slower or faster."""


def with_service(
    district: District, loops: list[Loop], drawn: DrawnRoutes, label: str, study: Study
) -> tuple[list[Loop], list[str]]:
    """The loops of `drawn_loops` with what their source states, and with the feed's times only if those are wanted."""
    rows = {row.route_id: row for row in drawn.routes.itertuples()}
    if study.timetable:
        return _by_timetable(loops, rows, label, study)
    loops = [replace(loop, timetable=None, headway_min=_given(rows[loop.route_id].headway_min)) for loop in loops]
    if not drawn.from_feed and drawn.routes.buses.isna().all():
        return loops, []
    cycles = Assessment(district, loops, study).cycle_min
    if drawn.from_feed:
        return loops, _differences([rows[loop.route_id] for loop in loops], cycles, study)
    notes: list[str] = []
    pairs = zip(loops, cycles, strict=True)
    return [_with_buses(loop, rows[loop.route_id].buses, cycle, notes) for loop, cycle in pairs], notes


def _given(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _headway(route: Any) -> float:
    return max(round(float(route.feed_headway_min), 1), 0.1)


def _fewest_buses(route: Any) -> int:
    """Those that a timetable keeps on the road. It does not say how long they rest."""
    return math.ceil(route.feed_cycle_min / _headway(route) - ROUNDING)


def _by_timetable(loops: list[Loop], rows: dict[str, Any], label: str, study: Study) -> tuple[list[Loop], list[str]]:
    timed, refusals, doubts = [], [], []
    for loop in loops:
        route = rows[loop.route_id]
        if loop.timetable is None:
            refusals.append(f"route {loop.route_id} has no running times in the feed. Leave timetable out.")
        elif np.isinf(route.feed_headway_min):
            refusals.append(f"route {loop.route_id} has no departure in {study.period}. Set period to when it runs.")
        else:
            timed.append(replace(loop, headway_min=_headway(route)))
            kmh = loop.timetable.position_m.iloc[-1] / route.feed_cycle_min * 0.06
            if not USUAL_KMH[0] <= kmh <= USUAL_KMH[1]:
                doubts.append(f"By the feed, route {loop.route_id} averages {kmh:.0f} km/h. Check its times there.")
    taken = (
        f"The given routes have the headways and running times of {label} in {study.period}. Their buses are the "
        "fewest that could keep those headways, with no allowance for rest."
    ) + " Daily trips, km and cost take those headways to last all day." * (not study.week)
    return _with_shared_buses(timed, rows), [*left_out(refusals, len(timed), label), taken, *doubts]


def _with_shared_buses(loops: list[Loop], rows: dict[str, Any]) -> list[Loop]:
    """The branches of a route have one fleet, so it is rounded up once. A rare branch may get no bus of its own."""
    routes = [rows[loop.route_id] for loop in loops]
    busy = np.array([route.feed_cycle_min / _headway(route) for route in routes])
    buses = np.floor(busy + ROUNDING).astype(int)
    for own in pd.Series(busy).groupby([route.public_route for route in routes]).indices.values():
        more = math.ceil(busy[own].sum() - ROUNDING) - buses[own].sum()
        buses[own[np.argsort(buses[own] - busy[own], kind="stable")[:more]]] += 1
    return [replace(loop, buses=int(count)) for loop, count in zip(loops, buses, strict=True)]


def _differences(routes: list[Any], cycles: np.ndarray, study: Study) -> list[str]:
    told = [
        f"{route.route_id} takes {route.feed_cycle_min:.0f} min ({cycle:.0f} here), every {_headway(route):g} min, "
        f"with {_fewest_buses(route)} {'bus' if _fewest_buses(route) == 1 else 'buses'}"
        if np.isfinite(route.feed_headway_min) and route.feed_cycle_min > 0
        else f"{route.route_id} has no timed departure"
        for route, cycle in zip(routes, cycles, strict=True)
    ]
    listed = "; ".join(told[:MOST_COMPARED]) + "; and more" * (len(told) > MOST_COMPARED)
    return [
        f"The feed's timetable was not used: times and buses follow from the study's speeds and headways. In "
        f"{study.period} the feed has: {listed}. To score that service, set timetable (--timetable)."
    ]


def _with_buses(loop: Loop, buses: float, cycle_min: float, notes: list[str]) -> Loop:
    if np.isnan(buses):
        return loop
    if loop.headway_min is None:
        headway = float(math.ceil((cycle_min + layover_min(cycle_min)) / buses - ROUNDING))
        if (needed := int(buses_needed(cycle_min, headway))) < buses:
            notes.append(
                f"Route {loop.route_id} runs every {headway:g} min, which {needed} of its {buses:.0f} buses could "
                "keep. Headways are whole minutes, and they are too few for the next shorter one."
            )
        return replace(loop, headway_min=headway, buses=int(buses))
    if buses * loop.headway_min >= cycle_min:
        return replace(loop, buses=int(buses))
    notes.append(
        f"Route {loop.route_id} takes {cycle_min:.0f} min, so {buses:.0f} buses cannot run it every "
        f"{loop.headway_min:g} min. It keeps that headway, and gets the buses that it needs."
    )
    return loop
