"""The `exact` solver on streets, whose claims must hold for the figures that evaluate gives.

A first design comes from the sampled problem. The outer problem then offers its best design, which no real one
beats. If evaluate passes that, it is the optimum. If not, it is ruled out where that is safe, and the next is tried.
"""

from __future__ import annotations

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from feedergis.formulate.outer import kept_totals, outer_problem, widest_spacing_m
from feedergis.formulate.task import Task
from feedergis.rules.objectives import BALANCED_SLACK
from feedergis.rules.operations import ROUNDING
from feedergis.solve.exact.circulations import Circulations, Stops, cost_of, links_of, reward_of
from feedergis.solve.exact.claims import COST, PD, TOLERANCE, proof
from feedergis.solve.exact.street_model import exact
from feedergis.solve.problem import Problem, Route, Solution

FIRST_DESIGN_SHARE = 0.6
"""The most of the time that the first design may take."""
A_LITTLE_MORE = 1e-5
"""The least gain in the share covered that counts as covering more."""
OUT_OF_TIME = "The time ran out: raise time_limit_s."
STOPS_DECIDE = "The proof cannot tell where stops will fit, so it allows for the best places."
DISCOUNTED = "This design forgoes some of it to keep out of minor streets, as minor_penalty asks."

Routes = tuple[Route, ...]


class BusTime(NamedTuple):
    cost: float = math.inf
    minutes: float = math.inf


class Proved(NamedTuple):
    routes: Routes | None
    """The best design that evaluate passes, if any is known."""
    bound: float
    doubt: str
    """Why a better design may exist; empty if none does."""


def solve_exactly(task: Task, problem: Problem, seconds: float) -> Solution:
    """`problem` is the task's own."""
    deadline = time.perf_counter() + seconds
    first = exact(problem, time_limit_s=FIRST_DESIGN_SHARE * seconds)
    if not first.routes:
        return first
    prover, aims = _Prover(task, deadline), problem.aims
    _, kept_min, kept_pd = kept_totals(task)
    routes, doubt = prover.widest(first.routes)
    among = (
        f"with loops of {problem.min_boardable_km:g} km or more from the stations' nearest kerbs, "
        f"stopping every {task.study.stop_spacing_m:g} m,"
    )
    limit = BusTime()
    if aims.least_bus_time:
        least = prover.best(routes, None, limit, 0.5 if aims.balances else 1)
        assert least.routes is not None
        doubt = doubt or least.doubt
        if not aims.balances:
            cost = cost_of(task.graph, least.routes)
            return _solution(
                least.routes, proof(COST, cost + kept_min, least.bound + kept_min, not doubt, among), doubt
            )
        if least.doubt:
            limit, how_long = prover.bus_time(routes), "no more bus time"
        else:
            limit = BusTime(*(BALANCED_SLACK * figure for figure in prover.bus_time(least.routes)))
            how_long = f"at most {BALANCED_SLACK - 1:.0%} over the least bus time"
            routes = routes if prover.keeps_to(routes, limit) else least.routes
        among += f" and with this coverage and {how_long},"

    # The design is chosen by the discounted reward, and the claim is about the Pd that is reported.
    discounted = not np.allclose(problem.reward, prover.problem.reward)
    richest = prover.best(routes, problem.reward, limit, 0.5 if discounted else 1)
    assert richest.routes is not None
    in_full = prover.best(richest.routes, prover.problem.reward, limit, 1) if discounted else richest
    doubt = doubt or in_full.doubt or richest.doubt
    earned = reward_of(prover.problem, richest.routes)
    facts = proof(PD, earned + kept_pd, in_full.bound + kept_pd, not doubt, among)
    return _solution(richest.routes, facts, doubt or DISCOUNTED)


def _solution(routes: Routes, facts: dict, doubt: str) -> Solution:
    if not facts["optimal"] and facts["bound"] is not None:
        facts["statement"] += f" {doubt}"
    return Solution(routes, True, facts)


