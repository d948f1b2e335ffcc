"""One chain of simulated annealing on a design for journeys.

A chain visits one route at a time, with the others scored once and held still, and tries several changes to it.
Given a pool, it first tries whole lines from that. Reshaping seldom finds another way to divide the district, and a
line that came out well beside poor neighbours may complete the lines of another design. It goes on trying them as it
cools, which puts back any good line that the heat has spoilt.
"""

from __future__ import annotations

import copy
import math
from typing import Any, NamedTuple

import numpy as np

from feedergis.kernels import ahead
from feedergis.kernels.compiled import hot, inlined
from feedergis.kernels.random_numbers import below, uniform
from feedergis.solve.driver.kernel import Candidate
from feedergis.solve.driver.limits import COVER_TOLERANCE, FIRST_PRICE, INFEASIBLE, Prices, reprice
from feedergis.solve.journey.loads import judge_loads
from feedergis.solve.journey.moves import propose_buses, propose_line
from feedergis.solve.journey.objective import Aim, over_shape, penalised_cost, rank
from feedergis.solve.journey.scoring import (
    cover_line,
    keep_trial,
    ride_line,
    saved_by,
    score_rest,
    score_trial,
    time_line,
)
from feedergis.solve.journey.shape import judge_course, judge_tangles
from feedergis.solve.journey.state import BEST, NO_POOL, NOW, REST, TRIAL, Draft, Pool, Scores, working_arrays
from feedergis.solve.journey.tables import Tables
from feedergis.solve.packed.cycles import BUSES, LEGS, SIZE, STATION
from feedergis.solve.packed.legs import LegTable

VISIT = 12
"""Moves tried on one route before turning to another. The last of them moves a bus."""
REPRICE_EVERY = 10
"""In visits. Prices that rise faster freeze a chain before it has found its streets."""
LEAST_PRICE = 0.02
"""Of a shortfall. Journeys alone often cover enough, so it may fall to next to nothing."""
HOPE_MIN = 1.5
"""One change seldom lets a line save more than this, in bus minutes, beyond what it saved before."""
POOL_HOT, POOL_COLD = 3.0, 0.7
"""The temperatures at which only whole lines are tried."""
POOL_VISITS, POOL_CHANCE = 0.5, 0.2
"""The visits for that, as a share of those after it; and the chance that a later move is to a whole line too."""
SETTLED_FROM = 0.4
"""The share of a hot chain after which routes may close. A new route needs time to find its place."""


class Schedule(NamedTuple):
    """How a chain cools. Temperatures are in bus minutes."""

    hot: float = 1.0
    cold: float = 1.0
    firm_from: float = 0.0
    """The share of the moves by which headways are wholly rounded. Only designs met after it count."""


class Figures(NamedTuple):
    """A design's `state.TOTALS`, and the `state.LINE` of each row."""

    saved: float
    covered: float
    km: float
    turns: float
    charge: float
    excess: float
    lines: np.ndarray


