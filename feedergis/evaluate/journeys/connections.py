"""Timing each route's buses to meet rare trains, towards the train and from it.

A route keeps its headway and its buses. Two things are chosen, in whole minutes: when its first bus leaves, and
how much of the buses' spare time is spent at the far end and not at the station. The first places the
departures after the trains arrive. The second then places the arrivals before the trains leave.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from feedergis.demand.grid import cell_weights
from feedergis.evaluate.journeys.riders import Riders
from feedergis.evaluate.journeys.trains import Trains, trains_by_station
from feedergis.inputs.data import Inputs
from feedergis.inputs.gtfs.times import headway_min, in_period
from feedergis.inputs.notes import some
from feedergis.rules.journey import TRIPS
from feedergis.rules.operations import CLOCK_FACE_MIN, ROUNDING, layover_min
from feedergis.study.settings import Study

WAITS = ["wait_min", "untimed_wait_min", "period_wait_min"]
UNRIDDEN = 1e-9
"""The weight that times a route to its own station even if the model gives it no riders there."""


@dataclass(frozen=True)
class Connections:
    table: pd.DataFrame | None
    summary: dict[str, Any] | None
    notes: list[str]


def rides_of(riders: Riders) -> pd.DataFrame:
    """The rides on the design's own routes, each with its `weight` in people."""
    rides, stop_ids = riders.rides, riders.calls.stop_id.to_numpy()
    columns = {
        "trip": np.array(TRIPS)[rides.home.to_numpy(int)],
        "station_id": riders.district.inputs.stations.station_id.to_numpy()[rides.station],
        "board_stop_id": stop_ids[np.where(rides.home, rides.far, rides.near)],
        "alight_stop_id": stop_ids[np.where(rides.home, rides.near, rides.far)],
        "station_walk_min": rides.station_walk_min.round(3),
        "weight": riders.by_ride(cell_weights(riders.district.demand.grid)),
    }
    return pd.DataFrame(columns)[riders.is_own & (columns["weight"] > 0)]


def connect(
    inputs: Inputs, routes: pd.DataFrame, stops: gpd.GeoDataFrame, rides: pd.DataFrame, study: Study
) -> Connections:
    """`routes` and `stops` are those of a `Design`, and `rides` are from `rides_of`."""
    stations = inputs.stations.set_index("station_id")
    used = {*routes.station_id, *rides.station_id}
    known = {stations.index[row]: trains for row, trains in trains_by_station(inputs, study.period).items()}
    rare = {station: trains for station, trains in known.items() if station in used and trains.are_rare}
    met = {station: trains for station, trains in rare.items() if trains.have_times}
    if not study.meet_trains:
        return Connections(None, None, _offer(met, stations.name, study))

    notes, tables = [], []
    if untimed := [station for station in rare if station not in met]:
        notes.append(
            f"The feed gives only a headway for the trains at {some(stations.name[untimed])}, "
            "so no bus can be timed to them."
        )
    for route in routes.itertuples():
        own = stops[stops.route_id == route.route_id]
        walk_min = own.geometry.iloc[0].distance(stations.geometry[route.station_id]) / (study.walk_speed_kmh / 0.06)
        aboard = rides[rides.board_stop_id.isin(own.stop_id) & rides.alight_stop_id.isin(own.stop_id)]
        table = _timed(route, *_changes(route, own, aboard, walk_min), met, study)
        if len(table):
            tables.append(table)
            notes += _misfit(route, met.get(route.station_id), study)
    if not tables:
        if len(routes) and not untimed:
            notes.append(
                f"No bus was timed: the routes serve no station whose trains run every 15 minutes or less often "
                f"in the period {study.period} and during the buses' hours. Set period or service_date to the "
                "hours that matter."
            )
        return Connections(None, None, notes)
    table = pd.concat(tables, ignore_index=True)
    table.insert(2, "station_name", table.station_id.map(stations.name))
    summary = _summary(table)
    then = "" if summary["period_wait_min"] is None else f" and {summary['period_wait_min']:.1f} at {study.period}"
    notes.append(
        f"With {some(summary['routes'])} timed to the trains, those who change wait {summary['wait_min']:.1f} "
        f"minutes over the day{then}, against {summary['untimed_wait_min']:.1f} untimed."
    )
    table["share"] = table.weight / table.groupby("route_id").weight.transform("sum")
    return Connections(table.drop(columns="weight").round(3), summary, notes)


def _changes(
    route: Any, stops: pd.DataFrame, rides: pd.DataFrame, own_walk_min: float
) -> tuple[pd.DataFrame, float | None]:
    """Where the route's riders change, and the weight of those aboard at its far end (None if it has none).

    The columns are station_id, to_train, minute (of the bus's call), held (whether that is after the far end),
    walk_min and weight.
    """
    place = pd.Series(np.arange(len(stops)), stops.stop_id)
    boards = place[rides.board_stop_id].to_numpy()
    # To alight at the first stop is to do so at the end of the run.
    alights = (place[rides.alight_stop_id].to_numpy() - 1) % len(stops) + 1
    to_train = rides.trip.eq(TRIPS[0]).to_numpy()
    changes = pd.DataFrame(
        {
            "station_id": [*rides.station_id, route.station_id, route.station_id],
            "to_train": np.r_[to_train, True, False],
            "call": np.r_[np.where(to_train, alights, boards), len(stops), 0],
            "walk_min": np.r_[rides.station_walk_min, own_walk_min, own_walk_min],
            "weight": np.r_[rides.weight, UNRIDDEN, UNRIDDEN],
        }
    )
    changes = changes.groupby(["station_id", "to_train", "call"], as_index=False).agg(
        {"walk_min": "first", "weight": "sum"}
    )
    changes["minute"] = np.r_[stops.minute, route.cycle_min][changes.call]
    if pd.isna(route.far_end):
        return changes.assign(held=False), None
    end = int(stops.direction.eq(0).sum()) - 1
    held = np.where(changes.to_train, changes.call > end, changes.call >= end)
    return changes.assign(held=held), float(rides.weight[(boards < end) & (alights > end)].sum())


