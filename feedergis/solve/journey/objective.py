"""How good a plan is, given its totals. Everything is in bus minutes, and less is better."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from feedergis.kernels.compiled import anywhere, inlined
from feedergis.rules.operations import layover_min, longest_cycle_min
from feedergis.solve.driver.limits import Prices, over_detour, over_one_way, overtime, ranked
from feedergis.solve.journey.problem import Charges

SURPLUS_WORTH = 0.85
"""Coverage beyond the target is worth this share of its price while annealing, as another route can spend it."""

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
    wait_weight: float
    boarding_min: float
    charges: Charges
    way_back_m: float
    max_one_way_km: float
    max_detour: float
    turns_a_km: float
    capacity: float
    """Infinite while loads do not count."""
    load_factor: np.ndarray
    """By route: its true peak load, for each rider a minute and minute of headway that the kernel counts."""
    target: float
    """The weight of places to cover."""
    max_price: float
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
def over_cycle(aim: Aim, allowed: np.ndarray, cycle_min: float, buses: int) -> float:
    """The excess of a line that is too long for T, or for its buses at the longest headway."""
    return overtime(cycle_min, min(aim.max_cycle_min, _longest_cycle_min(buses, allowed[-1])))


@inlined
def over_shape(aim: Aim, line: Any) -> float:
    if not line.span_km:
        return 0.0
    return over_one_way(line.one_way_km, aim.max_one_way_km) + over_detour(line.km, line.span_km, aim.max_detour)


@anywhere
def cost(totals: Any, aim: Aim) -> float:
    winding = max(totals.turns - aim.turns_a_km * totals.km, 0.0)
    return totals.charge + aim.charges.winding * winding - aim.tick_worth * totals.saved


@inlined
def penalised_cost(totals: Any, aim: Aim, prices: Prices) -> float:
    """What annealing descends: the target and the limits may be broken, at a price."""
    short = aim.target - totals.covered
    return cost(totals, aim) + prices.shortfall * max(short, SURPLUS_WORTH * short) + prices.excess * totals.excess


@anywhere
def rank(totals: Any, aim: Aim) -> float:
    return ranked(cost(totals, aim), aim.target - totals.covered, totals.excess, aim.max_price)
