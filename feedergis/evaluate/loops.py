"""A route as it is driven: its line, and the distance and time to each point of it."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.network.build import Network
from feedergis.network.bus import BusNetwork
from feedergis.network.kerbs import BY_ENTRANCE, SITE_SPACING_M
from feedergis.network.stops import heading_along

ON_LINE_M = 0.01


@dataclass(frozen=True)
class Loop:
    route_id: str
    station: int
    """A row of `Inputs.stations`."""
    arcs: np.ndarray
    """A closed path on the bus network; or, if it has `steps`, only those arcs that it drives, in order."""
    start_m: float
    """How far along the first arc the loop begins and ends."""
    placed: pd.DataFrame | None = None
    """Stops that the user placed: name, x, y and position_m; and station_id, if an earlier result settled it."""
    fill_gaps: bool = True
    """Whether long stretches between placed stops get more."""
    headway_min: float | None = None
    """Its own headway, if it has one."""
    buses: int | None = None
    """The buses that a timetable gives it, where those are not the ones that its headway needs."""
    timetable: pd.DataFrame | None = None
    """position_m and minute, from the start to the end of the loop, where its times are given and not modelled."""
    steps: gpd.GeoDataFrame | None = None
    """Its own path, if it goes where the bus network does not: see `Track.links`, and also turn_min."""
    rules: pd.DataFrame | None = None
    """position_m, boards and alights, for the placed stops where people may not both get on and get off."""
    lines: pd.DataFrame | None = None
    """What a timetable runs along it, which journeys then ride in place of one lap at `headway_min`: its rows of
    `DrawnRoutes.lines`, each with the position_m of its stop. Loops of one route may have a line in common."""

    def track(self, bus: BusNetwork) -> Track:
        return Track(bus, self.arcs, self.start_m, self.steps)


class Track:
    """Positions are metres from the start of the loop."""

    def __init__(self, bus: BusNetwork, arcs: np.ndarray, start_m: float, steps: gpd.GeoDataFrame | None = None):
        self.driven = bus.arcs.link[arcs]
        """The rows of the network's links that it drives."""
        self.links = bus.links.iloc[self.driven] if steps is None else steps
        """A row for each step of the drive, with length_m, run_min, main, boardable and name."""
        self.on_network, self.start_m = steps is None, start_m
        self.forward = bus.arcs.forward[arcs] if steps is None else np.ones(len(steps), bool)
        self.ends_m = np.r_[0, np.cumsum(self.links.length_m)]
        self.length_m = float(self.ends_m[-1])
        self.lines = np.where(self.forward, self.links.geometry, shapely.reverse(self.links.geometry.to_numpy()))
        self.turn_min = (bus.turns.minutes.iloc[bus.turn_rows(arcs)] if steps is None else steps.turn_min).to_numpy()
        self.drive_min = float(self.links.run_min.sum() + self.turn_min.sum())
        self.boardable_m = float(self.links.length_m[self.links.boardable].sum())

    def line(self) -> shapely.LineString:
        first = self.lines[0]
        start = shapely.get_coordinates(first.interpolate(self.start_m))
        vertices = shapely.get_coordinates(first)
        along = np.r_[0, np.cumsum(np.hypot(*np.diff(vertices, axis=0).T))]
        ahead, behind = vertices[along > self.start_m + 1e-3], vertices[along < self.start_m - 1e-3]
        xy = np.concatenate([start, ahead, shapely.get_coordinates(self.lines[1:]), behind, start])
        return shapely.LineString(xy[np.r_[True, np.diff(xy, axis=0).any(axis=1)]])

    def passes(self, sites: pd.DataFrame) -> pd.DataFrame:
        """A row for each time that the loop passes one of the network's sites on its own side, under the site's index,
        with step and position_m."""
        if self.on_network:
            near = np.flatnonzero(np.isin(sites.link.to_numpy(), self.driven))
            site, step = np.nonzero(sites.link.to_numpy()[near, None] == self.driven)
            site, offset = near[site], sites.offset_m.to_numpy()[near[site]]
        else:
            points = shapely.points(sites[["x", "y"]].to_numpy())
            step, site = shapely.STRtree(points).query(self.lines, "dwithin", ON_LINE_M)
            offset = shapely.line_locate_point(self.lines[step], points[site])
        along = np.where(self.forward[step], self.ends_m[step] + offset, self.ends_m[step + 1] - offset)
        position, is_own = (along - self.start_m) % self.length_m, sites.direction.to_numpy()[site] == 0
        sided, heading = site[~is_own], self.heading_at(position[~is_own])
        is_own[~is_own] = (
            sites.east.to_numpy()[sided] * heading[:, 0] + sites.north.to_numpy()[sided] * heading[:, 1] >= 0
        )
        return sites.iloc[site[is_own]].assign(step=step[is_own], position_m=position[is_own])

    def heading_at(self, position_m: np.ndarray) -> np.ndarray:
        step = self.step_at(position_m)
        return heading_along(self.lines[step], (position_m + self.start_m) % self.length_m - self.ends_m[step])

    def stop_sites(self, sites: pd.DataFrame) -> pd.DataFrame:
        """Where it may stop (x, y, position_m, site, stop): the network's sites, and more on its own streets."""
        found = self.passes(sites).reset_index(names="site")[["x", "y", "position_m", "site", "stop"]]
        if self.on_network:
            return found
        at = np.arange(SITE_SPACING_M / 2, self.length_m, SITE_SPACING_M)
        step = self.step_at(at)
        at = at[(self.links.boardable & (self.links.link < 0)).to_numpy()[step]]
        x, y = shapely.get_coordinates(shapely.line_interpolate_point(self.line(), at)).T
        return pd.concat(
            [found, pd.DataFrame({"x": x, "y": y, "position_m": at, "site": -1, "stop": -1})], ignore_index=True
        )

    def step_at(self, position_m: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.ends_m[1:-1], (position_m + self.start_m) % self.length_m, "right")

    def drive_min_to(self, position_m: np.ndarray) -> np.ndarray:
        return self._total_to(position_m, self.links.run_min.to_numpy(), self.turn_min)

    def boardable_m_to(self, position_m: np.ndarray) -> np.ndarray:
        return self._total_to(position_m, (self.links.length_m * self.links.boardable).to_numpy(), 0 * self.turn_min)

    def _total_to(self, position_m: np.ndarray, along_arc: np.ndarray, at_its_end: np.ndarray) -> np.ndarray:
        position = np.r_[0, position_m]
        laps, along = np.divmod(position + self.start_m, self.length_m)
        step, before = self.step_at(position), np.r_[0, np.cumsum(along_arc + at_its_end)]
        part = (along - self.ends_m[step]) / np.diff(self.ends_m)[step]
        total = laps * before[-1] + before[step] + part * along_arc[step]
        return total[1:] - total[0]


def kerb_sites(network: Network) -> pd.DataFrame:
    return network.kerbs.join(network.sites[["offset_m", "x", "y", "kerb_x", "kerb_y", "east", "north"]], on="site")


def from_station(network: Network, route_id: str, station: int, arcs: np.ndarray) -> Loop | None:
    """The closed path as a loop from its best kerb at the station, or None if it passes none."""
    track = Track(network.bus, arcs, 0.0)
    if (best := best_kerb(network, station, track)) is None:
        return None
    return Loop(route_id, station, np.roll(arcs, -best[0]), best[1])


def best_kerb(network: Network, station: int, track: Track) -> tuple[int, float] | None:
    """The step of a track that starts at 0 m, and the metres along that step, where it best calls at a station."""
    kerbs = kerb_sites(network)
    passed = track.passes(kerbs[(kerbs.station == station) & (kerbs.kind != BY_ENTRANCE)])
    if passed.empty:
        return None
    best = passed.sort_values(["terminus", "distance_m", "position_m"], ascending=[False, True, True]).iloc[0]
    return int(best.step), float(best.position_m - track.ends_m[int(best.step)])
