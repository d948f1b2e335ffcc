"""Routes from a layer: which features make one route, and what the columns say about each."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.formats.layers import (
    LINES,
    POINTS,
    POLYGONS,
    keep_kinds,
    locate,
    names_of,
    points_of,
    read_features,
    read_layer,
)
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.notes import note, some
from feedergis.inputs.osm.bus_routes import ROUTE_KINDS
from feedergis.inputs.routes.round_trips import (
    GAP_M,
    ONE_TERMINUS_M,
    RoundTrip,
    apart,
    chained,
    closed,
    is_loop,
    paired_in_osm,
    past_points,
)
from feedergis.rules.operations import buses_needed
from feedergis.study.settings import Study

ID_NAMES = ("route_id", "route", "line", "route_short_name", "route_name", "ref", "name", "id")
VIA_ID_NAMES = ("route_id", "route")
LOOSE_ID_NAMES = ("name", "id")
"""Any feature has these, so they do not show that a polygon is a route."""
OSM_MODES = {*ROUTE_KINDS, "share_taxi", "minibus", "coach", "tram", "light_rail", "subway", "train", "ferry"}
OSM_MODES |= {"road", "bicycle", "mtb", "foot", "hiking", "railway"}
DIRECTION_WORD = re.compile(
    r"(?i)[\s_:/(-]+((in|out|north|south|east|west)(bound|ward)?|[nsewio]b|up|down|back|return|ida|vuelta|volta|"
    r"hin|rück|aller|retour|andata|ritorno|dir(ection)?[\s_]*\w)\)?$"
)
GPS_NOISE_M = 15.0
UNMOVED_M = 30.0
"""A result shows a call at its stop's pole, which may be this far from its place on the line."""
VARIANT_LENGTH, VARIANT_OVERLAP = 0.3, 0.7
"""A feature is a variant of a longer one if it has this share of its length, and runs along it for this share."""
HEADWAYS_MIN = (1, 180)


def routes_of_layer(
    source: Any, layers: list[str], is_track: bool, study: Study, ids: tuple[str, ...], crs: Any
) -> list[RoundTrip]:
    """`layers` are those of the file, and `is_track` says that it was recorded by GPS."""
    layer = study.routes_layer or ("tracks" if is_track else "routes" if "routes" in layers else None)
    # A loop is as easily drawn with the polygon tool.
    table = locate(read_features(source, study, layer=layer, kinds=(LINES, POLYGONS)), study)
    by_vias = _are_vias(table, study)
    table = keep_kinds(table, [POINTS] if by_vias else (LINES, POLYGONS))
    if by_vias and (order := table.find("sequence", "stop_sequence", "order", "seq")):
        table = replace(table, frame=table.frame.loc[table.numbers(order).sort_values(kind="stable").index])
    table = replace(table, frame=table.frame.to_crs(crs))
    if not np.isfinite(table.frame.total_bounds).all():
        raise FeederError("The routes lie far from the district. Check their CRS, and the order of lon and lat.")
    mode = table.find("route")
    from_osm = mode is not None and set(table.text(mode)) - {""} <= OSM_MODES and table.text(mode).ne("").any()
    if by_vias:
        column = study.route_id_column or table.find(*VIA_ID_NAMES)
        names = table.text(table.require(column, cure="Name one.")) if column else names_of(table, None, "R")
        table.refuse(column or "name", names.eq(""), "is blank. Say which route each point is on.")
    else:
        column = _id_column(table, study, from_osm)
        names = _names(table, column)
    if unknown := [name for name in ids if name not in set(names)]:
        raise table.error(f"it has no route '{unknown[0]}'. Choose from {some(names.unique(), 15)}.")
    rows = _stated(table, names, study).assign(name=names, shape=table.frame.geometry)
    if from_osm and mode is not None and (is_bus := table.text(mode).isin([*ROUTE_KINDS, "share_taxi"])).any():
        rows = _without(rows, ~is_bus & ~names.isin(set(ids) - set(names[is_bus])), "routes of other modes", table)
    is_area = pd.Series(shapely.get_dimensions(rows["shape"].to_numpy()) == POLYGONS, rows.index)
    if ids:
        rows = rows[rows["name"].isin(ids)]
    elif not is_area.all():
        is_numbered = table.text(column).ne("") if column and column.lower() not in LOOSE_ID_NAMES else False
        rows = _without(rows, is_area & ~pd.Series(is_numbered, rows.index), "areas among its lines", table)

    stops = _stops(source, study, rows["name"].unique(), crs) if "stops" in layers else None
    found = []
    for name, own in rows.groupby("name", sort=False):
        facts = {
            key: own[key].dropna().iloc[0] for key in ("station_id", "headway_min", "buses", "old_km") if own[key].any()
        }
        facts |= {"real": from_osm or is_track, "either_way": from_osm or bool(is_area[own.index].all())}
        shapes = own["shape"].to_numpy()
        if by_vias:
            trips = [past_points(str(name), shapely.get_coordinates(shapes), **facts)]
        elif from_osm:
            trips = _of_relations(str(name), shapes, facts)
        else:
            trips = [_of_lines(str(name), shapes, is_track, facts)]
        found += trips if stops is None else [_with_stops(trip, stops, own["stops"].max()) for trip in trips]
    return found


