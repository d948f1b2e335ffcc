"""The `potential` objective as a prize-collecting vehicle routing problem, for PyVRP and OR-Tools.

A client is a stretch of street in one direction; its two directions exclude each other. Each vehicle has
a station, T as its shift, and costs of its own, through which a prize can depend on the station.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from feedergis.solve.problem import Problem, Route

STRETCH_KM = 0.4
STRETCHES = 400
PRIZE_A_SECOND = 10
FAR_S = 100_000


@dataclass(frozen=True)
class Model:
    """Places are the vehicles' depots, then the clients."""

    stations: list[int]
    arcs: list[list[int]]
    groups: list[list[int]]
    seconds: np.ndarray
    """From the end of one place to the end of another."""
    prize: np.ndarray
    """Vehicles by places."""
    previous: np.ndarray

    def forgone(self, vehicle: int) -> np.ndarray:
        """The cost matrix: what a vehicle earns less than the best one would, and a little for time."""
        cost = (self.prize.max(axis=0) - self.prize[vehicle]) + self.seconds // 10
        np.fill_diagonal(cost, 0)
        return cost

    def route(self, vehicle: int, places: list[int]) -> Route:
        arcs = []
        for here, there in itertools.pairwise([vehicle, *places, vehicle]):
            between = [self.previous[here, self.arcs[there][0]]]
            while between[-1] >= 0:
                between.append(self.previous[here, between[-1]])
            arcs += [*between[-3::-1], *self.arcs[there]] if len(between) > 1 else self.arcs[there][1:]
        return Route(self.stations[vehicle], np.roll(arcs, 1))


def model(problem: Problem, depots: tuple[Route, ...]) -> Model:
    """Each vehicle starts where one of the routes `depots` does."""
    graph, stations = problem.graph, [route.station for route in depots]
    turns = sparse.csr_array((graph.minutes + graph.awkward, (graph.source, graph.target)))
    arcs, groups = [[int(route.arcs[0])] for route in depots], []
    for directions in _stretches(problem, turns, stations):
        groups.append(list(range(len(arcs), len(arcs) + len(directions))))
        arcs += directions
    minutes, previous = csgraph.dijkstra(turns, indices=[path[-1] for path in arcs], return_predecessors=True)
    inside = np.array([sum(turns[step] for step in itertools.pairwise(path)) for path in arcs])
    seconds = np.ceil(np.minimum(60 * (minutes[:, [path[0] for path in arcs]] + inside), FAR_S)).astype(np.int64)
    np.fill_diagonal(seconds, 0)
    reward = np.array([problem.reward[graph.link[path]][:, stations].sum(axis=0) for path in arcs]).T
    reward[:, : len(depots)] = 0
    prize = reward * PRIZE_A_SECOND * 60 * inside.sum() / reward.max(axis=0).sum()
    return Model(stations, arcs, groups, seconds, prize.astype(np.int64), previous)


def _stretches(problem: Problem, turns: sparse.csr_array, stations: list[int]) -> list[list[list[int]]]:
    """Grown from the richest links through the richest onward ones; the best of them, each way."""
    graph, reward = problem.graph, problem.reward[:, stations].max(axis=1)
    rate, taken, found = reward[graph.link] / graph.km, np.zeros(len(reward), bool), []
    for arc in np.argsort(-rate).tolist():
        path = []
        while arc is not None and not taken[graph.link[arc]] and graph.km[path].sum() < STRETCH_KM:
            path.append(arc)
            taken[graph.link[arc]] = True
            span = slice(*turns.indptr[arc : arc + 2])
            worth = reward[graph.link[turns.indices[span]]] / turns.data[span] * ~taken[graph.link[turns.indices[span]]]
            arc = int(turns.indices[span][worth.argmax()]) if worth.any() else None
        found += [path] if path else []
    best = sorted(found, key=lambda path: -reward[graph.link[path]].sum())[:STRETCHES]
    return [[path, *_backwards(problem, turns, path)] for path in best]


def _backwards(problem: Problem, turns: sparse.csr_array, path: list[int]) -> list[list[int]]:
    link = problem.graph.link
    others = [[other for other in np.flatnonzero(link == link[arc]).tolist() if other != arc][:1] for arc in path[::-1]]
    back = [arc for other in others for arc in other]
    return [back] if len(back) == len(path) and all(turns[step] for step in itertools.pairwise(back)) else []


def with_pyvrp(problem: Problem, vrp: Model, seconds: float, seed: int) -> tuple[Route, ...]:
    import pyvrp

    vehicles, prize = len(vrp.stations), vrp.prize.max(axis=0)
    xy = problem.graph.position[[path[0] for path in vrp.arcs]]
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(*point) for point in xy],
        clients=[
            pyvrp.Client(place, prize=int(prize[place]), required=False, group=number)
            for number, group in enumerate(vrp.groups)
            for place in group
        ],
        depots=[pyvrp.Depot(vehicle) for vehicle in range(vehicles)],
        vehicle_types=[
            pyvrp.VehicleType(start_depot=v, end_depot=v, profile=v, shift_duration=int(60 * problem.max_minutes))
            for v in range(vehicles)
        ],
        distance_matrices=[vrp.forgone(vehicle) for vehicle in range(vehicles)],
        duration_matrices=[vrp.seconds] * vehicles,
        groups=[pyvrp.ClientGroup([place - vehicles for place in group], required=False) for group in vrp.groups],
    )
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed, collect_stats=False).best
    tours = [
        (r.vehicle_type(), [step.idx + vehicles for step in r if step.is_client()])
        for r in best.routes()
        if r.is_feasible()
    ]
    return tuple(vrp.route(vehicle, places) for vehicle, places in tours)


def with_ortools(problem: Problem, vrp: Model, seconds: float, seed: int) -> tuple[Route, ...]:
    """Guided local search, which takes no seed."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    depots = list(range(len(vrp.stations)))
    places = pywrapcp.RoutingIndexManager(len(vrp.arcs), len(depots), depots, depots)
    routing = pywrapcp.RoutingModel(places)
    for vehicle in depots:
        routing.SetArcCostEvaluatorOfVehicle(routing.RegisterTransitMatrix(vrp.forgone(vehicle).tolist()), vehicle)
    routing.AddDimension(
        routing.RegisterTransitMatrix(vrp.seconds.tolist()), 0, int(60 * problem.max_minutes), True, "time"
    )
    for group in vrp.groups:
        routing.AddDisjunction([places.NodeToIndex(place) for place in group], int(vrp.prize[:, group[0]].max()))
    options = pywrapcp.DefaultRoutingSearchParameters()
    options.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    options.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    options.time_limit.FromMilliseconds(int(1000 * seconds))
    answer, routes = routing.SolveWithParameters(options), []
    for vehicle in depots if answer else ():
        tour, index = [], answer.Value(routing.NextVar(routing.Start(vehicle)))
        while not routing.IsEnd(index):
            tour.append(places.IndexToNode(index))
            index = answer.Value(routing.NextVar(index))
        routes += [vrp.route(vehicle, tour)] if tour else []
    return tuple(routes)
