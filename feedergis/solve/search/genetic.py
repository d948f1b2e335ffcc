"""The paper's genetic algorithm (section 2.2). A gene is a station's route, and a chromosome a network."""

from __future__ import annotations

import numpy as np

from feedergis.kernels.compiled import hot, kernel, record
from feedergis.kernels.random_numbers import below, generator, smallish, uniform
from feedergis.solve.driver.correction import PUSHES, Correction
from feedergis.solve.driver.kernel import Candidate
from feedergis.solve.driver.limits import INFEASIBLE, Prices
from feedergis.solve.driver.stopping import BALANCING_WORK, StoppingRule
from feedergis.solve.packed.cycles import LEGS, SIZE, STATION, no_cycles, to_routes
from feedergis.solve.packed.legs import KM, LegTable, leg_table
from feedergis.solve.packed.rewards import Rewards
from feedergis.solve.problem import Problem, Progress, Solution
from feedergis.solve.search.anneal import anneal
from feedergis.solve.search.moves.detours import MAX_SPAN, build_detour, draw_detour
from feedergis.solve.search.moves.edits import settle
from feedergis.solve.search.moves.proposing import open_route
from feedergis.solve.search.objective import SearchObjective, penalised_cost, rank
from feedergis.solve.search.scoring import attempt, copy_cycles, load
from feedergis.solve.search.solver import CoverageKernel
from feedergis.solve.search.state import NONE, State, empty_state

MUTATION_TRIES = 20
"""How many changes are tried on each offspring."""
DIVERSITY = 0.1
"""The chance that an offspring also takes one gene from any member (Elsayed's diversity operator)."""
GREED = (2.0, 1.0, 0.5, 0.25, 0.0)
"""Construction inserts first what earns this much a minute, then what earns less."""
INSERTION_TRIES_A_ROUTE = 150
"""How many insertions construction tries at each level of greed."""
RANDOM_SPAN, GREEDY_SPAN = 3, 8
"""The most legs that an insertion replaces, in a random construction and in a greedy one."""
OPENING_TRIES = 50
"""How many first loops are tried for a route."""
LIMIT_PRICE = 1e8
"""The paper's algorithm never breaks a limit, so doing so costs more than anything earns."""
REPORTS = 200
"""How often the best member is noted, for the chart of convergence."""
MAX_STEP, TIMED_STEP = 500, 200
"""The most generations between two such notes, and their number under a time limit."""
MENDING_PARTS = 20
"""Each push towards the true target takes one part in this many of the generations so far."""


