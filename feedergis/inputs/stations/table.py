"""Stations from the analyst's table or layer, and the check that some are in reach."""

from __future__ import annotations

import re
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from feedergis.errors import FeederError, NoStationError
from feedergis.inputs.area import Area
from feedergis.inputs.formats.layers import (
    LINES,
    POINTS,
    in_folders,
    name_column_of,
    names_of,
    names_something_else,
    points_of,
    read_input,
)
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.limits import MAX_STATIONS
from feedergis.inputs.modes import MODE_WEIGHTS, mode_in
from feedergis.inputs.notes import note, some
from feedergis.inputs.stations.parts import grouped, merged, roles
from feedergis.inputs.stations.weights import station_weights
from feedergis.study.declared.streets import MAX_MARGIN_M
from feedergis.study.settings import Study

ID_NAMES = ("station_id", "id", "stop_id", "code", "station_code", "ref", "کد", "شناسه")
STATION_NAMES = ("station", "ایستگاه", "نام ایستگاه", "stop", "haltestelle", "bahnhof", "estación", "estação", "gare")
MODE_NAMES = ("mode", "type", "kind", "نوع", "transport_mode", "station_type", "route_type", "modo", "station")
WEIGHT_NAMES = ("weight", "ridership", "boardings", "passengers", "departures", "وزن")
LARGEST_STATION_M = 900
"""From corner to corner. A longer shape is a line or a study area."""
NEARER_M, NOTED_SHARE = 100, 0.01
"""A station that is left out is named if it is this much nearer than any in reach, for this share of the district."""
SAMPLES_A_SIDE = 100
MOST_ONWARD_MIN = 300
_STATION_FOLDER = (
    r"station|stop|halte|bahnh|estaci|estaç|gare|stazion|ایستگاه|metro|subway|brt|rail|termin|l[ií]n[eh]|ligne|خط"
)
_NOT_OPEN = r"(?i)plan|propos|construct|future|closed|disused|abandon|inactive"


def read_stations(study: Study, area: Area) -> gpd.GeoDataFrame:
    """Every station of the file, near or not. `other_ids` holds the ids of all the rows that make up each."""
    table = _station_shapes(read_input(study, "stations", area))
    if not study.stations_where:
        table = in_folders(table, _STATION_FOLDER, "stations")
    id_column = table.named(study.station_id_column, "station_id_column") or _id_column(table)
    numbers = pd.Series(np.arange(1, len(table) + 1), index=table.frame.index).astype(str)
    ids = table.text(id_column) if id_column else numbers
    name_column = table.named(study.station_name_column, "station_name_column")
    name_column = (
        name_column or table.find("name", "station_name", "stop_name", *STATION_NAMES) or name_column_of(table)
    )
    names = names_of(table, name_column, "Station")
    parts = roles(table)
    weight_column = table.named(study.station_weight_column, "station_weight_column") or table.find(*WEIGHT_NAMES)
    given = table.numbers(weight_column, people=weight_column != table.find("weight")) if weight_column else None
    given = None if given is None or given.isna().all() else given
    modes, by_mode = _modes(table, study, name_column, parts["is_part"], weighs=given is None)
    columns = {
        "station_id": ids.mask(ids.eq(""), "row" + numbers),
        "name": names,
        "is_named": names.ne("Station " + numbers) & (not names_something_else(name_column or "")),
        "mode": modes,
        "weight": by_mode,
    }
    rows = gpd.GeoDataFrame(columns, geometry=points_of(table.frame)).join(parts)
    if weight_column and given is not None:
        found = grouped(rows)
        rows["weight"] = station_weights(
            table, weight_column, given, found["group"], found["is_part"], study.stations_where
        )
    stations = merged(rows, table.label, add_weights=False)
    if onward := table.named(study.station_onward_column, "station_onward_column"):
        near = stations["name"].where(stations.distance(area.boundary) <= study.margin_m)
        stations["onward_min"] = _onward_min(table, onward, grouped(rows)["group"], near)
    _note_doubts(table, stations[area.reaches(stations.geometry)], area)
    return stations


