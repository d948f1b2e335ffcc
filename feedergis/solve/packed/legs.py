"""The graph contracted to its waypoints, with a table of the cheapest paths among near ones.

A leg is a cheapest path from one waypoint to another that passes no third. Routes are cycles of legs.
"""

from __future__ import annotations

import weakref
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from feedergis.kernels.compiled import as_index, inlined, kernel
from feedergis.solve.packed.heap import pop, push
from feedergis.solve.problem import Graph

WINDOW = 3072
"""Paths are kept from each waypoint to this many around it, so the table grows with area, not its square."""
NEAR = 96
"""How many of its nearest waypoints each waypoint knows, for moves to steer through."""
NEAR_ENTRIES = 16
"""How many of its nearest station entries each waypoint knows."""
NO_PATH = 255
"""In `last_leg`. It is also the most legs that may end at one waypoint, so that a rank fits a byte."""
COST_STEP_MIN = 0.25
"""The unit of `cost_steps`, in which a byte holds about an hour."""
COST, MINUTES, KM, AWKWARD, BOARDABLE_KM = range(5)
"""The columns of `LegTable.sums`. `Graph` says what each means."""


class LegTable(NamedTuple):
    """The legs, sorted by the waypoint where they end, and the paths that they make."""

    tail: np.ndarray
    """By leg: the waypoint where it starts."""
    head: np.ndarray
    """By leg: the waypoint where it ends."""
    sums: np.ndarray
    """Legs by (COST, MINUTES, KM, AWKWARD, BOARDABLE_KM)."""
    first_arc: np.ndarray
    """By leg: where its range in `arcs`, `links` and `junctions` starts."""
    arcs: np.ndarray
    """The arcs of each leg after its tail, up to and including its head."""
    links: np.ndarray
    """The link of each of those arcs."""
    junctions: np.ndarray
    """The junction where each of those arcs ends."""
    first_into: np.ndarray
    """By waypoint: the first leg that ends there."""
    window: np.ndarray
    """By waypoint: its row of `slot`."""
    slot: np.ndarray
    """Windows by waypoints: the waypoint's column in `last_leg`, or -1 if it is outside the window."""
    last_leg: np.ndarray
    """From a waypoint to a slot: the rank of the path's last leg among those that end there."""
    cost_steps: np.ndarray
    """From a waypoint to a slot: about what the path costs, in steps of COST_STEP_MIN."""
    near: np.ndarray
    """By waypoint: the waypoints nearest to it, nearest first."""
    opposite: np.ndarray
    """By waypoint: the one that best stands for it in the other direction."""
    first_entry: np.ndarray
    """By waypoint: where its range of entries starts. An entry is a kerb at which a route may begin."""
    entry_station: np.ndarray
    """By entry: its station."""
    entry_waypoint: np.ndarray
    """By entry: its waypoint."""
    near_entries: np.ndarray
    """By waypoint: the entries nearest to it, nearest first."""
    entry_distance: np.ndarray
    """By waypoint: how far the nearest entry is."""


_tables: weakref.WeakKeyDictionary[Graph, LegTable] = weakref.WeakKeyDictionary()


def leg_table(graph: Graph) -> LegTable:
    """The contracted graph, worked out once for as long as the graph is in use."""
    if graph not in _tables:
        _tables[graph] = contract(graph)
    return _tables[graph]


