"""Saying where a place is, in a note."""

from __future__ import annotations

import functools
from typing import Any

import pyproj
import shapely

from feedergis.demand.district import District

BY_STREET_M = 70.0


@functools.cache
def _to_degrees(crs: Any) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(crs, 4326, always_xy=True)


def where(district: District, point: shapely.Point, street: str = "") -> str:
    lon, lat = _to_degrees(district.inputs.crs).transform(point.x, point.y)
    ways = district.inputs.streets.ways
    nearest = ways.sindex.nearest(point, max_distance=BY_STREET_M)[1]
    street = street or next((tags["name"] for tags in ways.tags.iloc[nearest] if "name" in tags), "")
    return f"{f'by {street} ' if street else ''}at latitude {lat:.5f}, longitude {lon:.5f}"
