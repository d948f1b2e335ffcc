"""How stations differ: the minutes from each to where people are going."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from feedergis.demand.trips import TRANSFER_M, minutes_onward, zones_in_cells
from feedergis.errors import FeederError
from feedergis.inputs.data import Inputs
from feedergis.inputs.notes import some
from feedergis.study.settings import Study

MOST_PLACES = 2000


def pooled(xy: np.ndarray, size: np.ndarray, most: int, side_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Each point's pool, and the pools' centres by `size`. Pools are squares, grown until there are few enough."""
    while True:
        squares, pool = np.unique(np.floor(xy / side_m) @ [1, 1j], return_inverse=True)
        if len(squares) <= most:
            total = np.bincount(pool, size)
            return pool, np.column_stack([np.bincount(pool, size * axis) / total for axis in xy.T]).reshape(-1, 2)
        side_m *= 1.2


def station_onward(inputs: Inputs, grid: gpd.GeoDataFrame, study: Study) -> tuple[np.ndarray, list[str]]:
    """By station: its minutes onward less those of the best one, or 0 with no data; and what to say of them."""
    stations, rides, notes = inputs.stations, inputs.rides, []
    if "onward_min" in stations:
        minutes, source = stations.onward_min.to_numpy(float), f"the column {study.station_onward_column}"
    elif (goals := _goals(inputs, grid, study)) is None:
        return np.zeros(len(stations)), []
    elif rides is None or rides.hops.empty:
        text = "Minutes onward from the stations need the trunk's timetable"
        if inputs.centre is not None or study.onward_from_od:
            raise FeederError(f"{text}. Set gtfs to a feed that has it, or give them in station_onward_column.")
        return np.zeros(len(stations)), [f"{text} in gtfs, so all stations count as equally useful."]
    else:
        xy, size, source = goals
        pool, centres = pooled(xy, size, MOST_PLACES, 100.0)
        at = shapely.get_coordinates(stations.geometry)
        minutes = minutes_onward(at, centres, rides) @ np.bincount(pool, size) / size.sum()
        if len(off := stations.name[KDTree(shapely.get_coordinates(rides.stops.geometry)).query(at)[0] > TRANSFER_M]):
            notes.append(
                f"No trunk route of gtfs calls at {some(off)}, so the way on from there counts as a slow bus. "
                "Name their routes in station_routes, or give every station's minutes in station_onward_column."
            )
    minutes = (minutes - minutes.min()).round(3)
    told = some(f"{stations.name.iloc[row]} {minutes[row]:.1f}" for row in np.argsort(minutes, kind="stable"))
    return minutes, [f"Journeys include these minutes onward from each station, by {source}: {told}.", *notes]


def _goals(inputs: Inputs, grid: gpd.GeoDataFrame, study: Study) -> tuple[np.ndarray, np.ndarray, str] | None:
    """Where those who take a train go, how many to each place, and the name of that data."""
    if inputs.centre is not None:
        return np.array([inputs.centre]), np.ones(1), "the trunk's times to the centre"
    if study.onward_from_od:
        trips = inputs.trips
        if trips is None or trips.to_stations:
            raise FeederError("onward_from_od needs a table of trips from zone to zone. Set od and od_zones.")
        inside, zone = zones_in_cells(trips, grid).sum(axis=0).clip(max=1), pd.Index(trips.zones.zone_id)
        origin, destination = zone.get_indexer(trips.table.origin), zone.get_indexer(trips.table.destination)
        size = np.bincount(destination, trips.table.trips * inside[origin], len(zone)) * (1 - inside)
        return shapely.get_coordinates(trips.zones.centroid)[size > 0], size[size > 0], "the trips of od"
    if inputs.destinations is None:
        return None
    # Nobody takes a train to a place that is as near as the stations are.
    far = inputs.destinations[inputs.destinations.distance(inputs.boundary) > study.margin_m]
    source = "the trunk's times to the destinations"
    return (shapely.get_coordinates(far.geometry), far["size"].to_numpy(), source) if len(far) else None
