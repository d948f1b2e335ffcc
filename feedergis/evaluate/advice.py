"""Notes on what a planner should know about a design, and what to try."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.grid import cell_weights
from feedergis.evaluate.loops import Loop
from feedergis.inputs.notes import some
from feedergis.rules.objectives import OBJECTIVES
from feedergis.study.settings import Study

FEW_RIDE = 0.3
"""The share of those who walk easily who ride both ways, under which a design for coverage is worth a second look."""
VERY_FEW_RIDE = 0.1
"""The same for a design that was made for journeys."""
NO_HELP_MIN = 0.25
"""A route helps almost nobody if what it saves comes to less than this for each person who lives along it."""


def route_notes(routes: gpd.GeoDataFrame, grid: pd.DataFrame, study: Study) -> list[str]:
    slow = routes[routes.cycle_min > study.max_cycle_min + 1e-6]
    notes = [f"Route {r.route_id} takes {r.cycle_min:.1f} min, more than max_cycle_min." for r in slow.itertuples()]
    if study.max_buses and routes.buses.sum() > study.max_buses:
        notes.append(f"The routes need {routes.buses.sum()} buses, more than max_buses.")
    notes += [
        f"Route {route.route_id} is overloaded: it would carry {route.peak_load:.0f} on "
        f"a bus for {study.bus_capacity} at the peak. Give it more buses, or larger ones."
        for route in routes[routes.peak_load_share > 1].itertuples()
    ]
    people, cells = cell_weights(grid) / cell_weights(grid).sum(), shapely.STRtree(shapely.points(grid.x, grid.y))
    notes += [
        f"Route {route.route_id} helps almost nobody to a station: the people along it would sooner walk, or take "
        "another bus. It may still be needed for coverage, or for other trips."
        for route in routes.itertuples()
        if route.saved_min <= NO_HELP_MIN * people[cells.query(route.geometry, "dwithin", study.walk_m)].sum()
    ]
    return notes


def station_notes(stations: pd.DataFrame, onward_min: np.ndarray, study: Study) -> list[str]:
    """Weights that are a feed's departures were not the planner's choice, and are not remarked on."""
    is_told = study.station_weight_column or (study.stations is not None and not onward_min.any())
    if not (OBJECTIVES[study.objective].most_minutes_saved and is_told and stations.weight.nunique() > 1):
        return []
    cure = "To favour the better ones, give their minutes onward in station_onward_column, or set centre with gtfs."
    cure = "Only their minutes onward do." if onward_min.any() else cure
    return [f"The stations differ in weight, but that changes neither the minutes saved nor these routes. {cure}"]


def new_stop_notes(stops: pd.DataFrame) -> list[str]:
    places = stops.drop_duplicates("stop_code")
    if "is_new" not in places or not len(new := places[places.is_new]):
        return []
    listed = some(f"{stop.stop_code} ({stop.name})" for stop in new.itertuples())
    once = " A stop with several calls counts once here." * (len(places) < len(stops))
    return [f"{len(new)} of the {len(places)} stops are new, and stops.csv marks them in is_new: {listed}.{once}"]


def unused_bus_notes(routes: pd.DataFrame, study: Study) -> list[str]:
    """For routes that were given their headways to suit the fleet."""
    if routes.empty or (spare := (study.max_buses or 0) - int(routes.buses.sum())) <= 0:
        return []
    if (routes.headway_min <= study.min_headway_min).all():
        why = f"every route runs every {study.min_headway_min:g} min already. To use them, lower min_headway_min"
        why += " or raise max_routes" * (len(routes) >= study.max_routes)
    else:
        steps = (
            "divide the hour" if study.clock_face else "suit the trains" if study.meet_trains else "are whole minutes"
        )
        why = (
            f"headways {steps}, and no route that they could bring to its next shorter one would save anyone time by it"
        )
    return [f"{spare} of the {study.max_buses} buses {'is' if spare == 1 else 'are'} not used: {why}."]


def journey_notes(journeys: dict[str, Any], loops: Sequence[Loop], study: Study) -> list[str]:
    notes, riding = [], journeys["ordinary"]["ride_both_ways"]
    if not OBJECTIVES[study.objective].most_minutes_saved:
        limit, cure = FEW_RIDE, "For short, frequent routes with the same buses, try --objective journey."
    elif study.coverage_target > 0:
        limit, cure = VERY_FEW_RIDE, "Raise max_buses, or lower coverage_target, which spreads the buses thin."
    else:
        limit, cure = VERY_FEW_RIDE, "Raise max_buses, unless most people live within a short walk of a station."
    if loops and riding < limit:
        cure = f" {cure}" * any(loop.timetable is None for loop in loops)
        notes.append(f"Few would ride: {riding:.0%} of those who walk easily gain by these routes both ways.{cure}")
    if journeys["cut_off_share"] >= 0.005:
        notes.append(
            f"{journeys['cut_off_share']:.1%} of the people have no way on foot to any station in the street data, "
            f"so no minutes are saved for them. {'closed_area may cut them off. ' * (study.closed_area is not None)}"
            "Check for missing bridges and paths, or raise margin_m."
        )
    return notes


def journey_sentences(summary: dict[str, Any]) -> list[str]:
    """The headline on journeys, in words. A result of format 1 has none."""
    journeys = summary.get("journeys")
    if not journeys or not summary["route_count"]:
        return []
    ordinary = journeys["ordinary"]
    return [
        f"A trip to or from a station feels {journeys['saved_min']:.1f} min shorter, as a mean over everyone "
        f"({journeys['before_min']:.1f} to {journeys['after_min']:.1f} perceived min; by the clock, "
        f"{journeys['clock_before_min']:.1f} to {journeys['clock_after_min']:.1f}).",
        f"{journeys['ride_share']:.0%} of those trips would be made on these buses, and "
        f"{ordinary['ride_both_ways']:.0%} of those who walk easily would ride both ways.",
    ]
