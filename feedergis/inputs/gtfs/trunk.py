"""What a GTFS feed gives a study: trunk stations, the rides between them and the existing buses."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.area import Area
from feedergis.inputs.clusters import clusters, components
from feedergis.inputs.data import Rides
from feedergis.inputs.formats.files import reading
from feedergis.inputs.formats.layers import to_area
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.gtfs.existing import read_existing
from feedergis.inputs.gtfs.feed import Feed
from feedergis.inputs.gtfs.trains import read_trains
from feedergis.inputs.modes import MODE_WEIGHTS, mode_named, mode_of_route_type
from feedergis.inputs.notes import gather_notes, note, some
from feedergis.inputs.stations.parts import merged
from feedergis.study.settings import Study

SAME_NAME_M = 300
SAME_PLACE_M = 40
LONE_TRIP_HEADWAY_MIN = 120.0
LEAST_HOP_MIN = 0.5
"""Timetables in whole minutes give some hops no time at all."""


@dataclass(frozen=True)
class Transit:
    rides: Rides | None
    """None if no route of the feed is a trunk route. Its stops have name, mode and weight too."""
    existing_stops: gpd.GeoDataFrame | None
    existing_lines: gpd.GeoDataFrame | None = None
    existing_routes: gpd.GeoDataFrame | None = None
    whole_lines: pd.DataFrame | None = None
    feed: Feed | None = None


def read_transit(study: Study, area: Area, trunk_feed: Path | None = None) -> Transit:
    """The trunk and the buses of `gtfs`. With a `trunk_feed`, the trunk is that feed's alone."""
    feed, types = Feed(study.gtfs, study), study.station_route_types or ("metro", "rail")
    if trunk_feed is not None:
        with reading(trunk_feed, "a GTFS feed"):
            own = Feed(trunk_feed, study)
            rides, modes = _read_trunk(own, study.replace(stations=None), _stops(own, area), area)
            known = own.routes.loc[modes.index].set_index(["name", "mode"]).index
    with reading(study.gtfs, "a GTFS feed"):
        stops = _stops(feed, area)
        if trunk_feed is None:
            rides, modes = _read_trunk(feed, study, stops, area)
            trunk = modes.index
        else:
            trunk = _trunk_modes(feed, study.replace(station_routes=()), types).index
            trunk = trunk.union(feed.routes.index[feed.routes.set_index(["name", "mode"]).index.isin(known)])
            _note_idle_routes(feed, trunk[:0])
        replaced = feed.named_routes(study.replace_routes, "replace_routes").index
        if not study.count_existing_buses:
            return Transit(rides, None, feed=feed)
        others = feed.routes.index.difference(trunk).difference(replaced)
        return Transit(rides, *read_existing(feed, stops[area.reaches(stops.geometry)], others, area), feed=feed)


def _stops(feed: Feed, area: Area) -> gpd.GeoDataFrame:
    return to_area(Table(feed.stops, feed.label), area).frame


def _read_trunk(feed: Feed, study: Study, stops: gpd.GeoDataFrame, area: Area) -> tuple[Rides | None, pd.Series]:
    near = stops.index[area.reaches(stops.geometry)]
    modes = _trunk_modes(feed, study, study.station_route_types or ("metro", "rail"))
    calls, _ = feed.calls(modes.index)
    if not (study.station_route_types or study.station_routes or calls["stop_id"].isin(near).any()):
        with_trams = _trunk_modes(feed, study, ("metro", "rail", "tram"))
        tram_calls = feed.calls(with_trams.index)[0] if len(with_trams) > len(modes) else calls
        if tram_calls["stop_id"].isin(near).any():
            note(
                f"{feed.label} has no metro or rail stop in reach, so its trams were taken as the trunk. "
                "Stations that are only in the OSM data are not used: to use those, set stations to the OSM file."
            )
            modes, calls = with_trams, tram_calls
    if calls.empty:
        _no_trunk(feed, study, modes.index)
    _note_idle_routes(feed, modes.index)
    return None if calls.empty else _rides(feed, calls, modes, stops, area), modes


