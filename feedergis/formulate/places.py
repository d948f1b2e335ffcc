"""Which places each link would cover: the optimiser's stand-in for the exact coverage measures."""

from __future__ import annotations

import math
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from feedergis.inputs.limits import CELL_M
from feedergis.kernels.compiled import kernel
from feedergis.network.build import Network
from feedergis.study.settings import Study

POINTS_A_SIDE = 3
# How far along the route the nearest stop is taken to be, as a share of the spacing.
WALK_ALLOWANCE = 0.1
CIRCLE_ALLOWANCE = 0.3


@dataclass(frozen=True)
class Places:
    """Sample points, numbered in blocks of 8 by 8. Those outside the district have no share."""

    cover: sparse.csr_array
    """Links by places."""
    cell: np.ndarray
    share: np.ndarray
    """Of the cell's people."""
    xy: np.ndarray


def covered_places(network: Network, grid: gpd.GeoDataFrame, measure: str, reach_m: float) -> Places:
    if measure == "walk":
        return _on_foot(network, grid, measure, reach_m)
    column, row = grid.column.to_numpy(), grid.row.to_numpy()
    across, up = np.divmod(np.arange(POINTS_A_SIDE**2), POINTS_A_SIDE)
    i, j = (column[:, None] * POINTS_A_SIDE + across).ravel(), (row[:, None] * POINTS_A_SIDE + up).ravel()
    cell = np.repeat(np.arange(len(grid)), POINTS_A_SIDE**2)
    side = CELL_M / POINTS_A_SIDE
    area, xy = np.full(len(cell), side**2), (np.c_[i, j] + 0.5) * side
    edge = np.flatnonzero(grid.area_m2.to_numpy()[cell] < CELL_M**2 - 1e-3)
    boxes = shapely.box(*(xy[edge] - side / 2).T, *(xy[edge] + side / 2).T)
    parts = shapely.intersection(boxes, grid.geometry.to_numpy()[cell[edge]])
    area[edge] = shapely.area(parts)
    xy[edge[area[edge] > 0]] = shapely.get_coordinates(shapely.centroid(parts[area[edge] > 0]))
    share = area / grid.area_m2.to_numpy()[cell]
    number, (cell, share, xy) = _in_blocks(i, j, cell, share, xy)

    lattice = np.full((np.ptp(i) + 1, np.ptp(j) + 1), -1)
    lattice[i - i.min(), j - j.min()] = np.where(area > 0, number, -1)
    origin = np.array([i.min(), j.min()]) * side
    return Places(links_near(network, lattice, origin, side, xy, reach_m), cell, share, xy)


def links_near(
    network: Network, lattice: np.ndarray, origin: np.ndarray, side_m: float, xy: np.ndarray, reach_m: float
) -> sparse.csr_array:
    """Links by points: where a boardable link passes within reach of the point.

    `lattice` is a raster of squares from `origin`, which holds the number of the point in each, or -1.
    """
    links = network.bus.links
    vertices, link = shapely.get_coordinates(np.where(links.boardable, links.geometry, None), return_index=True)
    first = np.searchsorted(link, np.arange(len(links) + 1))
    indptr, found = _near_lines(vertices - origin, first, lattice, xy - origin, side_m, reach_m)
    return sparse.csr_array((np.ones(len(found), bool), found, indptr), shape=(len(links), len(xy)))


def expected_reach_m(study: Study) -> float:
    """How far from a route its coverage is taken to reach, while its stops are not yet placed."""
    walk_m, spacing_m = study.walk_m, study.stop_spacing_m
    between_stops = {
        "route": walk_m,
        "stop": math.sqrt(max(walk_m**2 - (CIRCLE_ALLOWANCE * spacing_m) ** 2, 0)),
        "walk": walk_m - WALK_ALLOWANCE * spacing_m,
    }
    return max(between_stops[study.coverage_measure], walk_m / 2)


def _on_foot(network: Network, grid: gpd.GeoDataFrame, measure: str, reach_m: float) -> Places:
    ones, xy = np.ones(len(grid)), grid[["x", "y"]].to_numpy()
    number, (cell, share, xy) = _in_blocks(grid.column.to_numpy(), grid.row.to_numpy(), np.arange(len(grid)), ones, xy)
    near = links_serving(network, grid[["x", "y"]].to_numpy(), measure, reach_m).tocoo()
    cover = sparse.csr_array((near.data, (near.row, number[near.col])), shape=(near.shape[0], len(cell)))
    return Places(cover, cell, share, xy)


def _in_blocks(i: np.ndarray, j: np.ndarray, *columns: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The number of each lattice point, and the columns in that order with zeros in the holes."""
    block = np.unique((i // 8 - i.min() // 8) * (np.ptp(j) + 2) + j // 8, return_inverse=True)[1]
    number = 64 * block + 8 * (i % 8) + j % 8
    spread = [np.zeros((64 * (block.max() + 1), *column.shape[1:]), column.dtype) for column in columns]
    for padded, column in zip(spread, columns, strict=True):
        padded[number] = column
    return number, spread


@kernel
def _near_lines(
    vertices: np.ndarray, first: np.ndarray, lattice: np.ndarray, xy: np.ndarray, side: float, reach: float
) -> tuple[np.ndarray, np.ndarray]:
    """For each line, the places within reach of it."""
    indptr, found = np.zeros(len(first), np.int64), [np.int32(0)]
    last_line = np.full(len(xy), -1)
    for line in range(len(first) - 1):
        for v in range(first[line], first[line + 1] - 1):
            ax, ay, bx, by = vertices[v, 0], vertices[v, 1], vertices[v + 1, 0], vertices[v + 1, 1]
            dx, dy = bx - ax, by - ay
            west, east = int((min(ax, bx) - reach) // side), int((max(ax, bx) + reach) // side)
            south, north = int((min(ay, by) - reach) // side), int((max(ay, by) + reach) // side)
            for i in range(max(west, 0), min(east + 1, lattice.shape[0])):
                for j in range(max(south, 0), min(north + 1, lattice.shape[1])):
                    place = lattice[i, j]
                    if place < 0 or last_line[place] == line:
                        continue
                    px, py = xy[place, 0] - ax, xy[place, 1] - ay
                    along = min(max((px * dx + py * dy) / (dx * dx + dy * dy + 1e-12), 0.0), 1.0)
                    if (px - along * dx) ** 2 + (py - along * dy) ** 2 <= reach**2:
                        last_line[place] = line
                        found.append(np.int32(place))
        indptr[line + 1] = len(found) - 1
    return indptr, np.array(found)[1:]


def links_serving(network: Network, xy: np.ndarray, measure: str, reach_m: float) -> sparse.csr_array:
    """Links by points: where a bus could stop near enough to cover the point."""
    sites = network.sites[["x", "y"]].to_numpy()
    if measure == "walk":
        near = network.walk.within(network.walk.snap(xy), network.walk.snap(sites), reach_m).tocoo()
    else:
        near = KDTree(xy).sparse_distance_matrix(KDTree(sites), reach_m, output_type="coo_matrix")
    pairs = network.sites.link.to_numpy()[near.col], near.row
    return sparse.csr_array((np.ones(len(near.row), bool), pairs), shape=(len(network.bus.links), len(xy)))
