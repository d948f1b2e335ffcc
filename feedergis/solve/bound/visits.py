"""What it takes to visit a place: a bus must come to it from outside, and from where a route starts.

Counting every link driven, as is usual, lets a sixth of a bus on six links in a row cover a place.
Counting only buses that *enter* a region round the place does not, and any such region gives a valid row.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from feedergis.solve.bound.stretches import Stretches, on_cycles

PARTS = 100_000
"""Maximum flow needs whole numbers: a bus is this many parts."""
WAYS_AT_ONCE = 5000
"""On a small graph, setting up a maximum flow takes far longer than finding it, so several are found as one."""


class Visits:
    """Ways in are numbered as the stretches, then the starts. Places with the same ways in are one group."""

    def __init__(self, stretches: Stretches, node_link: np.ndarray, start: np.ndarray, cover: sparse.csr_array) -> None:
        """`start` has the node of each start, and `cover` is links by places."""
        self.tail, self.head, self.start, self.nodes = stretches.tail, stretches.head, start, len(node_link)
        at_node = cover[node_link]
        entering = (stretches.links @ cover) > at_node[self.tail]
        self._covering = sparse.csr_array(at_node.T)
        starting = sparse.lil_array(self._covering[:, start])
        for place in np.flatnonzero(starting.sum(axis=1)).tolist():
            starting.rows[place] = self._enclosed_starts(place).tolist()
            starting.data[place] = [True] * len(starting.rows[place])
        ways_in = sparse.hstack([entering.T, starting], format="csr").sorted_indices()
        keys = [row.tobytes() for row in np.split(ways_in.indices, ways_in.indptr[1:-1])][: ways_in.shape[0]]
        _, self._sample, self.group = np.unique(np.array(keys, object), return_index=True, return_inverse=True)
        self.ways_in = ways_in[self._sample]
        """Groups by ways in."""

    def narrowest(self, groups: np.ndarray, buses: np.ndarray) -> list[np.ndarray]:
        """For each group: the ways into the region round it that the fewest of those buses enter or start in."""
        step = max(WAYS_AT_ONCE // max(len(buses), 1), 1)
        return [cut for at in range(0, len(groups), step) for cut in self._cuts(groups[at : at + step], buses)]

    def _cuts(self, groups: np.ndarray, buses: np.ndarray) -> list[np.ndarray]:
        """By one maximum flow through a copy of the graph for each group. The copies share their source and sink."""
        count, first = len(self.tail), self.nodes * np.arange(len(groups))[:, None]
        source, sink = self.nodes * len(groups), self.nodes * len(groups) + 1
        inside = np.concatenate([*map(self._nodes_covering, self._sample[groups]), [False, True]])
        tail = np.c_[first + self.tail, np.full((len(groups), len(self.start)), source)]
        head = first + np.r_[self.head, self.start]
        head[:, :count][self.ways_in[groups].toarray()[:, :count] > 0] = sink
        head[inside[head]] = sink
        copy, way = np.nonzero((buses * PARTS >= 1) & ~inside[tail])
        parts = (buses[way] * PARTS).astype(np.int32)
        capacity = sparse.csr_array((parts, (tail[copy, way], head[copy, way])), shape=(sink + 1, sink + 1))
        spare = (capacity - csgraph.maximum_flow(capacity, source, sink).flow) > 0
        inside[csgraph.breadth_first_order(spare.T, sink, return_predecessors=False)] = True
        return [np.flatnonzero(crossing) for crossing in inside[head] & ~inside[tail]]

    def _nodes_covering(self, place: int) -> np.ndarray:
        covering, inside = self._covering, np.zeros(self.nodes, bool)
        inside[covering.indices[covering.indptr[place] : covering.indptr[place + 1]]] = True
        return inside

    def _enclosed_starts(self, place: int) -> np.ndarray:
        """The starts of those loops that never enter, as all of their nodes cover the place."""
        inside = self._nodes_covering(place)
        within = np.flatnonzero(inside[self.tail] & inside[self.head])
        cyclic = on_cycles(self.tail[within], self.head[within], self.nodes)[0]
        return np.flatnonzero(np.isin(self.start, self.tail[within[cyclic]]))
