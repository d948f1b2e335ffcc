"""The `search` solver: annealed starts, then generations of reheated, ruined and crossed designs.

Work is dealt out in batches of a fixed size, each chain with a seed of its own, so the answer does not
depend on the number of cores.
"""

from __future__ import annotations

import itertools
import math
import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feedergis.solve.anneal import Found, anneal, blank
from feedergis.solve.breeding import crossed, fittest, regions, ruined, used_rows
from feedergis.solve.budget import Budget
from feedergis.solve.chance import generator
from feedergis.solve.corridors import MINUTES
from feedergis.solve.goal import INFEASIBLE, MISSED, Goal, balanced_goal, goal_of, objective
from feedergis.solve.prizes import pack
from feedergis.solve.problem import BALANCED_SLACK, Audit, Problem, Progress, Solution
from feedergis.solve.state import COVERED, REWARD, to_routes

EFFORT_MOVES = {"quick": 900_000, "standard": 4_200_000, "thorough": 30_000_000}
"""For a design of up to `UNIT_MIN` bus minutes; more in proportion for a larger one."""
UNIT_MIN = 120.0
MOVES_A_SECOND = 1_000_000
"""Only sizes the chains under a time limit."""
BATCH = 4
STARTS_SHARE = 0.3
BALANCING_WORK = 0.35
FAMILIES = 5
REGIONAL_FROM_ROUTES = 7
AUDITS = 5
HOT_MIN, WARM_MIN, COOL_MIN, COLD_MIN = 3.0, 1.2, 0.5, 0.2


class Chain(NamedTuple):
    start: Found
    moves: int
    hot_min: float
    free: np.ndarray | None = None


