"""One route's trips, calls and shapes in a GTFS feed. Each leg of a run is a trip."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from feedergis.export.schedule import Schedule
from feedergis.study.periods import DAILY

TIMED_TRANSFER, IN_SEAT_TRANSFER = 1, 4
MERGED_M = 0.3
"""Points of a shape that lie closer could be merged by rounding, and its distance must always grow."""


def one_line(text: Any) -> str:
    """GTFS forbids tabs and line breaks in a value. Nothing else in a name is changed."""
    return " ".join(str(text).replace("\t", " ").splitlines()).strip()


def service_id(days: str) -> str:
    return days.lower()


def route_tables(schedule: Schedule, degrees: Transformer) -> dict[str, pd.DataFrame]:
    route, runs = schedule.route, schedule.runs
    name, services = one_line(route.route_id), runs.days.map(service_id)
    owners = [name if service == DAILY else f"{name}-{service}" for service in services]
    numbers = runs.groupby("days").cumcount() + 1
    blocks = runs.block.map(one_line)

    trips, times, shapes = [], [], []
    for direction, leg in enumerate(schedule.legs):
        suffix, metres = "" if leg.kind == "loop" else f"-{leg.kind}", leg.calls.metres
        ids = [f"{owner}-trip{number}{suffix}" for owner, number in zip(owners, numbers, strict=True)]
        shape_id = name + (suffix and f"-shape{suffix}")
        columns = {"route_id": name, "service_id": services, "trip_id": ids, "trip_headsign": one_line(leg.headsign)}
        trips.append(pd.DataFrame(columns).assign(direction_id=direction, block_id=blocks, shape_id=shape_id))
        times.append(_stop_times(ids, leg.seconds, leg.calls))
        shapes.append(_shape(shape_id, route.geometry, metres.iloc[0], metres.iloc[-1], degrees))
    tables = {
        "shapes": pd.concat(shapes),
        "trips": pd.concat(trips).sort_index(kind="stable"),
        "stop_times": pd.concat(times),
    }
    if len(trips) > 1:
        far_end = one_line(schedule.legs[0].calls.stop_id.iloc[-1])
        tables["transfers"] = _staying_aboard(far_end, trips[0].trip_id, trips[1].trip_id)
    return tables


def _stop_times(trip_ids: list[str], seconds: np.ndarray, leg: pd.DataFrame) -> pd.DataFrame:
    times = [f"{s // 3600:02d}:{s // 60 % 60:02d}:{s % 60:02d}" for s in seconds.ravel().tolist()]
    columns = {
        "stop_id": leg.stop_id.map(one_line),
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
