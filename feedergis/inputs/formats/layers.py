"""Any vector file, table with coordinates or in-memory geometry as a valid 2D layer with a CRS."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.area import WGS84, Area
from feedergis.inputs.formats.containers import Kind, contents
from feedergis.inputs.formats.coordinates import WKT_NAMES, X_NAMES, Y_NAMES, geometry_of
from feedergis.inputs.formats.files import label_of, reading
from feedergis.inputs.formats.tables import Table, is_sheet, numbered, read_table
from feedergis.inputs.formats.vectors import read_vector
from feedergis.inputs.notes import note, some
from feedergis.study.settings import Study

POINTS, LINES, POLYGONS = 0, 1, 2
NAME_NAMES = ("name", "station_name", "stop_name", "zone_name", "name:en", "nome", "nombre", "nom", "نام")


def read_input(
    study: Study, name: str, area: Area, *, kinds: Sequence[int] = (POINTS, LINES, POLYGONS), near_only: bool = False
) -> Table:
    """As `read_layer`, for the input `name` of a study, with its settings `name`_layer and `name`_where."""
    source, setting, near = getattr(study, name), f"{name}_layer", area if near_only else None
    table = read_features(source, study, layer=getattr(study, setting), kinds=kinds, near=near, setting=setting)
    table = table.where(getattr(study, f"{name}_where", None), f"{name}_where")
    return to_area(keep_kinds(locate(table, study, area), kinds), area)


def read_layer(
    source: Any,
    study: Study,
    *,
    layer: str | None = None,
    kinds: Sequence[int] = (POINTS, LINES, POLYGONS),
    area: Area | None = None,
    near_only: bool = False,
) -> Table:
    """Read the features whose dimension is in `kinds`, in the area's CRS if there is an area.

    `near_only` lets a large file be cut to the surroundings of the area as it is read.
    """
    table = read_features(source, study, layer=layer, kinds=kinds, near=area if near_only else None)
    table = keep_kinds(locate(table, study, area), kinds)
    return table if area is None else to_area(table, area)


def read_features(
    source: Any,
    study: Study,
    *,
    layer: str | None = None,
    kinds: Sequence[int] = (POINTS, LINES, POLYGONS),
    near: Area | None = None,
    setting: str | None = None,
) -> Table:
    """The rows of a source as they are, with or without geometry. `setting` is the one that gives `layer`."""
    if is_sheet(source):
        expect = study.x_column + study.y_column + X_NAMES + Y_NAMES + WKT_NAMES
        return read_table(source, study, sheet=layer, expect=expect, setting=setting)
    label = label_of(source)
    with reading(source, "a GIS layer"):
        if isinstance(source, Path):
            frame, label = read_vector(contents(source, [Kind.VECTOR]), study, layer, kinds, near, setting)
        elif isinstance(source, shapely.Geometry):
            frame = gpd.GeoDataFrame(geometry=[source])
        elif isinstance(source, gpd.GeoSeries):
            frame = gpd.GeoDataFrame(geometry=source)
        elif isinstance(source, pd.DataFrame):
            frame = source
        else:
            raise FeederError(f"{label_of(source)} is not a layer. Give a path or a GeoDataFrame.")
        if isinstance(frame, gpd.GeoDataFrame) and frame.geometry.name != "geometry":
            frame = frame.drop(columns="geometry", errors="ignore").rename_geometry("geometry")
    if frame.empty:
        raise FeederError(f"{label}: it has no features. Check that it is the right file and layer.")
    return Table(numbered(frame), label, study.decimal)


def locate(table: Table, study: Study, area: Area | None = None) -> Table:
    """Give the rows a geometry, from their columns if need be, and a CRS."""
    frame = table.frame
    if isinstance(frame, gpd.GeoDataFrame) and frame.geometry.isna().all() and table.find(*study.x_column, *X_NAMES):
        frame = pd.DataFrame(frame.drop(columns="geometry"))
        table = replace(table, frame=frame)
    if not isinstance(frame, gpd.GeoDataFrame):
        shapes, epsg = geometry_of(table, study, area)
        with reading(table, "a table"):
            frame = gpd.GeoDataFrame(frame.drop(columns="geometry", errors="ignore"), geometry=shapes, crs=epsg)
    shapes = shapely.force_2d(frame.geometry.to_numpy())
    if not np.isfinite(shapely.get_coordinates(shapes)).all():
        raise table.error("some of its coordinates are not finite numbers. Repair it, or export it again.")
    shapes = mended(shapes)
    crs = _crs(table, frame.crs, shapely.get_coordinates(shapes), study)
    return replace(table, frame=frame.set_geometry(gpd.GeoSeries(shapes, index=frame.index, crs=crs)))


def mended(shapes: np.ndarray) -> np.ndarray:
    """With crossed rings repaired. Reprojecting can cross the rings of a polygon that was valid."""
    shapes = shapes.copy()
    finite = np.isfinite(shapely.bounds(shapes)).all(axis=1)
    broken = np.flatnonzero(finite & (shapely.get_dimensions(shapes) == POLYGONS))
    broken = broken[~shapely.is_valid(shapes[broken])]
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes


def keep_kinds(table: Table, kinds: Sequence[int]) -> Table:
    shapes = table.frame.geometry.to_numpy().copy()
    for row in np.flatnonzero(shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION):
        parts = shapely.get_parts(shapes[row])
        dimensions = shapely.get_dimensions(parts)
        highest = dimensions[np.isin(dimensions, kinds)].max(initial=-1)
        shapes[row] = shapely.union_all(parts[dimensions == highest])
    keep = np.isin(shapely.get_dimensions(shapes), kinds) & ~shapely.is_empty(shapes)
    wanted = " or ".join(("points", "lines", "polygons")[kind] for kind in kinds)
    if not keep.any():
        held = some(table.frame.geom_type.dropna().unique()) or "no geometry"
        raise table.error(f"it holds {held}, but {wanted} are needed. Check that it is the right file and layer.")
    if not keep.all():
        named = table.frame.columns[table.frame.columns.str.lower().isin(NAME_NAMES)]
        names = table.frame.loc[~keep, named].astype("string").fillna("").to_numpy()
        rows = some(
            f"{row} {''.join(name[:1])}".strip() for row, name in zip(table.frame.index[~keep], names, strict=True)
        )
        note(f"{table.label}: rows that have no {wanted} were left out ({rows}).")
    frame = table.frame.set_geometry(gpd.GeoSeries(shapes, index=table.frame.index, crs=table.frame.crs))
    return replace(table, frame=frame[keep])


def to_area(table: Table, area: Area) -> Table:
    """Reproject, and refuse a layer that would lie in the district only with its axes swapped."""
    frame = table.frame.to_crs(area.crs)
    frame = frame.set_geometry(mended(frame.geometry.to_numpy()), crs=area.crs)
    if not area.reaches(frame.geometry).any():
        swapped = table.frame.geometry.transform(lambda xy: xy[:, ::-1]).to_crs(area.crs)
        if area.reaches(swapped[np.isfinite(swapped.bounds).all(axis=1)]).any():
            raise _swapped(table, f"all {len(table):,} rows lie outside the district, but fit")
    return replace(table, frame=frame)


def in_folders(table: Table, pattern: str, name: str) -> Table:
    """Of a KML file's folders, those whose names fit `pattern` if some do. `name` is the input that is read."""
    if "kml_folder" not in table.frame or (folders := table.frame["kml_folder"]).nunique() == 1:
        return table
    fits = folders.str.contains(f"(?i){pattern}")
    cure = f"Set {name}_layer to read one folder."
    if fits.any() and not fits.all():
        taken, left = some(folders[fits].unique()), some(folders[~fits].unique())
        note(f"{table.label}: the folders {taken} were read as the {name}, and {left} were left out. {cure}")
        return table.rows(fits)
    note(f"{table.label}: the folders {some(folders.unique())} were all read as the {name}. {cure}")
    return table


