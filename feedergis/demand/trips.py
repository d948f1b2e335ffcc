"""Which station each trip uses: from a gravity model, an OD table or a zone-to-station table."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from feedergis.demand.grid import shares
from feedergis.errors import FeederError
from feedergis.inputs.data import Rides, Trips

GRAVITY_SCALE_M = 1500.0
TRANSFER_M = 400.0
WALK_M_A_MIN = 75.0
# From the last station to the destination, by whatever serves it: slower than any trunk line.
ONWARD_M_A_MIN = 150.0


@dataclass(frozen=True)
class StationTrips:
    by_cell: np.ndarray
    """Cells by termini: daily trips."""
    account: dict[str, float]
    """Where every trip of the table went. The parts add up to `total`."""


def gravity_shares(l_m: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Links by stations: the share of a link's trips that each station draws."""
    pull = weight * np.exp(-(l_m - l_m.min(axis=1, keepdims=True)) / GRAVITY_SCALE_M)
    return pull / pull.sum(axis=1, keepdims=True)


def zones_in_cells(trips: Trips, grid: gpd.GeoDataFrame) -> sparse.csr_array:
    """Cells by zones: the share of a zone's trips that start in each cell."""
    residents = (grid.people / grid.area_m2 if grid.people.any() else grid.has_streets).to_numpy(float)
    return shares(trips.zones.geometry.to_numpy(), grid, residents)


def station_trips(trips: Trips, rides: Rides | None, termini: gpd.GeoDataFrame, grid: gpd.GeoDataFrame) -> StationTrips:
    zones = trips.zones.geometry.to_numpy()
    in_cell = zones_in_cells(trips, grid)
    inside = np.minimum(in_cell.sum(axis=0), 1.0)
    zone_row = pd.Index(trips.zones.zone_id)
    origin, count = zone_row.get_indexer(trips.table.origin), trips.table.trips.to_numpy(float)
    if trips.to_stations:
        station = pd.Index(termini.station_id).get_indexer(trips.table.destination)
        leaving = count * (station >= 0)
        rest = "to_other_stations"
    else:
        destination = zone_row.get_indexer(trips.table.destination)
        centres = shapely.get_coordinates(shapely.centroid(zones))
        station = minutes_onward(shapely.get_coordinates(termini.geometry), centres, rides).argmin(axis=0)[destination]
        leaving = count * (1 - inside[destination])
        rest = "inside_district"
    by_zone = sparse.csr_array((leaving, (origin, np.maximum(station, 0))), shape=(len(zones), len(termini)))
    by_cell = (in_cell @ by_zone).toarray()
    if by_cell.sum() <= 0:
        raise FeederError(
            "No trip in the table starts in the district and leaves it through a station. Check that od_zones "
            "covers the boundary and that od_zone_column holds the table's ids."
        )
    account = {
        "total": count.sum() + trips.unmatched_trips,
        "to_stations": by_cell.sum(),
        rest: (count - leaving) @ inside[origin],
        "from_outside_district": count @ (1 - inside[origin]),
        "unmatched_zones": trips.unmatched_trips,
    }
    return StationTrips(by_cell, {name: float(value) for name, value in account.items()})


def minutes_onward(stations: np.ndarray, destinations: np.ndarray, rides: Rides | None) -> np.ndarray:
    """Stations by destinations: the quickest way on, by trunk lines where known and else straight."""
    minutes = cdist(stations, destinations) / ONWARD_M_A_MIN
    if rides is None or rides.hops.empty:
        return minutes
    stops = shapely.get_coordinates(rides.stops.geometry)
    gap, entry = KDTree(stops).query(stations)
    last_leg = cdist(stops, destinations) / ONWARD_M_A_MIN
    ride = csgraph.dijkstra(_ride_graph(stops, rides.hops), indices=entry)[:, : len(stops)]
    for station in np.flatnonzero(gap <= TRANSFER_M):
        by_trunk = gap[station] / WALK_M_A_MIN + (ride[station, :, None] + last_leg).min(axis=0)
        minutes[station] = np.minimum(minutes[station], by_trunk)
    return minutes


def _ride_graph(stops: np.ndarray, hops: pd.DataFrame) -> sparse.csr_array:
    """The stops, then a node for each line at each stop. Boarding costs half a headway."""
    start, end = hops.from_stop.to_numpy(np.int64), hops.to_stop.to_numpy(np.int64)
    line = pd.factorize(hops.line)[0] * len(stops)
    on_board = len(stops) + np.unique(np.r_[line + start, line + end], return_inverse=True)[1]
    leaves, arrives = np.split(on_board, 2)
    a, b = KDTree(stops).query_pairs(TRANSFER_M, output_type="ndarray").T
    on_foot = np.hypot(*(stops[a] - stops[b]).T) / WALK_M_A_MIN
    edges = pd.DataFrame(
        {
            "source": np.r_[start, leaves, arrives, a, b],
            "target": np.r_[leaves, arrives, end, b, a],
            "minutes": np.r_[hops.headway_min / 2, hops.minutes, np.zeros(len(hops)), on_foot, on_foot] + 1e-6,
        }
    )
    quickest = edges.groupby(["source", "target"], as_index=False).minutes.min()
    count = on_board.max() + 1
    return sparse.csr_array((quickest.minutes, (quickest.source, quickest.target)), shape=(count, count))
