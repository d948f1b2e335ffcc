"""How many moves a search for coverage or potential demand makes."""

from __future__ import annotations

from feedergis.solve.driver.workload import LONG_CHAINS, SHORT_CHAINS, Workload
from feedergis.solve.problem import Problem

EFFORT_MOVES = {"quick": 350_000, "standard": 1_150_000, "thorough": 9_000_000}
"""The moves for one district."""
DISTRICT_BUS_MIN = 120.0
"""The bus minutes of all routes together in a problem that counts as one district."""
TINY_WAYPOINTS, TINY_TABLE_WAYPOINTS = 600, 200
"""On streets, and in a table of links: a graph with fewer waypoints has so few designs that it needs fewer moves."""
MINUTES_A_WEIGHT = 1.3
"""About how long covering a unit of weight takes, once the overlap of routes is allowed for."""
MANY_ROUTES, MANY_ROUTES_FACTOR = 4, 2
"""From this many routes of the longest cycle, exchanging whole routes does little, so chains get more moves."""
TABLE_FACTOR = 3
"""Under the paper's literal rules no detour is screened out beforehand, so more moves are wasted."""


def workload_of(problem: Problem, weight_unit: float, pools: bool) -> tuple[Workload, int]:
    """And how many times the usual moves this kind of problem needs."""
    bus_min = problem.max_routes * problem.max_minutes / 2
    if problem.aims.least_bus_time:
        bus_min = min(bus_min, MINUTES_A_WEIGHT * min(problem.target, problem.reachable) / weight_unit)
    has_many_routes = bus_min >= MANY_ROUTES * problem.max_minutes
    tiny = TINY_TABLE_WAYPOINTS if problem.literal else TINY_WAYPOINTS
    lengths = SHORT_CHAINS if pools and not has_many_routes else LONG_CHAINS
    factor = TABLE_FACTOR if problem.literal else MANY_ROUTES_FACTOR if has_many_routes else 1
    return Workload.of(bus_min / DISTRICT_BUS_MIN, len(problem.graph.waypoints), tiny, lengths), factor
