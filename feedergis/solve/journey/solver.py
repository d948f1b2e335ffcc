"""The journey search from start to end: the best design, and relief if its buses are too full."""

from __future__ import annotations

import numpy as np

from feedergis.solve.driver.correction import Correction
from feedergis.solve.driver.kernel import Chain, Heat
from feedergis.solve.driver.limits import COVER_TOLERANCE
from feedergis.solve.driver.search import Driver, driving
from feedergis.solve.driver.stopping import StoppingRule
from feedergis.solve.driver.workload import BATCH
from feedergis.solve.journey.kernel import JourneyKernel
from feedergis.solve.journey.problem import Crowding, JourneyProblem
from feedergis.solve.problem import Progress, Solution

EFFORT_MOVES = {"quick": 250_000, "standard": 1_900_000, "thorough": 10_000_000}
"""For a district."""
PLAIN_FACTOR = 1.9
"""Limits on shape make designs harder to find, and they get so many times the moves."""
RELIEF_WORK, LEAST_RELIEF_MOVES = 0.15, 20_000
"""The further work that a crowded design gets, as a share of the search. Its moves take about twice as long."""
RELIEF_ROUNDS = 4
"""After each part of that work, the estimate of each route's load is scaled to its true one."""
HOPELESS = 2.0
"""Where the riders would fill so many times the fleet, no other routes will hold them."""
WORTH_RIDING = 0.85
"""Routes that leave people to walk are never full. Relief must keep this share of what the crowded ones save."""


def search_journeys(
    problem: JourneyProblem,
    *,
    seed: int = 0,
    effort: str = "standard",
    time_limit_s: float | None = None,
    progress: Progress = lambda share: None,
) -> Solution:
    kernel, moves = JourneyKernel(problem, seed), EFFORT_MOVES[effort] * (PLAIN_FACTOR if problem.shape.bind else 1)
    seconds = time_limit_s and time_limit_s / (1 + RELIEF_WORK * (problem.crowding is not None))
    with driving(kernel, seed) as driver:
        stop = driver.begin(moves, seconds, progress)
        met = driver.evolve(driver.starts(stop), stop)
        if problem.shape.bind and seconds is None:
            driver.correction.choose_from(kernel.rivals(driver.correction.best, met), kernel.full_cost)
        unlimited, facts = driver.correction, {}
        if problem.crowding is not None and unlimited.within_limits:
            _relieve(driver, kernel, problem.crowding, stop)
        if driver.correction is not unlimited:
            facts["crowded_saved_min"] = kernel.shown(unlimited.best)
        return driver.solution(modelled_saved_min=kernel.shown(driver.correction.best), **facts)


def _relieve(driver: Driver, kernel: JourneyKernel, crowding: Crowding, done: StoppingRule) -> None:
    """Search on from a crowded design with capacity as a limit. The crowded one stays if nothing good is found."""
    crowded = driver.correction
    loads, buses = kernel.true_loads(crowded.best), np.array([route.buses for route in crowded.routes], float)
    if not (loads > crowding.capacity).any() or buses @ loads / crowding.capacity > HOPELESS * kernel.fleet:
        return
    kernel.aim = kernel.aim._replace(capacity=float(crowding.capacity))
    kernel.confirm(crowded.best)
    driver.correction = relieved = Correction(kernel)
    best, moves = crowded.best, int(max(done.work * RELIEF_WORK, LEAST_RELIEF_MOVES) / RELIEF_ROUNDS / BATCH)
    stop = done.further(RELIEF_WORK)
    for _ in range(RELIEF_ROUNDS):
        # A cool chain lets the price of crowding rise until buses move. The others reshape the routes too.
        chains = [Chain(best, moves), Chain(best, moves, Heat.RESHAPE)]
        chains += [kernel.child(best, [best], number, moves) for number in range(BATCH - len(chains))]
        best = min(driver.anneal(chains), key=lambda child: child.rank)
        relieved.check(best)
        if stop.share >= 1:  # Only the clock moves it.
            break
    keeps_target = relieved.covered >= min(crowded.covered, crowded.target) - COVER_TOLERANCE
    is_ridden = kernel.shown(relieved.best) >= WORTH_RIDING * kernel.shown(crowded.best)
    if not (relieved.within_limits and keeps_target and is_ridden):
        driver.correction = crowded
