"""What lies on the street: the stations' entrances and bus bays, and today's bus stops.

The planner's own files come first. A station that they say nothing of takes what the feeds and the OSM data know.
"""

from __future__ import annotations

import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from feedergis.errors import FeederError
from feedergis.inputs.area import Area
from feedergis.inputs.formats.containers import Kind, kind_of, open_content
from feedergis.inputs.formats.files import label_of
from feedergis.inputs.formats.layers import made_unique, name_column_of, points_of, read_input
from feedergis.inputs.gtfs.feed import Feed
from feedergis.inputs.gtfs.street_stops import feed_spots
from feedergis.inputs.notes import gather_notes, note, some
from feedergis.inputs.osm.elements import Elements
from feedergis.inputs.osm.file import read_osm
from feedergis.inputs.osm.street_stops import ENTRANCE, STOP, STOP_POSITION, spots_of
from feedergis.inputs.stations.entrances import OWN_REACH_M, all_entrances, given_entrances, nearest_station
from feedergis.study.settings import Study
from feedergis.study.values import Feeds

BAY_REACH_M, AT_ENTRANCE_M = 245.0, 50.0
"""A bay serves a station whose own point is within the first distance, or that has an entrance within the second."""
TERMINAL_M = 60.0
"""The stops this near to the middle of a bus station in OSM are its bays."""
KINDS = (Kind.GTFS, Kind.VECTOR, Kind.OSM, Kind.TABLE)


