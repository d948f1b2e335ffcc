from dataclasses import replace

import numpy as np
import pytest

from feedergis.kernels.random_numbers import generator
from feedergis.solve.driver.kernel import Candidate
from feedergis.solve.packed.cycles import SIZE, STATION, no_cycles, to_routes, used_rows
from feedergis.solve.packed.legs import leg_table
from feedergis.solve.packed.rewards import pack_rewards
from feedergis.solve.search.anneal import Cooling, anneal
from feedergis.solve.search.objective import first_objective
from feedergis.solve.search.pool import RoutePool
from feedergis.solve.search.stations import at_richer_stations
from feedergis.study.bundled import demo_study
from tests.solve.posed import figures, posed, route_shape


@pytest.fixture(scope="module")
def designed():
    problem = replace(posed(demo_study()), objective="coverage")
    rewards = pack_rewards(problem)
    objective = first_objective(problem, rewards)
    best = anneal(
        problem,
        rewards,
        objective,
        Candidate.unscored(no_cycles(problem)),
        generator(0),
        Cooling(20_000, 3.0, 0.2, 2.0),
    )
    return problem, rewards, objective.target, best.cycles


def test_a_pooled_route_has_the_cover_cost_and_reward_of_its_arcs(designed):
    problem, rewards, _, cycles = designed
    table = leg_table(problem.graph)
    pool = RoutePool(table, rewards)
    for pooled, route in zip(pool.add(cycles), to_routes(table, cycles), strict=True):
        _, _, covered, reward = figures(problem, [route])
        assert np.bitwise_count(pooled.covers).sum() * pool.sample_weight * rewards.weight_unit == pytest.approx(
            covered, abs=0.01
        )
        assert pooled.reward * rewards.reward_unit == pytest.approx(reward)
        assert pooled.running_cost == pytest.approx(route_shape(problem.graph, route)[1] + 3)


def test_an_exchange_takes_the_route_that_completes_the_others_and_is_tried_once(designed):
    problem, rewards, target, cycles = designed
    pool, rows = RoutePool(leg_table(problem.graph), rewards), used_rows(cycles)
    pool.add(cycles)
    spoilt, longest = cycles.copy(), cycles[:, SIZE].argmax()
    spoilt[longest] = cycles[rows[rows != longest][0]]
    mended = pool.exchanged(spoilt, target, reward_weight=0.0)
    assert cycles[longest].tolist() in mended.tolist()
    assert len(np.unique(mended[used_rows(mended)], axis=0)) == len(used_rows(mended))
    assert not np.array_equal(pool.exchanged(spoilt, target, reward_weight=0.0), mended)


@pytest.mark.parametrize("rich", range(4))
def test_a_route_is_led_to_the_one_station_that_is_richer(designed, rich):
    problem, rewards, _, cycles = designed
    table, stations = leg_table(problem.graph), rewards.reward.shape[1]
    own = cycles[used_rows(cycles), STATION]
    reward = np.ones_like(rewards.reward) + (np.arange(stations) == rich)
    children = at_richer_stations(table, rewards._replace(reward=reward), cycles, 99, np.random.default_rng(0))
    assert len(children) == (own != rich).sum()
    for child in children:
        (led,) = to_routes(table, child[(child != cycles).any(axis=1)])
        assert led.station == rich
        assert led.arcs[0] in problem.graph.entry_arc[problem.graph.entry_station == rich]
        assert figures(problem, [led])[0] > 0  # Which checks that each arc leads on to the next.
