"""A mixed-integer programme built from whole arrays, and solved by HiGHS."""

from __future__ import annotations

import math
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

Term = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Row numbers, variables and coefficients, broadcast together."""


@dataclass(frozen=True)
class Outcome:
    values: np.ndarray | None
    """The incumbent, if one was found."""
    objective: float
    bound: float
    """No solution is less than this; infinite if there is none at all."""
    optimal: bool


class Programme:
    """Minimises."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        self._highs.silent()
        self._integer = False

    def variables(self, cost: ArrayLike, upper: ArrayLike = 1.0, *, integer: bool = False) -> np.ndarray:
        """New variables from 0 to `upper`, in the shape of `cost`."""
        costs, first = np.asarray(cost, float), self._highs.getNumCol()
        numbers = first + np.arange(costs.size)
        self._highs.addVars(costs.size, np.zeros(costs.size), np.broadcast_to(upper, costs.shape).ravel().astype(float))
        self.set_costs(numbers, costs)
        if integer:
            self.make_integer(numbers)
        return numbers.reshape(costs.shape)

    def set_costs(self, variables: np.ndarray, cost: ArrayLike) -> None:
        costs = np.broadcast_to(cost, np.shape(cost) or variables.shape).ravel().astype(float)
        self._highs.changeColsCost(variables.size, variables.ravel(), costs)

    def make_integer(self, variables: np.ndarray) -> None:
        self._highs.changeColsIntegrality(variables.size, variables.ravel(), np.ones(variables.size, np.uint8))
        self._integer |= variables.size > 0

    def constrain(self, count: int, *terms: Term, low: ArrayLike = -math.inf, high: ArrayLike = math.inf) -> None:
        """Add `count` rows, each the sum of its terms."""
        parts = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
        rows, columns, values = (np.concatenate(part) for part in zip(*parts, strict=True))
        matrix = sparse.csr_array((values.astype(float), (rows, columns)), shape=(count, self._highs.getNumCol()))
        matrix.eliminate_zeros()
        lows, highs = (np.broadcast_to(limit, count).astype(float) for limit in (low, high))
        self._highs.addRows(count, lows, highs, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def solve(self, seconds: float, **options: float | str) -> Outcome:
        highs = self._highs
        spent = 0.0 if self._integer else highs.getRunTime()  # An LP's clock runs on from solve to solve.
        options = {"time_limit": spent + max(seconds, 0.01), "mip_rel_gap": 1e-9, **options}
        for name, value in options.items():
            highs.setOptionValue(name, value)
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        if status == highspy.HighsModelStatus.kInfeasible:
            return Outcome(None, math.inf, math.inf, True)
        optimal = status == highspy.HighsModelStatus.kOptimal
        found = optimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
        objective = info.objective_function_value if found else math.inf
        bound = info.mip_dual_bound if self._integer else objective if optimal else -math.inf
        return Outcome(np.array(highs.getSolution().col_value) if found else None, objective, bound, optimal)
