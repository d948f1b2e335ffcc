"""What each leg earns, packed for the kernels: potential demand on its links, and the places that it covers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from feedergis.kernels.compiled import aligned
from feedergis.solve.packed.legs import MINUTES, leg_table
from feedergis.solve.packed.masks import Masks, leg_masks
from feedergis.solve.packed.words import WORD_BITS, word_count
from feedergis.solve.problem import Problem

LINK_COVER_MIN = 2.0
"""A link covers a disc as well as its own length: about what this many minutes on the move add."""
GOOD_LEG_QUANTILE = 0.75
"""Routes seek out the richer legs, so a minute of driving earns about what it does on a leg of this rank."""


class Rewards(NamedTuple):
    """Rewards and weights are in units of about what a minute of driving earns."""

    masks: Masks
    """The places that each leg covers."""
    weight: np.ndarray
    """Words by bits: the weight of each place."""
    reward: np.ndarray
    """Links by stations."""
    leg_reward: np.ndarray
    """By leg: the most that it can earn, whichever the station."""
    link_km: np.ndarray
    """By link: its length."""
    joins_two: np.ndarray
    """By link: whether it leads to another junction, rather than lying within one."""
    required: np.ndarray
    """Sets by stations. One station of each set must have a route."""
    total_weight: float
    """The weight that all links together cover."""
    weight_unit: float
    """One unit of weight here, in the problem's terms."""
    reward_unit: float
    """One unit of reward here, in the problem's terms."""


def pack_rewards(problem: Problem) -> Rewards:
    graph, table = problem.graph, leg_table(problem.graph)
    links, stations = problem.reward.shape
    cover = problem.cover if problem.cover is not None else sparse.csr_array((links, 0))
    link_weight = cover @ problem.weight
    weight_unit = float(np.median(link_weight[link_weight > 0])) / LINK_COVER_MIN if link_weight.any() else 1.0
    weight = aligned(np.zeros((word_count(cover.shape[1]), WORD_BITS)))
    weight.ravel()[: cover.shape[1]] = problem.weight / weight_unit

    leg_reward = np.add.reduceat(problem.reward.max(axis=1)[table.links], table.first_arc[:-1])
    rate = (leg_reward / np.maximum(table.sums[:, MINUTES], 1e-9))[leg_reward > 0]
    reward_unit = float(np.quantile(rate, GOOD_LEG_QUANTILE)) if len(rate) else 1.0

    link_km = np.zeros(links)
    link_km[graph.link] = graph.km
    joins_two = np.zeros(links, bool)
    joins_two[graph.link[graph.target]] = graph.junction[graph.source] != graph.junction[graph.target]
    required = np.zeros((len(problem.required), stations), bool)
    for row, choice in enumerate(problem.required):
        required[row, list(choice)] = True
    return Rewards(
        masks=leg_masks(table, cover, problem.weight > 0),
        weight=weight,
        reward=np.ascontiguousarray(problem.reward / reward_unit),
        leg_reward=leg_reward / reward_unit,
        link_km=link_km,
        joins_two=joins_two,
        required=required,
        total_weight=problem.weight_covered_by(graph.link) / weight_unit,
        weight_unit=weight_unit,
        reward_unit=reward_unit,
    )
