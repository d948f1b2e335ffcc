"""Stations in OSM data: which elements they are, and merging the parts of each."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd

from feedergis.inputs.area import Area
from feedergis.inputs.clusters import clusters
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.modes import MODE_WEIGHTS
from feedergis.inputs.notes import note, some
from feedergis.inputs.stations.names import base_name
from feedergis.inputs.stations.parts import PART_M, SAME_ID_M

STATION_KEYS = ("railway", "public_transport", "amenity")
LEISURE_TRACKS = ("funicular", "miniature")
"""Values of `railway` on tracks whose stations feed nothing."""
SAME_NAME_M = 400
SAME_PLACE_M = 80

_NOT_IN_USE = ("disused", "abandoned", "construction", "proposed")
_NOT_TRANSIT = ("funicular", "miniature", "preserved", "tourism", "freight", "yard", *_NOT_IN_USE)
_RAIL_MODES = {
    "subway": "metro",
    "monorail": "metro",
    "train": "rail",
    "light_rail": "light_rail",
    "tram": "tram",
}
_BRT = re.compile(r"\bbrt\b|rapid transit|بی.?آر.?تی|تندرو", re.IGNORECASE)
_DEPOT_NAME = re.compile(
    r"\b(d[eé]p[oôó](t|sito)?|garage[m]?|cocheras?|rimessa|remise|zajezdnia|workshop)\b|"
    r"betriebshof|busdepot|автопарк|پارکینگ|توقفگاه|تعمیرگاه|車庫|车库|차고지",
    re.IGNORECASE,
)
_DEPOT_TAGS = {
    "landuse": ("depot", "industrial", "garages"),
    "industrial": ("depot", "bus_depot"),
    "building": ("depot", "garage", "garages", "industrial"),
    "depot": ("bus", "yes"),
}


class Feature(NamedTuple):
    station_id: str
    name: str
    mode: str
    is_part: bool
    """An entrance, platform or stopping point, rather than the station itself."""
    lon: float
    lat: float
    depot_sign: str = ""
    """What suggests that buses are kept here, and that nobody boards."""


def classify(tags: Any) -> tuple[str, bool] | None:
    """The mode of a station or of a part of one, and whether it is a part; None for anything else."""
    railway, transport = tags.get("railway"), tags.get("public_transport")
    bus_station = tags.get("amenity") == "bus_station"
    if not (railway or transport or bus_station):
        return None
    kind = tags.get("station")
    states = (tags.get(key) for key in ("usage", "railway:traffic_mode"))
    if {kind, railway, *states}.intersection(_NOT_TRANSIT):
        return None
    served = {tags.get(key) for key in _RAIL_MODES}
    if "yes" not in served and served.intersection(_NOT_IN_USE):
        return None
    # A closed station's railway tag gets a prefix, and its other tags are often left as they were.
    if not (railway or bus_station) and any(f"{state}:railway" in tags for state in _NOT_IN_USE):
        return None
    if any(tags.get(key, "no") != "no" for key in (*_NOT_IN_USE, "funicular", "aerialway")):
        return None
    mode = _RAIL_MODES.get(kind) or next((m for key, m in _RAIL_MODES.items() if tags.get(key) == "yes"), None)
    if railway in ("station", "halt"):
        return mode or "rail", False
    if railway == "tram_stop":
        return ("light_rail" if mode == "light_rail" else "tram"), False
    if railway == "subway_entrance":
        return "metro", True
    if mode and transport in ("station", "platform", "stop_position"):
        return mode, transport != "station"
    if bus_station or transport in ("station", "platform", "stop_position"):
        if tags.get("brt") == "yes" or any(_BRT.search(tags.get(key, "")) for key in ("network", "name")):
            return "brt", False
        if bus_station or (transport == "station" and tags.get("bus") == "yes"):
            return "bus", False
    return None


def depot_sign(tags: Any, mode: str) -> str:
    """The tag by which a bus station seems to be a depot, or ""."""
    if mode not in ("bus", "brt"):
        return ""
    signs = dict(_DEPOT_TAGS)
    # Terminals too are fenced, closed to cars or called depots, but they are mapped for passengers.
    if "public_transport" not in tags:
        if _DEPOT_NAME.search(tags.get("name", "")):
            return "its name"
        signs["access"] = ("private",)
        signs["barrier"] = () if "name" in tags else ("fence", "wall")
    return next((f"{key}={tags[key]}" for key, values in signs.items() if tags.get(key) in values), "")


def merge_stations(features: Sequence[Feature], area: Area) -> gpd.GeoDataFrame:
    """One point for each station, with the heaviest mode that serves it."""
    found = pd.DataFrame(features, columns=Feature._fields).drop_duplicates("station_id")
    found["x"], found["y"] = area.project(found[["lon", "lat"]].to_numpy(float)).T
    found = found[np.isfinite(found["x"])].assign(weight=lambda rows: rows["mode"].map(MODE_WEIGHTS))
    found = _without_depots(found, area)
    heavy, trams = (_merge(rows, area) for rows in (found[found["mode"] != "tram"], found[found["mode"] == "tram"]))
    near = heavy[area.reaches(heavy.geometry)]
    if len(nameless := near["station_id"][near["mode"].eq("bus") & near["name"].eq(near["station_id"])]):
        note(
            f"OSM has bus stations with no name ({some(nameless)}). If one is a depot or a lay-by, "
            "name it in exclude_stations."
        )
    if len(near) or not area.reaches(trams.geometry).any():
        return trams if heavy.empty else heavy
    note("There is no metro, rail or bus station in reach, so tram stops were taken as stations.")
    return trams


def _without_depots(found: pd.DataFrame, area: Area) -> pd.DataFrame:
    """A station that is doubted only for its name stays if there is no other."""
    near = area.reaches(gpd.GeoSeries.from_xy(found["x"], found["y"]))
    doubted = found["depot_sign"].ne("").to_numpy()
    kept = ~doubted if (near & ~doubted).any() else found["depot_sign"].isin(("", "its name")).to_numpy()
    for rows, fate in ((~kept, "were left out. To use one, list it in stations"), (kept, "were used. Check them")):
        if len(depots := found[rows & near & doubted]):
            names = some(f"{row.name or row.station_id} ({row.depot_sign})" for row in depots.itertuples())
            note(f"These bus stations in OSM look like depots: {names}. They {fate}.")
    return found[kept]


def _merge(found: pd.DataFrame, area: Area) -> gpd.GeoDataFrame:
    places = gpd.GeoSeries.from_xy(found["x"], found["y"])
    is_part = found["is_part"].to_numpy(bool)
    # Parts stand in for a station only where the station itself is unmapped or outside the extract.
    names = found["name"].map(name_key).to_numpy()
    part, whole = places.sindex.query(places, predicate="dwithin", distance=SAME_ID_M)
    is_near = places.iloc[part].distance(places.iloc[whole], align=False).to_numpy() <= PART_M
    is_named = np.array([bool(own) and own in name for name, own in zip(names[part], names[whole], strict=True)], bool)
    spare = is_part & np.isin(np.arange(len(found)), part[~is_part[whole] & (is_near | is_named)])
    found = found[~spare].sort_values(["is_part", "weight", "station_id"], ascending=[True, False, True])
    xy = found[["x", "y"]].to_numpy(float)
    # The entrances of one station are named after different streets.
    base = found["name"].map(base_name)
    kin = base.mask(found["is_part"].astype(bool), "part")
    group = clusters(xy, kin, same_name_m=SAME_NAME_M, same_place_m=SAME_PLACE_M)
    # A station that is mapped once for each direction or line is named after none of them.
    found["name"] = found["name"].mask(found["name"].groupby(group).transform("nunique").gt(1), base)
    merged = (
        found.assign(name=found["name"].mask(found["name"] == ""))
        .groupby(group)
        .agg(
            {
                "station_id": "first",
                "name": "first",
                "mode": "first",
                "weight": "max",
                "x": "mean",
                "y": "mean",
            }
        )
    )
    merged["name"] = merged["name"].fillna(merged["station_id"])
    points = gpd.points_from_xy(merged.pop("x"), merged.pop("y"))
    return gpd.GeoDataFrame(merged, geometry=points, crs=area.crs)
