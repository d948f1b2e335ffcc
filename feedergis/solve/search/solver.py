"""The `search` solver: annealed starts, then generations of reheated, ruined and crossed routes.

Work is dealt out in batches of a fixed size, each chain with a seed of its own, so the answer does not
depend on the number of cores.
"""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter

import numpy as np

from feedergis.kernels.random_numbers import generator
from feedergis.solve.driver.stopping import StoppingRule
from feedergis.solve.packed.legs import leg_table
from feedergis.solve.packed.rewards import pack_rewards
from feedergis.solve.problem import Problem, Progress, Solution
from feedergis.solve.search.anneal import Candidate, anneal, blank
from feedergis.solve.search.calibration import PUSHES, Calibration
from feedergis.solve.search.chains import Chain, Chains, Running
from feedergis.solve.search.effort import BATCH, LONG_CHAINS, MOVES_A_SECOND, SHORT_CHAINS, Workload
from feedergis.solve.search.objective import EXPLORING_REWARD_WEIGHT, exploring_objective, rank
from feedergis.solve.search.parameters import (
    BY_REGIONS,
    BY_ROUTES,
    CHECKS,
    COOL,
    CROSS_SHARE,
    EXCHANGE_SHARE,
    FAMILIES,
    HOT,
    LAST_STARTS_BY,
    LENGTHEN_FROM,
    POLISH_FROM,
    POLISHING,
    POOLED_FAMILIES,
    POOLED_WARM,
    RUIN_SHARE,
    STATION_ROUNDS,
    STATION_SHARE,
    WARM,
    Redesign,
)
from feedergis.solve.search.perturb import crossed, fittest, regions, ruined, singles_and_pairs
from feedergis.solve.search.pool import RoutePool
from feedergis.solve.search.state import used_rows
from feedergis.solve.search.stations import at_richer_stations

REGIONAL_FROM_ROUTES = 7
"""With this many routes, a chain on the whole would gain in one place what it loses in another."""

_rank = attrgetter("rank")


def search(
    problem: Problem,
    *,
    seed: int = 0,
    effort: str = "standard",
    time_limit_s: float | None = None,
    progress: Progress = lambda share: None,
) -> Solution:
    with ThreadPoolExecutor(min(os.cpu_count() or 1, BATCH)) as threads:
        return _Search(problem, seed, threads).run(effort, time_limit_s, progress)


