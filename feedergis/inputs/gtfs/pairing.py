"""Putting the patterns of one public route together as round trips."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from feedergis.inputs.gtfs.patterns import Pattern
from feedergis.inputs.routes.round_trips import ONE_TERMINUS_M, OPEN_ENDS_M, apart, metres, return_gap_m

SAME_STREETS_M = 200.0


@dataclass
class Round:
    legs: list[Pattern]
    returns_empty: bool = False
    """Whether its one leg has no way back."""
    within: dict[Pattern, np.ndarray] = field(default_factory=dict)
    """Other patterns that make some of its calls and no others, with the numbers of those calls."""

    def calls_of(self, pattern: Pattern) -> np.ndarray | None:
        """Which of its legs' calls, numbered in one run, a pattern makes. None if it goes elsewhere."""
        stops = [stop for leg in self.legs for stop in leg.stops]
        options = []
        for start in (number for number, stop in enumerate(stops) if stop == pattern.stops[0]):
            ahead = iter(range(start, start + len(stops)))
            found = [next((at for at in ahead if stops[at % len(stops)] == stop), -1) for stop in pattern.stops]
            options += [np.array(found)] * (found[-1] >= 0)
        return min(options, key=np.ptp) % len(stops) if options else None


def rounds_of(weights: Mapping[Pattern, float]) -> list[Round]:
    """Round trips that hold every pattern with a weight, the weightiest first; or the first pattern, if none has.

    Directions are optional and often wrong in the data, so ways are told by where they start and end. A pattern is

    1. a ring, if it ends where it starts;
    2. else joined to one or two patterns that are still free and that lead back to its start;
    3. else a part of an earlier round trip that makes all its calls;
    4. else joined to the pattern that best returns, though another round trip has that too;
    5. else driven back empty.
    """
    patterns = sorted(weights, key=lambda one: (-weights[one], -one.in_day))
    free = [one for one in patterns if weights[one] > 0] or patterns[:1]
    rounds: list[Round] = []
    while free:
        out = free.pop(0)
        span_m, ring_m = apart(out.xy[0], out.xy[-1]), metres(out.xy) / 10
        back: list[Pattern] = []
        if span_m > min(ONE_TERMINUS_M, ring_m):
            near_m = min(span_m, 2 * OPEN_ENDS_M, _least_gap_m(out, patterns) + ONE_TERMINUS_M)
            back = _way_back(out, free, near_m) or _two_ways_back(out, free, patterns)
            if not back and _joins_one(out, rounds):
                continue
            back = back or _way_back(out, [one for one in patterns if weights[one] > 0], near_m)
            back = back or _way_back(out, patterns, min(span_m, _least_gap_m(out, patterns) + ONE_TERMINUS_M))
        free = [one for one in free if one not in back]
        rounds.append(Round([out, *back], not back and span_m > ring_m))
    return rounds


def shares_of(rounds: Sequence[Round], weights: Mapping[Pattern, float]) -> list[dict[Pattern, float]]:
    """For each round trip, its share of the buses of each of its patterns.

    A way back that several have is divided as their other legs are run.
    """
    claims = [
        {leg: sum(weights[other] for other in one.legs if other is not leg) + 1e-9 for leg in one.legs}
        | dict.fromkeys(one.within, 1e-9)
        for one in rounds
    ]
    return [{leg: claim / sum(all_.get(leg, 0) for all_ in claims) for leg, claim in own.items()} for own in claims]


def _joins_one(pattern: Pattern, rounds: Sequence[Round]) -> bool:
    for one in rounds:
        if (calls := one.calls_of(pattern)) is not None:
            one.within[pattern] = calls
            return True
    return False


def _least_gap_m(out: Pattern, patterns: Sequence[Pattern]) -> float:
    return min(return_gap_m(out.xy, one.xy) for one in patterns)


def _way_back(out: Pattern, patterns: Sequence[Pattern], within_m: float) -> list[Pattern]:
    """Of those that return, the first that keeps about as near to the way out as any."""
    fitting = [one for one in patterns if one is not out and return_gap_m(out.xy, one.xy) < within_m]
    off_m = [shapely.hausdorff_distance(shapely.LineString(out.xy), shapely.LineString(one.xy)) for one in fitting]
    return [one for one, off in zip(fitting, off_m, strict=True) if off <= min(off_m) + SAME_STREETS_M][:1]


def _two_ways_back(out: Pattern, free: Sequence[Pattern], patterns: Sequence[Pattern]) -> list[Pattern]:
    """The rest of a circuit that the feed cuts into three trips."""
    if _least_gap_m(out, patterns) > 2 * ONE_TERMINUS_M:
        for pair in itertools.permutations(free, 2):
            if all(apart(a.xy[-1], b.xy[0]) <= ONE_TERMINUS_M for a, b in itertools.pairwise((out, *pair, out))):
                return list(pair)
    return []
