"""Routes on a web map, and in the panel beside it."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from feedergis.evaluate.design import Design
from feedergis.export.languages.speech import N_, _
from feedergis.export.style import palette, wording
from feedergis.export.style.drawing import DrawnRoute
from feedergis.export.style.lanes import Ribbon
from feedergis.export.style.palette import INK, MUTED, PAPER
from feedergis.export.web.scene import Scene, When, texts
from feedergis.export.web.trips import headsigns

NEW_STOP = palette.ORANGE
FORMS = {
    "loop": N_("One-way loop"),
    "lollipop": N_("Out and back, with a loop"),
    "out-and-back": N_("Out and back"),
    "station-to-station": N_("Between two stations"),
}


def add_routes(
    scene: Scene, design: Design, routes: Sequence[DrawnRoute], when: When, first_pick: int = 0
) -> list[int]:
    """The lines, their stops and their labels. Returns each line's layer."""
    layers = []
    for pick, route in enumerate(routes, first_pick):
        facts = wording.every(route.headway_min), wording.figure(route.length_km, 1, "km")
        tip = [route.name, wording.listed(*facts, joint=" · ")]
        layers.append(scene.route(route.ribbon, route.colour, tip, when, pick))
    for pick, route in enumerate(routes, first_pick):
        stops = route.stops
        tips = [
            [
                name,
                code,
                *([_("towards {stop}", stop=towards)] if towards else []),
                _("{minutes} from the start", minutes=wording.figure(at, 0, "min")),
            ]
            for name, code, towards, at in zip(
                texts(stops.name), texts(stops.stop_id), headsigns(design, route), stops.minute, strict=True
            )
        ]
        is_new = _are_new(route)
        for rows, colour, more in ((~is_new, PAPER, []), (is_new, NEW_STOP, [_("New stop")])):
            if rows.any():
                own = [tip + more for tip in itertools.compress(tips, rows)]
                scene.dots(route.ribbon.at(route.stops_m[rows]), colour, INK, own, when, pick)
        scene.pins(route.badge.xy, "route", [route.name], when, colour=route.colour, pick=pick)
    return layers


def _are_new(route: DrawnRoute) -> np.ndarray:
    return route.stops.reindex(columns=["is_new"]).is_new.eq(True).to_numpy(bool)


def add_existing(scene: Scene, design: Design) -> None:
    """The buses that run already. A stop tells its name and its routes."""
    if design.existing_routes is not None and len(design.existing_routes):
        scene.lines(design.existing_routes.geometry, palette.EXISTING, 2.2)
        scene.key("line", palette.EXISTING, _("Existing bus route"))
    if (stops := design.existing_stops) is not None:
        xy, routes = shapely.get_coordinates(stops.geometry), texts(stops.get("routes", [""] * len(stops)))
        tips = [
            [name, _("Existing bus stop"), *filter(None, [by])]
            for name, by in zip(texts(stops.name), routes, strict=True)
        ]
        scene.dots(Ribbon(xy, np.zeros_like(xy)), MUTED, PAPER, tips)
        scene.key("dot", MUTED, _("Existing bus stop"))


def key_routes(scene: Scene, routes: Sequence[DrawnRoute], when: When) -> None:
    """What the widths, arrows and dots mean."""
    kinds = {kind for route in routes for kind in route.ribbon.both_ways}
    if True in kinds:
        scene.key("broad", MUTED, _(wording.BOTH_WAYS), when)
    if False in kinds:
        scene.key("arrow", MUTED, _(wording.ONE_WAY), when)
    if routes:
        scene.key("dot", PAPER, _("Stop"), when)
    if any(_are_new(route).any() for route in routes):
        scene.key("dot", NEW_STOP, _("New stop"), when)


def cards(design: Design, routes: Sequence[DrawnRoute], first_pick: int = 0) -> list[dict[str, Any]]:
    """Each route's columns, and what templates/routes.html needs besides."""
    return [
        row
        | {"pick": pick, "colour": route.colour, "text_colour": palette.text_on(route.colour)}
        | dict(zip(("station_name", "far_end"), texts([row["station_name"], row.get("far_end")]), strict=True))
        | {"form": _(FORMS.get(row.get("form", ""), "")), "riders": row.get("riders")}
        | {"calls": list(zip(texts(route.stops.name), route.stops.minute, strict=True))}
        for pick, (route, row) in enumerate(zip(routes, design.routes.to_dict("records"), strict=True), first_pick)
    ]
