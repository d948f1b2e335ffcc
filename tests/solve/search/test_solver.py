from dataclasses import replace

import numpy as np
import pytest

from feedergis.solve.exact.street_model import exact
from feedergis.solve.packed.rewards import pack_rewards
from feedergis.solve.search import effort, solver
from feedergis.solve.search.counting import KNOT_MIN, RETRACE_MIN_A_KM
from feedergis.solve.search.genetic import genetic
from feedergis.solve.search.objective import first_objective
from feedergis.solve.search.solver import search
from feedergis.study.bundled import demo_study
from tests.solve.posed import figures, posed, route_shape


@pytest.fixture(scope="module")
def demo():
    """Judged by its sampled places alone, which is quick."""
    return replace(posed(demo_study().replace(objective="coverage")), true_cover=None, true_minutes=None)


def recounted_cost(problem, routes):
    """What the heuristics minimise, from the routes' arcs alone."""
    rewards = pack_rewards(problem)
    weights = first_objective(problem, rewards)
    _, cost, awkward, loops, retraced_km = np.sum([route_shape(problem.graph, route) for route in routes], axis=0)
    tangle = KNOT_MIN * loops + RETRACE_MIN_A_KM * retraced_km
    return (
        weights.running_weight * (cost + tangle + 3 * len(routes))
        + weights.shape_weight * (tangle + awkward)
        - weights.reward_weight * figures(problem, routes)[3] / rewards.reward_unit
    )


@pytest.mark.parametrize(("target", "cycle_min"), [(0.7, 20), (0.95, 45)])
@pytest.mark.slow
def test_search_matches_exact_on_coverage(town, target, cycle_min):
    problem = posed(
        town.grid(2, 500, objective="coverage", coverage_target=target, max_cycle_min=cycle_min, max_routes=1)
    )
    best = exact(problem, time_limit_s=600)
    minutes, _, covered, _ = figures(problem, best.routes)
    assert best.facts["optimal"]
    assert covered >= problem.target - 1e-6
    assert figures(problem, search(problem).routes)[0] == pytest.approx(minutes, rel=1e-3)


@pytest.mark.parametrize(
    ("measure", "target", "blocks_driven"), [("route", 0.681, 4), ("route", 0.825, 6), ("walk", 0.778, 6)]
)
def test_a_short_loop_that_truly_meets_the_target_is_found_though_its_samples_miss(
    town, measure, target, blocks_driven
):
    settings = {"objective": "coverage", "coverage_measure": measure, "coverage_target": target, "max_routes": 1}
    problem = posed(town.grid(2, 438, stations=town.layer(["POINT (100 20)"], id=["SW"]), **settings))
    routes = search(problem, effort="quick").routes
    _, km, sampled, _ = figures(problem, routes)
    assert km == pytest.approx(blocks_driven * 0.438, abs=1e-3)
    assert sampled < problem.target <= problem.true_cover(routes)

    # With a target that it truly misses, the same loop is looked at and turned down.
    higher = replace(problem, target=problem.true_cover(routes) + 1e-3)
    assert problem.true_cover(search(higher, effort="quick").routes) >= higher.target


@pytest.mark.parametrize(("cycle_min", "knotted"), [(9, False), (12, True)])
@pytest.mark.slow
def test_the_heuristics_earn_what_exact_does_but_for_the_price_of_its_knots(town, cycle_min, knotted):
    study = town.grid(2, 400, objective="potential", max_cycle_min=cycle_min, max_routes=1)
    problem = posed(study.replace(stations=town.layer(["POINT (300 20)"], id=["S"])) if knotted else study)
    best = exact(problem, time_limit_s=600)
    reward = figures(problem, best.routes)[3]
    assert best.facts["optimal"]
    assert reward == pytest.approx(best.facts["bound"])
    # The heuristics give up some reward to avoid a route that crosses itself; `exact` does not.
    junctions = problem.graph.junction[best.routes[0].arcs]
    assert (len(set(junctions)) < len(junctions)) == knotted
    for routes in (search(problem).routes, genetic(problem, generations=300).routes):
        assert (0.9 if knotted else 1) * reward - 1e-6 <= figures(problem, routes)[3] <= reward + 1e-6
        assert recounted_cost(problem, routes) <= recounted_cost(problem, best.routes) + 1e-6


@pytest.mark.slow
def test_each_step_up_in_effort_finds_cheaper_routes(demo, monkeypatch):
    # In the same proportions, but so few that even the demo has more to give.
    monkeypatch.setattr(effort, "EFFORT_MOVES", {name: moves // 40 for name, moves in effort.EFFORT_MOVES.items()})
    problem, costs = replace(demo, target=0.8), []
    for name in ("quick", "standard", "thorough"):
        found = [search(problem, effort=name, seed=seed).routes for seed in range(2)]
        assert all(figures(problem, routes)[2] >= problem.target for routes in found)
        costs.append(np.mean([recounted_cost(problem, routes) for routes in found]))
    assert costs[1] < 0.99 * costs[0]
    assert costs[2] < 0.99 * costs[1]


def test_redesigning_regions_improves_on_the_starts(demo, monkeypatch):
    monkeypatch.setattr(solver.CoverageKernel, "is_regional", lambda *_: True)
    monkeypatch.setattr(effort, "EFFORT_MOVES", {"standard": 60_000})
    problem = replace(demo, target=0.8)
    solution = search(problem)
    minutes, _, covered, _ = figures(problem, solution.routes)
    assert solution.within_limits
    assert covered >= problem.target
    assert minutes < solution.history[0][1]


def test_redesigning_routes_singly_improves_on_the_starts_and_keeps_a_required_station():
    problem = posed(demo_study().replace(objective="potential", max_cycle_min=20))
    poorest = int(problem.reward.sum(axis=0).argmin())
    solution = search(replace(problem, required=((poorest,),)), effort="quick")
    assert solution.within_limits
    assert poorest in [route.station for route in solution.routes]
    assert all(figures(problem, [route])[0] <= 20 + 1e-6 for route in solution.routes)
    assert figures(problem, solution.routes)[3] > solution.history[0][1]
