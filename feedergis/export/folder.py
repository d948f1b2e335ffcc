"""Writing a design's whole output folder."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from feedergis.evaluate.design import Design
from feedergis.export.geopackage import DRAWING_KEY, FILES_KEY, drawing_checksum, tables_of, write_layers
from feedergis.export.gtfs import write_gtfs
from feedergis.export.qgis import write_project
from feedergis.export.reading import saved_files
from feedergis.export.staging import check_writable, staged
from feedergis.export.tables import spreadsheets, write_csv

__all__ = ["check_writable", "staged", "write_design"]


def write_design(design: Design, folder: Path, extras: Mapping[str, Callable[[Path], None]] = {}) -> None:
    """Write every output, and each file of `extras`, or leave `folder` as it was.

    Files of an earlier result that this one does not have are removed. No other file is touched.
    """
    with staged(folder, stale=saved_files(folder)) as scratch, ThreadPoolExecutor(1) as second:
        tables = spreadsheets(design)
        # GDAL, GEOS and zlib let go of the interpreter, so they run while matplotlib loads and draws.
        data = second.submit(_write_data, design, scratch, [*tables, *extras])
        _write_maps(design, scratch)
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


def _write_maps(design: Design, scratch: Path) -> None:
    """The imports are here because they are slow, and the GeoPackage is written meanwhile."""
    from feedergis.export.figures import save_gaps, save_network
    from feedergis.export.rasters import write_rasters
    from feedergis.export.webmap import web_map

    save_network(design, scratch / "network.png")
    save_gaps(design, scratch / "gaps.png")
    web_map(design).save(scratch / "map.html")
    write_rasters(design.grid, scratch)


def write_summary(summary: dict[str, Any], path: Path) -> None:
    text = json.dumps(_strict(summary), indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", errors="backslashreplace", newline="\n")


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity; null stands for both."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
