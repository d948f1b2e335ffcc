"""The web map of a design."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import shapely

from feedergis.errors import FeederError
from feedergis.evaluate.design import Design
from feedergis.export.style import gaps, palette, themes, wording
from feedergis.export.style.drawing import Drawing
from feedergis.export.style.lanes import Ribbon
from feedergis.export.style.palette import PAPER
from feedergis.export.web.page import Page
from feedergis.export.web.places import named_places
from feedergis.export.web.routes import add_existing, add_routes, cards, key_routes
from feedergis.export.web.scene import Scene, Switch, When, texts
from feedergis.export.web.tiles import tile_source
from feedergis.export.web.trips import CLOCKS, has_trips, trips_of
from feedergis.rules.objectives import OBJECTIVES

if TYPE_CHECKING:
    import folium

MEASURES = {"route": "Near a route", "stop": "Near a stop", "walk": "Walk to a stop"}
MINUTE_VIEWS = {"saved": "Time saved", "minutes": "Trip time"}
VIEWS = {"coverage": "Coverage", "demand": "Demand", "potential": "Street demand", "walk": "Walk", "none": "Plain"}
AFTER = {"stage": "after"}
OF_MINUTES: When = {"view": list(MINUTE_VIEWS)}
NOT_OF_MINUTES: When = {"view": list(VIEWS)}
MOST_LISTED = 12
"""With more routes than this, the legend leaves their headways to the panel."""


def web_map(design: Design) -> folium.Map:
    """The page that is saved as map.html."""
    from feedergis.export.web.folium_page import FoliumPage

    return FoliumPage(page_of(Drawing(design)))


def page_of(drawing: Drawing) -> Page:
    design, summary = drawing.design, drawing.design.summary
    scene = Scene(design.boundary.geometry, design.routes.geometry, grid=design.grid)
    scene.switches += _switches(design)
    tiles, notes = None, list(summary["notes"])
    if summary["settings"]["tiles"]:
        try:
            tiles = tile_source(summary["settings"]["tiles"])
            scene.switches.append(Switch("background", "Background", {"tiles": "Map", "own": "Streets"}, "tiles"))
        except FeederError as error:
            # Not worth losing a finished design for.
            notes.append(f"There is no background map. {error}")
    own_streets = {"background": "own"} if tiles else {}
    scene.areas(design.boundary.geometry, PAPER, when=own_streets, opacity=1)
    _add_coverage(scene, design)
    scene.theme(themes.demand_theme(design), {"view": "demand"})
    for stage in ("before", "after"):
        scene.theme(themes.walk_theme(design, stage), {"view": "walk", "stage": stage})
    if design.journeys is None:
        notes.append(f"This result {wording.NO_MINUTES}")
    else:
        _add_minutes(scene, drawing)
    scene.streets(design.streets, design.boundary, own_streets)
    _add_potential(scene, design)
    _add_gaps(scene, drawing)
    add_existing(scene, design)
    layers = _add_routes(scene, drawing)
    _add_places(scene, design)
    return Page(
        scene,
        "design.html",
        summary["streets_from_osm"],
        tiles,
        _trips(scene, drawing, layers) if has_trips(design) else None,
        title=summary["settings"]["title"],
        subtitle=wording.network_line(summary),
        notes=notes,
        summary=summary,
        journeys=None if design.journeys is None else summary["journeys"],
        measures=MEASURES,
        routes=cards(design, drawing.routes),
        groups=design.groups.to_dict("records"),
        zones=[] if design.zones is None else design.zones.to_dict("records"),
    )


def _switches(design: Design) -> list[Switch]:
    """The page opens on what the routes were designed for."""
    summary, timed = design.summary, design.journeys is not None
    for_minutes = timed and len(design.routes) and OBJECTIVES[summary["settings"]["objective"]].most_minutes_saved
    views = MINUTE_VIEWS | VIEWS if timed else VIEWS
    return [
        Switch("view", "Shading", views, "saved" if for_minutes else "coverage"),
        *([Switch("clock", "Minutes", CLOCKS, "felt", OF_MINUTES)] if timed else []),
        Switch("stage", "Feeders", {"before": "Before", "after": "After"}, "after", {"view": ["minutes", *VIEWS]}),
        Switch("gaps", "Gaps", {"on": "On", "off": "Off"}, "on", NOT_OF_MINUTES),
        Switch("measure", "Measure of coverage", MEASURES, summary["coverage_measure"], NOT_OF_MINUTES),
    ]


def _trips(scene: Scene, drawing: Drawing, layers: list[int]) -> dict[str, Any]:
    design = drawing.design
    return {
        "sides": [trips_of(design, drawing.routes, layers, scene.degrees)],
        "places": named_places([design], scene.degrees),
        "averages": design.grid.saved_min.round(1).tolist(),
    }


def _add_minutes(scene: Scene, drawing: Drawing) -> None:
    for kind, label in CLOCKS.items():
        design, how, when = drawing.design, label.lower(), {"clock": kind}
        saved = themes.minutes_theme(design, "saved", clock=kind == "clock")
        scene.theme(saved, when | {"view": "saved"}, f"Time saved on the average trip, {how}")
        for stage, feeders in (("before", "without"), ("after", "with")):
            title = f"Average trip to or from a station {feeders} the feeders, {how}"
            theme = themes.minutes_theme(design, stage, clock=kind == "clock")
            scene.theme(theme, when | {"view": "minutes", "stage": stage}, title)
    scene.empty(drawing.empty, wording.NOBODY, OF_MINUTES)


def _add_coverage(scene: Scene, design: Design) -> None:
    view = {"view": "coverage"}
    for row in design.coverage.sort_values("stage").itertuples():
        colour, when = (palette.COVERED, AFTER) if row.stage == "after" else (palette.COVERED_BEFORE, {})
        scene.areas([row.geometry], colour, when=view | when | {"measure": row.measure}, opacity=0.75)
    scene.key("area", palette.COVERED_BEFORE, "Covered already", view)
    if len(design.routes):
        scene.key("area", palette.COVERED, "Covered by the feeders", view | AFTER)


def _add_potential(scene: Scene, design: Design) -> None:
    theme, when = themes.potential_theme(design), {"view": "potential"}
    scene.key("heading", PAPER, f"{theme.title}:", when)
    for number, (colour, label) in enumerate(zip(theme.colours, theme.labels, strict=True)):
        # The lowest class is most of the links, and is left to the streets beneath to show.
        if number or not theme.breaks:
            scene.lines(design.links.geometry[theme.classes == number], colour, 0.9 + 0.3 * number, when)
            scene.key("line", colour, label, when)


def _add_gaps(scene: Scene, drawing: Drawing) -> None:
    design, summary = drawing.design, drawing.design.summary
    shown = {**AFTER, **NOT_OF_MINUTES, "gaps": "on"}
    scene.key("area", palette.GAP, wording.gap_label(summary), shown)
    for row in design.coverage[design.coverage.stage == "after"].itertuples():
        if row.measure == summary["coverage_measure"]:
            (shapes, parts), tips = drawing.gaps, []
            empty = shapely.MultiPolygon(list(shapely.get_parts(np.array(parts, object))))
            for gap in design.gaps.itertuples():
                people = [] if summary["population"] is None else [wording.figure(gap.people, 0, "people")]
                tips.append([f"Gap {gap.rank}", *people, wording.figure(gap.area_km2 * 100, 1, "hectares")])
        else:
            lived_in, empty = gaps.split(drawing.district.difference(row.geometry), drawing.empty)
            shapes, tips = [lived_in], None
        when = shown | {"measure": row.measure}
        scene.empty(empty, wording.EMPTY_GAP, when, [wording.EMPTY_GAP])
        scene.areas(shapes, palette.GAP, when=when, tips=tips, opacity=0.8)


def _add_routes(scene: Scene, drawing: Drawing) -> list[int]:
    routes = drawing.routes
    if len(routes) <= MOST_LISTED:
        for route in routes:
            # The marks stop a right-to-left id from pulling the figures to its side.
            label = wording.listed(f"\u200e{route.name}\u200e", wording.every(route.headway_min), joint=" ")
            scene.key("line", route.colour, label, AFTER)
    else:
        headways = wording.headways(route.headway_min for route in routes)
        scene.key("line", palette.BLUE, wording.listed("Route, labelled with its id", headways), AFTER)
    key_routes(scene, routes, AFTER)
    return add_routes(scene, drawing.design, routes, AFTER)


def _add_dots(scene: Scene, places: gpd.GeoDataFrame, colour: str, key: str, column: str, when: When) -> None:
    if len(xy := shapely.get_coordinates(places.geometry)):
        scene.dots(Ribbon(xy, np.zeros_like(xy)), colour, PAPER, [[key, text] for text in texts(places[column])], when)
        scene.key("dot", colour, key, when)


def _add_places(scene: Scene, design: Design) -> None:
    stations, before = design.stations, {"stage": "before"}
    has_route = stations.station_id.isin(design.routes.station_id)
    scene.stations(stations, "station", "Station", before)
    scene.stations(stations[has_route], "terminus", "Station where a route starts", AFTER)
    scene.stations(stations[~has_route], "station", "Other station" if has_route.any() else "Station", AFTER)
    if design.entrances is not None:
        _add_dots(scene, design.entrances, palette.INK, "Station entrance", "name", {})
    if "is_new" in design.stops:
        _add_dots(scene, design.stops[design.stops.is_new.eq(True)], palette.BLUE, "New stop", "name", AFTER)
    if design.queries is not None and len(design.queries):
        scene.switches.append(Switch("queries", "Places to query", {"on": "On", "off": "Off"}, "off", NOT_OF_MINUTES))
        told = design.queries.assign(told=design.queries.route_id + " " + design.queries.what)
        _add_dots(
            scene, told, palette.VERMILION, "Place to query", "told", {**AFTER, **NOT_OF_MINUTES, "queries": "on"}
        )
    if design.must_serve is not None:
        scene.pins(shapely.get_coordinates(design.must_serve.geometry), "place", texts(design.must_serve.name))
        scene.key("diamond", palette.DEMAND[3], "Place that must be served")
