"""How a search's moves are cut into chains."""

from __future__ import annotations

import math
from typing import NamedTuple

BATCH = 4
"""How many chains run side by side."""
STARTS_SHARE = 0.3
"""The share of the moves that goes to chains that start from nothing."""
DISTRICT_WAYPOINTS = 800
"""The fewest waypoints that can hold the routes of one district."""
LEAST_SHARE = 0.1
"""The share of a district's moves that even the tiniest graph gets."""
CITY_DISTRICTS = 3
"""From this size, each of many short starts would be good only in parts, so there are two long ones."""
FEWEST_CHAINS = 24
"""No later chain takes more than one part in this many of all the moves."""
LEAST_CHAIN = 4000
"""With fewer moves for each district, a start has not met the target, and a later chain has not settled."""


class ChainLengths(NamedTuple):
    start_batch_moves: int
    """The moves for each district that warrant one batch of starts. Four times as many warrant two."""
    shortest_chain: int
    """A later chain's length is the geometric mean of this and all the moves for a district."""


LONG_CHAINS = ChainLengths(start_batch_moves=280_000, shortest_chain=280)
SHORT_CHAINS = ChainLengths(start_batch_moves=2000, shortest_chain=18)
"""Where routes are pooled, many rough ones are worth more than a few polished ones."""


class Workload(NamedTuple):
    districts: float
    """The size of the problem, from 1 up."""
    share: float
    """The share of the usual moves that its graph needs, up to 1. A small graph has few designs."""
    lengths: ChainLengths = LONG_CHAINS
    """Of starts and children. Regions and mending always get `LONG_CHAINS`."""

    @classmethod
    def of(cls, districts: float, waypoints: int, tiny_waypoints: int, lengths: ChainLengths = LONG_CHAINS) -> Workload:
        share = min(max(waypoints / tiny_waypoints, LEAST_SHARE), 1.0)
        return cls(max(min(districts, waypoints / DISTRICT_WAYPOINTS), 1.0), share, lengths)

    def moves(self, district_moves: float) -> float:
        return district_moves * self.districts * self.share

    def starts(self, moves: float) -> tuple[int, int]:
        """How many starts run at once, and the moves of each. A tiny graph gets many, as they soon settle."""
        at_once, batches = 2, 1
        if self.districts < CITY_DISTRICTS:
            at_once = BATCH
            batches = math.ceil(math.sqrt(moves / self.districts / self.lengths.start_batch_moves) / self.share)
            batches = max(min(batches, int(STARTS_SHARE * moves / at_once / self.moves(LEAST_CHAIN))), 1)
        return at_once, int(STARTS_SHARE * moves / batches / at_once) + 1

    def chain_moves(self, moves: float, lengths: ChainLengths) -> int:
        """The length of each later chain. More effort buys both longer chains and more of them."""
        length = max(math.sqrt(lengths.shortest_chain * moves / self.districts), LEAST_CHAIN * self.share)
        return int(min(length, moves / FEWEST_CHAINS)) + 1
