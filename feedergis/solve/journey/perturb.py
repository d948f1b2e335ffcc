"""Designs for a chain to start from: blank ones, the planner's own, and good ones with a large change made."""

from __future__ import annotations

import numpy as np

from feedergis.solve.driver.kernel import Candidate
from feedergis.solve.journey.problem import Sketch
from feedergis.solve.journey.splicing import Splice, splice
from feedergis.solve.journey.state import MAX_VIAS, entry_of, working_arrays
from feedergis.solve.journey.tables import Tables
from feedergis.solve.packed.cycles import BUSES, LEGS, SIZE, STATION, no_cycles
from feedergis.solve.packed.legs import leg_table
from feedergis.solve.problem import Problem


class Perturber:
    def __init__(self, problem: Problem, tables: Tables, rng: np.random.Generator) -> None:
        self.problem, self.paths, self.fleet, self.rng = problem, leg_table(problem.graph), int(problem.max_buses), rng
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

    def changed(self, cycles: np.ndarray, region: np.ndarray) -> np.ndarray:
        """A copy in which a route of the region is opened, closed or to be drawn anew; or with no change."""
        cycles, rng = cycles.copy(), self.rng
        routes, vacant = region[cycles[region, SIZE] > 0], region[cycles[region, SIZE] == 0]
        change = rng.choice(["open", "close", "redraw", "none"]) if len(routes) else "open"
        if change == "open" and len(vacant):
            usual = round(cycles[routes, BUSES].sum() / (len(routes) + 1)) if len(routes) else self.fleet
            self._give(cycles, vacant[0], max(usual - int(rng.integers(2)), 1), routes)
        elif change == "close" and len(routes) > 1:
            self._give(cycles, rng.choice(routes), 0, routes)
        elif change != "none" and len(routes):
            cycles[rng.choice(routes), SIZE] = 0
        cycles[cycles[:, BUSES] == 0, SIZE] = 0
        return cycles

    def _draw(self, cycles: np.ndarray, row: int, waypoints: np.ndarray, entry: int) -> None:
        """Lead a line from the entry through the waypoints and back. With no such way, it is left undrawn."""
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
