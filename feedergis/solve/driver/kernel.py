"""What an objective brings to the driver: a way to anneal a design, and ways to shake one up."""

from __future__ import annotations

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from feedergis.solve.driver.families import regions
from feedergis.solve.driver.limits import COVER_TOLERANCE, MAX_PRICE, Prices, first_prices
from feedergis.solve.driver.workload import Workload
from feedergis.solve.packed.cycles import to_routes, used_rows
from feedergis.solve.packed.legs import leg_table
from feedergis.solve.problem import Problem, Route


class Candidate(NamedTuple):
    """Some routes, as a chain left them."""

    rank: float
    cycles: np.ndarray
    figures: Any
    """The kernel's own totals. They include `covered`, in its unit of weight."""
    prices: Prices
    """Where the chain's prices ended, for the next chain to start from."""

    @classmethod
    def unscored(cls, cycles: np.ndarray) -> Candidate:
        return cls(math.inf, cycles, None, first_prices())


class Heat(enum.Enum):
    """What a chain is for. Each kernel has its own temperatures for these."""

    BUILD = enum.auto()
    RESHAPE = enum.auto()
    MEND = enum.auto()


class Chain(NamedTuple):
    """One run of simulated annealing. With no moves, it only scores its start."""

    start: Candidate
    moves: int = 0
    heat: Heat = Heat.MEND
    free: np.ndarray | None = None
    """The rows that it may change, if not all."""
    aim: Any = None
    """What it follows, if not the kernel's own."""


class Kernel(ABC):
    aim: Any
    """A named tuple of limits and weights. Correction moves its `target` and `max_price`."""
    weight_unit: float
    """The kernel's unit of weight, in the problem's terms."""
    workload: Workload
    families = 28
    """How many unlike candidates are kept at first. The number falls to one as the work is done."""
    region_routes: int
    """How many neighbouring routes make a region."""
    out_of_reach_price: float
    """`MAX_PRICE` where the target cannot be met, so that buses do not chase the last few homes in vain."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.table, self.rng = problem, leg_table(problem.graph), np.random.default_rng(seed)

    @abstractmethod
    def job(self, chain: Chain, rng: np.ndarray) -> Callable[[], Candidate]:
        """The chain, ready to run on any thread. It holds its inputs as they stand now."""

    @abstractmethod
    def cost(self, candidate: Candidate) -> float:
        """What the search minimises, with no regard to limits, and as exactly as it can be known."""

    @abstractmethod
    def rank(self, candidate: Candidate) -> float:
        """`limits.ranked`, by the aim as it stands."""

    @abstractmethod
    def shown(self, candidate: Candidate) -> float:
        """How good it is, in the user's terms."""

    @abstractmethod
    def starts(self, best: Candidate | None, count: int, moves: int) -> list[Chain]:
        """A batch of chains from nothing, given the best of the earlier batches."""

    @abstractmethod
    def child(self, parent: Candidate, population: list[Candidate], number: int, moves: int) -> Chain:
        """A chain from the parent with a large change made. `number` is its place in its batch."""

    @abstractmethod
    def redesign(self, best: Candidate, rows: np.ndarray, moves: int) -> Chain:
        """As `child`, for one of `parts`."""

    def parts(self, best: Candidate, count: int) -> list[np.ndarray]:
        """Sets of rows to redesign side by side, or none if the design is best treated whole.

        With many routes, a chain on the whole would gain in one place what it loses in another.
        """
        if not self.is_regional(best):
            return []
        return regions(self.problem.graph, best.cycles, count, self.region_routes, self.rng)

    def is_regional(self, best: Candidate) -> bool:
        return len(used_rows(best.cycles)) > 2 * self.region_routes

    def routes(self, candidate: Candidate) -> tuple[Route, ...]:
        return to_routes(self.table, candidate.cycles)

    def price_limit(self, target: float) -> float:
        in_reach = self.problem.cover is None or target <= self.problem.reachable + COVER_TOLERANCE
        return MAX_PRICE if in_reach else self.out_of_reach_price

    def confirm(self, candidate: Candidate) -> bool:
        """Whether it truly keeps the limits that the kernel only estimates. If not, the kernel may tighten them."""
        return True

    def wants_mending(self, candidate: Candidate) -> bool:
        """Whether it truly misses an aim that is no limit, and so deserves one more try."""
        return False

    def met(self, candidates: list[Candidate]) -> None:  # noqa: B027
        """Hears of every chain's result."""

    def new_generation(self, children: list[Candidate]) -> None:  # noqa: B027
        """Hears of the last generation's children before the next is made."""
