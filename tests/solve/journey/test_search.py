"""The journey search against every design of a tiny town, each scored by plain arithmetic."""

import functools
import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

import feedergis as fg
from feedergis.api.evaluate import with_drawn_routes
from feedergis.api.prepared import district_and_graph
from feedergis.formulate.journeys import PLAIN_CHARGES, journey_problem
from feedergis.formulate.task import Task
from feedergis.inputs.checksums import checksums
from feedergis.kernels.random_numbers import generator
from feedergis.solve.driver import stopping
from feedergis.solve.driver.correction import FINALISTS, Correction
from feedergis.solve.driver.kernel import Chain
from feedergis.solve.journey.anneal import Schedule, anneal
from feedergis.solve.journey.kernel import JourneyKernel
from feedergis.solve.journey.outlines import u_turns
from feedergis.solve.journey.pool import LATELY, LinePool
from feedergis.solve.journey.problem import BUSES_A_ROUTE, Charges, Crowding
from feedergis.solve.journey.solver import search_journeys
from feedergis.solve.packed.cycles import legs_of, used_rows
from feedergis.solve.packed.legs import AWKWARD, leg_table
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
    return replace(journey_problem(task, task.problem()), charges=Charges(0.0, 0.0, 0.0, 0.0))


def every_line(problem):
    """Each closed drive from a kerb within T: its arcs, the minute at the end of each, and its cycle time."""
    graph, limit = problem.limits.graph, problem.limits.max_minutes
    stack = [([arc], [0.0]) for arc in graph.entry_arc.tolist()]
    while stack:
        arcs, minutes = stack.pop()
        if len(arcs) > 1 and arcs[-1] == arcs[0]:
            stops = problem.stops[arcs[1:]].sum()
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
    return problem.perception.by_line(minutes, problem.station_min[:, calls], walk, 0.0)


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
@pytest.mark.parametrize("is_pooled", [False, True])
def test_a_chains_running_totals_equal_a_recount(covering, seed, is_pooled):
    search, graph = JourneyKernel(covering, 0), covering.limits.graph
    start, pool = search.perturber.blank(3), LinePool(search.tables, np.random.default_rng(0))
    chain = functools.partial(
        anneal, search.table, search.tables, search.aim, start, search.rows, 3000, Schedule(5.0, 5.0)
    )
    for number in range(4 * is_pooled):
        pool.add(chain(generator(seed, number)))
    found = chain(generator(seed), pool.offer(start.cycles, search.rows, 0)[1])
    routes, turns = search.routes(found), graph.turn_graph(graph.minutes)
    saved = []
    for route, line in zip(routes, found.figures.lines[used_rows(found.cycles)], strict=True):
        arcs = np.r_[route.arcs, route.arcs[0]]
        steps = turns[arcs[:-1], arcs[1:]]
        assert steps.all(), "every turn exists"
        assert route.arcs[0] in graph.entry_arc
        assert line["km"] == pytest.approx(graph.km[route.arcs].sum())
        assert 0 <= steps.sum() - line["cycle_min"] + 1e-6 < covering.dwell_min
        felt = felt_minutes(covering, arcs, np.r_[0, np.cumsum(steps)])
        saved.append(gains(covering, felt, line["cycle_min"], route.buses))
    assert sum(route.buses for route in routes) <= 6
    assert search.shown(found) == pytest.approx(np.max(saved, axis=0).sum(), abs=0.02)
    driven = graph.link[np.concatenate([route.arcs for route in routes])]
    assert found.figures.covered * search.weight_unit == pytest.approx(covering.limits.weight_covered_by(driven))


def charged_for(fault, kernel, found):
    free = kernel.aim._replace(charges=kernel.aim.charges._replace(**{fault: 0.0}))
    without = kernel.job(Chain(found, aim=free), generator(0))()
    return (found.figures.charge - without.figures.charge) / getattr(kernel.aim.charges, fault)


def drawn(town, corners, study=None, buses=9, **settings):
    """The task, the kernel, and its score of one line that starts at the south-west station."""
    study = (study or town.grid()).replace(
        objective="journey", coverage_target=0, max_routes=1, **{"max_buses": 9} | settings
    )
    task = Task(*district_and_graph(study, checksums(study)), study, [])
    line = town.layer([shapely.LineString([(100, 0), *corners, (100, 0)])], buses=[buses])
    kernel = JourneyKernel(journey_problem(task, task.problem(), line), 0)
    found = kernel.job(Chain(kernel.perturber.sketched(kernel.journeys.sketches)), generator(0))()
    assert task.assess(kernel.routes(found)).routes.hausdorff_distance(line.geometry)[0] < 1
    return kernel, found


