"""How good a plan is, given its totals. Everything is in bus minutes, and less is better."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from feedergis.kernels.compiled import inlined
from feedergis.rules.operations import layover_min, longest_cycle_min

MISSED = 1e5
"""Added to the rank of a plan that misses the coverage target."""
INFEASIBLE = 1e9
"""Every plan that breaks a limit ranks above this."""
SURPLUS_WORTH = 0.5
"""Coverage beyond the target is worth this share of its price while annealing, as another route can spend it."""
MINUTES_A_KM = 4.0
"""Weighs km over the budget against minutes over a limit."""
MISSING_MIN = 100.0
"""The excess of a required station with no route, and of a route with buses but no line."""

_layover_min, _longest_cycle_min = inlined(layover_min), inlined(longest_cycle_min)


class Aim(NamedTuple):
    """The numbers of the problem that the kernels need."""

    fleet: int
    max_cycle_min: float
    max_km: float
    least_stops: float
    """A line must have room for this many."""
    least_spacing_km: float
    dwell_min: float
    ordinary_walk_weight: float
    limited_walk_weight: float
    wait_weight: float
    boarding_min: float
    hook_min: float
    """The charge for each hook or knot."""
    target: float
    """The weight of places to cover."""
    max_cover_price: float
    tick_worth: float
    """The bus minutes that it usually takes to save one weighted tick."""


@inlined
def headway_min(allowed: np.ndarray, cycle_min: float, buses: int, firmness: float) -> float:
    """The shortest allowed headway that the buses keep. With `firmness` under 1, partly the unrounded one.

    Unrounded headways let a hot chain feel the price of each minute's driving, where rounded ones are all steps.
    """
    needed = max((cycle_min + _layover_min(cycle_min)) / buses, allowed[0])
    for headway in allowed:
        if headway >= needed - 1e-9:
            return needed + firmness * (headway - needed)
    return needed


@inlined
def overtime_min(aim: Aim, allowed: np.ndarray, cycle_min: float, buses: int) -> float:
    return max(cycle_min - min(aim.max_cycle_min, _longest_cycle_min(buses, allowed[-1])), 0.0)


@inlined
def cost(totals: Any, aim: Aim) -> float:
    return totals.charge - aim.tick_worth * totals.saved


@inlined
def penalised_cost(totals: Any, aim: Aim, cover_price: float, excess_price: float) -> float:
    """What annealing descends: the target and the limits may be broken, at a price."""
    short = aim.target - totals.covered
    return cost(totals, aim) + cover_price * max(short, SURPLUS_WORTH * short) + excess_price * totals.excess


@inlined
def rank(totals: Any, aim: Aim) -> float:
    """What the answer is chosen by: keep the limits, then meet the target, then the cost."""
    short, value = aim.target - totals.covered, cost(totals, aim)
    if short > 1e-9:
        value += MISSED + aim.max_cover_price * short
    return value + 2 * INFEASIBLE + MISSED * totals.excess if totals.excess > 1e-9 else value
