import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from feedergis.kernels.compiled import hot, record
from feedergis.kernels.random_numbers import generator
from feedergis.solve.driver.kernel import Candidate
from feedergis.solve.driver.limits import MISSED, MISSING_ROUTE_MIN, Prices
from feedergis.solve.packed import legs
from feedergis.solve.packed.cycles import LEGS, SIZE, STATION, legs_of, no_cycles, to_routes
from feedergis.solve.packed.legs import leg_table
from feedergis.solve.packed.masks import leg_masks
from feedergis.solve.packed.rewards import pack_rewards
from feedergis.solve.search.anneal import Cooling, anneal
from feedergis.solve.search.counting import KNOT_MIN, RETRACE_MIN_A_KM, most_reward
from feedergis.solve.search.genetic import crossover
from feedergis.solve.search.moves.proposing import Moves, propose
from feedergis.solve.search.objective import balanced_objective, cost, first_objective
from feedergis.solve.search.scoring import attempt
from feedergis.solve.search.state import Figures, empty_state
from feedergis.study.bundled import demo_study
from tests.solve.posed import figures, posed, route_shape


@pytest.fixture(scope="module")
def demo():
    return posed(demo_study())


def counted_afresh(problem, rewards, cycles):
    """All the `Figures`, from the routes' arcs alone."""
    routes = to_routes(leg_table(problem.graph), cycles)
    minutes, driving_cost, awkward, loops, retraced_km = np.array([route_shape(problem.graph, r) for r in routes]).T
    _, km, covered, reward = figures(problem, routes)
    stations = {route.station for route in routes}
    return {
        "driving_cost": driving_cost.sum(),
        "minutes": minutes.sum(),
        "km": km,
        "awkward": awkward.sum(),
        "tangle": KNOT_MIN * loops.sum() + RETRACE_MIN_A_KM * retraced_km.sum(),
        "routes": len(routes),
        "buses": sum(math.ceil((cycle + max(3, cycle / 10)) / problem.headway_min) for cycle in minutes),
        "overtime": np.maximum(minutes - problem.max_minutes, 0).sum(),
        "broken": MISSING_ROUTE_MIN * sum(stations.isdisjoint(choice) for choice in problem.required),
        "covered": covered / rewards.weight_unit,
        "reward": reward / rewards.reward_unit,
    }


def as_dict(kept):
    return {name: kept[name] for name in kept.dtype.names}


@pytest.mark.parametrize("reward_weight", [0.0, 1.0])
def test_the_figures_of_a_chains_best_routes_equal_those_counted_afresh(demo, reward_weight):
    rewards = pack_rewards(demo)
    objective = first_objective(demo, rewards)._replace(reward_weight=reward_weight)
    best = anneal(
        demo, rewards, objective, Candidate.unscored(no_cycles(demo)), generator(1), Cooling(30_000, 5.0, 1.0, 2.0)
    )
    assert as_dict(best.figures) == pytest.approx(counted_afresh(demo, rewards, best.cycles), abs=1e-6)


@hot
def wander(table, rewards, objective, state, prices, ceiling, estimated, counted):
    """Make every proposed change that stays under the ceiling, noting the estimate of its reward, and the count."""
    for move in range(len(counted)):
        if propose(table, state.routes, state.change, np.inf):
            estimate = most_reward(table, rewards, state.routes.cycles, state.change, state.tally)
            if attempt(table, rewards, objective, state, prices, ceiling):
                estimated[move], counted[move] = estimate, state.tally.figures.reward


@pytest.mark.slow  # Compiling `wander` takes as long as compiling the search.
def test_incremental_figures_equal_those_counted_afresh_on_tangled_routes_that_break_limits(demo):
    problem = replace(demo, max_minutes=20, required=((0,), (1,)))
    table, rewards, unused = leg_table(problem.graph), pack_rewards(problem), np.zeros(300)
    objective, state = first_objective(problem, rewards), empty_state(problem, rewards, generator(3))
    prices, largest = record(Prices, cost=1, shortfall=0.01, excess=0.01), {}
    for _ in range(30):  # With a ceiling, some changes are counted and then taken back.
        wander(table, rewards, objective, state, prices, 250.0, unused, unused)
        afresh = counted_afresh(problem, rewards, state.routes.cycles)
        assert as_dict(state.tally.figures) == pytest.approx(afresh, abs=1e-6)
        for row, before in enumerate(state.routes.cost_before):
            costs = table.sums[legs_of(state.routes.cycles, row), legs.COST]
            assert before[1 : len(costs) + 1] == pytest.approx(costs.cumsum())
        largest = {name: max(value, largest.get(name, 0)) for name, value in afresh.items()}
    assert min(largest.values()) > 0


