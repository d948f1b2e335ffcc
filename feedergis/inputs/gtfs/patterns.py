"""The one reading of a feed's buses: every pattern of calls, with its times, its frequency and its public route.

Whatever scores a feed's routes, counts them as running already or fits speeds to them starts from here.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from feedergis.inputs.gtfs.feed import Feed
from feedergis.inputs.gtfs.names import labelled, public_routes
from feedergis.inputs.gtfs.times import in_period, period_shares
from feedergis.inputs.notes import note, some

OFF_PEAK = 1e-6
"""The weight of a run outside the period. Such runs give a pattern its times only if the period has none."""


@dataclass(frozen=True, eq=False)
class Pattern:
    """The trips of one public route that make the same calls under the same boarding rules."""

    route: str
    stops: tuple[str, ...]
    codes: np.ndarray
    """The stops' ids within their part of the feed, unless another part has the same."""
    names: np.ndarray
    xy: np.ndarray
    boards: np.ndarray
    alights: np.ndarray
    minute: np.ndarray
    """The mean time of each call since the first. NaN where the feed gives none."""
    in_period: float
    """Its runs in the period, counted where it reaches the district."""
    in_day: float
    shape_id: str


@dataclass(frozen=True, eq=False)
class Service:
    feed: Feed
    patterns: list[Pattern]
    runs: pd.DataFrame
    """`Feed.runs`, with the number of each run's `pattern` and its `share` in the period."""
    route_of: dict[str, str]
    """The public route of each route_id."""


def read_service(feed: Feed, names: pd.Series, crs: Any, boundary: shapely.Geometry | None) -> Service:
    """What the routes do on the feed's day. `names` has what to call each, by route_id."""
    calls, _ = feed.calls(names.index)
    stops = feed.stops.loc[calls["stop_id"].unique()].to_crs(crs)
    xy, stop_names = shapely.get_coordinates(stops.geometry), stops["stop_name"].to_numpy()
    codes = pd.Index([name.removeprefix(part) for name, part in feed.stops["part"].items()])
    codes = pd.Series(np.where(codes.duplicated(keep=False), feed.stops.index, codes), feed.stops.index)[stops.index]
    away_m = np.zeros(len(stops)) if boundary is None else stops.distance(boundary).to_numpy()
    stop = stops.index.get_indexer(calls["stop_id"])
    # A trip's ends are often marked as one-way, which says nothing of a bus that runs on from there.
    is_first, is_last = (~calls["trip_id"].duplicated(keep=end) for end in ("first", "last"))
    boards, alights = (calls["boards"] | is_last).to_numpy(), (calls["alights"] | is_first).to_numpy()
    time_s = calls["departure_s"].mask(is_last, calls["arrival_s"]).to_numpy()
    rows_of = {trip: rows for trip, rows in calls.groupby("trip_id").indices.items() if len(set(stop[rows])) > 1}
    route_id = feed.trips["route_id"].loc[list(rows_of)].to_dict()

    called: dict[str, dict[bytes, np.ndarray]] = {name: {} for name in names.index}
    for trip, rows in rows_of.items():
        called[route_id[trip]][stop[rows].tobytes()] = stop[rows]
    called = {name: own for name, own in called.items() if own}
    groups = public_routes(feed.routes, {name: [xy[at] for at in own.values()] for name, own in called.items()})
    nearest_m = {name: min(away_m[at].min() for at in own.values()) for name, own in called.items()}
    groups = _local(feed, groups, names, nearest_m)
    labels = labelled(feed.routes, groups, names)
    route_of = {name: label for label, group in zip(labels, groups, strict=True) for name in group}

    alike = defaultdict(list)
    for trip, rows in rows_of.items():
        if route_id[trip] in route_of:
            alike[route_of[route_id[trip]], *(row[rows].tobytes() for row in (stop, boards, alights))].append(trip)
    runs = feed.runs(calls)
    runs["pattern"] = runs["trip_id"].map({trip: n for n, trips in enumerate(alike.values()) for trip in trips})
    runs = runs.dropna(subset="pattern").astype({"pattern": int}).reset_index(drop=True)
    runs_of, share = runs.groupby("pattern").indices, np.zeros(len(runs))
    patterns, leaves = [], []
    for number, ((route, *_), trips) in enumerate(alike.items()):
        rows, own = rows_of[trips[0]], runs.iloc[runs_of.get(number, [])]
        times = np.array([time_s[rows_of[trip]] for trip in own["trip_id"]]).reshape(len(own), len(rows))
        times += own["shift_s"].to_numpy()[:, None]
        there_s = times[np.arange(len(own)), np.where(np.isnan(times), np.inf, away_m[stop[rows]]).argmin(axis=1)]
        share[own.index] = period_shares(own.assign(start_s=there_s), feed.period)
        leaves.append(in_period(there_s, feed.period).any() or own["every_s"].notna().any())
        weight = share[own.index] + OFF_PEAK
        minute = _mean_minutes(times - own["start_s"].to_numpy()[:, None], weight)
        shapes = pd.Series(weight).groupby(feed.trips["shape_id"][own["trip_id"]].to_numpy()).sum()
        shapes = shapes.drop("", errors="ignore")
        shape_id = shapes.idxmax() if len(shapes) else feed.trips["shape_id"][trips[0]]
        at = stop[rows]
        where = tuple(stops.index[at]), codes.to_numpy()[at], stop_names[at], xy[at], boards[rows], alights[rows]
        patterns.append(Pattern(route, *where, minute, share[own.index].sum(), len(own) or len(trips), shape_id))

    # A pattern that pauses for the period, while the route runs in other ways, is no rare bus of that period.
    running = {one.route for one, does in zip(patterns, leaves, strict=True) if does and one.in_period}
    for number, pattern in enumerate(patterns):
        if pattern.route in running and not leaves[number]:
            patterns[number], share[runs_of.get(number, [])] = replace(pattern, in_period=0.0), 0.0
    return Service(feed, patterns, runs.assign(share=share), route_of)