class _Prover:
    def __init__(self, task: Task, deadline: float) -> None:
        self.task, self.problem, self.deadline = task, outer_problem(task), deadline
        self.stops = Stops(widest_spacing_m(task.study) / 1000, task.study.dwell_s / 60)
        self.target = self.problem.target
        """What a design must cover: less than the problem's target, once that is found to be out of reach."""
        self.tried: list[tuple[np.ndarray, float]] = []
        """Sets of links, and all that they truly cover."""

    def covered(self, routes: Routes) -> float:
        return self.problem.true_cover(routes) if self.problem.true_cover else 0.0

    def bus_time(self, routes: Routes) -> BusTime:
        assert self.problem.true_minutes is not None
        return BusTime(cost_of(self.task.graph, routes), self.problem.true_minutes(routes))

    def keeps_to(self, routes: Routes, limit: BusTime) -> bool:
        study, found = self.task.study, self.task.assess(routes)
        return (
            found.cycle_min[len(self.task.kept) :].max(initial=0) <= study.max_cycle_min + ROUNDING
            and (not study.max_buses or found.routes.buses.sum() <= study.max_buses)
            and all(used <= most * (1 + TOLERANCE) for used, most in zip(self.bus_time(routes), limit, strict=True))
        )

    def widest(self, routes: Routes) -> tuple[Routes, str]:
        """A design that meets the target, or else covers the most; and why one that covers more may exist."""
        wanted, halfway = self.problem.target, (time.perf_counter() + self.deadline) / 2
        while (reached := self.covered(routes)) < wanted - ROUNDING:
            self.target = min(reached + A_LITTLE_MORE, wanted)
            wider = self._offers(None, None, BusTime(), halfway)
            if wider.routes is None:
                self.target = reached
                return routes, wider.doubt
            routes = wider.routes
        self.target = wanted
        return routes, ""

    def best(self, known: Routes, reward: np.ndarray | None, limit: BusTime, share_of_time: float) -> Proved:
        """The design with the most of that reward, or with none the least cost. `known` is one that passes."""
        now = time.perf_counter()
        return self._offers(known, reward, limit, now + share_of_time * (self.deadline - now))

    def _offers(self, known: Routes | None, reward: np.ndarray | None, limit: BusTime, deadline: float) -> Proved:
        problem = replace(self.problem, target=self.target, reward=self.problem.reward if reward is None else reward)
        model, unit = Circulations(problem, self.stops), 1.0
        model.require_cover(self.target - ROUNDING)
        model.limit_bus_time(*limit)
        if reward is None:
            model.seek_least_cost()
        else:
            unit = model.seek_most_reward()
        for links, covered in self.tried:
            if covered < self.target - ROUNDING:
                model.require_another_link(links)

        def score(routes: Routes | None) -> float:
            """As the programme counts it: less is better."""
            if routes is None:
                return math.inf
            return cost_of(problem.graph, routes) if reward is None else reward_of(problem, routes) / unit

        least, doubt = -math.inf, OUT_OF_TIME
        while True:
            outcome = model.programme.solve(deadline - time.perf_counter())
            least, ruled_out = max(least, outcome.bound), False
            if outcome.values is not None and score(offer := model.routes(outcome.values)) < score(known):
                covered = self.covered(offer)
                if covered >= self.target - ROUNDING:
                    known = offer if self.keeps_to(offer, limit) else known
                # Only `route` depends on the links alone. With other stops, the same links might cover more.
                elif self.task.study.coverage_measure == "route":
                    self.tried.append((links_of(problem.graph, offer), covered))
                    model.require_another_link(self.tried[-1][0])
                    ruled_out = True
            if least >= score(known) or math.isclose(least, score(known), rel_tol=TOLERANCE):
                return Proved(known, unit * score(known), "")
            if outcome.optimal and not ruled_out:
                doubt = STOPS_DECIDE
            if not ruled_out or time.perf_counter() > deadline:
                return Proved(known, unit * least, doubt)
