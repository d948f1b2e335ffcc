"""How good some routes are, given their figures. Everything is in minutes, and less is better.

`cost` is what the search minimises. A chain descends `penalised_cost`, which lets it break limits at a price.
The answer is chosen by `rank`, which does not.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from feedergis.kernels.compiled import anywhere, inlined
from feedergis.rules.objectives import BALANCED_SLACK
from feedergis.rules.operations import MIN_LAYOVER_MIN
from feedergis.solve.driver.limits import EXCESS_TOLERANCE, MAX_PRICE, Prices, over_fleet, over_km, ranked
from feedergis.solve.packed.rewards import Rewards
from feedergis.solve.problem import Problem
from feedergis.solve.search.state import Figures

POTENTIAL_RUNNING_WEIGHT = 0.01
"""When only the reward is sought: just enough to drop driving that earns nothing."""
POTENTIAL_SHAPE_WEIGHT = 0.5
"""When only the reward is sought: a minute's penalty for shape costs half of what a minute of driving earns."""
BALANCED_REWARD_SHARE = 0.5
"""In balancing, the reward of the quickest routes is worth this share of their running cost."""
EXPLORING_REWARD_WEIGHT = 0.2
"""About what a unit of reward is worth in running cost, at the edge of balancing's budget."""
MAX_REWARD_WEIGHT = 2.0
"""Scaled to routes that earn next to nothing, the reward would freeze the chains and outbid the target."""
SURPLUS_WORTH = 0.8
"""Coverage beyond the target earns this share of the price of a shortfall, so that a chain can save some up."""
USED_UP_SHARE = 0.95
"""A limit of which this share is taken leaves next to no room."""


class SearchObjective(NamedTuple):
    """What a chain must keep to, and the weights of its cost. The first six fields are the `Problem`'s."""

    max_routes: float
    max_minutes: float
    max_km: float
    max_buses: float
    headway_min: float
    min_boardable_km: float
    target: float
    """The weight to cover, in the units of `Rewards`."""
    max_price: float
    """The most that a unit of shortfall may cost."""
    running_weight: float
    """On `running_cost`."""
    reward_weight: float
    """On the reward, which lowers the cost."""
    shape_weight: float
    """On tangles and awkward turns, beyond their part in the running cost."""
    max_running_cost: float
    """A limit on `running_cost`, which only balancing sets."""
    max_total_minutes: float
    """A limit on the minutes of all routes together, which only balancing sets."""
    literal: bool
    """Whether the paper's literal rules hold."""


def first_objective(problem: Problem, rewards: Rewards) -> SearchObjective:
    """The most reward, or else the least bus time, which is also the first half of balancing."""
    running_weight, reward_weight, shape_weight = 1.0, 0.0, 0.0
    if not problem.aims.least_bus_time:
        running_weight, reward_weight = 0.0, 1.0
        if not problem.literal:
            running_weight, shape_weight = POTENTIAL_RUNNING_WEIGHT, POTENTIAL_SHAPE_WEIGHT
    return SearchObjective(
        max_routes=float(problem.max_routes),
        max_minutes=float(problem.max_minutes),
        max_km=float(problem.max_km),
        max_buses=float(problem.max_buses),
        headway_min=float(problem.headway_min),
        min_boardable_km=float(problem.min_boardable_km),
        target=float(problem.target / rewards.weight_unit),
        max_price=MAX_PRICE,
        running_weight=running_weight,
        reward_weight=reward_weight,
        shape_weight=shape_weight,
        max_running_cost=math.inf,
        max_total_minutes=math.inf,
        literal=problem.literal,
    )


def balanced_objective(objective: SearchObjective, quickest: Figures, true_minutes: float) -> SearchObjective:
    """The most reward for little more bus time than the quickest routes take."""
    reward_weight = BALANCED_REWARD_SHARE * running_cost(quickest) / max(quickest.reward, 1e-9)
    return objective._replace(
        target=min(objective.target, quickest.covered),
        max_price=MAX_PRICE,
        running_weight=0.0,
        reward_weight=min(reward_weight, MAX_REWARD_WEIGHT),
        shape_weight=1.0,
        max_running_cost=BALANCED_SLACK * running_cost(quickest),
        max_total_minutes=max(BALANCED_SLACK * true_minutes, quickest.minutes),
    )


def exploring_objective(balanced: SearchObjective) -> SearchObjective:
    """Bus time against reward, with no budget. It leads to routes that are rich and near the budget."""
    return balanced._replace(
        running_weight=1.0,
        reward_weight=EXPLORING_REWARD_WEIGHT,
        shape_weight=0.0,
        max_running_cost=math.inf,
        max_total_minutes=math.inf,
    )


@anywhere
def running_cost(figures: Figures) -> float:
    """Bus minutes, with layovers and with the penalties for minor streets, awkward turns and tangles."""
    return figures.driving_cost + figures.tangle + MIN_LAYOVER_MIN * figures.routes


@anywhere
def cost(figures: Figures, objective: SearchObjective) -> float:
    return (
        objective.running_weight * running_cost(figures)
        + objective.shape_weight * (figures.tangle + figures.awkward)
        - objective.reward_weight * figures.reward
    )


@anywhere
def excess(figures: Figures, objective: SearchObjective) -> float:
    """How far the hard limits are broken, in minutes."""
    return (
        figures.overtime
        + figures.broken
        + over_km(figures.km, objective.max_km)
        + over_fleet(figures.buses, objective.max_buses, objective.headway_min)
    )


@anywhere
def overspend(figures: Figures, objective: SearchObjective) -> float:
    """By how many minutes the bus time that balancing allows is exceeded."""
    return max(running_cost(figures) - objective.max_running_cost, figures.minutes - objective.max_total_minutes, 0.0)


@inlined
def used_up(figures: Figures, objective: SearchObjective) -> bool:
    """Whether the routes and cycle time allowed, the km budget or the fleet leave next to no room for more driving."""
    minutes = figures.minutes / (objective.max_routes * objective.max_minutes)
    return max(minutes, figures.km / objective.max_km, figures.buses / objective.max_buses) > USED_UP_SHARE


@inlined
def _apart_from_coverage(figures: Figures, objective: SearchObjective, prices: Prices) -> float:
    return (
        prices.cost * cost(figures, objective)
        + prices.running * running_cost(figures)
        + prices.overspend * overspend(figures, objective)
        + prices.excess * excess(figures, objective)
    )


@inlined
def penalised_cost(figures: Figures, objective: SearchObjective, prices: Prices) -> float:
    short = objective.target - figures.covered
    return _apart_from_coverage(figures, objective, prices) + prices.shortfall * max(short, SURPLUS_WORTH * short)


@inlined
def least_cover(figures: Figures, objective: SearchObjective, prices: Prices, ceiling: float) -> float:
    """The weight covered at which the penalised cost equals `ceiling`."""
    room = (ceiling - _apart_from_coverage(figures, objective, prices)) / prices.shortfall
    return objective.target - min(room, room / SURPLUS_WORTH)


@anywhere
def rank(figures: Figures, objective: SearchObjective) -> float:
    """Overspending in balancing counts as falling short of the target."""
    short, overspent = max(objective.target - figures.covered, 0.0), overspend(figures, objective)
    short += overspent * (overspent > EXCESS_TOLERANCE)
    return ranked(cost(figures, objective), short, excess(figures, objective), objective.max_price)
