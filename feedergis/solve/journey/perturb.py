"""Designs for a chain to start from: blank ones, the planner's own, and good ones with a large change made."""

from __future__ import annotations

import numpy as np
from scipy.spatial import KDTree

from feedergis.solve.driver.kernel import Candidate
from feedergis.solve.journey.problem import Sketch
from feedergis.solve.journey.splicing import Splice, splice
from feedergis.solve.journey.state import MAX_VIAS, entry_of, working_arrays
from feedergis.solve.journey.tables import Tables
from feedergis.solve.packed.cycles import BUSES, LEGS, SIZE, STATION, legs_of, nearest_rows, no_cycles, used_rows
from feedergis.solve.packed.legs import leg_table
from feedergis.solve.problem import Problem

CHANGES = ("none", "redraw", "open", "close", "borrow", "borrow", "split", "hand_over")
"""What is done to a design before it is reheated. One is drawn by lot."""
PART = (0.25, 0.6)
"""A stretch that is split off or handed over is between these shares of its line."""
SHORTEST_PARTED = 8
"""In legs."""


class Perturber:
    def __init__(self, problem: Problem, tables: Tables, rng: np.random.Generator) -> None:
        self.problem, self.paths, self.fleet, self.rng = problem, leg_table(problem.graph), int(problem.max_buses), rng
        self.position = problem.graph.position[problem.graph.waypoints]
        self.draft, _ = working_arrays(self.paths, tables, no_cycles(problem)[:1], np.zeros(1), np.ones(1, np.uint64))

    def blank(self, routes: int) -> Candidate:
        """Some routes, yet to be drawn, with equal shares of the fleet."""
        cycles = no_cycles(self.problem)
        cycles[:routes, BUSES] = np.diff(np.linspace(0, self.fleet, routes + 1).astype(int))
        return Candidate.unscored(cycles)

    def sketched(self, sketches: tuple[Sketch, ...]) -> Candidate:
        """The sketches with the most buses, as far as the rows and the fleet allow."""
        cycles = no_cycles(self.problem)
        buses = cycles[:, BUSES]
        for row, sketch in enumerate(sorted(sketches, key=lambda sketch: -sketch.buses)[: min(len(buses), self.fleet)]):
            self._draw(cycles, row, sketch.waypoints, entry_of(self.paths, sketch.start, sketch.station))
            buses[row] = max(sketch.buses, 1)
        while buses.sum() > self.fleet:
            buses[buses.argmax()] -= 1
        return Candidate.unscored(cycles)

    def changed(self, cycles: np.ndarray, region: np.ndarray, donor: np.ndarray | None) -> np.ndarray:
        """A copy with one of `CHANGES` made to the routes of the region. One that cannot be made is a redraw."""
        cycles, rng = cycles.copy(), self.rng
        routes, vacant = region[cycles[region, SIZE] > 0], region[cycles[region, SIZE] == 0]
        change = rng.choice(CHANGES) if len(routes) else "open"
        long = routes[cycles[routes, SIZE] >= SHORTEST_PARTED]
        if change == "borrow" and donor is not None and len(used_rows(donor)):
            gift = rng.choice(used_rows(donor))
            row = self._nearest(cycles, routes, self._waypoints(donor, gift))
            buses, cycles[row] = cycles[row, BUSES], donor[gift]
            cycles[row, BUSES] = buses
            self._give(cycles, row, donor[gift, BUSES], routes)
        elif change == "open" and len(vacant):
            usual = round(cycles[routes, BUSES].sum() / (len(routes) + 1)) if len(routes) else self.fleet
            self._give(cycles, vacant[0], max(usual - int(rng.integers(2)), 1), routes)
        elif change == "close" and len(routes) > 1:
            self._give(cycles, rng.choice(routes), 0, routes)
        elif change == "split" and len(vacant) and len(long):
            self._split(cycles, long, vacant[0], routes)
        elif change in ("hand_over", "split", "borrow") and len(routes) > 1 and len(long):
            self._hand_over(cycles, long, routes)
        elif change != "none" and len(routes):
            cycles[rng.choice(routes), SIZE] = 0
        cycles[cycles[:, BUSES] == 0, SIZE] = 0
        return cycles

    def _cut_out(self, cycles: np.ndarray, long: np.ndarray) -> tuple[int, np.ndarray]:
        """Shorten one of these lines, and give it and the waypoints that it no longer passes."""
        row = self.rng.choice(long, p=cycles[long, SIZE] / cycles[long, SIZE].sum())
        passed = self._waypoints(cycles, row)
        length = int(self.rng.uniform(*PART) * len(passed))
        first = self.rng.integers(len(passed) - length)
        self._draw(cycles, row, np.r_[passed[:first], passed[first + length :]])
        return row, passed[first : first + length]

    def _split(self, cycles: np.ndarray, long: np.ndarray, vacant: int, routes: np.ndarray) -> None:
        """Make a stretch of a line into a route of its own, from a station near one of its ends."""
        row, stretch = self._cut_out(cycles, long)
        self._draw(cycles, vacant, stretch, self.rng.choice(self.paths.near_entries[stretch[self.rng.choice([0, -1])]]))
        share = max(round(cycles[row, BUSES] * self.rng.uniform(*PART)), 1)
        self._give(cycles, vacant, share, np.array([row]) if cycles[row, BUSES] > share else routes)

    def _hand_over(self, cycles: np.ndarray, long: np.ndarray, routes: np.ndarray) -> None:
        """Let the nearest other line drive a stretch, in place of its own way between the stretch's ends."""
        row, stretch = self._cut_out(cycles, long)
        taker = self._nearest(cycles, routes[routes != row], stretch[[0, -1]])
        passed = self._waypoints(cycles, taker)
        leaves, rejoins = KDTree(self.position[passed]).query(self.position[stretch[[0, -1]]])[1]
        if leaves > rejoins:
            leaves, rejoins, stretch = rejoins, leaves, self.paths.opposite[stretch[::-3]]
        self._draw(cycles, taker, np.r_[passed[:leaves], stretch, passed[rejoins:]])
        if cycles[row, BUSES] > 1 and self.rng.random() < 0.5:
            self._give(cycles, taker, cycles[taker, BUSES] + 1, np.array([row]))

    def _draw(self, cycles: np.ndarray, row: int, waypoints: np.ndarray, entry: int | None = None) -> None:
        """Lead a line from an entry, or its own, through the waypoints and back. With no such way, it is undrawn."""
        if entry is None:
            entry = entry_of(self.paths, self.paths.tail[cycles[row, LEGS]], cycles[row, STATION])
        vias = waypoints[:: len(waypoints) // MAX_VIAS + 1][: MAX_VIAS - 1]
        self.draft.vias[1 : len(vias) + 1] = vias
        size = splice(self.paths, self.draft, Splice(0, 0, 0, 0, len(vias), int(entry)), 0)
        cycles[row, [SIZE, STATION]], cycles[row, LEGS:] = (
            (max(size, 0), self.paths.entry_station[entry]),
            self.draft.legs[0],
        )

    def _give(self, cycles: np.ndarray, row: int, count: int, routes: np.ndarray) -> None:
        """Let a route have so many buses, as far as the others can spare them. They get those that it gives up."""
        buses, others = cycles[:, BUSES], routes[routes != row]
        total, buses[row] = min(buses.sum() + (not len(routes)) * count, self.fleet), count
        while buses.sum() != total:
            step = np.sign(total - buses.sum())
            able = others[buses[others] + step > 0]
            buses[self.rng.choice(able) if len(able) else row] += step

    def _waypoints(self, cycles: np.ndarray, row: int) -> np.ndarray:
        return self.paths.head[legs_of(cycles, row)]

    def _nearest(self, cycles: np.ndarray, routes: np.ndarray, waypoints: np.ndarray) -> int:
        return int(nearest_rows(self.problem.graph, cycles, routes, self.position[waypoints])[0])
