"""A day with no new feeders: each cell's journeys, and who is far from any transit."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from feedergis.demand.district import District
from feedergis.demand.grid import share_within
from feedergis.evaluate.coverage import Covered, covered
from feedergis.evaluate.journeys.calls import existing_calls
from feedergis.evaluate.journeys.choice import Access, choose
from feedergis.evaluate.journeys.riders import access_of
from feedergis.evaluate.stops.cover import access_points
from feedergis.inputs.data import Inputs
from feedergis.network.build import hemmed_in
from feedergis.network.kerbs import station_doors
from feedergis.network.walk import Snapped
from feedergis.rules.journey import KINDS, TRIPS, Perception
from feedergis.study.settings import Study


@dataclass(frozen=True)
class Day:
    district: District
    study: Study

    def with_closures(self, inputs: Inputs) -> Day:
        """The same people, on a day with these inputs. It takes a small part of the time of preparing them afresh.

        The bus network and its kerbs stay those of the normal day, so that both sides of a flood keep theirs.
        """
        normal = self.district
        walk = normal.network.walk.without(inputs.closed_area)
        doors = station_doors(inputs)
        notes = normal.network.notes + hemmed_in(inputs, walk, doors)
        network = replace(normal.network, walk=walk, doors=doors, notes=notes)
        is_open = normal.inputs.stations.station_id.isin(inputs.stations.station_id).to_numpy()
        cells = walk.snap(normal.demand.grid[["x", "y"]].to_numpy())
        demand = replace(normal.demand, cells=cells, onward_min=normal.demand.onward_min[is_open])
        return Day(District(inputs, network, demand), self.study)

    @cached_property
    def access(self) -> Access:
        return access_of(self.district, Perception.of(self.study))

    @cached_property
    def _journeys(self) -> pd.DataFrame:
        return choose(self.access, existing_calls(self.district))

    def by_kind(self, column: str) -> np.ndarray:
        """Kinds of journey by cells: a column of `choose`."""
        return self._journeys[column].to_numpy().reshape(KINDS, -1)

    def mean(self, column: str) -> np.ndarray:
        """For each cell, over both trips and both kinds of walker. NaN where there is no way to a station."""
        return np.asarray(self.access.perception.kind_shares @ self.by_kind(column))

    def on_foot_from(self, places: Snapped) -> tuple[np.ndarray, np.ndarray]:
        """Kinds of journey by places: the perceived minutes with no bus, or inf; and the row of the station."""
        minutes, station = self.access.to_best_station(places)
        return np.repeat(minutes, len(TRIPS), axis=0), np.repeat(station, len(TRIPS), axis=0)

    @cached_property
    def nearest(self) -> np.ndarray:
        """For each cell, the row of the station that is nearest on foot, or -1."""
        return self.access.to_station(self.access.cells)[1]

    @cached_property
    def covered(self) -> Covered:
        """Nothing in the closed area is."""
        district, measure, closed = self.district, self.study.coverage_measure, self.district.inputs.closed_area
        found, grid = covered(district, measure, access_points(district, measure), [], self.study), district.demand.grid
        if closed is None:
            return found
        shape = found.shape.difference(closed)
        return replace(found, shape=shape, share=share_within(grid, shape))
