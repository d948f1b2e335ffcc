"""The one problem that every solver takes, and the answer that each gives."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from feedergis.rules.objectives import OBJECTIVES, Objective

Progress = Callable[[float], None]
"""Called with the share of the work that is done."""


@dataclass(frozen=True, eq=False)
class Graph:
    """A directed graph whose nodes are arcs (links in one direction) and whose edges are turns."""

    source: np.ndarray
    """The turns, sorted by source. Each carries the figures of the arc that it leads onto."""
    target: np.ndarray
    minutes: np.ndarray
    cost: np.ndarray
    """Minutes with the minor-street penalty and `awkward` added."""
    awkward: np.ndarray
    """The penalty, in minutes, of a sharp turn or a U-turn."""
    link: np.ndarray
    """By arc, as are the next four."""
    junction: np.ndarray
    """Where the arc ends."""
    km: np.ndarray
    boardable: np.ndarray
    position: np.ndarray
    """Coordinates in any space, only to tell near from far."""
    waypoints: np.ndarray
    """The arcs that a search steers through. Every entry is one."""
    opposite: np.ndarray
    """For each waypoint, the number of the one that best stands for it in the other direction."""
    entry_arc: np.ndarray
    """The arcs where a route may start, and the station of each."""
    entry_station: np.ndarray

    def turn_graph(self, weight: np.ndarray) -> sparse.csr_array:
        """Arcs by arcs, with a weight for each turn."""
        return sparse.csr_array((weight, (self.source, self.target)), shape=(len(self.link),) * 2)


@dataclass(frozen=True)
class Problem:
    graph: Graph
    reward: np.ndarray
    """Links by stations. A link's reward counts once, for the best station whose route drives it."""
    max_routes: int
    max_minutes: float
    objective: str = "potential"
    cover: sparse.csr_array | None = None
    """Links by places: which places a link covers. Places that lie together should be numbered together."""
    weight: np.ndarray = field(default_factory=lambda: np.zeros(0))
    target: float = 0.0
    """The weight of places to cover."""
    max_km: float = math.inf
    max_buses: float = math.inf
    headway_min: float = 10.0
    min_boardable_km: float = 0.0
    required: tuple[tuple[int, ...], ...] = ()
    """Sets of stations, of each of which one must have a route."""
    literal: bool = False
    """The paper's rules (2) to (9): shared labels, T for each station, and a reward for each arc and station."""
    true_cover: Callable[[tuple[Route, ...]], float] | None = None
    """The weight that some routes truly cover, where `cover` only comes close to it."""
    true_minutes: Callable[[tuple[Route, ...]], float] | None = None
    """Their true time, which is never more than the graph's."""

    @property
    def aims(self) -> Objective:
        return OBJECTIVES[self.objective]

    @cached_property
    def in_range(self) -> np.ndarray:
        """By arc: whether a bus could get there from a station and back to one in time."""
        graph = self.graph
        turns = graph.turn_graph(graph.minutes)
        out, back = (
            csgraph.dijkstra(way, indices=np.unique(graph.entry_arc), min_only=True) for way in (turns, turns.T)
        )
        return out + back <= self.max_minutes

    @cached_property
    def reachable(self) -> float:
        """No design covers more weight than this."""
        return self.weight_covered_by(self.graph.link[self.in_range])

    def weight_covered_by(self, links: np.ndarray) -> float:
        if self.cover is None:
            return 0.0
        return float(self.weight @ (np.bincount(self.cover[np.unique(links)].indices, minlength=len(self.weight)) > 0))


@dataclass(frozen=True)
class Route:
    station: int
    arcs: np.ndarray
    """A closed path, from an entry of the station."""
    buses: int | None = None
    """Its share of the fleet and the headway that this gives, where the solver chose them."""
    headway_min: float | None = None


@dataclass(frozen=True)
class Solution:
    routes: tuple[Route, ...]
    within_limits: bool
    facts: Mapping[str, float | None] = field(default_factory=dict)
    """What the solver has to report: its work, and any bound that it proved."""
    history: tuple[tuple[float, float], ...] = ()
    """The work done and the best objective by then."""
    starts: tuple[tuple[Route, ...], ...] = ()
    """The genetic algorithm's initial solutions."""
