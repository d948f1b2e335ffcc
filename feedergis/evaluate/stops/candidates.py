"""The places where one route may stop, when its stops are chosen for journeys.

1. A route calls at the *standing* stops on its own side: today's, if they are to be used, and those of other routes.
2. It gets a stop of its own only in a real gap between those, or at a station that has none.
3. Where it runs both ways, its own stops come in pairs across the street.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from feedergis.demand.district import District
from feedergis.evaluate.loops import Track
from feedergis.evaluate.two_way import ACROSS_M, across, facing
from feedergis.network.kerbs import AT_STATION_M

SHARED_WITHIN_M = 16.0
"""A route passes another's stop if it has a candidate this near, on the same heading."""
SAME_WAY = 0.5
"""The cosine between two headings that count as the same."""
HEADING = ["east", "north"]


def every_site(district: District, track: Track, ends: pd.DataFrame, least_m: float) -> pd.DataFrame:
    """Its two `ends`, and between them each site that it passes, in order.

    `twin` is the one across the street or -1, `usable` says whether it may be a stop without that, and `standing`
    marks today's.
    """
    network = district.network
    kerbs = network.kerbs[network.kerbs.terminus | (network.kerbs.distance_m <= AT_STATION_M)]
    station = kerbs.sort_values("distance_m", kind="stable").drop_duplicates("site").set_index("site").station
    inner = track.stop_sites(network.sites).sort_values(["position_m", "stop"], ascending=[True, False])
    inner = inner[inner.position_m.between(least_m, track.length_m - least_m)].drop_duplicates("position_m")
    inner = inner.assign(station=station.reindex(inner.site, fill_value=-1).to_numpy(), name="")
    table = pd.concat([ends.head(1), inner, ends.tail(1)], ignore_index=True)[
        ["position_m", "x", "y", "station", "name"]
    ]
    table[HEADING] = track.heading_at(table.position_m.to_numpy())
    todays = network.stops[["x", "y"]].to_numpy(float)
    first = next(iter(np.flatnonzero(np.hypot(*(todays - ends[["x", "y"]].to_numpy()[0]).T) < 0.1)), -1)
    stop = np.r_[first, inner.stop, first]
    table.loc[stop >= 0, ["x", "y"]] = network.stops[["kerb_x", "kerb_y"]].to_numpy()[stop[stop >= 0]]

    own, position = np.flatnonzero(stop[1:-1] < 0) + 1, table.position_m.to_numpy()
    xy, heading = table[["x", "y"]].to_numpy(float)[own], table[HEADING].to_numpy()[own]
    twin, opposite = facing(xy, heading, ACROSS_M), across(xy, heading, ACROSS_M)
    # Near a turning point, the other side is too soon after for a stop of its own.
    alone = (opposite < 0) | (np.abs(position[own][opposite] - position[own]) < least_m)
    twin[alone | alone[twin]] = -1
    table = table.assign(twin=-1, usable=True, standing=stop >= 0)
    table.loc[own, "twin"], table.loc[own, "usable"] = np.where(twin >= 0, own[twin], -1), alone | (twin >= 0)
    return table.assign(boardable_m=track.boardable_m_to(position), closing=table.index == len(table) - 1)


def beside(
    table: pd.DataFrame, others: pd.DataFrame, least_m: float, longest_m: float, use_today: bool
) -> pd.DataFrame:
    """The rows of `every_site` that the rules leave, given the stops of other routes (x, y and `HEADING`)."""
    table, last = _with_shared(table, others, least_m), len(table) - 1
    fixed = table[table.standing | table.index.isin([0, last])]
    position, after = table.position_m.to_numpy(), np.searchsorted(fixed.index, table.index).clip(1)
    in_gap = (np.diff(fixed.boardable_m)[after - 1] > longest_m) | (len(fixed) == 2 and not use_today)
    apart_m = np.abs(position[:, None] - table.position_m[table.standing].to_numpy()).min(axis=1, initial=np.inf)
    at_station = (table.station >= 0) & (apart_m >= least_m / 2) & (in_gap | (not use_today))
    kept = table.index.isin(fixed.index) | at_station | (table.usable & in_gap & (apart_m >= least_m))
    twin = table.twin.where((table.twin >= 0) & kept.to_numpy()[table.twin], -1)
    return table.assign(twin=np.where(twin >= 0, np.cumsum(kept.to_numpy())[twin] - 1, -1))[kept]


def _with_shared(table: pd.DataFrame, others: pd.DataFrame, least_m: float) -> pd.DataFrame:
    """Each time that the route passes another's stop, its nearest candidate moves there and becomes standing."""
    table, xy, heading = table.copy(), table[["x", "y"]].to_numpy(float), table[HEADING].to_numpy()
    theirs, length_m = others[["x", "y"]].to_numpy(float), table.position_m.iloc[-1]
    for point, way, near in zip(
        theirs, others[HEADING].to_numpy(), KDTree(xy).query_ball_point(theirs, SHARED_WITHIN_M), strict=True
    ):
        rows = np.sort(np.array(near, int))
        rows = rows[heading[rows] @ way > SAME_WAY]
        for one_pass in np.split(rows, np.flatnonzero(np.diff(table.position_m.to_numpy()[rows]) > least_m) + 1):
            if len(one_pass) and not table.standing.iloc[one_pass].any():
                row = one_pass[np.hypot(*(xy[one_pass] - point).T).argmin()]
                position_m = table.position_m[row] + (point - xy[row]) @ heading[row]
                if least_m <= position_m <= length_m - least_m:
                    table.loc[row, ["x", "y", "position_m"]], table.loc[row, "standing"] = (*point, position_m), True
    return table
