"""Putting a layer's stops on a route, where either may have been edited since they were written.

A stop of an earlier result has its old distance along the route, which tells what was meant:

1. If it is on the line and in its old order, it stays.
2. Otherwise, if the leg between the stops that stay has its old length, the stop was moved, and it is kept.
3. Otherwise the leg was rerouted. Its stops are left out, and not handed to another leg that passes near.
4. The old first stop is still the terminus, wherever it now is. If it is gone, the stop nearest the station is.
5. Long gaps get new stops only if the line was changed. Otherwise they are the planner's choice.
"""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.district import District
from feedergis.evaluate.drawn.matching import TOLERANCE_M, passes_near, sampled
from feedergis.evaluate.drawn.placing import AT_START_M, STOP_ON_LINE_M, note_lost, to_stations
from feedergis.evaluate.loops import Loop, Track
from feedergis.inputs.notes import some
from feedergis.network.kerbs import KERB_REACH_M

SAME_LENGTH_M = 20.0
SAME_STOP_M = 50.0
EQUALLY_NEAR_M = 5.0


def by_nearness(stops: gpd.GeoDataFrame, track: Track, notes: list[str]) -> pd.DataFrame | None:
    """position_m, x, y, name, stop_code, station_id and old_m, for the stops that the route calls at."""
    stops, length_m, route_id = stops.reset_index(drop=True), track.length_m, stops.route_id.iloc[0]
    old = stops.distance_m.dropna().sort_values(kind="stable")
    # A terminus that was dragged towards the station's door is not given up.
    passes = _passes(stops, track.line(), np.where(stops.distance_m == 0, KERB_REACH_M, TOLERANCE_M))
    on_line = passes[passes.point.isin(old.index) & (passes.distance <= STOP_ON_LINE_M + 1)]
    staying = _in_old_order(on_line, old, length_m)
    if len(_in_old_order(on_line, (-old) % length_m, length_m)) > len(staying) + 1:
        notes.append(f"Route {route_id} now runs the other way round, so its stops were placed anew.")
        return None
    note_lost(stops[~stops.index.isin(passes.point)], TOLERANCE_M, notes)
    at = staying.set_index("point").position_m
    taken, rerouted, shifted, previous = list(staying.index), [], [], -1.0
    for stop, own in passes.groupby("point"):
        if stop in at.index:
            previous = at[stop]
            continue
        row = own.index[np.argmax(own.position_m > previous + 2)]
        if stop in old.index and len(at) > 1:
            after = np.searchsorted(old[at.index], old[stop])
            ends = at.index[[after - 1, after % len(at)]]
            leg_m, old_m = np.diff(at[ends])[0] % length_m, np.diff(old[ends])[0]
            into_m = (own.position_m - at[ends[0]]) % length_m
            row, is_on_leg = into_m.idxmin(), into_m.min() < leg_m
            apart_m = np.abs(at - passes.position_m[row]).min()
            # The old length of a leg that spans the start is not known.
            is_new_leg = old_m > 0 and abs(leg_m - old_m) > SAME_LENGTH_M
            if old[stop] > 0 and (is_new_leg or (not is_on_leg and apart_m < SAME_STOP_M)):
                rerouted.append(stop)
                continue
            shifted += [stop] * bool(not (is_on_leg or old[stop] == 0) or passes.distance[row] > 2 * STOP_ON_LINE_M)
        taken.append(row)
        previous = passes.position_m[row]
    if rerouted:
        names = some(stops.name[rerouted])
        notes.append(f"Route {route_id} no longer drives the leg that had these stops, so they are left out: {names}.")
    if shifted:
        names = some(stops.name[shifted])
        notes.append(
            f"Route {route_id} calls at these stops at another place or in another order than before: {names}."
        )
    if not taken:
        return None
    placed = passes.loc[taken].join(stops[["name", "stop_code", "station_id"]], on="point").sort_values("point")
    return placed.assign(name=placed.name.fillna(""), old_m=stops.distance_m.to_numpy(float)[placed.point])


