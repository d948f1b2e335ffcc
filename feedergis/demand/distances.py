"""How cells reach links (for Td and S), and how far links are from stations (L)."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from feedergis.inputs.limits import CELL_M
from feedergis.network.build import Network
from feedergis.network.walk import Snapped, undirected_graph

REACH_FACTOR = 4 / 3
LOGIT_SCALE_M = 100.0
DETOUR = 1.3


def link_choice(
    network: Network, grid: gpd.GeoDataFrame, cells: Snapped, walk_m: float
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Links by cells: the share of a cell's trips that board on a link, and that share times the walk.

    The logit is weighted by length, so that cutting a street into more links wins it no trips.
    """
    links = network.bus.links
    boardable = np.flatnonzero(links.boardable)
    middles = shapely.get_coordinates(links.geometry.iloc[boardable].interpolate(0.5, normalized=True))
    walks = network.walk.within(cells, network.walk.snap(middles), REACH_FACTOR * walk_m).tocoo()
    # A cell with no link in reach gives all its trips to the nearest, so that none is lost.
    far = np.setdiff1d(np.arange(len(grid)), walks.row)
    straight, nearest = KDTree(middles).query(grid[["x", "y"]].to_numpy()[far])
    cell, link = np.r_[walks.row, far], boardable[np.r_[walks.col, nearest]]
    metres = np.r_[walks.data, np.maximum(DETOUR * straight, REACH_FACTOR * walk_m)]
    weight = links.length_m.to_numpy()[link] * np.exp(-np.minimum(metres / LOGIT_SCALE_M, 50))
    share = weight / np.bincount(cell, weight)[cell]
    shape = (len(links), len(grid))
    return sparse.csr_array((share, (link, cell)), shape), sparse.csr_array((share * metres, (link, cell)), shape)


def mean_walk_m(walked: np.ndarray, td: np.ndarray) -> np.ndarray:
    """S: metres walked over trips made, never under half a cell."""
    return np.maximum(np.divide(walked, td, out=np.zeros_like(td), where=td > 0), CELL_M / 2)


def station_distances_m(network: Network) -> np.ndarray:
    """L, links by termini: along bus streets in any direction, from a link's middle to the station."""
    links = network.bus.links
    a, b, length = links.a.to_numpy(), links.b.to_numpy(), links.length_m.to_numpy()
    graph = undirected_graph(a, b, length, max(a.max(), b.max()) + 1)
    nearest = network.kerbs.sort_values("distance_m", kind="stable").drop_duplicates("station").set_index("station")
    distances = np.empty((len(links), len(network.termini)))
    for column, kerb in enumerate(nearest.loc[network.termini].itertuples()):
        offset = network.sites.offset_m.iloc[kerb.site]
        from_a, from_b = csgraph.dijkstra(graph, indices=[a[kerb.link], b[kerb.link]])
        to_node = np.minimum(from_a + offset, from_b + length[kerb.link] - offset)
        along = np.minimum(to_node[a], to_node[b]) + length / 2
        along[kerb.link] = abs(offset - length[kerb.link] / 2)
        distances[:, column] = along + kerb.distance_m
    return distances
