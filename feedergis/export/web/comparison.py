"""The web map of a comparison."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from feedergis.export.style import palette, wording
from feedergis.export.style.drawing import water_of
from feedergis.export.style.pair import COLOURS, OUTCOMES, TITLE, Pair
from feedergis.export.web.page import Page
from feedergis.export.web.places import named_places
from feedergis.export.web.routes import add_existing, add_routes, cards, key_routes
from feedergis.export.web.scene import Scene, Switch
from feedergis.export.web.trips import CLOCKS, has_trips, trips_of

SIDES = ("first", "second")
WALK_CHANGES = {
    "Over 150 m shorter": "#56b4e9",
    "25–150 m shorter": "#bfe1f6",
    "About the same": palette.SAME,
    "25–150 m longer": "#f8dea6",
    "Over 150 m longer": palette.ORANGE,
}
WALK_CHANGE_BREAKS_M = (-150, -25, 25, 150)


def comparison_page(pair: Pair, table: pd.DataFrame, notes: list[str]) -> Page:
    first, second = pair.designs
    scene = Scene(first.boundary.geometry, first.routes.geometry, second.routes.geometry, grid=first.grid)
    _add_shading(scene, pair)
    shown = dict(zip(SIDES, pair.names, strict=True)) | {"both": "Both", "none": "None"}
    scene.switches.append(Switch("routes", "Routes", shown, "both"))
    scene.water(water_of(*pair.designs))
    scene.streets(first.streets, first.boundary)
    add_existing(scene, second)
    sides: list[dict[str, Any]] = []
    trips, is_timed = [], all(map(has_trips, pair.designs))
    for side, name, colour, design, routes in zip(SIDES, pair.names, COLOURS, pair.designs, pair.routes, strict=True):
        when, first_pick = {"routes": [side, "both"]}, len(first.routes) if sides else 0
        layers = add_routes(scene, design, routes, when, first_pick)
        headways = wording.headways(route.headway_min for route in routes)
        scene.key("line", colour, wording.listed(f"\u200e{name}\u200e", headways), when)
        sides.append({"name": name, "summary": design.summary, "routes": cards(design, routes, first_pick)})
        if is_timed:
            look = {"name": name, "colour": colour, "when": {"routes": [side, "both", "none"]}}
            trips.append(trips_of(design, routes, layers, scene.degrees) | look)
    key_routes(scene, [*pair.routes[0], *pair.routes[1]], {"routes": [*SIDES, "both"]})
    scene.stations(first.stations, "station", "Station")
    return Page(
        scene,
        "comparison.html",
        pair.from_osm,
        trips={"sides": trips, "places": named_places(pair.designs, scene.degrees)} if is_timed else None,
        title=TITLE,
        subtitle=f"From \u2068{pair.names[0]}\u2069 to \u2068{pair.names[1]}\u2069",
        notes=[],
        warnings=notes,
        sides=sides,
        minutes=_minutes(pair) if pair.has_minutes else None,
        within=pair.within,
        totals=pair.coverage_totals(),
        rows=[(row.figure, _shown(row.first, row.second, row.change)) for row in table.itertuples()],
    )


def _add_shading(scene: Scene, pair: Pair) -> None:
    views = ({"minutes": "Trip time"} if pair.has_minutes else {}) | {"outcome": "Coverage", "walk": "Walk to a stop"}
    scene.switches.append(Switch("view", "Shading", views, next(iter(views))))
    if pair.has_minutes:
        scene.switches.append(Switch("clock", "Minutes", CLOCKS, "felt", {"view": "minutes"}))
        for kind, label in CLOCKS.items():
            title = f"The average trip, {label.lower()}"
            scene.theme(pair.minutes_theme(clock=kind == "clock"), {"view": "minutes", "clock": kind}, title)
    scene.cells(pair.outcomes, OUTCOMES, {"view": "outcome"})
    walks = np.searchsorted(WALK_CHANGE_BREAKS_M, pair.cells.walk_change_m.fillna(0))
    scene.cells(walks, WALK_CHANGES, {"view": "walk"})
    scene.empty(pair.ground.empty, wording.NOBODY, {})


def _minutes(pair: Pair) -> dict[str, Any]:
    gain, lose = pair.minutes_totals()
    return {"saved": pair.saved_min(), "clock_saved": pair.saved_min(clock=True), "gain": gain, "lose": lose}


def _shown(first: float, second: float, change: float) -> list[str]:
    return [text.replace("-", "−") for text in wording.compared(first, second, change)]
