"""The shape of any route, from its line alone, and the places on it that a planner would query."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial.distance import pdist

from feedergis.evaluate.two_way import ACROSS_M, STEP_M, Course, across
from feedergis.rules.shape import END_LOOP_M, HAIRPIN_DEG, OPPOSED, SMOOTH_M, SPLIT_M, U_TURN_DEG, Measures, ShapeLimits
from feedergis.rules.spurs import FIRST, IS_SPUR, find_spurs, trip_m

TURN_DEG = 45.0
REACH_M = 30.0
"""The angle of a hairpin or U-turn is between the headings this far before and after a place."""
CROSSING_COSINE = 0.8
"""Two passes whose headings are nearer than this to parallel run along one street, and do not cross."""
SAME_PLACE_M = 60.0
LONG_ONE_WAY_KM = 1.0
"""A stretch with no way back is worth a query from this length."""
ONE_WAY, MID_LOOP, CROSSING, U_TURN, HAIRPIN = "one-way", "loop in mid-route", "crossing", "U-turn", "hairpin"
SPUR = "spur"


class Query(NamedTuple):
    kind: str
    position_m: float
    """How far along the route it is."""
    size: float = np.nan
    """The km of a stretch, or the minutes of a wait."""


class Shape:
    def __init__(self, line: shapely.LineString, limits: ShapeLimits) -> None:
        self.line, self.limits, self.course = line, limits, Course(line)

    @cached_property
    def _lacks_way_back(self) -> np.ndarray:
        return across(self.course.xy, self.course.heading, self.limits.way_back_m, OPPOSED) < 0

    @property
    def one_way_km(self) -> float:
        return float(self._lacks_way_back.mean() * self.line.length / 1000)

    @cached_property
    def detour(self) -> float:
        corners = shapely.get_coordinates(shapely.multipoints(self.course.xy).convex_hull)
        return float(self.line.length / 2 / pdist(corners).max())

    @property
    def measures(self) -> Measures:
        return Measures(self.line.length / 1000, self.one_way_km, self.detour, self.turns, len(self._spurs()))

    @property
    def turns(self) -> int:
        step = np.diff(shapely.get_coordinates(self.line.simplify(SMOOTH_M)), axis=0)
        return int((_degrees(step, np.roll(step, -1, axis=0)) > TURN_DEG).sum())

    @cached_property
    def queries(self) -> list[Query]:
        """In driving order. A U-turn at a turning place is among them: the line cannot tell."""
        found = [*self._sharp_turns(), *self._crossings(), *self._mid_loops(), *self._spurs()]
        for start_m, metres in self._stretches(self._lacks_way_back):
            if metres >= 1000 * LONG_ONE_WAY_KM:
                found.append(Query(ONE_WAY, (start_m + metres / 2) % self.line.length, metres / 1000))
        return sorted(found, key=lambda query: query.position_m)

    def _at(self, position_m: np.ndarray) -> np.ndarray:
        return self.course.at(position_m % self.line.length)

    def _sharp_turns(self) -> list[Query]:
        xy = shapely.get_coordinates(self.line)
        at = np.r_[0, np.cumsum(np.hypot(*np.diff(xy, axis=0).T))][:-1]
        chord = REACH_M / 3
        came, left = (self._at(at + end) - self._at(at + end - chord) for end in (chord - REACH_M, REACH_M))
        angle, kept = _degrees(came, left), list[int]()
        tip = _degrees(xy[:-1] - self._at(at - REACH_M), self._at(at + REACH_M) - xy[:-1])
        for vertex in sorted(np.flatnonzero(angle > HAIRPIN_DEG), key=lambda vertex: -angle[vertex] - tip[vertex]):
            apart = np.abs(at[kept] - at[vertex])
            if (np.minimum(apart, self.line.length - apart) > SAME_PLACE_M).all():
                kept.append(int(vertex))
        return [Query(U_TURN if angle[vertex] > U_TURN_DEG else HAIRPIN, at[vertex]) for vertex in kept]

    def _crossings(self) -> list[Query]:
        """Where two passes meet, each going on to the other's far side, and neither runs along the other there."""
        course, count = self.course, len(self.course.xy)
        steps = shapely.linestrings(np.stack([course.xy, np.roll(course.xy, -1, axis=0)], axis=1))
        one, other = shapely.STRtree(steps).query(steps, "intersects")
        apart = np.minimum(other - one, count - other + one) * STEP_M
        one, other = one[apart > 4 * ACROSS_M], other[apart > 4 * ACROSS_M]
        found: list[Query] = []
        for pair in zip(one, other, strict=True):
            middles = course.position_m[list(pair)] + STEP_M / 2
            centre = self._at(middles).mean(axis=0)
            # The four arms, in the order: first pass before and after, second pass before and after.
            arms = self._at(np.repeat(middles, 2) + SAME_PLACE_M * np.array([-1, 1, -1, 1])) - centre
            arms /= np.maximum(np.hypot(*arms.T), 1e-9)[:, None]
            order = np.argsort(np.arctan2(arms[:, 1], arms[:, 0])) // 2
            is_new = all(np.hypot(*(self._at(np.array([q.position_m]))[0] - centre)) > SAME_PLACE_M for q in found)
            if is_new and order[0] == order[2] and (arms[:2] @ arms[2:].T).max() < CROSSING_COSINE:
                found.append(Query(CROSSING, middles[0] % self.line.length))
        return found

    def _mid_loops(self) -> list[Query]:
        """Where the two directions part and meet again, other than at the route's two ends."""
        length, parted = self.line.length, self._stretches(self.course.across < 0)
        parted = [(start, metres) for start, metres in parted if metres >= SPLIT_M]
        if not parted or (self.course.across < 0).all():
            return []
        start, metres = np.array(parted).T
        leaves, rejoins = self._at(start), self._at(start + metres)
        found = []
        for one, other in zip(*np.triu_indices(len(parted), 1), strict=True):
            # One side of such a loop rejoins where the other leaves. A loop at an end rejoins where it left.
            gaps = np.hypot(*(np.array([leaves[one] - rejoins[other], rejoins[one] - leaves[other]])).T)
            if gaps.max() < END_LOOP_M < np.hypot(*(leaves[one] - rejoins[one])):
                middle = (start[one] + metres[one] / 2) % length
                found.append(Query(MID_LOOP, middle, (metres[one] + metres[other]) / 1000))
        return found

    def _spurs(self) -> list[Query]:
        """Each is placed where it leaves the route."""
        course, at, count = self.course, self.course.position_m, len(self.course.xy)
        points, stems = np.c_[np.r_[course.xy.T, [at]], [*course.xy[0], course.length_m]], np.zeros((count, 4), int)
        find_spurs(points, course.across, count, 0.0, stems)
        return [Query(SPUR, at[i], trip_m(at, course.across, i) / 1000) for i in stems[stems[:, IS_SPUR] > 0, FIRST]]

    def _stretches(self, chosen: np.ndarray) -> list[tuple[float, float]]:
        """The start and length of each run of chosen samples. One may span the route's start."""
        step_m = self.line.length / len(chosen)
        if chosen.all():
            return [(0.0, self.line.length)]
        starts = np.flatnonzero(chosen & ~np.roll(chosen, 1))
        return [(start * step_m, np.roll(chosen, -start).argmin() * step_m) for start in starts]


def _degrees(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The angle between each pair of directions."""
    cross = one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]
    return np.degrees(np.abs(np.arctan2(cross, (one * other).sum(axis=1))))
