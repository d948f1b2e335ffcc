"""`search` against the paper's genetic algorithm, PyVRP and OR-Tools: the sum of Pd, at equal CPU time."""

from __future__ import annotations

import functools
import multiprocessing
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

from benchmarks import peers, vehicle_routing
from benchmarks.cities import studies
from benchmarks.report import table
from benchmarks.rivals_plot import save_plot
from feedergis.api.prepared import district_and_graph
from feedergis.formulate.task import Task
from feedergis.inputs.checksums import checksums
from feedergis.solve.driver import stopping
from feedergis.solve.exact.circulations import reward_of
from feedergis.solve.problem import Problem, Route, Solution
from feedergis.solve.search.genetic import genetic
from feedergis.solve.search.solver import search

SECONDS = (0.25, 1.0, 4.0)
"""Of CPU, on all cores together."""
CORES = 2
"""`search` plans its work for this many, and as many trials run at once."""
PEERS = {"PyVRP": peers.with_pyvrp, "OR-Tools": peers.with_ortools}
RIVALS = (*PEERS, "GA")


@functools.lru_cache(1)
def _posed(cities: Path | None, city: str) -> tuple[Task, Problem]:
    study = studies(cities)[city].replace(objective="potential")
    task = Task(*district_and_graph(study, checksums(study)), study, [])
    problem = task.problem()
    search(problem, time_limit_s=0.01)  # Nobody is charged for loading kernels or tabling paths.
    genetic(problem, generations=1, parents=3)
    return task, problem


def _score(task: Task, routes: tuple[Route, ...]) -> float:
    if not routes:
        return 0.0
    bus = task.district.network.bus
    for route in routes:
        assert (bus.turns.target.to_numpy()[bus.turn_rows(route.arcs)] == np.roll(route.arcs, -1)).all()
    found = task.assess(routes)
    assert len(routes) <= task.study.max_routes and found.cycle_min.max() <= task.study.max_cycle_min + 1e-6
    return float(found.links.pd[found.links.route_id.notna()].sum())


def _on_cpu(solver: Callable[..., Solution], seconds: float, cores: int) -> tuple[tuple[Route, ...], float]:
    """Its routes and the CPU seconds that it took, on a clock that runs as if it had those cores to itself."""
    began = time.process_time()
    with mock.patch.object(stopping, "clock", lambda: time.process_time() / cores):
        return solver(time_limit_s=seconds / cores).routes, time.process_time() - began


def _trial(cities: Path | None, limits: Sequence[float], city: str, seed: int) -> list[dict[str, object]]:
    """A row for each limit. `search` may overrun it, so each rival gets the time that `search` really took."""
    task, problem = _posed(cities, city)
    ours, took = zip(*(_on_cpu(functools.partial(search, problem, seed=seed), s, CORES) for s in limits), strict=True)
    found = {"search": ours, "GA": [_on_cpu(functools.partial(genetic, problem, seed=seed), s, 1)[0] for s in took]}
    vrp = vehicle_routing.model(problem, ours[-1])
    for name, solve in PEERS.items():
        answers = [(when, tuple(vrp.route(*tour) for tour in tours)) for when, tours in solve(vrp, max(took), seed)]
        # Its model leaves out the streets between clients, so its best answer need not be its last.
        answers.sort(key=lambda answer: -reward_of(problem, answer[1]))
        found[name] = [next((routes for when, routes in answers if when <= seconds), ()) for seconds in took]
    return [
        {"city": city, "seed": seed, "limit": limit, "seconds": took[n]}
        | {name: _score(task, routes[n]) for name, routes in found.items()}
        for n, limit in enumerate(limits)
    ]


def _row(city: str, trials: pd.DataFrame) -> dict[str, object]:
    ours = trials.search.median()
    return {
        "City": city,
        "CPU seconds": f"{trials.seconds.median():.1f}",
        "`search` Pd": f"{ours / 1e6:.2f} M",
        "Its worst seed": f"{trials.search.min() / ours:.0%}",
        **{name: f"{trials[name].median() / ours:.0%} ({trials[name].max() / ours:.0%})" for name in RIVALS},
    }


def run(
    cities: Path | None,
    seeds: int = 3,
    seconds: Sequence[float] = SECONDS,
    only: Sequence[str] | None = None,
    plot: Path | None = None,
) -> None:
    jobs = [(city, seed) for city in studies(cities, only) for seed in range(seeds)]
    with ProcessPoolExecutor(CORES, multiprocessing.get_context("spawn")) as pool:
        rows = pool.map(functools.partial(_trial, cities, sorted(seconds)), *zip(*jobs, strict=True))
        trials = pd.DataFrame([row for trial in rows for row in trial])
    print(
        f"Seeds: {seeds}. Shares are of the median Pd of `search`: a rival's median, and its best seed in brackets.\n"
    )
    table(_row(city, some) for (city, _), some in trials.groupby(["city", "limit"], sort=False))
    if plot:
        save_plot(trials, ("search", *RIVALS), plot)
