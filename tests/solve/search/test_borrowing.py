from dataclasses import replace

import numpy as np
import pytest

from feedergis.kernels.random_numbers import generator
from feedergis.solve.driver.kernel import Candidate
from feedergis.solve.packed.cycles import LEGS, SIZE, legs_of, no_cycles, to_routes, used_rows
from feedergis.solve.packed.legs import leg_table
from feedergis.solve.packed.rewards import pack_rewards
from feedergis.solve.search.anneal import Cooling, anneal
from feedergis.solve.search.moves import known
from feedergis.solve.search.moves.known import Memory
from feedergis.solve.search.objective import first_objective
from feedergis.solve.search.state import NONE_KNOWN
from feedergis.study.bundled import demo_study
from tests.solve.posed import figures, posed


@pytest.fixture(scope="module")
def problem():
    return replace(posed(demo_study()), objective="coverage")


@pytest.fixture(scope="module")
def chain(problem):
    rewards = pack_rewards(problem)

    def run(seed, moves, known=NONE_KNOWN):
        objective, cooling = first_objective(problem, rewards), Cooling(moves, 3.0, 0.3, 2.0)
        return anneal(
            problem, rewards, objective, Candidate.unscored(no_cycles(problem)), generator(seed), cooling, None, known
        )

    return run


def test_each_leg_of_the_latest_routes_is_listed_once_under_its_waypoint(problem, chain, monkeypatch):
    table, first, second = leg_table(problem.graph), chain(0, 3000).cycles, chain(1, 3000).cycles
    turned = first.copy()
    for row in used_rows(first):
        turned[row, LEGS : LEGS + first[row, SIZE]] = np.roll(legs_of(first, row), 3)
    memory = Memory(table)
    assert memory.known() is NONE_KNOWN
    memory.add([first, second, turned])
    cycles, first_visit, visits = memory.known()
    assert len(cycles) == len(used_rows(first)) + len(used_rows(second))
    assert sorted(visits.tolist()) == [[row, at] for row, size in enumerate(cycles[:, SIZE]) for at in range(size)]
    waypoints = np.repeat(np.arange(len(table.window)), np.diff(first_visit))
    assert np.array_equal(table.tail[cycles[visits[:, 0], LEGS + visits[:, 1]]], waypoints)

    monkeypatch.setattr(known, "MOST_KNOWN", len(used_rows(first)))
    memory.add([])
    assert np.array_equal(memory.known().cycles, turned[used_rows(turned)])


def test_short_chains_that_borrow_from_a_good_design_do_better_and_stay_legal(problem, chain):
    table = leg_table(problem.graph)
    memory = Memory(table)
    memory.add([chain(0, 100_000).cycles])
    alone, helped = ([chain(seed, 6000, lent) for seed in range(8)] for lent in (NONE_KNOWN, memory.known()))
    assert np.median([found.rank for found in helped]) < 0.97 * np.median([found.rank for found in alone])
    for found in helped:  # `figures` checks that each arc leads on to the next.
        assert figures(problem, to_routes(table, found.cycles))[1] == pytest.approx(found.figures.km)
