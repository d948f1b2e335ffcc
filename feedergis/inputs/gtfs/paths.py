"""The closed line and the stops of a round trip of a feed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from feedergis.inputs.gtfs.pairing import Round
from feedergis.inputs.notes import note
from feedergis.inputs.routes.round_trips import (
    FAR_STOP_M,
    ONE_TERMINUS_M,
    SAME_STREET_M,
    RoundTrip,
    apart,
    closed,
    is_loop,
    positions_in_order,
)

MOST_OFF_SHAPE = 0.2
"""A shape that misses more than this share of its stops is not that trip's."""
NOTED_TRIM_M = 300.0
MOST_PASSES = 6


def round_trip(name: str, one: Round, shapes: Mapping[str, np.ndarray], **facts: Any) -> tuple[RoundTrip, np.ndarray]:
    """Also gives the row of its stops for each call of its legs."""
    legs, rows, cycle_min = one.legs, [], 0.0
    tables: list[pd.DataFrame] = []
    # A terminus is listed on arriving and again on leaving.
    stays = [apart(a.xy[-1], b.xy[0]) < ONE_TERMINUS_M / 10 for a, b in zip(legs, [*legs[1:], legs[0]], strict=True)]
    for number, leg in enumerate(legs):
        stops = pd.DataFrame({"name": leg.names, "x": leg.xy[:, 0], "y": leg.xy[:, 1], "boards": leg.boards})
        alights = np.r_[legs[number - 1].alights[-1] or not stays[number - 1], leg.alights[1:]]
        # One call with no time leaves the whole round trip without times.
        minute = leg.minute + (cycle_min if np.isfinite(leg.minute).all() else np.nan)
        stops = stops.assign(alights=alights, minute=minute, terminus=stops.index == 0, stop_code=leg.codes)
        cycle_min = minute[-1]
        rows.append(sum(map(len, tables)) + np.arange(len(stops)))
        tables.append(stops.iloc[:-1] if stays[number] else stops)
    table = pd.concat(tables, ignore_index=True)
    found = [fitted(shapes[leg.shape_id], leg.xy, name, len(legs) == 1) for leg in legs if leg.shape_id in shapes]
    paths = [path for path in found if path is not None]
    if by_stops := len(paths) < len(legs):
        paths = [leg.xy for leg in legs]
    if len(paths) == 1 and not is_loop(paths[0]):
        paths.append(paths[0][:1])
        table.loc[table.index[-1], "terminus"] = True
    facts |= {"real": True, "all_stops": True, "by_stops": by_stops, "feed_cycle_min": cycle_min}
    trip = closed(name, [[path] for path in paths], **facts)
    return replace(trip, stops=table), np.concatenate(rows) % len(table)


def _laps_from(ring: np.ndarray, stop: np.ndarray) -> list[np.ndarray]:
    """One lap from each place where the ring passes the stop. It may do so in mid-run too."""
    xy = shapely.get_coordinates(shapely.LineString(np.r_[ring, ring[:1]]).segmentize(SAME_STREET_M))[:-1]
    off_m = np.hypot(*(xy - stop).T)
    passes = np.flatnonzero((off_m <= FAR_STOP_M) & (off_m <= np.roll(off_m, 1)) & (off_m <= np.roll(off_m, -1)))
    laps = (shapely.LineString(np.r_[xy[at:], xy[: at + 1]]) for at in passes[np.argsort(off_m[passes])][:MOST_PASSES])
    return [shapely.get_coordinates(lap.simplify(0.01)) for lap in laps]


def fitted(shape: np.ndarray, stops: np.ndarray, name: str, is_ring: bool) -> np.ndarray | None:
    """The part of a shape from the first stop to the last. None if it is not the path between them."""
    if len(shape) < 2 or not np.isfinite(shape).all():
        return None
    if shapely.dwithin(shapely.points(shape), shapely.multipoints(stops), 1).all():
        return None
    if is_ring and apart(shape[0], shape[-1]) <= ONE_TERMINUS_M and (stops[0] != stops[-1]).any():
        stops = np.r_[stops, stops[:1]]
    # A shape may be stored backwards, and a ring's may begin at another stop.
    options = [shape, shape[::-1]]
    options += [lap for xy in options if is_loop(shape) for lap in _laps_from(xy, stops[0])]
    fits = [positions_in_order(shapely.LineString(xy), stops) for xy in options]
    misfit = np.array([np.minimum(off_m, FAR_STOP_M).mean() for _, off_m in fits])
    best = int(np.argmax(misfit <= misfit.min() + 1))
    line, (at, off_m) = shapely.LineString(options[best]), fits[best]
    if (far := off_m > FAR_STOP_M).mean() > MOST_OFF_SHAPE or far[[0, -1]].any() or at[-1] <= at[0]:
        note(f"Route {name}: its shape misses {far.sum()} of the {len(stops)} stops of its trips, so it was not used.")
        return None
    # Positions are sampled, so the ends are looked for again close by.
    start, end = (
        max(at[n] - 3, 0) + substring(line, max(at[n] - 3, 0), at[n] + 3).project(shapely.Point(stops[n]))
        for n in (0, -1)
    )
    if (cut_m := shapely.LineString(shape).length - (end - start)) > NOTED_TRIM_M:
        note(f"Route {name}: its shape runs {cut_m / 1000:.1f} km past its end stops, and was cut to them.")
    return shapely.get_coordinates(substring(line, start, end))
