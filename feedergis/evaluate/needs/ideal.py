"""What feeders could save: each cell's journeys if a direct bus ran near it, as `rules.journey` counts them.

The bus comes every `headway_min`. It takes the quickest legal streets to a station, and two allowances make it like
a route that others share: `DETOUR` on the ride, and `FURTHER_SHARE` on the walk.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph

from feedergis.evaluate.loops import kerb_sites
from feedergis.evaluate.needs.day import Day
from feedergis.network.pieces import in_closed_area
from feedergis.network.stops import on_arcs
from feedergis.network.walk import Snapped
from feedergis.rules.journey import KINDS, TRIPS

DETOUR = 1.25
FURTHER_SHARE = 0.5
"""Not every street gets a route, nor every block a stop, so people walk this share of `walk_m` further."""


class Rides(NamedTuple):
    """One kind of journey. The arrays are by cell, but for `next_arc`."""

    perceived_min: np.ndarray
    arc: np.ndarray
    """Where the stop near home is, or -1."""
    ride_min: np.ndarray
    station: np.ndarray
    next_arc: np.ndarray
    """By arc: its neighbour on the way to the station's kerb, or -1."""


class Ideal:
    def __init__(self, day: Day) -> None:
        self.day, self.felt, study, network = day, day.access.perception, day.study, day.district.network
        bus, links, walk = network.bus, network.bus.links, network.walk
        is_open = ~in_closed_area(links.geometry.to_numpy(), day.district.inputs.closed_area)[bus.arcs.link]
        dwell_min = links.boardable * links.length_m / study.stop_spacing_m * study.dwell_s / 60
        arc_min = DETOUR * (links.run_min + dwell_min).to_numpy()[bus.arcs.link]
        # An arc stands for its middle.
        turns = bus.turns[is_open[bus.turns.source] & is_open[bus.turns.target]]
        minutes = (arc_min[turns.source] + arc_min[turns.target]) / 2 + DETOUR * turns.minutes.to_numpy()
        self._turns = turns.source.to_numpy(), turns.target.to_numpy(), minutes

        middles = shapely.get_coordinates(links.geometry.interpolate(0.5, normalized=True))
        self.xy = middles[bus.arcs.link]
        self._stop_arcs = np.flatnonzero(is_open & links.boardable.to_numpy()[bus.arcs.link])
        self._stops = walk.snap_to_street(middles).take(bus.arcs.link[self._stop_arcs])

        kerbs = on_arcs(bus, kerb_sites(network))
        kerbs = kerbs[is_open[kerbs.arc] & kerbs.station.isin(network.termini)]
        self._kerb_arc = kerbs.arc.to_numpy()
        past_middle = kerbs.along_m.to_numpy() / links.length_m.to_numpy()[kerbs.link] - 0.5
        self._past_middle_min = past_middle * arc_min[self._kerb_arc]
        at_kerbs = walk.snap_to_street(kerbs[["kerb_x", "kerb_y"]].to_numpy(float))
        self._kerb_min, self._kerb_station = day.on_foot_from(at_kerbs)

        self.rides = [self._rides(kind) for kind in range(KINDS)]
        saved = day.by_kind("perceived_min") - np.array([rides.perceived_min for rides in self.rides])
        self.saved_min = self.felt.kind_shares @ np.where(saved > 0, saved, 0)
        """By cell. One that is cut off from all stations saves nothing, as in a design."""

    def _rides(self, kind: int) -> Rides:
        weight, home, kerb_min = self.felt.kind_weights[kind], kind % 2 == 1, self._kerb_min[kind]
        felt, study, count = self.felt, self.day.study, len(self.xy)
        source, target, minutes = self._turns if home else (self._turns[1], self._turns[0], self._turns[2])
        # Each kerb is a node of its own. The lead keeps the edge from it above 0.
        kerb, lead_min = count + np.arange(len(self._kerb_arc)), 60.0
        start_min = lead_min + kerb_min + self._past_middle_min * (-1 if home else 1)
        edges = np.r_[minutes, start_min], (np.r_[source, kerb], np.r_[target, self._kerb_arc])
        graph = sparse.csr_array(edges, shape=(count + len(kerb),) * 2)
        onward, previous, origin = csgraph.dijkstra(graph, indices=kerb, min_only=True, return_predecessors=True)
        onward = np.maximum(onward - lead_min, 0)

        # The rest of the journey, as metres on foot, makes the best stop simply the nearest one.
        start_m = (
            self._stops.step_m + FURTHER_SHARE * study.walk_m + onward[self._stop_arcs] / weight * felt.walk_m_a_min
        )
        metres, stop = self.day.access.walk.nearest(self.day.access.cells, Snapped(self._stops.node, start_m))
        perceived = weight * metres / felt.walk_m_a_min + felt.bother_min(study.headway_min)
        arc, ride, station = np.full(len(stop), -1), np.full(len(stop), np.nan), np.full(len(stop), -1)
        rides = stop >= 0
        arc[rides] = self._stop_arcs[stop[rides]]
        used = origin[arc[rides]] - count
        ride[rides], station[rides] = onward[arc[rides]] - kerb_min[used], self._kerb_station[kind][used]
        return Rides(perceived, arc, ride, station, np.where((previous >= 0) & (previous < count), previous, -1))

    def driven(self, cells: np.ndarray) -> np.ndarray:
        """Points along the streets that these cells' buses take, to the station and home."""
        passed = np.zeros(len(self.xy), bool)
        for rides in self.rides[: len(TRIPS)]:
            seen, arcs = np.zeros_like(passed), rides.arc[cells]
            while len(arcs := arcs[(arcs >= 0) & ~seen[arcs]]):
                seen[arcs] = True
                arcs = rides.next_arc[arcs]
            passed |= seen
        return self.xy[passed]
