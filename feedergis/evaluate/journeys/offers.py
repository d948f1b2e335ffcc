"""The buses that people at each stop could take to each end of a trip, and which of them they do."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from feedergis.kernels.compiled import hot
from feedergis.rules.journey import SAME_STOP_M, Perception, best_rides


def same_stop(calls: pd.DataFrame) -> np.ndarray:
    """For each call, the first one that is made at its stop."""
    xy, first, point = np.unique(calls[["x", "y"]].to_numpy(float), axis=0, return_index=True, return_inverse=True)
    close = KDTree(xy).query_ball_point(xy, SAME_STOP_M)
    return np.array([first[near].min() for near in close], int)[point.ravel()]


@dataclass(frozen=True)
class Offers:
    """An offer is one line's best ride between a stop near home and an end. Those of one stop and end are a queue.

    A queue's offers are together, quickest first.
    """

    queue: np.ndarray
    near: np.ndarray
    far: np.ndarray
    """Rows of the calls: at the stop near home, and at the one near the end."""
    minutes: np.ndarray
    """Perceived: the ride, and the way between `far` and the end."""
    frequency: np.ndarray
    """Buses a minute, less those that a quicker offer of the queue has counted."""
    stop: np.ndarray
    end: np.ndarray
    """By queue, as is `stop`."""

    @classmethod
    def of(
        cls, calls: pd.DataFrame, stop: np.ndarray, end_min: np.ndarray, without_min: np.ndarray, home: bool
    ) -> Offers:
        """`stop` is from `same_stop`, and `end_min` is the perceived way between each call and each end.

        A ride is no offer unless it beats `without_min`, which is of that shape or has a single column.
        """
        line, ends = pd.factorize(calls.line)[0], end_min.shape[1]
        at_home, at_end = calls[["alights", "boards"] if home else ["boards", "alights"]].to_numpy(bool).T
        end_min = np.where(at_end[:, None], end_min, np.inf).astype(float, order="C", copy=False)
        far, onward = np.empty(end_min.shape, np.int64), np.empty(end_min.shape)
        _ride_each_line(line.astype(np.int64), np.array(calls.minute, float), end_min, bool(home), far, onward)
        near, end = np.nonzero(at_home[:, None] & (onward < without_min))
        key = stop[near] * ends + end
        order = np.lexsort((onward[near, end], key))
        # A line that calls twice at a stop brings no more buses.
        order = order[~pd.Index((key * len(calls) + line[near])[order]).duplicated()]
        near, end, (queue, keys) = near[order], end[order], pd.factorize(key[order])
        frequency = _counted_once(calls, near, queue)
        return cls(queue, near, far[near, end], onward[near, end], frequency, keys // ends, keys % ends)

    def taken(self, felt: Perception) -> tuple[np.ndarray, np.ndarray]:
        """`Perception.first_useful_bus`."""
        return felt.first_useful_bus(self._first, self.minutes, self.frequency)

    @cached_property
    def _first(self) -> np.ndarray:
        return np.flatnonzero(np.diff(self.queue, prepend=-1))

    def only(self, queues: np.ndarray) -> Offers:
        """These queues, which are in ascending order, numbered anew."""
        kept = np.isin(self.queue, queues)
        rows = {name: getattr(self, name)[kept] for name in ("near", "far", "minutes", "frequency")}
        numbers = np.searchsorted(queues, self.queue[kept])
        return replace(self, queue=numbers, stop=self.stop[queues], end=self.end[queues], **rows)


@hot
def _ride_each_line(
    line: np.ndarray, minute: np.ndarray, end_min: np.ndarray, home: bool, far: np.ndarray, onward: np.ndarray
) -> None:
    """`best_rides` to each end. The last three arrays are calls by ends, and `far` has rows of all the calls."""
    first = 0
    for last in range(1, len(line) + 1):
        if last == len(line) or line[last] != line[first]:
            for end in range(end_min.shape[1]):
                own = far[first:last, end]
                best_rides(len(own), minute[first:last], end_min[first:last, end], home, own, onward[first:last, end])
                for call in range(len(own)):
                    own[call] += first * (own[call] >= 0)
            first = last


def _counted_once(calls: pd.DataFrame, near: np.ndarray, queue: np.ndarray) -> np.ndarray:
    """The lines that run through from one pattern to the next are buses of those patterns over again."""
    frequency = 1 / calls.headway_min.to_numpy(float)
    if "kind" not in calls or not calls.kind.eq("through").any():
        return frequency[near]
    pattern = pd.factorize(np.where(calls.pattern.isna(), calls.line, calls.pattern))[0]
    there_are = pd.Series(frequency).groupby(pattern).transform("max").to_numpy()[near]
    so_far = pd.Series(frequency[near]).groupby(queue * len(calls) + pattern[near], sort=False).cumsum().to_numpy()
    return np.clip((there_are - so_far).round(12) + frequency[near], 0, frequency[near]).round(12)
