"""Putting a route's parts and directions together as one closed line. Coordinates are in metres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from feedergis.errors import FeederError
from feedergis.inputs.notes import note

LEFT_OUT = "Left out: "
"""How a note begins that tells of service which is not scored. A comparison repeats such notes."""
GAP_M = 50.0
"""Parts that lie closer than this meet."""
OPEN_ENDS_M = 400.0
"""A line whose ends are no further apart than this, and than a quarter of its length, is a loop."""
SAME_STREET_M = 10.0
ONE_TERMINUS_M = 150.0
RING_AREA = 0.01
"""The area that a loop must enclose to have a sense of rotation, as a share of its length squared."""
SAMPLE_M = 2.0
FAR_STOP_M = 150.0
MAX_UNNAMED_ROUTES = 50
"""A feed or an OSM file with more is a whole city's, and the analyst has to say which routes are meant."""

DEFAULTS: dict[str, Any] = {
    "station_id": None,
    # Whether its source shows that buses run on it.
    "real": False,
    # Whether the line only joins its stops.
    "by_stops": False,
    # Whether the line only joins a few points that the bus is to pass.
    "by_vias": False,
    # Whether its source does not keep the direction.
    "either_way": False,
    # Whether it has all its stops, so that none is to be added.
    "all_stops": False,
    # Where along the line it turns back, beside its start.
    "termini_m": (),
    # The stretches (from, to) that the source does not give: gaps, and a way back.
    "guessed_m": (),
    # What to say of those stretches, if the line is followed.
    "closing_notes": (),
    # What a layer states.
    "headway_min": np.nan,
    "buses": np.nan,
    # Its length in an earlier result.
    "old_km": np.nan,
    # What a feed's timetable has in the study's period.
    "feed_headway_min": np.nan,
    "feed_cycle_min": np.nan,
    # The route that it is a branch of, and whose buses it shares.
    "public_route": None,
}
"""The columns of `DrawnRoutes.routes` beside route_id and the line."""
STOP_DEFAULTS: dict[str, Any] = {
    "name": "",
    "terminus": False,
    "minute": np.nan,
    "boards": True,
    "alights": True,
    "distance_m": np.nan,
    "station_id": None,
    "stop_code": None,
}
"""The same for its stops. `minute` is from a timetable, and `distance_m` and `station_id` from an earlier result.
`stop_code` is the id of the stop that stands there today, if the source knows it."""


@dataclass(frozen=True)
class RoundTrip:
    route_id: str
    line: shapely.LineString
    facts: dict[str, Any]
    """Some of `DEFAULTS`."""
    stops: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"x": [], "y": []}))
    """x, y and some of `STOP_DEFAULTS`, in calling order."""
    lines: pd.DataFrame | None = None
    """Its rows of `DrawnRoutes.lines`."""


def metres(xy: np.ndarray) -> float:
    return float(np.hypot(*np.diff(xy, axis=0).T).sum())


def apart(one: np.ndarray, other: np.ndarray) -> float:
    return float(np.hypot(*(one - other)))


def return_gap_m(out: np.ndarray, back: np.ndarray) -> float:
    """How far one path is from being the way back of another, by their ends."""
    return apart(out[-1], back[0]) + apart(back[-1], out[0])


def is_loop(xy: np.ndarray) -> bool:
    return apart(xy[0], xy[-1]) <= min(OPEN_ENDS_M, metres(xy) / 4)


def check_count(count: int, label: str) -> None:
    if count > MAX_UNNAMED_ROUTES:
        raise FeederError(f"{label}: it has {count:,} routes. Name the ones that you mean.")


