"""The web map of a design."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from feedergis.errors import FeederError
from feedergis.evaluate.design import Design
from feedergis.export.languages.days import days_name, hours_name
from feedergis.export.languages.speech import N_, _, current, ngettext, speaking
from feedergis.export.style import gaps, palette, themes, wording
from feedergis.export.style.drawing import Drawing
from feedergis.export.style.palette import PAPER
from feedergis.export.web.page import Page
from feedergis.export.web.places import named_places
from feedergis.export.web.points import add_points
from feedergis.export.web.routes import add_existing, add_routes, cards, key_routes
from feedergis.export.web.scene import Scene, Switch, When
from feedergis.export.web.tiles import tile_source
from feedergis.export.web.trips import has_trips, trips_of
from feedergis.rules.objectives import OBJECTIVES

if TYPE_CHECKING:
    import folium

MEASURES = {"route": N_("Near a route"), "stop": N_("Near a stop"), "walk": N_("Walk to a stop")}
MINUTE_VIEWS = {"saved": N_("Time saved"), "minutes": N_("Trip time")}
VIEWS = {
    "coverage": N_("Coverage"),
    "demand": N_("Demand"),
    "potential": N_("Street demand"),
    "walk": N_("Walk"),
    "none": N_("Plain"),
}
CLOCKS = {"felt": N_("As it feels"), "clock": N_("By the clock")}
MINUTE_TITLES = {
    ("felt", "saved"): N_("Time saved on the average trip, as it feels"),
    ("felt", "before"): N_("Average trip to or from a station without the feeders, as it feels"),
    ("felt", "after"): N_("Average trip to or from a station with the feeders, as it feels"),
    ("clock", "saved"): N_("Time saved on the average trip, by the clock"),
    ("clock", "before"): N_("Average trip to or from a station without the feeders, by the clock"),
    ("clock", "after"): N_("Average trip to or from a station with the feeders, by the clock"),
}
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
    with speaking(drawing.design.summary):
        return _page(drawing)


def _page(drawing: Drawing) -> Page:
    design, summary = drawing.design, drawing.design.summary
    scene = Scene(design.boundary.geometry, design.routes.geometry, grid=design.grid)
    scene.switches += _switches(design)
    tiles, notes = None, list(summary["notes"])
    if summary["settings"]["tiles"]:
        try:
            tiles = tile_source(summary["settings"]["tiles"])
            scene.switches.append(
                Switch("background", _("Background"), {"tiles": _("Map"), "own": _("Streets")}, "tiles")
            )
        except FeederError as error:
            # Not worth losing a finished design for.
            notes.append(f"There is no background map. {error}")
    own_streets: When = {"background": "own"} if tiles else {}
    scene.areas(design.boundary.geometry, PAPER, when=own_streets, opacity=1)
    _add_coverage(scene, design)
    scene.parks(design.parks, {"view": ["coverage", "potential", "none"], **own_streets})
    scene.theme(themes.demand_theme(design), {"view": "demand"})
    for stage in ("before", "after"):
        scene.theme(themes.walk_theme(design, stage), {"view": "walk", "stage": stage})
    if design.journeys is None:
        notes.append(f"This result {wording.NO_MINUTES}")
    else:
        _add_minutes(scene, drawing)
    scene.water(design.water, own_streets)
    scene.streets(design.streets, design.boundary, own_streets)
    _add_potential(scene, design)
    _add_gaps(scene, drawing)
    scene.closed_area(design.closed_area)
    add_existing(scene, design)
    layers = _add_routes(scene, drawing)
    add_points(scene, design, AFTER, NOT_OF_MINUTES)
    return Page(
        scene,
        "design.html",
        summary["streets_from_osm"],
        tiles,
        _trips(scene, drawing, layers) if has_trips(design) else None,
        title=wording.title(summary),
        subtitle=wording.network_line(summary),
        notes=notes,
        summary=summary,
        journeys=None if design.journeys is None else summary["journeys"],
        measures=_translated(MEASURES),
        periods=_periods(design),
        routes=cards(design, drawing.routes),
        groups=design.groups.to_dict("records"),
        zones=[] if design.zones is None else design.zones.to_dict("records"),
    )


def _translated(labels: Mapping[str, str]) -> dict[str, str]:
    return {key: _(label) for key, label in labels.items()}


def _periods(design: Design) -> dict[str, list[tuple[str, str, int]]]:
    """By day type: the hours, headways and buses of each period."""
    found: dict[str, list[tuple[str, str, int]]] = {}
    if design.periods is not None:
        for (days, start, end), rows in design.periods.groupby(["days", "start", "end"], sort=False):
            row = hours_name(start, end), wording.headway(*rows.headway_min), int(rows.buses.sum())
            found.setdefault(days_name(days), []).append(row)
    return found


def _switches(design: Design) -> list[Switch]:
    """The page opens on what the routes were designed for."""
    summary, timed = design.summary, design.journeys is not None
    for_minutes = timed and len(design.routes) and OBJECTIVES[summary["settings"]["objective"]].most_minutes_saved
    views, measures = _translated(MINUTE_VIEWS | VIEWS if timed else VIEWS), _translated(MEASURES)
    return [
        Switch("view", _("Shading"), views, "saved" if for_minutes else "coverage"),
        *([Switch("clock", _("Minutes"), _translated(CLOCKS), "felt", OF_MINUTES)] if timed else []),
        Switch(
            "stage", _("Feeders"), {"before": _("Before"), "after": _("After")}, "after", {"view": ["minutes", *VIEWS]}
        ),
        Switch("gaps", _("Gaps"), {"on": _("On"), "off": _("Off")}, "on", NOT_OF_MINUTES),
        Switch("measure", _("Measure of coverage"), measures, summary["coverage_measure"], NOT_OF_MINUTES),
    ]


def _trips(scene: Scene, drawing: Drawing, layers: list[int]) -> dict[str, Any]:
    design = drawing.design
    return {
        "sides": [trips_of(design, drawing.routes, layers, scene.degrees)],
        "places": named_places([design], scene.degrees),
        "averages": design.grid.saved_min.round(1).tolist(),
    }


def _add_minutes(scene: Scene, drawing: Drawing) -> None:
    for (kind, stage), title in MINUTE_TITLES.items():
        view = {"view": "saved"} if stage == "saved" else {"view": "minutes", "stage": stage}
        scene.theme(
            themes.minutes_theme(drawing.design, stage, clock=kind == "clock"), {"clock": kind} | view, _(title)
        )
    scene.empty(drawing.empty, _(wording.NOBODY), OF_MINUTES)


def _add_coverage(scene: Scene, design: Design) -> None:
    view = {"view": "coverage"}
    for row in design.coverage.sort_values("stage").itertuples():
        colour, when = (palette.COVERED, AFTER) if row.stage == "after" else (palette.COVERED_BEFORE, {})
        scene.areas([row.geometry], colour, when=view | when | {"measure": row.measure}, opacity=0.75)
    scene.key("area", palette.COVERED_BEFORE, _("Covered already"), view)
    if len(design.routes):
        scene.key("area", palette.COVERED, _("Covered by the feeders"), view | AFTER)


def _add_potential(scene: Scene, design: Design) -> None:
    theme, when = themes.potential_theme(design), {"view": "potential"}
    scene.key("heading", PAPER, _("{heading}:", heading=theme.title), when)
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
                is_counted = summary["population"] is not None and np.isfinite(gap.people)
                people = [ngettext("{count} person", "{count} people", round(gap.people))] if is_counted else []
                tips.append(
                    [
                        _("Gap {rank}", rank=wording.figure(gap.rank)),
                        *people,
                        wording.figure(gap.area_km2 * 100, 1, "hectares"),
                    ]
                )
        else:
            lived_in, empty = gaps.split(drawing.district.difference(row.geometry), drawing.empty)
            shapes, tips = [lived_in], None
        when = shown | {"measure": row.measure}
        scene.empty(empty, _(wording.EMPTY_GAP), when, [_(wording.EMPTY_GAP)])
        scene.areas(shapes, palette.GAP, when=when, tips=tips, opacity=0.8)


def _add_routes(scene: Scene, drawing: Drawing) -> list[int]:
    routes = drawing.routes
    if len(routes) <= MOST_LISTED:
        for route in routes:
            # The marks stop an id that runs the other way from pulling the figures to its side.
            mark = "\u200f" if current().direction == "rtl" else "\u200e"
            label = wording.listed(f"{mark}{route.name}{mark}", wording.every(route.headway_min), joint=" ")
            scene.key("line", route.colour, label, AFTER)
    else:
        headways = wording.headways(route.headway_min for route in routes)
        scene.key("line", palette.BLUE, _("Route, labelled with its id, {headways}", headways=headways), AFTER)
    key_routes(scene, routes, AFTER)
    return add_routes(scene, drawing.design, routes, AFTER)
