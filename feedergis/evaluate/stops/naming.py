"""What each stop is called, and which calls are at one stop."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from feedergis.demand.district import District
from feedergis.evaluate.stops.candidates import HEADING, SAME_WAY, todays_stop
from feedergis.network.stops import heading_along

CROSS_STREET_M = 80.0
ALONGSIDE = 0.9
"""The cosine between two streets that run side by side."""


def named(district: District, calls: pd.DataFrame, use_today: bool) -> pd.DataFrame:
    """name, stop_code and is_new, and the x and y of the stop, for calls with stop_id, name, street and station.

    A name is the planner's, else today's, else the station's, else that of the street and the one that crosses it.
    """
    xy, heading, today = calls[["x", "y"]].to_numpy(float, copy=True), calls[HEADING].to_numpy(), district.network.stops
    stop = todays_stop(district.network, xy, heading)
    xy[stop >= 0] = today[["kerb_x", "kerb_y"]].to_numpy()[stop[stop >= 0]]
    known = today.reindex(stop if use_today else np.full(len(stop), -1)).reset_index(drop=True)
    near = KDTree(xy).query_ball_point(xy, 0.5)
    first = [min(row for row in rows if heading[row] @ heading[call] > SAME_WAY) for call, rows in enumerate(near)]
    code, listed = pd.Series(calls.stop_id.to_numpy()[first], dtype=object), district.inputs.bus_stops
    while (is_taken := code.isin(() if listed is None else listed.stop_id)).any():
        code = code.mask(is_taken, code + "n")
    code = known.stop_id.where(known.stop_id.notna(), code)
    stations = district.inputs.stations.name.reset_index(drop=True).reindex(calls.station.to_numpy())
    # A stop that was moved to another pole, or that a layer left unnamed, takes the name there.
    is_stale = calls.name.isin(today.name) | calls.name.str.fullmatch(r"Stop \d+")
    name = calls.name.mask(is_stale & known.name.notna() & known.name.ne(""), "")
    by_streets = _street_names(district, xy, heading, calls.street.to_numpy())
    for fallback in (known.name, stations, by_streets, "Stop " + code):
        name = name.where(name.notna() & name.ne(""), np.asarray(fallback, object))
    name = name.where(calls.name.ne(""), name.to_numpy()[first])
    return pd.DataFrame({"name": name, "stop_code": code, "is_new": stop < 0, "x": xy[:, 0], "y": xy[:, 1]})


def _street_names(district: District, xy: np.ndarray, heading: np.ndarray, street: np.ndarray) -> list[str]:
    """`Street / nearest cross street`, or as much of that as has a name."""
    ways, points = district.inputs.streets.ways, shapely.points(xy)
    stop, way = ways.sindex.query(points, predicate="dwithin", distance=CROSS_STREET_M)
    near = pd.DataFrame({"stop": stop, "name": [tags.get("name", "") for tags in ways.tags.iloc[way]]}, dtype=object)
    lines = ways.geometry.to_numpy()[way]
    near["metres"] = shapely.distance(points[stop], lines)
    # A street that runs alongside would give every stop the same name.
    along = (heading_along(lines, shapely.line_locate_point(lines, points[stop])) * heading[stop]).sum(axis=1)
    near = near[(near.name != "") & (near.name != street[stop]) & (np.abs(along) < ALONGSIDE)].sort_values(
        ["metres", "name"]
    )
    cross = near.drop_duplicates("stop").set_index("stop").name.to_dict()
    return [" / ".join(name for name in (own, cross.get(i)) if name) for i, own in enumerate(street)]
