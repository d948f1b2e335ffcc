"""The search that every objective shares.

1. **Starts.** Batches of chains build designs from nothing.
2. **Generations.** The best design of each family is shaken up by the kernel and annealed again. A large design is
   instead redesigned in parts, side by side, and the parts that improved are put together.
3. **Correction.** Now and then the best design is checked exactly, and at the end it is mended if it falls short.
   Last, much cheaper designs that only just miss the aim are checked too.

Work is dealt out in batches of a fixed size. Each chain gets its number and inputs as it sets off, so the answer does
not depend on timing or on the number of cores.
"""

from __future__ import annotations

import contextlib
import itertools
import math
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from operator import attrgetter

import numpy as np

from feedergis.kernels.cores import usable_cores
from feedergis.kernels.random_numbers import generator
from feedergis.solve.driver.correction import PUSHES, Correction
from feedergis.solve.driver.families import unlike
from feedergis.solve.driver.kernel import Candidate, Chain, Heat, Kernel
from feedergis.solve.driver.limits import INFEASIBLE, MISSED
from feedergis.solve.driver.stopping import StoppingRule
from feedergis.solve.driver.workload import BATCH, LONG_CHAINS, STARTS_SHARE
from feedergis.solve.packed.cycles import no_cycles
from feedergis.solve.problem import Progress, Solution

CHECKS = 5
"""How many times during the work the best candidate is checked exactly."""
REMEMBERED_FAMILIES = 12
NEAR_MISS_MOVES = 1000
"""Enough to drop a part of the best design that a lower aim does not need."""
MOVES_A_SECOND = 500_000
"""Only sizes the chains under a time limit."""

Running = list[Future[Candidate]]
_rank = attrgetter("rank")


@contextlib.contextmanager
def driving(kernel: Kernel, seed: int) -> Iterator[Driver]:
    with ThreadPoolExecutor(min(usable_cores(), BATCH)) as threads:
        yield Driver(kernel, seed, threads)


