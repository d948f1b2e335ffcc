"""One chain of simulated annealing."""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from feedergis.kernels.compiled import copy_record, hot, inner, record
from feedergis.kernels.random_numbers import uniform
from feedergis.solve.driver.kernel import Candidate
from feedergis.solve.driver.limits import COVER_TOLERANCE, EXCESS_TOLERANCE, FALL, FIRST_PRICE, Prices, reprice
from feedergis.solve.packed.legs import LegTable, leg_table
from feedergis.solve.packed.rewards import Rewards
from feedergis.solve.problem import Problem
from feedergis.solve.search.moves.proposing import propose
from feedergis.solve.search.objective import SearchObjective, excess, overspend, penalised_cost, rank, used_up
from feedergis.solve.search.scoring import attempt, copy_cycles, load
from feedergis.solve.search.state import NONE, NONE_KNOWN, Figures, Known, Routes, State, empty_state

REPRICINGS, REPRICE_EVERY = 100, 150
"""A chain changes its prices and its temperature at least this many times, and after at most this many moves."""
LEAST_PRICE = 0.2
"""Of a shortfall. Any lower, and a chain that has met the target would shed whole routes."""
LEAST_COST, MOST_COST = 0.02, 4.0
"""In balancing, a chain that overspends comes to seek little but less bus time. One that has time to spare seeks
mostly reward, without freezing."""


class Cooling(NamedTuple):
    """A temperature is in minutes: a change that costs that much more is taken about one time in three."""

    moves: int = 0
    first_temperature: float = 1.0
    last_temperature: float = 1.0
    allowance_min: float = math.inf
    """The driving that a detour may usually add, once the target is met. A shortfall adds to it."""


NO_MOVES = Cooling()


def anneal(
    problem: Problem,
    rewards: Rewards,
    objective: SearchObjective,
    start: Candidate,
    rng: np.ndarray,
    cooling: Cooling = NO_MOVES,
    free: np.ndarray | None = None,
    known: Known = NONE_KNOWN,
) -> Candidate:
    """The best routes met while cooling from `start`, changing only the `free` rows. With no moves, it only scores."""
    table, state = leg_table(problem.graph), empty_state(problem, rewards, rng, free, known)
    best = Candidate(math.inf, start.cycles.copy(), record(Figures), copy.copy(start.prices))
    if math.isfinite(objective.max_running_cost):
        best.prices.running = best.prices.overspend = 1.0
    return best._replace(rank=_cool(table, rewards, objective, state, cooling, best))


@hot
def _cool(
    table: LegTable, rewards: Rewards, objective: SearchObjective, state: State, cooling: Cooling, best: Candidate
) -> float:
    """Run the chain, keeping the best routes that it meets in `best`, and give their rank."""
    figures, routes, prices = state.tally.figures, state.routes, best.prices
    load(table, rewards, objective, state, best.cycles, prices)
    _forget_fixed_routes(routes)
    moves, temperature = cooling.moves, cooling.first_temperature
    every = min(max(moves // REPRICINGS, 1), REPRICE_EVERY)
    fall = (cooling.last_temperature / temperature) ** (every / max(moves, 1))
    lowest, now, changed = np.inf, 0.0, True
    for move in range(moves + 1):
        if changed and rank(figures, objective) < lowest - 1e-9:
            lowest = rank(figures, objective)
            copy_cycles(routes.cycles, best.cycles)
            copy_record(figures, best.figures)
        repricing = move % every == 0
        if repricing:
            temperature *= fall
            _reprice(figures, objective, prices)
        if changed or repricing:
            now = penalised_cost(figures, objective, prices)
        changed = False
        allowance_min = cooling.allowance_min + max(objective.target - figures.covered, 0.0)
        if move < moves and propose(table, routes, state.change, allowance_min):
            ceiling = now - temperature * math.log(1 - uniform(routes.rng))
            changed = attempt(table, rewards, objective, state, prices, ceiling)
    return lowest


@inner
def _forget_fixed_routes(routes: Routes) -> None:
    """Moves find other routes through `visitor`, and must find only those that they may change."""
    for waypoint in range(len(routes.visitor)):
        is_free = False
        for row in routes.free:
            is_free |= routes.visitor[waypoint] == row
        if not is_free:
            routes.visitor[waypoint] = NONE


@inner
def _reprice(figures: Figures, objective: SearchObjective, prices: Prices) -> None:
    # Where the fleet is used up, dearer coverage would only drive up the price of the limits with it,
    # until the chain froze and tangles cost nothing.
    in_vain = prices.excess > FIRST_PRICE and used_up(figures, objective)
    short = figures.covered < objective.target - COVER_TOLERANCE and not in_vain
    reprice(prices, short, excess(figures, objective), LEAST_PRICE, objective.max_price)
    if prices.running:
        # Dearer minutes would make coverage dearer in turn, until the chain froze. So the reward gives way instead.
        price = prices.cost * (1 / FALL if overspend(figures, objective) > EXCESS_TOLERANCE else FALL)
        prices.cost = min(max(price, LEAST_COST), MOST_COST)