def genetic(
    problem: Problem,
    *,
    seed: int = 0,
    generations: int = 100_000,
    parents: int = 30,
    random_starts: bool = False,
    time_limit_s: float | None = None,
    progress: Progress = lambda share: None,
) -> Solution:
    own = CoverageKernel(problem, seed)
    table, rewards, correction = own.table, own.rewards, Correction(own)
    state = empty_state(problem, rewards, generator(seed))
    members = np.zeros((parents, *no_cycles(problem).shape), np.int32)
    history: list[tuple[float, float]] = []
    done = 0

    def breed(count: int) -> Candidate:
        nonlocal done
        objective, done = own.aim, done + count
        ranks = _breed(table, rewards, objective, state, _prices(objective.max_price), members, count)
        best = anneal(problem, rewards, objective, Candidate.unscored(members[ranks.argmin()]), generator(0))
        history.append((done, own.shown(best)))
        return best

    def spend(stop: StoppingRule) -> None:
        step = max(min(int(stop.work) // REPORTS, MAX_STEP), 1) if stop.seconds is None else TIMED_STEP
        best = breed(0)
        while stop.share < 1:
            best = breed(step)
            stop.spend(step)
        for push in range(1, PUSHES + 1):
            if correction.check(best, push):
                break
            best = breed(max(stop.used // MENDING_PARTS, 1))

    breed(0)  # The clock starts once the kernels are loaded.
    history.clear()
    stop = StoppingRule.first(problem, generations, time_limit_s, progress)
    for member in members:
        member[:] = _initial(problem, rewards, own.aim, state, random_starts)
    starts = tuple(to_routes(table, member) for member in members)
    spend(stop)
    if own.begin_balancing(correction):
        history.clear()
        members[-1] = correction.best.cycles
        spend(stop.further(BALANCING_WORK))
    return Solution(correction.routes, correction.within_limits, {"generations": done}, tuple(history), starts)


def _prices(shortfall: float) -> Prices:
    return record(Prices, cost=1.0, overspend=LIMIT_PRICE, shortfall=shortfall, excess=LIMIT_PRICE)


def _initial(
    problem: Problem, rewards: Rewards, objective: SearchObjective, state: State, at_random: bool
) -> np.ndarray:
    """Small loops at stations drawn by lot, grown by insertion: greedily, or with whatever fits."""
    table, rng = leg_table(problem.graph), state.routes.rng
    feasible = objective._replace(running_weight=0.0, reward_weight=0.0, shape_weight=0.0)
    limits_only = _prices(1e-15)
    _load(table, rewards, objective, state, no_cycles(problem), limits_only)
    stations = sorted(np.unique(table.entry_station), key=lambda s: uniform(rng) - rewards.required[:, s].any())
    # With fewer stations than routes, a station's gene holds several loops.
    for row in range(1 + below(rng, problem.max_routes) if objective.running_weight == 1 else problem.max_routes):
        entries = np.flatnonzero(table.entry_station == stations[row % len(stations)])
        _open(table, rewards, feasible, state, limits_only, row, entries)
    tries = INSERTION_TRIES_A_ROUTE * problem.max_routes
    if at_random:
        _mutate(table, rewards, feasible, state, limits_only, tries, RANDOM_SPAN)
    for greed in () if at_random else GREED:
        demanding = objective._replace(running_weight=objective.running_weight + greed * objective.reward_weight)
        _mutate(table, rewards, demanding, state, _prices(objective.max_price * 0.1**greed), tries, GREEDY_SPAN)
    return state.routes.cycles


@hot
def _load(
    table: LegTable, rewards: Rewards, objective: SearchObjective, state: State, cycles: np.ndarray, prices: Prices
) -> None:
    load(table, rewards, objective, state, cycles, prices)


@hot
def _open(
    table: LegTable,
    rewards: Rewards,
    objective: SearchObjective,
    state: State,
    prices: Prices,
    row: int,
    entries: np.ndarray,
) -> None:
    routes, change = state.routes, state.change
    change[1].route = NONE
    for _ in range(OPENING_TRIES):
        proposed = open_route(table, routes, change[0], row, entries[below(routes.rng, len(entries))])
        ceiling = penalised_cost(state.tally.figures, objective, prices) + 1e-9
        if proposed and settle(table, routes, change) and attempt(table, rewards, objective, state, prices, ceiling):
            return


@hot
def _mutate(
    table: LegTable, rewards: Rewards, objective: SearchObjective, state: State, prices: Prices, tries: int, span: int
) -> None:
    """The improvement heuristic: insert, replace or drop stops along a route, whenever that is no worse."""
    routes, change = state.routes, state.change
    change[1].route = NONE
    for _ in range(tries):
        row = below(routes.rng, len(routes.cycles))
        vias = int(0.9 + 1.4 * uniform(routes.rng))  # None 7% of the time, one 72% and two 21%.
        if not routes.cycles[row, SIZE]:
            continue
        detour = draw_detour(table, routes, row, vias, 1 + smallish(routes.rng, span))
        if build_detour(table, routes, change[0], row, detour):
            ceiling = penalised_cost(state.tally.figures, objective, prices) + 1e-9
            _ = settle(table, routes, change) and attempt(table, rewards, objective, state, prices, ceiling)


@kernel
def gene_lengths(table: LegTable, cycles: np.ndarray, stations: int) -> np.ndarray:
    lengths = np.zeros(stations)
    for row in range(len(cycles)):
        for leg in cycles[row, LEGS : LEGS + cycles[row, SIZE]]:
            lengths[cycles[row, STATION]] += table.sums[leg, KM]
    return lengths


@kernel
def splice(base: np.ndarray, donor: np.ndarray, taken: np.ndarray, rng: np.ndarray, child: np.ndarray) -> None:
    """The base with the donor's genes for the stations `taken`. Routes beyond M are dropped by lot."""
    child[:, SIZE], count = 0, 0
    for parent, wanted in ((base, False), (donor, True)):
        for row in range(len(parent)):
            if parent[row, SIZE] and taken[parent[row, STATION]] == wanted:
                into = count if count < len(child) else below(rng, count + 1)
                count += 1
                if into < len(child):
                    copy_cycles(parent[row : row + 1], child[into : into + 1])


@kernel
def crossover(
    table: LegTable,
    first: np.ndarray,
    second: np.ndarray,
    third: np.ndarray,
    rng: np.ndarray,
    child: np.ndarray,
) -> None:
    """F: the first parent, with the second's route wherever that is longer than the third's."""
    stations = table.entry_station.max() + 1
    splice(first, second, gene_lengths(table, second, stations) > gene_lengths(table, third, stations), rng, child)


@kernel
def _breed(
    table: LegTable,
    rewards: Rewards,
    objective: SearchObjective,
    state: State,
    prices: Prices,
    members: np.ndarray,
    generations: int,
) -> np.ndarray:
    """Three tournament winners have three offspring; each feasible and new one displaces the worst member."""
    rng, ranks = state.routes.rng, np.empty(len(members))
    for member in range(len(members)):
        load(table, rewards, objective, state, members[member], prices)
        ranks[member] = rank(state.tally.figures, objective)
    offspring, diverse, parents = np.zeros_like(members[:3]), np.zeros_like(members[0]), np.zeros(3, np.int64)
    for _ in range(generations):
        for i in range(3):
            one, other = below(rng, len(members)), below(rng, len(members))
            parents[i] = one if ranks[one] <= ranks[other] else other
        for i in range(3):
            x, y, z = parents[i], parents[(i + 1) % 3], parents[(i + 2) % 3]
            crossover(table, members[x], members[y], members[z], rng, offspring[i])
        for i in range(3):
            child = offspring[i]
            if uniform(rng) < DIVERSITY:
                taken = np.zeros(len(rewards.reward[0]), np.bool_)
                taken[below(rng, len(taken))] = True
                splice(child, members[below(rng, len(members))], taken, rng, diverse)
                child = diverse
            load(table, rewards, objective, state, child, prices)
            _mutate(table, rewards, objective, state, prices, MUTATION_TRIES, MAX_SPAN)
            value, worst = rank(state.tally.figures, objective), ranks.argmax()
            feasible = value < INFEASIBLE or ranks[worst] >= INFEASIBLE
            if feasible and value < ranks[worst] and np.abs(ranks - value).min() > 1e-7:
                ranks[worst] = value
                copy_cycles(state.routes.cycles, members[worst])
    return ranks
