"""The geometry of a plain table: from two columns of coordinates, or from one that holds a whole shape or place."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from feedergis.inputs.area import Area
from feedergis.inputs.formats.angles import angle_of, pair_of
from feedergis.inputs.formats.numerals import name_key, plain_text
from feedergis.inputs.formats.quiet import quietly
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.notes import note, some
from feedergis.study.settings import Study

X_NAMES: tuple[str, ...] = ("lon", "lng", "long", "longitude", "stop_lon", "x", "easting", "point_x", "xcoord")
X_NAMES += ("coord_x", "utm_x", "longitud", "longitudine", "länge", "längengrad", "طول جغرافیایی", "طول")
Y_NAMES: tuple[str, ...] = ("lat", "latitude", "stop_lat", "y", "northing", "point_y", "ycoord", "coord_y")
Y_NAMES += ("utm_y", "latitud", "latitudine", "breite", "breitengrad", "عرض جغرافیایی", "عرض")
WKT_NAMES = ("wkt", "geometry", "geom", "the_geom", "wkt_geom")
_AXIS_WORDS = (
    "longitude:latitude longitud:latitud longitudine:latitudine lon:lat long:lat lng:lat lange:breite laenge:breite "
    "经度:纬度 經度:緯度 経度:緯度 경도:위도 долгота:широта boylam:enlem طول:عرض",
    "x:y easting:northing east:north rechtswert:hochwert ost:nord est:nord este:norte e:n",
)
"""Words that tell the two columns of a pair apart. Degrees come first, as they need no CRS."""
_SAMPLE_CELLS = 20
_WKT = re.compile(r"(?i)(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\b.*", re.DOTALL)
_WKB = re.compile(r"(?i)0[01](?:[0-9a-f]{2}){20,}")
_GRID_CODE = re.compile(r"(?:CRS(\d+)RES)?(\d+)(k?m)N(\d+)E(\d+)")
"""The name of a cell in the European statistical grids, which gives its size and south-west corner."""
_CURE = "Give it columns lon and lat, x and y, or WKT, or name its own in x_column and y_column."


class Located(NamedTuple):
    shapes: np.ndarray
    epsg: int | None = None
    """The CRS that the cells themselves state."""


def geometry_of(table: Table, study: Study, area: Area | None) -> Located:
    """`area` settles the order of two bare numbers in one cell."""
    x, y = table.find(*study.x_column), table.find(*study.y_column)
    if x and (x == y or not study.y_column):
        return _from_one(table, x, area)
    if x and y:
        return _from_two(table, x, y)
    if named := study.x_column + study.y_column:
        note(f"{table.label}: it does not have the columns {some(named)}, so its coordinates were sought in others.")
    x, y, wkt = table.find(*X_NAMES), table.find(*Y_NAMES), table.find(*WKT_NAMES)
    if wkt and (_form_of(table, wkt) or not (x and y)):
        return _from_one(table, wkt, area)
    if pair := (x, y) if x and y else _longer_names(table):
        return _from_two(table, *pair)
    if column := shape_column(table):
        return _from_one(table, column, area)
    table.require(*(Y_NAMES if x else X_NAMES), cure=_CURE)
    raise table.error(_CURE)


def shape_column(table: Table) -> str | None:
    """The column that holds whole geometries, else the one that holds places."""
    forms = {column: _form_of(table, column) for column in table.frame.columns[~table.frame.columns.duplicated(False)]}
    for form in ("shape", "cell", "pair"):
        columns = [column for column in forms if forms[column] == form]
        if len(columns) > 1:
            raise table.error(f"several columns hold places ({some(columns)}). Name one in x_column.")
        if columns:
            return columns[0]
    return None


def _longer_names(table: Table) -> tuple[str, str] | None:
    """Two columns whose names differ only in the word for the axis, as x_mp_100m and y_mp_100m do."""
    columns = {name_key(column): column for column in table.frame.columns}
    for words in _AXIS_WORDS:
        pairs = {
            (columns[key], columns[other]): None
            for x_word, y_word in (map(name_key, pair.split(":")) for pair in words.split())
            for key in columns
            for at in re.finditer(x_word, key)
            if (other := key[: at.start()] + y_word + key[at.end() :]) in columns
        }
        filled = [pair for pair in pairs if all(_sample(table, name).str.contains(r"\d").any() for name in pair)]
        if len(filled) > 1:
            listed = some(" and ".join(pair) for pair in filled)
            raise table.error(f"it has several pairs of coordinates ({listed}). Set x_column and y_column.")
        if filled:
            return filled[0]
    return None


def _from_two(table: Table, x: str, y: str) -> Located:
    xs, ys = _coordinates(table, x, "x"), _coordinates(table, y, "y")
    for column, blank in ((x, xs.isna() & ys.notna()), (y, ys.isna() & xs.notna())):
        table.refuse(column, blank, "is blank, though the other coordinate is given. Fill it in.")
    first = (_GRID_CODE.fullmatch(str(cell)) for cell in table.frame.iloc[0])
    return Located(_points(xs.to_numpy(), ys.to_numpy()), next((int(c[1]) for c in first if c and c[1]), None))


def _points(xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
    points = shapely.points(xs, ys)
    # 0, 0 is how many databases write an unknown place.
    points[np.isnan(xs) | ((xs == 0) & (ys == 0))] = None
    return points


def _coordinates(table: Table, column: str, axis: str) -> pd.Series:
    cells = table.frame[column]
    if pd.api.types.is_numeric_dtype(cells):
        return table.numbers(column, signed=True)
    text = plain_text(cells)
    # Two numbers with a space between are thousands, as in 532 100.
    worded = text.str.contains(r"(?i)^[NSEW]|[NSEW]$|\d\s*[^\d\s.,e٫٬]\s*\d|^[-+]?\d+ \d\d?[ .,]|\d[º˚]").astype(bool)
    angles = text[worded].map(angle_of).dropna()
    crossed = angles.map(lambda angle: angle.axis not in (None, axis)).astype(bool)
    table.refuse(column, crossed, "has the hemisphere of the other coordinate. Swap the names of the two columns.")
    rest = replace(table, frame=table.frame.assign(**{column: cells.mask(cells.index.isin(angles.index))}))
    return rest.numbers(column, signed=True).fillna(angles.map(lambda angle: angle.degrees).astype(float))


def _sample(table: Table, column: str) -> pd.Series:
    cells = table.frame[column].dropna()
    cells = cells[cells.map(lambda cell: not isinstance(cell, str) or bool(cell.strip()))].head(_SAMPLE_CELLS)
    return plain_text(cells.map(_as_text))


def _as_text(cell: Any) -> Any:
    if isinstance(cell, shapely.Geometry):
        return cell.wkb_hex
    if isinstance(cell, dict):
        return json.dumps(cell, default=list)
    return cell.hex() if isinstance(cell, bytes) else str(cell) if isinstance(cell, list | tuple) else cell


def _form_of(table: Table, column: str) -> str | None:
    """What most of a column's first cells hold: "shape", "cell", "pair" or None."""
    tests: dict[str, Callable[[str], Any]] = {
        "shape": lambda cell: _WKT.fullmatch(cell) or _WKB.fullmatch(cell) or re.search(r'"coordinates"\s*:', cell),
        "cell": _GRID_CODE.fullmatch,
        "pair": lambda cell: re.search(r"[.°º]|\d{5}|\d,\d+[; ]", cell) and pair_of(cell),
    }
    cells = _sample(table, column)
    return next((form for form, test in tests.items() if 2 * sum(bool(test(c)) for c in cells) > len(cells)), None)


