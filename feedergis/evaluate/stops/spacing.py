"""Kernels that choose stops among the candidates along each loop. A loop's first candidate is its start."""

from __future__ import annotations

import math

import numpy as np

from feedergis.kernels.compiled import inlined, kernel
from feedergis.kernels.random_numbers import below, uniform

LONGEST_GAP = 2.0
"""In mean spacings, counting only the stretches where boarding is possible."""


@kernel
def evenly(position: np.ndarray, boardable: np.ndarray, fixed: np.ndarray, most: int, least_m: float) -> np.ndarray:
    """As many candidates as fit, up to `most` and with all fixed ones, as evenly spaced as they can be.

    The last candidate stands for the start again, one lap on, and is not returned.
    """
    count = len(position)
    cost, before = np.full((most + 1, count), np.inf), np.zeros((most + 1, count), np.int64)
    cost[0, 0] = 0.0
    for j in range(1, count):
        for i in range(j - 1, -1, -1):
            if position[j] - position[i] >= least_m or (fixed[i] and fixed[j]):
                gap = (boardable[j] - boardable[i]) ** 2
                for n in range(most):
                    if cost[n, i] + gap < cost[n + 1, j]:
                        cost[n + 1, j], before[n + 1, j] = cost[n, i] + gap, i
            if fixed[i]:
                break
    stops = np.flatnonzero(np.isfinite(cost[:, count - 1]))[-1]
    chosen, at = np.zeros(count, np.bool_), count - 1
    for n in range(stops, 0, -1):
        at = before[n, at]
        chosen[at] = True
    return chosen[:-1]


@inlined
def _toggle(cover: tuple[np.ndarray, np.ndarray, np.ndarray], counts: np.ndarray, candidate: int, sign: int) -> float:
    first, places, weight = cover
    gain = 0.0
    for i in range(first[candidate], first[candidate + 1]):
        counts[places[i]] += sign
        if counts[places[i]] == (sign > 0):
            gain += sign * weight[places[i]]
    return gain


@inlined
def _neighbour(chosen: np.ndarray, candidate: int, direction: int) -> int:
    candidate += direction
    while not chosen[candidate]:
        candidate += direction
    return candidate


@kernel
def improve(
    position: np.ndarray,
    boardable: np.ndarray,
    fixed: np.ndarray,
    chosen: np.ndarray,
    cover: tuple[np.ndarray, np.ndarray, np.ndarray],
    spacing: tuple[float, float],
    rng: np.ndarray,
) -> None:
    """Anneal the chosen candidates of all loops, each closed by a fixed one, for the most weight covered.

    Weights are in units of what a stop usually covers. A stop moves only within its own loop.
    """
    least_m, mean_m = spacing
    counts = np.zeros(len(cover[2]), np.int64)
    for candidate in np.flatnonzero(chosen):
        _toggle(cover, counts, int(candidate), 1)
    stops, loop = np.flatnonzero(chosen & ~fixed), np.cumsum(position == 0)
    moves = 4000 * len(stops)
    for move in range(moves):
        slot = below(rng, len(stops))
        old, reach = stops[slot], 300 if uniform(rng) < 0.2 else 12
        new = old + below(rng, 2 * reach + 1) - reach
        if not 0 < new < len(chosen) or chosen[new] or loop[new] != loop[old]:
            continue
        chosen[old] = False
        a, b = _neighbour(chosen, old, -1), _neighbour(chosen, old, 1)
        c, d = _neighbour(chosen, new, -1), _neighbour(chosen, new, 1)
        fits = min(position[new] - position[c], position[d] - position[new]) >= least_m
        was_longest = max(boardable[old] - boardable[a], boardable[b] - boardable[old], LONGEST_GAP * mean_m)
        longest = max(boardable[new] - boardable[c], boardable[d] - boardable[new])
        if fits and (longest if a == c else boardable[b] - boardable[a]) <= was_longest:
            # The change in the sum of squared gaps breaks ties in favour of even spacing.
            uneven = (boardable[old] - boardable[a]) * (boardable[b] - boardable[old]) - (
                boardable[new] - boardable[c]
            ) * (boardable[d] - boardable[new])
            gain = _toggle(cover, counts, old, -1) + _toggle(cover, counts, new, 1) - 0.1 * uneven / mean_m**2
            if gain >= 0.06 * 0.02 ** (move / moves) * math.log(1 - uniform(rng)):
                stops[slot] = new
            else:
                _toggle(cover, counts, new, -1)
                _toggle(cover, counts, old, 1)
        chosen[stops[slot]] = True
