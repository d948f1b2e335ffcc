"""The journey search's kernel for the driver: its chains, and how their designs are judged."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from feedergis.kernels.random_numbers import generator
from feedergis.rules.operations import buses_needed, shortest_headway_min
from feedergis.rules.shape import MOST_TURNS_A_KM, Measures
from feedergis.solve.driver.families import regions, unlike
from feedergis.solve.driver.kernel import Candidate, Chain, Heat, Kernel
from feedergis.solve.driver.workload import DISTRICT_WAYPOINTS, SHORT_CHAINS, Workload
from feedergis.solve.journey.anneal import Schedule, anneal
from feedergis.solve.journey.objective import Aim, cost, rank
from feedergis.solve.journey.perturb import Perturber
from feedergis.solve.journey.pool import LinePool
from feedergis.solve.journey.problem import BUSES_A_ROUTE, JourneyProblem
from feedergis.solve.journey.state import NO_POOL
from feedergis.solve.journey.tables import tables_of
from feedergis.solve.packed.cycles import used_rows
from feedergis.solve.problem import Route

DISTRICT_ROUTES = 6
SCHEDULES = {
    Heat.BUILD: Schedule(3.0, 0.3, 0.8),
    Heat.RESHAPE: Schedule(0.8, 0.08, 0.45),
    Heat.MEND: Schedule(0.2, 0.05),
}
DENIALS = (0, 1, 2, 3)
"""How many lines a chain may be denied by the pool."""
MINUTES_A_BUS = 10.0
"""The driving that one bus does in a usual headway. With it, what the fleet saves gives the worth of a minute."""
PILOTS, PILOT_MOVES = 6, 6_000
LEAST_SAVED_MIN = 0.05
"""Where buses save less than this, it still sets the scale."""
WINDING_RISE, MOST_WINDING = 1.5, 3.0
"""Each design that is checked and has too many turns raises their charge, up to so many times the first one."""
DOUBT, RIVALS = 0.02, 5
"""The share of the minutes saved by which the kernel may misjudge one design against another; and how many of those
that come so near to the best get a closer look."""


class JourneyKernel(Kernel):
    aim: Aim
    region_routes, out_of_reach_price = 5, 8.0

    def __init__(self, journeys: JourneyProblem, seed: int) -> None:
        super().__init__(journeys.limits, seed)
        self.journeys, limits, (self.tables, self.units) = journeys, journeys.limits, tables_of(journeys)
        self.fleet, self.rows, self.weight_unit = (
            int(limits.max_buses),
            np.arange(limits.max_routes),
            self.units.covered,
        )
        self.perturber = Perturber(limits, self.tables, self.rng)
        self.most_routes = min(limits.max_routes, self.fleet)
        # Even at the shortest headway, a route has no use for more buses than this.
        fullest = buses_needed(limits.max_minutes, min(allowed[0] for allowed in journeys.headways))
        self.fewest_routes = min(max(math.ceil(self.fleet / fullest), len(limits.required)), self.most_routes)
        self.usual_routes = int(np.clip(round(self.fleet / BUSES_A_ROUTE), self.fewest_routes, self.most_routes))
        self.workload = Workload.of(
            self.usual_routes / DISTRICT_ROUTES, len(limits.graph.waypoints), DISTRICT_WAYPOINTS, SHORT_CHAINS
        )
        self._pool = LinePool(self.tables, self.rng)
        self._measured: dict[bytes, Measures] = {}
        self.aim = self._scaled(self._aim())

    def _aim(self) -> Aim:
        journeys, limits, felt = self.journeys, self.problem, self.journeys.perception
        shape = journeys.shape
        return Aim(
            fleet=self.fleet,
            max_cycle_min=float(limits.max_minutes),
            max_km=float(limits.max_km),
            least_stops=float(journeys.least_stops),
            least_spacing_km=float(journeys.least_spacing_km),
            dwell_min=float(journeys.dwell_min),
            wait_weight=float(felt.wait_weight),
            boarding_min=float(felt.boarding_min),
            charges=journeys.charges,
            way_back_m=float(shape.way_back_m),
            max_one_way_km=float(shape.max_one_way_km),
            max_detour=float(shape.max_detour),
            turns_a_km=0.95 * MOST_TURNS_A_KM,
            capacity=math.inf,
            load_factor=np.ones(limits.max_routes),
            target=max(float(limits.target), 0.0) / self.weight_unit,
            max_price=self.price_limit(limits.target),
            tick_worth=self.units.saved_min * MINUTES_A_BUS * self.fleet,
        )

    def _scaled(self, aim: Aim) -> Aim:
        """Measure savings in bus minutes, by what short chains save, so that one temperature suits any town."""
        moves = PILOT_MOVES * math.ceil(self.usual_routes / DISTRICT_ROUTES)
        chain = Chain(self.perturber.blank(self.usual_routes), moves, Heat.BUILD, aim=aim._replace(target=0.0))
        saved_min = np.mean([self.shown(self.job(chain, generator(0, number))()) for number in range(PILOTS)])
        return aim._replace(tick_worth=aim.tick_worth / max(float(saved_min), LEAST_SAVED_MIN))

    def job(self, chain: Chain, rng: np.ndarray) -> Callable[[], Candidate]:
        aim, free = chain.aim or self.aim, self.rows if chain.free is None else chain.free
        start, pool = chain.start, NO_POOL
        # In a city, nearly all of the pool would lie far from the region. A load's scale suits only its own line.
        if chain.heat is Heat.RESHAPE and not self.is_regional(start) and aim.capacity == math.inf:
            denials = int(self.rng.choice(DENIALS)) if chain.aim is None else 0
            cycles, pool = self._pool.offer(start.cycles, free, denials)
            start = start._replace(cycles=cycles)
        schedule = SCHEDULES[chain.heat]
        return functools.partial(anneal, self.table, self.tables, aim, start, free, chain.moves, schedule, rng, pool)

    def cost(self, candidate: Candidate) -> float:
        """With its true turns, and one more if they are too many. A true spur pays again: the kernel may miss it."""
        figures, true, aim = candidate.figures, self._true_shapes(candidate), self.aim
        figures = figures._replace(turns=true.turns.sum() + self.wants_mending(candidate))
        return cost(figures, aim._replace(turns_a_km=MOST_TURNS_A_KM)) + aim.charges.spur * true.spurs.sum()

    def full_cost(self, candidate: Candidate) -> float:
        """With its stops placed too, which the kernel leaves out."""
        missed_min = self.journeys.true_saved_min(self.routes(candidate)) - self.shown(candidate)
        return self.cost(candidate) - self.aim.tick_worth * missed_min / self.units.saved_min

    def rivals(self, best: Candidate, met: list[Candidate]) -> list[Candidate]:
        """Designs unlike the best that may truly be better, the likeliest first."""
        most = self.cost(best) + DOUBT * self.aim.tick_worth * best.figures.saved
        near = sorted((one for one in met if one.rank < most), key=lambda one: one.rank)
        places = unlike([one.cycles for one in (best, *near)], 1 + RIVALS)[1:]
        return sorted((one for place in places if self.cost(one := near[place - 1]) < most), key=self.cost)

    def rank(self, candidate: Candidate) -> float:
        return rank(candidate.figures, self.aim)

    def shown(self, candidate: Candidate) -> float:
        """The minutes saved."""
        return float(candidate.figures.saved * self.units.saved_min)

    def routes(self, candidate: Candidate) -> tuple[Route, ...]:
        cycle_min, allowed = candidate.figures.lines["cycle_min"][used_rows(candidate.cycles)], self.journeys.headways
        return tuple(
            replace(route, headway_min=shortest_headway_min(minutes, route.buses or 1, allowed[route.station]))
            for route, minutes in zip(super().routes(candidate), cycle_min, strict=True)
        )

    def confirm(self, candidate: Candidate) -> bool:
        return self._confirm_shape(candidate) and (self.aim.capacity == math.inf or self._confirm_loads(candidate))

    def wants_mending(self, candidate: Candidate) -> bool:
        true = self._true_shapes(candidate)
        return bool(true.turns.sum() > MOST_TURNS_A_KM * true.km.sum())

    def true_loads(self, candidate: Candidate) -> np.ndarray:
        assert self.journeys.crowding is not None
        return self.journeys.crowding.true_loads(self.routes(candidate))

    def _confirm_loads(self, candidate: Candidate) -> bool:
        """Each route's estimate is scaled to its true load. A vacant row gets the scale of the routes together."""
        aim, rows, true = self.aim, used_rows(candidate.cycles), self.true_loads(candidate)
        counted = self.job(Chain(candidate), generator(0))().figures.lines["load"][rows] / aim.load_factor[rows]
        factor = np.full(len(self.rows), true.sum() / max(counted.sum(), 1e-9))
        factor[rows] = np.divide(true, counted, out=factor[rows], where=counted > 0.01 * counted.sum())
        self.aim = aim._replace(load_factor=np.maximum(factor, 1e-9))
        return bool((true <= aim.capacity).all())

    def _confirm_shape(self, candidate: Candidate) -> bool:
        """The kernel samples a line coarsely. Where that lets one break a limit on shape, the limit is drawn in."""
        aim, limits = self.aim, self.journeys.shape
        if not len(true := self._true_shapes(candidate)):
            return True
        over_km, over_detour = true.one_way_km.max() - limits.max_one_way_km, true.detour.max() - limits.max_detour
        winds = self.wants_mending(candidate)
        winding, missed = aim.charges.winding * WINDING_RISE**winds, max(true.turns.sum() - candidate.figures.turns, 0)
        self.aim = aim._replace(
            charges=aim.charges._replace(winding=min(winding, MOST_WINDING * self.journeys.charges.winding)),
            max_one_way_km=max(aim.max_one_way_km - (over_km > 0) * (max(over_km, 0) + 0.05), 0.0),
            max_detour=aim.max_detour - (over_detour > 0) * (max(over_detour, 0) + 0.005),
            turns_a_km=MOST_TURNS_A_KM - (missed + winds) / true.km.sum(),
        )
        return bool(max(over_km, over_detour) <= 0)

    def _true_shapes(self, candidate: Candidate) -> np.recarray:
        routes = self.routes(candidate) if self.journeys.shape.bind else ()
        return np.array([*map(self._true_shape, routes)], [(name, float) for name in Measures._fields]).view(
            np.recarray
        )

    def _true_shape(self, route: Route) -> Measures:
        if (key := route.arcs.tobytes()) not in self._measured:
            self._measured[key] = self.journeys.true_shape(route)
        return self._measured[key]

    def met(self, candidates: list[Candidate]) -> None:
        for candidate in candidates:
            self._pool.add(candidate)

    def starts(self, best: Candidate | None, count: int, moves: int) -> list[Chain]:
        if best is None:
            counts = np.round(self.usual_routes * np.array([1, 1.4, 0.7, 2]))
        else:
            counts = len(used_rows(best.cycles)) + np.array([0, 1, 0, -1])
        counts = np.clip(counts[:count], self.fewest_routes, self.most_routes).astype(int)
        chains = [Chain(self.perturber.blank(routes), moves, Heat.BUILD) for routes in counts]
        if best is None and self.journeys.sketches:
            today = self.perturber.sketched(self.journeys.sketches)
            chains += [Chain(today, moves, heat) for heat in (Heat.RESHAPE, Heat.MEND)]
        return chains

    def child(self, parent: Candidate, population: list[Candidate], number: int, moves: int) -> Chain:
        (rows,) = regions(self.problem.graph, parent.cycles, 1, self.region_routes, self.rng)
        return self.redesign(parent, rows, moves)

    def redesign(self, best: Candidate, rows: np.ndarray, moves: int) -> Chain:
        return Chain(best._replace(cycles=self.perturber.changed(best.cycles, rows)), moves, Heat.RESHAPE, rows)
