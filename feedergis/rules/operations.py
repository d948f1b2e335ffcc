"""Operating rules that tie a route's cycle time, buses and headway together. All times are in minutes.

The solvers and evaluate share them. Each function takes numbers or arrays, and kernels compile them as they are.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

MIN_LAYOVER_MIN = 3.0
LAYOVER_SHARE = 0.1
MIN_STOPS = 3
"""A route with fewer is no route."""
CLOCK_FACE_MIN = (1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180)
"""Headways with which buses leave at the same minutes past each hour."""
ROUNDING = 1e-9


def layover_min(cycle_min: Any) -> Any:
    """The rest that a bus takes at its station between one trip and the next."""
    return np.maximum(LAYOVER_SHARE * cycle_min, MIN_LAYOVER_MIN)


def buses_needed(cycle_min: Any, headway_min: Any) -> Any:
    """The whole buses that keep a headway, layover included."""
    return np.ceil((cycle_min + np.maximum(LAYOVER_SHARE * cycle_min, MIN_LAYOVER_MIN)) / headway_min - ROUNDING)


def longest_cycle_min(buses: Any, headway_min: Any) -> Any:
    """The longest cycle at which these buses keep the headway."""
    return np.minimum(buses * headway_min / (1 + LAYOVER_SHARE), buses * headway_min - MIN_LAYOVER_MIN)


def allowed_headways(shortest_min: float, longest_min: float, clock_face: bool) -> tuple[float, ...]:
    """Whole minutes in that range and its two ends, or only the clock-face ones. Shortest first."""
    if clock_face:
        return tuple(float(headway) for headway in CLOCK_FACE_MIN if shortest_min <= headway <= longest_min)
    return tuple(sorted({shortest_min, longest_min, *np.arange(np.ceil(shortest_min), longest_min).tolist()}))


def shortest_headway_min(cycle_min: float, buses: int, allowed: Sequence[float]) -> float:
    """The first of the allowed headways that the buses keep, or else the last."""
    return next((headway for headway in allowed if buses_needed(cycle_min, headway) <= buses), allowed[-1])
