"""Bounds and `exact` are held against evaluate, on towns small enough to list their loops."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from feedergis.api.prepared import district_and_graph
from feedergis.evaluate.loops import Track
from feedergis.evaluate.stops.for_journeys import FEWEST_SHARE
from feedergis.formulate import bounds
from feedergis.formulate.exactly import solve_exactly
from feedergis.formulate.outer import outer_problem
from feedergis.formulate.starts import from_any_kerb
from feedergis.formulate.task import Task
from feedergis.inputs.checksums import checksums
from feedergis.solve.bound.processes import Answer
from feedergis.solve.bound.proving import prove
from feedergis.solve.exact.circulations import cost_of, links_of
from feedergis.solve.problem import Route, Solution
from tests.towns import node

BLOCK = 438
CORNERS = [(0, 0), (BLOCK, 0), (BLOCK, BLOCK), (0, BLOCK), (0, 0)]


def task_of(study, kept=()):
    return Task(*district_and_graph(study, checksums(study)), study, list(kept))


def town_task(town, blocks=2, **settings):
    station = town.layer(shapely.points([(100, 20)]), id=["SW"], name=["SW"])
    return task_of(
        town.grid(blocks, BLOCK, **{"stations": station, "objective": "coverage", "max_routes": 1} | settings)
    )


def with_spur(town, end, tags, **settings):
    """One block, and a street from its north-east corner through the points `end`."""
    ways = {1: (CORNERS, "tertiary"), 2: ([(BLOCK, BLOCK), *end], tags)}
    nodes = {node(at): at for points, _ in ways.values() for at in points}
    nodes[node(end[-1])] = (*end[-1], {} if end[-1] in CORNERS else {"highway": "turning_circle"})
    ways = {number: ([node(at) for at in points], {"highway": kind}) for number, (points, kind) in ways.items()}
    return town_task(town, streets=town.osm(nodes, ways, name="spur.osm"), **settings)


def loops(graph, most_km):
    """Every closed path from a station that drives no arc twice, once for each set of links."""
    found = {}

    def walk(station, arcs):
        for onto in graph.target[graph.source == arcs[-1]].tolist():
            if onto == arcs[0]:
                found.setdefault(frozenset(graph.link[arcs].tolist()), Route(station, np.array(arcs)))
            elif onto not in arcs and graph.km[[*arcs, onto]].sum() <= most_km:
                walk(station, [*arcs, onto])

    for entry, station in zip(graph.entry_arc.tolist(), graph.entry_station.tolist(), strict=True):
        walk(station, [entry])
    return sorted(found.values(), key=lambda route: graph.km[route.arcs].sum())


@pytest.fixture
def bounds_of(monkeypatch):
    """What bound_s states for some routes, proved in this process."""
    monkeypatch.setattr(bounds, "prove_all", lambda asked, seconds: [Answer(prove(q, seconds), None) for q in asked])

    def proved(task, routes):
        figures = task.assess(routes).routes[["length_km", "cycle_min", "pd"]].sum()
        summary = dict(zip(("total_km", "bus_min", "potential_demand"), figures, strict=True))
        return bounds.prove_bounds(task, Solution(routes, True), summary, 600)

    return proved


@pytest.mark.parametrize("measure", ["route", "stop", "walk"])
def test_no_loop_covers_more_than_it_is_credited_with_and_route_is_credited_closely(town, measure):
    points = shapely.points([(BLOCK + 299, 0), (BLOCK + 200, BLOCK + 200)])
    musts = town.layer([*points, shapely.box(0, BLOCK + 250, 400, BLOCK + 550)], name=["School", "Clinic", "Campus"])
    task = town_task(town, coverage_measure=measure, must_serve=musts)
    problem, found = outer_problem(task), loops(task.graph, 2.7)
    spare = [problem.weight_covered_by(task.graph.link[r.arcs]) - problem.true_cover((r,)) for r in found]
    assert len(found) == 3
    assert min(spare) >= -1e-9
    assert measure != "route" or max(spare) < 0.01


def test_a_stop_placed_anywhere_on_a_link_reaches_nobody_on_foot_beyond_its_credit(town):
    task = town_task(town, 1, coverage_measure="walk", walk_m=150)
    network, grid = task.district.network, task.district.demand.grid
    cover, cells = outer_problem(task).cover.toarray(), network.walk.snap(grid[["x", "y"]].to_numpy())
    for link, line in enumerate(network.bus.links.geometry):
        stops = shapely.get_coordinates(shapely.line_interpolate_point(line, np.linspace(0, 1, 501), normalized=True))
        metres = network.walk.nearest(cells, network.walk.snap(stops))[0]
        assert cover[link, metres <= 150].all()
        assert not cover[link, metres > 175].any()


@pytest.mark.parametrize("placed", [False, True])
def test_a_kept_routes_stops_are_credited_wherever_they_may_move(town, placed):
    task = town_task(town, coverage_measure="walk", max_routes=2)
    found = loops(task.graph, 2.7)
    kept = replace(task.assess(found[:1]).loops[0], route_id="K")
    if placed:
        x, y = Track(task.district.network.bus, kept.arcs, kept.start_m).line().coords[0]
        kept = replace(kept, placed=pd.DataFrame({"position_m": [0.0], "x": x, "y": y, "name": ""}), fill_gaps=False)
    task = task_of(task.study, [kept])
    problem = outer_problem(task)
    for route in found:
        reached = task.assess((route,)).reached
        assert problem.target - problem.true_cover((route,)) == pytest.approx(0.98 - reached)
        assert problem.weight_covered_by(task.graph.link[route.arcs]) >= problem.true_cover((route,)) - 1e-9


@pytest.mark.slow
def test_a_loop_that_sampling_misses_is_found_by_exact_and_allowed_by_the_bounds(town, bounds_of):
    task = town_task(town, coverage_target=0.681, max_cycle_min=10)
    problem, (block, two_blocks, *_) = task.problem(), loops(task.graph, 2.7)
    assert problem.weight_covered_by(task.graph.link[block.arcs]) < problem.target
    assert task.assess((block,)).reached >= 0.681

    found = solve_exactly(task, problem, 600)
    assert task.assess(found.routes).routes.length_km.sum() == pytest.approx(4 * 0.438, abs=1e-3)
    assert (found.facts["optimal"], found.facts["gap"]) == (True, 0)
    proved = bounds_of(task, (two_blocks,))
    assert 1.75 < proved["km_all_streets"]["bound"] <= task.graph.km[block.arcs].sum()
    assert proved["cost_all_streets"]["bound"] <= cost_of(task.graph, (block,))
    assert "under 1.75 km, so this one could be at most 33.4% shorter" in proved["km_all_streets"]["statement"]


def test_exact_rules_out_a_loop_that_only_the_outer_cover_passes(town):
    task = with_spur(town, [(800, 800)], "tertiary")
    block = loops(task.graph, 1.8)[0]
    target = task.assess((block,)).reached + 1e-4
    task = task_of(task.study.replace(coverage_target=target))
    problem = outer_problem(task)
    assert problem.true_cover((block,)) < problem.target < problem.weight_covered_by(task.graph.link[block.arcs])
    found = solve_exactly(task, task.problem(), 600)
    assert found.facts["optimal"]
    assert task.assess(found.routes).reached >= target


@pytest.mark.slow
def test_bounds_allow_for_turning_round(town, bounds_of):
    task = with_spur(town, [(800, 800)], "tertiary", coverage_target=0.85)
    passing = [route for route in loops(task.graph, 4) if task.assess((route,)).reached >= 0.85]
    bus = task.district.network.bus
    assert bus.turns.turns_round.to_numpy()[bus.turn_rows(passing[0].arcs)].any()
    proved = bounds_of(task, (passing[0],))
    for name in ("km_all_streets", "cost_all_streets"):
        assert 0.999 * proved[name]["value"] < proved[name]["bound"] <= proved[name]["value"]


def test_the_bounds_allow_no_more_time_for_stops_than_a_two_way_route_may_spend(town):
    task = with_spur(town, [(2400, 2400)], "tertiary", margin_m=2500)
    route = loops(task.graph, 8)[-1]
    track = task.assess((route,)).tracks[0]
    assert track.boardable_m // 300 == 24
    quickest = track.drive_min + round(FEWEST_SHARE * 24) / 3
    for question in bounds._questions(task, (route,), 0, 0).values():
        graph, spared = question.problem.graph, question.problem.max_minutes - task.study.max_cycle_min
        modelled = graph.turn_graph(graph.minutes)[route.arcs, np.roll(route.arcs, -1)].sum() - spared
        assert quickest - 1 < modelled <= quickest


@pytest.mark.slow
def test_bounds_allow_a_loop_that_starts_further_from_its_station_than_the_solvers_would(town, bounds_of):
    task = town_task(town, stations=town.layer(shapely.points([(220, 20)]), id=["S"], name=["S"]))
    found = loops(from_any_kerb(task.graph, task), 2.7)
    further = [route for route in found if not np.isin(route.arcs, task.graph.entry_arc).any()]
    block = further[0]
    task = task_of(task.study.replace(coverage_target=task.assess((block,)).reached))
    passing = [route for route in loops(task.graph, 3.6) if task.assess((route,)).reached >= task.study.coverage_target]
    assert task.graph.km[block.arcs].sum() < 1.8 < task.graph.km[passing[0].arcs].sum()
    assert bounds_of(task, (passing[0],))["km_all_streets"]["bound"] <= task.graph.km[block.arcs].sum()


def test_a_loop_that_stays_beside_its_station_has_a_start(town):
    task = task_of(town.grid(2, 100, stations=town.layer(shapely.points([(100, 100)]), id=["S"], name=["S"])))
    graph = from_any_kerb(task.graph, task)
    every = replace(graph, entry_arc=np.arange(len(graph.link)), entry_station=0 * graph.link)
    assert len(graph.entry_arc) < len(graph.link) / 2
    assert all(np.isin(route.arcs, graph.entry_arc).any() for route in loops(every, 0.85))


def test_exact_and_the_bounds_allow_a_loop_that_fits_only_with_whole_stops(town, bounds_of):
    task = with_spur(town, [(800, 800)], "tertiary", objective="potential")
    block, longest = (loops(task.graph, 4)[n] for n in (0, -1))
    scored = task.assess((longest,))
    task = task_of(task.study.replace(max_cycle_min=float(scored.cycle_min[0]) + 0.001))
    assert task.graph.turn_graph(task.graph.minutes)[longest.arcs, np.roll(longest.arcs, -1)].sum() > (
        task.study.max_cycle_min
    )
    found = solve_exactly(task, task.problem(), 600)
    assert found.facts["optimal"]
    assert found.facts["bound"] == pytest.approx(scored.routes.pd.sum())
    assert bounds_of(task, (block,))["pd_all_streets"]["bound"] >= scored.routes.pd.sum()


@pytest.mark.parametrize("penalty", [1, 50])
def test_exact_states_its_bound_in_the_pd_that_is_reported(town, penalty):
    detour = [(600, BLOCK), (600, 0), (BLOCK, 0)]
    task = with_spur(town, detour, "residential", objective="potential", max_cycle_min=8, minor_penalty=penalty)
    scored = [task.assess((route,)).routes.iloc[0] for route in loops(task.graph, 3)]
    most = max(route.pd for route in scored if route.cycle_min <= 8)
    found = solve_exactly(task, task.problem(), 600)
    reported = task.assess(found.routes).routes.pd.sum()
    assert (found.facts["incumbent"], found.facts["bound"]) == pytest.approx((reported, most))
    assert found.facts["gap"] == pytest.approx(most / reported - 1, abs=1e-9)
    assert found.facts["optimal"] == (penalty == 1)
    assert ("minor_penalty" in found.facts["statement"]) == (penalty > 1)


def test_exact_claims_no_optimum_where_other_stops_might_do_better(town):
    task = with_spur(town, [(800, 800)], "tertiary", coverage_measure="stop")
    block = loops(task.graph, 1.8)[0]
    as_a_route = task_of(task.study.replace(coverage_measure="route")).assess((block,)).reached
    task = task_of(task.study.replace(coverage_target=as_a_route))
    found = solve_exactly(task, task.problem(), 600)
    assert task.assess(found.routes).reached >= as_a_route
    assert found.facts["bound"] <= cost_of(task.graph, (block,)) < found.facts["incumbent"]
    assert not found.facts["optimal"]
    assert found.facts["statement"].startswith("Not proven optimal.")


def test_where_the_target_is_out_of_reach_exact_covers_the_most(town):
    task = with_spur(town, [(800, 800)], "tertiary", coverage_target=1)
    found = solve_exactly(task, task.problem(), 600)
    assert found.facts["optimal"]
    assert len(links_of(task.graph, found.routes)) == len(task.district.network.bus.links)