class Driver:
    def __init__(self, kernel: Kernel, seed: int, threads: ThreadPoolExecutor) -> None:
        self.kernel, self.seed, self.threads, self.correction = kernel, seed, threads, Correction(kernel)
        self.moves_done, self._numbers = 0, itertools.count()
        self.history: list[tuple[float, float]] = []

    def begin(self, district_moves: float, time_limit_s: float | None, progress: Progress) -> StoppingRule:
        self.scored(Candidate.unscored(no_cycles(self.kernel.problem)))  # The clock starts once the kernels are loaded.
        stop = StoppingRule.first(
            self.kernel.problem, self.kernel.workload.moves(district_moves), time_limit_s, progress
        )
        if stop.seconds is not None:
            stop.work = stop.seconds * MOVES_A_SECOND
        return stop

    def solution(self, **facts: float) -> Solution:
        found = self.correction
        return Solution(found.routes, found.within_limits, {"moves": self.moves_done, **facts}, tuple(self.history))

    def anneal(self, chains: Iterable[Chain], stop: StoppingRule | None = None) -> list[Candidate]:
        return self._collect(self._launch(chains, stop))

    def scored(self, candidate: Candidate) -> Candidate:
        return self.kernel.job(Chain(candidate), generator(0))()

    def starts(self, stop: StoppingRule) -> list[Candidate]:
        sizes = self.kernel.workload.starts(stop.work)
        population = self.anneal(self.kernel.starts(None, *sizes), stop)
        running: Running = []
        while stop.share < 0.8 * STARTS_SHARE:  # A batch that began later would run well past the share.
            earlier, running = running, self._launch(self.kernel.starts(min(population, key=_rank), *sizes), stop)
            population += self._collect(earlier)
        return population + self._collect(running)

    def evolve(self, population: list[Candidate], stop: StoppingRule) -> list[Candidate]:
        """Work until the rule says stop, and give the best of each family that was met."""
        kernel, workload = self.kernel, self.kernel.workload
        moves, long_moves = (workload.chain_moves(stop.work, kind) for kind in (workload.lengths, LONG_CHAINS))
        met, children, checks = list(population), list(population), 0
        running: Running = []
        while (share := stop.share) < 1:
            population = _fittest(population, math.ceil(kernel.families * (1 - share)))
            if share * CHECKS >= checks:
                checks = math.floor(share * CHECKS) + 1
                self.correction.check(population[0])
                population = sorted(map(self.scored, population), key=_rank)
            kernel.new_generation(children)
            self.history.append((self.moves_done, kernel.shown(population[0])))
            if parts := kernel.parts(population[0], BATCH):
                population, children = [self._by_parts(population[0], parts, long_moves, stop)], []
                continue
            # The cores work on this generation while the last is sorted out and the next is made.
            earlier, running = running, self._launch((self._child(population, n, moves) for n in range(BATCH)), stop)
            children = self._reranked(earlier)
            population, met = population + children, _fittest(met + children, REMEMBERED_FAMILIES)

        children = self._reranked(running)
        population, met = population + children, met + children
        for push in range(1, PUSHES + 1):
            best = min(population, key=_rank)
            if self.correction.check(best, push):
                break
            population = self.anneal([Chain(best, int(long_moves * workload.districts / 2))] * 2)
        self._try_near_misses()
        self.history.append((self.moves_done, kernel.shown(self.correction.best)))
        return met

    def _try_near_misses(self) -> None:
        """These chains stay out of the count of chains and are not `met`, so they change nothing unless one passes."""
        kernel, correction = self.kernel, self.correction
        chains = [Chain(correction.best, NEAR_MISS_MOVES, Heat.RESHAPE, aim=aim) for aim in correction.lower_aims()]
        running = [self.threads.submit(kernel.job(chain, generator(self.seed, n))) for n, chain in enumerate(chains)]
        self.moves_done += NEAR_MISS_MOVES * len(chains)
        correction.look_at([future.result() for future in running])

    def _child(self, population: list[Candidate], number: int, moves: int) -> Chain:
        """The first child of a batch comes from the best candidate, the second from one of the best two, and so on."""
        parent = population[min(number, int(self.kernel.rng.integers(len(population))))]
        return self.kernel.child(parent, population, number, moves)

    def _by_parts(self, best: Candidate, parts: list[np.ndarray], moves: int, stop: StoppingRule) -> Candidate:
        children, joined = self.anneal([self.kernel.redesign(best, rows, moves) for rows in parts], stop), best
        for rows, child in sorted(zip(parts, children, strict=True), key=lambda pair: pair[1].rank):
            if child.rank < best.rank:
                cycles = joined.cycles.copy()
                cycles[rows] = child.cycles[rows]
                trial = self.scored(child._replace(cycles=cycles))
                # Joined, they may fall just short of the target that each met alone. That can be mended.
                joined = trial if trial.rank < joined.rank or MISSED / 2 < trial.rank < INFEASIBLE else joined
        mended = self.anneal([Chain(joined, moves // 4)] * 2, stop) if self.kernel.aim.target > 0 else []
        return min([best, joined, *children, *mended], key=_rank)

    def _launch(self, chains: Iterable[Chain], stop: StoppingRule | None) -> Running:
        running, before = [], self.moves_done
        for chain in chains:
            running.append(self.threads.submit(self.kernel.job(chain, generator(self.seed, next(self._numbers)))))
            self.moves_done += chain.moves
        if stop is not None:
            stop.spend(self.moves_done - before)
        return running

    def _collect(self, running: Running) -> list[Candidate]:
        candidates = [future.result() for future in running]
        self.kernel.met(candidates)
        return candidates

    def _reranked(self, running: Running) -> list[Candidate]:
        """A check may have moved the aim while they ran."""
        return [child._replace(rank=self.kernel.rank(child)) for child in self._collect(running)]


def _fittest(population: list[Candidate], count: int) -> list[Candidate]:
    """The best of each family, best first."""
    ordered = sorted(population, key=_rank)
    return [ordered[place] for place in unlike([candidate.cycles for candidate in ordered], count)]
