"""The whole network stage."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from feedergis.errors import NoStationError
from feedergis.inputs.closures import is_closed, rows_named, unknown_station
from feedergis.inputs.clusters import components
from feedergis.inputs.data import Inputs
from feedergis.inputs.notes import some
from feedergis.network.bus import BusNetwork, bus_network
from feedergis.network.kerbs import (
    BAY,
    KERB_REACH_M,
    NEAR_JUNCTION,
    snapped_doors,
    station_doors,
    station_kerbs,
    stop_sites,
)
from feedergis.network.links import bus_links
from feedergis.network.locale import timezone_of, traffic_side
from feedergis.network.stops import BAY_REACH_M, matched_stops
from feedergis.network.walk import WalkNetwork
from feedergis.study.settings import Study

NOTED_PART = 0.05
POCKET_M = 1000.0
"""A station from which less street than this can be walked serves hardly anyone."""


@dataclass(frozen=True)
class Network:
    bus: BusNetwork
    walk: WalkNetwork
    sites: pd.DataFrame
    kerbs: pd.DataFrame
    termini: np.ndarray
    """Rows of `Inputs.stations` where a route may start."""
    timezone: str
    traffic_side: str
    notes: tuple[str, ...]
    doors: pd.DataFrame
    """station, x and y, for every way into a station."""
    stops: pd.DataFrame
    """Today's stops and bays: see `matched_stops`."""


def build_network(inputs: Inputs, study: Study, walk: WalkNetwork) -> Network:
    """`walk` is that of a day with nothing closed."""
    timezone = timezone_of(inputs)
    side = traffic_side(timezone, study)
    bus = bus_network(inputs, study, side)
    stops, stations, doors = matched_stops(bus, inputs.bus_stops, side), inputs.stations, station_doors(inputs)
    sites, walk = stop_sites(bus, stops), walk.without(inputs.closed_area)
    kerbs = station_kerbs(bus, sites, stops, inputs, doors, walk, study.bus_stops is not None)
    notes = _notes(inputs, stops, kerbs[kerbs.terminus], study) + _parted(inputs, study, bus)
    notes += hemmed_in(inputs, walk, doors)
    excluded = tuple(name for name in study.exclude_stations if not is_closed(stations, name))
    kerbs["terminus"] &= ~kerbs.station.isin(find_stations(stations, excluded, "exclude_stations"))
    termini = np.unique(kerbs.station[kerbs.terminus])
    if not len(termini):
        raise NoStationError(
            f"No station that is not excluded has a street within {KERB_REACH_M:g} m where a bus can stop "
            "and drive on. Move the stations to their entrances, open a street with allow_streets, or raise margin_m."
        )
    return Network(bus, walk, sites, kerbs, termini, timezone, side, notes, doors, stops)


def _notes(inputs: Inputs, stops: pd.DataFrame, kerbs: pd.DataFrame, study: Study) -> tuple[str, ...]:
    stations, given = inputs.stations.reset_index(drop=True), inputs.bus_stops
    kind, notes = kerbs.groupby("station").kind.first().reindex(stations.index), []
    if len(names := stations.name[kind.isna()]):
        notes.append(
            f"No bus can stop within {KERB_REACH_M:g} m of {', '.join(names)} and drive on, so no route starts there."
        )
    if len(names := stations.name[kind == NEAR_JUNCTION]):
        notes.append(
            f"Every kerb by {some(names)} is at a junction's mouth, so a bus would lay over there. Give bus_bays."
        )
    if given is None:
        return tuple(notes)
    if len(names := stations.name[stations.station_id.isin(given.bay_of) & (kind > BAY)]):
        notes.append(
            f"No street that is open to buses leads to the bus bays of {some(names)}, so routes lay over at the kerb. "
            "To use the bays, open their road with allow_streets."
        )
    inside = given[given.intersects(inputs.boundary)]
    lost = inside[KDTree(stops[["x", "y"]].astype(float)).query(inside.get_coordinates())[0] > BAY_REACH_M]
    if study.bus_stops is not None and len(lost):
        notes.append(
            f"{len(lost)} of the district's {len(inside)} bus stops are on no street where a new route may stop, "
            f"so none calls there ({some(lost.name.mask(lost.name.eq(''), lost.stop_id).unique(), 4)})."
        )
    return tuple(notes)


def hemmed_in(inputs: Inputs, walk: WalkNetwork, doors: pd.DataFrame) -> tuple[str, ...]:
    """A note on the stations that lie outside the closed area, but whose streets it closes."""
    if inputs.closed_area is None:
        return ()
    ways_in, part = snapped_doors(walk, doors, inputs.stations), csgraph.connected_components(walk.graph)[1]
    metres = np.bincount(part, walk.graph.sum(axis=1) / 2)[part[ways_in.node]]
    usable = doors.station[np.isfinite(ways_in.step_m) & (metres >= POCKET_M)]
    names = inputs.stations.name[~np.isin(np.arange(len(inputs.stations)), usable)]
    return (f"closed_area leaves almost no way on foot to {some(names)}, so it is as good as closed.",) * bool(
        len(names)
    )


def _parted(inputs: Inputs, study: Study, bus: BusNetwork) -> tuple[str, ...]:
    """Routes are drawn on one connected network, and a closed area may leave several."""
    if inputs.closed_area is None:
        return ()
    links = bus_links(inputs, study)
    nodes, ends = np.unique(links[["a", "b"]].to_numpy(), return_inverse=True)
    part = components(len(nodes), ends.reshape(-1, 2))[ends.reshape(-1, 2)[:, 0]]
    metres = links.length_m * links.intersects(inputs.boundary)
    share = metres[~np.isin(part, part[links.link_id.isin(bus.links.link_id)])].sum() / max(metres.sum(), 1)
    text = (
        f"With closed_area, no bus can reach {share:.0%} of the district's open streets from the rest, so no route "
        "is drawn there. Design for that part with a boundary of its own."
    )
    return (text,) if share >= NOTED_PART else ()


def find_stations(stations: gpd.GeoDataFrame, names: tuple[str, ...], setting: str) -> list[int]:
    """The rows of the stations that have these ids or, failing that, names."""
    rows: list[int] = []
    for name in names:
        if not len(found := rows_named(stations, name)):
            raise unknown_station(stations, name, setting)
        rows += found.tolist()
    return sorted(set(rows))
