"""Running the solver that a study names."""

from __future__ import annotations

from feedergis.errors import FeederError
from feedergis.rules.objectives import OBJECTIVES
from feedergis.rules.shape import ShapeLimits
from feedergis.solve.problem import Problem, Progress, Solution
from feedergis.study.settings import Study

EXACT_SECONDS = 120.0


def check_solver(study: Study) -> None:
    """Refuse, before any work is done, what does not apply to the objective."""
    aims, name = OBJECTIVES[study.objective], f"the {study.objective} objective"
    if study.solver not in aims.solvers:
        raise FeederError(
            f"The solver {study.solver} knows nothing of journeys or headways, so it cannot solve {name}. "
            f"Set solver to {' or '.join(aims.solvers)}, or choose another objective."
        )
    if ShapeLimits.of(study).bind and not aims.most_minutes_saved:
        raise FeederError(
            f"Only the journey objective keeps to a shape, and {name} does not. Set objective to journey, or set "
            "route_shape to any and leave out max_one_way_km and max_detour."
        )
    if study.routes_as_needed and not aims.meets_target:
        raise FeederError(f"routes_as_needed needs a coverage target, and {name} has none. Set max_routes instead.")
    if study.bound_s and not aims.bounds:
        raise FeederError(f"No bound can be proved for {name}. Leave out bound_s, or choose another objective.")
    if study.paper_reports and "ga" not in aims.solvers:
        raise FeederError(f"The paper's reports do not apply to {name}. Leave out paper_reports, or choose another.")


def run_solver(problem: Problem, study: Study, progress: Progress = lambda share: None) -> Solution:
    # Each is imported when it is used, since loading compiled kernels takes time.
    if study.solver == "ga":
        from feedergis.solve.search.genetic import genetic

        return genetic(
            problem,
            seed=study.seed,
            time_limit_s=study.time_limit_s,
            progress=progress,
            generations=study.generations,
            parents=study.parents,
        )
    from feedergis.solve.search.solver import search

    return search(problem, seed=study.seed, effort=study.effort, time_limit_s=study.time_limit_s, progress=progress)
