"""Where people go: a layer of jobs, schools or shops, and one point for the centre."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.amounts.columns import note_if_no_count
from feedergis.inputs.area import Area
from feedergis.inputs.formats.layers import points_of, read_input
from feedergis.inputs.notes import note
from feedergis.study.settings import Study

SIZE_NAMES = ("jobs", "employment", "employees", "workers", "pupils", "students", "visitors", "trips", "size", "weight")
FARTHEST_M = 150_000.0
"""Nobody makes a daily trip further than this."""


def read_destinations(study: Study, area: Area) -> gpd.GeoDataFrame | None:
    """size and a point for each place. An area is taken at its middle."""
    if study.destinations is None:
        return None
    table = read_input(study, "destinations", area)
    column = table.named(study.destinations_column, "destinations_column") or table.find(*SIZE_NAMES)
    extent = table.frame.total_bounds
    table = table.rows(np.isfinite(table.frame.bounds).all(axis=1))
    near = points_of(table.frame).distance(area.boundary) <= FARTHEST_M
    if not near.any():
        raise area.missed(table.label, "destinations", extent, area.crs)
    if not near.all():
        note(f"{table.label}: {(~near).sum():,} places over {FARTHEST_M / 1000:g} km away were left out.")
    table = table.rows(near)
    if column is None:
        note(f"{table.label}: all its places draw as many trips. To weigh them, set destinations_column.")
        size = pd.Series(1.0, table.frame.index)
    else:
        if not study.destinations_column:
            note(f"{table.label}: its places draw trips by their {column}. For another, set destinations_column.")
        note_if_no_count(table, column, "the size of each place", "destinations_column")
        size = table.numbers(column, people=column != table.find("weight"))
        if blanks := size.isna().sum():
            note(f"{table.label}: {blanks:,} rows have no {column} and draw no trips.")
        if not size.gt(0).any():
            raise table.error(f"its column {column} has nothing above zero. Set destinations_column to another.")
    places = gpd.GeoDataFrame({"size": size}, geometry=points_of(table.frame))
    return places[size > 0].reset_index(drop=True)


def read_centre(study: Study, area: Area) -> tuple[float, float] | None:
    if study.centre is None:
        return None
    lonlat = np.array(study.centre.split(","), float)
    xy = area.project(np.array([lonlat, lonlat[::-1]]))
    near, swapped = (np.isfinite(at).all() and area.boundary.distance(shapely.Point(at)) <= FARTHEST_M for at in xy)
    if not near:
        cure = "It fits if the two are swapped: write" if swapped else "Write"
        raise FeederError(
            f"centre {study.centre} is over {FARTHEST_M / 1000:g} km from the district. {cure} longitude,latitude."
        )
    return float(xy[0, 0]), float(xy[0, 1])
