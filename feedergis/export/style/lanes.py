"""Drawing routes side by side where they share a street, as a transit map does."""

from __future__ import annotations

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from feedergis.evaluate.two_way import SHORTEST_STRETCH_M, STEP_M, Course

MOST_LANES = 5
"""Any farther out, a route would seem to run in the next street."""
MERGE_M = 60.0
"""A route changes lane within this distance."""
CLOSING = 0.25
"""How far each carriageway's line leans towards the other, in line widths."""
BADGE_STEP_M, BADGE_CLEAR_M = 25.0, 200.0
"""A label may go at such steps along its route. On a map of a district, it hides no stop that is so far from it."""
Segment = tuple[float, ...]
"""The x and y of its start and of its end, to a decimetre."""


@dataclass(frozen=True)
class Ribbon:
    """A route's vertices, and how far to move each on the page, in line widths."""

    xy: np.ndarray
    shift: np.ndarray
    both_ways: tuple[bool, ...] = ()
    """For each segment, whether the route also runs the other way there."""

    def stretches(self, both_ways: bool) -> list[tuple[int, int]]:
        """The first and last vertex of each stretch that runs both ways, or else one way."""
        edges = np.flatnonzero(np.diff(np.r_[False, np.equal(self.both_ways, both_ways), False]))
        return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))

    def moved(self, lane_m: float) -> np.ndarray:
        return self.xy + self.shift * lane_m

    @property
    def reached_m(self) -> np.ndarray:
        return np.r_[0, np.hypot(*np.diff(self.xy, axis=0).T).cumsum()]

    def at(self, metres: np.ndarray) -> Ribbon:
        """The points at these distances along the route."""
        reached = self.reached_m
        columns = np.column_stack([np.interp(metres, reached, of) for of in (*self.xy.T, *self.shift.T)])
        return Ribbon(columns[:, :2], columns[:, 2:])

    def along(self, stops: gpd.GeoDataFrame, route_m: float) -> np.ndarray:
        """How far along each stop is. Its distance_m decides between two passes of one street."""
        length_m = self.reached_m[-1]
        samples = np.arange(0, length_m, 3.0)
        apart = cdist(shapely.get_coordinates(stops.geometry), self.at(samples).xy)
        early = np.abs(samples - stops.distance_m.to_numpy(float)[:, None] * length_m / route_m)
        return samples[(apart + 0.05 * np.nan_to_num(early)).argmin(axis=1)]


def single_lines(shapes: Any) -> np.ndarray:
    """Like `shapely.get_parts`, but without its slow copy where no line has several parts."""
    given = np.asarray(shapes, object)
    is_plain = (shapely.get_type_id(given) == shapely.GeometryType.LINESTRING).all()
    return given if is_plain else np.asarray(shapely.get_parts(given))


def kerb_normals(directions: np.ndarray, traffic_side: str) -> np.ndarray:
    """Unit vectors that point from the direction of travel to the kerb."""
    unit = directions / np.maximum(np.hypot(*directions.T), 1e-9)[:, None]
    return unit[:, ::-1] * ([1, -1] if traffic_side == "right" else [-1, 1])


def ribbons(routes: gpd.GeoDataFrame, traffic_side: str, tolerance_m: float) -> list[Ribbon]:
    """Each route keeps to the kerb side, outside any earlier route. Where it comes back, it keeps to its own line."""
    found, taken = [], Counter[Segment]()
    for line in routes.geometry:
        xy, segments = _segments(line)
        lane, retraced = _lanes(segments, taken)
        other = _across(line, xy)
        lane, both_ways = _closed_up(lane, np.where(retraced, -1, other)), retraced | (other >= 0)
        cuts = np.r_[0, np.flatnonzero(np.diff([lane, retraced, both_ways]).any(axis=0)) + 1, len(lane)]
        runs = [shapely.LineString(xy[start : end + 1]) for start, end in pairwise(cuts)]
        eased = shapely.segmentize(shapely.simplify(runs, tolerance_m), max(MERGE_M, 12 * tolerance_m))
        points, run = shapely.get_coordinates(eased, return_index=True)
        starts = np.r_[run[:-1] == run[1:], False]
        points, source = np.r_[points[starts], points[-1:]], cuts[:-1][run[starts]]
        outward = kerb_normals(np.diff(points, axis=0), traffic_side) * np.sign(lane[source])[:, None]
        before, after = np.r_[outward[-1:], outward], np.r_[outward, outward[:1]]
        # A mitre keeps corners parallel; it is capped so that a hairpin grows no spike.
        mitre = (before + after) / np.maximum(1 + (before * after).sum(axis=1), 0.7)[:, None]
        out = np.abs(lane[source])
        width = np.maximum(np.r_[out[-1], out], np.r_[out, out[0]])
        found.append(Ribbon(points, mitre * width[:, None], tuple(both_ways[source].tolist())))
    return found


