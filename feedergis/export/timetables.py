"""timetables.html: each route's stops and departures, for a resident to read or print."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from feedergis.evaluate.design import Design
from feedergis.export.languages.days import days_name
from feedergis.export.languages.speech import speaking
from feedergis.export.schedule import Leg, Schedule, day_types, schedules
from feedergis.export.style import palette, wording
from feedergis.export.templating import render, template_text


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
        "legs": [_leg(leg, schedule.runs.days.to_numpy(), types) for leg in schedule.legs],
    }


def _leg(leg: Leg, days: np.ndarray, types: list[str]) -> dict[str, Any]:
    """The feed's seconds are dropped, never rounded up, so that nobody comes to a stop after the bus."""
    minutes = leg.seconds // 60
    hours: dict[int, dict[str, list[str]]] = defaultdict(lambda: {day_type: [] for day_type in types})
    for day_type, minute in zip(days, minutes[:, 0].tolist(), strict=True):
        hours[minute // 60][day_type].append(f"{minute % 60:02}")
    # These differ between runs only where a headway is no whole number of minutes.
    after = (minutes - minutes[:, :1]).min(axis=0).tolist()
    return {
        "is_loop": leg.kind == "loop",
        "start": leg.calls["name"].iloc[0],
        "headsign": leg.headsign,
        "calls": list(zip(leg.calls["name"], leg.calls.is_station, after, strict=True)),
        "hours": dict(sorted(hours.items())),
        "widest": sum(max(len(row[day_type]) for row in hours.values()) for day_type in types),
        "idle": [day_type for day_type in types if day_type not in set(days)],
    }
