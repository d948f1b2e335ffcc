"""The web map of needs."""

from __future__ import annotations

import shapely

from feedergis.export.needs.style import CLOSED_STATION, CUT_OFF, CUT_OFF_LABEL, Shading
from feedergis.export.style import gaps, palette, wording
from feedergis.export.style.palette import MUTED, PAPER
from feedergis.export.web.page import Page
from feedergis.export.web.scene import MANY_STREETS, Scene, Switch, When
from feedergis.export.web.tiles import tile_source

LEADING = 10
"""So many of the first areas are outlined boldly, and listed first."""
CLOCKS = {"clock": "By the clock", "walk": "On foot", "felt": "As it feels"}
TIMED: When = {"view": ["lost", "need", "minutes"]}


def needs_page(shading: Shading) -> Page:
    found, summary = shading.found, shading.found.summary
    scene = Scene(found.boundary.geometry, grid=found.grid)
    tiles = tile_source(summary["settings"]["tiles"]) if summary["settings"]["tiles"] else None
    own_streets = {"background": "own"} if tiles else {}
    scene.areas(found.boundary.geometry, PAPER, when=own_streets, opacity=1)
    _add_shading(scene, shading)
    scene.switches.append(Switch("areas", "Areas", {"on": "On", "off": "Off"}, "on"))
    if tiles:
        scene.switches.append(Switch("background", "Background", {"tiles": "Map", "own": "Streets"}, "tiles"))
    scene.parks(found.parks, {"view": "gaps", **own_streets})
    scene.water(found.water, own_streets)
    scene.streets(found.streets[found.streets.main | (len(found.streets) <= MANY_STREETS)], found.boundary, own_streets)
    if found.existing_routes is not None and len(found.existing_routes):
        scene.lines(found.existing_routes.geometry, palette.EXISTING, 2.2)
        scene.key("line", palette.EXISTING, "Existing bus route")
    scene.closed_area(found.closed_area)
    _add_areas(scene, shading)
    _add_stations(scene, shading)
    sizes = wording.figure(found.boundary.area_km2.sum(), 0, "km²"), wording.counted(len(found.stations), "station")
    return Page(
        scene,
        "needs/page.html",
        summary["streets_from_osm"],
        tiles,
        title=shading.title,
        subtitle=" · ".join([*sizes, wording.counted(len(found.areas), "area") + " ranked"]),
        notes=summary["notes"],
        summary=summary,
        regains=shading.regains,
        has_closures=shading.has_closures,
        has_buses=found.existing_routes is not None,
        areas=found.areas.to_dict("records"),
        groups=found.groups.to_dict("records"),
        leading=LEADING,
    )


def _add_shading(scene: Scene, shading: Shading) -> None:
    found, minutes = shading.found, shading.minutes
    views = {"lost": "Time lost"} if shading.has_closures else {}
    views |= {"need": "Need", "minutes": "Trip time", "gaps": "Gaps"}
    scene.switches.append(Switch("view", "Shading", views, next(iter(views))))
    scene.switches.append(
        Switch("clock", "Minutes", {key: CLOCKS[key] for key in minutes}, "clock", {"view": "minutes"})
    )
    if shading.has_closures:
        scene.theme(shading.lost, {"view": "lost"})
    scene.theme(shading.need, {"view": "need"})
    for key, theme in minutes.items():
        scene.theme(theme, {"view": "minutes", "clock": key})
    if not shading.cut_off.is_empty:
        scene.areas([shading.cut_off], CUT_OFF, CUT_OFF_LABEL, TIMED, opacity=1)
    when, metres = {"view": "gaps"}, found.summary["settings"]["walk_m"]
    scene.areas(found.boundary.geometry, palette.COVERED_BEFORE, f"Within {metres:,g} m of transit", when)
    lived_in = [gaps.split(gap, shading.empty)[0] for gap in found.gaps.geometry]
    scene.areas(lived_in, palette.GAP, wording.GAP_WITH_PEOPLE if shading.counted else wording.GAP, when, opacity=0.8)
    scene.empty(shading.empty, wording.NOBODY, {})


def _add_areas(scene: Scene, shading: Shading) -> None:
    areas, when = shading.found.areas, {"areas": "on"}
    if areas.empty:
        return
    for area in areas.itertuples():
        people = [wording.figure(area.people, 0, "people")] * shading.counted
        tip = [area.name, f"Rank {area.rank}, with {area.need_share:.1%} of the need", *people, area.stations]
        scene.areas([area.geometry], PAPER, when=when, tips=[tip], opacity=0, edge=MUTED, pick=area.rank)
    scene.lines(areas.boundary.head(LEADING), palette.BLUE, 4, when)
    scene.key("line", palette.BLUE, "Area of most need, with its rank", when)
    for area in areas.itertuples():
        middle = shapely.get_coordinates(area.geometry.representative_point())
        symbol = "route" if area.rank <= LEADING else "district"
        scene.pins(middle, symbol, [str(area.rank)], when, colour=palette.BLUE, pick=area.rank)


def _add_stations(scene: Scene, shading: Shading) -> None:
    stations = shading.found.stations
    scene.stations(stations[~stations.closed], "station", "Station")
    if len(closed := stations[stations.closed]):
        scene.stations(closed, "terminus", CLOSED_STATION)
