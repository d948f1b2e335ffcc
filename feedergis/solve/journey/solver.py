"""The journey search: annealed starts with different numbers of routes, then generations of perturbed plans.

Work is dealt out in batches of a fixed size, each chain with a seed of its own, so the answer does not depend on
the number of cores.
"""

from __future__ import annotations

import itertools
import math
import os
import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from feedergis.kernels.random_numbers import generator
from feedergis.rules.operations import buses_needed, shortest_headway_min
from feedergis.solve.journey.anneal import Found, Schedule, anneal
from feedergis.solve.journey.objective import INFEASIBLE, MISSED, Aim
from feedergis.solve.journey.perturb import REGION_ROUTES, Perturber, blank
from feedergis.solve.journey.problem import JourneyProblem
from feedergis.solve.journey.state import Plan
from feedergis.solve.journey.tables import tables_of
from feedergis.solve.packed.legs import leg_table
from feedergis.solve.problem import Progress, Route, Solution

EFFORT_MOVES = {"quick": 300_000, "standard": 2_900_000, "thorough": 15_000_000}
"""For a district. A city gets more, in proportion to its routes, and a village fewer."""
MOVES_A_SECOND = 400_000
"""Only sizes the chains under a time limit."""
DISTRICT_WAYPOINTS, DISTRICT_ROUTES = 800, 6
"""The size of a district, for that purpose."""
BATCH = 4
"""Chains run at a time."""
MANY_MOVES = 1_000_000
"""With more than this, there are five rounds of blank plans and not three."""
STARTS_SHARE = 0.3
"""Of the work, what goes to blank plans."""
FAMILIES = 8
"""The unlike plans that are kept at first. Fewer are kept as the work is used up."""
ALIKE = 0.7
"""Plans that share more than this of their legs are one family, and only its best is kept."""
HOT, WARM, COOL, COLD = 1.2, 0.35, 0.2, 0.05
"""Temperatures, in bus minutes."""
CHILDREN = 150
"""A reheated chain gets one part in this many of a district's work."""
HOOK_MIN = 2.0
"""The charge for a hook or a knot, in bus minutes."""
MAX_COVER_PRICE, OUT_OF_REACH_PRICE = 200.0, 8.0
"""The most bus minutes spent on covering what a minute usually covers: if the target can be met, and if not."""
MINUTES_A_BUS = 10.0
"""The driving that one bus does in a usual headway. With it, what the fleet saves gives the worth of a minute."""
PILOT_MOVES = 6_000
LEAST_SAVED_MIN = 0.05
"""Where buses save less than this, it still sets the scale."""
PUSHES, MARGIN = 6, 1e-4
"""How often a plan that truly misses the target is mended, and by how much each mending aims to pass it."""


class Chain(NamedTuple):
    start: Found
    free: np.ndarray
    schedule: Schedule


def search_journeys(
    problem: JourneyProblem,
    *,
    seed: int = 0,
    effort: str = "standard",
    time_limit_s: float | None = None,
    progress: Progress = lambda share: None,
) -> Solution:
    with ThreadPoolExecutor(min(os.cpu_count() or 1, BATCH)) as threads:
        return _Search(problem, seed, threads, progress).run(effort, time_limit_s)


