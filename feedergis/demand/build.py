"""The whole demand stage."""

from __future__ import annotations

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy import sparse

from feedergis.demand.distances import link_choice, mean_walk_m, station_distances_m
from feedergis.demand.formulas import demand_level, potential_demand
from feedergis.demand.grid import count_people, make_grid
from feedergis.demand.onward import station_onward
from feedergis.demand.trips import gravity_shares, station_trips
from feedergis.errors import FeederError
from feedergis.inputs.data import Inputs
from feedergis.inputs.formats.counts import HECTARE_M2
from feedergis.network.build import Network
from feedergis.network.walk import Snapped
from feedergis.study.settings import Study

MAX_LINK_STATION_PAIRS = 100_000_000


@dataclass(frozen=True)
class Demand:
    grid: gpd.GeoDataFrame
    """See `make_grid`; also `people` and `trips`."""
    groups: dict[str, np.ndarray]
    cells: Snapped
    links: pd.DataFrame
    """td, s_m, traffic and `imputed` (the names of the values that were filled in), in the bus links' order."""
    l_m: np.ndarray
    """Links by termini, as are d, g and pd."""
    d: np.ndarray
    g: np.ndarray
    pd: np.ndarray
    source: str
    """Where d came from."""
    trip_account: dict[str, float] | None
    notes: tuple[str, ...]
    onward_min: np.ndarray
    """By station, terminus or not: its minutes onward, less those of the best one. All 0 unless stations differ."""


def build_demand(inputs: Inputs, network: Network, study: Study) -> Demand:
    if len(network.bus.links) * len(network.termini) > MAX_LINK_STATION_PAIRS:
        raise FeederError(
            f"The district has {len(network.bus.links):,} links and {len(network.termini):,} stations, and the limit "
            f"is {MAX_LINK_STATION_PAIRS:,} pairs of them. Split it into districts for feedergis batch."
        )
    grid = make_grid(inputs)
    groups, notes = count_people(grid, inputs)
    grid["people"] = groups.pop("people")
    cells = network.walk.snap(grid[["x", "y"]].to_numpy())
    share, walked = link_choice(network, grid, cells, study.walk_m)
    l_m = station_distances_m(network)
    termini = inputs.stations.iloc[network.termini]
    station_share = gravity_shares(l_m, termini.weight.to_numpy(float))

    source, account = "gravity", None
    grid["trips"] = grid.people if inputs.population is not None else grid.area_m2 / HECTARE_M2
    if inputs.trips is not None:
        known = station_trips(inputs.trips, inputs.rides, termini, grid)
        grid["trips"], account = known.by_cell.sum(axis=1), known.account
        station_share = _as_shares(share @ known.by_cell, station_share)
        source = _trip_source(inputs)
        notes += _trip_notes(account)
    td = share @ grid.trips.to_numpy()
    links = pd.DataFrame({"td": td, "s_m": mean_walk_m(walked @ grid.trips.to_numpy(), td)})
    links["traffic"], links["imputed"] = 1.0, ""
    if inputs.link_table is not None:
        from feedergis.demand.measured import apply_link_table

        modelled = links[["td", "s_m"]].assign(l_m=l_m.min(axis=1), density=_density_around(share, grid))
        links, note = apply_link_table(inputs.link_table, network.bus.links, links, modelled, study.imputer)
        notes.append(note)

    d = links.td.to_numpy()[:, None] * station_share
    g = demand_level(d)
    potential = potential_demand(links.td.to_numpy(), links.s_m.to_numpy(), l_m, g)
    onward_min, said = station_onward(inputs, grid, study)
    return Demand(grid, groups, cells, links, l_m, d, g, potential, source, account, (*notes, *said), onward_min)


def _as_shares(trips: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    total = trips.sum(axis=1, keepdims=True)
    return np.divide(trips, total, out=fallback.copy(), where=total > 0)


def _density_around(share: sparse.csr_array, grid: gpd.GeoDataFrame) -> np.ndarray:
    """People per km2 in the cells that board on each link."""
    return 1e6 * (share @ grid.people.to_numpy()) / np.maximum(share @ grid.area_m2.to_numpy(), 1e-9)


def _trip_source(inputs: Inputs) -> str:
    assert inputs.trips is not None
    if inputs.trips.to_stations:
        return "zone-to-station table"
    return "OD table and distance" if inputs.rides is None else "OD table and GTFS ride times"


def _trip_notes(account: dict[str, float]) -> list[str]:
    phrases = {
        "inside_district": "stay inside it",
        "to_other_stations": "go to stations where no route can start",
    }
    return [
        f"{account[part]:,.0f} daily trips from the district {phrase} and are not counted as feeder demand; "
        f"{account['to_stations']:,.0f} are."
        for part, phrase in phrases.items()
        if account.get(part, 0) >= 0.5
    ]