def contract(graph: Graph) -> LegTable:
    count = len(graph.waypoints)
    waypoint_of = np.full(len(graph.link), -1, np.int32)
    waypoint_of[graph.waypoints] = np.arange(count)
    first_turn = np.searchsorted(graph.source, np.arange(len(graph.link) + 1))
    tail, head, first, turns = _legs(first_turn, graph.source, graph.target, graph.cost, graph.waypoints, waypoint_of)
    arcs = graph.target[turns]
    km = graph.km[arcs]
    figures = graph.cost[turns], graph.minutes[turns], km, graph.awkward[turns], km * graph.boardable[arcs]
    sums = np.column_stack([np.add.reduceat(figure, first[:-1]) for figure in figures])

    order = np.lexsort((sums[:, COST], head))
    order = order[np.arange(len(order)) - np.searchsorted(head[order], head[order]) < NO_PATH]
    sizes = np.diff(first)[order]
    first_arc = np.r_[0, np.cumsum(sizes)]
    arcs = arcs[np.arange(first_arc[-1]) + np.repeat(first[order] - first_arc[:-1], sizes)]
    tail, head, sums = tail[order], head[order], sums[order]
    first_into = np.searchsorted(head, np.arange(count + 1))

    position = graph.position[graph.waypoints]
    tree = KDTree(position)
    window, slot, last_leg, cost_steps = _path_table(tree, tail, head, sums[:, COST].copy(), first_into)
    by_waypoint = np.argsort(waypoint_of[graph.entry_arc], kind="stable")
    entry_waypoint = waypoint_of[graph.entry_arc][by_waypoint]
    entries = min(NEAR_ENTRIES, len(entry_waypoint))
    distance, near_entries = KDTree(position[entry_waypoint]).query(position, range(1, entries + 1))
    table = LegTable(
        tail=tail,
        head=head,
        sums=sums,
        first_arc=first_arc,
        arcs=arcs,
        links=graph.link[arcs],
        junctions=graph.junction[arcs],
        first_into=first_into,
        window=window,
        slot=slot,
        last_leg=last_leg,
        cost_steps=cost_steps,
        near=tree.query(position, range(1, min(NEAR, count) + 1))[1],
        opposite=graph.opposite,
        first_entry=np.searchsorted(entry_waypoint, np.arange(count + 1)),
        entry_station=graph.entry_station[by_waypoint],
        entry_waypoint=entry_waypoint,
        near_entries=near_entries,
        entry_distance=distance[:, 0],
    )
    # One type for every problem, so that the kernels are compiled once.
    table = LegTable(*(np.ascontiguousarray(a, np.int32 if a.dtype == np.int64 else None) for a in table))
    # An unsigned index spares each look-up its test for counting from the end.
    return table._replace(
        **{name: getattr(table, name).view(np.uint32) for name in ("first_arc", "links", "junctions")}
    )


