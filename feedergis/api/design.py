"""Designing routes."""

from __future__ import annotations

import time
from dataclasses import replace
from typing import Any

import geopandas as gpd

from feedergis.api.evaluate import with_drawn_routes
from feedergis.api.progress import Report, progress_bar
from feedergis.api.result import Result, result_of
from feedergis.api.solvers import EXACT_SECONDS, check_solver, run_solver
from feedergis.errors import FeederError
from feedergis.evaluate.advice import unused_bus_notes
from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.crowding import crowding_notes
from feedergis.formulate.shortfall import (
    blame_shape,
    explain_no_design,
    explain_no_routes,
    explain_shortfall,
    shape_ruled_out,
)
from feedergis.formulate.task import Task
from feedergis.inputs.checksums import checksums
from feedergis.rules.objectives import OBJECTIVES
from feedergis.rules.shape import ANY_SHAPE, ShapeLimits
from feedergis.solve.problem import Problem, Solution
from feedergis.study.periods import read_period
from feedergis.study.settings import Study

PREPARING = "Preparing the search (the very first run compiles it, which takes a while)"


def design(study: Study, *, progress: bool = False) -> Result:
    """Design feeder routes for a study.

    Parameters
    ----------
    study
        The inputs, the limits and the objective. With `objective="journey"` the routes save passengers the most
        time with `max_buses`; the default, `"balanced"`, covers the district with the least bus time.
    progress
        Show a progress bar, in a terminal or a notebook.

    Returns
    -------
    Result
        The routes, stops, coverage and journeys. It has no routes if the district needs none. Read its `notes`:
        a coverage target that could not be met is reported there, and is no error.

    Raises
    ------
    FeederError
        If an input cannot be used, or no routes keep to the limits. The message says what to change.

    See Also
    --------
    evaluate_routes : Score routes that were drawn elsewhere.
    propose : Design routes to replace those that run today.

    Examples
    --------
    >>> import feedergis as fg
    >>> result = fg.design(fg.demo_study().replace(objective="journey", max_buses=10, effort="quick"))
    >>> result.summary["buses"] <= 10 and result.summary["journeys"]["saved_min"] > 5
    True
    """
    with progress_bar(progress) as report:
        return designed(study, report)


def designed(study: Study, report: Report) -> Result:
    check_solver(study)
    report("Reading the district", 0.0)
    sums = checksums(study)
    district, graph, kept, notes = with_drawn_routes(study, sums)
    return design_task(Task(district, graph, study, kept), sums, notes, report)


def design_task(
    task: Task, sums: dict[str, str], notes: list[str], report: Report, start_from: gpd.GeoDataFrame | None = None
) -> Result:
    """`start_from` has the lines and buses of routes for the journey search to improve on."""
    if OBJECTIVES[task.study.objective].most_minutes_saved and "headway_min" in task.study.model_fields_set:
        notes.append(
            "headway_min does not bind new routes under this objective: each gets its own, from min_headway_min to "
            "max_headway_min. Set those two instead."
        )
    task = task.with_routes_as_needed().with_headway_in_range()
    study, aims = task.study, OBJECTIVES[task.study.objective]
    report(PREPARING, 0.1)
    if aims.most_minutes_saved and study.max_buses is None:
        task, note = _with_coverage_fleet(task, report)
        notes.append(note)
    problem, began = task.problem(), time.perf_counter()
    solution = _solved(task, problem, report, start_from)
    solver = {"name": study.solver, "seconds": round(time.perf_counter() - began, 2), **solution.facts}

    report("Working out journeys, coverage and service", 0.95)
    found = task.finished(solution.routes)
    result = result_of(found, sums, notes)
    summary = result.summary
    summary["solver"] = solver
    if aims.most_minutes_saved:
        summary["other_trips"] = found.other_trips
    if not summary["target"]["met"] and aims.meets_target:
        summary["target"]["limited_by"], note = explain_shortfall(problem, task.study, summary)
        if (free := _in_any_shape(task, problem)) and (reached := free.reached) > summary["target"]["reached"] + 0.001:
            summary["target"]["limited_by"], note = blame_shape(study, summary, reached, note)
        summary["notes"].append(note)
    elif not solution.routes and (aims.most_minutes_saved or not task.kept):
        is_shape = _in_any_shape(task, problem) is not None
        summary["notes"].append(str(shape_ruled_out(study)) if is_shape else explain_no_routes(problem, study, summary))
    if solution.routes and aims.most_minutes_saved:
        summary["notes"] += crowding_notes(found, solution.facts)
        summary["notes"] += unused_bus_notes(result.routes, study)
    if study.bound_s and problem.max_routes and summary["route_count"]:
        from feedergis.formulate.bounds import prove_bounds

        report("Proving a bound", 0.96)
        summary["bound"] = prove_bounds(task, solution, summary, study.bound_s)
    if study.paper_reports and not solution.routes:
        summary["notes"].append("No route was designed, so there is no search for the paper's reports.")
    elif study.paper_reports:
        from feedergis.api.paper_reports import paper_reports

        def value(routes: Any) -> float:
            return float(task.assess(routes).links.query("route_id.notna()").pd.sum()) if routes else 0.0

        report("Running the paper's four samples", 0.97)
        result._extras.update(paper_reports(problem, solution, study, value))
    return result


