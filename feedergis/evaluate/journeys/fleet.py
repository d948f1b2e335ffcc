"""The headways that routes may have, and the best sharing of a fleet among given routes."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from feedergis.demand.district import District
from feedergis.errors import FeederError
from feedergis.evaluate.journeys.choice import Choices
from feedergis.evaluate.journeys.offers import Offers
from feedergis.evaluate.journeys.trains import fitting_headways
from feedergis.rules.operations import allowed_headways, buses_needed
from feedergis.study.settings import Study


def headways_by_station(district: District, study: Study) -> list[tuple[float, ...]]:
    """For each station, the headways that its routes may have, shortest first."""
    allowed = allowed_headways(study.min_headway_min, study.max_headway_min, study.clock_face)
    if not allowed:
        raise FeederError(
            f"No clock-face headway lies between {study.min_headway_min:g} and {study.max_headway_min:g} minutes. "
            "Widen min_headway_min to max_headway_min, so that it holds one such as 10, 12, 15, 20 or 30."
        )
    if study.meet_trains:
        return fitting_headways(district.inputs, study.period, allowed)
    return [allowed] * len(district.inputs.stations)


def judge_of_headways(
    choices: Choices, lines: np.ndarray, allowed: Sequence[Sequence[float]], weights: np.ndarray
) -> Callable[[np.ndarray], float]:
    """A quick function from headways for some `lines` to the minutes saved on walking, by the cells' `weights`.

    Each cell chooses among the stops that it would use with every headway at its longest, with every one at its
    shortest, and for the sake of each line alone.
    """
    felt = choices.access.perception
    free = pd.Index(lines).get_indexer(choices.calls.line)
    shortest, longest = (np.array([pick(headways) for headways in allowed], float) for pick in (min, max))

    def onward_min(offers: Offers, headways: np.ndarray) -> np.ndarray:
        line = free[offers.near]
        return replace(offers, frequency=np.where(line < 0, offers.frequency, 1 / headways[line])).taken(felt)[0]

    kinds = []
    for kind, offers in enumerate(choices.offers):
        trials = [onward_min(offers, longest), onward_min(offers, shortest)]
        for line in range(len(lines)):
            calls_there = np.isin(np.arange(len(offers.stop)), offers.queue[free[offers.near] == line])
            favoured = np.where(np.arange(len(lines)) == line, shortest, longest)
            trials.append(np.where(calls_there, onward_min(offers, favoured), np.inf))
        found = []
        for onward in trials:
            queue, minutes = choices.best_queues(kind, onward)
            cell = np.flatnonzero((queue >= 0) & (weights > 0) & np.isfinite(choices.on_foot[kind]))
            spared = choices.on_foot[kind][cell] - minutes[cell] + onward[queue[cell]]
            found.append(pd.DataFrame({"cell": cell, "queue": queue[cell], "spared": spared}))
        pairs = pd.concat(found).drop_duplicates(["cell", "queue"]).sort_values("cell")
        if len(pairs):
            cells, first = np.unique(pairs.cell, return_index=True)
            queues, queue = np.unique(pairs.queue, return_inverse=True)
            weight = felt.kind_shares[kind] * weights[cells]
            kinds.append((offers.only(queues), queue, pairs.spared.to_numpy(), first, weight))

    def saved_min(headways: np.ndarray) -> float:
        return sum(
            float(np.maximum.reduceat(spared - onward_min(offers, headways)[queue], first).clip(0) @ weight)
            for offers, queue, spared, first, weight in kinds
        )

    return saved_min


def share_buses(
    cycle_min: np.ndarray,
    allowed: Sequence[Sequence[float]],
    saved_min: Callable[[np.ndarray], float],
    fleet: int,
) -> list[float]:
    """The headway of each route that saves the most within the fleet. `saved_min` judges a headway for each.

    If the fleet is too small for any, each route gets the fewest buses that it may.
    """
    options = []
    for cycle, headways in zip(cycle_min, allowed, strict=True):
        options.append(dict(sorted({int(buses_needed(cycle, headway)): headway for headway in headways[::-1]}.items())))
    if sum(min(option) for option in options) > fleet:
        return [option[min(option)] for option in options]

    def value(buses: list[int]) -> tuple[float, int]:
        headways = np.array([option[count] for option, count in zip(options, buses, strict=True)])
        return round(saved_min(headways), 9), -sum(buses)

    # Give buses where they save the most for each, and then move them between any two routes while that helps.
    buses = [min(option) for option in options]
    while True:
        now = value(buses)[0]
        more = [[*buses[:i], n, *buses[i + 1 :]] for i, option in enumerate(options) for n in option if n > buses[i]]
        rates = [((value(b)[0] - now) / (sum(b) - sum(buses)), b) for b in more if sum(b) <= fleet]
        if not rates or max(rates)[0] <= 0:
            break
        buses = max(rates)[1]
    while True:
        moved = [buses]
        for i, j in itertools.permutations(range(len(options)), 2):
            for fewer in (n for n in options[i] if n < buses[i]):
                spare = fleet - sum(buses) + buses[i] - fewer
                moved.append([*buses])
                moved[-1][i], moved[-1][j] = fewer, max(n for n in options[j] if n <= buses[j] + spare)
        if (best := max(moved, key=value)) is buses:
            return [option[count] for option, count in zip(options, buses, strict=True)]
        buses = best
