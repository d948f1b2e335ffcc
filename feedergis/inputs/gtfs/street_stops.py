"""The bus stops of a feed, and the entrances that it lists."""

from __future__ import annotations

import geopandas as gpd
import pandas as pd

from feedergis.inputs.area import Area
from feedergis.inputs.formats.files import reading
from feedergis.inputs.formats.layers import to_area
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.gtfs.feed import Feed

ENTRANCE_TYPE = "2"


def feed_spots(feed: Feed, area: Area) -> gpd.GeoDataFrame:
    """stop_id, name, parent and a point for each stop or entrance in reach.

    `is_entrance` is by its location_type. `is_bus` says that a bus calls there on the feed's day, and `is_end` that one
    starts there.
    """
    with reading(feed.path, "a GTFS feed"):
        stops = to_area(Table(feed.stops, feed.label), area).frame
        stops = stops[area.reaches(stops.geometry)]
        routes = feed.routes_at(stops.index)
        calls, _ = feed.calls(routes[feed.routes["mode"][routes].isin(("bus", "brt"))])
        columns = {
            "stop_id": [name.removeprefix(part) for name, part in zip(stops.index, stops["part"], strict=True)],
            "name": stops["stop_name"],
            "parent": stops["parent_station"],
            "is_entrance": stops["location_type"].eq(ENTRANCE_TYPE),
            "is_bus": stops.index.isin(calls["stop_id"]),
            "is_end": stops.index.isin(calls.drop_duplicates("trip_id")["stop_id"]),
        }
    return gpd.GeoDataFrame(pd.DataFrame(columns, stops.index), geometry=stops.geometry).reset_index(drop=True)
