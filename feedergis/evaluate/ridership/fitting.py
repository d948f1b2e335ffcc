"""Fitting the model's few parameters to counted boardings."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

CHOICE_SCALES = (0.1, 0.15, 0.2, 0.25, 0.3, 0.4)
FARES_MIN = (0.0, 5.0, 10.0, 15.0)
FOLDS = 5
LEEWAY = 0.15
"""How far a rate is expected to stray from the usual mix, as a share of the rate of trips to a station."""
LEAST_STATION_RATE = 0.02
"""Of the usual one. The other rates are stated against it, so it cannot be nil."""

Shape = tuple[float, float]
"""choice_scale and fare_min."""


class Fit(NamedTuple):
    shape: Shape
    rates: np.ndarray


def best_fit(
    forecasts: Mapping[Shape, np.ndarray], usual: np.ndarray | None, counted: np.ndarray, rows: np.ndarray
) -> Fit:
    """The least squares at these rows, scaled to their counted total. Of equal fits, the first is taken.

    Each forecast is stops by purposes, at a rate of 1, with trips to a station first.
    """
    fits = []
    for shape, columns in forecasts.items():
        rates = _rates(columns[rows], usual, counted[rows])
        fits.append((round(float(((columns[rows] @ rates - counted[rows]) ** 2).sum()), 6), Fit(shape, rates)))
    return min(fits, key=lambda fit: fit[0])[1]


def _rates(columns: np.ndarray, usual: np.ndarray | None, counted: np.ndarray) -> np.ndarray:
    """Boardings tell purposes apart only roughly. So the worse the fit, the nearer their mix stays to the `usual`."""
    if not counted[columns.any(axis=1)].any():
        return np.zeros(columns.shape[1])
    rates, misses = nnls(columns, counted)
    if usual is not None:
        usual = usual * counted.sum() / max((columns @ usual).sum(), 1e-9)
        pull = (misses / np.sqrt(len(counted)) + 1e-6 * counted.mean()) / (LEEWAY * usual[0])
        rates = nnls(np.r_[columns, pull * np.eye(len(usual))], np.r_[counted, pull * usual])[0]
        rates[0] = max(rates[0], LEAST_STATION_RATE * usual[0])
    return np.asarray(rates * counted.sum() / max((columns @ rates).sum(), 1e-9))


def left_out(
    forecasts: Mapping[Shape, np.ndarray], usual: np.ndarray | None, counted: np.ndarray, fold: np.ndarray
) -> np.ndarray:
    """Each stop's boardings, by a fit to the stops of the other folds."""
    found = np.zeros(len(counted))
    for number in np.unique(fold):
        fit = best_fit(forecasts, usual, counted, fold != number)
        found[fold == number] = forecasts[fit.shape][fold == number] @ fit.rates
    return found


def errors(forecast: np.ndarray, counted: np.ndarray) -> dict[str, float | None]:
    """`r2` is 1 if perfect and 0 if no better than the mean. `error` and `total` are shares of the counted total."""
    misses, spread = forecast - counted, ((counted - counted.mean()) ** 2).sum()
    return {
        "r2": float(1 - (misses**2).sum() / spread) if spread else None,
        "error": float(np.abs(misses).sum() / counted.sum()),
        "total": float(misses.sum() / counted.sum()),
    }
