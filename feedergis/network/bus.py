"""The bus graph: its nodes are arcs, and its edges are the turns that a bus may make."""

from __future__ import annotations

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from feedergis.errors import FeederError
from feedergis.inputs.data import Inputs
from feedergis.network.links import LINK_M, bus_links
from feedergis.network.manoeuvres import apply_manoeuvres
from feedergis.network.tags import stops_buses
from feedergis.network.turns import Arcs, directed_arcs, possible_turns
from feedergis.study.settings import Study

TURNING_PLACE_M = 0.55 * LINK_M
"""Any point on a street is this near to the end of a link."""


@dataclass(frozen=True)
class BusNetwork:
    """Strongly connected: a bus can get from any arc to any other, and turns round only at turning places."""

    links: gpd.GeoDataFrame
    """See `bus_links`. The end nodes `a` and `b` are numbered from 0."""
    arcs: Arcs
    turns: pd.DataFrame
    """source, target, angle, minutes, penalty_min, turns_round; sorted by source, then target."""
    junctions: np.ndarray
    """Where three or more streets meet, dead ends included."""

    def turn_rows(self, path: np.ndarray) -> np.ndarray:
        """The row of `turns` that leads out of each arc of a closed path."""
        count = len(self.arcs.link)
        keys = self.turns.source.to_numpy() * count + self.turns.target.to_numpy()
        return np.searchsorted(keys, path.astype(np.int64) * count + np.roll(path, -1))

    def turn_graph(self, weights: np.ndarray) -> sparse.csr_array:
        count = len(self.arcs.link)
        return sparse.csr_array((weights, (self.turns.source, self.turns.target)), shape=(count, count))

    def cost_graph(self) -> sparse.csr_array:
        """Running minutes with every penalty, for finding the way that a planner would take."""
        onto = (self.links.run_min * self.links.penalty).to_numpy()[self.arcs.link[self.turns.target]]
        return self.turn_graph(onto + self.turns.minutes + self.turns.penalty_min)


def bus_network(inputs: Inputs, study: Study, side: str) -> BusNetwork:
    links = bus_links(inputs, study)
    if links.empty:
        raise _no_loop()
    arcs = directed_arcs(links)
    turns = possible_turns(links, arcs, _blocked(inputs, links), _turning_nodes(links, inputs), side)
    original, turns = apply_manoeuvres(links, arcs, turns, inputs.streets.restrictions)
    return _largest_circuit(BusNetwork(links, arcs.take(original), turns, _junctions(links)), inputs.boundary)


def blocked_nodes(inputs: Inputs, study: Study) -> list[int]:
    """The barriers that a bus cannot pass."""
    return _blocked(inputs, bus_links(inputs, study) if study.allow_streets or inputs.allow is not None else None)


def _blocked(inputs: Inputs, links: gpd.GeoDataFrame | None) -> list[int]:
    """The planner's word that buses may use a street opens the barriers on it, and those at its ends."""
    opened = set() if links is None else {*links.a[links.allowed], *links.b[links.allowed]}
    return [node for node, tags in inputs.streets.barriers.items() if node not in opened and stops_buses(tags)]


def _turning_nodes(links: gpd.GeoDataFrame, inputs: Inputs) -> list[int]:
    """OSM's turning places, and for each of the planner's the end of a two-way link that is in it or nearest to it."""
    nodes, places = sorted(inputs.streets.turning_nodes), inputs.turning_places
    if places is None:
        return nodes
    two_way = links[links.forward & links.backward]
    ends = shapely.get_coordinates(np.r_[two_way.interpolate(0), two_way.interpolate(1, normalized=True)])
    metres, nearest = KDTree(ends.reshape(-1, 2)).query(shapely.get_coordinates(places.geometry))
    for row, outline in enumerate(places.get("outline", ())):
        if outline and len(ends):
            to_area, to_centre = (
                shapely.distance(shape, shapely.points(ends))
                for shape in (shapely.from_wkt(outline), places.geometry.iloc[row])
            )
            nearest[row] = np.lexsort((to_centre, to_area))[0]
            metres[row] = to_area[nearest[row]]
    if len(far := places.name[metres > TURNING_PLACE_M]):
        raise FeederError(
            f"turning_places: no two-way bus street lies within {TURNING_PLACE_M:.0f} m of {', '.join(far)}. "
            "Move the point onto the street, or open that street with allow_streets."
        )
    return nodes + np.r_[two_way.a, two_way.b][nearest].tolist()


def _no_loop() -> FeederError:
    return FeederError(
        "The streets open to buses form no loop in or around the district. Check that the streets join at "
        "junctions, avoid fewer of them, or raise margin_m."
    )


def _junctions(links: gpd.GeoDataFrame) -> np.ndarray:
    streets = links[links.highway != "service"]
    ends = np.concatenate([shapely.get_point(streets.geometry.to_numpy(), end) for end in (0, -1)])
    _, where, degree = np.unique(np.r_[streets.a, streets.b], return_index=True, return_counts=True)
    return shapely.get_coordinates(ends[where[degree > 2]])


def _largest_circuit(whole: BusNetwork, boundary: shapely.Geometry) -> BusNetwork:
    _, part = csgraph.connected_components(whole.turn_graph(np.ones(len(whole.turns))), connection="strong")
    inside = shapely.intersects_xy(boundary, *shapely.get_coordinates(whole.links.centroid).T)
    metres = (whole.links.length_m.to_numpy() * np.where(inside, 1, 0.01))[whole.arcs.link]
    size = np.bincount(part, metres) * (np.bincount(part) > 1)
    if not size.any():
        raise _no_loop()
    kept = part == size.argmax()
    number = np.cumsum(kept) - 1
    turns = whole.turns[kept[whole.turns.source] & kept[whole.turns.target]]
    turns = turns.assign(source=number[turns.source], target=number[turns.target])

    arcs = whole.arcs.take(kept)
    used, link = np.unique(arcs.link, return_inverse=True)
    links = whole.links.iloc[used].reset_index(drop=True)
    links["forward"] = np.bincount(link, arcs.forward) > 0
    links["backward"] = np.bincount(link, ~arcs.forward) > 0
    nodes = np.unique(np.r_[links.a, links.b])
    links["a"], links["b"] = np.searchsorted(nodes, links.a), np.searchsorted(nodes, links.b)
    arcs = replace(arcs, link=link, tail=np.searchsorted(nodes, arcs.tail), head=np.searchsorted(nodes, arcs.head))
    return BusNetwork(links, arcs, turns.sort_values(["source", "target"], ignore_index=True), whole.junctions)