def _path_table(
    tree: KDTree, tail: np.ndarray, head: np.ndarray, cost: np.ndarray, first_into: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    count, width = tree.n, min(WINDOW, tree.n)
    groups = _halves(np.arange(count), tree.data, count if count <= WINDOW else WINDOW // 16)
    window, slot = np.empty(count, np.int32), np.full((len(groups), count), -1, np.int16)
    for number, group in enumerate(groups):
        around = tree.query(tree.data[group].mean(axis=0), range(1, width + 1))[1]
        members = np.sort(np.r_[group, around[~np.isin(around, group)]][:width])
        window[group], slot[number, members] = number, np.arange(width)

    out = np.argsort(tail, kind="stable")
    legs = (
        np.searchsorted(tail[out], np.arange(count + 1)),
        head[out],
        cost[out],
        out - first_into[head[out]],
    )
    last_leg, cost_steps = np.full((2, count, width), NO_PATH, np.uint8)
    with ThreadPoolExecutor() as threads:
        blocks = np.array_split(np.arange(count), 8)
        list(threads.map(lambda sources: _trees(sources, legs, window, slot, last_leg, cost_steps), blocks))
    return window, slot, last_leg, cost_steps


def _halves(rows: np.ndarray, position: np.ndarray, size: int) -> list[np.ndarray]:
    if len(rows) <= size:
        return [rows]
    rows = rows[np.argsort(position[rows, np.ptp(position[rows], axis=0).argmax()], kind="stable")]
    return [group for half in np.array_split(rows, 2) for group in _halves(half, position, size)]


@kernel
def _legs(
    first: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    cost: np.ndarray,
    waypoints: np.ndarray,
    waypoint_of: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Dijkstra from each waypoint, until every path still growing has passed another waypoint."""
    count = len(waypoint_of)
    best, turn_in, seen_from = np.zeros(count), np.zeros(count, np.int64), np.full(count, -1)
    is_open = np.zeros(count, np.bool_)
    keys, items = np.zeros(len(target) + 2), np.zeros(len(target) + 2, np.int64)
    tails, heads, ends, turns = [0], [0], [0], [0]
    for start in range(len(waypoints)):
        origin = waypoints[start]
        best[origin], seen_from[origin], is_open[origin] = 0.0, start, True
        size, still_open = push(keys, items, 0, 0.0, origin), 1
        while still_open:
            distance, here = keys[0], items[0]
            size = pop(keys, items, size)
            if distance > best[here]:
                continue
            passing = is_open[here]
            still_open -= passing
            if passing and here != origin and waypoint_of[here] >= 0:
                passing = False
                arc, mark = here, len(turns)
                while arc != origin:
                    turns.append(turn_in[arc])
                    arc = source[turn_in[arc]]
                for i in range((len(turns) - mark) // 2):
                    turns[mark + i], turns[-1 - i] = turns[-1 - i], turns[mark + i]
                tails.append(start)
                heads.append(waypoint_of[here])
                ends.append(len(turns) - 1)
            for turn in range(first[here], first[here + 1]):
                there, further = target[turn], distance + cost[turn]
                fresh = seen_from[there] != start
                if fresh or further < best[there]:
                    still_open += int(passing) - int(not fresh and is_open[there])
                    best[there], turn_in[there], seen_from[there], is_open[there] = (
                        further,
                        turn,
                        start,
                        passing,
                    )
                    size = push(keys, items, size, further, there)
    return np.array(tails)[1:], np.array(heads)[1:], np.array(ends), np.array(turns)[1:]


@kernel
def _trees(
    sources: np.ndarray,
    legs: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    window: np.ndarray,
    slot: np.ndarray,
    last_leg: np.ndarray,
    cost_steps: np.ndarray,
) -> None:
    first, head, cost, rank = legs
    best = np.empty(last_leg.shape[1])
    keys, items = np.zeros(len(head) + 2), np.zeros(len(head) + 2, np.int64)
    for source in sources:
        column = slot[window[source]]
        best[:] = np.inf
        best[column[source]] = 0.0
        size = push(keys, items, 0, 0.0, source)
        while size:
            distance, here = keys[0], items[0]
            size = pop(keys, items, size)
            if distance > best[column[here]]:
                continue
            cost_steps[source, column[here]] = int(min(distance / COST_STEP_MIN + 0.5, NO_PATH - 1.0))
            for leg in range(first[here], first[here + 1]):
                there, further = column[head[leg]], distance + cost[leg]
                if there >= 0 and further < best[there]:
                    best[there], last_leg[source, there] = further, rank[leg]
                    size = push(keys, items, size, further, head[leg])


@inlined
def path_cost(table: LegTable, start: int, end: int) -> float:
    """About what the cheapest path costs, up to an hour. It is infinite if `end` is outside the window."""
    slot = table.slot[as_index(table.window[as_index(start)]), as_index(end)]
    return np.inf if slot < 0 else COST_STEP_MIN * table.cost_steps[as_index(start), as_index(slot)]


@inlined
def append_path(table: LegTable, start: int, end: int, legs: np.ndarray, count: int) -> int:
    """Add the cheapest path to the first `count` legs. Gives the new count, or -1, which it passes on."""
    if count < 0:
        return -1
    slots, last_legs, mark, here = table.slot[table.window[start]], table.last_leg[start], count, as_index(end)
    while here != start:
        if slots[here] < 0 or count == len(legs):
            return -1
        rank = last_legs[as_index(slots[here])]
        if rank == NO_PATH:
            return -1
        leg = as_index(table.first_into[here] + rank)
        legs[as_index(count)], here = leg, as_index(table.tail[leg])
        count += 1
    for i in range((count - mark) // 2):
        legs[mark + i], legs[count - 1 - i] = legs[count - 1 - i], legs[mark + i]
    return count
