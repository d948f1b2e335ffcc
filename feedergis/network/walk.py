"""The walking graph, and distances over it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from feedergis.errors import FeederError
from feedergis.inputs.data import Streets
from feedergis.kernels.compiled import hot, kernel
from feedergis.network.pieces import cut, in_closed_area
from feedergis.network.tags import is_expressway, off_ground, stops_walkers, walkable

NODE_SPACING_M = 20.0
ROUND_M = 2 * NODE_SPACING_M
ISLAND_M = 2000.0
NODES_AROUND = 6
EXPRESSWAY_HANDICAP_M = 10.0
"""A station above or below an expressway is entered from another street, if that is no more than this further off."""


@dataclass(frozen=True)
class Snapped:
    """Places tied to the walking graph: the nearest node of each, and the straight step to it.

    The step is infinite where it would touch the closed area.
    """

    node: np.ndarray
    step_m: np.ndarray

    def take(self, rows: np.ndarray) -> Snapped:
        return Snapped(self.node[rows], self.step_m[rows])


class _Search(NamedTuple):
    """A graph in sparse rows, and room to search it."""

    first_edge: np.ndarray
    head: np.ndarray
    length: np.ndarray
    metres: np.ndarray
    """By node: the shortest walk found to it, or inf."""
    start: np.ndarray
    """By node: which start that walk is from."""
    reached: np.ndarray
    queue: np.ndarray
    is_queued: np.ndarray


@dataclass(frozen=True)
class WalkNetwork:
    graph: sparse.csr_array
    doorsteps: np.ndarray
    """The nodes that one can step onto: not in a tunnel, on a bridge or on an island of paths."""
    tree: KDTree
    xy: np.ndarray
    """Of every node."""
    on_expressway: np.ndarray
    """By node: whether it is on an expressway and no other street."""
    closed_area: shapely.Geometry | None = None

    def without(self, closed_area: shapely.Geometry | None) -> WalkNetwork:
        """The doorsteps stay, so that those whose street is closed or surrounded are cut off, and step to no other."""
        if closed_area is None:
            return self
        edges, corners = self.graph.tocoo(), np.reshape(closed_area.bounds, (2, 2))
        near = ((self.xy >= corners[0] - NODE_SPACING_M) & (self.xy <= corners[1] + NODE_SPACING_M)).all(axis=1)
        shut = near[edges.row]
        shut[shut] = _touches(self.xy[edges.row[shut]], self.xy[edges.col[shut]], closed_area)
        graph = sparse.csr_array((edges.data[~shut], (edges.row[~shut], edges.col[~shut])), shape=edges.shape)
        return replace(self, graph=graph, closed_area=closed_area)

    def snap(self, xy: np.ndarray) -> Snapped:
        step, nearest = self.tree.query(xy)
        return self._tied(xy, self.doorsteps[nearest], step)

    def _tied(self, xy: np.ndarray, node: np.ndarray, step_m: np.ndarray) -> Snapped:
        if self.closed_area is not None and len(node):
            step_m = np.where(_touches(np.asarray(xy), self.xy[node], self.closed_area), np.inf, step_m)
        return Snapped(node, step_m)

    def snap_to_street(self, xy: np.ndarray, off_road: np.ndarray | bool = False) -> Snapped:
        """As `snap`, but to a node of the nearest street, though a node of another street be nearer.

        For a stop or a station, which decides many people's journeys. Where nodes happen to fall would otherwise
        tie it to the far carriageway or to a path behind a fence, and a search would make the most of that.
        Places that are `off_road`, such as a railway's stations, are seldom entered from an expressway.
        """
        step, near = self.tree.query(xy, range(1, min(NODES_AROUND, self.tree.n) + 1))
        nodes = self.doorsteps[near]
        edges = self.graph[nodes.ravel()].tocoo()
        start, point = self.xy[nodes.ravel()[edges.row]], np.repeat(xy, nodes.shape[1], axis=0)[edges.row]
        along = self.xy[edges.col] - start
        share = ((point - start) * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), 1e-9)
        off_m = np.full(nodes.size, np.inf)
        # A node stands for the half of each edge that is next to it.
        np.minimum.at(off_m, edges.row, np.hypot(*(start + share.clip(0, 0.5)[:, None] * along - point).T))
        off_m += EXPRESSWAY_HANDICAP_M * (self.on_expressway[nodes].T & off_road).T.ravel()
        if self.closed_area is not None and len(xy):
            off_m[_touches(np.repeat(xy, nodes.shape[1], axis=0), self.xy[nodes.ravel()], self.closed_area)] = np.inf
        best = np.arange(len(xy)), off_m.reshape(nodes.shape).round(2).argmin(axis=1)
        return self._tied(xy, nodes[best], step[best])

    def nearest(self, places: Snapped, targets: Snapped) -> tuple[np.ndarray, np.ndarray]:
        """The walk from each place to its nearest target, both steps included, and that target; or inf and -1."""
        search = self._search()
        _spread(search, targets.node.astype(np.int64), targets.step_m.astype(float), np.inf)
        walk_m = search.metres[places.node] + places.step_m
        return walk_m, np.where(np.isfinite(walk_m), search.start[places.node], -1)

    def within(self, places: Snapped, targets: Snapped, limit_m: float) -> sparse.csr_array:
        """Places by targets: the walk between them (never 0), where it is at most `limit_m`."""
        order = np.argsort(targets.node, kind="stable")
        first = np.searchsorted(targets.node[order], np.arange(self.graph.shape[0] + 1))
        starts = places.node.astype(np.int64), places.step_m.astype(float)
        indptr, found, metres = _reach(self._search(), *starts, first, targets.step_m[order], float(limit_m))
        return sparse.csr_array((metres, order[found], indptr), shape=(len(places.node), len(targets.node)))

    def _search(self) -> _Search:
        graph, count = self.graph, self.graph.shape[0]
        edges = graph.indptr.astype(np.uint32), graph.indices.astype(np.uint32), graph.data
        reached, queue = np.zeros((2, count + 1), np.uint32)
        return _Search(*edges, np.full(count, np.inf), np.full(count, -1), reached, queue, np.zeros(count, np.bool_))


def _touches(start: np.ndarray, end: np.ndarray, closed_area: shapely.Geometry) -> np.ndarray:
    return in_closed_area(shapely.linestrings(np.stack([start, end], axis=1)), closed_area)


def walk_network(streets: Streets) -> WalkNetwork:
    open_ways = np.array([walkable(way) for way in streets.ways.tags], bool)
    if not open_ways.any():
        raise FeederError("None of the streets can be walked on. Check the road classes in the streets file.")
    gates = np.array([node for node, tags in streets.barriers.items() if stops_walkers(tags)], np.int64)
    pieces = cut(streets, open_ways, NODE_SPACING_M, also_at=gates)
    # Each piece gets an end of its own at a closed gate, so that nobody passes.
    closed = np.isin(pieces.ends, gates)
    pieces.ends[closed] = max(pieces.ends.max(), 0) + 1 + np.arange(closed.sum())
    nodes, ends = np.unique(pieces.ends, return_inverse=True)
    ends = ends.reshape(-1, 2)
    xy = np.empty((len(nodes), 2))
    xy[ends[:, 0]], xy[ends[:, 1]] = pieces.xy[pieces.first[:-1]], pieces.xy[pieces.first[1:] - 1]
    graph = undirected_graph(ends[:, 0], ends[:, 1], pieces.length_m, len(nodes))

    _, part = csgraph.connected_components(graph, directed=False)
    metres = np.bincount(part[ends[:, 0]], pieces.length_m)
    mainland = metres[part[ends[:, 0]]] >= min(max(ISLAND_M, 0.02 * metres.max()), metres.max())
    on_ground = ~np.array([off_ground(way) for way in streets.ways.tags], bool)[pieces.way]
    doorsteps = np.unique(ends[mainland & on_ground if (mainland & on_ground).any() else mainland])
    is_street = ~np.array([is_expressway(way) for way in streets.ways.tags], bool)[pieces.way]
    on_expressway = np.bincount(ends[is_street].ravel(), minlength=len(nodes)) == 0
    return WalkNetwork(graph, doorsteps, KDTree(xy[doorsteps]), xy, on_expressway)


def undirected_graph(a: np.ndarray, b: np.ndarray, metres: np.ndarray, count: int) -> sparse.csr_array:
    """A symmetric graph that keeps the shortest of parallel edges, where scipy would add them up."""
    a, b, metres = np.r_[a, b].astype(np.int64), np.r_[b, a], np.r_[metres, metres]
    order = np.argsort(metres, kind="stable")
    shortest = order[np.unique((a * count + b)[order], return_index=True)[1]]
    return sparse.csr_array((metres[shortest], (a[shortest], b[shortest])), shape=(count, count))


@hot
def _spread(search: _Search, node: np.ndarray, step: np.ndarray, limit: float) -> int:
    """Find the shortest walks from some starts, the earlier of equals. Returns how many nodes it has `reached`.

    Edges are short, so each round follows all the queued nodes that are nearly the nearest, and a node that is then
    reached by a shorter walk is queued again. That is several times as quick as keeping them in order.
    """
    first_edge, head, length, metres, start, reached, queue, is_queued = search
    count = 0
    for number in range(len(node)):
        here = node[number]
        if step[number] < metres[here]:
            if not is_queued[here]:
                reached[count], queue[count], is_queued[here] = here, here, True
                count += 1
            metres[here], start[here] = step[number], number
    front, back, least = 0, count, 0.0
    while front != back:
        round_ends, soon, least = back, least + ROUND_M, np.inf
        while front != round_ends:
            at, front = queue[front], front + 1 if front < len(metres) else 0
            if metres[at] > soon:
                queue[back], back = at, back + 1 if back < len(metres) else 0
                least = min(least, metres[at])
                continue
            is_queued[at] = False
            for edge in range(first_edge[at], first_edge[at + 1]):
                there, further = head[edge], metres[at] + length[edge]
                if further > min(limit, metres[there]) or (further == metres[there] and start[there] <= start[at]):
                    continue
                if metres[there] == np.inf:
                    reached[count] = there
                    count += 1
                metres[there], start[there], least = further, start[at], min(least, further)
                if not is_queued[there]:
                    queue[back], back, is_queued[there] = there, back + 1 if back < len(metres) else 0, True
    return count


@kernel
def _reach(
    search: _Search, node: np.ndarray, step: np.ndarray, first_target: np.ndarray, target_step: np.ndarray, limit: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A search from each place, cut off at `limit`. scipy's would fill a row as long as the graph each time."""
    rows = np.zeros(len(node) + 1, np.int64)
    found, metres = [np.int32(0)], [np.float32(0)]
    for place in range(len(node)):
        for here in search.reached[: _spread(search, node[place : place + 1], step[place : place + 1], limit)]:
            distance, search.metres[here] = search.metres[here], np.inf
            for target in range(first_target[here], first_target[here + 1]):
                if distance + target_step[target] <= limit:
                    found.append(np.int32(target))
                    metres.append(np.float32(max(distance + target_step[target], 1e-3)))
        rows[place + 1] = len(found) - 1
    return rows, np.array(found)[1:], np.array(metres)[1:]
