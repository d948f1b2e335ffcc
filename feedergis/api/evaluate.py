"""Scoring routes that someone else drew, or that run today."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import shapely

from feedergis.api.prepared import district_and_graph
from feedergis.api.progress import progress_bar
from feedergis.api.result import Result, result_of
from feedergis.demand.district import District
from feedergis.evaluate.advice import unused_bus_notes
from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.drawn.loops import drawn_loops
from feedergis.evaluate.drawn.service import with_service
from feedergis.evaluate.loops import Loop
from feedergis.formulate.shortfall import short_of_target
from feedergis.inputs.boundary import read_area
from feedergis.inputs.checksums import checksums
from feedergis.inputs.data import DrawnRoutes
from feedergis.inputs.formats.files import label_of
from feedergis.inputs.gtfs.existing import without_kept
from feedergis.inputs.notes import gather_notes, some
from feedergis.inputs.routes.read import read_routes
from feedergis.network.links import LINK_M
from feedergis.rules.objectives import OBJECTIVES
from feedergis.solve.problem import Graph
from feedergis.study.declared.streets import MAX_MARGIN_M
from feedergis.study.settings import Study


def evaluate_routes(
    study: Study,
    routes: Any,
    *,
    route_ids: str | Sequence[str] = (),
    timetable: bool | None = None,
    progress: bool = False,
) -> Result:
    """Score routes that run today, or that were drawn or edited elsewhere.

    Routes from a feed, from OSM or from a GPS track are followed even where the map bars buses. Other lines are
    matched to the nearest legal streets, unless the study sets `routes_run_today`. A line that is drawn one way is
    driven there and back. A route may also be given as a few points to pass, and the streets are filled in.
    The result's notes name each such place, and each route that had to be left out.

    Parameters
    ----------
    study
        The district, and the settings to score the routes with.
    routes
        A GTFS feed, an OSM file with bus relations, a GPX track, a layer of lines or points, or a saved result: as a
        path, or a GeoDataFrame. A layer may have the columns route_id, station_id, and headway_min or buses.
        Several feeds may be given as a list.
    route_ids
        Which of the routes to score, as a list or as "A,B". All, if not given.
    timetable
        Whether to take headways, running times and buses from the feed, for the study's `service_date` and
        `period`. If not given, the study's `timetable` decides.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Result
        The same layers and figures as a design has.

    Raises
    ------
    FeederError
        If an input cannot be read, a named route is not in it, or no route at all can be driven.

    Examples
    --------
    Run a designed route twice as often:

    >>> import feedergis as fg
    >>> study = fg.demo_study().replace(effort="quick")
    >>> route = fg.design(study).routes.head(1)
    >>> fg.evaluate_routes(study, route.assign(headway_min=5)).routes.headway_min.tolist()
    [5.0]
    """
    if timetable is not None:
        study = study.replace(timetable=timetable)
    with progress_bar(progress) as report:
        report("Reading the district", 0.0)
        routes = study.replace(gtfs=routes).gtfs if isinstance(routes, list | tuple) else routes
        as_kept = study.replace(keep_routes=routes, keep_route_ids=route_ids)
        sums = checksums(as_kept)
        district, _, loops, notes = with_drawn_routes(as_kept, sums)
        report("Working out coverage and service", 0.7)
        sums["routes"] = sums.pop("keep_routes")
        assessment = Assessment(district, loops, study)
        if OBJECTIVES[study.objective].most_minutes_saved and study.max_buses:
            assessment = assessment.with_fleet_shared(study.max_buses)
            notes += unused_bus_notes(assessment.routes, study) * all(loop.headway_min is None for loop in loops)
        if assessment.reached < study.coverage_target:
            notes.insert(0, short_of_target(assessment.reached, study))
        return result_of(assessment, sums, notes)


def with_drawn_routes(study: Study, sums: dict[str, str]) -> tuple[District, Graph, list[Loop], list[str]]:
    """The district and its kept routes, with streets far enough out to hold those.

    The district's network and the graph are only what is legal: a route's liberties stay in its own loop.
    """
    if study.keep_routes is None:
        return *district_and_graph(study, sums), [], []
    with gather_notes():  # They are made again when the district is read.
        area = read_area(study)
    drawn = read_routes(study.keep_routes, study, area.crs, study.keep_route_ids, area.boundary)
    label = label_of(study.keep_routes)
    notes, margin_m = list(drawn.notes), _margin_for(drawn, area.boundary, study.margin_m)
    wider = without_kept(study)
    if margin_m > study.margin_m:
        wider = wider.replace(margin_m=margin_m)
        notes.append(f"The routes run well outside the district, so margin_m was raised to {margin_m}.")
    district, graph = district_and_graph(wider, sums)
    loops, matching_notes = drawn_loops(district, drawn, label, study)
    loops, service_notes = with_service(district, loops, drawn, label, study)
    running = district.inputs.existing_lines
    if running is not None and (twins := sorted({loop.route_id for loop in loops} & set(running.route_id))):
        notes.append(
            f"{some(twins)}: gtfs has a bus of the same name, which counts as running already. If it is the same "
            "route, name it in replace_routes."
        )
    notes = [text for text in (*notes, *matching_notes, *service_notes) if text not in district.notes]
    return district, graph, loops, notes


def _margin_for(drawn: DrawnRoutes, boundary: shapely.Geometry, margin_m: float) -> float:
    """Enough for the routes that reach the district. Those that go further than any margin can are not counted."""
    lines = drawn.routes.geometry[drawn.routes.distance(boundary) <= margin_m]
    out_m = [shapely.distance(shapely.points(line.coords), boundary).max() for line in lines]
    far_m = [metres for metres in out_m if margin_m + LINK_M < metres <= MAX_MARGIN_M - LINK_M]
    return math.ceil((max(far_m) + LINK_M) / 100) * 100 if far_m else margin_m
