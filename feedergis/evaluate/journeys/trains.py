"""The stations whose trains are rare enough to be met, and the bus headways that keep step with them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from feedergis.inputs.data import Inputs
from feedergis.inputs.gtfs.times import headway_min, in_period
from feedergis.study.declared.timetable import DAY_S, period_seconds

RARE_MIN = 14.5
"""Trains every 15 minutes or less often are worth meeting. A mean headway may come out a little under 15."""
SAME_STATION_M = 300.0
FEWEST_TRAINS = 6
"""The fit is judged on at least this many trains, since any headway keeps step with two for a while."""
FIT_SHARE, FIT_MIN = 1 / 6, 2.0
"""A headway fits if it can bring the mean wait under this share of itself (untimed: a half) and these minutes."""


@dataclass(frozen=True)
class Trains:
    """The day's trains at one station."""

    calls: pd.DataFrame
    """As `Rides.trains`."""
    period: tuple[int, int]

    @property
    def headway_min(self) -> float:
        """In the period, on the way that has the most trains."""
        return min(headway_min(rows, self.period, "time_s") for _, rows in self.calls.groupby(["leaves", "way"]))

    @property
    def are_rare(self) -> bool:
        return bool(RARE_MIN <= self.headway_min < np.inf)

    @property
    def have_times(self) -> bool:
        """False if, in the period, the feed promises only a headway."""
        return bool(self.calls.exact[in_period(self.calls.time_s, self.period)].all())

    def fitting(self, headways: Sequence[float]) -> tuple[float, ...]:
        """Those that meet every train; else every train of each line alone; else every second or third train."""
        for series in (["leaves", "way"], ["leaves", "way", "line"]):
            groups = [self._around_period(rows.time_s.to_numpy()) for _, rows in self.calls.groupby(series)]
            groups = [times for times in groups if len(times) > 2]
            found = [h for h in headways if groups and _least_wait_min(groups, h) <= min(FIT_SHARE * h, FIT_MIN)]
            if found:
                return tuple(found)
        every = round(self.headway_min)
        return tuple(h for h in headways if h % every == 0)

    def _around_period(self, times_s: np.ndarray) -> np.ndarray:
        """In minutes: the trains in the period, or the nearest few. None if no train is in it."""
        inside = int(in_period(times_s, self.period).sum())
        away = np.abs((times_s - sum(self.period) / 2 + DAY_S / 2) % DAY_S - DAY_S / 2)
        return times_s[np.argsort(away, kind="stable")[: inside and max(inside, FEWEST_TRAINS)]] / 60


def trains_by_station(inputs: Inputs, period: str) -> dict[int, Trains]:
    """By row of `inputs.stations`, for those that are the nearest station to some stop of the feed's trunk."""
    calls = None if inputs.rides is None else inputs.rides.trains
    if inputs.rides is None or calls is None or calls.empty:
        return {}
    stations = KDTree(shapely.get_coordinates(inputs.stations.geometry))
    metres, nearest = stations.query(shapely.get_coordinates(inputs.rides.stops.geometry))
    calls = calls[metres[calls.stop] <= SAME_STATION_M]
    return {int(row): Trains(rows, period_seconds(period)) for row, rows in calls.groupby(nearest[calls.stop])}


def fitting_headways(inputs: Inputs, period: str, headways: Sequence[float]) -> list[tuple[float, ...]]:
    """For each row of `inputs.stations`, those of the headways that fit its trains.

    A station keeps them all if it has no rare trains with times, or if none fits.
    """
    allowed = [tuple(headways)] * len(inputs.stations)
    for row, trains in trains_by_station(inputs, period).items():
        if trains.are_rare and trains.have_times:
            allowed[row] = trains.fitting(headways) or allowed[row]
    return allowed


def _least_wait_min(groups: list[np.ndarray], headway: float) -> float:
    """The mean wait if each group of trains could have buses timed for it alone."""
    total = sum(((times - times[:, None] + 1e-6) % headway).sum(axis=1).min() for times in groups)
    return float(total / sum(map(len, groups)))
