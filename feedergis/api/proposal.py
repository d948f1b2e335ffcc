"""Today's routes against a proposal with the same buses."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from feedergis.api.calibration import calibrate_speeds
from feedergis.api.design import design_task
from feedergis.api.evaluate import with_drawn_routes
from feedergis.api.progress import progress_bar
from feedergis.api.result import Result, result_of
from feedergis.api.scenarios import Comparison, compare
from feedergis.api.solvers import check_solver
from feedergis.errors import FeederError
from feedergis.evaluate.assess import Assessment
from feedergis.formulate.task import Task
from feedergis.inputs.checksums import checksums
from feedergis.rules.objectives import OBJECTIVES
from feedergis.rules.shape import ShapeLimits
from feedergis.study.declared.design import MOST_ROUTES
from feedergis.study.settings import Study

LEFT_OUT = (
    "The comparison counts trips to and from stations, and other trips in and beside the district. It leaves out "
    "people who live elsewhere, the discomfort of a full bus, and streets that only look drivable on the map."
)
NO_OTHER_BUSES = "Buses other than the replaced routes are on neither side. To count them, set count_existing_buses."


def propose(study: Study, *, progress: bool = False) -> Comparison:
    """Design routes to replace some that run today, with the same buses, and compare the two.

    Today's routes are `study.replace_routes` of the feed `study.gtfs`, run to their timetable. The search starts
    from them, and from blank plans too. Whatever the study does not set is taken from today: the fleet, the
    coverage to hold, the bus speeds, and limits wide enough for today's routes. The proposal's notes list these.

    Parameters
    ----------
    study
        The district, with `gtfs` and `replace_routes`. With `count_existing_buses`, the feed's other buses run
        on both sides. With `timetable=False`, today's routes run at `headway_min` and the study's speeds.
    progress
        Show a progress bar, in a terminal or a notebook.

    Returns
    -------
    Comparison
        `first` is today and `second` the proposal, each a whole `Result`.

    Raises
    ------
    FeederError
        If no routes are named, the feed lacks them, or the study also has `keep_routes` or another objective.

    Examples
    --------
    Here a design for coverage stands in for today's network:

    >>> import feedergis as fg, tempfile
    >>> study = fg.demo_study().replace(effort="quick")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     today = fg.design(study)
    ...     today.save(folder)
    ...     found = fg.propose(study.replace(gtfs=f"{folder}/gtfs.zip", replace_routes=today.routes.route_id))
    >>> found.second.summary["journeys"]["saved_min"] > found.first.summary["journeys"]["saved_min"]
    True
    """
    study = _with_defaults(study, objective="journey", timetable=True)
    _check(study)
    with progress_bar(progress) as report:
        report("Reading today's routes", 0.0)
        study, notes = _at_todays_speeds(study)
        as_kept = study.replace(keep_routes=study.gtfs, keep_route_ids=study.replace_routes)
        sums = checksums(as_kept)
        # Both sides share one district, with streets and stations as far out as today's routes go.
        district, graph, loops, route_notes = with_drawn_routes(as_kept, sums)
        del sums["keep_routes"]
        running = Assessment(district, loops, study.replace(max_buses=None))
        running = running.aiming_at(running.reached)
        today = result_of(running, sums, notes + route_notes)
        today.summary["other_trips"] = running.other_trips
        study, note = _within_todays_means(study, today)
        task, notes = Task(district, graph, study, [], tuple(loops)), [note, *_on_shape(study, today), *notes, LEFT_OUT]
        proposal = design_task(task, sums, notes, report, start_from=today.routes)
    limits = (LEFT_OUT,) if study.count_existing_buses else (LEFT_OUT, NO_OTHER_BUSES)
    return replace(compare(today, proposal, names=("Today", "Proposal")), _limits=limits)


def _with_defaults(study: Study, **defaults: Any) -> Study:
    return study.replace(**{name: value for name, value in defaults.items() if name not in study.model_fields_set})


def _check(study: Study) -> None:
    if study.gtfs is None or not study.replace_routes:
        raise FeederError("A proposal needs today's routes. Set gtfs to a feed, and name them in replace_routes.")
    if study.keep_routes is not None:
        raise FeederError("A proposal takes no keep_routes. To keep the other buses, set count_existing_buses.")
    if not OBJECTIVES[study.objective].most_minutes_saved:
        raise FeederError(f"A proposal is designed for journeys, not for {study.objective}. Leave out objective.")
    check_solver(study)


def _at_todays_speeds(study: Study) -> tuple[Study, list[str]]:
    """Today's routes keep their timetable, so a proposal at other speeds would win or lose by that alone."""
    if not study.timetable:
        return study, []
    if {"main_speed_kmh", "minor_speed_kmh"} & study.model_fields_set:
        return study, ["Today's routes run to their timetable, and the proposal at the speeds that the study sets."]
    fitted = calibrate_speeds(study, route_ids=study.replace_routes)
    speeds = fitted.settings
    note = (
        f"Bus speeds were fitted to today's timetable: {speeds['main_speed_kmh']:g} km/h on main roads and "
        f"{speeds['minor_speed_kmh']:g} on minor streets."
    )
    return study.replace(**speeds), [note, *fitted.notes]


def _within_todays_means(study: Study, today: Result) -> tuple[Study, str]:
    routes = today.routes
    means = {
        "max_buses": today.summary["buses"],
        "coverage_target": min(math.ceil(today.summary["target"]["reached"] * 1e4 - 1e-6) / 1e4, 1.0),
        "max_routes": min(max(study.max_routes, len(routes)), MOST_ROUTES),
        "max_cycle_min": min(max(study.max_cycle_min, math.ceil(routes.cycle_min.max())), 600),
        "min_headway_min": max(min(study.min_headway_min, math.floor(routes.headway_min.min())), 1),
        "max_headway_min": min(max(study.max_headway_min, math.ceil(routes.headway_min.max())), 180),
    }
    changed = _with_defaults(study, **means)
    taken = [f"{name} = {value:g}" for name, value in means.items() if getattr(changed, name) != getattr(study, name)]
    note = f"Taken from today's routes: {', '.join(taken) or 'no limit'}."
    if changed.max_buses != means["max_buses"]:
        note += (
            f" The fleets differ: today's routes need {means['max_buses']} buses, and max_buses gives the proposal "
            f"{changed.max_buses}. Leave out max_buses for the same fleet."
        )
    return changed, note


def _on_shape(study: Study, today: Result) -> list[str]:
    """Where today's routes are long loops, the streets may allow little else."""
    limits, routes = ShapeLimits.of(study), today.routes
    needed = {"max_one_way_km": routes.one_way_km.max(), "max_detour": routes.detour.max()}
    wider = [f"{name} = {math.ceil(10 * most) / 10:g}" for name, most in needed.items() if most > getattr(limits, name)]
    breaking = int(((routes.one_way_km > limits.max_one_way_km) | (routes.detour > limits.max_detour)).sum())
    note = (
        f"The proposal keeps to limits on shape that {breaking} of today's routes would break. If its routes "
        f"are awkward, give it the same room as today's, with {' and '.join(wider)}."
    )
    return [note] if breaking else []
