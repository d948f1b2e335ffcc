"""The journey search against every design of a tiny town, each scored by plain arithmetic."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from feedergis.api.prepared import district_and_graph
from feedergis.formulate.journeys import journey_problem
from feedergis.formulate.task import Task
from feedergis.inputs.checksums import checksums
from feedergis.kernels.random_numbers import generator
from feedergis.solve.journey.anneal import Found, Schedule, anneal
from feedergis.solve.journey.perturb import blank
from feedergis.solve.journey.solver import _Search, search_journeys
from tests.towns import Town


def posed(town, seed, **settings):
    """Four blocks of 600 m with a station at a corner, and people heaped at random."""
    rng = np.random.default_rng(seed)
    corners = itertools.product(range(0, 1200, 300), repeat=2)
    people = town.layer([shapely.box(x, y, x + 300, y + 300) for x, y in corners], people=rng.gamma(0.5, 500, 16))
    study = town.grid(
        2,
        600,
        population=people,
        stations=town.layer([shapely.Point(100, 20)], id=["S"]),
        **{"objective": "journey", "coverage_target": 0, "max_cycle_min": 19, "boarding_min": 1} | settings,
    )
    task = Task(*district_and_graph(study, checksums(study)), study, [])
    return replace(journey_problem(task, task.problem()), shape_weight=0.0)


def every_line(problem):
    """Each closed drive from a kerb within T: its arcs, the minute at the end of each, and its cycle time."""
    graph, limit = problem.limits.graph, problem.limits.max_minutes
    stack = [([arc], [0.0]) for arc in graph.entry_arc.tolist()]
    while stack:
        arcs, minutes = stack.pop()
        if len(arcs) > 1 and arcs[-1] == arcs[0]:
            stops = graph.km[arcs[1:]].sum() * problem.stops_a_km
            cycle = minutes[-1] - (stops - math.floor(stops + 1e-6)) * problem.dwell_min
            if cycle <= limit:
                yield np.array(arcs), np.array(minutes), cycle
        for turn in np.flatnonzero(graph.source == arcs[-1]):
            if minutes[-1] + graph.minutes[turn] <= limit + problem.dwell_min:
                stack.append(([*arcs, graph.target[turn]], [*minutes, minutes[-1] + graph.minutes[turn]]))


def felt_minutes(problem, arcs, minutes):
    """Kinds by cells, with no wait, by the kernel's plain twin."""
    graph = problem.limits.graph
    calls = np.argsort(graph.waypoints)[arcs]
    km = np.r_[0, np.cumsum(graph.km[arcs[1:]])]
    apart = np.minimum(km, km[-1] - km)
    may_stop = (apart < 1e-9) | (apart >= problem.least_spacing_km - 1e-6)
    calls, minutes = calls[may_stop], (minutes - problem.early_min[calls])[may_stop]
    walk = problem.walk_min[calls].toarray()
    walk[walk == 0] = np.inf
    return problem.perception.by_line(minutes, problem.station_walk_min[calls], walk, 0.0)


def gains(problem, felt, cycle, buses):
    headway = max(math.ceil((cycle + max(3, cycle / 10)) / buses - 1e-9), 5)
    gain = problem.before_min - felt - headway
    weight = np.array([0.85, 0.85, 0.15, 0.15])[:, None] / 2 * problem.weight
    return (gain.clip(0) * weight).ravel() * (headway <= 20)


