"""Cutting ways into short pieces that end at junctions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely

from feedergis.inputs.data import Streets


@dataclass(frozen=True)
class Pieces:
    way: np.ndarray
    """The row of `Streets.ways` that each piece lies on."""
    ends: np.ndarray
    """Its first and last node id. The cuts between junctions get ids above any in the source."""
    length_m: np.ndarray
    xy: np.ndarray
    """All vertices, piece after piece."""
    first: np.ndarray
    """Where each piece starts in `xy`, and the end of the last."""

    def lines(self) -> np.ndarray:
        return shapely.linestrings(self.xy, indices=np.repeat(np.arange(len(self.way)), np.diff(self.first)))


def in_closed_area(shapes: np.ndarray, closed_area: shapely.Geometry | None) -> np.ndarray:
    """Whether any part of each shape is."""
    if closed_area is None:
        return np.zeros(len(shapes), bool)
    shapely.prepare(closed_area)
    return np.asarray(shapely.intersects(closed_area, shapes))


def counting(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For counts [2, 1, 3]: the owners [0, 0, 1, 2, 2, 2] and the ranks [0, 1, 0, 0, 1, 2]."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def cut(streets: Streets, chosen: np.ndarray, max_m: float, also_at: np.ndarray | None = None) -> Pieces:
    """Cut the chosen ways where they meet, at the nodes `also_at`, and evenly to at most `max_m`."""
    xy, way = shapely.get_coordinates(streets.ways.geometry.to_numpy(), return_index=True)
    node = streets.nodes
    repeated = np.r_[False, (node[1:] == node[:-1]) & (way[1:] == way[:-1])]
    keep = chosen[way] & ~repeated
    xy, way, node = xy[keep], way[keep], node[keep]

    new_way = np.r_[True, way[1:] != way[:-1]]
    # The floor keeps distances strictly rising where two nodes share a position.
    step = np.maximum(np.hypot(*np.diff(xy, axis=0, prepend=xy[:1]).T), 1e-3)
    along = np.cumsum(np.where(new_way, 1.0, step))
    _, inverse, uses = np.unique(node, return_inverse=True, return_counts=True)
    is_end = new_way | np.r_[new_way[1:], True] | (uses[inverse] > 1)
    if also_at is not None:
        is_end |= np.isin(node, also_at)

    ends = np.flatnonzero(is_end)
    same_way = way[ends[:-1]] == way[ends[1:]]
    start, stop = ends[:-1][same_way], ends[1:][same_way]
    length = along[stop] - along[start]
    parts = np.maximum(np.ceil(length / max_m - 1e-6), 1).astype(np.int64)
    stretch, rank = counting(parts)
    piece_m = (length / parts)[stretch]
    opens, closes = rank == 0, rank == parts[stretch] - 1
    begin = along[start][stretch] + rank * piece_m
    finish = np.where(closes, along[stop][stretch], begin + piece_m)
    named = (*streets.barriers, *(rule.via_node or 0 for rule in streets.restrictions), streets.nodes.max(), 0)
    new_id = max(named) + 1 + np.arange(len(stretch))
    piece_ends = np.c_[np.where(opens, node[start][stretch], new_id - 1), np.where(closes, node[stop][stretch], new_id)]

    inner_from = np.searchsorted(along, begin + 1e-4)
    inner = np.maximum(np.searchsorted(along, finish - 1e-4) - inner_from, 0)
    piece, place = counting(inner + 2)
    at = along[np.minimum(inner_from[piece] + place - 1, len(along) - 1)]
    at = np.where(place == 0, begin[piece], np.where(place == inner[piece] + 1, finish[piece], at))
    points = np.c_[np.interp(at, along, xy[:, 0]), np.interp(at, along, xy[:, 1])]
    first = np.r_[0, np.cumsum(inner + 2)]
    # Rounding must not part a piece's end from the start of the next.
    points[first[1:][~closes] - 1] = points[first[1:][~closes]]
    return Pieces(way[start][stretch], piece_ends, piece_m, points, first)