def _are_vias(table: Table, study: Study) -> bool:
    """Points make routes only if they say so. A list of stations that is given by mistake does not."""
    kinds = set(table.frame.geom_type.dropna())
    is_named = bool(study.route_id_column or table.find(*VIA_ID_NAMES))
    return kinds == {"MultiPoint"} or (is_named and bool(kinds) and kinds <= {"Point", "MultiPoint"})


def _without(rows: pd.DataFrame, dropped: pd.Series, why: str, table: Table) -> pd.DataFrame:
    if dropped.any():
        note(f"{table.label}: {why} were left out ({some(rows['name'][dropped].unique())}).")
    return rows[~dropped]


def _id_column(table: Table, study: Study, from_osm: bool) -> str | None:
    if study.route_id_column:
        return table.require(study.route_id_column, cure="Set route_id_column to one of those.")
    found = [table.find(name) for name in ID_NAMES if not (from_osm and name == "route")]
    columns = [column for column in found if column and table.text(column).ne("").any()]
    # One value for everything, such as id 0, names no route where another column tells whole loops apart.
    loops = [all(is_loop(xy) for xy in _parts(shape)) for shape in table.frame.geometry]
    if len(table) > 1 and columns and table.text(columns[0]).nunique() == 1 and not from_osm:
        others = [column for column in columns if table.text(column).nunique() > 1 and column.lower() != "id"]
        if table.text(columns[0]).iloc[0] == "0" or (all(loops) and others):
            return next(iter(others), None)
    return next(iter(columns), None)


def _names(table: Table, column: str | None) -> pd.Series:
    """Two lines that run between the same ends are one route, if they have no names or differ only in direction."""
    numbers = "R" + table.frame.index.to_series().astype(str)
    given = table.text(column) if column else pd.Series("", table.frame.index)
    names, stems = given.mask(given.eq(""), numbers), given.str.replace(DIRECTION_WORD, "", regex=True)
    for stem, own in table.frame.geometry[~names.duplicated(keep=False)].groupby(stems):
        paths = {row: np.concatenate(chained(_parts(shape))) for row, shape in own.items()}
        while paths:
            row, out = next(iter(paths.items()))
            del paths[row]
            ends = {other: apart(out[-1], xy[0]) + apart(xy[-1], out[0]) for other, xy in paths.items()}
            back = min(ends, key=ends.__getitem__, default=None)
            if back is not None and ends[back] <= 2 * ONE_TERMINUS_M and not is_loop(out):
                name = stem if stem and stem not in set(names.drop([row, back])) else names[row]
                note(f"{names[row]} and {names[back]} were taken as the two directions of route {name}.")
                names[[row, back]] = name
                del paths[back]
    return names


