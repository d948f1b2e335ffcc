"""A design as both searches hold it: `cycles`, a matrix with a row for each route allowed."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist

from feedergis.solve.packed.legs import LegTable, leg_table
from feedergis.solve.problem import Graph, Problem, Route

MAX_LEGS = 512
"""The most legs in one route."""
SIZE, STATION, BUSES, LEGS = range(4)
"""The columns: a route's number of legs, its station, its buses if the search shares them out, and then its legs."""


def no_cycles(problem: Problem) -> np.ndarray:
    return np.zeros((problem.max_routes, LEGS + MAX_LEGS), np.int32)


def legs_of(cycles: np.ndarray, row: int) -> np.ndarray:
    return cycles[row, LEGS : LEGS + cycles[row, SIZE]]


def used_rows(cycles: np.ndarray) -> np.ndarray:
    return np.flatnonzero(cycles[:, SIZE])


def positions(graph: Graph, cycles: np.ndarray, row: int) -> np.ndarray:
    return graph.position[graph.waypoints[leg_table(graph).tail[legs_of(cycles, row)]]]


def nearest_rows(graph: Graph, cycles: np.ndarray, rows: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Those routes, in order of how near they pass to the places."""
    apart = [cdist(places, positions(graph, cycles, row)).min(axis=1).mean() for row in rows]
    return rows[np.argsort(apart, kind="stable")]


def to_routes(table: LegTable, cycles: np.ndarray) -> tuple[Route, ...]:
    """The cycles as arcs, each turned to start at its station."""
    routes = []
    for row in used_rows(cycles).tolist():
        legs, station = legs_of(cycles, row), int(cycles[row, STATION])
        home = np.isin(table.tail[legs], table.entry_waypoint[table.entry_station == station]).argmax()
        arcs = [table.arcs[table.first_arc[leg] : table.first_arc[leg + 1]] for leg in np.roll(legs, -home)]
        routes.append(
            Route(station, np.roll(np.concatenate(arcs), 1).astype(np.int64), int(cycles[row, BUSES]) or None)
        )
    return tuple(routes)
