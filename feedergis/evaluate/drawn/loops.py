"""Routes that were drawn by hand or that run today, as loops."""

from __future__ import annotations

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.district import District
from feedergis.errors import FeederError
from feedergis.evaluate.drawn import edited, placing
from feedergis.evaluate.drawn.drives import drive
from feedergis.evaluate.drawn.roads import Fault
from feedergis.evaluate.drawn.steps import as_loop
from feedergis.evaluate.drawn.vias import ACROSS_BENDS, ACROSS_BLOCKS, is_sketch
from feedergis.evaluate.loops import Loop
from feedergis.evaluate.places import where
from feedergis.evaluate.queries import unaided
from feedergis.evaluate.shape import SAME_PLACE_M, U_TURN, Shape
from feedergis.inputs.data import DrawnRoutes
from feedergis.inputs.notes import some
from feedergis.inputs.routes.read import left_out
from feedergis.inputs.routes.round_trips import DEFAULTS, STOP_DEFAULTS
from feedergis.rules.shape import SHAPES
from feedergis.study.settings import Study

SHORTEST_M = 100.0
TURN_FAULT_M = 100.0
"""A forbidden turn tells as much against a direction as so many metres of wrong street."""


def drawn_loops(
    district: District, drawn: DrawnRoutes, label: str, study: Study | None = None
) -> tuple[list[Loop], list[str]]:
    """The loops, and notes on every place where they differ from the file `label` or from what the map allows.

    A loop from a feed has the feed's times as its timetable, and no headway yet. A route that cannot be driven is
    left out, and FeederError is raised only if all are.
    """
    study = study or Study()
    all_stops = drawn.stops.assign(**{name: value for name, value in STOP_DEFAULTS.items() if name not in drawn.stops})
    loops, refusals, shapeless = [], [], []
    notes: list[str] = []
    for row in drawn.routes.to_dict("records"):
        route, stops = (
            SimpleNamespace(**DEFAULTS | row, is_sketch=False, lines=drawn.lines.get(row["route_id"])),
            all_stops[all_stops.route_id == row["route_id"]],
        )
        try:
            _check_line(district, route, stops, study)
            route, steps, own_notes = _as_meant(district, route, stops, study)
            if route.either_way and not route.termini_m:
                sense = "anticlockwise" if shapely.is_ccw(route.geometry) else "clockwise"
                own_notes.append(
                    f"Route {route.route_id} is driven {sense}. Its source keeps no direction; a drawn line does."
                )
            loop, closed = _loop(district, route, steps, stops, own_notes), district.inputs.closed_area
            if closed is not None and closed.intersects(loop.track(district.network.bus).line()):
                raise FeederError(f"route {route.route_id} passes through closed_area. Draw it round, or leave it out.")
            loops.append(loop)
        except FeederError as error:
            refusals.append(str(error))
            continue
        notes += dict.fromkeys([*(() if route.by_vias else route.closing_notes), *own_notes])
        if route.by_stops:
            shapeless.append(f"{route.route_id} ({steps.length_m.sum() / 1000:.1f} km)")
    if shapeless:
        notes.insert(0, f"With no shape in the feed, the quickest streets join the stops of {', '.join(shapeless)}.")
    return loops, left_out(refusals, len(loops), label) + notes


def _check_line(district: District, route: Any, stops: pd.DataFrame, study: Study) -> None:
    if route.geometry.length < SHORTEST_M:
        raise FeederError(f"route {route.route_id} is only {route.geometry.length:.0f} m long. Delete or redraw it.")
    away_m = route.geometry.distance(district.inputs.boundary)
    if away_m > max(study.margin_m, study.walk_m):
        cure = "Check that it is the route meant, and its CRS."
        if route.public_route:
            cure = f"Neither its buses nor its stops count: {some(stops['name'].unique(), 30)}."
        raise FeederError(f"route {route.route_id} comes no nearer to the district than {away_m / 1000:.1f} km. {cure}")


def _as_meant(
    district: District, route: Any, stops: gpd.GeoDataFrame, study: Study
) -> tuple[Any, pd.DataFrame, list[str]]:
    """A sketch has its streets filled in. A line that may be one is followed, unless that fails in several places."""
    is_by_hand = not (route.real or route.by_stops or route.by_vias)
    if not (is_by_hand and is_sketch(district, route.geometry, ACROSS_BLOCKS)):
        followed, steps, departures = _best_direction(district, route, stops, study)
        if not (is_by_hand and len(departures) > 1 and is_sketch(district, route.geometry, ACROSS_BENDS)):
            return followed, steps, departures
    return _best_direction(
        district, SimpleNamespace(**vars(route) | {"by_vias": True, "is_sketch": True}), stops, study
    )


