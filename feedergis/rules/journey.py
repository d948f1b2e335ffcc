"""What a journey costs: the one definition that evaluate, stop placing and fleet sharing use.

    perceived minutes = walk_weight x (walk to the stop + walk at the station) + ride + bother
    bother = wait_weight x half the headway + boarding_min

1. A trip is to a station or home. It is made on foot, or with one ride.
2. A ride is from a call of a line to a later one, so nobody sits through a layover.
3. At a stop, people take the first useful bus of any line, so lines that share a stop share their wait.
4. Where stations differ, a station's minutes onward are added as minutes of riding.
5. People take the way that feels shortest.

The journey search has a quicker form of this, in whole ticks. Tests hold it to `Perception.by_line`.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from feedergis.kernels.compiled import anywhere

WALKERS = ("ordinary", "limited")
TRIPS = ("to_station", "home")
KINDS = len(WALKERS) * len(TRIPS)
"""A kind of journey is a walker and a trip. Walkers change slowest, so the odd kinds go home."""
LONGEST_WALK_M = 1300.0
"""People further than this from a stop have no say in where routes and stops go. Reported figures have no limit."""
SAME_STOP_M = 5.0
"""Calls this close together are at one stop, where a passenger can take whichever bus comes."""


class Perception(NamedTuple):
    walk_weights: tuple[float, float]
    """What a minute on foot counts as: for ordinary walkers, and for those who find walking hard."""
    shares: tuple[float, float]
    """The shares of people in those two groups."""
    wait_weight: float
    """What a minute at the stop counts as. People wait half a headway."""
    boarding_min: float
    """The bother of taking a bus at all."""
    walk_m_a_min: float

    @classmethod
    def of(cls, study: Any) -> Perception:
        return cls(
            (study.walk_weight, study.limited_walk_weight),
            (1 - study.limited_share, study.limited_share),
            study.wait_weight,
            study.boarding_min,
            study.walk_speed_kmh / 0.06,
        )

    @property
    def kind_weights(self) -> np.ndarray:
        """By kind of journey: what a minute on foot counts as."""
        return np.repeat(self.walk_weights, len(TRIPS))

    @property
    def kind_shares(self) -> np.ndarray:
        """By kind of journey: its share of all."""
        return np.repeat(self.shares, len(TRIPS)) / len(TRIPS)

    def bother_min(self, headway_min: Any) -> Any:
        return bother_min(self.wait_weight, self.boarding_min, headway_min)

    def first_useful_bus(
        self, first: np.ndarray, minutes: np.ndarray, frequency: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The perceived minutes from each stop on, and the share of its people that each of its lines takes.

        Each stop's lines begin at a row of `first`, and are sorted by their `minutes` onward. A line is useful if
        those are below the wait and the ride that the quicker lines give. The wait is for any useful bus, and the
        ride is their mean, by `frequency` in buses a minute.
        """
        if not len(first):
            return np.zeros(0), np.zeros(0)
        stop = np.repeat(np.arange(len(first)), np.diff(first, append=len(minutes)))

        def so_far(values: np.ndarray) -> np.ndarray:
            total = np.cumsum(values)
            return total - (total - values)[first][stop]

        least = np.minimum.reduceat((self.wait_weight / 2 + so_far(frequency * minutes)) / so_far(frequency), first)
        useful = frequency * ((minutes < least[stop] - 1e-6) | (minutes < minutes[first][stop] + 1e-6))
        buses = np.add.reduceat(useful, first)
        share = useful / buses[stop]
        return np.add.reduceat(share * minutes, first) + self.bother_min(1 / buses), share

    def onward(self, kind: int, minute: np.ndarray, station_min: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`best_rides` for one line, as (far, onward). `station_min` is walkers by calls."""
        far, onward = np.empty(len(minute), np.int64), np.empty(len(minute))
        best_rides(len(minute), minute, station_min[kind // len(TRIPS)], kind % 2 == 1, far, onward)
        return far, onward

    def by_line(
        self, minute: np.ndarray, station_min: np.ndarray, walk_min: np.ndarray, headway_min: float
    ) -> np.ndarray:
        """Kinds by cells: the perceived minutes of the best journey by one line. `walk_min` is calls by cells."""
        best = [
            (weight * walk_min + self.onward(kind, minute, station_min)[1][:, None]).min(axis=0)
            for kind, weight in enumerate(self.kind_weights)
        ]
        return np.array(best) + self.bother_min(headway_min)


@anywhere
def bother_min(wait_weight: float, boarding_min: float, headway_min: Any) -> Any:
    return wait_weight * headway_min / 2 + boarding_min


@anywhere
def best_rides(
    calls: int,
    minute: np.ndarray,
    station_min: np.ndarray,
    home: bool,
    far: np.ndarray,
    onward: np.ndarray,
) -> None:
    """For each of a line's first calls, fill in the call at the station end of its best ride, or -1; and the
    perceived minutes of that ride and of the walk there, or infinity.

    `station_min` is the perceived walk between each call and its best station, with that station's minutes onward.
    It is infinite where the station end cannot be.
    """
    best, at = np.inf, -1
    for step in range(calls):
        # To a station, the best place to get off lies ahead; coming home, the best place to get on lies behind.
        call = step if home else calls - 1 - step
        signed = -minute[call] if home else minute[call]
        far[call], onward[call] = at, best - signed
        here = signed + station_min[call]
        if here < best:
            best, at = here, call
