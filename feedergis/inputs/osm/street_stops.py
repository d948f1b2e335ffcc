"""Bus stops and station entrances in OSM data."""

from __future__ import annotations

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from feedergis.inputs.area import Area

ENTRANCE, STOP, STOP_POSITION = "entrance", "stop", "stop_position"
SAME_STOP_M = 40.0
"""A stopping point on the road stands for a stop only if no pole or platform is mapped this near."""


class Spot(NamedTuple):
    kind: str
    osm_id: str
    ref: str
    name: str
    lon: float
    lat: float


def spot_kind(tags: Any) -> str | None:
    transport = tags.get("public_transport")
    if tags.get("railway") in ("subway_entrance", "train_station_entrance"):
        kind = None if tags.get("entrance") in ("emergency", "service", "no") else ENTRANCE
    elif transport == "stop_position" and "yes" in (tags.get("bus"), tags.get("trolleybus")):
        kind = STOP if tags.get("highway") == "bus_stop" else STOP_POSITION
    else:
        is_platform = transport == "platform" and "yes" in (tags.get("bus"), tags.get("trolleybus"))
        kind = STOP if is_platform or tags.get("highway") == "bus_stop" else None
    is_closed = any(tags.get(key, "no") != "no" for key in ("disused", "abandoned", "construction", "proposed"))
    return None if is_closed or (kind == ENTRANCE and tags.get("access") in ("no", "private")) else kind


def spots_of(spots: list[Spot], kinds: tuple[str, ...], area: Area) -> gpd.GeoDataFrame:
    """kind, stop_id, name and a point, for those of some kinds. The id is `ref` where no other has the same."""
    found = pd.DataFrame([spot for spot in spots if spot.kind in kinds], columns=Spot._fields).drop_duplicates("osm_id")
    x, y = area.project(found[["lon", "lat"]].to_numpy(float).reshape(-1, 2)).T
    found = gpd.GeoDataFrame(found, geometry=gpd.points_from_xy(x, y), crs=area.crs)[np.isfinite(x)]
    beside_pole = found[found.kind == STOP].sindex.query(found.geometry, "dwithin", distance=SAME_STOP_M)[0]
    found = found[(found.kind != STOP_POSITION) | ~np.isin(np.arange(len(found)), beside_pole)]
    ids = found.ref.mask(found.ref.eq("") | found.ref.duplicated(keep=False), found.osm_id)
    return found.assign(stop_id=ids)[["kind", "stop_id", "name", "geometry"]].reset_index(drop=True)
