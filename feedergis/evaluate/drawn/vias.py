"""A route that is given as a few points to pass, with the streets filled in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csgraph

from feedergis.demand.district import District
from feedergis.evaluate.drawn.matching import TOLERANCE_M
from feedergis.evaluate.drawn.roads import PATHS, SEGMENT_M, straight_parts
from feedergis.evaluate.drawn.steps import goes_beyond
from feedergis.network.bus import BusNetwork
from feedergis.network.tags import NEVER_FOR_BUSES
from feedergis.network.turns import U_TURN_PENALTY_MIN

REACH_M = 100.0
"""How far a point may be from a bus street."""
SLACK_M = 25.0
"""Any street that is no more than this further off than the nearest will do, such as the other carriageway."""
MINUTES_A_M = 0.01
U_TURN_MIN = 30.0
"""A bus goes this far round to spare a U-turn."""


class Looseness(NamedTuple):
    """A line of up to `points` is a sketch if more than a `share` of it runs along no street."""

    points: int
    share: float
    along: tuple[tuple[float, float], ...]
    """It runs along a street that is within one of these pairs of metres and degrees."""


ACROSS_BLOCKS = Looseness(25, 0.2, ((30, 25), (TOLERANCE_M, 5)))
"""Even a rough tracing has a share of under an eighth, and points that are picked freely have about half."""
ACROSS_BENDS = Looseness(10, 0.05, ((12, 25),))
"""Points along one road, whose bends the line cuts. A short and rough tracing looks the same."""


def is_sketch(district: District, line: shapely.LineString, loose: Looseness) -> bool:
    """Whether a line only joins a few points. One that follows streets does not, even if they are closed to buses."""
    points = len(set(line.coords))
    if points > loose.points or _share_across(district, line, loose) <= loose.share or goes_beyond(district, line):
        return False
    return len(stray_points(district.network.bus, line)) < points / 2


def _share_across(district: District, line: shapely.LineString, loose: Looseness) -> float:
    ways, pieces = district.inputs.streets.ways, straight_parts(np.array([line.segmentize(SEGMENT_M)]))[0]
    near, no_streets = ways.iloc[ways.sindex.query(line, "dwithin", distance=TOLERANCE_M)], NEVER_FOR_BUSES | PATHS
    is_street = np.array([tags["highway"] not in no_streets for tags in near.tags], bool)
    streets, middles = straight_parts(near.geometry.to_numpy()[is_street])[0], shapely.centroid(pieces)
    is_along, tree = np.zeros(len(pieces), bool), shapely.STRtree(streets)
    for metres, degrees in loose.along:
        piece, street = tree.query(middles, "dwithin", distance=metres)
        sine = np.sin(_bearings(pieces[piece]) - _bearings(streets[street]))
        is_along[piece[np.abs(sine) <= np.sin(np.radians(degrees))]] = True
    return float(shapely.length(pieces[~is_along]).sum() / line.length)


def _bearings(segments: np.ndarray) -> np.ndarray:
    xy = shapely.get_coordinates(segments)
    return np.arctan2(*(xy[1::2] - xy[::2]).T)


def stray_points(bus: BusNetwork, line: shapely.LineString) -> np.ndarray:
    """The vertices that are too far from any bus street to be passed."""
    points = shapely.points(list(dict.fromkeys(line.coords)))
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