def in_reach(stations: gpd.GeoDataFrame, label: str, study: Study, area: Area, how: str = "") -> gpd.GeoDataFrame:
    """The stations within margin_m. Those with no `source` get the file's label and `how` they were found."""
    distance = stations.distance(area.boundary)
    near = stations[distance <= study.margin_m].reset_index(drop=True)
    if len(near) > MAX_STATIONS:
        raise FeederError(
            f"{label}: it has {len(near):,} stations in reach, and the limit is {MAX_STATIONS:,}. "
            "Give only the trunk stations, not every bus stop."
        )
    if not near.empty:
        _note_missed(stations[distance.between(study.margin_m, MAX_MARGIN_M, "right")], near, label, study, area)
        near = near.assign(source=near.get("source", f"{label}, {how}" if how else label))
        return near.filter(["station_id", "name", "mode", "weight", "onward_min", "source", "other_ids", "geometry"])
    if not np.isfinite(distance).any():
        raise NoStationError(f"{label}: it has no stations. Set stations to a table with name, lon and lat.")
    metres = distance.min()
    cure = "Check that they are of the same city as the boundary, and their CRS."
    if metres < 9_900:
        cure = f"Raise margin_m to {(metres // 100 + 1) * 100:.0f}, widen the boundary or give other stations."
    raise NoStationError(
        f"{label}: no station is within {study.margin_m:.0f} m of the boundary; the nearest, "
        f"{stations['name'][distance.idxmin()]}, is {metres / 1000:,.1f} km away. {cure}"
    )


