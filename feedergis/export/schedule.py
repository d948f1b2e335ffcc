"""Every run of every route: the one source of the GTFS feed's times and of the printed timetables.

A loop is one leg a run. A route with a far end is two, out and back, which one bus drives in a row.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from feedergis.evaluate.departures import SLACK_MIN
from feedergis.evaluate.design import Design
from feedergis.rules.operations import ROUNDING
from feedergis.study.periods import DAILY


@dataclass(frozen=True)
class Leg:
    kind: str
    """loop, out or back."""
    headsign: str
    calls: pd.DataFrame
    """stop_id, name, is_station, and the minute and metres since the start of the run."""
    seconds: np.ndarray
    """Runs by calls: the time after the midnight that begins the run's day."""


@dataclass(frozen=True)
class Schedule:
    route: Any
    """A row of `Design.routes`."""
    stops: gpd.GeoDataFrame
    """In order. stop_id is the feed's."""
    runs: pd.DataFrame
    """days, start_min, hold_min at the far end, and the block that names its bus. In order within each day type."""
    legs: list[Leg]


def day_types(design: Design) -> list[str]:
    """The groups of days that have one timetable, such as "Mon-Fri"."""
    return [DAILY] if design.periods is None or design.periods.empty else design.periods.days.unique().tolist()


def schedules(design: Design) -> list[Schedule]:
    # What was drawn in a GIS and not yet evaluated has no timetable.
    stops = design.stops.dropna(subset=["stop_id", "minute", "distance_m"]).drop_duplicates("stop_id")
    stops = stops.assign(stop_id=stops.get("stop_code", stops.stop_id).fillna(stops.stop_id))
    routes = design.routes.dropna(subset="cycle_min").drop_duplicates("route_id")
    week, found = None if design.periods is None else _all_week(design.periods, routes), []
    for route in routes[routes.route_id.isin(stops.route_id)].itertuples():
        own = stops[stops.route_id == route.route_id].sort_values("distance_m")
        runs = _all_day(design, route) if week is None else week[week.route_id == route.route_id]
        if len(runs):
            found.append(Schedule(route, own, runs.reset_index(drop=True), _legs(route, own, runs)))
    return found


def _all_day(design: Design, route: Any) -> pd.DataFrame:
    timed = pd.DataFrame(columns=["route_id"]) if design.connections is None else design.connections
    timings = {row.route_id: (row.offset_min, row.hold_min) for row in timed.itertuples()}
    (offset_min, hold_min), runs = timings.get(route.route_id, (0.0, 0.0)), np.arange(int(route.daily_trips))
    starts = design.summary["settings"]["first_bus_h"] * 60 + offset_min + runs * route.headway_min
    # A published timetable may share its buses with other routes, but a block cannot be in two places.
    buses = max(int(route.buses), int(np.ceil((route.cycle_min + hold_min) / route.headway_min - ROUNDING)))
    blocks = [f"{route.route_id}-bus{run % buses + 1}" for run in runs]
    return pd.DataFrame({"days": DAILY, "start_min": starts, "hold_min": hold_min, "block": blocks})


def _all_week(periods: pd.DataFrame, routes: pd.DataFrame) -> pd.DataFrame:
    """The runs of all the routes, with route_id, since they share the day's buses."""
    cycle_min, runs = dict(zip(routes.route_id, routes.cycle_min, strict=True)), []
    for days, rows in periods[periods.route_id.isin(routes.route_id)].groupby("days", sort=False):
        fleet = int(rows.groupby("start").buses.sum().max())
        starts = [
            (row.first_departure_min + trip * row.headway_min, row)
            for row in rows.itertuples()
            for trip in range(int(row.trips))
        ]
        buses: list[tuple[float, str]] = []
        for start, row in sorted(starts, key=lambda run: run[0]):
            bus = _next_bus(buses, fleet, row.route_id, start)
            buses[bus : bus + 1] = [(start + cycle_min[row.route_id] + row.hold_min + row.layover_min, row.route_id)]
            runs.append((row.route_id, days, start, row.hold_min, f"{days.lower()}-bus{bus + 1}"))
    return pd.DataFrame(runs, columns=["route_id", "days", "start_min", "hold_min", "block"])


def _next_bus(buses: list[tuple[float, str]], fleet: int, route_id: str, start_min: float) -> int:
    """The route's own, else one from the depot, else the one that has stood longest on another route.

    `buses` has when each is ready, and its last route.
    """
    ready = [bus for bus, (ready_min, _) in enumerate(buses) if ready_min <= start_min + 2 * SLACK_MIN]
    if own := [bus for bus in ready if buses[bus][1] == route_id]:
        return own[0]
    return min(ready, key=buses.__getitem__) if ready and len(buses) >= fleet else len(buses)


def _legs(route: Any, stops: pd.DataFrame, runs: pd.DataFrame) -> list[Leg]:
    # The last call is a second one at the first stop.
    order = [*range(len(stops)), 0]
    calls = pd.DataFrame(
        {
            "stop_id": stops.stop_id.to_numpy()[order],
            "name": stops.name.fillna(stops.stop_id).to_numpy()[order],
            "is_station": stops.station_id.notna().to_numpy()[order],
            "minute": np.r_[stops.minute, route.cycle_min],
            "metres": np.r_[stops.distance_m, route.geometry.length],
        }
    )

    def leg(kind: str, headsign: str, own: pd.DataFrame) -> Leg:
        minutes = own.minute.to_numpy() + runs.hold_min.to_numpy()[:, None] * (kind == "back")
        return Leg(kind, headsign, own, np.rint(60 * (runs.start_min.to_numpy()[:, None] + minutes)).astype(int))

    if (end := far_end_row(route, stops)) is None:
        return [leg("loop", route.station_name, calls)]
    return [leg("out", route.far_end, calls[: end + 1]), leg("back", route.station_name, calls[end:])]


def far_end_row(route: Any, stops: pd.DataFrame) -> int | None:
    """The place of the far end among the stops. None for a loop, and for a result that has no directions."""
    if pd.isna(getattr(route, "far_end", None)) or "direction" not in stops:
        return None
    end = int(np.flatnonzero(stops.direction.eq(0)).max(initial=0))
    return end if 0 < stops.distance_m.iloc[end] < route.geometry.length - 1 and end else None
