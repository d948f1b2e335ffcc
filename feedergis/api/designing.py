"""Designing routes, and scoring routes that someone else drew."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence
from importlib import metadata
from typing import Any

import shapely

from feedergis.api.limits import explain_no_design, explain_shortfall, short_of_target
from feedergis.api.posing import Task
from feedergis.api.prepared import district_and_graph
from feedergis.api.progress import Report, progress_bar
from feedergis.api.result import Result
from feedergis.api.solvers import run_solver
from feedergis.demand.district import District
from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.drawn import drawn_loops
from feedergis.evaluate.loops import Loop
from feedergis.inputs.checksums import checksums
from feedergis.inputs.files import label_of
from feedergis.inputs.routes import read_routes
from feedergis.network.links import LINK_M
from feedergis.solve.problem import Graph, Solution
from feedergis.study.settings import MAX_MARGIN_M, Study


def design(study: Study, *, progress: bool = False) -> Result:
    """Design feeder routes for a study. Raises FeederError, saying what to change, if it cannot be done."""
    with progress_bar(progress) as report:
        return designed(study, report)


def evaluate_routes(
    study: Study, routes: Any, *, route_ids: str | Sequence[str] = (), progress: bool = False
) -> Result:
    """Score routes drawn or edited elsewhere: a line layer, a saved result or routes of a GTFS feed.

    Rough lines are matched to legal streets; the result's notes say where they could not be followed.
    """
    with progress_bar(progress) as report:
        report("Reading the district", 0.0)
        as_kept = study.replace(keep_routes=routes, keep_route_ids=route_ids)
        sums = checksums(as_kept)
        district, _, loops, notes = _with_drawn_routes(as_kept, sums)
        report("Working out coverage and service", 0.7)
        sums["routes"] = sums.pop("keep_routes")
        assessment = Assessment(district, loops, study)
        if assessment.reached < study.coverage_target:
            notes.insert(0, short_of_target(assessment.reached, study))
        return _result(assessment, sums, notes)


def designed(study: Study, report: Report) -> Result:
    report("Reading the district", 0.0)
    sums = checksums(study)
    district, graph, kept, notes = _with_drawn_routes(study, sums)
    task = Task(district, graph, study, kept)
    report("Preparing the search (the very first run compiles it, for about a minute)", 0.1)
    problem, began = task.problem(), time.perf_counter()
    solution = Solution((), True)
    if problem.max_routes:
        solution = run_solver(problem, study, lambda share: report("Designing routes", 0.1 + 0.85 * share))
    solver = {"name": study.solver, "seconds": round(time.perf_counter() - began, 2), **solution.facts}
    if not solution.within_limits or not (solution.routes or kept):
        raise explain_no_design(problem, study)

    report("Working out coverage and service", 0.95)
    result = _result(task.assess(solution.routes), sums, notes)
    summary = result.summary
    summary["solver"] = solver
    if not summary["target"]["met"] and study.objective != "potential":
        summary["target"]["limited_by"], note = explain_shortfall(problem, study, summary)
        summary["notes"].append(note)
    if study.bound_s and problem.max_routes:
        from feedergis.api.bounds import prove_bounds

        report("Proving a bound", 0.96)
        summary["bound"] = prove_bounds(task, solution, summary, study.bound_s)
    if study.paper_reports and not problem.max_routes:
        summary["notes"].append("The kept routes fill max_routes, so there is no search for the paper's reports.")
    elif study.paper_reports:
        from feedergis.api.reports import paper_reports

        def value(routes: Any) -> float:
            return float(task.assess(routes).links.query("route_id.notna()").pd.sum()) if routes else 0.0

        report("Running the paper's four samples", 0.97)
        result._extras.update(paper_reports(problem, solution, study, value))
    return result


def _with_drawn_routes(study: Study, sums: dict[str, str]) -> tuple[District, Graph, list[Loop], list[str]]:
    """The district and its kept routes, with streets far enough out to hold those."""
    district, graph = district_and_graph(study, sums)
    if study.keep_routes is None:
        return district, graph, [], []
    drawn = read_routes(study.keep_routes, study, district.inputs.crs, study.keep_route_ids)
    notes = list(drawn.notes)
    vertices = shapely.points(shapely.get_coordinates(drawn.routes.geometry))
    out_m = shapely.distance(vertices, district.inputs.boundary).max()
    if study.margin_m + LINK_M < out_m <= MAX_MARGIN_M - LINK_M:
        margin_m = math.ceil((out_m + LINK_M) / 100) * 100
        district, graph = district_and_graph(study.replace(margin_m=margin_m), sums)
        notes.append(f"The routes run well outside the district, so margin_m was raised to {margin_m}.")
    loops, matching_notes = drawn_loops(district, drawn, label_of(study.keep_routes))
    return district, graph, loops, notes + matching_notes


def _result(assessment: Assessment, sums: dict[str, str], notes: list[str]) -> Result:
    found = assessment.design()
    found.summary["notes"] += notes
    found.summary.update(checksums=sums, feedergis_version=metadata.version("feedergis"), solver=None, bound=None)
    return Result(**vars(found))
