"""The kernel that chooses one route's stops for the journeys that they give, in pairs across the street."""

from __future__ import annotations

import itertools
import math
from typing import NamedTuple

import numpy as np

from feedergis.kernels.compiled import hot, inner
from feedergis.kernels.random_numbers import below, uniform
from feedergis.rules.journey import best_rides

MOVES_A_STOP = 500
NEAR = 5
"""How many candidates along a stop is usually moved."""
HOT, COLD = 0.05, 0.003
"""Temperatures, in what a stop usually saves."""
STAGES, LOOSEST = 8, 1 / 32
"""The rules on spacing start at this share of their cost, which doubles at each stage until it is whole."""
UNEVEN = 0.02
"""The cost of the square of a gap in mean spacings, in the same unit. It breaks ties for even spacing."""
MISSING, TOO_LONG = 1.5, 5.0
"""The cost of each stop under the fewest, and of each mean spacing by which a gap is too long, plus a fifth."""


class Moves(NamedTuple):
    """What is done to a stop, each with its share."""

    add: float = 0.15
    drop: float = 0.05
    move_anywhere: float = 0.1
    move_to_hub: float = 0.08
    nudge: float = 0.62


DRAWN_BELOW = Moves(*itertools.accumulate(Moves()))


class Candidates(NamedTuple):
    """The places where the route may stop, in order. The first is its start, and the last its start a lap on."""

    position_m: np.ndarray
    boardable_m: np.ndarray
    """How much of the way there has boarding."""
    drive_min: np.ndarray
    twin: np.ndarray
    """The candidate across the street, or -1."""
    bonus: np.ndarray
    """What a stop there is worth, beside the journeys that it gives."""
    station_min: np.ndarray
    """Walkers by candidates: the perceived minutes to the best station and onward."""
    hubs: np.ndarray
    """The candidates that are nearest to a station each time that the route passes one."""
    walk_min: np.ndarray
    """Candidates by cells."""
    first_place: np.ndarray
    """Its range in `place`, which lists the places that it covers."""
    place: np.ndarray


class Stakes(NamedTuple):
    """What stops can gain, in what a stop usually saves."""

    to_beat: np.ndarray
    """Kinds of journey by cells: the perceived minutes without this route, less its wait and the boarding."""
    weight: np.ndarray
    """As `to_beat`: the worth of a minute."""
    walk_weights: np.ndarray
    """By kind."""
    place_worth: np.ndarray
    dwell_min: float


class Spacing(NamedTuple):
    least_m: float
    mean_m: float
    longest_m: float
    fewest: int
    most: int


class Scratch(NamedTuple):
    trial: np.ndarray
    stops: np.ndarray
    minute: np.ndarray
    station_min: np.ndarray
    far: np.ndarray
    onward: np.ndarray
    felt: np.ndarray
    is_covered: np.ndarray

    @classmethod
    def of(cls, sites: Candidates, stakes: Stakes) -> Scratch:
        by_site = (np.zeros(len(sites.twin), kind) for kind in (bool, np.int64, float, float, np.int64, float))
        return cls._make([*by_site, stakes.to_beat[0].copy(), np.zeros(len(stakes.place_worth), bool)])


