"""A street problem as a programme: a circulation for each route, tied to its station by a flow."""

from __future__ import annotations

import math
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import ArrayLike

from feedergis.rules.operations import LAYOVER_SHARE, MIN_LAYOVER_MIN
from feedergis.solve.exact.milp import Programme, Term
from feedergis.solve.problem import Graph, Problem, Route

COVER_SCALE = 1e3
"""Weights are shares of a district, which unscaled would be lost in HiGHS's tolerances."""


class Stops(NamedTuple):
    spacing_km: float
    dwell_min: float


def cost_of(graph: Graph, routes: tuple[Route, ...]) -> float:
    """Bus minutes with every penalty, and a layover for each route."""
    turns = graph.turn_graph(graph.cost)
    return float(sum(turns[route.arcs, np.roll(route.arcs, -1)].sum() + MIN_LAYOVER_MIN for route in routes))


def reward_of(problem: Problem, routes: tuple[Route, ...]) -> float:
    earned = np.zeros(len(problem.reward))
    for route in routes:
        links = problem.graph.link[route.arcs]
        earned[links] = np.maximum(earned[links], problem.reward[links, route.station])
    return float(earned.sum())


def links_of(graph: Graph, routes: tuple[Route, ...]) -> np.ndarray:
    return np.unique(graph.link[np.concatenate([np.zeros(0, int), *(route.arcs for route in routes)])])