def _note_missed(far: gpd.GeoDataFrame, near: gpd.GeoDataFrame, label: str, study: Study, area: Area) -> None:
    """Name the stations past the margin that residents would use, with the margin that takes them in."""
    if far.empty:
        return
    west, south, east, north = area.boundary.bounds
    xy = np.mgrid[west : east : SAMPLES_A_SIDE * 1j, south : north : SAMPLES_A_SIDE * 1j].reshape(2, -1).T
    xy = xy[shapely.intersects_xy(area.boundary, *xy.T)]
    if not len(xy):
        return
    (far_m, nearest), (near_m, _) = (KDTree(shapely.get_coordinates(each.geometry)).query(xy) for each in (far, near))
    shares = np.bincount(nearest[far_m + NEARER_M < near_m], minlength=len(far)) / len(xy)
    if shares.sum() < NOTED_SHARE:
        return
    missed = far.iloc[np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]]
    # The streets round a station are needed too.
    margin_m = min((missed.distance(area.boundary).max() // 100 + 2) * 100, MAX_MARGIN_M)
    note(
        f"{label}: stations that residents would use lie more than {study.margin_m:.0f} m outside, and were left out "
        f"({some(missed['name'])}). They are the nearest for {shares.sum():.0%} of the district, where the minutes "
        f"that a bus saves may be overstated. Set margin_m to {margin_m:.0f} to take them in."
    )


def _onward_min(table: Table, column: str, group: pd.Series, near: pd.Series) -> np.ndarray:
    """By station. Where its rows differ, as those of its lines may, people take the quickest.

    `near` has the name of each station that is in reach.
    """
    minutes = table.numbers(column)
    table.refuse(column, minutes > MOST_ONWARD_MIN, f"is over {MOST_ONWARD_MIN}. Give minutes, not seconds or metres.")
    least = minutes.groupby(group).min()[group.unique()].to_numpy()
    if len(blank := near[np.isnan(least)].dropna()):
        raise table.error(f"its column {column} is blank for {some(blank)}. Give every station in reach its minutes.")
    return least


def _station_shapes(table: Table) -> Table:
    """Without the lines and areas that are drawn beside the stations, and with a scattered multipoint split up."""
    shapes = table.frame.geometry
    dimension = pd.Series(shapely.get_dimensions(shapes.to_numpy()), index=shapes.index)
    if shapes.geom_type.eq("Point").all():
        return table
    sides = shapes.bounds.to_numpy()
    is_large = np.hypot(*(sides[:, 2:] - sides[:, :2]).T) > LARGEST_STATION_M
    other = dimension.ne(POINTS) & is_large
    if (points := shapes[dimension.eq(POINTS)]).size:
        other |= dimension.eq(LINES) | (dimension.ne(POINTS) & shapes.intersects(points.union_all()))
        if "kml_folder" in table.frame:
            other |= ~table.frame["kml_folder"].isin(table.frame["kml_folder"][points.index])
    if other.all():
        raise table.error(
            f"it holds only lines or areas over {LARGEST_STATION_M} m across, which are no stations. "
            "Check that it is the right file, and stations_layer."
        )
    if other.any():
        names = names_of(table, None, "row")[other]
        note(f"{table.label}: lines and areas that are no stations were left out ({some(names)}).")
    scattered = (is_large & dimension.eq(POINTS))[~other]
    frame = table.frame[~other]
    if scattered.any():
        frame = pd.concat([frame[~scattered], frame[scattered].explode(index_parts=False)]).sort_index(kind="stable")
        frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    return replace(table, frame=frame)


def _id_column(table: Table) -> str | None:
    """parent_station refers to stop_id, whatever other ids a GIS has added."""
    return (table.find("stop_id") if table.find("parent_station") else None) or table.find(*ID_NAMES)


def _modes(
    table: Table, study: Study, name_column: str | None, is_part: pd.Series, weighs: bool
) -> tuple[pd.Series, pd.Series]:
    """Each row's mode, and the weight that goes with it."""
    named = table.named(study.station_mode_column, "station_mode_column")
    columns = (
        [named] if named else [found for name in MODE_NAMES if (found := table.find(name)) not in (None, name_column)]
    )
    if not columns:
        return pd.Series("other", index=table.frame.index), pd.Series(MODE_WEIGHTS["other"], index=table.frame.index)
    readings = {column: table.text(column).apply(mode_in, codes="route" in column.lower()) for column in columns}
    column = max(readings, key=lambda column: readings[column].notna().sum())
    written, known = table.text(column), readings[column]
    if known.isna().all() and column == table.find("station"):
        written = written.str[:0]
    weights = known.map(MODE_WEIGHTS).astype(float)
    usual = weights.median() if known.notna().any() else MODE_WEIGHTS["other"]
    unknown = written[known.isna() & ~is_part]
    if weighs and len(unknown) and (written.ne("") & ~is_part).any():
        outcome = "they were given the median weight of the others" if known.notna().any() else "all weigh the same"
        note(
            f"{table.label}: its column {column} has values that are no known mode "
            f"({some(unknown.replace('', 'blank').unique())}), so {outcome}. Use {some(MODE_WEIGHTS)}, or set "
            "station_mode_column or station_weight_column."
        )
    modes = known.where(known.notna(), written.str.lower().mask(is_part | written.eq(""), "other"))
    return modes.astype(str), weights.fillna(usual)


def _note_doubts(table: Table, near: gpd.GeoDataFrame, area: Area) -> None:
    joined = near["name"][near["other_ids"].map(len) > 1]
    if len(joined):
        note(f"{table.label}: rows that describe one station were joined ({some(joined)}).")
    if re.match(r"(?i)stops\.txt", table.label) and table.find("stop_id") and not table.find(*MODE_NAMES):
        note(
            f"{table.label} does not say which stops are on the metro or BRT, so each counts as a station. "
            "To take only those, give the whole feed."
        )
    if column := table.find("status", "state", "stage"):
        words = table.text(column)[area.reaches(table.frame.geometry)]
        if len(doubtful := words[words.str.contains(_NOT_OPEN)].unique()) and len(doubtful) < words.nunique():
            note(
                f"{table.label}: stations whose {column} is {some(doubtful)} count like the others. "
                "Set stations_where to leave them out."
            )
