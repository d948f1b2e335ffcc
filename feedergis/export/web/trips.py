"""A design's `journeys` table as compact data for templates/trips.js. The page works out no minutes of its own."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely

from feedergis.evaluate.design import Design
from feedergis.export.style import palette
from feedergis.export.style.drawing import DrawnRoute
from feedergis.export.web.degrees import Degrees
from feedergis.export.web.scene import texts
from feedergis.rules.journey import TRIPS, WALKERS

CLOCKS = {"felt": "As it feels", "clock": "By the clock"}
"""A page's plain words for perceived minutes and clock minutes."""
MINUTES = {
    "walk": "walk_min",
    "wait": "wait_min",
    "ride": "ride_min",
    "station_walk": "station_walk_min",
    "clock": "clock_min",
    "felt": "perceived_min",
    "on_foot": "walk_only_min",
    "clock_before": "clock_before_min",
    "felt_before": "perceived_before_min",
}
ONWARD = {"onward": "onward_min", "foot_onward": "walk_only_onward_min"}
"""Only where stations differ."""
SAME_STOP_M = 200.0
"""Existing stops of one name that lie within this distance are the sides of one street."""


def has_trips(design: Design) -> bool:
    """Journeys go by the grid's row, so they are of no use once a cell has been deleted in a GIS."""
    return design.journeys is not None and len(design.journeys) == len(WALKERS) * len(TRIPS) * len(design.grid)


def trips_of(design: Design, routes: Sequence[DrawnRoute], layers: Sequence[int], degrees: Degrees) -> dict[str, Any]:
    """Each column runs by walker, then trip, then cell. Minutes are in tenths, and -1 is none.

    `layers` are the scene's layers that draw `routes`.
    """
    assert design.journeys is not None
    table = design.journeys
    trip, walker = pd.Index(TRIPS).get_indexer(table.trip), pd.Index(WALKERS).get_indexer(table.walker)
    table = table.iloc[np.lexsort((table.cell, trip, walker))]
    rides = table[table.route_id.notna()]
    numbers: dict[tuple[Any, ...], int] = {}
    columns = {}
    for end in ("board", "alight"):
        names = (texts(rides[column]) for column in ("route_id", f"{end}_stop_id", f"{end}_name"))
        others = texts(rides["other_routes"]) if "other_routes" in rides else [""] * len(rides)
        calls = zip(*names, others, (2 * rides.wait_min).round(1), rides.existing_bus.astype(bool), strict=True)
        found = pd.Series([numbers.setdefault(call, len(numbers)) for call in calls], rides.index, int)
        columns[end] = found.reindex(table.index, fill_value=-1).tolist()
    columns["station"] = pd.Index(design.stations.station_id).get_indexer(table.station_id).tolist()
    for key, column in (MINUTES | (ONWARD if "onward_min" in table else {})).items():
        # Cut and not rounded, or the page's own rounding would make 26.46 minutes 27.
        columns[key] = np.floor(table[column].round(3) * 10 + 1e-6).fillna(-1).astype(int).tolist()

    own, existing = _own_stops(design, routes, layers), _existing_stops(design, degrees)
    return {
        "columns": columns,
        "calls": [
            {"route": route, "name": name, "others": others, "every": every, "existing": runs_today}
            | {"colour": palette.MUTED, "text_colour": palette.PAPER}
            | (existing.get(name, {}) if runs_today else own.get(stop_id, {}))
            for route, stop_id, name, others, every, runs_today in numbers
        ],
        "stations": texts(design.stations["name"].fillna(design.stations.station_id)),
        "station_path": degrees.steps(shapely.get_coordinates(design.stations.geometry)),
    }


def headsigns(design: Design, route: DrawnRoute) -> list[str]:
    """Where the bus is bound as it leaves each stop. Blank on a loop, which has no far end."""
    row = design.routes[design.routes.route_id == route.name].iloc[0]
    far_end, station = texts([row.get("far_end"), row.station_name])
    if not far_end:
        return [""] * len(route.stops)
    return [far_end if outward else station for outward in route.stops.direction.shift(-1) == 0]


def _own_stops(design: Design, routes: Sequence[DrawnRoute], layers: Sequence[int]) -> dict[str, dict[str, Any]]:
    """By stop id. `at` is the stop's place on its route's layer, in vertices."""
    found = {}
    for route, layer in zip(routes, layers, strict=True):
        reached = route.ribbon.reached_m
        vertices = np.interp(route.stops_m, reached, np.arange(len(reached))).round(2).tolist()
        style = {"layer": layer, "colour": route.colour, "text_colour": palette.text_on(route.colour)}
        for stop_id, at, towards in zip(route.stops.stop_id, vertices, headsigns(design, route), strict=True):
            found[stop_id] = style | {"at": at, "towards": towards}
    return found


def _existing_stops(design: Design, degrees: Degrees) -> dict[str, dict[str, Any]]:
    """By name, which is all that a journey holds of them. A name that several places share is left off the map."""
    if design.existing_stops is None or design.existing_stops.empty:
        return {}
    xy = pd.DataFrame(shapely.get_coordinates(design.existing_stops.geometry)).groupby(
        np.array(texts(design.existing_stops["name"]))
    )
    middles = xy.mean()[(xy.max() - xy.min()).max(axis=1) <= SAME_STOP_M]
    points = degrees.of(middles.to_numpy())[:, ::-1].round(6).tolist()
    return {name: {"point": point} for name, point in zip(middles.index, points, strict=True)}
