"""Where a proof lets routes start. A drawn route may start anywhere near its station, and not only at its kerbs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from feedergis.formulate.task import Task
from feedergis.network.kerbs import KERB_REACH_M
from feedergis.solve.bound.stretches import on_cycles
from feedergis.solve.problem import Graph


def from_any_kerb(graph: Graph, task: Task) -> Graph:
    """The graph with such entries that every loop that can stop near a station passes one of that station's."""
    network, stations = task.district.network, task.district.inputs.stations
    station, link = network.bus.links.sindex.query(
        stations.geometry.iloc[network.termini], predicate="dwithin", distance=KERB_REACH_M
    )
    # A bay at an entrance may be further off.
    station, link = np.r_[station, graph.entry_station], np.r_[link, graph.link[graph.entry_arc]]
    entries = [
        _on_every_loop(graph, np.isin(graph.link, link[station == number]) & graph.boardable)
        for number in range(len(network.termini))
    ]
    return replace(
        graph,
        entry_arc=np.concatenate(entries),
        entry_station=np.repeat(np.arange(len(entries)), [len(arcs) for arcs in entries]),
    )


def _on_every_loop(graph: Graph, near: np.ndarray) -> np.ndarray:
    """Some of the `near` arcs, so that a loop through any of them passes one. Each entry makes a proof slower."""
    chosen = np.zeros_like(near)
    chosen[graph.target[near[graph.target] & ~near[graph.source]]] = True
    # What is left are the loops that stay near throughout.
    while True:
        left = near & ~chosen
        turns = np.flatnonzero(left[graph.source] & left[graph.target])
        turns = turns[on_cycles(graph.source[turns], graph.target[turns], len(near))[0]]
        if not len(turns):
            return np.flatnonzero(chosen)
        chosen[np.bincount(np.r_[graph.source[turns], graph.target[turns]]).argmax()] = True
