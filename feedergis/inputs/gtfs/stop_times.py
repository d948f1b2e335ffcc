"""Reading stop_times.txt, which is most of a feed."""

from __future__ import annotations

import numpy as np
import pandas as pd

from feedergis.inputs.gtfs.tables import FeedTables
from feedergis.inputs.gtfs.times import seconds
from feedergis.inputs.notes import note, some

NONE, BY_PHONE = "1", "2"
"""Values of pickup_type and drop_off_type. A stop where one signals to the driver is an ordinary one."""


def read_stop_times(feed: FeedTables, trips: pd.Index, stops: pd.Index) -> pd.DataFrame:
    """The trips' stop times as small numbers, since a national feed's text does not fit in memory."""
    optional = ["arrival_time", "departure_time", "pickup_type", "drop_off_type", "shape_dist_traveled"]
    kept, unplaced = [], set()
    for rows in feed.chunks("stop_times", ["trip_id", "stop_id", "stop_sequence"], optional):
        trip = trips.get_indexer(rows["trip_id"].cat.categories)[rows["trip_id"].cat.codes]
        stop = stops.get_indexer(rows["stop_id"].cat.categories)[rows["stop_id"].cat.codes]
        boards, alights = (~rows[rule].isin([NONE, BY_PHONE]) for rule in ("pickup_type", "drop_off_type"))
        by_phone = rows["pickup_type"].eq(BY_PHONE) | rows["drop_off_type"].eq(BY_PHONE)
        # Junctions, depots and stations run through are listed with no way on or off.
        wanted = (trip >= 0) & (boards | alights | by_phone)
        unplaced.update(rows["stop_id"][wanted & (stop < 0)].unique())
        numbers = {
            "trip": trip.astype(np.int32),
            "stop": stop.astype(np.int32),
            "stop_sequence": _numbers(rows["stop_sequence"]),
            "arrival_s": seconds(rows["arrival_time"]).astype(np.float32),
            "departure_s": seconds(rows["departure_time"]).astype(np.float32),
            "boards": boards,
            "alights": alights,
            "by_phone": by_phone,
            "shape_dist_traveled": _numbers(rows["shape_dist_traveled"]).astype(np.float32),
        }
        kept.append(pd.DataFrame(numbers)[wanted & (stop >= 0)])
    if unplaced := unplaced - {""}:
        note(f"{feed.label}: calls at {some(sorted(unplaced), 3)} were left out, as stops.txt gives them no place.")
    table = pd.concat(kept, ignore_index=True)
    if table["stop_sequence"].isna().any():
        raise ValueError("a stop_sequence in stop_times.txt is not a number")
    return table


def _numbers(column: pd.Series) -> np.ndarray:
    return pd.to_numeric(column.cat.categories, errors="coerce").to_numpy(float)[column.cat.codes]
