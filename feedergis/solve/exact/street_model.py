"""The best design of a small street problem, just as that problem is posed."""

from __future__ import annotations

import time
from dataclasses import replace

from feedergis.errors import FeederError
from feedergis.rules.objectives import BALANCED_SLACK
from feedergis.solve.exact.circulations import COVER_SCALE, Circulations
from feedergis.solve.exact.claims import COST, PD, proof
from feedergis.solve.exact.milp import Outcome
from feedergis.solve.problem import Problem, Solution

MAX_TURN_VARIABLES = 2500
RETRIES = 4


def exact(problem: Problem, *, time_limit_s: float) -> Solution:
    """Its facts are about the problem's own cover and reward. `formulate.exactly` has those that users see."""
    graph = problem.graph
    if len(graph.source) * problem.max_routes > MAX_TURN_VARIABLES:
        raise FeederError(
            f"This study is too large for the exact solver: {len(graph.source):,} turns times {problem.max_routes} "
            f"routes, where it takes {MAX_TURN_VARIABLES:,}. Use the search solver, with bound_s to prove how good its "
            "answer is, or lower max_routes, margin_m or the size of the district."
        )
    deadline, wanted = time.perf_counter() + time_limit_s, problem.target
    problem = replace(problem, target=min(wanted, problem.reachable))
    solution = None
    for _ in range(RETRIES):
        found = _solve(problem, deadline)
        if found is None:
            break
        solution = found
        short = wanted - problem.true_cover(solution.routes) if problem.true_cover and solution.routes else 0.0
        if short <= 1e-9 or problem.target + short > problem.reachable or time.perf_counter() > deadline:
            break
        problem = replace(problem, target=problem.target + 1.5 * short + 1e-4)
    if solution is None:
        raise FeederError("The exact solver found no design in its time. Raise time_limit_s, or use the search solver.")
    return solution


def _solve(problem: Problem, deadline: float) -> Solution | None:
    """None if the time ran out with nothing to show."""
    model, balanced = Circulations(problem), problem.aims.balances

    def run(parts_left: int) -> Outcome:
        return model.programme.solve((deadline - time.perf_counter()) / parts_left)

    proved = True
    if problem.target > 0:  # First as much of the target as the limits allow.
        model.programme.set_costs(model.covered, -COVER_SCALE)
        most = run(2 + balanced)
        proved = most.optimal
        model.require_cover(0.0 if most.values is None else -most.objective / COVER_SCALE)
        model.programme.set_costs(model.covered, 0.0)
    outcomes = []
    if problem.aims.least_bus_time:
        model.seek_least_cost()
        least = run(1 + balanced)
        outcomes.append((least, COST, 1.0))
        if balanced and least.values is not None:
            minutes = float((least.values[model.turns] * problem.graph.minutes).sum())
            model.limit_bus_time(BALANCED_SLACK * least.objective, BALANCED_SLACK * minutes)
    if problem.aims.most_pd:
        unit = model.seek_most_reward()
        outcomes.append((run(1), PD, unit))
    proved = proved and all(outcome.optimal for outcome, _, _ in outcomes)
    for outcome, quantity, unit in reversed(outcomes):
        if outcome.values is not None and (routes := model.routes(outcome.values)):
            return Solution(routes, True, proof(quantity, unit * outcome.objective, unit * outcome.bound, proved))
    return Solution((), outcomes[0][0].values is not None) if proved else None
