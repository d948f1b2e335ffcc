"""What each stop is called, and which calls are at one stop."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from feedergis.demand.district import District
from feedergis.evaluate.stops.candidates import HEADING, SAME_WAY, todays_stop
from feedergis.inputs.routes.round_trips import FAR_STOP_M
from feedergis.network.stops import heading_along

CROSS_STREET_M = 80.0
ALONGSIDE = 0.9
"""The cosine between two streets that run side by side."""


def named(district: District, calls: pd.DataFrame, use_today: bool) -> pd.DataFrame:
    """name, stop_code and is_new, and the x and y of the stop, for calls with stop_id, name, street and station.

    A name is the planner's, else today's, else the station's, else that of the street and the one that crosses it.
    A call that comes with a stop_code is at a stop that stands today, even where no new route could call.
    """
    xy, heading, today = calls[["x", "y"]].to_numpy(float, copy=True), calls[HEADING].to_numpy(), district.network.stops
    stop = todays_stop(district.network, xy, heading)
    xy[stop >= 0] = today[["kerb_x", "kerb_y"]].to_numpy()[stop[stop >= 0]]
    near = KDTree(xy).query_ball_point(xy, 0.5)
    first = [min(row for row in rows if heading[row] @ heading[call] > SAME_WAY) for call, rows in enumerate(near)]
    known, listed = today.reindex(stop if use_today else np.full(len(stop), -1)), district.inputs.bus_stops
    known = known[["stop_id", "name"]].astype(object).reset_index(drop=True)
    if use_today and listed is not None and "stop_code" in calls:
        known = _with_own_stops(known, calls, listed)
        known = known.fillna(known.groupby(np.array(first)).transform("first"))
    taken = {*known.stop_id.dropna(), *(() if listed is None else listed.stop_id)}
    code = known.stop_id.fillna(_other_than(pd.Series(calls.stop_id.to_numpy()[first], dtype=object), taken))
    stations = district.inputs.stations.name.reset_index(drop=True).reindex(calls.station.to_numpy())
    # A stop that was moved to another pole, or that a layer left unnamed, takes the name there.
    is_stale = calls.name.isin(today.name) | calls.name.str.fullmatch(r"Stop \d+")
    name = calls.name.mask(is_stale & known.name.notna() & known.name.ne(""), "")
    by_streets = _street_names(district, xy, heading, calls.street.to_numpy())
    for fallback in (known.name, stations, by_streets, "Stop " + code):
        name = name.where(name.notna() & name.ne(""), np.asarray(fallback, object))
    name = name.where(calls.name.ne(""), name.to_numpy()[first])
    return pd.DataFrame({"name": name, "stop_code": code, "is_new": known.stop_id.isna(), "x": xy[:, 0], "y": xy[:, 1]})


def _with_own_stops(known: pd.DataFrame, calls: pd.DataFrame, listed: gpd.GeoDataFrame) -> pd.DataFrame:
    """A call's stop is the listed one of its own id, else the one that was `known` by its place, else its own."""
    own = listed.drop_duplicates("stop_id").set_index("stop_id", drop=False).reindex(calls.stop_code)
    # A list from another source may give the same id to another stop.
    is_same = shapely.dwithin(own.geometry.to_numpy(), shapely.points(calls.x, calls.y), FAR_STOP_M)
    known = known.copy()
    known.loc[is_same] = own.loc[is_same, ["stop_id", "name"]].to_numpy()
    return known.assign(stop_id=known.stop_id.fillna(_other_than(calls.stop_code.dropna(), set(listed.stop_id))))


def _other_than(codes: pd.Series, taken: set[str]) -> pd.Series:
    while (is_taken := codes.isin(taken)).any():
        codes = codes.mask(is_taken, codes + "n")
    return codes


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