class _Search:
    def __init__(self, problem: JourneyProblem, seed: int, threads: ThreadPoolExecutor, progress: Progress) -> None:
        self.problem, self.limits, self.seed, self.threads = problem, problem.limits, seed, threads
        self.paths, (self.tables, self.units) = leg_table(self.limits.graph), tables_of(problem)
        self.fleet, self.rows = int(self.limits.max_buses), np.arange(self.limits.max_routes)
        self.rng, self.chain_number = np.random.default_rng(seed), itertools.count()
        self.perturber, self.progress = Perturber(self.paths, self.tables, self.fleet, self.rng), progress
        self.most_routes = min(self.limits.max_routes, self.fleet)
        # Even at the shortest headway, a route has no use for more buses than this.
        fullest = buses_needed(self.limits.max_minutes, min(allowed[0] for allowed in problem.headways))
        self.fewest_routes = min(max(math.ceil(self.fleet / fullest), len(self.limits.required)), self.most_routes)
        self.usual_routes = int(np.clip(round(self.fleet / 2.7), self.fewest_routes, self.most_routes))
        self.aim = self._scaled(self._aim())
        self.moves_done, self.work, self.scale, self.began = 0, 1.0, 1.0, 0.0
        self.seconds: float | None = None
        self.best: tuple[float, Found] | None = None

    def _aim(self) -> Aim:
        problem, limits, felt = self.problem, self.limits, self.problem.perception
        in_reach = limits.cover is None or limits.target <= limits.reachable + 1e-9
        return Aim(
            fleet=self.fleet,
            max_cycle_min=float(limits.max_minutes),
            max_km=float(limits.max_km),
            least_stops=limits.min_boardable_km * problem.stops_a_km,
            least_spacing_km=float(problem.least_spacing_km),
            dwell_min=float(problem.dwell_min),
            ordinary_walk_weight=float(felt.walk_weights[0]),
            limited_walk_weight=float(felt.walk_weights[1]),
            wait_weight=float(felt.wait_weight),
            boarding_min=float(felt.boarding_min),
            hook_min=HOOK_MIN * problem.shape_weight,
            target=max(float(limits.target), 0.0) / self.units.covered,
            max_cover_price=MAX_COVER_PRICE if in_reach else OUT_OF_REACH_PRICE,
            tick_worth=self.units.saved_min * MINUTES_A_BUS * self.fleet,
        )

    def _scaled(self, aim: Aim) -> Aim:
        """Measure savings in bus minutes, by what a short chain saves, so that one temperature suits any town."""
        start = Found(blank(len(self.rows), self.usual_routes, self.fleet))
        schedule = Schedule(PILOT_MOVES * math.ceil(self.usual_routes / DISTRICT_ROUTES), HOT, COOL, 0.5, 0.9)
        pilot = anneal(self.paths, self.tables, aim._replace(target=0.0), start, self.rows, schedule, generator(0))
        return aim._replace(tick_worth=aim.tick_worth / max(pilot.saved * self.units.saved_min, LEAST_SAVED_MIN))

    def run(self, effort: str, time_limit_s: float | None) -> Solution:
        waypoints = len(self.limits.graph.waypoints)
        self.scale = max(min(self.usual_routes / DISTRICT_ROUTES, waypoints / DISTRICT_WAYPOINTS), 1)
        self.work = EFFORT_MOVES[effort] * self.scale * float(np.clip(waypoints / DISTRICT_WAYPOINTS, 0.15, 1))
        self.seconds, self.began = time_limit_s, time.perf_counter()
        if time_limit_s:
            self.work = time_limit_s * MOVES_A_SECOND
        self._mend(self._evolve(self._starts()))
        assert self.best is not None
        best = self.best[1]
        facts = {
            "moves": self.moves_done,
            "modelled_saved_min": float(best.saved * self.units.saved_min),
        }
        return Solution(self._routes(best.plan), bool(best.rank < INFEASIBLE), facts)

    @property
    def share(self) -> float:
        """Of the work or the time, what is used."""
        return (time.perf_counter() - self.began) / self.seconds if self.seconds else self.moves_done / self.work

    def _anneal(self, chains: list[Chain]) -> list[Found]:
        def run(chain: Chain, number: int) -> Found:
            rng = generator(self.seed, number)
            return anneal(self.paths, self.tables, self.aim, chain.start, chain.free, chain.schedule, rng)

        found = list(self.threads.map(run, chains, [next(self.chain_number) for _ in chains]))
        self.moves_done += sum(chain.schedule.moves for chain in chains)
        self.progress(min(self.share, 1.0))
        return found

    def _scored(self, found: Found) -> Found:
        return anneal(self.paths, self.tables, self.aim, found, self.rows, Schedule(0), generator(0))

    def _today(self) -> Found:
        return self._scored(Found(self.perturber.sketched(len(self.rows), self.problem.sketches)))

    def _starts(self) -> list[Found]:
        """Blank plans, first with a range of route counts, and then with about as many as did best."""
        size, batches = (BATCH, 3 if self.work < MANY_MOVES else 5) if self.scale < 2 else (2, 1)
        moves = int(STARTS_SHARE * self.work / size / batches) + 1
        counts = self.usual_routes * np.array([1, 1.4, 0.7, 2])[:size]
        population: list[Found] = []
        if self.problem.sketches:
            today = self._today()
            population = self._anneal([Chain(today, self.rows, Schedule(moves, hot, COLD)) for hot in (WARM, COOL)])
        for _ in range(batches):
            counts = np.clip(np.round(counts), self.fewest_routes, self.most_routes).astype(int)
            schedule = Schedule(moves, HOT, COOL, 0.8, 0.4)
            starts = (Found(blank(len(self.rows), count, self.fleet)) for count in counts)
            population += self._anneal([Chain(start, self.rows, schedule) for start in starts])
            counts = len(min(population, key=lambda found: found.rank).plan.running) + np.array([0, 1, 0, -1])
        return population

    def _evolve(self, population: list[Found]) -> Found:
        moves, checks = int(self.work / self.scale / CHILDREN) + 1, 0
        while (share := self.share) < 1:
            population = _fittest(population, math.ceil(FAMILIES * (1 - share) / (1 - STARTS_SHARE) - 1e-9))
            if share > (1 + checks) / 4:
                checks += 1
                self._check(population[0])
                population = sorted(map(self._scored, population), key=lambda found: found.rank)
            best, schedule = population[0], Schedule(moves, WARM, COLD, 0.45, 0.4)
            if len(best.plan.running) >= 2 * REGION_ROUTES:
                population = [self._by_regions(best, schedule)]
            else:
                population += self._anneal([self._child(population, n, schedule) for n in range(BATCH)])
        return min(population, key=lambda found: found.rank)

    def _child(self, population: list[Found], number: int, schedule: Schedule) -> Chain:
        parent = population[number % len(population)]
        others = [found.plan for found in population if found is not parent]
        donor = others[self.rng.integers(len(others))] if others else None
        region = self.perturber.regions(parent.plan, 1)[0]
        return Chain(parent._replace(plan=self.perturber.changed(parent.plan, region, donor)), region, schedule)

    def _by_regions(self, best: Found, schedule: Schedule) -> Found:
        """Redesign several neighbourhoods at once, and put together those that improved."""
        regions = self.perturber.regions(best.plan, BATCH)
        starts = (best._replace(plan=self.perturber.changed(best.plan, region, None)) for region in regions)
        children = self._anneal([Chain(start, region, schedule) for start, region in zip(starts, regions, strict=True)])
        better = [(region, child) for region, child in zip(regions, children, strict=True) if child.rank < best.rank]
        joined = best.plan.copy()
        for region, child in better:
            for whole, part in zip(joined, child.plan, strict=True):
                whole[region] = part[region]
        if len(better) > 1 and joined.buses.sum() <= self.fleet:
            # Joined, they may fall just short of the target that each met alone.
            free, gentle = np.concatenate([region for region, _ in better]), Schedule(schedule.moves // 4, COLD, COLD)
            children += self._anneal([Chain(best._replace(plan=joined), free, gentle)] * 2)
        return min([best, *children], key=lambda found: found.rank)

    def _check(self, found: Found, push: int = 0) -> bool:
        """Keep the best plan by its true coverage, and correct the target for the error in the modelled coverage.

        True if mending this plan is needless or of no use.
        """
        limits, unit, aim = self.limits, self.units.covered, self.aim
        modelled = covered = found.covered * unit
        if limits.true_cover and limits.target > 0 and found.rank < INFEASIBLE:
            covered = limits.true_cover(self._routes(found.plan))
        short = limits.target - covered
        value = self._cost(found) + (short > 1e-9) * (MISSED + aim.max_cover_price * short / unit)
        value = found.rank if found.rank >= INFEASIBLE else value
        if self.best is None or value < self.best[0]:
            self.best = value, found
        if limits.target > 0:
            self.aim = aim._replace(target=(modelled + short + push * 0.3 * max(short, 0) + (1 + push) * MARGIN) / unit)
        return bool(short <= 1e-9 or found.rank >= INFEASIBLE or (push > 1 and found.covered < aim.target - 1e-9))

    def _cost(self, found: Found) -> float:
        return float(found.plan.lines["charge"][found.plan.running].sum() - self.aim.tick_worth * found.saved)

    def _mend(self, best: Found) -> None:
        schedule = Schedule(int(self.work / CHILDREN / 2) + 1, COOL, COLD)
        for push in range(1, PUSHES + 1):
            if self._check(best, push):
                break
            best = min(self._anneal([Chain(best, self.rows, schedule)] * 2), key=lambda found: found.rank)

    def _routes(self, plan: Plan) -> tuple[Route, ...]:
        paths, routes = self.paths, []
        for route in plan.running:
            line, legs, buses = plan.lines[route], plan.legs_of(route), int(plan.buses[route])
            if len(legs):
                arcs = np.concatenate([paths.arcs[paths.first_arc[leg] : paths.first_arc[leg + 1]] for leg in legs])
                headway = shortest_headway_min(line["cycle_min"], buses, self.problem.headways[line["station"]])
                routes.append(Route(int(line["station"]), np.roll(arcs, 1).astype(np.int64), buses, headway))
        return tuple(routes)


def _fittest(population: list[Found], count: int) -> list[Found]:
    kept: list[tuple[Found, set[int]]] = []
    for found in sorted(population, key=lambda found: found.rank):
        legs = {leg for route in found.plan.running for leg in found.plan.legs_of(route).tolist()}
        if len(kept) < max(count, 1) and all(len(legs & other) <= ALIKE * len(legs) for _, other in kept):
            kept.append((found, legs))
    return [found for found, _ in kept]