class _Search:
    def __init__(self, problem: Problem, seed: int, threads: ThreadPoolExecutor) -> None:
        self.problem, self.rewards = problem, pack_rewards(problem)
        self.calibration, self.workload = Calibration(problem, self.rewards), Workload.of(problem, self.rewards)
        self.rng, self.chains = np.random.default_rng(seed), Chains(problem, self.rewards, seed, threads)
        # Which route fits is judged by what it covers, so the pool serves only where coverage is the aim.
        pooling = problem.aims.least_bus_time and not problem.literal
        self.pool = RoutePool(leg_table(problem.graph), self.rewards) if pooling else None
        self.lengths = SHORT_CHAINS if pooling and not self.workload.has_many_routes else LONG_CHAINS
        self.history: list[tuple[float, float]] = []
        # With no budget in common, routes compete only for streets, and each is best redesigned by itself.
        unbudgeted = math.isinf(min(problem.max_km, problem.max_buses))
        self.independent = not problem.aims.least_bus_time and unbudgeted and not problem.literal

    def run(self, effort: str, time_limit_s: float | None, progress: Progress) -> Solution:
        calibration = self.calibration
        self._scored(blank(self.problem))  # The clock starts once the kernels are loaded.
        stop = StoppingRule.first(self.problem, self.workload.moves(effort), time_limit_s, progress)
        if stop.seconds is not None:
            stop.work = stop.seconds * MOVES_A_SECOND
        met = self._evolve(self._starts(stop), stop)
        if calibration.begin_balancing():
            self.history.clear()
            self._balance(met, stop.for_balancing())
        facts = {"moves": self.chains.moves_done}
        return Solution(calibration.routes, calibration.within_limits, facts, tuple(self.history))

    def _balance(self, met: list[Candidate], stop: StoppingRule) -> None:
        """The richest routes often start from other stations than the quickest, so those are tried first."""
        quickest, exploring = self.calibration.best, exploring_objective(self.calibration.objective)
        if self.pool is not None and not self._is_regional(quickest):
            self.pool.forget_exchanges()
            table, moves = leg_table(self.problem.graph), self.workload.chain_moves(stop.work, SHORT_CHAINS)
            for objective in itertools.islice(itertools.cycle((exploring, None)), STATION_ROUNDS):
                moved = at_richer_stations(table, self.rewards, quickest.cycles, BATCH, self.rng)
                chains = (Chain(quickest._replace(cycles=cycles), moves, WARM, objective=objective) for cycles in moved)
                met = met + self._anneal(chains, stop)
        self._evolve([self._scored(candidate) for candidate in (quickest, *met)], stop)

    def _anneal(self, chains: Iterable[Chain], stop: StoppingRule | None = None) -> list[Candidate]:
        return self.chains.collect(self.chains.launch(chains, self.calibration.objective, stop))

    def _scored(self, candidate: Candidate) -> Candidate:
        return anneal(self.problem, self.rewards, self.calibration.objective, candidate, generator(0))

    def _starts(self, stop: StoppingRule) -> list[Candidate]:
        """They borrow nothing, so that they stay unlike each other."""
        at_once, moves = self.workload.starts(stop.work, self.lengths)
        chains = [Chain(blank(self.problem), moves, HOT)] * at_once
        population = self._anneal(chains, stop)
        running: Running = []
        while stop.share < LAST_STARTS_BY:
            if self.lengths is SHORT_CHAINS:
                # A chain opens routes more readily than it merges them, so half get the fewest that could do.
                minutes = min(population, key=_rank).figures.minutes
                fewest = min(max(math.ceil(minutes / self.problem.max_minutes), 1), self.problem.max_routes)
                chains[::2] = [chain._replace(free=np.arange(fewest)) for chain in chains[::2]]
            earlier, running = running, self.chains.launch(chains, self.calibration.objective, stop)
            population += self.chains.collect(earlier)
        return population + self.chains.collect(running)

    def _evolve(self, population: list[Candidate], stop: StoppingRule) -> list[Candidate]:
        """Work until the rule says stop, and give the best of each family that was met."""
        calibration = self.calibration
        short_moves, long_moves = (
            self.workload.chain_moves(stop.work, lengths) for lengths in (self.lengths, LONG_CHAINS)
        )
        families = FAMILIES if self.pool is None else POOLED_FAMILIES
        met, children, checks = list(population), list(population), 0
        running: Running = []
        while (share := stop.share) < 1:
            population = fittest(population, math.ceil(families * (1 - share)))
            if share * CHECKS >= checks:
                checks = math.floor(share * CHECKS) + 1
                calibration.check(population[0])
                population = sorted(map(self._scored, population), key=_rank)
            best = population[0]
            self.chains.learn()
            self.history.append((self.chains.moves_done, calibration.shown(best)))
            if self.independent:
                parts = singles_and_pairs(best.cycles, BATCH, self.rng)
                population = [
                    self._by_parts(best, parts, BY_ROUTES if share < POLISH_FROM else POLISHING, long_moves, stop)
                ]
            elif self._is_regional(best):
                parts = regions(self.problem.graph, best.cycles, BATCH, self.rng)
                population = [self._by_parts(best, parts, BY_REGIONS, long_moves, stop)]
            else:
                moves = int(np.interp(share, (LENGTHEN_FROM, 1), (short_moves, long_moves)))
                if self.pool is not None:
                    for candidate in children:
                        self.pool.add(candidate.cycles)
                # The cores work on this generation while the last is sorted out and the next is made.
                chains = (self._child(population, n, moves) for n in range(BATCH))
                earlier, running = running, self.chains.launch(chains, calibration.objective, stop)
                children = self._collected(earlier)
                population, met = population + children, fittest(met + children, 2 * FAMILIES)

        children = self._collected(running)
        population, met = population + children, met + children
        for push in range(1, PUSHES + 1):
            best = min(population, key=_rank)
            if calibration.check(best, push):
                break
            population = self._anneal([Chain(best, int(long_moves * self.workload.districts / 2), COOL)] * 2)
        self.history.append((self.chains.moves_done, calibration.shown(calibration.best)))
        return met

    def _collected(self, running: Running) -> list[Candidate]:
        """Ranked afresh, as a check may have moved the target while they ran."""
        objective = self.calibration.objective
        return [child._replace(rank=rank(child.figures, objective)) for child in self.chains.collect(running)]

    def _is_regional(self, best: Candidate) -> bool:
        return len(used_rows(best.cycles)) >= REGIONAL_FROM_ROUTES and not self.problem.literal

    def _child(self, population: list[Candidate], number: int, moves: int) -> Chain:
        """The first child of a batch comes from the best candidate, the second from one of the best two, and so on."""
        rng, pool, objective = self.rng, self.pool, self.calibration.objective
        parent = population[min(number, int(rng.integers(len(population))))]
        cycles, draw = parent.cycles, rng.random()
        if pool is None and draw < CROSS_SHARE and len(population) > 1:
            donors = [candidate for candidate in population if candidate is not parent]
            cycles = crossed(self.problem.graph, cycles, donors[rng.integers(len(donors))].cycles, rng)
        elif pool is not None and objective.reward_weight and draw < STATION_SHARE:
            moved = at_richer_stations(pool.table, self.rewards, cycles, BATCH, rng)
            cycles = moved[rng.integers(len(moved), size=2).min()] if moved else cycles
        elif pool is not None and draw < EXCHANGE_SHARE:
            if number % 2:  # Exchanges among the best few alone soon run out.
                parent = population[rng.integers(len(population))]
            reward_weight = EXPLORING_REWARD_WEIGHT if objective.reward_weight else 0.0
            cycles = pool.exchanged(parent.cycles, objective.target, reward_weight)
        elif draw > 1 - RUIN_SHARE:
            cycles = ruined(cycles, used_rows(cycles), rng)
        return Chain(parent._replace(cycles=cycles), moves, WARM if pool is None else POOLED_WARM)

    def _by_parts(
        self, best: Candidate, parts: Iterable[np.ndarray], how: Redesign, moves: int, stop: StoppingRule
    ) -> Candidate:
        """Redesign several sets of rows at once, each with the others fixed, and put together those that improved."""
        chains = []
        for rows in parts:
            chain = Chain(best, moves // how.length + 1, how.temperature, rows)
            if how.ruin_chance and self.rng.random() < how.ruin_chance:
                start = best._replace(cycles=ruined(best.cycles, rows, self.rng))
                chain = chain._replace(start=start, temperature=how.ruined_temperature)
            chains.append(chain)
        children, joined = self._anneal(chains, stop), best
        for chain, child in sorted(zip(chains, children, strict=True), key=lambda pair: pair[1].rank):
            if child.rank < best.rank:
                cycles = joined.cycles.copy()
                cycles[chain.free] = child.cycles[chain.free]
                if how.mend_length:
                    joined = joined._replace(cycles=cycles)
                else:
                    joined = min(joined, self._scored(child._replace(cycles=cycles)), key=_rank)
        if not how.mend_length:
            return joined
        # Joined, they may fall just short of the target that each met alone.
        mended = self._anneal([Chain(joined, moves // how.mend_length, COOL)] * 2, stop)
        return min([best, *children, *mended], key=_rank)
