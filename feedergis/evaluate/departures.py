"""When each route's buses leave in each period of a week, so that one period runs smoothly into the next.

In a period, a route's buses leave evenly. Only the first departure is chosen:

1. It is at the period's start, but no sooner after the bus before than the shorter of the two headways.
2. A route that meets trains must keep to their minutes, so half of that headway is enough. It starts before its period
   if the gap would otherwise be longer than both headways.
3. It waits until there is a bus for every departure. A route that gains buses takes them from the depot only as far as
   the whole fleet grows. The rest come from other routes, when those have finished with them. Until then, the
   route keeps its earlier headway.
4. Where service goes on into the next day, a last bus is left out if that day's first would follow it too closely.
"""

from __future__ import annotations

import bisect
import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from feedergis.rules.operations import ROUNDING
from feedergis.study.periods import DAY_MIN, Period, by_day

SLACK_MIN = 1e-6
"""Times are sums of fractions, over a fortnight."""


class Service(NamedTuple):
    """One route in one period."""

    headway_min: float
    buses: int
    round_min: float
    """From a bus's departure until it can leave again."""
    offset_min: float | None = None
    """If it meets trains: how long after the period's start it would leave."""
    hold_min: float = 0.0


class Departures(NamedTuple):
    first_min: float
    trips: int


def departures(services: Mapping[Period, Mapping[str, Service]]) -> list[dict[tuple[Period, str], Departures]]:
    """For each day from Monday, by period and route. Times are minutes after that day's midnight."""
    days, fleet = by_day(services), _Fleet()
    found: list[dict[tuple[Period, str], Departures]] = []
    # The first week only puts the buses where Monday will find them.
    for day in range(2 * len(days)):
        midnight, periods, tomorrow = day * DAY_MIN, days[day % 7], days[(day + 1) % 7]
        today: dict[tuple[Period, str], Departures] = {}
        latest: dict[str, Period] = {}
        found.append(today)
        for period in periods:
            start, own = midnight + period.start_min, services[period]
            for route_id in fleet.in_turn(own, start):
                service, end = own[route_id], float(midnight + period.end_min)
                following = services[tomorrow[0]].get(route_id) if tomorrow and period is periods[-1] else None
                if following and service.offset_min is None:
                    gap = min(service.headway_min, following.headway_min)
                    end = min(end, midnight + DAY_MIN + tomorrow[0].start_min - gap + 1e-3)
                if route_id in latest:
                    first, trips = today[latest[route_id], route_id]
                    trips += fleet.bridge(route_id, service, start, end)
                    today[latest[route_id], route_id] = Departures(first, trips)
                first, trips = fleet.run(route_id, service, start, end, may_start_early=period is not periods[0])
                today[period, route_id] = Departures(round(first - midnight, 6), trips)
                if trips:
                    latest[route_id] = period
    return found[len(days) :]


class _Fleet:
    """A bus is the time at which it can next leave."""

    def __init__(self) -> None:
        self.held: dict[str, list[float]] = defaultdict(list)
        self.spare: list[float] = []
        self.last: dict[str, tuple[float, Service]] = {}

    def in_turn(self, services: Mapping[str, Service], start: float) -> list[str]:
        """Begin a period. The routes that give up buses go first."""
        self.spare = [bus for bus in self.spare if bus > start]
        for route_id in [route_id for route_id in self.held if route_id not in services]:
            self.spare += self.held.pop(route_id)
        out = len(self.spare) + sum(map(len, self.held.values()))
        self.spare += [start] * (sum(service.buses for service in services.values()) - out)
        return sorted(services, key=lambda route_id: services[route_id].buses - len(self.held[route_id]))

    def bridge(self, route_id: str, service: Service, start: float, end: float) -> int:
        """Run more trips at the route's last headway while it waits for another's bus. Returns how many."""
        trips = 0
        while gained := self._gained(route_id, service):
            last, before = self.last[route_id]
            leaves = last + before.headway_min
            has_bus = min(self.held[route_id], default=math.inf) <= leaves + 2 * SLACK_MIN
            is_late = self._first(route_id, service, start, True) > last + max(before.headway_min, service.headway_min)
            if not (has_bus and is_late and start - SLACK_MIN <= leaves < min(end, gained[-1])):
                break
            self._leave(route_id, before, leaves)
            trips += 1
        return trips

    def run(self, route_id: str, service: Service, start: float, end: float, may_start_early: bool) -> Departures:
        first, gained = self._first(route_id, service, start, may_start_early), self._gained(route_id, service)
        self.held[route_id], self.spare = sorted(self.held[route_id] + gained), sorted(self.spare)[len(gained) :]
        trips = max(math.ceil((end - first) / service.headway_min - ROUNDING), 0)
        for trip in range(trips):
            self._leave(route_id, service, first + trip * service.headway_min)
        self.spare += self.held[route_id][: -service.buses]
        del self.held[route_id][: -service.buses]
        return Departures(first, trips)

    def _gained(self, route_id: str, service: Service) -> list[float]:
        return sorted(self.spare)[: max(service.buses - len(self.held[route_id]), 0)]

    def _leave(self, route_id: str, service: Service, leaves: float) -> None:
        """The bus that came in last goes, which frees the others soonest."""
        buses = self.held[route_id]
        del buses[bisect.bisect(buses, leaves + 2 * SLACK_MIN) - 1]
        bisect.insort(buses, leaves + service.round_min)
        self.last[route_id] = leaves, service

    def _first(self, route_id: str, service: Service, start: float, may_start_early: bool) -> float:
        buses = sorted(self.held[route_id] + self._gained(route_id, service))[: service.buses]
        first = max(
            self._earliest(route_id, service, start, may_start_early),
            *(bus - turn * service.headway_min for turn, bus in enumerate(buses)),
        )
        origin, step = (start, 1.0) if service.offset_min is None else (start + service.offset_min, service.headway_min)
        return origin + step * math.ceil((first - origin - SLACK_MIN) / step)

    def _earliest(self, route_id: str, service: Service, start: float, may_start_early: bool) -> float:
        if route_id not in self.last:
            return start
        last, before = self.last[route_id]
        shorter, longer = sorted((before.headway_min, service.headway_min))
        # With a shorter stand at the far end, a bus gains on the one ahead of it.
        gains = max(before.hold_min - service.hold_min, 0.0)
        if service.offset_min is None:
            return max(start, last + shorter, last + shorter / 2 + gains)
        if may_start_early and last + before.headway_min >= start - SLACK_MIN:
            start = min(start, last + longer - service.headway_min + 1e-3)
        return max(start, last + shorter / 2 + gains)
