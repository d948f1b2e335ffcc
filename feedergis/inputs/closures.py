"""A normal day's inputs, less the stations and the area that are closed."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.errors import FeederError, NoStationError
from feedergis.inputs.area import Area
from feedergis.inputs.cut_lines import with_buses_cut
from feedergis.inputs.data import Inputs
from feedergis.inputs.formats.containers import Kind
from feedergis.inputs.formats.files import label_of
from feedergis.inputs.formats.layers import POLYGONS, read_input
from feedergis.inputs.notes import gather_notes, note, some
from feedergis.inputs.stations.entrances import nearest_station
from feedergis.inputs.stations.sources import stations_kind
from feedergis.inputs.stations.table import in_reach, read_stations
from feedergis.study.settings import Study

CLOSED = "closed"
"""The key, in the `attrs` of the open stations, of the others' ids and names."""
SAME_STATION_M = 300.0


def rows_named(stations: pd.DataFrame, name: str) -> np.ndarray:
    """The rows of the stations that have this id or, failing that, this name."""
    match = stations.station_id == name
    return np.flatnonzero(match if match.any() else stations.name.str.casefold() == name.casefold())


def unknown_station(stations: pd.DataFrame, name: str, setting: str) -> FeederError:
    if is_closed(stations, name):
        return FeederError(f"{setting}: the station '{name}' is closed. Name an open one, or lift the closure.")
    known = ", ".join(f"{row.station_id} ({row.name})" for row in stations.head(15).itertuples())
    return FeederError(f"{setting}: no station in reach has the id or name '{name}'. Choose from {known}.")


def is_closed(stations: pd.DataFrame, name: str) -> bool:
    """Whether the name is that of a closed station, and of no open one."""
    return name.casefold() in stations.attrs.get(CLOSED, ()) and not len(rows_named(stations, name))


def with_closures(inputs: Inputs, study: Study) -> Inputs:
    """The streets stay whole, so that people live where they did. The networks leave out `closed_area`."""
    if not study.closed_stations and study.closed_area is None:
        return inputs
    area = Area(inputs.crs, inputs.boundary, inputs.boundary.buffer(study.margin_m))
    with gather_notes() as notes:
        listed = _listed(inputs, study, area)
        shut = _named(inputs.stations, listed, study)
        if (shape := _read_closed_area(study, area)) is not None:
            shut |= _has_no_door(inputs, shape)
            outside = {
                name: _without(layer, layer.intersects(shape))
                for name in ("entrances", "bus_stops", "turning_places")
                if (layer := getattr(inputs, name)) is not None
            }
            inputs = with_buses_cut(replace(inputs, closed_area=shape, **outside), shape)  # type: ignore[arg-type]
        if shut.any():
            _check_the_rest(inputs.stations, shut, listed, study, area)
            inputs = _without_stations(inputs, shut)
    return replace(inputs, notes=tuple(dict.fromkeys([*inputs.notes, *notes])))


def _read_closed_area(study: Study, area: Area) -> shapely.Geometry | None:
    if study.closed_area is None:
        return None
    table = read_input(study, "closed_area", area, kinds=[POLYGONS])
    near = area.reaches(table.frame.geometry)
    if not near.any():
        note(f"{table.label}: nothing in it is near the district, so it closes nothing.")
        return None
    # Whole, since a bus may leave the reach and come back.
    shape = shapely.union_all(table.frame.geometry[np.isfinite(table.frame.bounds).all(axis=1)].to_numpy())
    if shape.covers(area.boundary):
        raise table.error("it covers the whole district, so nobody can travel. Check it, or widen the boundary.")
    share = shape.intersection(area.boundary).area / area.boundary.area
    closes = f"{share:.1%} of the district" if share >= 0.001 else "some land in or near the district"
    note(f"{table.label} closes {closes} to buses and walkers. People inside it are cut off.")
    shapely.prepare(shape)
    return shape