def chained(parts: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The parts in order, end to end. The first keeps its direction; of equally near ones the earliest is next."""
    chain, rest = [parts[0]], list(parts[1:])
    while rest:
        starts, ends = np.array([[part[0], part[-1]] for part in rest]).transpose(1, 0, 2)
        first, last = chain[0][0], chain[-1][-1]
        # In order of preference: after the chain, before it, then the same two turned round.
        gaps = np.linalg.norm([starts - last, ends - first, ends - last, starts - first], axis=2)
        way, number = np.unravel_index(np.argmax(gaps <= gaps.min() + 1), gaps.shape)
        chain.insert(0 if way % 2 else len(chain), rest.pop(number)[:: -1 if way >= 2 else 1])
    return chain


def closed(route_id: str, legs: Sequence[Sequence[np.ndarray]], **facts: Any) -> RoundTrip:
    """The round trip along its legs, each a list of parts in order. A lone leg that is no loop is retraced."""
    if not facts.get("by_stops"):
        legs = [_up_to(leg, following[0]) for leg, following in zip(legs, [*legs[1:], legs[0]], strict=True)]
    parts = [part for leg in legs for part in leg]
    xy = np.concatenate(parts)
    last = np.cumsum([len(part) for part in parts]) - 1
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(np.r_[xy, xy[:1]], axis=0).T))]
    guessed = [(along[end], along[end + 1]) for end in last if along[end + 1] - along[end] > GAP_M]
    termini = list(along[last[np.cumsum([len(leg) for leg in legs[:-1]], dtype=int) - 1]])
    notes = []
    if len(legs) == 1 and not is_loop(xy):
        back = _way_back(xy)
        guessed = [*(gap for gap in guessed if gap[1] < along[-1]), (along[-2], along[-2] + metres(back))]
        xy, termini = np.r_[xy, back], [along[-2]]
        notes.append(f"Route {route_id} is given in one direction only, so it was taken to come back the way it went.")
    elif guessed and not facts.get("by_stops"):
        widest_m = max(end - start for start, end in guessed)
        notes.append(f"Route {route_id} has a gap of {widest_m:,.0f} m between its parts, which was closed.")
    line = shapely.LineString(np.r_[xy, xy[:1]])
    line = shapely.remove_repeated_points(line, tolerance=0.01) if line.length > 1 else line
    if len(legs) == 1 and not termini:
        termini = _tips(line, [*along[last[:-1]], line.length / 2])
    facts |= {"termini_m": tuple(termini), "guessed_m": tuple(guessed), "closing_notes": tuple(notes)}
    return RoundTrip(route_id, line, facts)


def past_points(route_id: str, xy: np.ndarray, **facts: Any) -> RoundTrip:
    """A loop if the last point is at the first, and else out and back."""
    if len(xy) > 3 and apart(xy[0], xy[-1]) <= ONE_TERMINUS_M:
        ring = np.r_[xy[:-1], xy[:1]]
    else:
        ring = np.r_[xy, xy[-2::-1]] if len(xy) > 1 else np.r_[xy, xy]
    return RoundTrip(route_id, shapely.LineString(ring), facts | {"by_vias": True})


def _up_to(leg: Sequence[np.ndarray], following: np.ndarray) -> list[np.ndarray]:
    """Without its last stretch, if the following leg drives that again, as at a terminus with two stands."""
    xy = np.concatenate(leg)
    if not (metres(xy) and metres(following)):
        return list(leg)
    line, start = shapely.LineString(xy), shapely.Point(following[0])
    tail = substring(line, max(line.length - OPEN_ENDS_M, 0.75 * line.length), line.length)
    if not tail.length or tail.distance(start) > SAME_STREET_M:
        return list(leg)
    twice_m = tail.length - tail.project(start)
    if twice_m < 2 * SAME_STREET_M or not _heads_along(following, tail, tail.length - twice_m):
        return list(leg)
    kept, left_m = [], line.length - twice_m
    for part, after in zip(leg, [*leg[1:], leg[-1][-1:]], strict=True):
        if left_m > 0:
            kept.append(shapely.get_coordinates(substring(shapely.LineString(part), 0, left_m)))
        left_m -= metres(np.r_[part, after[:1]])
    return kept


def _heads_along(xy: np.ndarray, line: shapely.LineString, from_m: float) -> bool:
    step_m = min(metres(xy), line.length - from_m)
    return bool(shapely.LineString(xy).interpolate(step_m).dwithin(line.interpolate(from_m + step_m), SAME_STREET_M))


def _way_back(xy: np.ndarray) -> np.ndarray:
    """A line that ends on itself has gone round a loop, and returns along its stem alone."""
    line = shapely.LineString(xy)
    stem, end = substring(line, 0, max(line.length - OPEN_ENDS_M, 0)), shapely.Point(xy[-1])
    if stem.length and stem.distance(end) <= GAP_M:
        return np.r_[xy[-1:], shapely.get_coordinates(substring(stem, stem.project(end), 0))]
    return xy[::-1]


def _tips(line: shapely.LineString, places_m: Sequence[float]) -> list[float]:
    """Those of the places where the line doubles back."""
    before, after = (shapely.line_interpolate_point(line, np.add(places_m, step)) for step in (-2 * GAP_M, 2 * GAP_M))
    return [place for place, gap in zip(places_m, shapely.distance(before, after), strict=True) if gap <= GAP_M]


def paired(paths: Sequence[np.ndarray], weights: Sequence[float]) -> list[list[int]]:
    """Which of a route's variants, the weightiest first, make its round trips. Empty if the first has no way back.

    A round trip is a loop, or a way out and the way that best returns. Directions are optional and often wrong in
    the data, so the way back is told by where it starts and ends. A ring that is run both ways is two round trips.
    """
    main = paths[0]
    span = apart(main[0], main[-1])
    gaps = np.array([return_gap_m(main, path) for path in paths])
    back = int(np.argmax(gaps <= gaps.min() + ONE_TERMINUS_M))
    if span > min(ONE_TERMINUS_M, metres(main) / 10):
        if back and gaps[back] < span:
            return [[0, back]]
        if span > metres(main) / 10:
            return []
    sense = _rotation(main)
    against = (n for n, path in enumerate(paths) if is_loop(path) and _rotation(path) == -sense != 0)
    other = next(against, None)
    return [[0], [other]] if other is not None and weights[other] >= weights[0] / 3 else [[0]]


def paired_in_osm(name: str, legs: Sequence[Sequence[np.ndarray]], variants: int) -> list[list[int]]:
    """`paired`, or else the first leg alone, with a note on those of the route's `variants` that are left over."""
    rounds = paired([np.concatenate(leg) for leg in legs], [1] * len(legs)) or [[0]]
    if left := variants - sum(map(len, rounds)):
        note(f"Route {name} has {left} more variants in OSM. Only the longest is scored.")
    return rounds


def _rotation(xy: np.ndarray) -> int:
    x, y = (xy - xy[0]).T
    area = (x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
    return int(np.sign(area)) if abs(area) > RING_AREA * metres(xy) ** 2 else 0


def positions_in_order(line: shapely.LineString, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where on the line each point is passed, given that they are passed in order; and how far off each lies."""
    at = np.linspace(0, line.length, int(line.length / SAMPLE_M) + 2)
    vertices = shapely.get_coordinates(line)
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(vertices, axis=0).T))]
    x, y = np.interp(at, along, vertices[:, 0]), np.interp(at, along, vertices[:, 1])
    totals, before = [], np.zeros(len(at))
    for px, py in xy:
        # Sampling must not decide between two passes, nor a misplaced point drag the others along.
        totals.append((before + np.hypot(x - px, y - py).clip(SAMPLE_M / 2, FAR_STOP_M + 1)).astype(np.float32))
        before = np.minimum.accumulate(totals[-1].astype(float))
    chosen = [len(at) - 1]
    for total in reversed(totals):
        chosen.append(int(total[: chosen[-1] + 1].argmin()))
    found = np.array(chosen[:0:-1], np.int64)
    return at[found], np.hypot(x[found] - xy[:, 0], y[found] - xy[:, 1])
