"""The QGIS project, and the styles that make the GeoPackage's layers open ready to read."""

from __future__ import annotations

import contextlib
import datetime as dt
import io
import json
import sqlite3
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio
from pyogrio.errors import DataLayerError, DataSourceError

from feedergis.evaluate.design import Design
from feedergis.export.qgis.layers import layer_groups
from feedergis.export.qgis.layout import Layout, layout_of
from feedergis.export.qgis.other_layers import comparison_groups, network_groups
from feedergis.export.qgis.symbols import Groups
from feedergis.export.style import wording
from feedergis.export.style.cells import polygons
from feedergis.export.style.drawing import water_of
from feedergis.export.style.gaps import empty_land, gap_parts
from feedergis.export.templating import render, template_text


def write_project(design: Design, package: Path) -> None:
    """Write the project of a design, whose GeoPackage gains the land, and the parts of gaps, where nobody lives."""
    parts = gap_parts(design)
    if not parts.lived_in.all():
        _add_tables({"empty_gaps": parts.loc[~parts.lived_in, ["rank", "geometry"]]}, package)
    summary = design.summary
    if summary.get("journeys") is not None:
        _add_empty_land(design, package)
    title, from_osm = summary["settings"]["title"], summary["streets_from_osm"]
    write_layers_project(layer_groups(design), package, design.boundary, title, from_osm, layout_of(design))


def write_network_project(tables: Mapping[str, pd.DataFrame], package: Path, from_osm: bool) -> None:
    """Write the project of a check, whose `tables` are in `package` already."""
    write_layers_project(network_groups(tables), package, tables["boundary"], "Usable bus network", from_osm)


def write_comparison_project(
    first: Design,
    second: Design,
    cells: gpd.GeoDataFrame,
    package: Path,
    outcomes: Mapping[str, str],
    designs: Sequence[tuple[str, str]],
) -> None:
    """Write the project of a comparison, given the colours of its `outcomes` and each design's name and colour.

    The GeoPackage gains the first design's boundary, streets, stations, water and empty land as a background.
    """
    _add_tables({"boundary": first.boundary, "streets": first.streets, "stations": first.stations}, package)
    if (water := water_of(first, second)) is not None:
        _add_tables({"water": water}, package)
    _add_empty_land(first, package)
    from_osm = first.summary["streets_from_osm"] or second.summary["streets_from_osm"]
    write_layers_project(
        comparison_groups(first, cells, outcomes, designs), package, first.boundary, "Comparison", from_osm
    )


def _add_empty_land(design: Design, package: Path) -> None:
    land = polygons(empty_land(design.grid).intersection(design.boundary.union_all()))
    if not land.is_empty:
        _add_tables({"empty_land": gpd.GeoDataFrame(geometry=list(land.geoms), crs=design.grid.crs)}, package)


def _add_tables(tables: Mapping[str, gpd.GeoDataFrame], package: Path) -> None:
    try:
        for name, table in tables.items():
            pyogrio.write_dataframe(table.reset_index(drop=True), package, layer=name, driver="GPKG")
    except (DataLayerError, DataSourceError) as error:
        raise OSError(f"{package.name}: {error}") from error


def write_layers_project(
    groups: Groups, package: Path, boundary: gpd.GeoDataFrame, title: str, from_osm: bool, layout: Layout | None = None
) -> None:
    """Write the project beside its GeoPackage, and store it and the default styles inside too.

    A project finds its layers by the GeoPackage's file name. Default styles outlive a change of that name.
    """
    present = set(pyogrio.list_layers(package)[:, 0])
    groups = {name: [layer for layer in layers if layer.table in present] for name, layers in groups.items()}
    groups = {name: layers for name, layers in groups.items() if layers}
    project = _zipped(groups, package, boundary.geometry, title, from_osm, layout)
    package.with_suffix(".qgz").write_bytes(project)
    defaults = {layer.table: layer for group in reversed(groups.values()) for layer in reversed(group)}
    saved = {"last_modified_time": f"{dt.datetime.now():%Y-%m-%dT%H:%M:%S}", "last_modified_user": ""}
    try:
        with contextlib.closing(sqlite3.connect(package)) as database, database:
            database.executescript(template_text("qgis/tables.sql"))
            # QGIS finds a style only if the schema is the empty string, not NULL.
            database.executemany(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column,"
                " styleName, styleQML, useAsDefault) VALUES ('', '', ?, 'geom', ?, ?, 1)",
                [(name, name, render("qgis/style.qml", style=layer.style)) for name, layer in defaults.items()],
            )
            row = package.stem, json.dumps(saved), project.hex()
            database.execute("INSERT INTO qgis_projects VALUES (?, ?, ?)", row)
    except sqlite3.OperationalError as error:
        raise OSError(f"{package.name}: {error}") from error


def _zipped(
    groups: Groups, package: Path, district: gpd.GeoSeries, title: str, from_osm: bool, layout: Layout | None
) -> bytes:
    xml = render(
        "qgis/project.qgs",
        title=title,
        credit=wording.credit(from_osm),
        groups=groups,
        layout=layout,
        package=package.name,
        wkt=district.crs.to_wkt(),
        authority=":".join(district.crs.to_authority() or ()),
        extent=district.envelope.scale(1.15, 1.15).total_bounds.tolist(),
    )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{package.stem}.qgs", xml)
    return buffer.getvalue()
