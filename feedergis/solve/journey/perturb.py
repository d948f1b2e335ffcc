"""Plans for a chain to start from: blank ones, the planner's own, and good ones with a large change made."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from feedergis.solve.journey.problem import Sketch
from feedergis.solve.journey.splicing import Splice, splice
from feedergis.solve.journey.state import MAX_VIAS, Plan, working_arrays
from feedergis.solve.journey.tables import Tables
from feedergis.solve.packed.legs import LegTable

REGION_ROUTES = 5
"""A chain changes at most this many neighbouring routes."""
CHANGES = {"none": 0.1, "redraw": 0.15, "open": 0.1, "close": 0.08, "borrow": 0.32, "split": 0.13, "hand_over": 0.12}
"""What is done to a plan before it is reheated, each with its share."""
PART = (0.25, 0.6)
"""A stretch that is split off or handed over is between these shares of its line."""
SHORTEST_PARTED = 8
"""In legs."""


def blank(rows: int, routes: int, fleet: int) -> Plan:
    """Some routes, yet to be drawn, with equal shares of the fleet."""
    plan = Plan.empty(rows)
    plan.buses[:routes] = np.diff(np.linspace(0, fleet, routes + 1).astype(int))
    return plan


class Perturber:
    def __init__(self, paths: LegTable, tables: Tables, fleet: int, rng: np.random.Generator) -> None:
        self.paths, self.tables, self.fleet, self.rng = paths, tables, fleet, rng
        self.draft, _ = working_arrays(tables, Plan.empty(1), np.zeros(1), np.ones(1, np.uint64))

    def sketched(self, rows: int, sketches: tuple[Sketch, ...]) -> Plan:
        """The sketches with the most buses, as far as the rows and the fleet allow."""
        plan, paths = Plan.empty(rows), self.paths
        for route, sketch in enumerate(sorted(sketches, key=lambda sketch: -sketch.buses)[: min(rows, self.fleet)]):
            entry = (paths.entry_waypoint == sketch.start) & (paths.entry_station == sketch.station)
            self._draw(plan, route, int(entry.argmax()), sketch.waypoints)
            plan.buses[route] = max(sketch.buses, 1)
        while plan.buses.sum() > self.fleet:
            plan.buses[plan.buses.argmax()] -= 1
        return plan

    def regions(self, plan: Plan, count: int) -> list[np.ndarray]:
        """Up to `count` sets of neighbouring routes with none in common, each with a vacant row if there is one."""
        routes, vacant = plan.running, np.flatnonzero(plan.buses == 0)
        found: list[np.ndarray] = []
        while len(found) < count and (len(routes) or not found):
            near = routes
            if len(routes) > REGION_ROUTES:
                centre = self.rng.choice(self._waypoints(plan, self.rng.choice(routes)))
                near = self._nearest(plan, routes, centre[None])[:REGION_ROUTES]
            routes = np.setdiff1d(routes, near)
            found.append(np.r_[near, vacant[len(found) : len(found) + 1]])
        return found

    def changed(self, plan: Plan, region: np.ndarray, donor: Plan | None) -> Plan:
        """A copy with one of `CHANGES` made to the routes of the region. One that cannot be made is a redraw."""
        plan, rng = plan.copy(), self.rng
        routes, vacant = region[plan.buses[region] > 0], region[plan.buses[region] == 0]
        change = rng.choice(list(CHANGES), p=list(CHANGES.values())) if len(routes) else "open"
        long = routes[plan.lines["size"][routes] >= SHORTEST_PARTED]
        if change == "borrow" and donor is not None and len(donor.running):
            gift = rng.choice(donor.running)
            route = self._nearest(plan, routes, self._waypoints(donor, gift))[0]
            plan.lines[route], plan.legs[route] = donor.lines[gift], donor.legs[gift]
            self._give(plan, route, donor.buses[gift], routes)
        elif change == "open" and len(vacant):
            plan.lines["size"][vacant[0]] = 0
            usual = round(plan.buses[routes].sum() / (len(routes) + 1)) if len(routes) else self.fleet
            self._give(plan, vacant[0], max(usual - int(rng.integers(2)), 1), routes)
        elif change == "close" and len(routes) > 1:
            self._give(plan, rng.choice(routes), 0, routes)
        elif change == "split" and len(vacant) and len(long):
            self._split(plan, long, vacant[0], routes)
        elif change in ("hand_over", "split", "borrow") and len(routes) > 1 and len(long):
            self._hand_over(plan, long, routes)
        elif change != "none" and len(routes):
            plan.lines["size"][rng.choice(routes)] = 0
        return plan

    def _cut_out(self, plan: Plan, long: np.ndarray) -> tuple[int, np.ndarray]:
        """Shorten one of these lines, and give it and the waypoints that it no longer passes."""
        sizes = plan.lines["size"][long]
        route = self.rng.choice(long, p=sizes / sizes.sum())
        passed = self._waypoints(plan, route)
        length = int(self.rng.uniform(*PART) * len(passed))
        first = self.rng.integers(len(passed) - length)
        self._draw(plan, route, plan.lines["entry"][route], np.r_[passed[:first], passed[first + length :]])
        return route, passed[first : first + length]

    def _split(self, plan: Plan, long: np.ndarray, vacant: int, routes: np.ndarray) -> None:
        """Make a stretch of a line into a route of its own, from a station near one of its ends."""
        route, stretch = self._cut_out(plan, long)
        entry = self.rng.choice(self.paths.near_entries[stretch[self.rng.choice([0, -1])]])
        self._draw(plan, vacant, entry, stretch)
        share = max(round(plan.buses[route] * self.rng.uniform(*PART)), 1)
        self._give(plan, vacant, share, np.array([route]) if plan.buses[route] > share else routes)

    def _hand_over(self, plan: Plan, long: np.ndarray, routes: np.ndarray) -> None:
        """Let the nearest other line drive a stretch, in place of its own way between the stretch's ends."""
        route, stretch = self._cut_out(plan, long)
        taker = self._nearest(plan, routes[routes != route], stretch[[0, -1]])[0]
        passed = self._waypoints(plan, taker)
        leaves, rejoins = KDTree(self.tables.xy[passed]).query(self.tables.xy[stretch[[0, -1]]])[1]
        if leaves > rejoins:
            leaves, rejoins, stretch = rejoins, leaves, self.paths.opposite[stretch[::-3]]
        self._draw(plan, taker, plan.lines["entry"][taker], np.r_[passed[:leaves], stretch, passed[rejoins:]])
        if plan.buses[route] > 1 and self.rng.random() < 0.5:
            self._give(plan, taker, plan.buses[taker] + 1, np.array([route]))

    def _draw(self, plan: Plan, route: int, entry: int, waypoints: np.ndarray) -> None:
        """Lead a line from the entry through the waypoints and back. If there is no such way, it is left undrawn."""
        vias = waypoints[:: len(waypoints) // MAX_VIAS + 1][: MAX_VIAS - 1]
        self.draft.vias[1 : len(vias) + 1] = vias
        size = max(splice(self.paths, self.draft, Splice(0, 0, 0, 0, len(vias), int(entry)), 0), 0)
        plan.lines[["size", "entry", "station"]][route] = size, entry, self.paths.entry_station[entry]
        plan.legs[route] = self.draft.legs[0]

    def _give(self, plan: Plan, route: int, buses: int, routes: np.ndarray) -> None:
        """Let a route have so many buses, as far as the others can spare them. They get those that it gives up."""
        others, total = routes[routes != route], min(plan.buses.sum() + (not len(routes)) * buses, self.fleet)
        plan.buses[route] = buses
        while plan.buses.sum() != total:
            step = np.sign(total - plan.buses.sum())
            able = others[plan.buses[others] + step > 0]
            plan.buses[self.rng.choice(able) if len(able) else route] += step

    def _waypoints(self, plan: Plan, route: int) -> np.ndarray:
        return self.tables.head[plan.legs[route, : max(plan.lines["size"][route], 1)]]

    def _nearest(self, plan: Plan, routes: np.ndarray, waypoints: np.ndarray) -> np.ndarray:
        """The routes in order of how near they pass to these waypoints."""
        xy = self.tables.xy
        apart = [KDTree(xy[self._waypoints(plan, route)]).query(xy[waypoints])[0].mean() for route in routes]
        return routes[np.argsort(apart, kind="stable")]
