"""What the routes do for trips that stay in or beside the district, and so need no station."""

from __future__ import annotations

import numpy as np

from feedergis.evaluate.ridership.goals import LOCAL
from feedergis.evaluate.ridership.model import END_SCALE, Model, Rides
from feedergis.rules.journey import KINDS


def other_trips(model: Model, existing: int) -> dict[str, float] | None:
    """The mean minutes of the way that feels shortest: with the first `existing` calls, and with them all.

    The trips are the same whatever buses run, so that two designs can be compared. None if there are no such trips.
    """
    if (goal := model.goals.get(LOCAL)) is None:
        return None
    felt, trips = model.felt, goal.trips
    if goal.size is not None:
        pull = goal.size * np.exp(-END_SCALE * model.walks.to_ends(goal, felt.walk_weights[0])[0])
        trips = trips * pull / np.maximum(pull.sum(axis=1, keepdims=True), 1e-300)
    before, after = (
        sum(felt.kind_shares[kind] * _means(model, count, kind, trips / trips.sum()) for kind in range(KINDS))
        for count in (existing, len(model.calls))
    )
    figures: dict[str, float] = {}
    for prefix, was, now in zip(("", "clock_"), np.asarray(before), np.asarray(after), strict=True):
        figures |= {f"{prefix}before_min": was, f"{prefix}after_min": now, f"{prefix}saved_min": was - now}
    return {name: float(minutes) for name, minutes in figures.items()}


def _means(model: Model, count: int, kind: int, trips: np.ndarray) -> np.ndarray:
    """Perceived and by the clock."""
    walks, weight, calls = model.walks, model.felt.kind_weights[kind], model.calls.iloc[:count]
    felt, end_min = walks.to_ends(model.goals[LOCAL], weight)
    felt, clock = felt.copy(), felt / weight
    if count:
        rides = Rides.of(calls, walks, model.felt, end_min, end_min, kind % 2 == 1)
        offers, minute = rides.offers, calls.minute.to_numpy(float)
        ride = np.abs(minute[offers.far] - minute[offers.near])
        by_clock = np.zeros(rides.onward_min.shape)
        by_clock[walks.column[offers.stop], offers.end] = np.bincount(
            offers.queue, rides.share * (ride + (offers.minutes - ride) / weight)
        ) + 0.5 / np.bincount(offers.queue, offers.frequency * (rides.share > 0))
        pairs = walks.to_stops[np.flatnonzero(trips.any(axis=1))].tocoo()
        cell, first = np.flatnonzero(trips.any(axis=1))[pairs.row], np.flatnonzero(np.diff(pairs.row, prepend=-1))
        for end in range(trips.shape[1] if len(first) else 0):
            by_bus = weight * pairs.data + rides.onward_min[pairs.col, end]
            least = np.repeat(np.minimum.reduceat(by_bus, first), np.diff(first, append=len(cell)))
            best = np.flatnonzero((by_bus == least) & (by_bus < felt[cell, end]))
            felt[cell[best], end] = by_bus[best]
            clock[cell[best], end] = pairs.data[best] + by_clock[pairs.col[best], end]
    return np.array([(felt * trips).sum(), (clock * trips).sum()])
