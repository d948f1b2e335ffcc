"""The `search` solver for coverage and potential demand: its kernel for the driver, and balancing."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np

from feedergis.solve.driver.correction import Correction
from feedergis.solve.driver.kernel import Candidate, Chain, Heat, Kernel
from feedergis.solve.driver.limits import EXCESS_TOLERANCE, MAX_PRICE
from feedergis.solve.driver.search import Driver, driving
from feedergis.solve.driver.stopping import BALANCING_WORK, StoppingRule
from feedergis.solve.driver.workload import BATCH, SHORT_CHAINS
from feedergis.solve.packed.cycles import SIZE, nearest_rows, no_cycles, positions, used_rows
from feedergis.solve.packed.legs import MINUTES
from feedergis.solve.packed.rewards import pack_rewards
from feedergis.solve.problem import Problem, Progress, Solution
from feedergis.solve.search import effort as efforts
from feedergis.solve.search import objective
from feedergis.solve.search.anneal import Cooling, anneal
from feedergis.solve.search.moves.known import Memory
from feedergis.solve.search.pool import RoutePool
from feedergis.solve.search.state import NONE_KNOWN
from feedergis.solve.search.stations import at_richer_stations

TEMPERATURES = {Heat.BUILD: (3.0, 0.3), Heat.RESHAPE: (1.2, 0.3), Heat.MEND: (0.5, 0.125)}
"""A chain's first and last, in minutes."""
TABLE_HEAT = 0.75
"""Those temperatures suit street legs of about a minute. In a table, the unit is this share of the mean link."""
DETOUR_MIN = 2.0
"""The driving that a detour may usually add, or a mean leg's if that is more. Few longer ones are ever taken."""
UNPOOLED_FAMILIES = 6
CROSS_SHARE, RUIN_SHARE = 0.4, 0.2
"""Of the children in a generation, those that take a route from another family, and those that lose a route."""
EXCHANGE_SHARE = 0.75
"""In place of `CROSS_SHARE`, where routes are pooled: the children that take the route that fits them best."""
STATION_SHARE = 0.25
"""In balancing, the children that instead lead a route to a richer station."""
STATION_ROUNDS = 4
"""Balancing first tries a batch of the best changes of station this many times, by different ways."""


def search(
    problem: Problem,
    *,
    seed: int = 0,
    effort: str = "standard",
    time_limit_s: float | None = None,
    progress: Progress = lambda share: None,
) -> Solution:
    kernel = CoverageKernel(problem, seed)
    with driving(kernel, seed) as driver:
        stop = driver.begin(efforts.EFFORT_MOVES[effort] * kernel.factor, time_limit_s, progress)
        met = driver.evolve(driver.starts(stop), stop)
        if kernel.begin_balancing(driver.correction):
            driver.history.clear()
            _balance(driver, kernel, met, stop.further(BALANCING_WORK))
        return driver.solution()


def _balance(driver: Driver, kernel: CoverageKernel, met: list[Candidate], stop: StoppingRule) -> None:
    """The richest routes often start from other stations than the quickest, so those are tried first."""
    quickest, exploring = driver.correction.best, objective.exploring_objective(kernel.aim)
    if kernel.pool is not None and not kernel.is_regional(quickest):
        kernel.pool.forget_exchanges()
        moves = kernel.workload.chain_moves(stop.work, SHORT_CHAINS)
        for aim in itertools.islice(itertools.cycle((exploring, kernel.aim)), STATION_ROUNDS):
            moved = at_richer_stations(kernel.table, kernel.rewards, quickest.cycles, BATCH, kernel.rng)
            starts = (quickest._replace(cycles=cycles) for cycles in moved)
            met = met + driver.anneal((Chain(start, moves, Heat.RESHAPE, aim=aim) for start in starts), stop)
    driver.evolve([driver.scored(candidate) for candidate in (quickest, *met)], stop)


