"""Proving how far from optimal a design can be."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from feedergis.api.posing import Task
from feedergis.solve.bound import least_km, most_reward
from feedergis.solve.problem import Solution

SCOPES = {
    "main_roads": "on main roads and the minor streets that this one drives",
    "all_streets": "on any bus street",
}
QUANTITIES = {"km": "the km", "pd": "the potential demand"}


def prove_bounds(task: Task, solution: Solution, summary: dict[str, Any], seconds: float) -> dict[str, Any]:
    """For km, Pd or both, as the objective asks, a bound and the gap to it in each of two scopes."""
    study, graph, problem = task.study, task.graph, task.problem(generous=True)
    driven = graph.link[np.concatenate([route.arcs for route in solution.routes] or [np.zeros(0, int)])]
    reached = problem.true_cover(solution.routes) if problem.true_cover else 0.0
    # The design itself must be among those bounded, also where it falls short of the target.
    target = min(problem.target, reached, problem.weight_covered_by(driven))
    # Stops come in whole numbers, so a loop may have one fewer than its modelled minutes allow for.
    dwell_min = study.dwell_s / 60
    problem = replace(problem, target=target, max_minutes=problem.max_minutes + dwell_min)
    kept = task.as_kept.routes[["length_km", "cycle_min", "pd"]].sum() if task.kept else (0.0, 0.0, 0.0)
    kept_km, kept_min, kept_pd = kept
    minutes = problem.max_routes * problem.max_minutes
    if study.objective == "balanced":
        minutes = summary["bus_min"] - kept_min + problem.max_routes * dwell_min

    main = task.district.network.bus.links.main.to_numpy(copy=True)
    main[driven] = True
    quantities = {"coverage": ["km"], "potential": ["pd"], "balanced": ["km", "pd"]}[study.objective]
    bounds = {}
    for quantity in quantities:
        for scope, links in {"main_roads": main, "all_streets": np.ones_like(main)}.items():
            share = seconds / len(quantities) * (0.6 if scope == "main_roads" else 0.4)
            if quantity == "km":
                value, bound, base = summary["total_km"], least_km(problem, links, share), kept_km
                claim = "covers as much in under {:.1f} km"
            else:
                value, bound, base = (
                    summary["potential_demand"],
                    most_reward(problem, links, minutes, share),
                    kept_pd,
                )
                claim = "has a potential demand over {:,.0f}" + " with this coverage and bus time" * (
                    study.objective == "balanced"
                )
            found: dict[str, Any] = {"value": value, "bound": None, "gap": None}
            found["statement"] = (
                f"No bound on {QUANTITIES[quantity]} {SCOPES[scope]} was proved in time. Raise bound_s."
            )
            if bound is not None:
                bound = float(bound + base)
                gap = (value - bound) / value if quantity == "km" else (bound - value) / max(bound, 1e-9)
                statement = f"No design {SCOPES[scope]} {claim.format(bound)}: an optimality gap of {gap:.1%}."
                found |= {"bound": bound, "gap": gap, "statement": statement}
            bounds[f"{quantity}_{scope}"] = found
    return bounds
