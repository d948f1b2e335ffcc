"""What it would take for overloaded routes to hold their riders."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from feedergis.evaluate.assess import Assessment
from feedergis.rules.operations import allowed_headways

SHORTEST_MIN = 1.0


def uncrowded(found: Assessment) -> Assessment:
    """The same routes, with shorter headways on the full ones until none is, or until those can be no shorter.

    More buses draw more riders, so the loads are worked out again after each step.
    """
    capacity = found.study.bus_capacity
    steps = np.array(allowed_headways(SHORTEST_MIN, found.timings.headway_min.max(), found.study.clock_face))
    while True:
        headways, loads = found.timings.headway_min.to_numpy(), found.peak_loads
        is_over = (loads > capacity) & (headways > SHORTEST_MIN)
        if not is_over.any():
            return found
        enough = headways * capacity / np.maximum(loads, capacity)
        shorter = steps[np.maximum(np.searchsorted(steps, enough, "right") - 1, 0)]
        found = found.with_headways([float(new) if over else None for new, over in zip(shorter, is_over, strict=True)])


def crowding_notes(found: Assessment, facts: Mapping[str, Any]) -> list[str]:
    """For a design that was to keep within bus_capacity. `facts` are its search's."""
    study = found.study
    if not (found.peak_loads > study.bus_capacity).any():
        if "crowded_saved_min" not in facts:
            return []
        lost_min = max(facts["crowded_saved_min"] - facts["modelled_saved_min"], 0)
        return [
            f"The first design overfilled a bus, and was changed to keep within {study.bus_capacity} places. "
            f"That costs about {lost_min:.1f} of the minutes saved."
        ]
    roomy = uncrowded(found)
    opening = f"No routes were found on which {study.max_buses} buses of {study.bus_capacity} places hold the riders."
    larger = f"bus_capacity to {np.ceil(found.peak_loads.max()):.0f}"
    if (roomy.peak_loads > study.bus_capacity).any():
        return [
            f"{opening} Even {roomy.routes.buses.sum()} buses, with one a minute on the fullest routes, would not. "
            f"Raise {larger}, or allow more routes and buses. Check too that the trips are those of one day."
        ]
    shortest = roomy.timings.headway_min.min()
    often = f" and lower min_headway_min to {shortest:g}" * bool(shortest < study.min_headway_min)
    cure = f"Set max_buses to that{often}, or raise {larger}."
    return [f"{opening} These routes would take {roomy.routes.buses.sum()} buses. {cure}"]
