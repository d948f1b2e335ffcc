"""The path, stops and times of a GTFS route, there and back."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely
from shapely.ops import substring

from feedergis.errors import FeederError
from feedergis.inputs.gtfs.feed import Feed
from feedergis.inputs.gtfs.times import headway_min, period_shares
from feedergis.inputs.notes import note
from feedergis.inputs.routes.round_trips import (
    FAR_STOP_M,
    ONE_TERMINUS_M,
    RoundTrip,
    apart,
    check_count,
    closed,
    is_loop,
    paired,
    positions_in_order,
)

SAME_SERVICE = 2 / 3
"""A trip that makes this share of a pattern's hops from stop to stop counts towards its headway."""
FEW_TRIPS = 0.1
MOST_OFF_SHAPE = 0.2
"""A shape that misses more than this share of its stops is not that trip's."""
NOTED_TRIM_M = 300.0
MOST_FITTED = 20


@dataclass(frozen=True)
class Leg:
    """One pattern of calls."""

    stops: pd.DataFrame
    """stop_id, name, x, y, and the mean `minute` since the first."""
    path: np.ndarray | None
    headway_min: float
    trip_ids: pd.Index
    """The trips that count towards the headway."""


def routes_of_feed(
    feed: Feed, ids: tuple[str, ...], crs: Any, *, one_way: bool = False
) -> tuple[list[RoundTrip], list[str]]:
    """The round trips of the named routes, or of all bus routes, and why each of the others has none.

    With `one_way`, a route that has no way back returns without stops or times.
    """
    if ids:
        names = feed.named_routes(ids, "the route ids")
    else:
        is_bus = feed.routes["mode"].eq("bus")
        names = feed.routes["route_id"][is_bus | (not is_bus.any())]
        check_count(len(names), feed.label)
        if is_bus.any() and not is_bus.all():
            note(f"{feed.label}: {(~is_bus).sum()} of its routes are not bus routes, and were left out.")
    found, refusals, days = [], [], {}
    for name, own in names.groupby(names, sort=False):
        try:
            day = _day_that_it_runs(feed, own.index, str(name))
            if day.date not in days:
                days[day.date] = _Day(day, names.index, crs)
            found += days[day.date].round_trips(own.index, str(name), one_way)
        except FeederError as error:
            refusals.append(str(error).removeprefix(f"{feed.label}: "))
    return found, refusals


def buses_within(feed: Feed, boundary: shapely.Geometry, crs: Any) -> tuple[str, ...]:
    """The names of the bus routes that stop in the boundary; of very many, those with the most stops there."""
    inside = feed.stops.index[feed.stops.to_crs(crs).intersects(boundary)]
    calls, _ = feed.calls(feed.routes_at(inside).intersection(feed.routes.index[feed.routes["mode"].eq("bus")]))
    calls = calls[calls["stop_id"].isin(inside)]
    counts = calls.groupby(calls["trip_id"].map(feed.trips["route_id"]).map(feed.routes["name"]))["stop_id"].nunique()
    if counts.empty:
        raise FeederError(f"{feed.label}: no bus of it stops in the district on {feed.day}. Give the local feed.")
    if len(counts) > MOST_FITTED:
        note(f"Of the {len(counts)} bus routes in the district, the {MOST_FITTED} with most stops there were used.")
    return tuple(counts.nlargest(MOST_FITTED).index.sort_values())


def _day_that_it_runs(feed: Feed, route_ids: pd.Index, name: str) -> Feed:
    if feed.trips["route_id"].isin(route_ids).any():
        return feed
    other = None if feed.date is None else feed.calendar.typical(route_ids)
    if other is None:
        raise FeederError(f"route '{name}' has no trips. Choose another route.")
    if feed.study.timetable or feed.study.service_date:
        raise FeederError(f"route {name} does not run on {feed.day}. It runs {feed.when(route_ids)}; set service_date.")
    note(f"Route {name} does not run on {feed.day}, so it was taken as it runs on {other}.")
    return Feed(feed.path, feed.study.replace(service_date=str(other)))


