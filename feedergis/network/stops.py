"""Today's bus stops and bays, each tied to the link and the direction whose kerb it stands on."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from feedergis.network.bus import BusNetwork
from feedergis.network.turns import STRAIGHT_DEG

REACH_M, BAY_REACH_M = 35.0, 80.0
"""How far a stop may be from its street. A bay may be given by the middle of a whole bus station."""
ON_LINE_M = 1.5
"""A point this near to the centre line shows no side, and serves both directions."""
WRONG_SIDE_M = 10.0
"""A stop on the far side of a one-way street is taken as that street's if it is this near, and has no better."""
MINOR_HANDICAP_M = 8.0
"""Of two streets that are about as near, a stop is on the main road."""
KERB_M = 14.0
"""A stop is shown at its own place, but no further than this from the street's line."""
SAME_STOP_M = 25.0
SERVED_M = 300.0
"""A street has stops today if there is one this far ahead or behind, on its own side."""
COLUMNS = ["link", "offset_m", "x", "y", "direction", "kerb_x", "kerb_y", "stop_id", "name", "bay_of"]


def heading_along(lines: np.ndarray, offset_m: np.ndarray) -> np.ndarray:
    """The direction of each line so far along it, as a unit vector."""
    ends = (shapely.line_interpolate_point(lines, (offset_m + step).clip(0)) for step in (-0.5, 0.5))
    along = np.subtract(*map(shapely.get_coordinates, ends))
    return -along / np.maximum(np.hypot(*along.T), 1e-9)[:, None]


def matched_stops(bus: BusNetwork, stops: gpd.GeoDataFrame | None, traffic_side: str) -> pd.DataFrame:
    """`COLUMNS`, for the stops that lie by a street where a bus can stop.

    x and y are on the link. `direction` is 1 along it, -1 against it, and 0 for both.
    """
    if stops is None:
        return pd.DataFrame({name: np.zeros(0, object if name in COLUMNS[-3:] else float) for name in COLUMNS})
    links, is_bay = bus.links, stops.bay_of.ne("").to_numpy()
    stop, link = links.sindex.query(stops.geometry, "dwithin", distance=np.where(is_bay, BAY_REACH_M, REACH_M))
    lines, points, near = links.geometry.to_numpy()[link], stops.geometry.to_numpy()[stop], links.iloc[link]
    offset = shapely.line_locate_point(lines, points).clip(0.5, shapely.length(lines) - 0.5)
    foot, along = shapely.get_coordinates(shapely.line_interpolate_point(lines, offset)), heading_along(lines, offset)
    out = shapely.get_coordinates(points) - foot
    metres = np.hypot(*out.T)
    left_m = along[:, 0] * out[:, 1] - along[:, 1] * out[:, 0]
    direction = np.sign(left_m) * (1 if traffic_side == "left" else -1)
    direction[(np.abs(left_m) < ON_LINE_M) | (is_bay[stop] & (metres > KERB_M))] = 0
    is_wrong = np.where(direction > 0, ~near.forward, ~near.backward) & (direction != 0)
    kerb = foot + out * np.minimum(KERB_M / np.maximum(metres, 1e-9), 1)[:, None]
    found = pd.DataFrame(stops[COLUMNS[-3:]]).iloc[stop]
    found = found.assign(link=link, offset_m=offset, x=foot[:, 0], y=foot[:, 1], kerb_x=kerb[:, 0], kerb_y=kerb[:, 1])
    found = found.assign(direction=direction * ~is_wrong, usable=near.boardable.to_numpy(), stop=stop)
    found["misfit"] = metres + MINOR_HANDICAP_M * (~near.main.to_numpy() & ~is_bay[stop]) + 2 * WRONG_SIDE_M * is_wrong
    found = found[(~is_wrong | (metres <= WRONG_SIDE_M) | is_bay[stop]) & (found.usable | ~is_bay[stop])]
    # A stop on an expressway is not handed to the lane beside it.
    found = found.sort_values("misfit", kind="stable").drop_duplicates("stop").query("usable")
    # Each operator may list the same pole.
    found = found.sort_values(["link", "direction", "offset_m"], kind="stable", ignore_index=True)
    place = (~(found.groupby(["link", "direction"]).offset_m.diff() < SAME_STOP_M)).cumsum()
    found = found.assign(place=place, is_plain=found.bay_of.eq("")).sort_values(["is_plain", "stop"])
    return found.drop_duplicates("place")[COLUMNS].reset_index(drop=True)


def on_arcs(bus: BusNetwork, sites: pd.DataFrame) -> pd.DataFrame:
    """A row for each arc that passes one of the sites on its own side, with `arc` and the metres `along_m` it."""
    arcs = pd.DataFrame({"link": bus.arcs.link, "arc": np.arange(len(bus.arcs.link)), "forward": bus.arcs.forward})
    found = sites.astype({"link": np.int64}).merge(arcs, on="link")
    found = found[found.direction != np.where(found.forward, -1, 1)]
    length_m = bus.links.length_m.to_numpy()[found.link]
    return found.assign(along_m=np.where(found.forward, found.offset_m, length_m - found.offset_m))


def served_arcs(bus: BusNetwork, with_stop: np.ndarray) -> np.ndarray:
    """By arc: whether its street has stops today. `with_stop` lists the arcs that they are on."""
    count, turns = len(bus.arcs.link), bus.turns
    if not len(with_stop):
        return np.zeros(count, bool)
    onward = turns[(turns.angle.abs() < STRAIGHT_DEG) | ((turns.minutes == 0) & (turns.penalty_min == 0))]
    length_m = bus.links.length_m.to_numpy()[bus.arcs.link]
    between_m = (length_m[onward.source] + length_m[onward.target]) / 2
    graph = sparse.csr_array((between_m, (onward.source, onward.target)), shape=(count, count))
    reach = (
        csgraph.dijkstra(way, indices=np.unique(with_stop), min_only=True, limit=SERVED_M) for way in (graph, graph.T)
    )
    return np.isfinite(np.minimum(*reach))
