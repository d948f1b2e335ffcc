"""The district, its stations, people and trips, and how their files are read."""

from __future__ import annotations

from typing import Literal

from feedergis.study.declared.fields import Settings, setting
from feedergis.study.values import Boundary, Ids, Population, Source, Sources


class DataSettings(Settings):
    boundary: Boundary = setting("District", None, "Polygon file, or W,S,E,N in degrees.")
    boundary_layer: str | None = setting("District", None, "Layer to read from the boundary file.")
    boundary_where: str | None = setting("District", None, "Pick one feature of many, as column=value.")
    place: str | None = setting("District", None, "Place name to look up when there is no boundary.")

    stations: Source = setting("Stations", None, "Table or layer. If not given: from gtfs, else from OSM.")
    stations_layer: str | None = setting("Stations", None, "Layer or sheet to read from the stations file.")
    stations_where: str | None = setting("Stations", None, "Rows of that file to read, as column=value.")
    station_id_column: str | None = setting("Stations", None, "Column that holds each station's id.")
    station_name_column: str | None = setting("Stations", None, "Column that holds each station's name.")
    station_mode_column: str | None = setting("Stations", None, "Column that holds the mode, such as metro or BRT.")
    station_weight_column: str | None = setting("Stations", None, "Column that weighs stations, such as ridership.")
    station_onward_column: str | None = setting("Stations", None, "Column of minutes from each station to trips' ends.")
    entrances: Source = setting("Stations", None, "Their entrances, as points, a feed or OSM. Else from gtfs and OSM.")
    entrances_layer: str | None = setting("Stations", None, "Layer or sheet to read from entrances.")
    bus_bays: Source = setting("Stations", None, "Where buses lay over at them, as points. Else from gtfs and OSM.")
    bus_bays_layer: str | None = setting("Stations", None, "Layer or sheet to read from bus_bays.")
    bus_stops: Source = setting(
        "Stations", None, "Today's stops, for routes to call at: a feed, OSM, a layer or a table."
    )
    bus_stops_layer: str | None = setting("Stations", None, "Layer or sheet to read from bus_stops.")
    gtfs: Sources = setting("Stations", None, "GTFS feed, or several: stations, ride times and existing buses.")
    station_route_types: Ids = setting(
        "Stations", (), "GTFS route types whose stops are stations: codes, or metro, rail, tram, bus."
    )
    station_routes: Ids = setting("Stations", (), "Names or ids of GTFS routes (BRT) whose stops are stations.")
    count_existing_buses: bool = setting("Stations", False, "Count the feed's other stops as already covered.")

    population: Population = setting("People", None, "A number, points, polygons or a GeoTIFF.")
    population_layer: str | None = setting("People", None, "Layer or sheet to read from the population file.")
    population_where: str | None = setting("People", None, "Rows of that file to count, as column=value.")
    population_column: str | None = setting("People", None, "Column that holds the head count.")
    population_is_density: bool = setting("People", False, "The values are people per km2, not counts.")
    groups: Ids = setting("People", (), "Population columns to report on, such as elderly, as counts or percentages.")
    zones: Source = setting("People", None, "Polygons to report coverage for, such as neighbourhoods.")
    zones_layer: str | None = setting("People", None, "Layer to read from the zones file.")
    zone_name_column: str | None = setting("People", None, "Column that names those polygons.")

    od: Source = setting("Trips", None, "Daily trips from zone to zone, in long or matrix form.")
    station_trips: Source = setting("Trips", None, "Daily trips from zone to station, long or matrix.")
    od_layer: str | None = setting("Trips", None, "Sheet, table or OMX matrix to read from od or station_trips.")
    od_where: str | None = setting("Trips", None, "Rows of od or station_trips to count, as column=value.")
    od_columns: Ids = setting("Trips", (), "Its columns of origin, destination and trips, in that order.")
    od_zones: Source = setting("Trips", None, "The zones of od or station_trips, as a layer.")
    od_zones_layer: str | None = setting("Trips", None, "Layer to read from od_zones.")
    od_zone_column: str | None = setting("Trips", None, "Zone id column of od_zones.")
    link_table: Source = setting("Trips", None, "Measured demand and traffic level by link; blanks are imputed.")
    link_table_layer: str | None = setting("Trips", None, "Layer or sheet to read from link_table.")
    link_table_columns: Ids = setting("Trips", (), "Its columns that have other names, such as td=AADT.")
    imputer: Literal["drflls", "trees"] = setting(
        "Trips", "drflls", "What fills blanks: our reconstruction of DRFLLS, or trees, which is usually closer."
    )

    input_crs: str | None = setting("Files", None, "CRS of files that state none, such as EPSG:32639.")
    x_column: Ids = setting("Files", (), "Column of longitudes or eastings, or of whole places, in any table.")
    y_column: Ids = setting("Files", (), "Column of latitudes or northings, in any table.")
    avoid_layer: str | None = setting("Files", None, "Layer to read from the avoid file.")
    allow_layer: str | None = setting("Files", None, "Layer to read from the allow file.")
    turning_places_layer: str | None = setting("Files", None, "Layer or sheet to read from turning_places.")
    must_serve_layer: str | None = setting("Files", None, "Layer or sheet to read from must_serve.")
    must_serve_name_column: str | None = setting("Files", None, "Column that names the places of must_serve.")
    encoding: str | None = setting("Files", None, "Code page of files that are not Unicode, such as cp1256.")
    decimal: Literal[".", ","] | None = setting("Files", None, "Decimal mark, where a table leaves it open.")
    overpass_url: str | None = setting("Files", None, "Overpass server to download streets from.")
    nominatim_url: str | None = setting("Files", None, "Nominatim server to look a place up on.")
