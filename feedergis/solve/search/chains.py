"""Running chains on threads. Each is numbered and given its inputs as it sets off, so timing changes no result."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from feedergis.kernels.random_numbers import generator
from feedergis.solve.driver.stopping import StoppingRule
from feedergis.solve.packed.legs import MINUTES, leg_table
from feedergis.solve.packed.rewards import Rewards
from feedergis.solve.problem import Problem
from feedergis.solve.search.anneal import Candidate, Cooling, anneal
from feedergis.solve.search.moves.known import Memory
from feedergis.solve.search.objective import SearchObjective
from feedergis.solve.search.parameters import COLD, DETOUR_MIN, LEAST_COOLING, TABLE_HEAT
from feedergis.solve.search.state import NONE_KNOWN


class Chain(NamedTuple):
    start: Candidate
    moves: int
    temperature: float
    free: np.ndarray | None = None
    """The rows that it may change, if not all."""
    objective: SearchObjective | None = None
    """What it follows, if not the search's own."""


Running = list[Future[Candidate]]


class Chains:
    def __init__(self, problem: Problem, rewards: Rewards, seed: int, threads: ThreadPoolExecutor) -> None:
        self.problem, self.rewards, self.seed, self.threads = problem, rewards, seed, threads
        self.moves_done, self._numbers = 0, itertools.count()
        table = leg_table(problem.graph)
        self._memory, self._known = Memory(table), NONE_KNOWN
        self._heat = float(problem.graph.minutes.mean()) * TABLE_HEAT if problem.literal else 1.0
        usual_leg_min = float(table.sums[:, MINUTES].mean())
        self._allowance_min = np.inf if problem.literal else max(DETOUR_MIN, usual_leg_min)

    def learn(self) -> None:
        """Let later chains borrow from the routes that have been collected so far."""
        self._known = self._memory.known()

    def launch(self, chains: Iterable[Chain], objective: SearchObjective, stop: StoppingRule | None) -> Running:
        """Each chain sets off as soon as it is made, while the next is being made."""
        running, moves = [], 0
        for chain in chains:
            first, last = self._heat * chain.temperature, min(COLD, chain.temperature / LEAST_COOLING)
            cooling = Cooling(chain.moves, first, last, self._allowance_min)
            rng, followed = generator(self.seed, next(self._numbers)), chain.objective or objective
            inputs = self.problem, self.rewards, followed, chain.start, rng, cooling, chain.free, self._known
            running.append(self.threads.submit(anneal, *inputs))
            moves += chain.moves
        self.moves_done += moves
        if stop is not None:
            stop.spend(moves)
        return running

    def collect(self, running: Running) -> list[Candidate]:
        candidates = [future.result() for future in running]
        self._memory.add(candidate.cycles for candidate in candidates)
        return candidates
