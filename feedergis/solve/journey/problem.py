"""What the journey search needs beyond a `Problem`: who could walk to which waypoint, and how long they take now."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from feedergis.rules.journey import Perception
from feedergis.rules.shape import Measures, ShapeLimits
from feedergis.solve.problem import Problem, Route

BUSES_A_ROUTE = 2.7
"""A usual number. The search tries other numbers of routes too, and then about as many as did best."""


class Sketch(NamedTuple):
    """A route to start the search from."""

    start: int
    """The waypoint of its first stop, which is an entry of the station."""
    station: int
    waypoints: np.ndarray
    """Those that it passes, in order."""
    buses: int


class Charges(NamedTuple):
    """What a design gives up to look like a bus line, in bus minutes: the time that a minute of driving saves."""

    street: float
    """For each minute of `JourneyProblem.street_charge`."""
    awkward: float
    """For each minute of the graph's penalty on turns."""
    hook: float
    """For each time that a line doubles back, beyond its two ends."""
    knot: float
    """For each time that it crosses itself."""
    one_way_km: float = 0.0
    """For each km on which its two directions take different streets."""
    split_km: float = 0.0
    """And for each of those km that is a thin loop of two-way streets, where one of them would do."""
    wander_km: float = 0.0
    """And for each of them beyond the length of a square loop that reaches as far as the line."""
    spur: float = 0.0
    mid_loop: float = 0.0
    u_turn: float = 0.0
    winding: float = 0.0
    """For each turn of the whole design beyond `MOST_TURNS_A_KM`."""


class Crowding(NamedTuple):
    """What it takes to keep the buses within their capacity."""

    capacity: float
    trips: np.ndarray
    """By cell: its trips to a station, in any unit."""
    choice_scale: float
    """How keenly people tell one way from another: the logit scale, for each perceived minute."""
    true_loads: Callable[[tuple[Route, ...]], np.ndarray]
    """The most people on one bus of each route."""


@dataclass(frozen=True)
class JourneyProblem:
    limits: Problem
    """The graph, the limits and the coverage target. Its `max_buses` is finite, and its reward is not used."""
    perception: Perception
    headways: tuple[tuple[float, ...], ...]
    """By station: the headways that its routes may have, shortest first."""
    dwell_min: float
    stops: np.ndarray
    """By arc: its share of the stops. The graph's minutes hold their dwell time."""
    least_stops: float
    """A line must have room for this many."""
    least_spacing_km: float
    street_charge: np.ndarray
    """By arc: the minutes of penalty for a minor street, or for one that has no stops today."""
    weight: np.ndarray
    """By cell: its share of all journeys."""
    position: np.ndarray
    """By cell, in the graph's space."""
    before_min: np.ndarray
    """Kinds of journey by cells: the perceived minutes without the new routes."""
    walk_min: sparse.csr_array
    """Waypoints by cells: the walk between the two, wherever a bus from there might be worth taking."""
    station_min: np.ndarray
    """Walkers by waypoints: the perceived minutes to the best station and onward, or infinity where no bus stops."""
    early_min: np.ndarray
    """By waypoint: how long before the end of its arc the bus stops."""
    trace: np.ndarray
    """Arcs by points by x and y: evenly spaced from the start of each arc to its end."""
    is_two_way: np.ndarray
    """By arc: whether its street is."""
    may_turn_round: np.ndarray
    """By arc: whether it is on a roundabout or leads to a turning place."""
    is_driven: np.ndarray
    """By arc: whether a route that is being replaced drives it. A bus can make a tight turn along such arcs."""
    shape: ShapeLimits
    charges: Charges
    true_shape: Callable[[Route], Measures]
    true_saved_min: Callable[[tuple[Route, ...]], float]
    """What some routes save once their stops are placed, give or take a constant."""
    sketches: tuple[Sketch, ...] = ()
    crowding: Crowding | None = None
    """None where trips are not known."""