class _Day:
    """What some routes do on the feed's date."""

    def __init__(self, feed: Feed, route_ids: pd.Index, crs: Any) -> None:
        self.feed, project = feed, pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
        x, y = project(*shapely.get_coordinates(feed.stops.geometry).T)
        self.stops = pd.DataFrame({"name": feed.stops["stop_name"], "x": x, "y": y})
        self.calls, _ = feed.calls(route_ids)
        self.runs = feed.runs(self.calls)
        trips = feed.trips.join(self.calls.groupby("trip_id")["stop_id"].agg(tuple).rename("stops"), how="inner")
        self.trips = trips[trips["stops"].map(set).map(len) > 1]
        points = feed.table("shapes", ["shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence"])
        points = points[points["shape_id"].isin(trips["shape_id"])].set_index("shape_id")
        points = points.apply(pd.to_numeric, errors="coerce").dropna().sort_values("shape_pt_sequence")
        self.shapes = {name: np.c_[project(*rows.to_numpy(float)[:, :2].T)] for name, rows in points.groupby(level=0)}

    def round_trips(self, route_ids: pd.Index, name: str, one_way: bool) -> list[RoundTrip]:
        trips, period = self.trips[self.trips["route_id"].isin(route_ids)], self.feed.study.period
        if trips.empty:
            raise FeederError(f"route '{name}' has no trips. Choose another route.")
        runs = self.runs[self.runs["trip_id"].isin(trips.index)]
        runs = runs.assign(share=0.0, pattern=pd.factorize(runs["trip_id"].map(trips["stops"]))[0])
        for _, own in runs.groupby("pattern"):
            runs.loc[own.index, "share"] = period_shares(own, self.feed.period)
        # The rest of the day's trips count only where the period has none.
        in_period = runs.groupby("trip_id")["share"].sum().reindex(trips.index, fill_value=0.0)
        trips = trips.assign(weight=in_period + 1e-6 * trips["runs"], in_period=in_period)
        usual = "weight" if self.feed.study.timetable else "runs"
        patterns = trips.groupby("stops", sort=False)[usual].sum().sort_values(ascending=False, kind="stable")
        chosen = paired([self._places(stops) for stops in patterns.index], patterns.tolist())
        if not chosen and not one_way:
            first, last = self.stops["name"][[patterns.index[0][0], patterns.index[0][-1]]]
            raise FeederError(
                f"route {name} runs from {first} to {last}, and the feed has no way back on {self.feed.day}. "
                "Give a feed with both directions, or give its line as a layer, which is driven there and back."
            )
        rounds = [
            [self._leg(patterns.index[n], trips, runs, name, len(legs) == 1) for n in legs] for legs in chosen or [[0]]
        ]
        counted = np.concatenate([leg.trip_ids for legs in rounds for leg in legs])
        if (others := in_period.drop(counted).sum()) > FEW_TRIPS * in_period.sum():
            note(
                f"Route {name}: {others / in_period.sum():.0%} of its trips in {period} are short workings or "
                "branches. Only the path that is run most often is scored."
            )
        if len(rounds) > 1:
            note(f"Route {name} is a ring that runs both ways. Its second direction is scored as {name} (2).")
        return [_joined(name + " (2)" * n, legs) for n, legs in enumerate(rounds)]

    def _places(self, stops: tuple[str, ...]) -> np.ndarray:
        return self.stops.loc[list(stops), ["x", "y"]].to_numpy()

    def _leg(self, stops: tuple[str, ...], trips: pd.DataFrame, runs: pd.DataFrame, name: str, is_ring: bool) -> Leg:
        own = trips[[pattern == stops for pattern in trips["stops"]]].sort_index()
        calls = self.calls[self.calls["trip_id"].isin(own.index)].sort_values("trip_id", kind="stable")
        seconds = calls["departure_s"].to_numpy(copy=True).reshape(len(own), -1)
        seconds[:, -1] = calls["arrival_s"].to_numpy()[len(stops) - 1 :: len(stops)]
        timed = np.isfinite(seconds).all(axis=1)
        minute = np.full(len(stops), np.nan)
        if timed.any():
            minute = np.average((seconds - seconds[:, :1])[timed], axis=0, weights=own["weight"][timed]) / 60
        hops = set(itertools.pairwise(stops))
        alike = trips.index[
            [len(hops & set(itertools.pairwise(other))) >= SAME_SERVICE * len(hops) for other in trips["stops"]]
        ]
        running = runs[runs["trip_id"].isin(alike)]
        shapes = own[own["shape_id"].isin(self.shapes)].groupby("shape_id")["weight"].sum()
        path = _fitted(self.shapes[shapes.idxmax()], self._places(stops), name, is_ring) if len(shapes) else None
        table = self.stops.loc[list(stops)].reset_index(names="stop_id").assign(minute=np.maximum.accumulate(minute))
        return Leg(table, path, headway_min(running, self.feed.period) if len(running) else np.inf, alike)


def _fitted(shape: np.ndarray, stops: np.ndarray, name: str, is_ring: bool) -> np.ndarray | None:
    """The part of a shape from the first stop to the last. None if it is not the path between them."""
    if len(shape) < 2 or not np.isfinite(shape).all():
        return None
    if shapely.dwithin(shapely.points(shape), shapely.multipoints(stops), 1).all():
        return None
    if is_ring and apart(shape[0], shape[-1]) <= ONE_TERMINUS_M and (stops[0] != stops[-1]).any():
        stops = np.r_[stops, stops[:1]]
    # A shape may be stored backwards, and a ring's may begin at another stop.
    options = [shape, shape[::-1]]
    options += [np.r_[xy, xy] for xy in options if is_loop(shape)]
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


def _joined(name: str, legs: list[Leg]) -> RoundTrip:
    tables, cycle_min = [], 0.0
    for leg, following in zip(legs, [*legs[1:], legs[0]], strict=True):
        stops = leg.stops.assign(minute=leg.stops["minute"] + cycle_min, terminus=leg.stops.index == 0)
        cycle_min = stops["minute"].iloc[-1]
        # A terminus is listed on arriving and again on leaving.
        arrives, leaves = stops.iloc[-1], following.stops.iloc[0]
        gap_m = apart(*(np.array([call.x, call.y]) for call in (arrives, leaves)))
        is_same = arrives.stop_id == leaves.stop_id or gap_m < ONE_TERMINUS_M / 10
        tables.append(stops.iloc[:-1] if is_same else stops)
    by_stops = any(leg.path is None for leg in legs)
    paths = [leg.stops[["x", "y"]].to_numpy() if by_stops or leg.path is None else leg.path for leg in legs]
    if len(paths) == 1 and not is_loop(paths[0]):
        paths.append(paths[0][:1])
        tables[0].loc[tables[0].index[-1], "terminus"] = True
    rates = [1 / leg.headway_min for leg in legs if np.isfinite(leg.headway_min)]
    facts = {"feed_headway_min": 1 / np.mean(rates) if rates else np.inf, "feed_cycle_min": cycle_min}
    trip = closed(name, [[path] for path in paths], real=True, all_stops=True, by_stops=by_stops, **facts)
    return replace(trip, stops=pd.concat(tables, ignore_index=True).drop(columns="stop_id"))
