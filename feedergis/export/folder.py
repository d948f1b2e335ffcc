"""Writing a design's whole output folder."""

from __future__ import annotations

import json
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from feedergis.evaluate.design import Design
from feedergis.export.geopackage import FILES_KEY, tables_of, write_layers
from feedergis.export.reading import saved_files
from feedergis.export.staging import check_writable, staged
from feedergis.export.tables import spreadsheets, write_csv

__all__ = ["check_writable", "staged", "write_design"]


def write_design(design: Design, folder: Path, extras: Mapping[str, Callable[[Path], None]] = {}) -> None:
    from feedergis.export.figures import save_gaps, save_network

    with staged(folder, stale=saved_files(folder)) as scratch:
        for name, table in spreadsheets(design).items():
            write_csv(table, scratch / name)
        for name, write in extras.items():
            write(scratch / name)
        save_network(design, scratch / "network.png")
        save_gaps(design, scratch / "gaps.png")
        _write_summary(design, scratch / "summary.json")
        names = [path.name for path in scratch.iterdir()]
        write_layers(tables_of(design), scratch / "design.gpkg", {FILES_KEY: json.dumps(names)})


def _write_summary(design: Design, path: Path) -> None:
    text = json.dumps(_strict(design.summary), indent=2, ensure_ascii=False, allow_nan=False)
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
