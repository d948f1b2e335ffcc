"""timetables.html: each route's stops and departures, for a resident to read or print."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from feedergis.evaluate.design import Design
from feedergis.export.languages.days import days_name
from feedergis.export.languages.speech import speaking
from feedergis.export.schedule import Leg, Schedule, day_types, schedules
from feedergis.export.style import palette, wording
from feedergis.export.templating import render, template_text

ONE_PLACE_M = 150.0


def write_timetables(design: Design, path: Path) -> None:
    summary, colours = design.summary, palette.route_colours(design.routes.route_id)
    with speaking(summary):
        types = {days: days_name(days) for days in day_types(design)}
        page = render(
            "timetables/page.html",
            title=wording.title(summary),
            credit=wording.credit(summary["streets_from_osm"]),
            style=template_text("timetables/page.css"),
            words=wording,
            types=types,
            routes=[_route(schedule, colours[schedule.route.route_id], list(types)) for schedule in schedules(design)],
        )
    path.write_bytes(page.encode())


def _route(schedule: Schedule, colour: str, types: list[str]) -> dict[str, Any]:
    return {
        "name": schedule.route.route_id,
        "colour": colour,
        "text_colour": palette.text_on(colour),
        "legs": [_leg(schedule, number, types) for number in range(len(schedule.legs))],
    }


def _leg(schedule: Schedule, number: int, types: list[str]) -> dict[str, Any]:
    """The feed's seconds are dropped, never rounded up, so that nobody comes to a stop after the bus."""
    leg, days = schedule.legs[number], schedule.runs.days.to_numpy()
    minutes = leg.seconds // 60
    hours: dict[int, dict[str, list[str]]] = defaultdict(lambda: {day_type: [] for day_type in types})
    for day_type, minute in zip(days, minutes[:, 0].tolist(), strict=True):
        hours[minute // 60][day_type].append(f"{minute % 60:02}")
    # These differ between runs only where a headway is no whole number of minutes.
    after = (minutes - minutes[:, :1]).min(axis=0)
    calls = leg.calls.assign(after=after)[~_repeats(leg, schedule.stops)]
    return {
        "is_loop": leg.kind == "loop",
        "start": leg.calls["name"].iloc[0],
        "origin": schedule.legs[number - 1].headsign,
        "headsign": leg.headsign,
        "calls": list(zip(calls["name"], calls.is_station, calls.after, strict=True)),
        "hours": dict(sorted(hours.items())),
        "widest": sum(max(len(row[day_type]) for row in hours.values()) for day_type in types),
        "idle": [day_type for day_type in types if day_type not in set(days)],
    }


def _repeats(leg: Leg, stops: gpd.GeoDataFrame) -> np.ndarray:
    """The calls that have the name and the place of the one before, as where a bus sets down and then turns round."""
    names, own = leg.calls["name"].to_numpy(), stops.iloc[leg.calls.index % len(stops)]
    points, station = own.geometry.to_numpy(), own.station_id.reset_index(drop=True)
    is_near = shapely.dwithin(points[1:], points[:-1], ONE_PLACE_M) | station.eq(station.shift())[1:].to_numpy()
    # A leg keeps both of its ends.
    return np.r_[False, is_near & (names[1:] == names[:-1])] & (len(set(names)) > 1)