def anneal(
    paths: LegTable,
    tables: Tables,
    aim: Aim,
    start: Candidate,
    free: np.ndarray,
    moves: int,
    schedule: Schedule,
    rng: np.ndarray,
    pool: Pool = NO_POOL,
) -> Candidate:
    """The best design met while cooling from `start`, which with no moves is simply scored."""
    draft, scores = working_arrays(paths, tables, start.cycles, free, rng, pool)
    cycles, lines, prices = start.cycles.copy(), draft.lines[: len(start.cycles)].copy(), copy.copy(start.prices)
    prices.excess = max(FIRST_PRICE, prices.shortfall)
    ahead.wait()
    lowest = _cool(paths, tables, aim, draft, scores, moves // VISIT, schedule, prices, cycles, lines)
    return Candidate(lowest, cycles, Figures._make([*scores.totals[BEST].tolist(), lines]), prices)


@hot
def _cool(
    paths: LegTable,
    tables: Tables,
    aim: Aim,
    draft: Draft,
    scores: Scores,
    visits: int,
    schedule: Schedule,
    prices: Prices,
    best: np.ndarray,
    best_lines: np.ndarray,
) -> float:
    routes = len(draft.buses)
    for slot in range(len(draft.lines)):
        if draft.buses[slot] if slot < routes else slot > routes:
            if not time_line(tables, aim, draft, scores, slot):
                draft.lines[slot].size = 0  # It is too short to be a route, so it is drawn anew.
            ride_line(tables, aim, draft, scores, slot)
            cover_line(tables, draft, scores, slot)
            if slot < routes:  # A pooled line comes with its shape judged.
                judge_course(tables, aim, draft, scores, slot)
                judge_tangles(paths, tables, aim, draft, scores, slot)
    for slot in range(routes):
        best_lines[slot] = draft.lines[slot]
    totals, rng, lowest, now = scores.totals, draft.rng, np.inf, 0.0
    pooled = len(draft.lines) - routes - 1
    early = int(visits * POOL_VISITS) if pooled else 0
    for visit in range(-early, visits + 1):
        done = max(visit, 0) / visits if visits else 1.0
        first, last, along = (
            (POOL_HOT, POOL_COLD, 1 + visit / early) if visit < 0 else (schedule.hot, schedule.cold, done)
        )
        temperature = first * (last / first) ** along
        firmness = 1.0 if done >= schedule.firm_from else max(2 * done / schedule.firm_from - 1, 0.0)
        may_close = done >= min(SETTLED_FROM, schedule.firm_from)
        route = draft.free[below(rng, len(draft.free))]
        for _ in range(4 * len(draft.free)):
            route = route if draft.buses[route] else draft.free[below(rng, len(draft.free))]
        # The first step of a visit scores the design as it stands, and the last moves a bus.
        for step in range(VISIT + 1 if visit and draft.buses[route] else 1):
            slot = draft.slot[route]
            if step == 0:
                for other in range(len(draft.buses)):
                    draft.trial_buses[other] = draft.buses[other]
            elif step == VISIT and not propose_buses(draft, route, aim.fleet, may_close):
                break
            buses = draft.trial_buses[route]
            is_new = step > 0 and buses > 0 and (step < VISIT or uniform(rng) < 0.5)
            if is_new and pooled and (visit < 0 or uniform(rng) < POOL_CHANCE):
                slot, is_new = routes + 1 + below(rng, pooled), False
                if _is_taken(draft, slot):
                    continue
            elif is_new:
                if not propose_line(paths, tables.xy, draft, slot, aim.max_one_way_km < np.inf):
                    continue
                slot = draft.slot[-1]
                if not time_line(tables, aim, draft, scores, slot):
                    continue
                cover_line(tables, draft, scores, slot)
            if step == 0 or step == VISIT:
                score_rest(tables, aim, draft, scores, route, firmness)
            score_trial(tables, aim, draft, scores, slot, buses)
            ceiling = now - temperature * math.log(1 - uniform(rng)) if step else np.inf
            if is_new:
                # Shape and journeys take longest to score, so they are skipped where they could hardly save the change.
                hoped = ceiling + aim.tick_worth * max(totals[NOW].saved - totals[REST].saved, 0.0) + HOPE_MIN
                if penalised_cost(totals[TRIAL], aim, prices) > hoped:
                    continue
                totals[TRIAL].charge += judge_course(tables, aim, draft, scores, slot)
                totals[TRIAL].excess += over_shape(aim, draft.lines[slot])
                if penalised_cost(totals[TRIAL], aim, prices) > hoped:
                    continue
                ride_line(tables, aim, draft, scores, slot)
            if buses:
                totals[TRIAL].saved += saved_by(tables, aim, scores, draft.lines[slot], slot, buses, firmness, False)
            if is_new and penalised_cost(totals[TRIAL], aim, prices) <= ceiling:
                totals[TRIAL].charge += judge_tangles(paths, tables, aim, draft, scores, slot)
                totals[TRIAL].turns += draft.lines[slot].turns
            if aim.capacity < np.inf and penalised_cost(totals[TRIAL], aim, prices) <= ceiling:
                totals[TRIAL].excess += judge_loads(tables, aim, draft, scores, route, slot, firmness)
            trial = penalised_cost(totals[TRIAL], aim, prices)
            if trial > ceiling:
                continue
            now = trial
            _accept(draft, scores, route, slot, is_new)
            if firmness == 1 and rank(totals[NOW], aim) < lowest - 1e-9:
                lowest, totals[BEST] = rank(totals[NOW], aim), totals[NOW]
                _keep(draft, best, best_lines)
        # A chain that has yet to keep its limits turns to those, and lets the target wait.
        is_late = firmness == 1 and lowest >= INFEASIBLE
        if visit > 0 and (is_late or visit % REPRICE_EVERY == 0):
            is_short = totals[NOW].covered < aim.target - COVER_TOLERANCE and not is_late
            reprice(prices, is_short, totals[NOW].excess, LEAST_PRICE, aim.max_price)
    return lowest


@inlined
def _is_taken(draft: Draft, slot: int) -> bool:
    taken = False
    for other in draft.slot:
        taken |= other == slot
    return taken


@inlined
def _accept(draft: Draft, scores: Scores, route: int, slot: int, is_new: bool) -> None:
    keep_trial(scores, slot, draft.trial_buses[route])
    draft.slot[route] = slot
    if is_new:
        spare = 0  # A pooled line's slot is never written to.
        while _is_taken(draft, spare):
            spare += 1
        draft.slot[-1] = spare
    for other in range(len(draft.buses)):
        draft.buses[other] = draft.trial_buses[other]


@inlined
def _keep(draft: Draft, cycles: np.ndarray, lines: Any) -> None:
    for row in draft.free:
        slot, buses = draft.slot[row], draft.buses[row]
        lines[row] = draft.lines[slot]
        cycles[row, SIZE], cycles[row, STATION] = lines[row].size * (buses > 0), lines[row].station
        cycles[row, BUSES] = buses
        for i in range(cycles[row, SIZE]):
            cycles[row, LEGS + i] = draft.legs[slot, i]