class Circulations:
    """With `stops`, a route spends time on whole stops only. Without, it has the graph's minutes."""

    def __init__(self, problem: Problem, stops: Stops | None = None) -> None:
        self.problem, self.programme, self.stops = problem, Programme(), stops or Stops(1.0, 0.0)
        graph, routes = problem.graph, problem.max_routes
        self.route = np.arange(routes)[:, None]
        # A route never needs a turn more often than T holds it.
        longest = problem.max_minutes + self.stops.dwell_min
        self.most = np.floor(longest / np.maximum(graph.minutes, 1e-6)).clip(0, len(graph.link))
        self.turns = self.programme.variables(np.zeros((routes, len(graph.source))), self.most, integer=True)
        self.starts = self.programme.variables(np.zeros((routes, len(graph.entry_arc))), integer=True)
        self.served = self.programme.variables(np.zeros((routes, len(graph.link))), integer=True)
        self.spared = self.programme.variables(np.zeros(self.route.shape))
        """By route: the fraction of a stop that the graph's minutes count and that it does not make."""
        self._closed_and_connected()
        self._limits()
        self.earned = self._rewards()
        self.covered = self._coverage()

    def _closed_and_connected(self) -> None:
        graph, add = self.problem.graph, self.programme.constrain
        count = len(graph.link)
        rows, of_arc = self.served.size, self.route * count
        out, into, entry = (of_arc + arcs for arcs in (graph.source, graph.target, graph.entry_arc))
        every = np.arange(rows).reshape(self.served.shape)
        add(rows, (out, self.turns, 1), (into, self.turns, -1), low=0, high=0)
        add(rows, (into, self.turns, 1), (every, self.served, -1), low=0)
        add(rows, (into, self.turns, 1), (entry, self.starts, -1), low=0)
        add(len(self.route), (self.route, self.starts, 1), high=1)
        # Each served arc draws a unit of flow from the route's start, along turns that the route makes.
        flow = self.programme.variables(np.zeros(self.turns.shape), count)
        add(
            rows,
            (into, flow, 1),
            (out, flow, -1),
            (entry, self.starts, count),
            (every, self.served, -1),
            low=0,
        )
        each = np.arange(flow.size).reshape(flow.shape)
        add(flow.size, (each, flow, 1), (each, self.turns, -count), high=0)
        add(flow.size, (each, self.turns, 1), (each, self.served[:, graph.target], -self.most), high=0)
        # Routes are interchangeable, so only one order of them need be searched.
        order = np.arange(len(graph.entry_arc)) + 1
        add(
            len(self.route) - 1,
            (self.route[:-1], self.starts[:-1], order),
            (self.route[:-1], self.starts[1:], -order),
            low=0,
        )

    def _limits(self) -> None:
        problem, graph, add = self.problem, self.problem.graph, self.programme.constrain
        route, count, km = self.route, len(self.route), graph.km[graph.target]
        add(count, *self._minutes(route), (route, self.starts, -problem.max_minutes), high=0)
        boardable_km = km * graph.boardable[graph.target]
        add(count, (route, self.turns, boardable_km), (route, self.starts, -problem.min_boardable_km), low=0)
        if self.stops.dwell_min:
            whole = self.programme.variables(np.zeros(route.shape), math.inf, integer=True)
            spacings = route, self.turns, boardable_km / self.stops.spacing_km
            add(count, spacings, (route, whole, -1), (route, self.spared, -1), low=0, high=0)
        add(1, (0, self.turns, km), high=problem.max_km)
        for choice in problem.required:
            add(1, (0, self.starts, np.isin(graph.entry_station, choice)), low=1)
        if np.isfinite(problem.max_buses):
            buses = self.programme.variables(np.zeros(route.shape), problem.max_buses, integer=True)
            fleet = (route, buses, -problem.headway_min)
            add(count, *self._minutes(route, 1 + LAYOVER_SHARE), fleet, high=0)
            add(count, *self._minutes(route), (route, self.starts, MIN_LAYOVER_MIN), fleet, high=0)
            add(1, (0, buses, 1), high=problem.max_buses)

    def _minutes(self, rows: ArrayLike, times: float = 1.0) -> tuple[Term, Term]:
        return (rows, self.turns, times * self.problem.graph.minutes), (
            rows,
            self.spared,
            -times * self.stops.dwell_min,
        )

    def _rewards(self) -> np.ndarray:
        """Routes by links by stations: whether the link's reward is earned that way."""
        graph, add = self.problem.graph, self.programme.constrain
        links, stations = self.problem.reward.shape
        earned = self.programme.variables(np.zeros((len(self.route), links, stations)))
        route, link, station = np.indices(earned.shape)
        add(links, (link, earned, 1), high=1)
        add(
            len(self.route) * links,
            (route * links + link, earned, 1),
            (self.route * links + graph.link, self.served, -1),
            high=0,
        )
        at = self.route * stations + graph.entry_station
        from_station = self.programme.variables(np.zeros((len(self.route), stations)))
        each = np.arange(from_station.size)
        add(from_station.size, (at, self.starts, 1), (each, from_station.ravel(), -1), low=0)
        row = np.arange(earned.size).reshape(earned.shape)
        add(earned.size, (row, earned, 1), (row, from_station[route, station], -1), high=0)
        return earned

    def _coverage(self) -> np.ndarray:
        """One variable: the weight covered. Places that the same links cover are merged."""
        problem, add = self.problem, self.programme.constrain
        total = self.programme.variables([0.0], problem.target if problem.target > 0 else 0.0)
        if problem.cover is not None and problem.target > 0:
            wanted = problem.weight > 0
            sets, group = np.unique(problem.cover[:, wanted].toarray(), axis=1, return_inverse=True)
            weight = np.bincount(group.ravel(), problem.weight[wanted])
            covered = self.programme.variables(0 * weight)
            arc, place = np.nonzero(sets[problem.graph.link])
            add(len(weight), (place, self.served[:, arc], 1), (np.arange(len(weight)), covered, -1), low=0)
            add(1, (0, covered, COVER_SCALE * weight), (0, total, -COVER_SCALE), low=0)
        return total

    def require_cover(self, weight: float) -> None:
        self.programme.constrain(1, (0, self.covered, COVER_SCALE), low=COVER_SCALE * weight - 1e-6)

    def require_another_link(self, links: np.ndarray) -> None:
        """Some route must drive a link that covers something and is not one of these."""
        assert self.problem.cover is not None
        link = self.problem.graph.link
        others = ~np.isin(link, links) & (np.diff(self.problem.cover.indptr) > 0)[link]
        self.programme.constrain(1, (0, self.served, others), low=1)

    def limit_bus_time(self, cost: float, minutes: float) -> None:
        spent = (0, self.turns, self.problem.graph.cost), (0, self.starts, MIN_LAYOVER_MIN)
        self.programme.constrain(1, *spent, high=cost)
        self.programme.constrain(1, *self._minutes(0), high=minutes)

    def seek_least_cost(self) -> None:
        self.programme.set_costs(self.turns, np.tile(self.problem.graph.cost, (len(self.route), 1)))
        self.programme.set_costs(self.starts, MIN_LAYOVER_MIN)

    def seek_most_reward(self) -> float:
        """Gives what turns the programme's objective into the reward."""
        unit = -(float(self.problem.reward.max()) or 1.0)
        self.programme.set_costs(np.r_[self.turns.ravel(), self.starts.ravel()], 0.0)
        self.programme.set_costs(self.earned, np.broadcast_to(self.problem.reward / unit, self.earned.shape))
        return unit

    def routes(self, values: np.ndarray) -> tuple[Route, ...]:
        graph, routes, values = self.problem.graph, [], np.round(values).astype(int)
        for row, entry in zip(*np.nonzero(values[self.starts]), strict=True):
            made = np.repeat(np.arange(len(graph.source)), values[self.turns[row]])
            turns = nx.MultiDiGraph(zip(graph.source[made].tolist(), graph.target[made].tolist(), strict=True))
            home = int(graph.entry_arc[entry])
            tour = nx.eulerian_circuit(turns.subgraph({home, *nx.descendants(turns, home)}), home)
            routes.append(Route(int(graph.entry_station[entry]), np.array([arc for arc, _ in tour])))
        return tuple(routes)