RING = [(1200, 0), (1200, 800), (0, 800), (0, 0)]
STAIRS = [(200, 0), (200, 200), (400, 200), (400, 400), (600, 400), (600, 600), (800, 600), (800, 800), *RING[2:]]


def test_the_planners_own_route_is_where_the_search_can_start(town):
    kernel, found = drawn(town, RING, buses=5, max_buses=3)
    assert [route.buses for route in kernel.routes(found)] == [3]


def test_a_chain_is_denied_a_winning_line_with_those_like_it(town):
    kernel, ring = drawn(town, RING)
    alike, other = (
        drawn(town, corners)[1]
        for corners in (
            [(1200, 0), (1200, 800), (400, 800), (400, 400), (0, 400), (0, 0)],
            [(400, 0), (400, 1600), (0, 1600), (0, 0)],
        )
    )
    pool = LinePool(kernel.tables, np.random.default_rng(0))
    for found in (alike, other, *[ring] * LATELY):
        pool.add(found)
    cycles, offered = pool.offer(ring.cycles, kernel.rows, 0)
    assert (len(used_rows(cycles)), len(offered.lines)) == (1, 3)
    cycles, offered = pool.offer(ring.cycles, kernel.rows, 1)
    assert not len(used_rows(cycles))
    assert offered.lines["km"].tolist() == other.figures.lines["km"].tolist()


def for_shape(kernel, found):
    return found.figures.charge - kernel.tables.charge[legs_of(found.cycles, 0)].sum()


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
    kernel, found = drawn(town, corners)
    assert for_shape(kernel, found) == pytest.approx(faults * 2.0)


@pytest.mark.parametrize(
    ("corners", "loops"),
    [
        ([(1600, 0), (1600, 400), (1200, 400), (1200, 0), (400, 0), (400, 400), (0, 400), (0, 0)], 0),
        ([(1200, 0), (1600, 0), (1600, 400), (1200, 400), (400, 400), (400, 0), (0, 0)], 0),
        ([(400, 0), (1200, 0), (1200, 400), (1600, 400), (1200, 400), (400, 400), (400, 0), (0, 0)], 1),
    ],
    ids=["a loop at each end", "a loop at one end", "a loop between two ends that have none"],
)
def test_only_a_loop_in_mid_route_is_charged_as_one(town, corners, loops):
    ends = town.layer(shapely.points([(0, 0), (1600, 400)]))
    kernel, found = drawn(town, corners, route_shape="simple", turning_places=ends)
    assert charged_for("mid_loop", kernel, found) == pytest.approx(loops)


def test_a_tight_turn_costs_nothing_more_if_the_route_that_is_replaced_makes_it(town):
    """The wedge's point is a junction, where the route turns by 166 degrees."""
    nodes = {1: (0, 0), 2: (1600, 0), 3: (0, 400), 4: (1800, 0)}
    ways = {1: ([1, 2, 3, 1], {"highway": "primary"}), 2: ([2, 4], {"highway": "primary"})}
    study = town.grid(objective="journey", route_shape="simple", max_buses=2).replace(streets=town.osm(nodes, ways))
    wedge = town.layer([shapely.LineString([(100, 0), (1600, 0), (0, 400), (0, 0), (100, 0)])])
    as_kept = study.replace(keep_routes=wedge)
    district, graph, (loop,), _ = with_drawn_routes(as_kept, checksums(as_kept))

    def charged(*replaced):
        """The most for any leg: in minutes of penalty, and in U-turns."""
        task = Task(district, graph, study, [], replaced)
        posed = journey_problem(task, task.problem())
        legs = leg_table(posed.limits.graph)
        return legs.sums[:, AWKWARD].max(), u_turns(posed, legs).max()

    assert charged() == charged(replace(loop, arcs=loop.arcs[:3])) == pytest.approx((60.3, 1))
    assert charged(loop) == pytest.approx((0.3, 0))


