"""The legs' lines, packed for judging a route's shape: as even samples, and as their bends."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from feedergis.rules.shape import HAIRPIN_DEG, U_TURN_DEG
from feedergis.solve.journey.problem import JourneyProblem
from feedergis.solve.packed.legs import LegTable

SAMPLE_M, STEP_M = 80.0, 8.0
"""Legs are sampled at least this often, and a sample's place is counted in these steps."""
TWO_WAY = 256
"""Added to the heading of a sample on a two-way street."""
BEND_DEG = 12.0
U_TURN_M, LEAST_HAIRPIN = 50.0, 0.4
"""A hairpin within so few metres counts as at least this part of a U-turn."""


class Outlines(NamedTuple):
    heading: np.ndarray
    """By arc: its direction, as a unit vector."""
    first_sample: np.ndarray
    """By leg: its range in `samples`."""
    samples: np.ndarray
    """x, y, the heading in 256ths of a circle, and the metres that each stands for."""
    first_bend: np.ndarray
    """By leg: its range in `bends`."""
    bends: np.ndarray
    """x and y in metres, of the leg's start and of each place where it bends."""


def outlines_of(problem: JourneyProblem, legs: LegTable) -> Outlines:
    """Where no limit on shape binds, only the headings are needed."""
    trace = problem.trace - problem.trace.min(axis=(0, 1))
    chord, none = trace[:, -1] - trace[:, 0], np.zeros(0, np.uint32)
    heading = chord / np.maximum(np.hypot(*chord.T), 1e-9)[:, None]
    if not problem.shape.bind:
        return Outlines(heading, none, np.zeros((0, 4), np.int16), none, np.zeros((0, 2)))
    return Outlines(heading, *_samples(problem, trace, legs), *_bends(trace, legs))


def u_turns(problem: JourneyProblem, legs: LegTable) -> np.ndarray:
    """By leg, from 0 to 1: how nearly it turns round with no roundabout or turning place, as at a hairpin."""
    graph, pieces = problem.limits.graph, problem.trace.shape[1] - 1
    # A turn may begin on the waypoint that the leg leaves.
    arcs = np.insert(legs.arcs, legs.first_arc[:-1].astype(np.int64), graph.waypoints[legs.tail])
    leg = np.repeat(np.arange(len(legs.tail)), (np.diff(legs.first_arc) + 1) * pieces)
    degrees, metres = _degrees(problem.trace)[arcs].ravel(), np.repeat(1000 * graph.km[arcs] / pieces, pieces)
    ends = np.cumsum(metres)
    later = np.minimum(np.searchsorted(ends, ends + U_TURN_M), np.searchsorted(leg, leg, "right") - 1)
    aids = np.cumsum(np.repeat(problem.may_turn_round[arcs], pieces))
    angle = (180 - np.abs((degrees[later] - degrees) % 360 - 180)) * (aids[later] == aids)
    untried = np.repeat(~problem.is_driven[arcs], pieces)
    angle *= untried | (np.cumsum(untried)[later] > np.cumsum(untried))
    sharpest = np.maximum.reduceat(angle, np.searchsorted(leg, np.arange(len(legs.tail))))
    return np.interp(sharpest, (HAIRPIN_DEG - 5, HAIRPIN_DEG, U_TURN_DEG), (0, LEAST_HAIRPIN, 1))


def _degrees(trace: np.ndarray) -> np.ndarray:
    """The heading of each piece of each arc."""
    east, north = np.diff(trace, axis=1).transpose(2, 0, 1)
    return np.degrees(np.arctan2(north, east))


def _samples(problem: JourneyProblem, trace: np.ndarray, legs: LegTable) -> tuple[np.ndarray, np.ndarray]:
    metres = 1000 * problem.limits.graph.km[legs.arcs]
    ends = np.r_[0, np.cumsum(metres)]
    leg_m = np.diff(ends[legs.first_arc])
    count = np.ceil(leg_m / SAMPLE_M).astype(np.int64)
    first, leg = np.r_[0, np.cumsum(count)], np.repeat(np.arange(len(count)), count)
    each_m = (leg_m / count)[leg]
    along = ends[legs.first_arc[leg]] + (np.arange(len(leg)) - first[leg] + 0.5) * each_m
    step = np.searchsorted(ends, along) - 1
    part, within = np.divmod((along - ends[step]) / metres[step] * (trace.shape[1] - 1 - 1e-9), 1)
    start, end = (trace[legs.arcs[step], part.astype(int) + side] for side in (0, 1))
    heading = np.round(np.arctan2(*(end - start).T) * 128 / np.pi) % 256 + TWO_WAY * problem.is_two_way[legs.arcs[step]]
    samples = np.c_[(start + within[:, None] * (end - start)) / STEP_M, heading, each_m]
    return first.astype(np.uint32), np.ascontiguousarray(samples.round(), np.int16)


def _bends(trace: np.ndarray, legs: LegTable) -> tuple[np.ndarray, np.ndarray]:
    pieces = trace.shape[1] - 1
    degrees, starts = _degrees(trace)[legs.arcs].ravel(), legs.first_arc * pieces
    is_bend = np.abs((degrees - np.roll(degrees, 1) + 180) % 360 - 180) > BEND_DEG
    is_bend[starts[:-1]] = True
    kept = np.flatnonzero(is_bend)
    step, point = np.divmod(kept, pieces)
    return np.searchsorted(kept, starts).astype(np.uint32), np.ascontiguousarray(trace[legs.arcs[step], point])
