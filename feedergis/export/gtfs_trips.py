"""One route's trips, calls and shapes in a GTFS feed.

A loop is one trip a run. A route with a far end is two, out and back, which one bus drives in a row.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from feedergis.rules.operations import ROUNDING

SERVICE = "daily"
TIMED_TRANSFER, IN_SEAT_TRANSFER = 1, 4
MERGED_M = 0.3
"""Points of a shape that lie closer could be merged by rounding, and its distance must always grow."""


def one_line(text: Any) -> str:
    """GTFS forbids tabs and line breaks in a value. Nothing else in a name is changed."""
    return " ".join(str(text).replace("\t", " ").splitlines()).strip()


def route_tables(
    route: Any, stops: pd.DataFrame, first_min: float, hold_min: float, degrees: Transformer
) -> dict[str, pd.DataFrame]:
    """`stops` are in order. The first bus leaves at `first_min`, and each stands for `hold_min` at the far end."""
    name, runs = one_line(route.route_id), np.arange(int(route.daily_trips))
    # The last call is a second one at the first stop.
    calls = pd.DataFrame(
        {
            "stop_id": [one_line(stop) for stop in (*stops.stop_id, stops.stop_id.iloc[0])],
            "minute": np.r_[stops.minute, route.cycle_min],
            "metres": np.r_[stops.distance_m, route.geometry.length],
        }
    )
    end = far_end_row(route, stops)
    legs = {"": (calls, route.station_name)}
    if end is not None:
        back = calls[end:].assign(minute=calls.minute + hold_min)
        legs = {"-out": (calls[: end + 1], route.far_end), "-back": (back, route.station_name)}
    # A published timetable may share its buses with other routes, but a block cannot be in two places.
    buses = max(int(route.buses), int(np.ceil((route.cycle_min + hold_min) / route.headway_min - ROUNDING)))

    trips, times, shapes = [], [], []
    for direction, (suffix, (leg, headsign)) in enumerate(legs.items()):
        ids, shape_id = [f"{name}-trip{run + 1}{suffix}" for run in runs], name + (suffix and f"-shape{suffix}")
        columns = {"route_id": name, "service_id": SERVICE, "trip_id": ids, "trip_headsign": one_line(headsign)}
        blocks = [f"{name}-bus{run % buses + 1}" for run in runs]
        trips.append(pd.DataFrame(columns).assign(direction_id=direction, block_id=blocks, shape_id=shape_id))
        times.append(_stop_times(ids, first_min + runs * route.headway_min, leg))
        shapes.append(_shape(shape_id, route.geometry, leg.metres.iloc[0], leg.metres.iloc[-1], degrees))
    tables = {
        "shapes": pd.concat(shapes),
        "trips": pd.concat(trips).sort_index(kind="stable"),
        "stop_times": pd.concat(times),
    }
    if end is not None:
        tables["transfers"] = _staying_aboard(calls.stop_id[end], trips[0].trip_id, trips[1].trip_id)
    return tables


def far_end_row(route: Any, stops: pd.DataFrame) -> int | None:
    """The place of the far end among the stops. None for a loop, and for a result that has no directions."""
    if pd.isna(getattr(route, "far_end", None)) or "direction" not in stops:
        return None
    end = int(np.flatnonzero(stops.direction.eq(0)).max(initial=0))
    return end if 0 < stops.distance_m.iloc[end] < route.geometry.length - 1 and end else None


def _stop_times(trip_ids: list[str], starts_min: np.ndarray, leg: pd.DataFrame) -> pd.DataFrame:
    seconds = np.rint(60 * (starts_min[:, None] + leg.minute.to_numpy())).astype(int)
    times = [f"{s // 3600:02d}:{s // 60 % 60:02d}:{s % 60:02d}" for s in seconds.ravel().tolist()]
    columns = {
        "stop_id": leg.stop_id,
        "stop_sequence": np.arange(len(leg)) + 1,
        "shape_dist_traveled": (leg.metres - leg.metres.iloc[0]).round(1),
        # A bus is held to the clock only at the ends of a trip; the times between are estimates.
        "timepoint": np.r_[1, np.zeros(len(leg) - 2, int), 1],
    }
    repeated = {column: np.tile(values, len(trip_ids)) for column, values in columns.items()}
    return pd.DataFrame(
        {"trip_id": np.repeat(trip_ids, len(leg)), "arrival_time": times, "departure_time": times} | repeated
    )


def _shape(shape_id: str, line: shapely.LineString, from_m: float, to_m: float, degrees: Transformer) -> pd.DataFrame:
    vertices = shapely.get_coordinates(line)
    along = np.r_[0, np.hypot(*np.diff(vertices, axis=0).T).cumsum()]
    metres = np.r_[from_m, along[(along > from_m + MERGED_M) & (along < to_m)], to_m]
    metres = metres[np.diff(metres, append=np.inf) > MERGED_M]
    lon, lat = np.round(degrees.transform(*(np.interp(metres, along, axis).tolist() for axis in vertices.T)), 6)
    return pd.DataFrame(
        {
            "shape_id": shape_id,
            "shape_pt_lat": lat,
            "shape_pt_lon": lon,
            "shape_pt_sequence": np.arange(len(lon)) + 1,
            "shape_dist_traveled": (metres - from_m).round(1),
        }
    )


def _staying_aboard(stop_id: str, out: pd.Series, back: pd.Series) -> pd.DataFrame:
    """Trip planners differ in what they read: blocks, in-seat transfers, or only timed ones. All three are given."""
    return pd.DataFrame(
        {
            "from_stop_id": stop_id,
            "to_stop_id": stop_id,
            "from_trip_id": ["", *out],
            "to_trip_id": ["", *back],
            "transfer_type": [TIMED_TRANSFER, *[IN_SEAT_TRANSFER] * len(out)],
        }
    )