def test_faults_cost_more_on_a_route_with_many_buses(town):
    few, many = (drawn(town, RING, route_shape="simple", max_buses=buses)[0].aim.charges for buses in (2, 8))
    assert few == PLAIN_CHARGES
    assert (many.knot, many.one_way_km) == pytest.approx((few.knot * 8 / BUSES_A_ROUTE, few.one_way_km))


@pytest.mark.parametrize(("corners", "times"), [(RING, [1, 1, 1]), (STAIRS, [1.5, 2.25, 3])])
def test_turns_cost_more_while_the_best_design_has_too_many(town, corners, times):
    """On blocks of 200 m, the stairs take 10 turns in 3.2 km."""
    kernel, found = drawn(town, corners, town.grid(10, 200), route_shape="simple")
    charges = []
    for _ in times:
        kernel.confirm(found)
        charges.append(kernel.aim.charges.winding / PLAIN_CHARGES.winding)
    assert charges == times


WANDERING = [(800, 0), (800, 400), (1200, 400), (1200, 800), (800, 800), (800, 1200), (400, 1200), (400, 400), (0, 400)]


@pytest.mark.parametrize(("corners", "km"), [(RING, 0), ([*WANDERING, (0, 0)], 4.8 - 2 * 1.442 * 2**0.5)])
def test_a_loop_is_charged_for_wandering(town, corners, km):
    """Both reach 1,442 m from corner to corner. The ring is 4 km long, and the other 4.8."""
    kernel, found = drawn(town, corners, route_shape="simple", max_one_way_km=9)
    assert charged_for("wander_km", kernel, found) == pytest.approx(km, abs=0.2)


@pytest.mark.parametrize(
    ("corners", "spurs"),
    [
        ([(800, 0), (800, 800), (1600, 800), (800, 800), (0, 800), (0, 0)], 0),
        ([(800, 0), (1600, 0), (800, 0), (800, 1200), (0, 1200), (0, 0)], 1),
        ([(1600, 0), (1600, 1200), (800, 1200), (800, 0), (0, 0)], 0),
        ([(800, 0), (800, 400), (800, 0), (1600, 0), (0, 0)], 1),
    ],
    ids=["a loop that leads to the street", "a loop that goes round about", "a loop at the far end", "a fork"],
)
def test_the_search_pays_for_the_spurs_that_evaluate_names(town, corners, spurs):
    ends = town.layer(shapely.points([(0, 0), (1600, 0), (1600, 800), (800, 400)]))
    kernel, found = drawn(town, corners, route_shape="simple", max_one_way_km=9, turning_places=ends)
    assert charged_for("spur", kernel, found) == pytest.approx(spurs)
    assert kernel.journeys.true_shape(*kernel.routes(found)).spurs == spurs


STAIRS = [(400, 0), (400, 400), (800, 400), (800, 800), (1200, 800), (1200, 1200), (800, 1200), (400, 1200), (400, 800)]


@pytest.mark.parametrize(("corners", "is_done"), [(RING, True), ([*STAIRS, (0, 800), (0, 0)], False)])
def test_a_design_with_over_two_turns_a_km_gets_one_more_try(town, corners, is_done):
    """The ring has 4 turns in 4 km, and the stairs 10 in 4.8."""
    kernel, found = drawn(town, corners, route_shape="simple", max_one_way_km=9, max_detour=3)
    assert [Correction(kernel).check(found, push) for push in (1, 2)] == [is_done, True]


def test_a_design_in_full_is_costed_by_the_minutes_that_evaluate_finds(town):
    kernel, found = drawn(town, RING, route_shape="simple", max_one_way_km=9)
    (route,) = kernel.routes(found)
    line = town.layer([shapely.LineString([(100, 0), *RING, (100, 0)])], headway_min=[route.headway_min])
    saved_min = fg.evaluate_routes(town.grid(objective="journey"), line).summary["journeys"]["saved_min"]
    assert abs(saved_min - kernel.shown(found)) > 0.05
    worth = kernel.aim.tick_worth / kernel.units.saved_min
    assert (found.figures.charge - kernel.full_cost(found)) / worth == pytest.approx(saved_min, abs=0.01)


