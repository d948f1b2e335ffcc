"""The trips that the district's people make, and where those end."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from feedergis.demand.district import District
from feedergis.demand.grid import cell_weights
from feedergis.demand.onward import pooled
from feedergis.demand.trips import minutes_onward, zones_in_cells
from feedergis.inputs.data import Trips
from feedergis.study.settings import Study

STATION, LOCAL, FAR = "station", "local", "far"
POOLS = {LOCAL: (40, 400.0), FAR: (80, 1500.0)}
"""The most ends that such trips have, and the least side of the squares that places are pooled in."""


@dataclass(frozen=True)
class Goal:
    """Trips of one purpose. Each is made out and back."""

    purpose: str
    trips: np.ndarray
    """Cells by ends: daily trips. With `size` it has one column, of people, who choose among the ends."""
    size: np.ndarray | None = None
    xy: np.ndarray | None = None
    """Of each end, unless they are reached only through stations."""
    spread_m: np.ndarray | None = None
    """How far the places of each end lie from its middle."""
    by_train: np.ndarray | None = None
    """Stations by ends: the minutes onward, if people may go that way."""


def goals_of(district: District, study: Study) -> list[Goal]:
    """Those of the trip table; else trips to any station, to places near by, and by bus to places further off."""
    inputs, grid = district.inputs, district.demand.grid
    if inputs.trips is not None:
        return _of_table(district, inputs.trips, study)
    people = cell_weights(grid)[:, None]
    goals = [Goal(STATION, people, by_train=district.demand.onward_min[:, None]), local_goal(district, study)]
    xy, size = _destinations(district, study, near=False)
    if not len(xy) and inputs.whole_lines is not None:
        stops = inputs.whole_lines.query("~in_reach").drop_duplicates("stop_id")
        xy, size = stops[["x", "y"]].to_numpy(float), np.ones(len(stops))
    return [*goals, _chosen_among(FAR, people, xy, size)] if len(xy) else goals


def local_goal(district: District, study: Study) -> Goal:
    """With no `destinations` near by, schools, shops and friends are taken to be wherever people live."""
    grid, people = district.demand.grid, cell_weights(district.demand.grid)
    xy, size = _destinations(district, study, near=True)
    if not len(xy):
        xy, size = grid[["x", "y"]].to_numpy()[people > 0], people[people > 0]
    return _chosen_among(LOCAL, people[:, None], xy, size)


def _destinations(district: District, study: Study, near: bool) -> tuple[np.ndarray, np.ndarray]:
    places = district.inputs.destinations
    if places is None:
        return np.zeros((0, 2)), np.zeros(0)
    places = places[(places.distance(district.inputs.boundary) <= study.margin_m) == near]
    return shapely.get_coordinates(places.geometry), places["size"].to_numpy(float)


def _chosen_among(purpose: str, people: np.ndarray, xy: np.ndarray, size: np.ndarray) -> Goal:
    member, centres, spread_m = _pools(purpose, xy, size)
    return Goal(purpose, people, size @ member, centres, spread_m)


def _pools(purpose: str, xy: np.ndarray, size: np.ndarray) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """Places by pools; the pools' middles; and their spread."""
    pool, centres = pooled(xy, size, *POOLS[purpose])
    spread_m = np.bincount(pool, size * np.hypot(*(xy - centres[pool]).T)) / np.bincount(pool, size)
    return sparse.csr_array((np.ones(len(pool)), (np.arange(len(pool)), pool))), centres, spread_m


def _of_table(district: District, trips: Trips, study: Study) -> list[Goal]:
    inputs, grid, zone = district.inputs, district.demand.grid, pd.Index(trips.zones.zone_id)
    ends = pd.Index(inputs.stations.station_id) if trips.to_stations else zone
    pairs = zone.get_indexer(trips.table.origin), ends.get_indexer(trips.table.destination)
    table = sparse.csr_array((trips.table.trips.to_numpy(float), pairs), shape=(len(zone), len(ends)))
    in_cell = zones_in_cells(trips, grid)
    if trips.to_stations:
        return [Goal(STATION, in_cell @ table.toarray(), by_train=np.where(np.eye(len(ends)), 0.0, np.inf))]
    inside = in_cell.sum(axis=0).clip(max=1)
    arriving, goals = inside @ table, []
    staying, leaving = in_cell @ arriving, arriving * (1 - inside)
    if len(cells := np.flatnonzero(staying > 1e-9)):
        member, xy, spread_m = _pools(LOCAL, grid[["x", "y"]].to_numpy()[cells], staying[cells])
        # The table has a row for the way back too.
        goals.append(Goal(LOCAL, in_cell @ (table @ (in_cell[cells].T @ member)).toarray() / 2, None, xy, spread_m))
    if inputs.rides is None or "onward_min" in inputs.stations:
        by_cell = in_cell @ (table @ (1 - inside))
        return [*goals, Goal(STATION, by_cell[:, None], by_train=district.demand.onward_min[:, None])]
    zones = np.flatnonzero(leaving > 1e-9)
    member, xy, spread_m = _pools(FAR, shapely.get_coordinates(trips.zones.centroid)[zones], leaving[zones])
    by_cell = in_cell @ (table[:, zones] @ (member * (1 - inside[zones, None]))).toarray()
    by_train = minutes_onward(shapely.get_coordinates(inputs.stations.geometry), xy, inputs.rides)
    return [*goals, Goal(FAR, by_cell, None, xy, spread_m, by_train + study.boarding_min)]