def _stated(table: Table, names: pd.Series, study: Study) -> pd.DataFrame:
    """station_id, headway_min, buses, the count of stops and old_km, blank where the layer has none or is overruled."""

    def numbers(*synonyms: str, within: tuple[float, float] = (0, np.inf)) -> pd.Series:
        if (column := table.find(*synonyms)) is None:
            return pd.Series(np.nan, table.frame.index)
        values = table.numbers(column)
        limits = f"is not from {within[0]} to {within[1]}. Correct it or leave it blank."
        table.refuse(column, values.notna() & ~values.between(*within), limits)
        if (differ := values.groupby(names).nunique() > 1).any():
            raise table.error(f"the parts of route {differ.idxmax()} differ in {column}. Give each route one value.")
        return values

    is_result = all(name in table.frame for name in ("route_id", "cycle_min", "stops"))
    # In a result, a rare branch of a timetabled route may have no bus of its own.
    buses = numbers("buses", within=(0 if is_result else 1, 1000)).replace(0, np.nan)
    headway = numbers("headway_min", within=HEADWAYS_MIN)
    if column := table.find("buses"):
        table.refuse(column, buses % 1 > 0, "is not a whole number of buses. Correct it or leave it blank.")
    if is_result:
        # In an earlier result the buses follow from the headway, and an edit of the line leaves them stale.
        edited = (buses > 0) & (buses != buses_needed(numbers("cycle_min"), headway)) & headway.notna()
        if edited.any():
            note(
                f"{table.label}: the buses of {some(names[edited].unique())} were worked out anew from headway_min. "
                "To set the buses instead, leave headway_min blank."
            )
        buses = buses.mask(headway.notna())
    if "headway_min" in study.model_fields_set and headway.notna().all() and headway.nunique() == 1:
        headway, buses = headway * np.nan, buses * np.nan
    station = table.find("station_id", "station")
    stations = table.text(station).replace("", None) if station else None
    count, old_km = (
        pd.to_numeric(table.frame.get(name), errors="coerce") if is_result else np.nan
        for name in ("stops", "length_km")
    )
    return pd.DataFrame(
        {"station_id": stations, "headway_min": headway, "buses": buses, "stops": count, "old_km": old_km}
    )


def _parts(shape: shapely.Geometry) -> list[np.ndarray]:
    lines = shapely.get_parts(shape)
    lines = shapely.get_exterior_ring(lines) if shapely.get_dimensions(shape) == POLYGONS else lines
    return [shapely.get_coordinates(line) for line in lines if not line.is_empty]


def _of_relations(name: str, shapes: np.ndarray, facts: dict[str, Any]) -> list[RoundTrip]:
    """An export has a feature for each direction and variant, and may have turned any of them round."""
    legs = [chained(_parts(shape)) for shape in sorted(shapes, key=lambda shape: -shape.length)]
    turned = [[part[::-1] for part in leg[::-1]] for leg in legs[1:] if not is_loop(np.concatenate(leg))]
    options = [*legs, *turned]
    rounds = paired_in_osm(name, options, len(legs))
    return [closed(name + " (2)" * n, [options[leg] for leg in chosen], **facts) for n, chosen in enumerate(rounds)]


def _of_lines(name: str, shapes: np.ndarray, is_track: bool, facts: dict[str, Any]) -> RoundTrip:
    if is_track:
        return closed(name, [[_steadied(part) for shape in shapes for part in _parts(shape)]], **facts)
    features = [_parts(shape) for shape in shapes]
    paths = [np.concatenate(chained(parts)) for parts in features]
    variants = _variants(paths)
    if len(variants) == len(paths) - 1 and not is_loop(max(paths, key=lambda xy: shapely.LineString(xy).length)):
        # The way back may have been drawn in the direction of the way out.
        main = next(path for n, path in enumerate(paths) if n not in variants)
        back = [n for n in variants if apart(paths[n][0], main[0]) + apart(paths[n][-1], main[-1]) <= ONE_TERMINUS_M]
        variants = [n for n in variants if n not in back[:1]]
    if variants:
        note(f"Route {name} has {len(variants)} more lines that mostly repeat it. Only the longest is scored.")
    kept = [n for n in range(len(paths)) if n not in variants]
    chain = chained([part for n in kept for part in features[n]])
    return closed(name, [chain], **facts)


