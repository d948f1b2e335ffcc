"""Bounds are held against every design there is, on graphs small enough to list them all."""

import itertools
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import csr_array

import feedergis as fg
from feedergis.rules.operations import MIN_LAYOVER_MIN
from feedergis.solve.bound import processes
from feedergis.solve.bound.proving import prove
from feedergis.solve.bound.relaxation import Question
from feedergis.solve.bound.stretches import KM, contract
from feedergis.solve.exact.street_model import exact
from feedergis.solve.problem import Graph, Problem
from tests.solve.posed import figures, posed


def graph_of(turns, km, entries, link=None, cost=None):
    """A km takes a minute. Each entry is a station of its own."""
    source, target = np.array(sorted(turns)).T
    km, arcs = np.array(km, float), np.arange(len(km))
    return Graph(
        source,
        target,
        km[target],
        km[target] if cost is None else cost[target],
        0.0 * target,
        arcs if link is None else link,
        arcs,
        km,
        km > 0,
        np.zeros((len(km), 2)),
        arcs,
        arcs,
        np.array(entries),
        np.arange(len(entries)),
    )


def covering(graph, cover, max_routes, max_minutes=100):
    """All places are to be covered."""
    cover = csr_array(np.array(cover, bool))
    reward, weight = np.zeros((cover.shape[0], len(graph.entry_arc))), np.ones(cover.shape[1])
    return Problem(graph, reward, max_routes, max_minutes, "coverage", cover, weight, weight.sum())


def bound(problem, quantity, **limits):
    return prove(Question(problem, quantity, np.ones(len(problem.reward), bool), **limits), 600)


def random_problem(rng, arcs=14, places=12):
    ring = rng.permutation(arcs).tolist()
    turns = {*zip(ring, np.roll(ring, 1).tolist(), strict=True)}
    turns |= {(a, b) for a, b in rng.integers(arcs, size=(9, 2)).tolist() if a != b}
    km = rng.uniform(1, 2, arcs)
    link = np.minimum(np.arange(arcs), arcs - 3)  # One link has several arcs.
    graph = graph_of(turns, km, rng.choice(arcs, 3, replace=False), link, km * rng.choice([1, 2], arcs))
    cover = csr_array(rng.random((arcs - 2, places)) < rng.uniform(0.1, 0.6, places))
    reward = rng.random((arcs - 2, 3)) * (rng.random((arcs - 2, 1)) < 0.7)
    return Problem(graph, reward, 2, 14.0, "balanced", cover, rng.random(places))


def every_design(problem):
    """The km, cost, weight covered and reward of each set of up to two closed walks."""
    graph, cover, routes = problem.graph, problem.cover.toarray(), []

    def walk(station, arcs, km, cost):
        for turn in np.flatnonzero(graph.source == arcs[-1]):
            onto, sums = graph.target[turn], (km + graph.minutes[turn], cost + graph.cost[turn])
            if sums[0] <= problem.max_minutes:
                if onto == arcs[0]:
                    driven = np.isin(np.arange(len(cover)), graph.link[arcs])
                    routes.append((*sums, cover[driven].any(axis=0), driven * problem.reward[:, station]))
                walk(station, [*arcs, onto], *sums)

    for station, entry in enumerate(graph.entry_arc):
        walk(station, [entry], 0.0, MIN_LAYOVER_MIN)
    pairs = [
        (a[0] + b[0], a[1] + b[1], a[2] | b[2], np.maximum(a[3], b[3])) for a, b in itertools.combinations(routes, 2)
    ]
    return np.array([(km, cost, problem.weight @ seen, earned.sum()) for km, cost, seen, earned in routes + pairs]).T


@pytest.mark.slow
def test_no_design_beats_a_bound_and_the_best_comes_close():
    ratios = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        problem = random_problem(rng)
        km, cost, covered, reward = every_design(problem).reshape(4, -1)
        if not len(km) or not reward.min():
            continue
        problem = replace(problem, target=rng.uniform(0.6, 1) * covered.max())
        met = covered >= problem.target
        budget = 1.2 * cost[met].min()
        ratios += [
            bound(problem, "km") / km[met].min(),
            bound(problem, "cost") / cost[met].min(),
            reward.max() / bound(replace(problem, target=0.0), "reward"),
            reward[met & (cost <= budget)].max() / bound(problem, "reward", total_cost=budget),
        ]
    assert len(ratios) > 100
    assert max(ratios) <= 1
    assert (np.reshape(ratios, (-1, 4)).mean(axis=0) > [0.95, 0.95, 0.75, 0.75]).all()