def _lanes(segments: list[Segment], taken: Counter[Segment]) -> tuple[np.ndarray, np.ndarray]:
    """For each segment: line widths from the street's middle towards the kerb, and whether it is driven back too.

    `taken` counts the lines on each segment's kerb side, and gains this route's. A stretch that is driven
    both ways has one line, on the side with more room.
    """
    first = {segment: number for number, segment in enumerate(dict.fromkeys(segments))}
    onward = [segment for segment, number in first.items() if number <= first.get(_back(segment), number)]
    own: dict[Segment, float] = {}
    for retraced, stretch in groupby(onward, lambda segment: _back(segment) in first):
        new = list(stretch)
        crosses = retraced and sum(taken[_back(segment)] - taken[segment] for segment in new) < 0
        for segment in new:
            side = _back(segment) if crosses else segment
            own[side] = taken[side] % MOST_LANES + 0.5
            own[_back(side)] = -own[side]
            taken[side] += 1
    return np.array([own[segment] for segment in segments]), np.array([_back(s) in first for s in segments])


def _across(line: shapely.LineString, xy: np.ndarray) -> np.ndarray:
    """For each segment, the one that runs the other way beside it, as on a boulevard; or -1."""
    course, lengths = Course(line), np.hypot(*np.diff(xy, axis=0).T)
    ends_m, paired = lengths.cumsum(), np.flatnonzero(course.across >= 0)
    if not len(paired):
        return np.full(len(lengths), -1)
    # By most samples nearby, so that neither a junction nor a hairpin makes a stretch of its own.
    reach = round(SHORTEST_STRETCH_M / STEP_M)
    is_paired = np.convolve(np.pad(course.across >= 0, reach, "wrap"), np.ones(2 * reach + 1), "valid") > reach
    sample = np.searchsorted(course.position_m, ends_m - lengths / 2) - 1
    other = course.across[paired[np.abs(sample[:, None] - paired).argmin(axis=1)]]
    return np.where(is_paired[sample], np.searchsorted(ends_m, course.position_m[other]), -1)


def _closed_up(lane: np.ndarray, other: np.ndarray) -> np.ndarray:
    """The lanes, with the way back along a boulevard moved to the side of the way out, and both towards each other.

    The two then merge into one line, except on a map large enough to show both carriageways.
    """
    lane, is_back = lane.copy(), (other >= 0) & (other < np.arange(len(other)))
    edges = np.flatnonzero(np.diff(np.r_[False, is_back, False]))
    for start, end in edges.reshape(-1, 2):
        lane[start:end] = -np.quantile(lane[other[start:end]], 0.5, method="lower")
    return lane - CLOSING * (other >= 0)


def fixed_lanes(routes: gpd.GeoDataFrame) -> list[int]:
    """One lane for the whole of each route, for a GIS that offsets a line by one amount; 0 is none."""
    lanes: list[int] = []
    drivers: dict[Segment, set[int]] = defaultdict(set)
    for line in routes.geometry:
        streets = {min(segment, _back(segment)) for segment in _segments(line)[1]}
        taken = {lane for street in streets for lane in drivers[street]}
        lanes.append(min(set(range(len(taken) + 1)) - taken))
        for street in streets:
            drivers[street].add(lanes[-1])
    return [lane % MOST_LANES for lane in lanes]


def badge_places(lines: list[Ribbon], stations: np.ndarray, stops: np.ndarray) -> list[Ribbon]:
    """For each route, the point where its label is farthest from the other routes, the stations and other labels.

    Where two routes share all their streets, only the last two tell. It goes between stops, so as to hide none.
    """
    lines = [line.at(np.arange(0, line.reached_m[-1] + 1, BADGE_STEP_M)) for line in lines]
    owner = np.repeat(np.arange(len(lines)), [len(line.xy) for line in lines])
    points = np.concatenate([np.zeros((0, 2)), *(line.xy for line in lines)])
    chosen, avoid, to_stops = [], stations, KDTree(stops)
    for number, line in enumerate(lines):
        size_m = np.ptp(line.xy, axis=0).max()
        near = np.abs(points - line.xy.mean(axis=0)).max(axis=1) <= size_m
        from_routes = KDTree(points[near & (owner != number)]).query(line.xy)[0]
        from_labels = cdist(line.xy, avoid).min(axis=1, initial=size_m)
        clear = np.minimum(to_stops.query(line.xy)[0] / BADGE_CLEAR_M, 1) ** 3
        best = [(clear * (np.minimum(from_routes, from_labels) + from_labels / 10)).argmax()]
        chosen.append(Ribbon(line.xy[best], line.shift[best]))
        avoid = np.r_[avoid, line.xy[best]]
    return chosen


def _segments(line: shapely.LineString) -> tuple[np.ndarray, list[Segment]]:
    xy = shapely.get_coordinates(shapely.remove_repeated_points(line))
    return xy, list(map(tuple, np.c_[xy[:-1], xy[1:]].round(1).tolist()))


def _back(segment: Segment) -> Segment:
    return segment[2:] + segment[:2]