def from_terminus(district: District, loop: Loop, placed: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, float]:
    """The stops with the terminus at 0, and how far along the loop as it stands that is."""
    track, station = loop.track(district.network.bus), district.inputs.stations.iloc[loop.station]
    metres = pd.Series(to_stations(district, shapely.points(placed.x, placed.y))[:, loop.station], placed.index)
    off_m = np.minimum(placed.position_m, track.length_m - placed.position_m)
    if placed.old_m.eq(0).any():
        row = placed.old_m.idxmin()
        if metres[row] > KERB_REACH_M and off_m[row] > AT_START_M:
            notes.append(f"Route {loop.route_id} now starts {metres[row]:.0f} m from its station, {station['name']}.")
    elif off_m.min() <= AT_START_M:
        return placed.assign(position_m=placed.position_m.mask(off_m == off_m.min(), 0.0)), 0.0
    elif metres.min() <= KERB_REACH_M and placed.old_m.notna().any():
        row = metres.idxmin()
        notes.append(f"Route {loop.route_id} has no stop where its line starts, so it starts at {placed.name[row]}.")
    else:
        notes.append(f"Route {loop.route_id} has no stop at its station, {station['name']}, so one was added.")
        return placed, 0.0
    moved_m = placed.position_m[row]
    return placed.assign(position_m=(placed.position_m - moved_m) % track.length_m), float(moved_m) * (
        off_m[row] > 0.01
    )


def _passes(stops: gpd.GeoDataFrame, driven: shapely.LineString, within_m: np.ndarray) -> pd.DataFrame:
    """point, distance, position_m, x and y, for each stop's nearest passes. One well off the line moves onto it."""
    samples, step_m = sampled(driven)
    xy = shapely.get_coordinates(stops.geometry)
    passes = passes_near(samples, xy, within_m.max())
    passes = passes[passes.distance <= within_m[passes.point]]
    passes = passes[
        passes.distance
        <= np.maximum(passes.groupby("point").distance.transform("min") + EQUALLY_NEAR_M, STOP_ON_LINE_M + 1)
    ]
    at, own = passes["sample"].to_numpy(), xy[passes.point]
    along = samples[(at + 1) % len(samples)] - samples[at - 1]
    position = at * step_m + ((own - samples[at]) * along).sum(axis=1) / np.maximum(np.hypot(*along.T), 1e-9)
    # Where nothing has changed, nor does the last digit.
    earlier = stops.distance_m.to_numpy(float)[passes.point]
    as_before = np.abs((position - earlier + driven.length / 2) % driven.length - driven.length / 2) < 1
    x, y = np.where(passes.distance.to_numpy()[:, None] <= STOP_ON_LINE_M + 1, own, samples[at]).T
    return passes.assign(position_m=np.where(as_before, earlier, position % driven.length), x=x, y=y)


def _in_old_order(passes: pd.DataFrame, old_m: pd.Series, length_m: float) -> pd.DataFrame:
    """The most stops that the route passes in their old order, each at one pass and with gaps most like the old."""
    passes = passes.assign(old_m=old_m[passes.point].to_numpy()).sort_values(["old_m", "position_m"])
    old, best, chain = passes.old_m.to_numpy(), -np.inf, list[int]()
    # The line may now start elsewhere, so each pass of the first few stops is tried as the start.
    for first in np.flatnonzero(np.isin(old, np.unique(old)[:3])):
        new = (passes.position_m.to_numpy() - passes.position_m.iloc[first]) % length_m
        score, before = np.full(len(old), -np.inf), np.full(len(old), -1)
        score[first] = -abs(passes.position_m.iloc[first] - old[first]) / length_m / 100
        for row in range(first + 1, len(old)):
            change = np.abs(new[row] - new - old[row] + old)
            reach = np.where(
                (old < old[row]) & (new < new[row]), score + 1 - 0.4 * change / (change + SAME_STOP_M), -np.inf
            )
            score[row], before[row] = reach.max(), reach.argmax()
        if score.max() > best:
            best, chain = score.max(), [int(score.argmax())]
            while chain[-1] != first:
                chain.append(before[chain[-1]])
    return passes.iloc[chain[::-1]]
