import itertools

import numpy as np
import pytest

from feedergis.evaluate.departures import Service, departures
from feedergis.study.periods import Period, read_period


def times(services):
    """By route: each departure of the week, with its period's service."""
    found = {}
    for day, leaving in enumerate(departures(services)):
        for (period, route), (first, trips) in leaving.items():
            service = services[period][route]
            found.setdefault(route, []).extend(
                (1440 * day + first + trip * service.headway_min, service) for trip in range(trips)
            )
    return found


def minutes(services, route="A"):
    return [time for time, _ in times({read_period(text): own for text, own in services.items()})[route]]


def test_a_new_period_does_not_send_a_bus_on_the_heels_of_the_last():
    found = minutes({"Mon 6:00-6:30": {"A": Service(14, 2, 28)}, "Mon 6:30-7:00": {"A": Service(10, 3, 28)}})
    assert found == [360, 374, 388, 398, 408, 418]


def test_a_route_waits_for_the_bus_that_another_gives_up():
    """B's bus that left at 6:55 is free at 7:35."""
    week = {"Mon 6:15-7:00": {"B": Service(40, 1, 40)}, "Mon 7:00-8:30": {"A": Service(30, 1, 30)}}
    assert minutes(week) == [455, 485]


def test_a_route_keeps_its_earlier_headway_until_the_bus_that_it_gains_is_free():
    """B's last bus is free at 7:35, and A has two from then on."""
    before = {"A": Service(10, 1, 10), "B": Service(40, 1, 40)}
    found = minutes({"Mon 6:15-7:00": before, "Mon 7:00-7:45": {"A": Service(5, 2, 10)}})
    assert found == [375, 385, 395, 405, 415, 425, 435, 445, 455, 460]


def test_buses_that_meet_trains_keep_their_minutes_and_leave_no_hole():
    week = {"Mon 6-7": {"A": Service(30, 1, 25, 3)}, "Mon 7-8": {"A": Service(30, 1, 25, 29)}}
    assert minutes(week) == [363, 393, 419, 449, 479]


def test_service_round_the_clock_does_not_bunch_at_midnight():
    found = minutes({"daily 0-24": {"A": Service(7, 3, 20)}})
    assert set(np.diff([*found, found[0] + 7 * 1440])) == {7, 12} and found[0] == 0


@pytest.mark.parametrize("seed", range(40))
def test_no_week_bunches_or_needs_more_buses_than_its_periods_have(seed):
    rng = np.random.default_rng(seed)
    rounds = dict(zip("ABC", rng.uniform(12, 50, 3), strict=True))
    ends = [0, *np.sort(rng.choice(np.arange(125, 1400, 125), 4, replace=False)).tolist(), 1440]
    services = {}
    for start, end in itertools.pairwise(ends):
        services[Period(tuple(range(7)), start, end)] = own = {}
        for route, round_min in rounds.items():
            headway = float(rng.choice([4, 7, 7.5, 10, 13, 20, 30]))
            offset = float(rng.integers(headway)) if seed % 2 else None
            own[route] = Service(headway, int(np.ceil(round_min / headway)), round_min, offset)
    found = times(services)
    for runs in found.values():
        for (before, first), (after, second) in itertools.pairwise(runs):
            assert after - before >= min(first.headway_min, second.headway_min) / (2 if seed % 2 else 1)
    leaves = np.array([time for runs in found.values() for time, _ in runs])
    back = np.sort([time + service.round_min for runs in found.values() for time, service in runs])
    out = np.searchsorted(np.sort(leaves), leaves, "right") - np.searchsorted(back, leaves, "right")
    fleets = np.array([sum(service.buses for service in own.values()) for own in services.values()])
    period = np.searchsorted(ends, leaves % 1440, "right") - 1
    assert (out <= np.maximum(fleets[period], fleets[period - 1])).all()