@inner
def _worth(sites: Candidates, stakes: Stakes, spacing: Spacing, scratch: Scratch, firmness: float) -> float:
    """What the trial's stops save and cover, less what their spacing costs. `firmness` scales the rules on that."""
    count, stops, felt = 0, scratch.stops, scratch.felt
    for candidate in range(len(scratch.trial)):
        stops[count] = candidate
        count += scratch.trial[candidate]
    if count - 1 > spacing.most:
        return -np.inf
    worth = -firmness * MISSING * max(spacing.fewest - count + 1, 0)
    for n in range(1, count):
        gap = sites.boardable_m[stops[n]] - sites.boardable_m[stops[n - 1]]
        over = (gap > spacing.longest_m) * (0.2 + (gap - spacing.longest_m) / spacing.mean_m)
        worth -= UNEVEN * (gap / spacing.mean_m) ** 2 + firmness * TOO_LONG * over - sites.bonus[stops[n]]
    for sign in (True, False):
        for n in range(count):
            for place in sites.place[sites.first_place[stops[n]] : sites.first_place[stops[n] + 1]]:
                worth += stakes.place_worth[place] * (sign and not scratch.is_covered[place])
                scratch.is_covered[place] = sign
    for n in range(count):
        scratch.minute[n] = sites.drive_min[stops[n]] + n * stakes.dwell_min
    for kind in range(len(stakes.to_beat)):
        walk_weight = stakes.walk_weights[kind]
        for n in range(count):
            scratch.station_min[n] = sites.station_min[kind // 2, stops[n]]
        best_rides(count, scratch.minute, scratch.station_min, kind % 2 == 1, scratch.far, scratch.onward)
        for cell in range(len(felt)):
            felt[cell] = stakes.to_beat[kind, cell]
        for n in range(count):
            onward, walks = np.float32(scratch.onward[n]), sites.walk_min[stops[n]]
            for cell in range(len(felt)):
                by_bus = walk_weight * walks[cell] + onward
                felt[cell] = by_bus if by_bus < felt[cell] else felt[cell]
        for cell in range(len(felt)):
            worth += stakes.weight[kind, cell] * (stakes.to_beat[kind, cell] - felt[cell])
    return worth


@inner
def _drop(sites: Candidates, trial: np.ndarray, candidate: int) -> None:
    trial[candidate] = False
    if sites.twin[candidate] >= 0:
        trial[sites.twin[candidate]] = False


@hot
def choose_stops(
    sites: Candidates, stakes: Stakes, spacing: Spacing, scratch: Scratch, chosen: np.ndarray, rng: np.ndarray
) -> None:
    """Anneal `chosen`, in which the first and the last stay. Every other candidate is `least_m` from those two."""
    trial, last, now, firmness = scratch.trial, len(chosen) - 1, -np.inf, LOOSEST
    moves = MOVES_A_STOP * spacing.most if last > 1 else 0
    for move in range(moves):
        for candidate in range(len(chosen)):
            trial[candidate] = chosen[candidate]
        # The rules tighten by stages, or keeping them would crowd out the stops that save the most.
        if move % (moves // STAGES + 1) == 0:
            firmness = min(LOOSEST * 2 ** (move // (moves // STAGES + 1)), 1.0)
            now = _worth(sites, stakes, spacing, scratch, firmness)
        kind, new = uniform(rng), 1 + below(rng, last - 1)
        old = new
        while not chosen[old]:
            old += 1
        if move < len(sites.hubs):  # Stops that are there first are seldom crowded out.
            new = sites.hubs[move]
        elif kind >= DRAWN_BELOW.add and old < last:
            _drop(sites, trial, old)
            if kind < DRAWN_BELOW.drop:
                new = -1
            elif kind < DRAWN_BELOW.move_anywhere:
                new = 1 + below(rng, last - 1)
            elif kind < DRAWN_BELOW.move_to_hub and len(sites.hubs):
                new = sites.hubs[below(rng, len(sites.hubs))]
            else:
                new = min(max(old + below(rng, 2 * NEAR + 1) - NEAR, 1), last - 1)
        for added in (new, sites.twin[new] if new >= 0 else -1):
            for candidate in range(1, last if added >= 0 else 0):
                if trial[candidate] and abs(sites.position_m[candidate] - sites.position_m[added]) < spacing.least_m:
                    _drop(sites, trial, candidate)
        if new >= 0:
            trial[new] = trial[sites.twin[new] if sites.twin[new] >= 0 else new] = True
        worth = _worth(sites, stakes, spacing, scratch, firmness)
        if worth > now + HOT * (COLD / HOT) ** (move / moves) * math.log(1 - uniform(rng)):
            now = worth
            for candidate in range(len(chosen)):
                chosen[candidate] = trial[candidate]
