"""Which input the stations come from: the planner's own file, else a feed, else the OSM data."""

from __future__ import annotations

import geopandas as gpd

from feedergis.errors import FeederError
from feedergis.inputs.area import Area
from feedergis.inputs.formats.containers import Kind, kind_of, open_content
from feedergis.inputs.formats.files import label_of
from feedergis.inputs.gtfs.trunk import Transit
from feedergis.inputs.notes import gather_notes, note, some
from feedergis.inputs.osm.elements import Elements
from feedergis.inputs.osm.file import read_osm
from feedergis.inputs.osm.stations import merge_stations
from feedergis.inputs.stations.parts import PART_M
from feedergis.inputs.stations.table import in_reach, read_stations
from feedergis.study.settings import Study

TRUNK_MODES = ("metro", "rail", "light_rail", "brt")


def stations_kind(study: Study) -> Kind | None:
    return kind_of(study.stations, (Kind.VECTOR, Kind.GTFS, Kind.TABLE, Kind.OSM), "a list of stations")


def choose_stations(study: Study, area: Area, transit: Transit, elements: Elements | None) -> gpd.GeoDataFrame:
    """The stations in reach. `elements` is the OSM data of the streets, if they have any."""
    kind = stations_kind(study)
    if study.station_onward_column and (study.stations is None or kind is Kind.OSM):
        raise FeederError(
            "station_onward_column names a column of a table or layer of stations, and there is none. "
            "Set stations to one, or set centre to work the minutes out from gtfs."
        )
    if kind is Kind.OSM:
        return _from_osm(read_osm(open_content(study.stations, [kind]), study, area), study, area)
    if study.stations is not None:
        return _from_file(study, area)
    if transit.rides is not None:
        stations = in_reach(transit.rides.stops, label_of(study.gtfs), study, area, "timetable")
        if elements is not None:
            _note_only_in_osm(transit.rides.stops, label_of(study.gtfs), elements, area)
        return stations
    if elements is None:
        raise FeederError(
            f"{label_of(study.streets)}: a graph or a line layer holds no stations. "
            "Set stations to a table with name, lon and lat, or set gtfs."
        )
    return _from_osm(elements, study, area)


def _from_file(study: Study, area: Area) -> gpd.GeoDataFrame:
    listed, label = read_stations(study, area), label_of(study.stations)
    near = in_reach(listed, label, study, area)
    far = listed["name"][~listed["station_id"].isin(near["station_id"])]
    # In a list of the whole city's stations, most are expected to be far.
    if 0 < len(far) <= len(near):
        note(f"{label}: stations more than {study.margin_m:.0f} m (margin_m) outside were left out ({some(far)}).")
    return near


def _from_osm(elements: Elements, study: Study, area: Area) -> gpd.GeoDataFrame:
    return in_reach(merge_stations(elements.stations, area), elements.label, study, area, "OSM tags")


def _note_only_in_osm(stations: gpd.GeoDataFrame, label: str, elements: Elements, area: Area) -> None:
    with gather_notes():
        mapped = merge_stations(elements.stations, area)
    mapped = mapped[area.reaches(mapped.geometry) & mapped["mode"].isin(TRUNK_MODES)].reset_index(drop=True)
    missing = mapped.drop(index=stations.sindex.query(mapped.geometry, predicate="dwithin", distance=PART_M)[0])
    if len(missing):
        names = some(f"{name} ({mode})" for name, mode in zip(missing["name"], missing["mode"], strict=True))
        note(
            f"OSM has stations that no trunk route of {label} serves, and they were left out: {names}. "
            "To use them, name their routes in station_routes, or set stations to the OSM file or to a full list."
        )
