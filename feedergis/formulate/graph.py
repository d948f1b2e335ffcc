"""The bus network as the solvers' graph, with the arcs that a search steers through."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from feedergis.evaluate.loops import kerb_sites
from feedergis.network.build import Network
from feedergis.network.bus import BusNetwork
from feedergis.network.stops import on_arcs
from feedergis.solve.problem import Graph
from feedergis.study.settings import Study

MAIN_BIN_M = 200.0
MINOR_BIN_M = 200.0
EVERY_ARC_UP_TO = 1000
STRAIGHT_ON_DEG = 25.0
CROSSING_M = 45.0


def solver_graph(network: Network, boundary: shapely.Geometry, study: Study) -> Graph:
    bus = network.bus
    links, arcs, turns = bus.links, bus.arcs, bus.turns
    dwell_min = links.length_m / study.stop_spacing_m * study.dwell_s / 60
    onto = arcs.link[turns.target]
    minutes = (links.run_min + links.boardable * dwell_min).to_numpy()[onto] + turns.minutes.to_numpy()
    # Running where nobody can board saves the stops' time, but earns no discount for it.
    charged = (links.run_min + dwell_min).to_numpy()[onto] + turns.minutes.to_numpy()
    position = shapely.get_coordinates(links.geometry.interpolate(0.5, normalized=True))[arcs.link]

    entries, with_stop = terminus_arcs(network), on_arcs(bus, network.stops).arc
    useful = shapely.contains_xy(boundary.buffer(study.walk_m / 2), *position.T)
    waypoints = np.union1d(_spread_out(bus, position, useful, with_stop), entries.arc)
    # Neighbours on the ground are neighbours in memory.
    waypoints = waypoints[KDTree(position[waypoints]).indices]
    heading = np.radians(arcs.heading_in[waypoints])
    pointing = MAIN_BIN_M * np.c_[np.cos(heading), np.sin(heading)]
    is_main = MAIN_BIN_M * links.main.to_numpy()[arcs.link[waypoints]]
    opposite = KDTree(np.c_[position[waypoints], pointing, is_main]).query(
        np.c_[position[waypoints], -pointing, is_main]
    )[1]
    return Graph(
        source=turns.source.to_numpy(np.int64, copy=True),
        target=turns.target.to_numpy(np.int64, copy=True),
        minutes=minutes,
        cost=charged * links.penalty.to_numpy()[onto] + turns.penalty_min.to_numpy(),
        awkward=turns.penalty_min.to_numpy(),
        link=arcs.link,
        junction=_crossings(bus)[arcs.head],
        km=links.length_m.to_numpy()[arcs.link] / 1000,
        boardable=links.boardable.to_numpy()[arcs.link],
        position=position,
        waypoints=waypoints,
        opposite=opposite,
        entry_arc=entries.arc.to_numpy(),
        entry_station=np.searchsorted(network.termini, entries.station),
    )


def terminus_arcs(network: Network) -> pd.DataFrame:
    """The kerbs where a route may start, with the `arc` of each and the metres `along_m` it."""
    return on_arcs(network.bus, kerb_sites(network).query("terminus")).drop_duplicates(["station", "arc"])


def _crossings(bus: BusNetwork) -> np.ndarray:
    """For each node, its junction. Where main roads have two carriageways, one crossing has several nodes.

    Taken apart, they would let a route meet itself, or double back along a boulevard, unnoticed.
    """
    links, count = bus.links, bus.arcs.head.max() + 1
    main = links[links.main]
    ends = np.r_[main.a, main.b]
    xy = np.empty((count, 2))
    xy[ends] = shapely.get_coordinates(np.r_[main.interpolate(0), main.interpolate(1, normalized=True)])
    forks = np.flatnonzero(np.bincount(ends, minlength=count) > 2)
    a, b = forks[KDTree(xy[forks]).query_pairs(CROSSING_M, output_type="ndarray").T]
    close = sparse.coo_array((np.ones(len(a)), (a, b)), shape=(count, count))
    crossing = csgraph.connected_components(close, directed=False)[1].astype(np.int64)
    # A node on the way across, such as where a way ends, belongs to the crossing too.
    distance, nearest = KDTree(xy[forks]).query(xy[ends], k=2)
    within = distance.sum(axis=1) <= CROSSING_M
    crossing[ends[within]] = crossing[forks[nearest[within, 0]]]
    return crossing


def _spread_out(bus: BusNetwork, position: np.ndarray, useful: np.ndarray, with_stop: pd.Series) -> np.ndarray:
    """In each square and direction, among main roads and minor: an arc with a stop, or the longest through street."""
    if len(position) <= EVERY_ARC_UP_TO:
        return np.arange(len(position))
    links, arcs = bus.links, bus.arcs
    main = links.main.to_numpy()[arcs.link]
    square = np.floor(position / np.where(main, MAIN_BIN_M, MINOR_BIN_M)[:, None])
    table = pd.DataFrame(
        {"main": main, "x": square[:, 0], "y": square[:, 1], "quarter": (arcs.heading_in + 45) % 360 // 90}
    )
    table["worth"] = _through_street_m(bus) * (links.boardable + 0.1).to_numpy()[arcs.link]
    table.loc[with_stop, "worth"] += table.worth.max()
    # A copy made for a turn rule can be reached from one side only.
    is_copy = pd.Series(2 * arcs.link + arcs.forward).duplicated().to_numpy()
    best_first = table[(main | useful) & ~is_copy].sort_values("worth", ascending=False, kind="stable")
    return best_first.drop_duplicates(["main", "x", "y", "quarter"]).index.to_numpy()


def _through_street_m(bus: BusNetwork) -> np.ndarray:
    """For each arc, the length of the straight run that it is part of, discounted by its penalty."""
    straight = bus.turns[bus.turns.angle.abs() < STRAIGHT_ON_DEG]
    count = len(bus.arcs.link)
    joins = sparse.coo_array((np.ones(len(straight)), (straight.source, straight.target)), shape=(count, count))
    _, run = csgraph.connected_components(joins, directed=False)
    links = bus.links.iloc[bus.arcs.link]
    return np.bincount(run, links.length_m)[run] / links.penalty.to_numpy() + links.length_m.to_numpy()
