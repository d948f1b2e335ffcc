"""Writing a design's whole output folder."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from feedergis.evaluate.design import Design
from feedergis.export.geopackage import DRAWING_KEY, FILES_KEY, drawing_checksum, tables_of, write_layers
from feedergis.export.gtfs import write_gtfs
from feedergis.export.load import saved_files
from feedergis.export.painter import painting
from feedergis.export.qgis.project import write_project
from feedergis.export.staging import staged
from feedergis.export.summary import write_summary
from feedergis.export.tables import spreadsheets, write_csv

MINUTE_FILES = ("minutes.png", "minutes_before.tif", "minutes_after.tif", "minutes_saved.tif")


def write_design(design: Design, folder: Path, extras: Mapping[str, Callable[[Path], None]] = {}) -> None:
    """Write every output, and each file of `extras`, or leave `folder` as it was.

    Files of an earlier result that this one does not have are removed. No other file is touched.
    """
    with staged(folder, stale=saved_files(folder)) as scratch, ThreadPoolExecutor(1) as second:
        tables = spreadsheets(design)
        minutes = MINUTE_FILES if design.journeys is not None else ()
        loads = ("loads.png",) if design.loads is not None and len(design.loads) else ()
        # GDAL, GEOS and zlib let go of the interpreter, so they run while the maps are made.
        data = second.submit(_write_data, design, scratch, [*tables, *extras, *minutes, *loads])
        with painting(design, scratch):
            _write_pages(design, scratch)
            for name, table in tables.items():
                write_csv(table, scratch / name)
            write_summary(design.summary, scratch / "summary.json")
        data.result()
        for name, write in extras.items():
            write(scratch / name)


def _write_data(design: Design, scratch: Path, tables: list[str]) -> None:
    # The GeoPackage lists the files that another result may lack, for that result to remove.
    about = {FILES_KEY: json.dumps(tables), DRAWING_KEY: drawing_checksum(design)}
    write_layers(tables_of(design), scratch / "design.gpkg", about)
    write_project(design, scratch / "design.gpkg")
    write_gtfs(design, scratch / "gtfs.zip")


def _write_pages(design: Design, scratch: Path) -> None:
    """The imports are here because they are slow, and the GeoPackage is written meanwhile."""
    from feedergis.export.style.drawing import Drawing
    from feedergis.export.timetables import write_timetables
    from feedergis.export.web.design import page_of

    page_of(Drawing(design)).save(scratch / "map.html")
    write_timetables(design, scratch / "timetables.html")