def _variants(paths: list[np.ndarray]) -> list[int]:
    """The paths that mostly run along a longer one in the same direction, the longest first."""
    lines = [shapely.LineString(xy) for xy in paths]
    kept: list[shapely.LineString] = []
    found = []
    for number in sorted(range(len(lines)), key=lambda number: -lines[number].length):
        points = shapely.line_interpolate_point(lines[number], np.linspace(0, 1, 41), normalized=True)
        for other in kept:
            near = shapely.dwithin(other, points, GAP_M / 2)
            along = near[1:] & near[:-1] & (np.diff(shapely.line_locate_point(other, points)) > 0)
            is_long = lines[number].length >= VARIANT_LENGTH * kept[0].length
            if is_long and (along.mean() >= VARIANT_OVERLAP or other.equals_exact(lines[number], 1)):
                found.append(number)
                break
        else:
            kept.append(lines[number])
    return found


def _steadied(xy: np.ndarray) -> np.ndarray:
    """A receiver wanders while the bus stands, and zigzags while it moves."""
    kept = [xy[0]]
    for point in xy[1:-1]:
        if apart(point, kept[-1]) > 2 * GPS_NOISE_M:
            kept.append(point)
    return np.array([*kept, xy[-1]])


def _stops(source: Path, study: Study, names: np.ndarray, crs: Any) -> pd.DataFrame:
    table = read_layer(source, study, layer="stops", kinds=[POINTS])
    columns = (*filter(None, [study.route_id_column]), "route_id", "route", "line")
    if len(names) == 1 and not table.find(*columns):
        route_ids = names[0]
    else:
        route_ids = table.text(table.require(*columns, cure="Say which route each stop is on."))
    points = points_of(table.frame.to_crs(crs))
    stops = pd.DataFrame({"route_id": route_ids, "name": names_of(table, None, "Stop"), "x": points.x, "y": points.y})
    if "distance_m" in table.frame:
        stops["distance_m"] = pd.to_numeric(table.frame["distance_m"], errors="coerce")
        stops["station_id"] = table.text("station_id") if "station_id" in table.frame else ""
    if "is_new" in table.frame and "stop_code" in table.frame:
        stops["stop_code"] = table.text("stop_code").replace("", None).where(table.frame["is_new"].eq(False))
    sequence = table.find("sequence", "stop_sequence")
    return stops.loc[table.numbers(sequence).sort_values(kind="stable").index] if sequence else stops


def _with_stops(trip: RoundTrip, stops: pd.DataFrame, count: float) -> RoundTrip:
    """An earlier result that nobody has edited keeps its stops exactly, however far apart they are."""
    own = stops[stops["route_id"] == trip.route_id].drop(columns="route_id")
    off_m = np.full(len(own), np.inf)
    if "distance_m" in own:
        expected = shapely.line_interpolate_point(trip.line, own["distance_m"].fillna(0).to_numpy())
        off_m = np.where(own["distance_m"].isna(), np.inf, shapely.distance(expected, shapely.points(own[["x", "y"]])))
    if "stop_code" in own:  # A stop that was moved or copied still has the id of the one that it was.
        own["stop_code"] = own["stop_code"].where(off_m <= UNMOVED_M)
    unedited = len(own) == count and "distance_m" in own and (off_m <= GPS_NOISE_M).all()
    return replace(trip, stops=own, facts=trip.facts | {"all_stops": bool(unedited)})