def _trunk_modes(feed: Feed, study: Study, types: tuple[str, ...]) -> pd.Series:
    """The mode of each route whose stops are stations, by route_id."""
    codes, modes = feed.routes["code"], feed.routes["mode"]
    chosen = pd.Series(False, index=codes.index)
    for word in types:
        if word.isdecimal():
            code = int(word)
            same_mode = modes.eq(mode_of_route_type(code)) & modes.ne("other")
            chosen |= codes.eq(code) | (same_mode if code < 100 else (codes // 100 * 100).eq(code))
        elif (mode := mode_named(word)) in (None, "brt"):
            raise FeederError(
                f"station_route_types cannot hold '{word}'. Use GTFS codes, or metro, rail, tram or bus; "
                "name BRT routes in station_routes."
            )
        else:
            chosen |= modes.eq("tram" if mode == "light_rail" else mode)
    named = modes.index.isin(feed.named_routes(study.station_routes, "station_routes").index)
    return modes.mask(named & modes.eq("bus"), "brt")[chosen | named]


def _note_idle_routes(feed: Feed, trunk: pd.Index) -> None:
    """The parts of a merged feed may cover different weeks, so that no one date has them all."""
    idle = listed = trunk[:0]
    for part, day in feed.days.items():
        if day is not None:
            calendar = feed.calendars[part]
            idle, listed = idle.union(calendar.out_of_season(day)), listed.union(calendar.routes)
    idle_trunk = trunk.intersection(listed).difference(pd.Index(feed.trips["route_id"].unique()))
    running = set(feed.trips["route_id"].map(feed.routes["name"]))
    for kind, ids in (("Trunk routes", idle_trunk), ("Routes", idle.difference(trunk))):
        # A line that has a route_id for each season is not missing.
        names = feed.routes["name"][ids].loc[lambda names: ~names.isin(running)]
        if len(names):
            note(
                f"{kind} of {feed.label} that do not run on {feed.day} were left out: {some(names.unique())}. "
                f"They run {feed.when(names.index)}. If they matter, set service_date."
            )


def _no_trunk(feed: Feed, study: Study, trunk: pd.Index) -> None:
    types = some(feed.routes["route_type"].unique())
    text = (
        f"{feed.label}: no trunk route runs in it (its route types: {types}). "
        "Name the trunk routes in station_routes, or their type in station_route_types."
    )
    if feed.calendar.span(trunk) and not feed.trips["route_id"].isin(trunk).any():
        text = f"{feed.label}: no trunk route runs on {feed.day}. They run {feed.when(trunk)}. Set service_date."
    if study.stations is None:
        raise FeederError(text)
    note(f"{text} Until then it gives no ride times.")


def _rides(feed: Feed, calls: pd.DataFrame, modes: pd.Series, stops: gpd.GeoDataFrame, area: Area) -> Rides:
    runs = feed.runs(calls)
    starts = runs.groupby("trip_id")["start_s"].agg(first_s="min", last_s="max", runs="size")
    trips = feed.trips[["route_id"]].join(starts)
    # A timed trip with no run of its own repeats another.
    calls = calls[
        calls["trip_id"].isin(starts.index) | ~calls["departure_s"].notna().groupby(calls["trip_id"]).transform("any")
    ]
    calls = calls.join(trips.fillna({"runs": feed.trips["runs"]}), on="trip_id")
    # A platform stands for itself if the feed leaves out its parent.
    parent = stops["parent_station"].where(stops["parent_station"].isin(stops.index), stops.index.to_series())
    places = stops.loc[np.sort(calls["stop_id"].map(parent).unique())]
    xy = shapely.get_coordinates(places.geometry)
    places, group = _stations_of(places, feed.label)
    calls = calls.assign(station=calls["stop_id"].map(parent).map(pd.Series(group, index=places.index)))
    hops = _hops(calls)

    first = places.reset_index().groupby(group)[["stop_id", "stop_name"]].first()
    centre = pd.DataFrame(xy).groupby(group).mean()
    served = calls.drop_duplicates(["station", "route_id"])
    heaviest = served["route_id"].map(modes).sort_values(key=lambda mode: -mode.map(MODE_WEIGHTS), kind="stable")
    departures = hops.groupby("from_stop")["runs"].sum().reindex(first.index, fill_value=0)
    columns = {
        "station_id": first["stop_id"],
        "name": first["stop_name"].mask(first["stop_name"].eq(""), first["stop_id"]),
        "mode": heaviest.groupby(served["station"]).first(),
        "weight": departures.clip(lower=1).astype(float),
    }
    stations = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(centre[0], centre[1]), crs=stops.crs)
    calls["line"] = calls["route_id"].map(feed.routes["name"])
    trains = read_trains(calls, runs, stations, np.flatnonzero(area.reaches(stations.geometry)))
    return Rides(stations.reset_index(drop=True), hops.drop(columns="runs"), trains)


def _stations_of(places: gpd.GeoDataFrame, label: str) -> tuple[gpd.GeoDataFrame, np.ndarray]:
    """The places under the names of their stations, and each one's station number.

    Platforms are joined as in any list of stations. A feed's stops also join across modes, by name or nearness.
    """
    names, xy = places["stop_name"].to_numpy(copy=True), shapely.get_coordinates(places.geometry)
    rows = {"station_id": places.index.to_numpy(), "name": names, "is_named": names != "", "parent": ""}
    rows |= {"mode": "metro", "weight": 1.0, "is_part": False}
    with gather_notes():
        whole = merged(gpd.GeoDataFrame(rows, geometry=shapely.points(xy), crs=places.crs), label, add_weights=False)
    pairs = []
    for name, ids in zip(whole["name"], whole["other_ids"], strict=True):
        own = places.index.get_indexer(list(ids))
        names[own] = name
        pairs += [(own[0], other) for other in own]
    near = clusters(xy, names, same_name_m=SAME_NAME_M, same_place_m=SAME_PLACE_M)
    pairs += enumerate(np.unique(near, return_index=True)[1][near])
    return places.assign(stop_name=names), components(len(places), np.array(pairs))


def _hops(calls: pd.DataFrame) -> pd.DataFrame:
    # The departure from a trip's last stop may come after a layover, which no passenger sits through.
    is_last = calls["trip_id"].ne(calls["trip_id"].shift(-1))
    departure = calls["departure_s"].mask(is_last, calls["arrival_s"])
    hops = pd.DataFrame(
        {
            "line": calls["route_id"],
            "from_stop": calls["station"],
            "to_stop": calls["station"].shift(-1, fill_value=-1),
            "minutes": (departure.shift(-1) - departure) / 60,
            "runs": calls["runs"],
            "first_s": calls["first_s"],
            "last_s": calls["last_s"],
        }
    )
    onward = calls["trip_id"].eq(calls["trip_id"].shift(-1)) & hops["from_stop"].ne(hops["to_stop"])
    hops = (
        hops[onward]
        .groupby(["line", "from_stop", "to_stop"], as_index=False)
        .agg({"minutes": "median", "runs": "sum", "first_s": "min", "last_s": "max"})
    )
    headway = (hops.pop("last_s") - hops.pop("first_s")) / 60 / (hops["runs"] - 1)
    return hops.assign(
        minutes=hops["minutes"].fillna(0).clip(lower=LEAST_HOP_MIN),
        headway_min=headway.where(headway > 0, LONE_TRIP_HEADWAY_MIN),
    )