def test_a_loop_that_stays_within_reach_of_a_place_covers_it():
    graph = graph_of([(0, 1), (1, 0), (1, 2), (2, 0)], [1, 1, 5], [0])
    assert bound(covering(graph, [[1], [1], [0]], 1), "km") == pytest.approx(2, rel=1e-4)


def test_a_far_loop_must_be_tied_to_a_station():
    # Only the loop 3-4 reaches the place, and the way there and back is 20 km.
    graph = graph_of([(0, 1), (1, 0), (0, 2), (2, 3), (3, 4), (4, 3), (4, 5), (5, 0)], [1, 1, 10, 1, 1, 10], [0])
    assert bound(covering(graph, [[0], [0], [0], [0], [1], [0]], 2), "km") == pytest.approx(23, rel=1e-4)


def test_a_link_earns_only_for_a_station_that_has_a_route():
    graph = graph_of([(0, 1), (1, 0)], [1, 1], [0, 1])
    problem = Problem(graph, np.array([[5.0, 1.0], [1.0, 4.0]]), 1, 10)
    assert bound(problem, "reward") == pytest.approx(5 + 1, rel=1e-4)
    assert bound(replace(problem, max_routes=2), "reward") == pytest.approx(5 + 4, rel=1e-4)


def test_a_link_earns_only_for_a_station_whose_route_can_drive_it():
    # Two loops, each of which would pay more for the other's station, and no way from one to the other.
    graph = graph_of([(0, 1), (1, 0), (2, 3), (3, 2)], [1, 1, 1, 1], [0, 2])
    problem = Problem(graph, np.array([[1.0, 9.0], [1.0, 9.0], [9.0, 2.0], [9.0, 2.0]]), 2, 10)
    assert bound(problem, "reward") == pytest.approx(1 + 1 + 2 + 2, rel=1e-4)


def test_contraction_keeps_a_longer_way_only_if_it_has_something_to_offer():
    graph = graph_of([(0, 1), (0, 2), (0, 3), (1, 0), (2, 0), (3, 0), (0, 4)], [1, 2, 3, 4, 1], [0])
    stretches = contract(graph, np.ones(5, bool), np.array([0, 0, 0, 1, 1], bool))
    assert stretches.arcs.tolist() == [0]
    assert sorted(stretches.sums[:, KM]) == [1 + 2, 1 + 4]


@pytest.mark.parametrize(("target", "cycle_min"), [(0.7, 20), (0.95, 45)])
@pytest.mark.slow
def test_on_streets_the_km_bound_is_close_under_the_exact_answer(town, target, cycle_min):
    study = town.grid(2, 500, objective="coverage", coverage_target=target, max_cycle_min=cycle_min, max_routes=1)
    problem = posed(study)
    km = figures(problem, exact(problem, time_limit_s=600).routes)[1]
    assert 0.9 * km < bound(problem, "km") <= km


@pytest.mark.parametrize("cycle_min", [9, 14])
@pytest.mark.slow
def test_on_streets_the_pd_bound_is_close_over_the_exact_answer(town, cycle_min):
    problem = posed(town.grid(2, 400, objective="potential", max_cycle_min=cycle_min, max_routes=1))
    reward = figures(problem, exact(problem, time_limit_s=600).routes)[3]
    assert reward <= bound(problem, "reward") < 1.1 * reward


def test_a_proof_that_never_ends_is_stopped_and_keeps_its_last_whole_bound(monkeypatch):
    endless = "import time; print('bound 1.5\\nbound 2.5\\nbound 3', end='', flush=True); time.sleep(1e6)"
    monkeypatch.setattr(processes, "COMMAND", (sys.executable, "-S", "-c", endless))
    problem = covering(graph_of([(0, 1), (1, 0)], [1, 1], [0]), [[1], [1]], 1)
    assert processes.prove_all([Question(problem, "km", np.ones(2, bool))], 3) == [(2.5, None)]


def test_a_proof_that_fails_says_why_and_the_design_is_kept(town, monkeypatch):
    monkeypatch.setattr(processes, "COMMAND", (sys.executable, "-S", "-c", "raise MemoryError"))
    result = fg.design(town.grid(2, objective="potential", bound_s=600))
    assert len(result.routes)
    for found in result.summary["bound"].values():
        assert found["bound"] is None
        assert "the proof failed (MemoryError)" in found["statement"]
