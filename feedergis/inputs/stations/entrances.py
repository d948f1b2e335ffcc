"""Which entrances belong to which station."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from feedergis.inputs.area import Area
from feedergis.inputs.formats.layers import names_of, points_of
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.notes import note, some
from feedergis.inputs.osm.stations import Feature

REACH_M, OWN_REACH_M = 300.0, 500.0
"""How far from its station an entrance may be: one that was found, and one that the planner gave."""
SAME_STATION_M = 150.0
ON_THE_ROAD = ("bus", "brt", "tram")
COLUMNS = ["station_id", "name", "source", "geometry"]
OWN_POINT = "the station's own point"
_DOOR = re.compile(
    r"(?i)\b(entrance|exit|pintu|sortie|acc[eè]ss?o?|salida|sa[ií]da|entrada|uscita|ingresso|[ae](us|in)gang|çıkışı?"
    r"|выход|вход|ورودی|خروجی)\b|出口|출구"
)
_ELSEWHERE = re.compile(r"(?i)\b(opp(osite)?|bef(ore)?|aft(er)?|bertentangan|frente|gegenüber|روبروی)\b")


def nearest_station(points: gpd.GeoDataFrame, stations: gpd.GeoDataFrame, within_m: float) -> np.ndarray:
    """The station_id for each point, or "" if none is so near."""
    point, station = stations.sindex.nearest(points.geometry, max_distance=within_m, return_all=False)
    found = np.full(len(points), "", object)
    found[point] = stations.station_id.to_numpy()[station]
    return found


def given_entrances(table: Table, stations: gpd.GeoDataFrame, area: Area) -> gpd.GeoDataFrame:
    """Each row belongs to the station that it names, by id or name, or else to the nearest."""
    if level := table.find("location_type"):  # A feed's stops.txt marks its entrances with 2.
        table = replace(table, frame=table.frame[table.text(level).eq("2")])
    found = gpd.GeoDataFrame({"name": names_of(table, None, "Entrance")}, geometry=points_of(table.frame))
    found = found.assign(source=table.label, station_id=nearest_station(found, stations, OWN_REACH_M))
    if column := table.find("station_id", "parent_station", "station", "station_name"):
        stated, unknown = table.text(column), []
        for row in found.index[stated.ne("")]:
            named = stations[stations.station_id.eq(stated[row])]
            named = named if len(named) else stations[stations.name.map(name_key).eq(name_key(stated[row]))]
            unknown += [stated[row]] * bool(named.empty and found.station_id[row])
            found.loc[row, "station_id"] = nearest_station(found.loc[[row]], named, OWN_REACH_M)[0]
        if unknown:
            note(
                f"{table.label}: its column {column} names stations that are not in the study "
                f"({some(dict.fromkeys(unknown))}), so their entrances were left out. Correct the names, or leave them "
                "blank to take the nearest."
            )
        found = found[~stated.isin(unknown)]
    if len(far := found.name[found.station_id.eq("") & area.reaches(found.geometry)]):
        note(f"{table.label}: entrances over {OWN_REACH_M:g} m from their station were left out ({some(far)}).")
    return found[found.station_id.ne("")][COLUMNS]


def all_entrances(
    stations: gpd.GeoDataFrame,
    own: gpd.GeoDataFrame | None,
    feeds: Sequence[gpd.GeoDataFrame],
    mapped: tuple[gpd.GeoDataFrame, Sequence[Feature]] | None,
    by_planner: bool,
    area: Area,
) -> gpd.GeoDataFrame | None:
    """A station's own point stays a way in, unless the planner lists its entrances or it is a metro that has some.

    A metro's point lies on its platforms. The list of a railway's entrances is seldom whole, nor is one that is made
    of bus stops such as "Central Exit B".
    """
    if own is None and mapped is None and not feeds:
        return None
    rail = stations[~stations["mode"].isin(ON_THE_ROAD)]
    doors = [_of_feed(spots[spots.is_entrance], rail) for spots in feeds if spots.is_entrance.any()]
    doors += [] if mapped is None else [_of_osm(*mapped, rail, area)]
    listed = {name for table in doors for name in table.station_id}
    doors += [_named_as_doors(spots[spots.is_bus], rail) for spots in feeds]
    found = {name for table in doors for name in table.station_id}
    sealed = stations["mode"].eq("metro") & stations.station_id.isin(listed) & (not by_planner)
    doors.append(stations[stations.station_id.isin(found) & ~sealed].assign(source=OWN_POINT))
    if own is not None:
        doors = [own, *(table[~table.station_id.isin(own.station_id)] for table in doors)]
    if not (doors := [table[COLUMNS] for table in doors if len(table)]):
        return None
    whole = pd.concat(doors, ignore_index=True)
    return whole[~whole.to_wkb().duplicated(["station_id", "geometry"])].reset_index(drop=True)


def _of_feed(doors: gpd.GeoDataFrame, stations: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    ids = np.where(doors.parent.isin(stations.station_id), doors.parent, nearest_station(doors, stations, REACH_M))
    return doors.assign(station_id=ids)[ids != ""]


def _of_osm(
    doors: gpd.GeoDataFrame, mapped: Sequence[Feature], stations: gpd.GeoDataFrame, area: Area
) -> gpd.GeoDataFrame:
    """An entrance that is nearer to a mapped station which the study leaves out is that one's."""
    lonlat = [(one.lon, one.lat) for one in mapped if not one.is_part and one.mode not in ON_THE_ROAD]
    x, y = area.project(np.reshape(lonlat, (-1, 2))).T
    others = gpd.GeoDataFrame({"station_id": [""] * len(x)}, geometry=gpd.points_from_xy(x, y), crs=area.crs)[
        np.isfinite(x)
    ]
    others = others[nearest_station(others, stations, SAME_STATION_M) == ""]
    rivals = pd.concat([stations[others.columns], others]) if len(others) else stations
    ids = nearest_station(doors, rivals, REACH_M)
    return doors.assign(station_id=ids, source="OSM")[ids != ""]


def _named_as_doors(stops: gpd.GeoDataFrame, stations: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The bus stops that are named after a station and one of its entrances, and not as opposite it."""
    stops = stops[np.array([bool(_DOOR.search(name)) and not _ELSEWHERE.search(name) for name in stops.name], bool)]
    ids = []
    for row, name in stops.name.items():
        named = (
            stations[[name_key(station) in name_key(name) for station in stations.name]] if len(stations) else stations
        )
        ids.append(nearest_station(stops.loc[[row]], named, REACH_M)[0])
    return stops.assign(station_id=np.array(ids, object)).query("station_id != ''")
