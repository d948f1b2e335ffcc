"""What one chain works on: the routes, a proposed change, and the tallies that score it.

The plain classes declare records (see `compiled.records`), which kernels change in place.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from feedergis.kernels.compiled import aligned, record, records
from feedergis.solve.packed.cycles import MAX_LEGS, no_cycles
from feedergis.solve.packed.rewards import Rewards
from feedergis.solve.packed.words import WORD_BITS
from feedergis.solve.problem import Problem

NONE = -1
"""In place of a route, a station or a position."""


class RouteFigures:
    """The totals of one route."""

    driving_cost: float
    """Minutes, with the penalties for minor streets and awkward turns added."""
    minutes: float
    km: float
    awkward: float
    """The penalty, in minutes, for sharp turns and U-turns."""
    boardable_km: float
    """The length on which passengers can board."""
    tangle: float
    """The penalty, in minutes, for meeting and retracing itself."""


class Figures:
    """The totals of all routes. The first five are sums of `RouteFigures`."""

    driving_cost: float
    minutes: float
    km: float
    awkward: float
    tangle: float
    routes: float
    """How many routes there are."""
    buses: float
    """How many buses they need."""
    overtime: float
    """The minutes by which routes exceed the longest cycle allowed."""
    broken: float
    """The penalty, in minutes, for required stations without a route and for breaches of the paper's rules."""
    covered: float
    """The weight of the places covered."""
    reward: float
    """The potential demand earned."""


class Edit:
    """A new cycle for one route. It starts and ends with legs that the old cycle had too.

    A `change` is an array of two edits, the second of which may be unused.
    """

    route: int
    """The route's row, or NONE."""
    size: int
    """The number of legs. With none, the route is closed."""
    station: int
    start: int
    """The old cycle's position that lines up with the first new leg."""
    same_before: int
    """How many legs at the start are as in the old cycle."""
    same_after: int
    """How many legs at the end are as in the old cycle."""
    legs: Any = MAX_LEGS
    spare_legs: Any = MAX_LEGS
    """Room for a copy of the legs while they are rearranged."""


class Known(NamedTuple):
    """Routes that earlier chains ended with."""

    cycles: np.ndarray
    first_visit: np.ndarray
    """By waypoint: where its range in `visits` starts."""
    visits: np.ndarray
    """The row and the position of each leg in `cycles`, sorted by the waypoint where it starts."""


NONE_KNOWN = Known(np.zeros((0, 0), np.int32), np.zeros(0, np.int32), np.zeros((0, 2), np.int32))


class Routes(NamedTuple):
    """All that a move needs to know of a chain."""

    cycles: np.ndarray
    """The routes as they stand."""
    cost_before: np.ndarray
    """Routes by positions: the driving cost of the legs before that one."""
    free: np.ndarray
    """The rows that moves may change."""
    visitor: np.ndarray
    """By waypoint: a free route that passed it lately, or NONE. Only a hint."""
    known: Known
    rng: np.ndarray
    """The chain's random numbers."""


class CoverCounts(NamedTuple):
    """How many legs cover each place."""

    legs: np.ndarray
    """A row of counts for each word, in which 256 wraps round to none.

    As many rows follow with the counts if the change is made, which hold for the touched words only.
    """
    touched: np.ndarray
    """The count of words that the change touches, then those words."""
    is_touched: np.ndarray
    """By word."""


class StreetCounts(NamedTuple):
    """How often each link and junction is driven."""

    uses: np.ndarray
    """Links by routes."""
    all_uses: np.ndarray
    """By link, for all routes together."""
    visits: np.ndarray
    """Junctions by routes."""
    earned: np.ndarray
    """By link: the reward that it earns now."""
    stations: np.ndarray
    """By route: the station that `earned` is reckoned for."""
    labels: np.ndarray
    """By junction: its place in a route's order of stops. Only the paper's literal rules use it."""


class Tally(NamedTuple):
    """What is kept up to date, so that a change is scored from only the legs that differ."""

    figures: Figures
    """Of the routes as they stand."""
    trial: Figures
    """If the change is made."""
    by_route: np.ndarray
    """The `RouteFigures` of each route."""
    by_edit: np.ndarray
    """The `RouteFigures` of each edit of the change."""
    cover: CoverCounts
    streets: StreetCounts


class State(NamedTuple):
    routes: Routes
    change: np.ndarray
    """Two `Edit` records."""
    tally: Tally


def empty_state(
    problem: Problem, rewards: Rewards, rng: np.ndarray, free: np.ndarray | None = None, known: Known = NONE_KNOWN
) -> State:
    rows, words = problem.max_routes, len(rewards.weight)
    links, junctions = len(rewards.reward), int(problem.graph.junction.max()) + 1
    routes = Routes(
        cycles=no_cycles(problem),
        cost_before=np.zeros((rows, MAX_LEGS + 1)),
        free=(np.arange(rows) if free is None else free).astype(np.int32),
        visitor=np.full(len(problem.graph.waypoints), NONE, np.int32),
        known=known,
        rng=rng,
    )
    tally = Tally(
        figures=record(Figures),
        trial=record(Figures),
        by_route=records(RouteFigures, rows),
        by_edit=records(RouteFigures, 2),
        cover=CoverCounts(
            legs=aligned(np.zeros((2 * words, WORD_BITS), np.uint8)),
            touched=np.zeros(words + 2, np.int32),
            is_touched=np.zeros(words, bool),
        ),
        streets=StreetCounts(
            uses=np.zeros((links, rows), np.uint8),
            all_uses=np.zeros(links, np.int32),
            visits=np.zeros((junctions, rows), np.uint8),
            earned=np.zeros(links),
            stations=np.zeros(rows, np.int32),
            labels=np.zeros(junctions, np.int32),
        ),
    )
    return State(routes=routes, change=records(Edit, 2), tally=tally)
