"""A district ready to be designed for: everything that does not depend on the routes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from feedergis.demand.build import Demand, build_demand
from feedergis.demand.grid import cell_weights
from feedergis.errors import FeederError
from feedergis.inputs.data import Inputs
from feedergis.network.build import Network, build_network
from feedergis.network.passages import with_passages
from feedergis.network.walk import walk_network
from feedergis.study.settings import Study


@dataclass(frozen=True)
class District:
    inputs: Inputs
    network: Network
    demand: Demand

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.inputs.notes, *self.network.notes, *self.demand.notes)

    def target_weights(self, study: Study) -> np.ndarray:
        """Each cell's share of what the target is about: people, favoured groups counted extra, or area."""
        return self._weights(study.group_weights)

    def journey_weights(self, study: Study) -> np.ndarray:
        """Each cell's share of the journeys whose minutes are to be saved."""
        weight, grid = self._weights(study.group_weights), self.demand.grid
        if study.journeys_of == "trips":
            if self.inputs.trips is None:
                raise FeederError('journeys_of is "trips", but there is no trip table. Set od or station_trips.')
            people = cell_weights(grid)
            favour = np.divide(weight * people.sum(), people, out=np.ones(len(grid)), where=people > 0)
            weight = favour * grid.trips.to_numpy()
        return weight / weight.sum()

    def _weights(self, group_weights: tuple[tuple[str, float], ...]) -> np.ndarray:
        grid, groups = self.demand.grid, self.demand.groups
        weight = cell_weights(grid)
        for group, factor in group_weights:
            if group not in groups:
                raise FeederError(f"group_weights: there is no '{group}' to weigh. Give a population file that has it.")
            weight = weight + (factor - 1) * groups[group]
        return weight / weight.sum()


def build_district(inputs: Inputs, study: Study) -> District:
    walk = walk_network(inputs.streets)
    inputs = with_passages(inputs, walk)
    network = build_network(inputs, study, walk)
    demand = build_demand(inputs, network, study)
    links = network.bus.links.assign(run_min=network.bus.links.run_min * demand.links.traffic)
    return District(inputs, replace(network, bus=replace(network.bus, links=links)), demand)