def _solved(task: Task, problem: Problem, report: Report, start_from: gpd.GeoDataFrame | None = None) -> Solution:
    study, aims = task.study, problem.aims
    asks_for_routes = problem.target > 0 or problem.required
    if not problem.max_routes or (aims.least_bus_time and not asks_for_routes):
        return Solution((), True)

    def progress(share: float) -> None:
        report("Designing routes", 0.1 + 0.85 * share)

    if study.solver == "exact":
        from feedergis.formulate.exactly import solve_exactly

        solution = solve_exactly(task, problem, study.time_limit_s or EXACT_SECONDS)
    elif not aims.most_minutes_saved:
        solution = run_solver(problem, study, progress)
    elif problem.max_buses < 1:
        solution = Solution((), not problem.required)
    else:
        from feedergis.formulate.journeys import journey_problem
        from feedergis.solve.journey.solver import search_journeys

        posed = journey_problem(task, problem, start_from)
        solution = search_journeys(
            posed, seed=study.seed, effort=study.effort, time_limit_s=study.time_limit_s, progress=progress
        )
    may_be_empty = task.kept or (aims.most_minutes_saved and not asks_for_routes)
    if not solution.within_limits or not (solution.routes or may_be_empty):
        raise shape_ruled_out(study) if _in_any_shape(task, problem) else explain_no_design(problem, study)
    return solution


def _in_any_shape(task: Task, problem: Problem) -> Assessment | None:
    """A quick design with the limits on shape lifted, to tell whether they are to blame. None if there is none."""
    if not ShapeLimits.of(task.study).bind:
        return None
    free = replace(task, study=task.study.replace(**ANY_SHAPE, effort="quick", time_limit_s=None))
    try:
        routes = _solved(free, problem, lambda doing, share: None).routes
    except FeederError:
        return None
    return free.assess(routes) if routes else None


def _with_coverage_fleet(task: Task, report: Report) -> tuple[Task, str]:
    """The task with the fleet that `coverage` needs for its target, or for the usual one if that needs none."""
    study, usual = task.study, Study.model_fields["coverage_target"].default
    for target in (study.coverage_target, max(study.coverage_target, usual)):
        covering = replace(
            task, study=study.replace(**ANY_SHAPE, objective="coverage", coverage_target=target, time_limit_s=None)
        )
        solution = _solved(covering, covering.problem(), lambda doing, share: report("Sizing the fleet", 0.1))
        if solution.routes:
            break
    found = covering.assess(solution.routes)
    buses = int(found.routes.buses.sum())
    if (stated := max((read_period(text).buses or 0 for text in study.week), default=0)) > buses:
        note = f"max_buses was not given, so the fleet is the {stated} buses of the week's largest period."
        return replace(task, study=study.replace(max_buses=stated)), note
    note = (
        f"max_buses was not given, so the fleet is {buses} buses: what a design for coverage alone needs to cover "
        f"{min(found.reached, target):.0%} with a bus every {study.headway_min:g} min."
    )
    return replace(task, study=study.replace(max_buses=max(buses, 1))), note
