"""Spreading trips over ends, walking, stops and buses.

1. At a stop, people take the first useful bus, as in `rules.journey`. For a far end they may change once.
2. Among stops, each minute that a way feels longer cuts its odds by a factor of exp(-choice_scale).
3. Between the bus and walking, the same holds with `NEST` times that scale, and the bus costs `fare_min` more.
4. Where no table fixes it, they choose an end by its size times exp(-END_SCALE x the minutes to it).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from feedergis.demand.district import District
from feedergis.evaluate.journeys.calls import CALL_COLUMNS, existing_calls
from feedergis.evaluate.journeys.offers import Offers
from feedergis.evaluate.ridership.goals import FAR, LOCAL, STATION, Goal, goals_of
from feedergis.evaluate.ridership.walks import Walks
from feedergis.rules.journey import Perception
from feedergis.study.settings import Study

NEST = 0.6
"""Two stops are more alike than a bus and a walk, so one more stop takes most of its riders from the others."""
END_SCALE = 0.05
OTHERWISE_MIN = 90.0
"""Where the bus to far ends feels this long, half of those trips are made in some other way, or not at all."""


def running_calls(district: District) -> pd.DataFrame:
    """The calls of the buses that run already, from end to end, with the feed's stop_id and `in_reach`."""
    whole = district.inputs.whole_lines
    return existing_calls(district).assign(in_reach=True) if whole is None else whole[[*CALL_COLUMNS, "in_reach"]]


def rates_of(study: Study, daily_trips: float) -> dict[str, float]:
    """By purpose: each resident's daily trips, given those to a station."""
    ratios = {STATION: 1.0, LOCAL: study.local_trips_ratio, FAR: study.far_trips_ratio}
    return {purpose: daily_trips * ratio for purpose, ratio in ratios.items()}


@dataclass(frozen=True)
class Rides:
    """The first useful buses between each stop in reach and each end."""

    offers: Offers
    share: np.ndarray
    onward_min: np.ndarray
    """Stops by ends: perceived, or infinite."""
    column: np.ndarray
    """By offer: its stop's row of `onward_min`."""

    @classmethod
    def of(
        cls, calls: pd.DataFrame, walks: Walks, felt: Perception, end_min: np.ndarray, walk_min: np.ndarray, home: bool
    ) -> Rides:
        """`calls` are the first of those that `walks` knows. Nobody takes a ride that is worse than `walk_min`."""
        count = len(calls)
        without_min = np.where(walks.column[:count, None] < 0, -np.inf, walk_min[:count])
        offers = Offers.of(calls, walks.stop[:count], end_min[:count], without_min, home)
        onward_min = np.full((len(walks.stops), end_min.shape[1]), np.inf)
        onward_min[walks.column[offers.stop], offers.end], share = offers.taken(felt)
        return cls(offers, share, onward_min, walks.column[offers.stop][offers.queue])

    @property
    def end(self) -> np.ndarray:
        return self.offers.end[self.offers.queue]

    def taking(self, waiting: np.ndarray) -> np.ndarray:
        """By offer, from the people at each stop for each end."""
        return waiting[self.column, self.end] * self.share


@dataclass(frozen=True)
class _Ways:
    """What one kind of walker can do about one goal, in one direction."""

    no_bus_min: np.ndarray
    rides: Rides
    after_change: Rides | None = None
    changes: np.ndarray | None = None
    """By offer of `rides`: whether it ends in a change of bus."""


class Model:
    """`calls` has the columns of `running_calls`. What does not depend on the rates and scales is worked out once."""

    def __init__(self, district: District, calls: pd.DataFrame, study: Study) -> None:
        self.calls, self.felt, self.walks = calls, Perception.of(study), Walks(district, calls, study)
        self.goals = {goal.purpose: goal for goal in goals_of(district, study)}
        self._known: dict[tuple[str, float, bool], _Ways] = {}

    def riders(self, purpose: str, home: bool, choice_scale: float, fare_min: float) -> np.ndarray:
        """Those who get on at each call, and those who get off: for a table's day, or for one trip by each resident."""
        count = len(self.calls)
        near, far = np.zeros(count), np.zeros(count)
        for weight, share in zip(self.felt.walk_weights, self.felt.shares, strict=True):
            if not share or not self.walks.to_stops.nnz:
                continue
            ways = self._ways(purpose, weight, home)
            waiting = share * self._waiting(self.goals[purpose], ways, weight, choice_scale, fare_min)
            legs = [(ways.rides, first := ways.rides.taking(waiting))]
            if ways.after_change is not None:
                where = self.walks.column[ways.rides.offers.far[ways.changes]], ways.rides.end[ways.changes]
                changing = np.zeros(waiting.shape)
                np.add.at(changing, where, first[ways.changes])
                legs.append((ways.after_change, ways.after_change.taking(changing)))
            for rides, people in legs:
                near += np.bincount(rides.offers.near, people, count)
                far += np.bincount(rides.offers.far, people, count)
        return np.array([far, near] if home else [near, far])

    def _ways(self, purpose: str, weight: float, home: bool) -> _Ways:
        if (purpose, weight, home) not in self._known:
            calls, walks = self.calls, self.walks
            no_bus_min, end_min = walks.to_ends(self.goals[purpose], weight)
            direct = Rides.of(calls, walks, self.felt, end_min, end_min, home)
            ways = _Ways(no_bus_min, direct)
            if purpose == FAR:
                change_min = np.where(walks.column[:, None] < 0, np.inf, direct.onward_min[walks.column])
                rides = Rides.of(calls, walks, self.felt, np.minimum(end_min, change_min), end_min, home)
                ways = _Ways(no_bus_min, rides, direct, (change_min < end_min)[rides.offers.far, rides.end])
            self._known[purpose, weight, home] = ways
        return self._known[purpose, weight, home]

    def _waiting(self, goal: Goal, ways: _Ways, weight: float, scale: float, fare_min: float) -> np.ndarray:
        """Stops by ends: the people who use each stop at the home end."""
        to_stop, onward_min = self.walks.to_stops.copy(), ways.rides.onward_min
        to_stop.data = np.exp(-scale * weight * to_stop.data)
        # Odds are taken against each end's best stop, to keep them within what a float can hold.
        least = np.nan_to_num(onward_min.min(axis=0), posinf=0.0)
        from_stop = np.exp(-scale * (onward_min - least))
        odds = to_stop @ from_stop
        has_bus = odds > 1e-250
        odds[~has_bus] = 1.0
        bus_min = np.where(has_bus, least + fare_min - np.log(odds) / scale, np.inf)
        either_min = -np.logaddexp(-NEST * scale * bus_min, -NEST * scale * ways.no_bus_min) / (NEST * scale)
        by_bus = np.exp(NEST * scale * (np.where(has_bus, either_min, 0.0) - bus_min))
        trips = goal.trips
        if goal.size is not None:
            pull = goal.size * np.exp(-END_SCALE * either_min)
            otherwise = goal.size.sum() * np.exp(-END_SCALE * OTHERWISE_MIN) if goal.purpose == FAR else 1e-300
            trips = trips * pull / (pull.sum(axis=1, keepdims=True) + otherwise)
        return from_stop * (to_stop.T @ (trips * by_bus / odds))
