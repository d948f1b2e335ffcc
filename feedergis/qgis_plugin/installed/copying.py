"""Copying a layer as QGIS has it now, with its selection, filter and unsaved edits, to a file for feedergis."""

from __future__ import annotations

import contextlib
import csv
import re
import sqlite3
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from qgis import core

from . import enums
from .errors import Cancelled, RunError
from .parameters import is_blank

# QGIS lists edited features first, which would reorder routes, and so change their colours, on every drag.
DRAWING_ORDER = "if($id < 0, 1e15 - $id, $id)"
FIXED_TIME = "2000-01-01T00:00:00.000Z"
WRITE_COUNTS = (24, 92)
"""Where SQLite's header twice counts the writes to a file. GDAL makes one more if the clock ticks as it works."""


@dataclass
class Features:
    """A layer's features. Make it in QGIS's main thread; any thread may then write it."""

    name: str
    source: Any
    edited: bool = False
    expected: int = -1
    """How many features QGIS says that there are, or -1."""
    keeps_fid: bool = False
    """A GeoPackage's row numbers are no column of the user's, unless a setting names them."""
    blanks: dict[str, float] = field(default_factory=dict)
    """Numbers for the rows that have none in these columns."""

    @property
    def has_geometry(self) -> bool:
        return core.QgsWkbTypes.displayString(self.source.wkbType()) != "NoGeometry"

    def fields(self) -> Any:
        fields = core.QgsFields()
        for column in self.source.fields():
            if self.keeps_fid or column.name().lower() != "fid":
                fields.append(column)
        for name in self.blanks:
            if fields.lookupField(name) < 0:
                # By way of a scratch layer, as Qt 5 and Qt 6 have different names for a field's type.
                fields.extend(core.QgsVectorLayer(f"None?field={name}:double", "", "memory").fields())
        return fields

    def rows(self, is_cancelled: Callable[[], bool]) -> Iterator[tuple[Any, list[Any]]]:
        """Each feature's geometry and values. feedergis mends invalid geometries itself."""
        request = core.QgsFeatureRequest()
        if self.edited:
            request.addOrderBy(DRAWING_ORDER)
        own = self.source.fields()
        columns = [(own.indexOf(c.name()), c.isNumeric(), self.blanks.get(c.name())) for c in self.fields()]
        for feature in self.source.getFeatures(request, enums.UNCHECKED_GEOMETRY):
            if is_cancelled():
                raise Cancelled
            values, row = feature.attributes(), []
            for number, is_numeric, blank in columns:
                value = values[number] if number >= 0 else None
                # A key that the database has yet to give holds words, such as "Autogenerate".
                unset = is_blank(value) or (is_numeric and not isinstance(value, (int, float)))
                row.append(blank if unset else value)
            yield feature.geometry(), row


def file_name(setting: str, layer: str, suffix: str) -> str:
    """feedergis's messages name the file, so the file bears the layer's name."""
    plain = re.sub(r"[^-\w ]+", "", layer)[:40].strip()
    return f"{setting} - {plain or 'layer'}{suffix}"


def write_package(layers: Mapping[str, Features], path: Path, is_cancelled: Callable[[], bool]) -> list[int]:
    """Write a GeoPackage, and give the number of features in each layer."""
    counts = [_write_layer(features, name, path, is_cancelled) for name, features in layers.items()]
    # The same features must give the same bytes, or feedergis would prepare the district afresh on every run.
    with contextlib.closing(sqlite3.connect(str(path), isolation_level=None)) as database:
        database.execute("UPDATE gpkg_contents SET last_change = ?", [FIXED_TIME])
        database.execute("VACUUM")
    with path.open("r+b") as file:
        for offset in WRITE_COUNTS:
            file.seek(offset)
            file.write((1).to_bytes(4, "big"))
    return counts


def _write_layer(features: Features, name: str, path: Path, is_cancelled: Callable[[], bool]) -> int:
    options = core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = "GPKG", name, "UTF-8"
    options.layerOptions = ["FID=feedergis_row", "GEOMETRY_NAME=feedergis_shape", "SPATIAL_INDEX=NO"]
    if path.exists():
        options.actionOnExistingFile = enums.ADD_LAYER
    fields, source, count = features.fields(), features.source, 0
    shape = core.QgsWkbTypes.linearType(source.wkbType())
    transforms = core.QgsCoordinateTransformContext()
    writer = core.QgsVectorFileWriter.create(str(path), fields, shape, source.sourceCrs(), transforms, options)
    try:
        for geometry, values in features.rows(is_cancelled):
            feature = core.QgsFeature(fields)
            geometry.convertToStraightSegment()
            feature.setGeometry(geometry)
            feature.setAttributes(values)
            if writer.errorMessage() or not writer.addFeature(feature):
                raise RunError(
                    f"The layer “{features.name}” cannot be copied ({writer.errorMessage()}). "
                    "Export it to a GeoPackage with only the columns that are needed, and choose that."
                )
            count += 1
    finally:
        del writer  # This closes the file.
    return count


def write_table(features: Features, path: Path, is_cancelled: Callable[[], bool]) -> int:
    """Write a CSV file, and give the number of rows."""
    count = 0
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        table = csv.writer(file)
        table.writerow(features.fields().names())
        for _, values in features.rows(is_cancelled):
            table.writerow(map(_cell, values))
            count += 1
    return count


def _cell(value: Any) -> Any:
    """1.234 could be read as over a thousand, and 1.2340 cannot."""
    if isinstance(value, float):
        return int(value) if value.is_integer() else re.sub(r"(\.\d{3})$", r"\g<1>0", repr(value))
    return value
