"""Proving how far from optimal a design can be."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from feedergis.evaluate.stops.for_journeys import FEWEST_SHARE
from feedergis.formulate.outer import COARSE_TILES, FINE_TILES, kept_totals, outer_problem
from feedergis.formulate.starts import from_any_kerb
from feedergis.formulate.task import Task
from feedergis.solve.bound.processes import Answer, prove_all
from feedergis.solve.bound.relaxation import Question
from feedergis.solve.exact.circulations import cost_of, links_of
from feedergis.solve.exact.claims import COST, KM, PD, TOLERANCE
from feedergis.solve.problem import Problem, Route, Solution

SCOPES = {
    "main_roads": "on main roads and the minor streets that this one drives",
    "all_streets": "on any bus street",
}
SAME_TIME = "with this coverage and no more bus time, real or penalised"
QUANTITIES = {"km": KM, "cost": COST, "pd": PD}
STOPS_ROUNDED_AWAY = FEWEST_SHARE + 0.5
"""A loop's stops are rounded down, and a two-way route may get only a share of those, which is rounded again."""


class Figure(NamedTuple):
    value: float
    kept: float
    """The part of it that kept routes account for."""


def prove_bounds(task: Task, solution: Solution, summary: dict[str, Any], seconds: float) -> dict[str, Any]:
    """The bounds that suit the objective, each with the gap to it."""
    deadline = time.perf_counter() + seconds
    kept_km, kept_min, kept_pd = kept_totals(task)
    cost = cost_of(task.graph, solution.routes)
    figures = {
        "km": Figure(summary["total_km"], kept_km),
        "cost": Figure(cost + kept_min, kept_min),
        "pd": Figure(summary["potential_demand"], kept_pd),
    }
    asked = _questions(task, solution.routes, summary["bus_min"] - kept_min, cost)
    answers = prove_all(list(asked.values()), deadline - time.perf_counter())
    return {
        name: _stated(name, figures[name.partition("_")[0]], answer, math.isfinite(question.total_cost))
        for (name, question), answer in zip(asked.items(), answers, strict=True)
    }


def _questions(task: Task, routes: tuple[Route, ...], minutes: float, cost: float) -> dict[str, Question]:
    """Each is about a set of designs that holds these routes, which truly take `minutes` and cost `cost`."""
    spared_min = STOPS_ROUNDED_AWAY * task.study.dwell_s / 60

    def posed(tiles: int) -> Problem:
        problem = outer_problem(task, tiles, FEWEST_SHARE)
        return replace(
            problem,
            graph=from_any_kerb(problem.graph, task),
            target=min(problem.target, problem.true_cover(routes) if problem.true_cover else 0.0),
            max_minutes=problem.max_minutes + spared_min,
        )

    # On all streets, hardly two tiles are covered by the same links, and so each is a variable of its own.
    problem, coarse = posed(FINE_TILES), posed(COARSE_TILES)
    main = task.district.network.bus.links.main.to_numpy(copy=True)
    main[links_of(task.graph, routes)] = True
    everywhere = np.ones_like(main)
    limits = (minutes + problem.max_routes * spared_min, cost) if problem.aims.balances else ()
    possible = {
        "km_main_roads": Question(problem, "km", main),
        "km_all_streets": Question(coarse, "km", everywhere),
        "cost_all_streets": Question(coarse, "cost", everywhere),
        "pd_main_roads": Question(problem, "reward", main, *limits),
        "pd_all_streets": Question(coarse, "reward", everywhere, *limits),
    }
    return {name: possible[name] for name in problem.aims.bounds}


def _stated(name: str, figure: Figure, answer: Answer, in_same_time: bool) -> dict[str, Any]:
    kind, _, scope = name.partition("_")
    quantity, where, value = QUANTITIES[kind], SCOPES[scope], float(figure.value)
    if answer.bound is None:
        why = f": the proof failed ({answer.failure})." if answer.failure else " in time. Raise bound_s."
        statement = f"No bound on {quantity.name} {where} was proved{why}"
        return {"value": value, "bound": None, "gap": None, "statement": statement}
    bound = float(answer.bound + figure.kept)
    if (value - bound if quantity.more_is_better else bound - value) > TOLERANCE * value:
        statement = f"No bound on {quantity.name} {where} is given: this design breaks what the proof assumes."
        return {"value": value, "bound": None, "gap": None, "statement": statement}
    statement = quantity.statement(value, bound, where + f", {SAME_TIME}," * in_same_time)
    if answer.failure:
        statement += f" The proof was cut short ({answer.failure})."
    return {"value": value, "bound": bound, "gap": quantity.gap(value, bound), "statement": statement}