class CoverageKernel(Kernel):
    aim: objective.SearchObjective
    region_routes, out_of_reach_price = 3, 15.0

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem, seed)
        self.rewards = pack_rewards(problem)
        self.weight_unit, self.aim = self.rewards.weight_unit, objective.first_objective(problem, self.rewards)
        self.aim = self.aim._replace(max_price=self.price_limit(problem.target))
        # Which route fits is judged by what it covers, so the pool serves only where coverage is the aim.
        pools = problem.aims.least_bus_time and not problem.literal
        self.pool = RoutePool(self.table, self.rewards) if pools else None
        self.families = Kernel.families if pools else UNPOOLED_FAMILIES
        self.workload, self.factor = efforts.workload_of(problem, self.weight_unit, pools)
        # With no budget in common, routes compete only for streets, and each is best redesigned by itself.
        unbudgeted = math.isinf(min(problem.max_km, problem.max_buses))
        self._independent = not problem.aims.least_bus_time and unbudgeted and not problem.literal
        self._memory, self._known = Memory(self.table), NONE_KNOWN
        self._heat = float(problem.graph.minutes.mean()) * TABLE_HEAT if problem.literal else 1.0
        self._allowance_min = np.inf if problem.literal else max(DETOUR_MIN, float(self.table.sums[:, MINUTES].mean()))

    @property
    def is_balancing(self) -> bool:
        return math.isfinite(self.aim.max_running_cost)

    def begin_balancing(self, correction: Correction) -> bool:
        """Turn from the least bus time to the most reward for little more. False if that is moot."""
        problem, quickest, routes = self.problem, correction.best.figures, correction.routes
        if not problem.aims.balances or not correction.within_limits or not routes:
            return False
        minutes = problem.true_minutes(routes) if problem.true_minutes else quickest.minutes
        self.aim = objective.balanced_objective(self.aim, quickest, minutes)
        # Where the target is out of reach, balancing holds the coverage that was found.
        correction.target = min(correction.target, correction.covered)
        return True

    def job(self, chain: Chain, rng: np.ndarray) -> Callable[[], Candidate]:
        first, last = TEMPERATURES[chain.heat]
        cooling, aim = Cooling(chain.moves, self._heat * first, last, self._allowance_min), chain.aim or self.aim
        inputs = self.problem, self.rewards, aim, chain.start, rng, cooling, chain.free, self._known
        return functools.partial(anneal, *inputs)

    def cost(self, candidate: Candidate) -> float:
        return objective.cost(candidate.figures, self.aim)

    def rank(self, candidate: Candidate) -> float:
        return objective.rank(candidate.figures, self.aim)

    def shown(self, candidate: Candidate) -> float:
        """The reward, or else bus minutes."""
        figures = candidate.figures
        return float(figures.reward * self.rewards.reward_unit if self.aim.reward_weight else figures.minutes)

    def price_limit(self, target: float) -> float:
        return MAX_PRICE if self.is_balancing else super().price_limit(target)

    def confirm(self, candidate: Candidate) -> bool:
        return objective.overspend(candidate.figures, self.aim) <= EXCESS_TOLERANCE

    def met(self, candidates: list[Candidate]) -> None:
        self._memory.add(candidate.cycles for candidate in candidates)

    def new_generation(self, children: list[Candidate]) -> None:
        """Starts borrow nothing, so that they stay unlike each other. Later chains do."""
        self._known = self._memory.known()
        if self.pool is not None:
            for child in children:
                self.pool.add(child.cycles)

    def starts(self, best: Candidate | None, count: int, moves: int) -> list[Chain]:
        problem = self.problem
        chains = [Chain(Candidate.unscored(no_cycles(problem)), moves, Heat.BUILD)] * count
        if best is not None and self.workload.lengths is SHORT_CHAINS:
            # A chain opens routes more readily than it merges them, so half get the fewest that could do.
            fewest = min(max(math.ceil(best.figures.minutes / problem.max_minutes), 1), problem.max_routes)
            chains[::2] = [chain._replace(free=np.arange(fewest)) for chain in chains[::2]]
        return chains

    def child(self, parent: Candidate, population: list[Candidate], number: int, moves: int) -> Chain:
        rng, pool, cycles = self.rng, self.pool, parent.cycles
        draw = rng.random()
        if pool is None and draw < CROSS_SHARE and len(population) > 1:
            donors = [candidate for candidate in population if candidate is not parent]
            cycles = self._crossed(cycles, donors[rng.integers(len(donors))].cycles)
        elif pool is not None and self.is_balancing and draw < STATION_SHARE:
            moved = at_richer_stations(self.table, self.rewards, cycles, BATCH, rng)
            cycles = moved[rng.integers(len(moved), size=2).min()] if moved else cycles
        elif pool is not None and draw < EXCHANGE_SHARE:
            if number % 2:  # Exchanges among the best few alone soon run out.
                parent = population[rng.integers(len(population))]
            reward_weight = objective.EXPLORING_REWARD_WEIGHT if self.is_balancing else 0.0
            cycles = pool.exchanged(parent.cycles, self.aim.target, reward_weight)
        elif draw > 1 - RUIN_SHARE:
            cycles = self._ruined(cycles, used_rows(cycles))
        return Chain(parent._replace(cycles=cycles), moves, Heat.RESHAPE)

    def is_regional(self, best: Candidate) -> bool:
        return super().is_regional(best) and not self.problem.literal

    def parts(self, best: Candidate, count: int) -> list[np.ndarray]:
        if not self._independent:
            return super().parts(best, count)
        return list(np.resize(self.rng.permutation(len(best.cycles)), count)[:, None])

    def redesign(self, best: Candidate, rows: np.ndarray, moves: int) -> Chain:
        """An independent route is a third of a region, and is built anew half the time."""
        moves, chance, heat = (moves // 3, 0.5, Heat.BUILD) if self._independent else (moves, RUIN_SHARE, Heat.RESHAPE)
        if self.rng.random() < chance:
            return Chain(best._replace(cycles=self._ruined(best.cycles, rows)), moves + 1, heat, rows)
        return Chain(best, moves + 1, Heat.RESHAPE, rows)

    def _ruined(self, cycles: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Without one of those routes. Annealing recreates what is missing."""
        child, rows = cycles.copy(), np.intersect1d(rows, used_rows(cycles))
        if len(rows):
            child[self.rng.choice(rows), SIZE] = 0
        return child

    def _crossed(self, cycles: np.ndarray, donor: np.ndarray) -> np.ndarray:
        """With one of the donor's routes in place of its own nearest one."""
        child, graph = cycles.copy(), self.problem.graph
        if len(used_rows(donor)) and len(used_rows(cycles)):
            gift = self.rng.choice(used_rows(donor))
            child[nearest_rows(graph, cycles, used_rows(cycles), positions(graph, donor, gift))[0]] = donor[gift]
        return child
