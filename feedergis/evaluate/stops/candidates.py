"""The places where one route may stop, when its stops are chosen for journeys.

1. A route calls at the *standing* stops on its own side: today's, if they are to be used, and those of other routes.
2. It gets a stop of its own only in a real gap between those, or at a station that has none.
3. Where it runs both ways, its own stops come in pairs across the street.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from feedergis.evaluate.loops import Track
from feedergis.evaluate.two_way import ACROSS_M, across, facing
from feedergis.network.build import Network
from feedergis.network.kerbs import AT_STATION_M

SHARED_WITHIN_M = 16.0
"""A route passes another's stop if it has a candidate this near, on the same heading."""
TODAYS_WITHIN_M = 25.0
"""A call this near to one of today's stops on its own side is at that stop."""
SAME_WAY = 0.5
"""The cosine between two headings that count as the same."""
HEADING = ["east", "north"]


class Sites(NamedTuple):
    """Places along a route, in order. The first is its start, and the last its start a lap on."""

    position_m: np.ndarray
    boardable_m: np.ndarray
    xy: np.ndarray
    heading: np.ndarray
    station: np.ndarray
    """The row of the station that it is at, or -1."""
    standing: np.ndarray
    usable: np.ndarray
    """Whether it may be a stop of the route's own: it has a twin, or needs none."""
    twin: np.ndarray
    """The one across the street, or -1."""

    def only(self, kept: np.ndarray) -> Sites:
        twin = np.where((self.twin >= 0) & kept[self.twin], np.cumsum(kept)[self.twin] - 1, -1)
        return Sites._make(column[kept] for column in self._replace(twin=twin))

    def table(self) -> pd.DataFrame:
        """As stops that are settled."""
        columns = {"position_m": self.position_m, "x": self.xy[:, 0], "y": self.xy[:, 1], "station": self.station}
        marks = {"fixed": True, "chosen": True, "closing": self.position_m == self.position_m[-1]}
        return pd.DataFrame(columns | {"name": "", "boardable_m": self.boardable_m} | marks)


def todays_stop(network: Network, xy: np.ndarray, heading: np.ndarray) -> np.ndarray:
    """The row of `Network.stops` that each call is at, or -1."""
    today, found = network.stops, np.full(len(xy), -1)
    if today.empty:
        return found
    ways = network.sites[HEADING].to_numpy()[-len(today) :]
    kerbs = today[["kerb_x", "kerb_y"]].to_numpy()
    for call, near in enumerate(KDTree(kerbs).query_ball_point(xy, TODAYS_WITHIN_M)):
        own = [row for row in near if not ways[row].any() or ways[row] @ heading[call] > SAME_WAY]
        if own:
            found[call] = own[int(np.hypot(*(kerbs[own] - xy[call]).T).argmin())]
    return found


def every_site(network: Network, track: Track, station: int, least_m: float) -> Sites:
    """Its start at the station, and each site that it passes. Today's stops are the standing ones."""
    passed = track.stop_sites(network.sites)
    at, stop = passed.position_m.to_numpy(), passed.stop.to_numpy()
    inner = np.lexsort((-stop, at))
    inner = inner[(at[inner] >= least_m) & (at[inner] <= track.length_m - least_m)]
    inner = inner[np.diff(at[inner], prepend=-1) > 0]

    position, start = np.r_[0, at[inner], track.length_m], np.array(track.lines[0].interpolate(track.start_m).coords)
    xy, heading = np.r_[start, passed[["x", "y"]].to_numpy()[inner], start], track.heading_at(position)
    first = todays_stop(network, start, heading[:1])
    stop = np.r_[first, stop[inner], first]
    xy[stop >= 0] = network.stops[["kerb_x", "kerb_y"]].to_numpy()[stop[stop >= 0]]
    stations = np.r_[station, _stations(network.kerbs, passed.site.to_numpy()[inner]), station]

    own = np.flatnonzero(stop[1:-1] < 0) + 1
    other, opposite = facing(xy[own], heading[own], ACROSS_M), across(xy[own], heading[own], ACROSS_M)
    # Near a turning point, the other side is too soon after for a stop of its own.
    alone = (opposite < 0) | (np.abs(position[own][opposite] - position[own]) < least_m)
    other[alone | alone[other]] = -1
    twin, usable = np.full(len(xy), -1), np.ones(len(xy), bool)
    twin[own], usable[own] = np.where(other >= 0, own[other], -1), alone | (other >= 0)
    return Sites(position, track.boardable_m_to(position), xy, heading, stations, stop >= 0, usable, twin)


def _stations(kerbs: pd.DataFrame, sites: np.ndarray) -> np.ndarray:
    """The nearest station that each of these sites is at, or -1."""
    metres = kerbs.distance_m.to_numpy()
    is_at = (sites[:, None] == kerbs.site.to_numpy()) & (kerbs.terminus.to_numpy() | (metres <= AT_STATION_M))
    return np.where(is_at.any(axis=1), kerbs.station.to_numpy()[np.where(is_at, metres, np.inf).argmin(axis=1)], -1)


def allowed(sites: Sites, least_m: float, longest_m: float, use_today: bool) -> Sites:
    """Those that the rules leave. With more standing stops, they leave no others."""
    position, rows = sites.position_m, np.arange(len(sites.twin))
    is_fixed = sites.standing | np.isin(rows, rows[[0, -1]])
    after = np.searchsorted(rows[is_fixed], rows).clip(1)
    in_gap = (np.diff(sites.boardable_m[is_fixed])[after - 1] > longest_m) | (is_fixed.sum() == 2 and not use_today)
    apart_m = np.abs(position[:, None] - position[sites.standing]).min(axis=1, initial=np.inf)
    at_station = (sites.station >= 0) & (apart_m >= least_m / 2) & (in_gap | (not use_today))
    return sites.only(is_fixed | at_station | (sites.usable & in_gap & (apart_m >= least_m)))


def sharing(sites: Sites, their_xy: np.ndarray, their_heading: np.ndarray, least_m: float) -> Sites:
    """Each time that the route passes another's stop, its nearest candidate moves there and becomes standing."""
    xy, position, standing, heading = sites.xy.copy(), sites.position_m.copy(), sites.standing.copy(), sites.heading
    nearby = KDTree(sites.xy).query_ball_point(their_xy, SHARED_WITHIN_M)
    for point, way, near in zip(their_xy, their_heading, nearby, strict=True):
        rows = np.sort(np.array(near, int))
        rows = rows[heading[rows] @ way > SAME_WAY]
        for one_pass in np.split(rows, np.flatnonzero(np.diff(position[rows]) > least_m) + 1):
            if len(one_pass) and not standing[one_pass].any():
                row = one_pass[np.hypot(*(xy[one_pass] - point).T).argmin()]
                position_m = position[row] + (point - xy[row]) @ heading[row]
                if least_m <= position_m <= position[-1] - least_m:
                    xy[row], position[row], standing[row] = point, position_m, True
    return sites._replace(xy=xy, position_m=position, standing=standing)