@pytest.mark.slow
def test_the_estimate_that_rules_moves_out_is_never_under_the_true_reward(demo):
    problem = replace(demo, objective="potential", cover=None, weight=np.zeros(0), target=0.0)
    rewards, (estimated, counted) = pack_rewards(problem), np.zeros((2, 20_000))
    objective, state = first_objective(problem, rewards), empty_state(problem, rewards, generator(2))
    prices = record(Prices, cost=1, shortfall=1, excess=1)
    wander(leg_table(problem.graph), rewards, objective, state, prices, np.inf, estimated, counted)
    made = counted > 0
    assert made.sum() > 5000
    assert (estimated[made] >= counted[made] - 1e-9).all()
    assert np.median(estimated[made] / counted[made]) < 1.05


def test_the_table_gives_each_paths_cost_to_half_a_step(demo):
    graph, table = demo.graph, leg_table(demo.graph)
    true = csgraph.dijkstra(graph.turn_graph(graph.cost), indices=graph.waypoints[::97])[:, graph.waypoints]
    tabled = legs.COST_STEP_MIN * table.cost_steps[::97][:, table.slot[0]]
    assert np.abs(tabled - true)[true < 60].max() <= legs.COST_STEP_MIN / 2 + 1e-9
    assert (tabled[true >= 60] >= 60).all()


def test_the_moves_shares_add_up_to_one():
    assert sum(Moves()) == pytest.approx(1)


def test_a_legs_mask_holds_the_wanted_places_that_its_links_cover(demo):
    table, wanted = leg_table(demo.graph), np.arange(len(demo.weight)) % 3 > 0
    masks = leg_masks(table, demo.cover, wanted)
    for leg in range(0, len(table.tail), 97):
        span = slice(*masks.first_word[leg : leg + 2])
        words = zip(masks.word[span].tolist(), masks.mask[span].tolist(), strict=True)
        places = {64 * word + bit for word, mask in words for bit in range(64) if mask >> bit & 1}
        covered = demo.cover[table.links[slice(*table.first_arc[leg : leg + 2])]].toarray().any(axis=0)
        assert places == set(np.flatnonzero(covered & wanted))


@pytest.mark.parametrize("window", [legs.WINDOW, 200])
def test_tabled_paths_are_the_cheapest_and_the_table_is_no_wider_than_its_window(demo, monkeypatch, window):
    graph = demo.graph
    monkeypatch.setattr(legs, "WINDOW", window)
    table = legs.contract(graph)
    assert table.last_leg.shape[1] == min(window, len(graph.waypoints))
    ratios = []
    for start in range(0, len(graph.waypoints), 37):
        true = csgraph.dijkstra(csr_array((graph.cost, (graph.source, graph.target))), indices=graph.waypoints[start])
        for end in set(table.near[start, :20]) - {start}:
            here, length = end, 0
            while (
                here != start and (rank := table.last_leg[start, table.slot[table.window[start], here]]) != legs.NO_PATH
            ):
                leg = table.first_into[here] + rank
                here, length = table.tail[leg], length + table.sums[leg, legs.COST]
            ratios.append(length / true[graph.waypoints[end]] if here == start else np.inf)
    assert min(ratios) == pytest.approx(1)
    assert np.isclose(ratios, 1).mean() >= (1 if window > 200 else 0.85)


@pytest.mark.slow
def test_crossover_takes_the_second_parents_route_where_it_is_longer_than_the_thirds(town):
    problem = posed(town.grid())
    table = leg_table(problem.graph)
    full_legs = np.flatnonzero(table.sums[:, legs.KM] > 0.1)

    def parent(mark, *lengths):
        cycles = no_cycles(problem)
        for station, length in enumerate(lengths):
            cycles[station, [SIZE, STATION]], cycles[station, LEGS : LEGS + length] = (
                (length, station),
                full_legs[mark],
            )
        return cycles

    child = no_cycles(problem)
    crossover(table, parent(1, 5, 5), parent(2, 9, 2), parent(3, 3, 8), generator(0), child)
    genes = {row[STATION]: (row[SIZE], row[LEGS]) for row in child if row[SIZE]}
    assert genes == {0: (9, full_legs[2]), 1: (5, full_legs[1])}


def test_reward_cannot_outbid_the_target_when_the_quickest_design_earns_nothing(town):
    problem, quickest = posed(town.grid()), record(Figures, driving_cost=40, minutes=40)
    rewards = pack_rewards(problem)
    objective = balanced_objective(first_objective(problem, rewards), quickest, 40)
    richest = record(Figures, driving_cost=40, minutes=40, reward=rewards.reward.max(axis=1).sum())
    assert 0 < cost(quickest, objective) - cost(richest, objective) < MISSED
