"""One chain of simulated annealing on a plan."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from feedergis.kernels.compiled import hot
from feedergis.kernels.random_numbers import below, uniform
from feedergis.solve.journey.moves import propose_buses, propose_line
from feedergis.solve.journey.objective import Aim, penalised_cost, rank
from feedergis.solve.journey.scoring import (
    cover_line,
    keep_trial,
    ride_line,
    saved_by,
    score_rest,
    score_trial,
    time_line,
)
from feedergis.solve.journey.shape import faults
from feedergis.solve.journey.state import BEST, NOW, REST, TRIAL, Draft, Plan, Scores, working_arrays
from feedergis.solve.journey.tables import Tables
from feedergis.solve.packed.legs import LegTable

VISIT = 12
"""Moves tried on one route before turning to another. The last of them moves a bus."""
HOPE_MIN = 5.0
"""One change seldom lets a line save more than this, in bus minutes, beyond what it saved before."""
REPRICE_BY = 1.015
"""Each visit, the price of a limit rises by this factor if it is broken and falls if not, to keep on its edge."""
LEAST_COVER_PRICE, LEAST_EXCESS_PRICE, MOST_EXCESS_PRICE = 0.02, 1.0, 1e4
FIRST_COVER_PRICE = 1.0


class Schedule(NamedTuple):
    """How a chain cools. Temperatures are in bus minutes, and shares are of its moves."""

    moves: int
    hot: float = 1.0
    cold: float = 1.0
    firm_from: float = 0.0
    """The share by which headways are wholly rounded. Only plans met after it count."""
    close_from: float = 0.0
    """The share after which routes may close. A new route needs time to find its place."""


class Found(NamedTuple):
    plan: Plan
    rank: float = math.inf
    saved: float = 0.0
    covered: float = 0.0
    cover_price: float = FIRST_COVER_PRICE


def anneal(
    paths: LegTable, tables: Tables, aim: Aim, start: Found, free: np.ndarray, schedule: Schedule, rng: np.ndarray
) -> Found:
    """The best plan met while cooling from `start`, which with no moves is simply scored."""
    draft, scores = working_arrays(tables, start.plan, free, rng)
    best = start.plan.copy()
    lowest, price = _cool(paths, tables, aim, draft, scores, schedule, start.cover_price, best)
    return Found(best, lowest, float(scores.totals["saved"][BEST]), float(scores.totals["covered"][BEST]), price)


@hot
def _cool(
    paths: LegTable,
    tables: Tables,
    aim: Aim,
    draft: Draft,
    scores: Scores,
    schedule: Schedule,
    cover_price: float,
    best: Plan,
) -> tuple[float, float]:
    for slot in range(len(draft.buses)):
        if draft.buses[slot]:
            if not time_line(tables, aim, draft, scores, slot):
                draft.lines[slot].size = 0  # It is too short to be a route, so it is drawn anew.
            ride_line(tables, aim, draft, scores, slot)
            cover_line(tables, draft, scores, slot)
            draft.lines[slot].charge += aim.hook_min * faults(paths, tables, draft, scores, slot)
    visits, totals, rng = schedule.moves // VISIT, scores.totals, draft.rng
    lowest, excess_price, now = np.inf, 2 * LEAST_EXCESS_PRICE, 0.0
    for visit in range(visits + 1):
        done = visit / max(visits, 1)
        temperature = schedule.hot * (schedule.cold / schedule.hot) ** done
        firmness = 1.0 if visit == 0 or done >= schedule.firm_from else max(2 * done / schedule.firm_from - 1, 0.0)
        route = draft.free[below(rng, len(draft.free))]
        for _ in range(4 * len(draft.free)):
            route = route if draft.buses[route] else draft.free[below(rng, len(draft.free))]
        # The first step of a visit scores the plan as it stands, and the last moves a bus.
        for step in range(VISIT + 1 if visit and draft.buses[route] else 1):
            slot = draft.slot[route]
            if step == 0:
                for other in range(len(draft.buses)):
                    draft.trial_buses[other] = draft.buses[other]
            elif step == VISIT and not propose_buses(draft, route, aim.fleet, done >= schedule.close_from):
                break
            buses = draft.trial_buses[route]
            is_new = step > 0 and buses > 0 and (step < VISIT or uniform(rng) < 0.5)
            if is_new:
                if not propose_line(paths, tables.xy, draft, slot):
                    continue
                slot = draft.slot[-1]
                if not time_line(tables, aim, draft, scores, slot):
                    continue
                cover_line(tables, draft, scores, slot)
            if step == 0 or step == VISIT:
                score_rest(tables, aim, draft, scores, route, firmness)
            score_trial(tables, aim, draft, scores, slot, buses)
            ceiling = now - temperature * math.log(1 - uniform(rng)) if step else np.inf
            trial = penalised_cost(totals[TRIAL], aim, cover_price, excess_price)
            if is_new:
                # Journeys take longest to score, so they are skipped where they could hardly save the change.
                hoped = aim.tick_worth * max(totals[NOW].saved - totals[REST].saved, 0.0) + HOPE_MIN
                if trial - hoped > ceiling:
                    continue
                ride_line(tables, aim, draft, scores, slot)
            if buses:
                totals[TRIAL].saved += saved_by(tables, aim, scores, draft.lines[slot], slot, buses, firmness, False)
                trial = penalised_cost(totals[TRIAL], aim, cover_price, excess_price)
            if is_new and trial <= ceiling:
                charge = aim.hook_min * faults(paths, tables, draft, scores, slot)
                draft.lines[slot].charge += charge
                totals[TRIAL].charge += charge
                trial += charge
            if trial > ceiling:
                continue
            now = trial
            keep_trial(scores, slot, buses)
            if slot != draft.slot[route]:
                draft.slot[-1], draft.slot[route] = draft.slot[route], slot
            for other in range(len(draft.buses)):
                draft.buses[other] = draft.trial_buses[other]
            if firmness == 1 and rank(totals[NOW], aim) < lowest - 1e-9:
                lowest, totals[BEST] = rank(totals[NOW], aim), totals[NOW]
                for other in draft.free:
                    best.lines[other], best.buses[other] = draft.lines[draft.slot[other]], draft.buses[other]
                    for i in range(best.lines[other].size):
                        best.legs[other, i] = draft.legs[draft.slot[other], i]
        short, broken = totals[NOW].covered < aim.target - 1e-9, totals[NOW].excess > 1e-9
        cover_price *= REPRICE_BY if short else 1 / REPRICE_BY
        cover_price = min(max(cover_price, LEAST_COVER_PRICE), aim.max_cover_price)
        excess_price *= REPRICE_BY**3 if broken else 1 / REPRICE_BY
        excess_price = min(max(excess_price, LEAST_EXCESS_PRICE), MOST_EXCESS_PRICE)
    return lowest, cover_price
