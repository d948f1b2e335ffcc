"""How many trips people make and when, where the planner has not said.

These, and the defaults of the Ridership settings, were fitted to counts in Yishun, Woodlands and Tampines in
Singapore, on weekdays of January 2020. `benchmarks/ridership.py` fits the rates and scales again. `BANDS` are the
shares that give the boardings and alightings counted away from stations in each band.
"""

from __future__ import annotations

import numpy as np

from feedergis.study.declared.timetable import DAY_S, period_seconds
from feedergis.study.settings import Study

TRIPS_PER_PERSON = 0.4
BANDS = {(6, 7, 8): (0.36, 0.12), (17, 18, 19): (0.14, 0.29), (5, *range(9, 17), *range(20, 24)): (0.5, 0.59)}
"""By their hours: the shares of the day's trips outward, and of those home."""


def period_shares(study: Study) -> np.ndarray:
    """The shares of the day's trips that are made in the period: outward, and home."""
    by_hour = np.zeros((24, 2))
    for hours, shares in BANDS.items():
        by_hour[list(hours)] = np.divide(shares, len(hours))
    minutes = np.arange(*period_seconds(study.period), 60) % DAY_S
    shares = by_hour[minutes // 3600].sum(axis=0) / 60
    if study.period_share is None:
        return shares
    return 2 * study.period_share * (shares / shares.sum() if shares.any() else np.full(2, 0.5))