def _listed(inputs: Inputs, study: Study, area: Area) -> gpd.GeoDataFrame | None:
    """All the stations of their source, however far. OSM data is read only within the reach."""
    kind = stations_kind(study)
    if study.stations is not None and kind not in (Kind.GTFS, Kind.OSM):
        with gather_notes():  # They were made when the stations were first read.
            return read_stations(study, area)
    return None if kind is Kind.OSM or inputs.rides is None else inputs.rides.stops


def _named(stations: gpd.GeoDataFrame, listed: gpd.GeoDataFrame | None, study: Study) -> np.ndarray:
    """One list of closures can serve every district of a city, so a station out of reach is no error."""
    shut, far = np.zeros(len(stations), bool), []
    for name in study.closed_stations:
        rows = rows_named(stations, name)
        shut[rows] = True
        if not len(rows):
            if listed is None or not len(rows_named(listed, name)):
                raise unknown_station(stations, name, "closed_stations")
            far.append(name)
    if far:
        note(f"These closed stations lie beyond margin_m, so they change nothing here: {some(far)}.")
    return shut


def _has_no_door(inputs: Inputs, shape: shapely.Geometry) -> np.ndarray:
    """For each station, whether every way into it lies in the shape."""
    stations, entrances = inputs.stations, inputs.entrances
    inside = stations.intersects(shape).to_numpy()
    if entrances is None:
        return inside
    usable = stations.station_id.isin(entrances.station_id[~entrances.intersects(shape)])
    return np.where(stations.station_id.isin(entrances.station_id), ~usable, inside)


def _check_the_rest(
    stations: gpd.GeoDataFrame, shut: np.ndarray, listed: gpd.GeoDataFrame | None, study: Study, area: Area
) -> None:
    """The stations that people turn to may lie beyond a margin that was wide enough on a normal day."""
    note(f"These stations are closed, with their entrances and bus bays: {some(stations.name[shut], 20)}.")
    if listed is not None:
        rest = listed[~listed.station_id.isin(stations.station_id[shut])]
        rest = rest.drop(index=rest.index[[row for name in study.closed_stations for row in rows_named(rest, name)]])
        if len(rest):
            in_reach(
                rest, f"{label_of(study.stations if study.stations is not None else study.gtfs)} (open)", study, area
            )
    if shut.all():
        raise NoStationError(
            f"Every station within {study.margin_m:.0f} m of the boundary is closed. "
            "Raise margin_m to reach an open one."
        )
    if listed is None:
        note(
            f"Open stations over {study.margin_m:.0f} m outside were not read. If people would use one, raise margin_m."
        )


def _without_stations(inputs: Inputs, shut: np.ndarray) -> Inputs:
    closed, stations = inputs.stations[shut], inputs.stations[~shut].reset_index(drop=True)
    stations.attrs[CLOSED] = tuple(text.casefold() for text in (*closed.station_id, *closed.name))
    entrances, stops, trips, rides = inputs.entrances, inputs.bus_stops, inputs.trips, inputs.rides
    if entrances is not None:
        entrances = _without(entrances, entrances.station_id.isin(closed.station_id))
    if stops is not None:
        stops = _without(stops, stops.bay_of.isin(closed.station_id))
    if trips is not None and trips.to_stations:
        instead = dict(zip(closed.station_id, nearest_station(closed, stations, np.inf), strict=True))
        trips = replace(trips, table=trips.table.assign(destination=trips.table.destination.replace(instead)))
        note("The trips of station_trips to a closed station go to the open one that is nearest to it.")
    if rides is not None and rides.trains is not None:
        # Or an open station near by would be given the closed one's trains.
        passed = np.isin(nearest_station(rides.stops, inputs.stations, SAME_STATION_M), closed.station_id)
        rides = replace(rides, trains=rides.trains[~passed[rides.trains.stop]])
    return replace(inputs, stations=stations, entrances=entrances, bus_stops=stops, trips=trips, rides=rides)


def _without(layer: gpd.GeoDataFrame, rows: pd.Series) -> gpd.GeoDataFrame | None:
    return None if rows.all() else layer[~rows].reset_index(drop=True)
