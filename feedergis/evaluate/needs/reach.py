"""An area's stations, and the limits that a design for it needs in order to reach them."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import shapely

from feedergis.evaluate.needs.ideal import Ideal
from feedergis.study.declared.streets import MAX_MARGIN_M

MOST_STATIONS, LEAST_SHARE = 3, 0.1
"""An area's stations are the few that are each the nearest for at least this share of its people."""
ROOM_M = 300.0
"""A bus needs the streets round a station too, to turn in."""
CYCLE_SLACK, LONGEST_CYCLE_MIN = 1.2, 600.0


def reach_of(ideal: Ideal, shape: shapely.Geometry, cells: np.ndarray, weight: np.ndarray) -> dict[str, Any]:
    """`weight` is that of each of the area's `cells`."""
    day, (outward, homeward) = ideal.day, ideal.rides[:2]
    stations, study = day.district.inputs.stations, day.study
    nearest = _main(day.nearest[cells], weight) or [int(stations.distance(shape).argmin())]
    fed = _main(outward.station[cells], weight * ideal.saved_min[cells])
    riding = cells[np.isin(outward.station[cells], fed) & (weight * ideal.saved_min[cells] > 0)]
    points = np.r_[shapely.get_coordinates(stations.geometry.iloc[[*nearest, *fed]]), ideal.driven(riding)]
    shapely.prepare(shape)
    outside = shapely.points(points[~shapely.intersects_xy(shape, *points.T)])
    margin_m = math.ceil((shapely.distance(shape, outside).max(initial=0) + ROOM_M) / 100) * 100
    round_trips = np.nan_to_num(outward.ride_min[riding] + homeward.ride_min[riding])
    cycle_min = math.ceil(CYCLE_SLACK * round_trips.max(initial=0) / 5) * 5
    return {
        "stations": "; ".join(stations.name.iloc[nearest]),
        "station_ids": "; ".join(stations.station_id.iloc[nearest]),
        "margin_m": float(np.clip(margin_m, study.margin_m, MAX_MARGIN_M)),
        "max_cycle_min": float(np.clip(cycle_min, study.max_cycle_min, LONGEST_CYCLE_MIN)),
    }


def _main(station: np.ndarray, weight: np.ndarray) -> list[int]:
    """The rows of those with the most weight, the first of them however little it has."""
    total = np.bincount(station[station >= 0], weight[station >= 0], 1)
    order = np.argsort(-total, kind="stable")[:MOST_STATIONS]
    return order[(total[order] > 0) & (total[order] >= min(LEAST_SHARE * total.sum(), total.max()))].tolist()
