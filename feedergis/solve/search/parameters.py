"""The parameters of the `search` solver's chains and generations. `effort` has their number and length."""

from __future__ import annotations

from typing import NamedTuple

from feedergis.solve.search.effort import STARTS_SHARE

HOT, WARM, COOL, COLD = 3.0, 1.2, 0.5, 0.3
"""Temperatures, in minutes. A chain starts HOT to build routes, WARM to reshape or COOL to mend them, and ends COLD."""
POOLED_WARM = 2.2
"""In place of WARM where routes are pooled, since even a chain that strays leaves routes that are of use."""
LEAST_COOLING = 4
"""A chain ends at least this many times colder than it starts."""
TABLE_HEAT = 0.75
"""Those temperatures suit street legs of about a minute. In a table, the unit is this share of the mean link."""
DETOUR_MIN = 2.0
"""The driving that a detour may usually add, or a mean leg's if that is more. Few longer ones are ever taken."""
LAST_STARTS_BY = 0.8 * STARTS_SHARE
"""No further batch of starts begins after this share of the work."""
FAMILIES, POOLED_FAMILIES = 6, 28
"""How many unlike candidates are kept at first, without a pool and with one.

The number falls to one as the work is done.
"""
CROSS_SHARE, RUIN_SHARE = 0.4, 0.2
"""Of the children in a generation, those that take a route from another family, and those that lose a route."""
EXCHANGE_SHARE = 0.75
"""In place of `CROSS_SHARE`, where routes are pooled: the children that take the route that fits them best."""
STATION_ROUNDS = 4
"""Balancing first tries a batch of the best changes of station this many times, by different ways."""
LENGTHEN_FROM = 0.6
"""The share of the work after which short chains grow into long ones, to polish what they found."""
STATION_SHARE = 0.25
"""In balancing, the children that instead lead a route to a richer station."""
CHECKS = 5
"""How many times during the work the best candidate's true coverage is checked."""
POLISH_FROM = 0.9
"""The share of the work after which single routes are only reheated a little."""


class Redesign(NamedTuple):
    """How parts of a candidate are redesigned side by side."""

    length: int
    """The usual chain is this many times as long as a part's."""
    temperature: float
    ruin_chance: float = 0.0
    """That a part first loses a route."""
    ruined_temperature: float = WARM
    mend_length: int = 0
    """As `length`, for chains that mend the whole. With 0, each part is instead taken only if the whole gains."""


BY_ROUTES = Redesign(length=3, temperature=WARM, ruin_chance=0.5, ruined_temperature=HOT)
POLISHING = Redesign(length=3, temperature=COOL)
BY_REGIONS = Redesign(length=1, temperature=WARM, ruin_chance=0.25, mend_length=4)