@dataclass
class Answer:
    """The best design so far that an audit has passed."""

    found: Found | None = None
    audit: Audit | None = None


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
        self.problem, self.seed, self.threads = problem, seed, threads
        self.prizes = pack(problem)
        self.goal = goal_of(problem, self.prizes)
        self.rng, self.chain_number = np.random.default_rng(seed), itertools.count()
        self.moves_done = 0
        self.history: list[tuple[float, float]] = []
        self.scale = self._scale()

    def _scale(self) -> float:
        """The size of the job against that of a district: by the minutes that the design will drive."""
        problem = self.problem
        minutes = problem.max_routes * problem.max_minutes
        if problem.objective != "potential":
            minutes = min(minutes, 2 * min(problem.target, problem.reachable) / self.prizes.weight_unit)
        else:
            minutes /= 2
        # A small graph has few designs to choose from.
        return max(minutes / UNIT_MIN, 1.0) * float(np.clip(len(problem.graph.waypoints) / 800, 0.2, 1))

    def run(self, effort: str, time_limit_s: float | None, progress: Progress) -> Solution:
        balanced = self.problem.objective == "balanced"
        first = 1 / (1 + BALANCING_WORK * balanced)
        seconds = time_limit_s and time_limit_s * first
        moves = EFFORT_MOVES[effort] * self.scale if seconds is None else seconds * MOVES_A_SECOND
        budget = Budget(moves, seconds, lambda share: progress(share * first))
        population, least = self._evolve(self._starts(budget), budget, Answer(), math.inf)
        assert least.found is not None and least.audit is not None
        facts: dict[str, float | str | bool | None] = {}
        if balanced and least.found.merit < INFEASIBLE and len(used_rows(least.found.design)):
            facts["least_bus_min"] = least.audit.minutes
            self.goal = balanced_goal(self.goal, least.found.figures)
            seconds = seconds and seconds * BALANCING_WORK
            budget = Budget(
                moves * BALANCING_WORK, seconds, lambda share: progress(first + share * (1 - first))
            )
            answer = Answer(self._scored(least.found), least.audit)
            population = [self._scored(found) for found in (least.found, *population)]
            _, least = self._evolve(population, budget, answer, BALANCED_SLACK * least.audit.minutes)
            assert least.found is not None
        facts |= {"moves": self.moves_done, "within_limits": bool(least.found.merit < INFEASIBLE)}
        return Solution(
            to_routes(self.problem.graph.corridors, least.found.design), facts, tuple(self.history)
        )

    def _anneal(self, chains: list[Chain], budget: Budget | None = None) -> list[Found]:
        def run(chain: Chain, number: int) -> Found:
            start, moves, hot_min, free = chain
            rng, cold_min = generator(self.seed, number), min(COLD_MIN, hot_min / 4)
            return anneal(
                self.problem,
                self.prizes,
                self.goal,
                start,
                rng,
                moves=moves,
                hot_min=hot_min,
                cold_min=cold_min,
                free=free,
            )

        found = list(self.threads.map(run, chains, [next(self.chain_number) for _ in chains]))
        moves = sum(chain.moves for chain in chains)
        self.moves_done += moves
        if budget is not None:
            budget.spend(moves)
        return found

    def _scored(self, found: Found) -> Found:
        return anneal(self.problem, self.prizes, self.goal, found, generator(0), moves=0)

    def _starts(self, budget: Budget) -> list[Found]:
        # The best of many short chains wins on a district. On a city, each would be good only in parts.
        size = BATCH if self.scale < 3 else 2
        batches = max(round(math.sqrt(budget.moves / self.scale / 1e6)), 1) if self.scale < 3 else 1
        chain = Chain(blank(self.problem), int(STARTS_SHARE * budget.moves / batches / size) + 1, HOT_MIN)
        population: list[Found] = []
        while not population or budget.share < 0.9 * STARTS_SHARE:
            population += self._anneal([chain] * size, budget)
        return population

    def _evolve(
        self, population: list[Found], budget: Budget, answer: Answer, max_minutes: float
    ) -> tuple[list[Found], Answer]:
        """Spend the budget. Gives the best of each family that was met, and the answer."""
        moves = int(math.sqrt(1200 * budget.moves / max(self.scale, 1)))
        met, audits = list(population), 0
        while True:
            share = budget.share
            population = fittest(population, max(math.ceil(FAMILIES * (1 - share) * 1.2), 1))
            if share >= 1:
                break
            if share * AUDITS >= audits:
                audits = math.floor(share * AUDITS) + 1
                self._audit(population[0], answer, max_minutes)
                population = sorted(map(self._scored, population), key=lambda found: found.merit)
            self._log(population[0])
            if len(used_rows(population[0].design)) >= REGIONAL_FROM_ROUTES and not self.problem.literal:
                population = [self._by_regions(population[0], moves, budget)]
            else:
                children = self._anneal([self._child(population, n, moves) for n in range(BATCH)], budget)
                population, met = population + children, fittest(met + children, 2 * FAMILIES)

        best = population[0]
        for push in range(1, 7):
            if self._audit(best, answer, max_minutes, push) or best.merit >= INFEASIBLE:
                break
            polish = Chain(best, int(moves * max(self.scale, 1) / 2), COOL_MIN)
            best = min(self._anneal([polish] * 2), key=lambda found: found.merit)
        assert answer.found is not None
        self._log(answer.found)
        return met, answer

    def _log(self, found: Found) -> None:
        if self.goal.reward_weight:
            self.history.append((self.moves_done, found.figures[REWARD] * self.prizes.reward_unit))
        else:
            self.history.append((self.moves_done, found.figures[MINUTES]))

    def _child(self, population: list[Found], number: int, moves: int) -> Chain:
        parent = population[min(number, self.rng.integers(len(population)))]
        design, kind = parent.design, self.rng.random()
        if kind < 0.4 and len(population) > 1:
            donors = [found for found in population if found is not parent]
            design = crossed(
                self.problem.graph, design, donors[self.rng.integers(len(donors))].design, self.rng
            )
        elif kind > 0.8:
            design = ruined(design, used_rows(design), self.rng)
        return Chain(parent._replace(design=design), moves, WARM_MIN)

    def _by_regions(self, best: Found, moves: int, budget: Budget) -> Found:
        """Redesign several neighbourhoods at once, and put together those that improved."""
        chains = []
        for rows in regions(self.problem.graph, best.design, BATCH, self.rng):
            design = ruined(best.design, rows, self.rng) if self.rng.random() < 0.25 else best.design
            chains.append(Chain(best._replace(design=design), moves, WARM_MIN, rows))
        children = self._anneal(chains, budget)
        joined = best.design.copy()
        for chain, child in zip(chains, children, strict=True):
            if child.merit < best.merit:
                joined[chain.free] = child.design[chain.free]
        # Joined, they may fall just short of the target that each met alone.
        mended = self._anneal([Chain(best._replace(design=joined), moves // 4, COOL_MIN)] * 2, budget)
        return min([best, *children, *mended], key=lambda found: found.merit)

    def _audit(self, found: Found, answer: Answer, max_minutes: float, push: int = 0) -> bool:
        """Hold a design against its true figures, keep it if it is the best, and aim off by the model's error.

        Each `push` aims further off. True if the design needs no mending.
        """
        problem, unit, goal = self.problem, self.prizes.weight_unit, self.goal
        audit = Audit(found.figures[COVERED] * unit, found.figures[MINUTES])
        if problem.audit is not None and len(used_rows(found.design)):
            audit = problem.audit(to_routes(problem.graph.corridors, found.design))
        if answer.found is None or answer.audit is None:
            answer.found, answer.audit = found, audit
        # Balancing holds the coverage that it began with, if that was all there was to be had.
        target = problem.target if math.isinf(max_minutes) else min(problem.target, answer.audit.covered)
        if _rank(found, audit, goal, target, max_minutes, unit) < _rank(
            answer.found, answer.audit, goal, target, max_minutes, unit
        ):
            answer.found, answer.audit = found, audit

        short, over = target - audit.covered, audit.minutes - max_minutes
        aim = found.figures[COVERED] + short / unit + push * (0.3 * max(short, 0) / unit + 1e-4 * goal.target)
        self.goal = goal._replace(target=aim if problem.target > 0 else goal.target)
        if over > 0:
            self.goal = self.goal._replace(minutes_budget=found.figures[MINUTES] - over - 1e-3)
        out_of_reach = found.figures[COVERED] < goal.target - 1e-9
        return over <= 0 and (short <= 1e-9 or (out_of_reach and push > 1))


def _rank(found: Found, audit: Audit, goal: Goal, target: float, max_minutes: float, unit: float) -> float:
    """As `merit`, by the true figures."""
    short = target - audit.covered
    value = objective(found.figures, goal) + (short > 1e-9) * (MISSED + goal.max_price * short / unit)
    return value + found.merit * (found.merit >= INFEASIBLE) + INFEASIBLE * (audit.minutes > max_minutes)