def _best_direction(
    district: District, route: Any, stops: gpd.GeoDataFrame, study: Study
) -> tuple[Any, pd.DataFrame, list[str]]:
    """Where the source keeps no direction, the other one is taken if the streets suit it better."""
    if not route.either_way:
        return route, *drive(district, route, stops, study)
    length_m = route.geometry.length
    turned = {
        "geometry": route.geometry.reverse(),
        "termini_m": tuple(length_m - at for at in route.termini_m),
        "guessed_m": tuple((length_m - end, length_m - start) for start, end in route.guessed_m),
    }
    options, errors = [], []
    for option in (route, SimpleNamespace(**vars(route) | turned)):
        try:
            steps, notes = drive(district, option, stops, study)
        except FeederError as error:
            errors.append(error)
            continue
        misfit = steps.length_m[(steps.fault > 0) & (steps.fault != Fault.BEYOND)].sum()
        misfit += TURN_FAULT_M * (np.count_nonzero(steps.turn_fault) + len(notes))
        misfit += abs(steps.length_m.sum() - length_m) + TURN_FAULT_M / 2 * (option is not route)
        options.append((misfit, option, steps, notes))
    if not options:
        raise errors[0]
    return min(options, key=lambda option: option[0])[1:]


def _loop(district: District, route: Any, steps: pd.DataFrame, stops: gpd.GeoDataFrame, notes: list[str]) -> Loop:
    bus = district.network.bus
    track = as_loop(route.route_id, 0, steps).track(bus)
    if stops.terminus.any():
        start_m = placing.where_stops_start(track, stops)
        calls = placing.in_calling_order(stops, as_loop("", 0, steps, start_m).track(bus).line(), notes)
        if len(calls):
            return _from_first_call(district, route, steps, start_m, calls, notes)
    station, start_m = placing.start_of_line(district, route, track, not (route.real or len(stops)), notes)
    loop = as_loop(route.route_id, station, steps, start_m)
    if not (route.real or route.by_vias):
        notes += _given_u_turns(district, route, loop)
    if (
        len(stops)
        and not stops.terminus.any()
        and (placed := edited.by_nearness(stops, loop.track(bus), notes)) is not None
    ):
        placed, moved_m = edited.from_terminus(district, loop, placed, notes)
        loop = as_loop(route.route_id, station, steps, start_m + moved_m) if moved_m else loop
        same_line = len(placed) == len(stops) and abs(track.length_m - 1000 * route.old_km) < edited.SAME_LENGTH_M
        columns = placing.COLUMNS + ["station_id"] * bool(route.all_stops)
        loop = replace(loop, placed=placed[columns], fill_gaps=not (route.all_stops or same_line))
    return loop


def _given_u_turns(district: District, route: Any, loop: Loop) -> list[str]:
    """Those that the drawing does not show: where it ends, or where the streets leave no other way."""
    driven = Shape(loop.track(district.network.bus).line(), SHAPES["any"])
    turns = [driven.line.interpolate(query.position_m) for query in unaided(district, driven) if query.kind == U_TURN]
    drawn = Shape(route.geometry, SHAPES["any"]).queries if turns and not route.guessed_m else []
    shown = [route.geometry.interpolate(query.position_m) for query in drawn if query.kind == U_TURN]
    return [
        f"Route {route.route_id} was given a U-turn that was not drawn, {where(district, point)}. If a bus cannot turn "
        "there, draw a loop round a block, or end the route at one of turning_places."
        for point in turns
        if not shapely.dwithin(np.array(shown, object), point, SAME_PLACE_M).any()
    ]


def _from_first_call(
    district: District, route: Any, steps: pd.DataFrame, start_m: float, calls: pd.DataFrame, notes: list[str]
) -> Loop:
    """The loop of a route with real stops, turned to start at the one by its station."""
    station, row = placing.first_call(district, route.route_id, calls, notes)
    length_m, first = steps.length_m.sum(), calls.iloc[row]
    calls = calls.assign(
        position_m=(calls.position_m - first.position_m) % length_m,
        minute=calls.minute - first.minute + route.feed_cycle_min * (calls.index < row),
    ).sort_values("position_m", ignore_index=True)
    timetable = None
    if route.feed_cycle_min > 0:
        ends = {"position_m": length_m, "minute": route.feed_cycle_min}
        timetable = pd.DataFrame({name: np.r_[calls[name], end] for name, end in ends.items()})
    loop = as_loop(route.route_id, station, steps, start_m + first.position_m)
    rules = calls.loc[~(calls.boards & calls.alights), ["position_m", "boards", "alights"]]
    loop = replace(loop, placed=calls[placing.COLUMNS], fill_gaps=not route.all_stops, timetable=timetable)
    lines = None if route.lines is None else placing.at_stops(route.lines, calls)
    return replace(loop, rules=rules if len(rules) else None, lines=lines)
