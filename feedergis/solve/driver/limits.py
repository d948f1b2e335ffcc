"""The limits that routes must keep, and what breaking them costs.

Each limit is a function that gives its *excess*: 0 if it is kept, and else about the bus minutes that mending it
would take. A kernel adds them up. While it anneals, it pays for that sum and for any shortfall of coverage at
`Prices` that keep it on their edge. The answer is chosen by `ranked`, which forgives neither.
"""

from __future__ import annotations

from feedergis.kernels.compiled import anywhere, inner, record

MINUTES_A_KM = 4.0
MISSING_ROUTE_MIN = 100.0
COVER_TOLERANCE, EXCESS_TOLERANCE = 1e-9, 1e-7
"""A shortfall or an excess below these is rounding error."""
MISSED = 1e5
"""What missing the target adds to the rank: more than any cost."""
INFEASIBLE = 1e9
"""Routes that break a limit have a rank above this, whatever they earn."""
MAX_PRICE = 200.0
"""The most minutes spent on covering what one minute usually covers, where the target can be met."""

FIRST_PRICE = 3.0
"""At the start, breaking a limit costs three times what it usually saves."""
FALL, SHORTFALL_RISE, EXCESS_RISE = 1.04, 1.06, 1.1
"""The factors by which prices change. They rise faster than they fall, so that even a short chain keeps its limits."""
LEAST_EXCESS_PRICE, MOST_EXCESS_PRICE = 0.5, 1e4
"""Any lower, and a chain would stray too far. The highest outbids the dearest shortfall many times over."""


@anywhere
def overtime(cycle_min: float, longest_min: float) -> float:
    return max(cycle_min - longest_min, 0.0)


@anywhere
def over_km(km: float, max_km: float) -> float:
    return MINUTES_A_KM * max(km - max_km, 0.0)


@anywhere
def over_fleet(buses: float, max_buses: float, headway_min: float) -> float:
    return headway_min * max(buses - max_buses, 0.0)


@anywhere
def over_one_way(one_way_km: float, max_one_way_km: float) -> float:
    return over_km(one_way_km, max_one_way_km)


@anywhere
def over_detour(km: float, span_km: float, max_detour: float) -> float:
    """`span_km` is the distance between the route's two farthest points."""
    return over_km(km, 2 * span_km * max_detour)


@anywhere
def over_capacity(load: float, capacity: float, cycle_min: float) -> float:
    return cycle_min * max(load / capacity - 1, 0.0)


@anywhere
def missing_routes(count: int) -> float:
    """For required stations with no route, and for buses that have no line to run on."""
    return MISSING_ROUTE_MIN * count


class Prices:
    """A record of what a chain pays at present for breaking its limits."""

    shortfall: float
    """For each unit of weight by which coverage falls short of the target."""
    excess: float
    """For each minute of excess."""
    cost: float
    """What the cost counts for. It is 1, but in balancing it falls while the chain overspends."""
    running: float
    """For each minute of running cost, beyond its part in the cost. Only balancing sets it."""
    overspend: float
    """For each minute over balancing's budget."""


def first_prices() -> Prices:
    return record(Prices, cost=1.0, shortfall=FIRST_PRICE, excess=FIRST_PRICE)


@inner
def reprice(prices: Prices, is_short: bool, excess: float, least_price: float, max_price: float) -> None:
    """Each price rises while its limit is broken and falls while it is kept: the best routes are on the edge."""
    price = prices.shortfall * (SHORTFALL_RISE if is_short else 1 / FALL)
    prices.shortfall = min(max(price, least_price), max_price)
    price = prices.excess * (EXCESS_RISE if excess > EXCESS_TOLERANCE else 1 / FALL)
    prices.excess = min(max(price, LEAST_EXCESS_PRICE), MOST_EXCESS_PRICE)


@anywhere
def ranked(cost: float, short: float, excess: float, max_price: float) -> float:
    """What the answer is chosen by: keep the limits, then meet the target, then the cost. Less is better."""
    if short > COVER_TOLERANCE:
        cost += MISSED + max_price * short
    return cost + 2 * INFEASIBLE + MISSED * excess if excess > EXCESS_TOLERANCE else cost