@pytest.mark.parametrize(("seed", "routes", "fleet"), [(0, 1, 2), (1, 1, 4), (2, 2, 6), (3, 2, 7)])
def test_the_search_finds_the_best_of_all_designs(town, seed, routes, fleet):
    problem = posed(town, seed, max_routes=routes, max_buses=fleet)
    lines = [(felt_minutes(problem, arcs, minutes), cycle) for arcs, minutes, cycle in every_line(problem)]
    assert len(lines) > 20
    by_buses = {n: np.array([gains(problem, *line, n) for line in lines]) for n in range(1, fleet + 1)}
    best = by_buses[fleet].sum(axis=1).max()
    for buses in range(1, fleet // 2 + 1) if routes == 2 else ():
        best = max(best, *(np.maximum(one, by_buses[fleet - buses]).sum(axis=1).max() for one in by_buses[buses]))
    assert best > 3
    # Minutes are counted in 32nds.
    assert search_journeys(problem, effort="quick").facts["modelled_saved_min"] == pytest.approx(best, abs=0.02)


@pytest.fixture(scope="module")
def covering(tmp_path_factory):
    town = Town(tmp_path_factory.mktemp("town"))
    return posed(town, 5, max_routes=3, max_buses=6, coverage_target=0.9, max_cycle_min=30)


@pytest.mark.parametrize("seed", range(3))
def test_a_chains_running_totals_equal_a_recount(covering, seed):
    search, graph = _Search(covering, 0, None, print), covering.limits.graph
    start, hot = Found(blank(3, 3, 6)), Schedule(3000, 5.0, 5.0)
    found = anneal(search.paths, search.tables, search.aim, start, search.rows, hot, generator(seed))
    routes, turns = search._routes(found.plan), graph.turn_graph(graph.minutes)
    saved = []
    for route, line in zip(routes, found.plan.lines[found.plan.running], strict=True):
        arcs = np.r_[route.arcs, route.arcs[0]]
        steps = turns[arcs[:-1], arcs[1:]]
        assert steps.all(), "every turn exists"
        assert route.arcs[0] in graph.entry_arc
        assert line["km"] == pytest.approx(graph.km[route.arcs].sum())
        assert 0 <= steps.sum() - line["cycle_min"] + 1e-6 < covering.dwell_min
        felt = felt_minutes(covering, arcs, np.r_[0, np.cumsum(steps)])
        saved.append(gains(covering, felt, line["cycle_min"], route.buses))
    assert sum(route.buses for route in routes) <= 6
    assert found.saved * search.units.saved_min == pytest.approx(np.max(saved, axis=0).sum(), abs=0.02)
    driven = graph.link[np.concatenate([route.arcs for route in routes])]
    assert found.covered * search.units.covered == pytest.approx(covering.limits.weight_covered_by(driven))


def test_the_planners_own_route_is_where_the_search_can_start(town):
    study = town.grid(objective="journey", coverage_target=0, max_buses=3, max_routes=1)
    task = Task(*district_and_graph(study, checksums(study)), study, [])
    ring = shapely.LineString([(100, 0), (1200, 0), (1200, 800), (0, 800), (0, 0), (100, 0)])
    search = _Search(journey_problem(task, task.problem(), town.layer([ring], buses=[5])), 0, None, print)
    (route,) = search._routes(search._today().plan)
    assert route.buses == 3
    assert task.assess((route,)).routes.hausdorff_distance(town.layer([ring]).geometry)[0] < 1


@pytest.mark.parametrize(
    ("corners", "faults"),
    [
        ([(1200, 0), (1200, 1200), (0, 1200), (0, 0)], 0),
        ([(1600, 0), (1600, 400), (1200, 400), (1200, 0), (400, 0), (400, 400), (0, 400), (0, 0)], 0),
        ([(800, 0), (800, 1600), (1600, 1600), (1600, 800), (0, 800), (0, 0)], 1),
    ],
    ids=["a loop", "out and back", "a figure of eight"],
)
def test_knots_are_charged_and_retracing_is_not(town, corners, faults):
    study = town.grid(objective="journey", coverage_target=0, max_buses=9, max_routes=1)
    task = Task(*district_and_graph(study, checksums(study)), study, [])
    line = shapely.LineString([(100, 0), *corners, (100, 0)])
    search = _Search(journey_problem(task, task.problem(), town.layer([line], buses=[9])), 0, None, print)
    plan = search._today().plan
    assert plan.lines["km"][0] == pytest.approx(line.length / 1000, abs=0.01)
    for_streets = search.tables.charge[plan.legs_of(0)].sum()
    assert plan.lines["charge"][0] - for_streets == pytest.approx(faults * search.aim.hook_min)