def test_of_the_last_few_plain_designs_the_one_that_truly_saves_most_is_kept(town, monkeypatch):
    monkeypatch.setattr("feedergis.solve.journey.kernel.DOUBT", 0.5)
    study = town.grid(objective="journey", route_shape="simple", coverage_target=0.5, max_buses=4)
    task = Task(*district_and_graph(study, checksums(study)), study, [])
    problem, asked = journey_problem(task, task.problem()), []

    def more_each_time(routes):
        asked.append(routes)
        return 100.0 * len(asked)

    solution = search_journeys(replace(problem, true_saved_min=more_each_time), effort="quick")
    arcs = [np.concatenate([route.arcs for route in routes]).tobytes() for routes in (*asked, solution.routes)]
    assert 1 < len(set(arcs)) == len(asked) <= FINALISTS
    assert arcs[-1] == arcs[-2]
    assert all(task.assess(routes).reached >= 0.5 for routes in asked)


def test_a_rival_that_breaks_a_limit_is_not_kept_whatever_it_saves(town):
    """The ring runs 4 km one way, and the square 3.2."""
    settings = {"route_shape": "simple", "max_one_way_km": 3.5}
    kernel, square = drawn(town, [(800, 0), (800, 800), (0, 800), (0, 0)], **settings)
    ring, correction = drawn(town, RING, **settings)[1]._replace(rank=0.0), Correction(kernel)
    correction.check(square)
    correction.choose_from([ring], lambda design: -design.figures.km)
    assert correction.best is square


def test_each_turn_and_each_minute_on_a_minor_street_is_charged(town):
    _, found = drawn(town, RING)
    # Three of the corners are junctions. Each is a penalty of 0.3 min, at 0.2 for each.
    assert found.figures.charge == pytest.approx(3 * 0.3 * 0.2)
    minor = town.write("minor.osm", town.grid().streets.read_text().replace("tertiary", "residential"))
    _, found = drawn(town, RING, town.grid(streets=minor))
    # 4 km at 18 km/h with 20 s for each 375 m, and a minute counts 0.8 more.
    minutes = 4 / 18 * 60 + 4000 / 375 / 3
    assert found.figures.charge == pytest.approx(3 * 0.3 * 0.2 + 0.35 * 0.8 * minutes, rel=1e-3)


@pytest.mark.slow
def test_a_city_is_improved_region_by_region(town, monkeypatch):
    monkeypatch.setattr(JourneyKernel, "region_routes", 1)
    regional, by_regions = [], JourneyKernel.parts
    monkeypatch.setattr(JourneyKernel, "parts", lambda *given: regional.append(by_regions(*given)) or regional[-1])
    stations = town.layer(shapely.points([(100, 20), (3100, 20), (100, 3180), (3100, 3180)]), id=list("ABCD"))
    study = town.grid(
        8, stations=stations, objective="journey", max_buses=16, max_routes=8, coverage_target=0.9, max_cycle_min=30
    )
    task = Task(*district_and_graph(study, checksums(study)), study, [])
    solution = search_journeys(journey_problem(task, task.problem()), effort="quick")
    found = task.finished(solution.routes)
    assert all(len(parts) > 2 and len(set(np.concatenate(parts))) == sum(map(len, parts)) for parts in regional)
    assert solution.history[-1][1] > 1.01 * solution.history[0][1]
    assert solution.within_limits
    assert found.reached >= 0.9
    assert found.routes.buses.sum() <= 16


def test_a_time_limit_decides_the_work_in_place_of_effort(covering, monkeypatch):
    moves = []
    for seconds_a_look in (0.004, 0.001):
        monkeypatch.setattr(stopping, "clock", functools.partial(next, itertools.count(0, seconds_a_look)))
        solution = search_journeys(covering, effort="thorough", time_limit_s=0.04)
        assert solution.within_limits
        moves.append(solution.facts["moves"])
    assert 2 * moves[0] < moves[1] < 200_000


def test_relief_of_crowding_ends_with_the_time_limit(covering, monkeypatch):
    """The loads are asked for twice as relief begins, and again after each round that keeps the other limits."""
    asked = []

    def true_loads(routes):
        asked.append(routes)
        return np.full(len(routes), 51.0)

    monkeypatch.setattr(stopping, "clock", functools.partial(next, itertools.count(0, 0.01)))
    crowded = replace(covering, crowding=Crowding(50, covering.weight, 0.3, true_loads))
    search_journeys(crowded, effort="quick")
    unhurried = len(asked)
    search_journeys(crowded, effort="quick", time_limit_s=0.04)
    assert len(asked) - unhurried <= 3 < unhurried
