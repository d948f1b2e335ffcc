"""A route that is given as a few points to pass, with the streets filled in."""

from __future__ import annotations

import numpy as np
import shapely
from scipy.sparse import csgraph

from feedergis.network.bus import BusNetwork
from feedergis.network.turns import U_TURN_PENALTY_MIN

REACH_M = 100.0
"""How far a point may be from a bus street."""
SLACK_M = 25.0
"""Any street that is no more than this further off than the nearest will do, such as the other carriageway."""
MINUTES_A_M = 0.01
U_TURN_MIN = 30.0
"""A bus goes this far round to spare a U-turn."""


def stray_points(bus: BusNetwork, line: shapely.LineString) -> np.ndarray:
    """The vertices that are too far from any bus street to be passed."""
    points = shapely.points(line.coords)
    return points[bus.links.sindex.nearest(points, return_all=False, return_distance=True)[1] > REACH_M]


def through_vias(bus: BusNetwork, line: shapely.LineString) -> np.ndarray:
    """The arcs of the best legal drive past the vertices of a closed line, in order. Empty if all are on one link."""
    points, turns = shapely.points(line.coords)[:-1], bus.turns
    graph = bus.cost_graph() + bus.turn_graph(
        U_TURN_MIN * ((turns.penalty_min >= U_TURN_PENALTY_MIN) & ~turns.turns_round)
    )
    options, extra = [], []
    for point in points:
        metres = bus.links.distance(point).to_numpy()[bus.arcs.link]
        options.append(np.flatnonzero(metres <= metres.min() + SLACK_M))
        extra.append(MINUTES_A_M * metres[options[-1]])
    searches = [csgraph.dijkstra(graph, indices=arcs, return_predecessors=True) for arcs in options]
    # Rows are the arc that the drive starts on, and columns the arc at the point that it has reached.
    total, came_from = np.where(np.eye(len(options[0])), 0, np.inf), []
    for here, (minutes, _) in enumerate(searches):
        there = (here + 1) % len(points)
        onward = total[:, :, None] + minutes[:, options[there]] + extra[there]
        total = onward.min(axis=1)
        came_from.append(onward.argmin(axis=1))
    start = choice = int(np.diag(total).argmin())
    arcs = [options[0][start]]
    for here in reversed(range(len(points))):
        choice = came_from[here][start, choice]
        while arcs[-1] != options[here][choice]:
            arcs.append(searches[here][1][choice, arcs[-1]])
    return np.array(arcs[:0:-1], np.int64)