def _from_one(table: Table, column: str, area: Area | None) -> Located:
    form, text = _form_of(table, column), plain_text(table.frame[column].map(_as_text, na_action="ignore"))
    if form == "pair":
        found = _from_pairs(text, column, area)
    else:
        found = _from_grid_codes(text) if form == "cell" else _from_shapes(text)
    unread = text.ne("") & shapely.is_missing(found.shapes)
    if form == "pair":
        unread &= ~text.str.fullmatch(r"[0\W]+")
    table.refuse(
        column, unread, f"is not {'a place like the others' if form in ('pair', 'cell') else 'WKT'}. Correct it."
    )
    return found


def _from_shapes(text: pd.Series) -> Located:
    cells = text.str.replace(r"^SRID=\d+;", "", regex=True).to_numpy(dtype=object)
    is_json, is_hex = (text.str.match(start).to_numpy(bool) for start in (r"\{", "0[01]"))
    shapes = np.full(len(cells), None)
    with quietly():
        shapes[is_json] = shapely.from_geojson(cells[is_json], on_invalid="ignore")
        shapes[is_hex] = shapely.from_wkb(cells[is_hex], on_invalid="ignore")
        shapes[~is_json & ~is_hex] = shapely.from_wkt(cells[~is_json & ~is_hex], on_invalid="fix")
    codes = {*text.str.extract(r"^SRID=(\d+);")[0].dropna().astype(int), *shapely.get_srid(shapes).tolist()} - {0, -1}
    return Located(shapes, int(codes.pop()) if len(codes) == 1 else None)


def _from_grid_codes(text: pd.Series) -> Located:
    epsg, size, unit, north, east = (part for _, part in text.str.extract(f"^{_GRID_CODE.pattern}$").items())
    side = size.astype(float).to_numpy() * np.where(unit.fillna("").eq("km"), 1000, 1)
    # The short form drops as many zeros from the corner as the side ends in.
    zeros = sum(side % 10**power == 0 for power in range(1, 7))
    scale = np.where(epsg.isna(), 10.0**zeros, 1)
    x, y = east.astype(float).to_numpy() * scale, north.astype(float).to_numpy() * scale
    return Located(shapely.box(x, y, x + side, y + side), next(map(int, epsg.dropna()), None))


def _from_pairs(text: pd.Series, column: str, area: Area | None) -> Located:
    pairs = [pair_of(cell) for cell in text]
    xy = np.array([[angle.degrees for angle in pair] if pair else [np.nan, np.nan] for pair in pairs])
    first_axis = np.array([pair[0].axis if pair else None for pair in pairs])
    is_open = pd.isna(first_axis)
    swap = np.where(is_open, _latitude_first(xy[is_open], column, area), first_axis == "y")
    xy[swap] = xy[swap, ::-1]
    return Located(_points(*xy.T))


def _latitude_first(xy: np.ndarray, column: str, area: Area | None) -> bool:
    """The order that puts the places nearer the district, else the one in the column's name, else the usual one."""
    xy = xy[~np.isnan(xy[:, 0])]
    if not len(xy) or np.abs(xy).max() > 360:
        return bool(re.search("yx|north.*east", name_key(column)))
    if area is not None:
        centre = np.reshape(area.box(), (2, 2)).mean(axis=0)
        return np.hypot(*(xy[:, ::-1] - centre).T).min() < np.hypot(*(xy - centre).T).min()
    return not re.search("(lon|lng).*lat|xy", name_key(column))