def _timed(
    route: Any, changes: pd.DataFrame, aboard: float | None, met: dict[str, Trains], study: Study
) -> pd.DataFrame:
    """The best timing, as a row for each station, trip and way of the trains. Empty if there is none to meet."""
    headway, first_min = route.headway_min, study.first_bus_h * 60
    spare = route.buses * headway - route.cycle_min - layover_min(route.cycle_min)
    holds = np.arange(1 if aboard is None else int(np.clip(spare + ROUNDING, 0, headway - ROUNDING)) + 1)
    offsets = np.arange(np.ceil(headway - ROUNDING))
    cost = np.add.outer(holds * (aboard or 0.0), 0 * offsets)

    found = []
    for change in changes[changes.station_id.isin(met)].itertuples():
        trains = met[change.station_id]
        calls = trains.calls[trains.calls.exact & (trains.calls.leaves == change.to_train)]
        # The latest that a bus may call for each train, or the earliest after it, as minutes after its first run.
        sign = 1 if change.to_train else -1
        due = calls.time_s.to_numpy() / 60 - sign * (change.walk_min + study.transfer_min) - change.minute - first_min
        # Only those trains count that have a bus whatever the timing.
        served = (due >= change.to_train * headway + holds[-1]) & (
            due <= (route.daily_trips - 1 + change.to_train) * headway
        )
        if not served.any():
            continue
        calls, due = calls[served], due[served]
        shift = np.add.outer(holds * change.held, offsets)
        waits = (sign * (due - shift[..., None]) + ROUNDING) % headway + study.transfer_min
        peak = in_period(calls.time_s, trains.period).to_numpy()
        cost += change.weight * (waits.mean(axis=2) + waits[..., peak if peak.any() else ~peak].mean(axis=2)) / 2
        found.append((change, calls, waits, peak))
    if not found:
        return pd.DataFrame()

    hold, offset = np.unravel_index(np.argmin(np.round(cost / changes.weight.sum(), 6)), cost.shape)
    each = pd.concat(
        calls[["way", "time_s"]].assign(
            station_id=change.station_id,
            trip=TRIPS[not change.to_train],
            weight=change.weight / len(calls),
            wait=waits[hold, offset],
            peak=peak,
        )
        for change, calls, waits, peak in found
    )
    rows = []
    for (station, trip, way), group in each.groupby(["station_id", "trip", "way"]):
        calls = met[station].calls
        every = headway_min(
            calls[(calls.leaves == (trip == TRIPS[0])) & (calls.way == way)], met[station].period, "time_s"
        )
        rows.append(
            {
                "route_id": route.route_id,
                "station_id": station,
                "trip": trip,
                "trains_via": way,
                "trains": group.time_s.nunique(),
                "train_headway_min": every if np.isfinite(every) else np.nan,
                "headway_min": headway,
                "offset_min": offsets[offset],
                "hold_min": float(holds[hold]),
                "wait_min": _mean(group, "wait"),
                "untimed_wait_min": study.transfer_min + headway / 2,
                "period_wait_min": _mean(group[group.peak], "wait"),
                "weight": group.weight.sum(),
            }
        )
    table = pd.DataFrame(rows)
    # The fallback to the route's own station is not worth a row beside real riders.
    table = table[table.weight > min(table.weight.max() / 1e3, 10 * UNRIDDEN)]
    return table.assign(held_min=holds[hold] * (aboard or 0.0) / table.weight.sum())


def _mean(rows: pd.DataFrame, column: str) -> float:
    rows = rows.dropna(subset=column)
    return float(np.average(rows[column], weights=rows.weight)) if len(rows) else np.nan


def _summary(table: pd.DataFrame) -> dict[str, Any]:
    def means(rows: pd.DataFrame, columns: list[str]) -> dict[str, float | None]:
        found = {column: _mean(rows, column) for column in columns}
        return {column: None if np.isnan(value) else value for column, value in found.items()}

    by_trip = {trip: means(table[table.trip == trip], WAITS) for trip in TRIPS}
    return {"routes": table.route_id.unique().tolist(), **means(table, [*WAITS, "held_min"]), **by_trip}


def _offered(trains: Trains, study: Study) -> str:
    """The headways that fit, among those that the study allows or else up to an hour."""
    every = [h for h in range(int(np.ceil(study.min_headway_min)), 61) if h in CLOCK_FACE_MIN or not study.clock_face]
    return some(trains.fitting([h for h in every if h <= study.max_headway_min]) or trains.fitting(every))


def _offer(met: dict[str, Trains], names: pd.Series, study: Study) -> list[str]:
    if not met:
        return []
    stations = []
    for station, trains in met.items():
        fitting = _offered(trains, study)
        stations.append(
            f"{names[station]} (every {trains.headway_min:.0f} minutes"
            + (f"; headways that fit: {fitting})" if fitting else ")")
        )
    return [f"Trains are rare at {some(stations, 3)}. Set meet_trains to time the buses to them."]


def _misfit(route: Any, trains: Trains | None, study: Study) -> list[str]:
    if trains is None or trains.fitting([route.headway_min]):
        return []
    fitting = _offered(trains, study)
    cure = f"These do: {fitting}." if fitting else "They are too irregular for any headway to do so."
    return [
        f"Route {route.route_id}'s headway of {route.headway_min:g} minutes does not keep step with the trains at "
        f"{route.station_name}, so timing gains little. {cure}"
    ]
