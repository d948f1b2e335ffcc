"""Ways into a station that the map lacks: from its bus station, and from the stops at its door."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from feedergis.inputs.data import Inputs
from feedergis.inputs.stations.entrances import COLUMNS, ON_THE_ROAD, OWN_POINT, nearest_station
from feedergis.network.kerbs import PASSAGE, snapped_doors, station_doors
from feedergis.network.walk import WalkNetwork

STOP_M, BAY_M = 50.0, 150.0
"""A bus stop this near to a station's point is at its door. A bus station reaches further."""
USUAL_RATIO, USUAL_EXTRA_M = 1.5, 50.0
"""A walk that is longer than so many times its straight line, and then so much more, has missed a passage."""


def with_passages(inputs: Inputs, walk: WalkNetwork) -> Inputs:
    """Those stops become entrances from which the map would send people far round.

    A station that is entered only by its listed entrances keeps to those.
    """
    stops, stations, listed = inputs.bus_stops, inputs.stations, inputs.entrances
    rail = stations[~stations["mode"].isin(ON_THE_ROAD)]
    if listed is not None:
        is_open = rail.station_id.isin(listed.station_id[listed.source == OWN_POINT])
        rail = rail[is_open | ~rail.station_id.isin(listed.station_id)]
    if stops is None or stops.empty or rail.empty:
        return inputs
    ids = np.where(stops.bay_of.eq(""), nearest_station(stops, rail, STOP_M), nearest_station(stops, rail, BAY_M))
    near = stops.assign(station_id=ids, source=PASSAGE)[ids != ""]
    if near.empty:
        return inputs
    doors = snapped_doors(walk, station_doors(inputs), stations)
    walk_m = walk.nearest(walk.snap_to_street(near.get_coordinates().to_numpy()), doors)[0]
    straight_m = near.distance(rail.set_index("station_id").geometry[near.station_id], align=False)
    if (near := near[walk_m > USUAL_RATIO * straight_m + USUAL_EXTRA_M]).empty:
        return inputs
    has_rows = rail.station_id.isin(() if listed is None else listed.station_id)
    own = rail[rail.station_id.isin(near.station_id) & ~has_rows].assign(source=OWN_POINT)
    tables = [table[COLUMNS] for table in (listed, own, near) if table is not None and len(table)]
    return replace(inputs, entrances=pd.concat(tables, ignore_index=True))