class Surroundings:
    """`elements` is the OSM data of the streets, and `feed` the study's own, if they are there."""

    def __init__(
        self, study: Study, area: Area, stations: gpd.GeoDataFrame, elements: Elements | None, feed: Feed | None
    ) -> None:
        self.study, self.area, self.stations, self.elements, self.feed = study, area, stations, elements, feed
        self._spots = functools.cache(self._read_spots)

    @functools.cached_property
    def entrances(self) -> gpd.GeoDataFrame | None:
        """station_id, name, source and a point. A station with rows is entered only by them."""
        kind = self._kind("entrances")
        own = None
        if kind in (Kind.VECTOR, Kind.TABLE):
            own = given_entrances(read_input(self.study, "entrances", self.area), self.stations, self.area)
        osm = self._osm("entrances") if kind is Kind.OSM else self.elements
        mapped = None
        if osm is not None and any(spot.kind == ENTRANCE for spot in osm.spots):
            mapped = spots_of(osm.spots, (ENTRANCE,), self.area), osm.stations
        # A planner's table may put a station at its door, as a feed or OSM seldom does.
        by_planner = self._kind("stations") in (Kind.VECTOR, Kind.TABLE)
        found = all_entrances(self.stations, own, self._feeds(), mapped, by_planner, self.area)
        if found is None and kind is not None:
            note(f"{label_of(self.study.entrances)}: it has no entrance of a station in reach, so it has no effect.")
        return found

    def bus_stops(self) -> gpd.GeoDataFrame | None:
        """stop_id, name, bay_of (a station_id, or "") and a point: the bays, and today's stops if they are used."""
        stops, bays = self._todays_stops(), self._bays()
        if stops is None:
            return bays if len(bays) else None
        # A bay is usually one of the stops, whose name and id it then has.
        bay, stop = stops.sindex.nearest(bays.geometry, max_distance=5.0, return_all=False)
        stops.loc[stop, "bay_of"] = bays.bay_of.to_numpy()[bay]
        found = pd.concat([stops, bays.drop(index=bay)], ignore_index=True)
        return found.assign(stop_id=made_unique(found.stop_id))

    def _kind(self, name: str) -> Kind | None:
        source = getattr(self.study, name)
        if source is None or isinstance(source, Path):
            return kind_of(source, KINDS, f"a list of {name.replace('_', ' ')}")
        return Kind.GTFS if isinstance(source, Feeds) else Kind.VECTOR

    def _osm(self, name: str) -> Elements:
        source = getattr(self.study, name)
        if self.elements is not None and isinstance(self.study.streets, Path) and source == self.study.streets:
            return self.elements
        return read_osm(open_content(source, [Kind.OSM]), self.study, self.area)

    def _read_spots(self, source: Any) -> gpd.GeoDataFrame:
        with gather_notes():  # They are about its timetable, which is not what it is read for here.
            is_own = self.feed is not None and source == self.study.gtfs
            feed = self.feed if self.feed and is_own else Feed(source, self.study.replace(station_routes=()))
            return feed_spots(feed, self.area).assign(source=label_of(source))

    def _feeds(self) -> list[gpd.GeoDataFrame]:
        names = [name for name in ("entrances", "bus_bays", "bus_stops", "stations") if self._kind(name) is Kind.GTFS]
        sources = [getattr(self.study, name) for name in (*names, "gtfs")]
        return [self._spots(source) for source in dict.fromkeys(sources) if source is not None]

    def _listed(self, name: str) -> gpd.GeoDataFrame:
        """stop_id, name and a point, for the stops in reach that an input holds."""
        kind, source = self._kind(name), getattr(self.study, name)
        if kind is Kind.GTFS:
            found = self._spots(source).query("is_bus")
        elif kind is Kind.OSM:
            found = spots_of(self._osm(name).spots, (STOP, STOP_POSITION), self.area)
        else:
            table = read_input(self.study, name, self.area)
            if level := table.find("location_type"):
                table = replace(table, frame=table.frame[table.text(level).isin(("", "0"))])
            numbers, blank = table.frame.index.to_series().astype(str), pd.Series("", table.frame.index)
            id_column = table.find("stop_code", "stop_id", "code", "ref", "id", "stop_no", "number")
            id_column = table.find("stop_id") if table.find("stop_lat") else id_column
            name_column = table.find("name", "stop_name") or name_column_of(table)
            ids, names = (table.text(column) if column else blank for column in (id_column, name_column))
            columns = {"stop_id": ids.mask(ids.eq(""), "row" + numbers), "name": names}
            found = gpd.GeoDataFrame(columns, geometry=points_of(table.frame))
        found = found[self.area.reaches(found.geometry)][["stop_id", "name", "geometry"]]
        # A table of calls lists a stop once for each route.
        return found[~found.to_wkb().duplicated(["stop_id", "geometry"])].assign(bay_of="").reset_index(drop=True)

    def _todays_stops(self) -> gpd.GeoDataFrame | None:
        if self.study.bus_stops is None:
            return None
        stops, label = self._listed("bus_stops"), label_of(self.study.bus_stops)
        if stops.empty:
            raise FeederError(
                f"{label}: it has no bus stop within {self.study.margin_m:.0f} m of the district. Check that it is of "
                "the same city and holds buses, or leave bus_stops out."
            )
        if len(again := stops.stop_id[stops.stop_id.duplicated()].unique()):
            note(f"{label}: different stops share an id ({some(again)}), so repeats were numbered.")
        return stops

    def _bays(self) -> gpd.GeoDataFrame:
        """The planner's; else the stops where a feed's buses start; else OSM's bus stations."""
        sources = [
            spots[spots.is_end | (spots.is_bus & spots.parent.isin(self.stations.station_id))]
            for spots in self._feeds()
        ]
        if self._kind("bus_bays") in (Kind.VECTOR, Kind.TABLE):
            sources.insert(0, own := self._listed("bus_bays"))
            if own.empty:
                note(f"{label_of(self.study.bus_bays)}: nothing in it is near the district, so it has no effect.")
            if len(far := own[self._served_by(own) == ""]):
                names = some(far.name.mask(far.name.eq(""), far.stop_id))
                note(
                    f"{label_of(self.study.bus_bays)}: bays over {BAY_REACH_M:g} m from a station, and at none of its "
                    f"entrances, were left out ({names})."
                )
        osm = self._osm("bus_bays") if self._kind("bus_bays") is Kind.OSM else self.elements
        sources += [] if osm is None else self._terminals(osm)
        blank = dict.fromkeys(("stop_id", "name", "bay_of"), np.zeros(0, object))
        found = gpd.GeoDataFrame(blank, geometry=[], crs=self.area.crs)
        for bays in filter(len, sources):
            bays = bays.assign(bay_of=self._served_by(bays))[found.columns]
            bays = bays[bays.bay_of.ne("") & ~bays.bay_of.isin(found.bay_of)]
            found = pd.concat([found, bays], ignore_index=True) if len(found) else bays.reset_index(drop=True)
        return found

    def _served_by(self, bays: gpd.GeoDataFrame) -> np.ndarray:
        """The station_id for each bay, or ""."""
        found = nearest_station(bays, self.stations, BAY_REACH_M)
        if self.entrances is None:
            return found
        return np.where(found == "", nearest_station(bays, self.entrances, AT_ENTRANCE_M), found)

    def _terminals(self, osm: Elements) -> list[gpd.GeoDataFrame]:
        """The bays of the bus stations that OSM has, as one table or none."""
        rows = [station for station in osm.stations if station.mode == "bus" and not station.depot_sign]
        if not rows:
            return []
        x, y = self.area.project(np.reshape([(row.lon, row.lat) for row in rows], (-1, 2))).T
        columns = {"stop_id": [row.station_id for row in rows], "name": [row.name for row in rows]}
        terminals = gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y), crs=self.area.crs)[np.isfinite(x)]
        terminals = terminals[nearest_station(terminals, self.stations, OWN_REACH_M) != ""].reset_index(drop=True)
        stops = spots_of(osm.spots, (STOP, STOP_POSITION), self.area)
        terminal, stop = stops.sindex.query(terminals.geometry, "dwithin", distance=TERMINAL_M)
        parts = stops.iloc[np.unique(stop)], terminals.drop(index=terminal)
        return [pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)]