def read_shapes(feed: Feed, patterns: list[Pattern], crs: Any) -> dict[str, np.ndarray]:
    """The points of the patterns' shapes, by shape_id."""
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    columns, wanted = ["shape_pt_lon", "shape_pt_lat", "shape_pt_sequence"], {one.shape_id for one in patterns} - {""}
    chunks = feed.chunks("shapes", ["shape_id", *columns], (), only=wanted) if wanted else ()
    if not (found := [chunk.astype(object) for chunk in chunks]):
        return {}
    points = pd.concat(found).set_index("shape_id").apply(pd.to_numeric, errors="coerce").dropna()
    points = points.sort_values("shape_pt_sequence")
    return {name: np.c_[project(*rows.to_numpy(float)[:, :2].T)] for name, rows in points.groupby(level=0)}


def _mean_minutes(since_s: np.ndarray, weight: np.ndarray) -> np.ndarray:
    total = weight @ np.isfinite(since_s)
    minute = weight @ np.nan_to_num(since_s) / np.where(total > 0, total, np.nan) / 60
    return np.where(np.isnan(minute), np.nan, np.fmax.accumulate(minute))


def _local(feed: Feed, groups: list[list[str]], names: pd.Series, away_m: dict[str, float]) -> list[list[str]]:
    """Without the lines of other towns that share a name with one in reach."""
    reach_m = max(feed.study.margin_m, feed.study.walk_m)
    near = [group for group in groups if min(away_m[name] for name in group) <= reach_m]
    local = {names[name] for group in near for name in group}
    far = [group for group in groups if group not in near and names[group[0]] in local]
    if far:
        shared = some(dict.fromkeys(names[group[0]] for group in far))
        note(f"{feed.label} has lines elsewhere that are also called {shared}. Only those in reach were taken.")
    return [group for group in groups if group not in far]
