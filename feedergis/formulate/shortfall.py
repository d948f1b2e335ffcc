"""Naming the limit that stands between a study and its target."""

from __future__ import annotations

import math
from typing import Any

from feedergis.errors import FeederError
from feedergis.rules.shape import ShapeLimits
from feedergis.solve.problem import Problem
from feedergis.study.settings import Study

NEARLY = 0.9


def explain_no_design(problem: Problem, study: Study) -> FeederError:
    """Why a solver came back with no routes, or none within the limits."""
    if study.max_km or study.max_buses or study.require_stations:
        longer = ", or raise time_limit_s" if study.time_limit_s else ""
        return FeederError(f"No design was found that keeps to {_limits(problem, study)}. Loosen one{longer}.")
    return FeederError(
        f"No useful loop from a station fits in max_cycle_min = {problem.max_minutes:g}: a route needs at least "
        f"{problem.min_boardable_km:g} km along which to stop, and people to serve. Raise max_cycle_min."
    )


def shape_ruled_out(study: Study) -> FeederError:
    return FeederError(
        f"The streets rule out this shape: routes can be drawn here, but none was found with {_shape(study)}. "
        f"{_relax_shape(study)}, or give turning_places, so that a bus can come back the way it went."
    )


def blame_shape(study: Study, summary: dict[str, Any], in_any_shape: float, note: str) -> tuple[str, str]:
    """As `explain_shortfall`, whose note is given, where routes of any shape cover more."""
    target = summary["target"]
    if in_any_shape < study.coverage_target:
        return target["limited_by"], f"{note} Routes of any shape would cover about {in_any_shape:.1%}."
    return "route_shape", (
        f"{short_of_target(target['reached'], study)} The target rules out this shape: routes of any shape meet it, "
        f"but none were found that do so with {_shape(study)}. {_relax_shape(study)}, lower coverage_target, or allow "
        "more buses and routes."
    )


def _shape(study: Study) -> str:
    limits = ShapeLimits.of(study)
    words = f"at most {limits.max_one_way_km:g} km one way", f"a detour of at most {limits.max_detour:g}"
    return " and ".join(text for text, limit in zip(words, limits[1:], strict=True) if math.isfinite(limit))


def _relax_shape(study: Study) -> str:
    looser = "simple" if study.route_shape == "two-way" else "any"
    return f"Set route_shape to {looser}, raise max_one_way_km or max_detour"


def _limits(problem: Problem, study: Study) -> str:
    names = ["max_cycle_min", *(name for name in ("max_km", "max_buses", "require_stations") if getattr(study, name))]
    names += ["max_headway_min"] * problem.aims.most_minutes_saved
    return f"{', '.join(names[:-1])} and {names[-1]}"


def explain_no_routes(problem: Problem, study: Study, summary: dict[str, Any]) -> str:
    """Why a design that meets its target has no new routes."""
    if problem.max_routes < 1 or problem.max_buses < 1:
        return "The kept routes use up max_routes or max_buses, so no route was added."
    if problem.aims.most_minutes_saved:
        return (
            f"No new route was found that keeps to {_limits(problem, study)} and would save anyone time. Either those "
            "leave no room for a route, or people would sooner walk or have a bus already."
        )
    return (
        f"The district is {summary['target']['reached']:.1%} covered without feeders, which meets coverage_target, so "
        "it needs no route. For more, raise the target or choose the stricter coverage_measure walk."
    )


def explain_shortfall(problem: Problem, study: Study, summary: dict[str, Any]) -> tuple[str, str]:
    """The setting that keeps a design from its target, or "streets"; and a note that says so."""
    reached = summary["target"]["reached"]
    fleet_time = study.max_routes * study.max_cycle_min
    if study.max_km and summary["total_km"] >= NEARLY * study.max_km:
        limit, cure = "max_km", "The routes use up max_km."
    elif study.max_buses and _fleet_used(problem, study, summary) >= NEARLY:
        limit, cure = "max_buses", "The routes use up max_buses."
    elif summary["bus_min"] >= NEARLY * fleet_time:
        limit, cure = (
            "max_routes",
            "Every route is about as long as it may be: set routes_as_needed, or raise max_routes or max_cycle_min.",
        )
    elif problem.reachable < problem.target <= problem.weight_covered_by(problem.graph.link):
        limit, cure = "max_cycle_min", "The rest is too far from a station for a loop: raise max_cycle_min."
    elif summary["route_count"] == study.max_routes and problem.target <= problem.reachable:
        limit, cure = (
            "max_routes",
            "More routes would be needed: set routes_as_needed, or raise max_routes or max_cycle_min.",
        )
    else:
        limit = "streets"
        ceiling = max(study.coverage_target - max(problem.target - problem.reachable, 0), reached)
        cure = (
            f"Driving every street in range would cover about {ceiling:.0%}, the last of it by long detours for few "
            "people. Open more streets, or lower coverage_target: to just under that figure to make those detours, "
            f"or to under {reached:.1%} for simpler routes."
        )
        if problem.target <= problem.reachable:
            cure = "No drivable loops were found for the rest; the gaps show where. More effort may find some."
    return limit, f"{short_of_target(reached, study)} {cure}"


def _fleet_used(problem: Problem, study: Study, summary: dict[str, Any]) -> float:
    """The journey search uses every bus, so its fleet is a limit only where the streets in range are none."""
    if problem.aims.most_minutes_saved and problem.reachable < problem.target:
        return 0.0
    return float(summary["buses"] / study.max_buses)


def short_of_target(reached: float, study: Study) -> str:
    return f"Coverage is {reached:.1%}, short of the target of {study.coverage_target:.1%}."