def points_of(frame: gpd.GeoDataFrame) -> gpd.GeoSeries:
    """One point for each feature. A platform's polygon or a station's entrances give their centre."""
    return frame.geometry.centroid


def name_column_of(table: Table) -> str | None:
    alike = sorted((name for name in table.frame.columns if "name" in name.lower()), key=names_something_else)
    return table.find(*NAME_NAMES, *alike[:1], "title", "label")


def names_something_else(column: str) -> bool:
    """Whether a column holds the name of what a row belongs to, rather than its own."""
    return bool(re.search("(?i)line|route|operator|agency|city|file", column))


def names_of(table: Table, column: str | None, fallback: str) -> pd.Series:
    """A name for each row: from `column`, else from a column that looks like names, else by number."""
    column = name_column_of(table) if column is None else table.require(column, cure="Name one of those.")
    numbers = pd.Series(np.arange(1, len(table) + 1), index=table.frame.index).astype(str)
    names = table.text(column) if column else pd.Series("", index=table.frame.index)
    return names.mask(names.eq(""), fallback + " " + numbers)


def made_unique(names: pd.Series) -> pd.Series:
    """Repeats get a number: A, A (2), A (3)."""
    while names.duplicated().any():
        repeat = names.groupby(names).cumcount() + 1
        names = names.mask(repeat > 1, names + " (" + repeat.astype(str) + ")")
    return names


def stated_crs(study: Study) -> pyproj.CRS | None:
    try:
        return pyproj.CRS.from_user_input(study.input_crs) if study.input_crs else None
    except pyproj.exceptions.CRSError:
        raise FeederError(f"input_crs '{study.input_crs}' is not a CRS. Write it like EPSG:32639.") from None


def likely_crs(own: pyproj.CRS | None, study: Study, in_degrees: bool) -> pyproj.CRS | None:
    """The file's own, else `input_crs`, else WGS 84: the first that suits the size of its coordinates, if any does.

    GeoJSON and KML claim degrees whatever they hold, and a LOCAL_CS names no place on Earth.
    """
    stated = stated_crs(study)
    if own is not None and own.is_projected:
        return own
    if in_degrees:
        return next(crs for crs in (own, stated, WGS84) if crs is not None and crs.is_geographic)
    return None if stated is None or stated.is_geographic else stated


def _crs(table: Table, own: pyproj.CRS | None, xy: np.ndarray, study: Study) -> pyproj.CRS:
    size = np.abs(xy)
    crs = likely_crs(own, study, in_degrees=len(xy) == 0 or np.median(size.max(axis=1)) <= 360)
    if crs is None:
        raise table.error(
            f"its coordinates, such as {xy[0, 0]:.0f}, {xy[0, 1]:.0f}, are not degrees, and it states no "
            "projected CRS. Set input_crs, such as EPSG:32639."
        )
    if crs.is_geographic:
        if (size[:, 1] > 90).any() and (size[:, 0] <= 90).all() and np.median(size[:, 1]) > 90:
            raise _swapped(table, "its latitudes are over 90 degrees, but it fits")
        if (size > (360, 90)).any():
            x, y = xy[(size > (360, 90)).any(axis=1)][0]
            raise table.error(f"the point {x:.10g}, {y:.10g} is not a longitude and latitude. Correct it.")
    return crs


def _swapped(table: Table, cause: str) -> FeederError:
    return table.error(f"{cause} if lon and lat are swapped. Check the column names or the axis order.")
