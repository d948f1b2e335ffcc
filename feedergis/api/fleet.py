"""Sharing one fleet among districts, for the most time saved.

What a bus saves in a district is known only by designing. So a few fleets are tried in each, a curve is drawn through
them, the best sharing along the curves is tried in turn, and the last choice is made among real designs alone.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

ROUNDS = 4
GROWTH, BEYOND = 2, 0.7
"""A curve is carried on to this many times its largest fleet, at this share of its last slope."""


class Trial(NamedTuple):
    buses: int
    """Those that the design uses: 0 if it has no routes, or failed."""
    saved_h: float


Tried = dict[int, Trial]
"""By the buses that a design was allowed."""
Try = Callable[[list[tuple[int, int]]], Sequence[Trial]]
"""Designs each of some districts, given by number, with a fleet."""


def share_fleet(districts: int, total: int, most: int, attempt: Try) -> list[int]:
    """The buses to allow each district, up to `most`. The designs with those use at most `total` together."""
    most, even = min(most, total), max(total // districts, 1)
    tried: list[Tried] = [{} for _ in range(districts)]
    first = sorted({min(buses, most) for buses in ((even + 1) // 2, even, GROWTH * even)})
    wanted = [(district, buses) for district in range(districts) for buses in first]
    for _ in range(ROUNDS):
        for (district, buses), trial in zip(wanted, attempt(wanted), strict=True):
            tried[district][buses] = trial
        hoped = _best([_curve(own, most) for own in tried], total)
        # A district may need more buses than any tried so far for its first route.
        hoped = [
            buses if _any_saving(own) else min(GROWTH * max(own), most) for own, buses in zip(tried, hoped, strict=True)
        ]
        wanted = [(district, buses) for district, buses in enumerate(hoped) if buses and buses not in tried[district]]
        if not wanted:
            break
    return _best(tried, total)


def _any_saving(tried: Tried) -> bool:
    return any(trial.saved_h > 0 for trial in tried.values())


def _curve(tried: Tried, most: int) -> Tried:
    """A guess at every fleet that has not been tried."""
    known = np.array([0, *sorted(tried)])
    saved = np.maximum.accumulate([0.0, *(tried[buses].saved_h for buses in known[1:])])
    fleets = np.arange(1, min(GROWTH * known[-1], most) + 1)
    slope = BEYOND * (saved[-1] - saved[-2]) / (known[-1] - known[-2])
    guess = PchipInterpolator(known, saved)(fleets.clip(max=known[-1])) + slope * (fleets - known[-1]).clip(0)
    return {buses: Trial(buses, hours) for buses, hours in zip(fleets.tolist(), guess.tolist(), strict=True)} | tried


def _best(options: Sequence[Tried], total: int) -> list[int]:
    """One option for each district, or none, by dynamic programming. Of two that save the same, the smaller wins."""
    saved, choices = np.zeros(total + 1), []
    for own in options:
        best, choice = saved.copy(), np.zeros(total + 1, int)
        for allowed, (used, hours) in sorted(own.items()):
            with_it = np.r_[np.full(used, -np.inf), saved[: len(saved) - used] + hours]
            better = with_it > best + 1e-9
            best[better], choice[better] = with_it[better], allowed
        saved = best
        choices.append(choice)
    shares = []
    for own, choice in zip(reversed(options), reversed(choices), strict=True):
        shares.append(allowed := int(choice[total]))
        total -= own[allowed].buses if allowed else 0
    return shares[::-1]
