"""How many moves a search makes, and how it cuts them into chains."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from feedergis.solve.packed.rewards import Rewards
from feedergis.solve.problem import Problem

EFFORT_MOVES = {"quick": 350_000, "standard": 1_150_000, "thorough": 9_000_000}
"""The moves for one district. `Workload` gives more to a larger problem, and fewer to a tiny one."""
MOVES_A_SECOND = 600_000
"""Only sizes the chains under a time limit."""
BATCH = 4
"""How many chains run side by side."""
STARTS_SHARE = 0.3
"""The share of the moves that goes to chains that start from nothing."""

DISTRICT_BUS_MIN = 120.0
"""The bus minutes of all routes together in a problem that counts as one district."""
DISTRICT_WAYPOINTS = 800
"""The fewest waypoints that can hold the routes of one district."""
TINY_WAYPOINTS, TINY_TABLE_WAYPOINTS = 600, 200
"""On streets, and in a table of links: a graph with fewer waypoints has so few designs that it needs fewer moves."""
LEAST_SHARE = 0.1
"""The share of the moves that even the tiniest graph gets."""
MINUTES_A_WEIGHT = 1.3
"""About how long covering a unit of weight takes, once the overlap of routes is allowed for."""
MANY_ROUTES, MANY_ROUTES_FACTOR = 4, 2
"""From this many routes of the longest cycle, exchanging whole routes does little, so chains get more moves."""
TABLE_FACTOR = 3
"""Under the paper's literal rules no detour is screened out beforehand, so more moves are wasted."""
CITY_DISTRICTS = 3
"""From this size, each of many short starts would be good only in parts, so there are two long ones."""
FEWEST_CHAINS = 24
"""But no later chain takes more than one part in this many of all the moves."""
LEAST_START, LEAST_CHAIN = 4000, 4000
"""With fewer moves for each district, a start has not met the target, and a later chain has not settled."""


class ChainLengths(NamedTuple):
    start_batch_moves: int
    """The moves for each district that warrant one batch of starts. Four times as many warrant two."""
    shortest_chain: int
    """A later chain's length is the geometric mean of this and all the moves for a district."""


LONG_CHAINS = ChainLengths(start_batch_moves=280_000, shortest_chain=280)
SHORT_CHAINS = ChainLengths(start_batch_moves=2000, shortest_chain=18)
"""Where routes are pooled, many rough ones are worth more than a few polished ones."""


@dataclass(frozen=True)
class Workload:
    districts: float
    """The size of the problem, from 1 up."""
    share: float
    """The share of the usual moves that its graph needs, up to 1."""
    has_many_routes: bool
    factor: int
    """How many times the usual moves its kind of problem needs."""

    @classmethod
    def of(cls, problem: Problem, rewards: Rewards) -> Workload:
        bus_min = problem.max_routes * problem.max_minutes / 2
        if problem.aims.least_bus_time:
            bus_min = min(bus_min, MINUTES_A_WEIGHT * min(problem.target, problem.reachable) / rewards.weight_unit)
        waypoints, tiny = len(problem.graph.waypoints), TINY_TABLE_WAYPOINTS if problem.literal else TINY_WAYPOINTS
        has_many_routes = bus_min >= MANY_ROUTES * problem.max_minutes
        return cls(
            districts=max(min(bus_min / DISTRICT_BUS_MIN, waypoints / DISTRICT_WAYPOINTS), 1.0),
            share=float(np.clip(waypoints / tiny, LEAST_SHARE, 1)),
            has_many_routes=has_many_routes,
            factor=TABLE_FACTOR if problem.literal else MANY_ROUTES_FACTOR if has_many_routes else 1,
        )

    def moves(self, effort: str) -> float:
        return EFFORT_MOVES[effort] * self.districts * self.share * self.factor

    def starts(self, moves: float, lengths: ChainLengths) -> tuple[int, int]:
        """How many starts run at once, and the moves of each. A tiny graph gets many, as they soon settle."""
        at_once, batches = 2, 1
        if self.districts < CITY_DISTRICTS:
            at_once = BATCH
            batches = math.ceil(math.sqrt(moves / self.districts / lengths.start_batch_moves) / self.share)
            batches = max(
                min(batches, int(STARTS_SHARE * moves / at_once / (LEAST_START * self.districts * self.share))), 1
            )
        return at_once, int(STARTS_SHARE * moves / batches / at_once) + 1

    def chain_moves(self, moves: float, lengths: ChainLengths) -> int:
        """The length of each later chain. More effort buys both longer chains and more of them."""
        length = max(math.sqrt(lengths.shortest_chain * moves / self.districts), LEAST_CHAIN * self.share)
        return int(min(length, moves / FEWEST_CHAINS)) + 1
