"""The whole network stage."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from feedergis.errors import FeederError, NoStationError
from feedergis.inputs.data import Inputs
from feedergis.network.bus import BusNetwork, bus_network
from feedergis.network.kerbs import KERB_REACH_M, station_kerbs, stop_sites
from feedergis.network.locale import timezone_of, traffic_side
from feedergis.network.walk import WalkNetwork, walk_network
from feedergis.study.settings import Study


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


def build_network(inputs: Inputs, study: Study) -> Network:
    timezone = timezone_of(inputs)
    side = traffic_side(timezone, study)
    bus = bus_network(inputs, study, side)
    sites = stop_sites(bus)
    stations = inputs.stations
    kerbs = station_kerbs(bus, sites, stations)
    kerbless = stations.name.to_numpy()[~np.isin(np.arange(len(stations)), kerbs.station)]
    kerbs["terminus"] &= ~kerbs.station.isin(find_stations(stations, study.exclude_stations, "exclude_stations"))
    termini = np.unique(kerbs.station[kerbs.terminus])
    if not len(termini):
        raise NoStationError(
            f"No station that is not excluded has a street within {KERB_REACH_M:g} m where a bus can stop "
            "and drive on. Move the stations to their entrances, open a street with allow_streets, or raise margin_m."
        )
    notes: tuple[str, ...] = ()
    if len(kerbless):
        notes = (
            f"No bus can stop within {KERB_REACH_M:g} m of {', '.join(kerbless)} and drive on, "
            "so no route starts there.",
        )
    return Network(bus, walk_network(inputs.streets), sites, kerbs, termini, timezone, side, notes)


def find_stations(stations: gpd.GeoDataFrame, names: tuple[str, ...], setting: str) -> list[int]:
    """The rows of the stations that have these ids or, failing that, names."""
    rows: list[int] = []
    for name in names:
        match = stations.station_id == name
        if not match.any():
            match = stations.name.str.casefold() == name.casefold()
        if not match.any():
            known = ", ".join(f"{row.station_id} ({row.name})" for row in stations.head(15).itertuples())
            raise FeederError(f"{setting}: no station in reach has the id or name '{name}'. Choose from {known}.")
        rows += np.flatnonzero(match).tolist()
    return sorted(set(rows))
