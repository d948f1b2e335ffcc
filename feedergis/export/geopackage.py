"""Writing GeoPackages."""

from __future__ import annotations

import contextlib
import hashlib
import json
import shutil
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import fields
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from feedergis.evaluate.design import FORMAT_VERSION, Design

VERSION_KEY, FILES_KEY, COLUMNS_KEY = "FEEDERGIS_FORMAT_VERSION", "FEEDERGIS_FILES", "FEEDERGIS_COLUMNS"
DRAWING_KEY = "FEEDERGIS_DRAWING"
TABLES = tuple(field.name for field in fields(Design) if field.name != "summary")
# A layer with no rows cannot show what it would hold, and QGIS needs to know in order to style it.
EMPTY_TYPES = {"routes": "LineString", "links": "LineString", "streets": "LineString", "two_way": "LineString"}
EMPTY_TYPES |= dict.fromkeys(("stations", "stops", "existing_stops", "must_serve", "queries"), "Point")
EMPTY_TYPES |= {"existing_routes": "MultiLineString", "loads": "LineString"}
EMPTY_TYPES |= {"closed_streets": "LineString", "closed_barriers": "Point", "turning_places": "Point"}


def tables_of(design: Design) -> dict[str, pd.DataFrame]:
    return {name: getattr(design, name) for name in TABLES if getattr(design, name) is not None}


def drawing_checksum(design: Design) -> str:
    """Changes when a route or a stop is added, moved or deleted."""
    xy = shapely.get_coordinates([*design.routes.geometry, *design.stops.geometry])
    return hashlib.sha256(xy.astype("<f8").tobytes()).hexdigest()


@contextlib.contextmanager
def readable(package: Path) -> Iterator[Path]:
    """A path by which pyogrio can read a GeoPackage. It takes what stands before a `!` for an archive."""
    if "!" not in str(package):
        yield package
        return
    with tempfile.TemporaryDirectory(prefix="feedergis-", ignore_cleanup_errors=True) as folder:
        # The log holds the edits of a QGIS that is still open.
        for ending in ("", "-wal"):
            with contextlib.suppress(OSError):
                shutil.copyfile(f"{package}{ending}", Path(folder, f"copy.gpkg{ending}"))
        yield Path(folder, "copy.gpkg")


def write_layers(layers: Mapping[str, pd.DataFrame], path: Path, metadata: Mapping[str, str] | None = None) -> None:
    """Write a new GeoPackage. A plain DataFrame becomes a table without geometry."""
    path.unlink(missing_ok=True)
    about = {VERSION_KEY: str(FORMAT_VERSION), **(metadata or {})}
    for name, layer in layers.items():
        table = _storable(layer)
        is_empty = isinstance(table, gpd.GeoDataFrame) and table.empty
        try:
            pyogrio.write_dataframe(
                table,
                path,
                layer=name,
                driver="GPKG",
                geometry_type=EMPTY_TYPES.get(name, "Polygon") if is_empty else None,
                # Not as the file's own metadata, which GDAL copies to a side file that goes stale.
                layer_metadata=about | {COLUMNS_KEY: json.dumps(table.dtypes.astype(str).to_dict())},
                # Long-term releases of QGIS warn about any later version.
                dataset_options={"VERSION": "1.2"},
            )
        except (DataLayerError, DataSourceError) as error:
            raise OSError(f"{path.name}: {error}") from error


def _storable(layer: pd.DataFrame) -> pd.DataFrame:
    """SQLite ignores the case of column names, and the GeoPackage keeps two names for itself."""
    taken, names = {"fid", "geom"}, []
    for name in map(str, layer.columns):
        while name.casefold() in taken:
            name += "_"
        taken.add(name.casefold())
        names.append(name)
    return layer.set_axis(names, axis=1).reset_index(drop=True)
