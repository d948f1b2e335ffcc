"""The headways that routes may have, and the best sharing of a fleet among given routes."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from feedergis.demand.district import District
from feedergis.errors import FeederError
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


def share_buses(
    cycle_min: np.ndarray,
    allowed: Sequence[Sequence[float]],
    saved_min: Callable[[np.ndarray], float],
    fleet: int,
) -> list[float]:
    """The headway of each route that saves the most within the fleet. `saved_min` judges a headway for each."""
    options = []
    for cycle, headways in zip(cycle_min, allowed, strict=True):
        options.append(dict(sorted({int(buses_needed(cycle, headway)): headway for headway in headways[::-1]}.items())))
    least = sum(min(option) for option in options)
    if least > fleet:
        raise FeederError(
            f"These routes need {least} buses at the longest headway, and max_buses leaves them {fleet}. "
            "Raise max_buses or max_headway_min."
        )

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
