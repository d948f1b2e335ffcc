"""Drawing a design's printed maps and rasters in a second process.

Loading matplotlib and drawing take a fifth of a command's time, and threads cannot share that out. A command
starts the process early, so that it loads while the district is read, and it draws while the other files are
written. Without it, or if it fails in any way, the maps are drawn here, with the same result.
"""

from __future__ import annotations

import contextlib
import dataclasses
import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from feedergis.kernels.ahead import end, started
from feedergis.kernels.cores import usable_cores

if TYPE_CHECKING:
    from feedergis.evaluate.design import Design

_waiting: list[subprocess.Popen[bytes]] = []


@contextlib.contextmanager
def painter_ready(first: str = "", in_spare_time: bool = False) -> Iterator[None]:
    """Within the block, the next design that is saved has its maps drawn by a second process, where that pays.

    `first` is Python, ending in a semicolon, for that process to run while it has nothing to draw. If matplotlib is
    loaded here already, a second process pays only if it can start `in_spare_time`.
    """
    if usable_cores() > 1 and not _waiting and (in_spare_time or "matplotlib" not in sys.modules):
        with contextlib.suppress(OSError):
            _waiting.append(started(f"{first}from {__name__} import _serve; _serve()"))
    try:
        yield
    finally:
        while _waiting:
            end(_waiting.pop())


@contextlib.contextmanager
def painting(design: Design, folder: Path) -> Iterator[None]:
    """The maps are in the folder when the block ends."""
    if not _waiting:
        yield
        return _paint(design, folder)
    process = _waiting.pop()
    try:
        with contextlib.suppress(OSError):  # It has died already.
            assert process.stdin is not None
            process.stdin.write(pickle.dumps((_plain(design), folder), pickle.HIGHEST_PROTOCOL))
            process.stdin.flush()
        yield
        if process.wait():
            _paint(design, folder)
    finally:
        end(process)


def _plain(design: Design) -> Design:
    """Without what a subclass adds, which need not be fit to pickle."""
    from feedergis.evaluate.design import Design

    return Design(**{field.name: getattr(design, field.name) for field in dataclasses.fields(Design)})


def _paint(design: Design, folder: Path) -> None:
    from feedergis.export.figures.maps import save_maps
    from feedergis.export.rasters import write_rasters
    from feedergis.export.style.drawing import Drawing

    save_maps(Drawing(design), folder)
    write_rasters(design.grid, folder)


def _serve() -> None:
    gc.disable()
    import feedergis.export.rasters  # noqa: F401
    from feedergis.export.figures.maps import load_lettering

    load_lettering()
    _paint(*pickle.load(sys.stdin.buffer))
    os._exit(0)  # The command is waiting, and there is nothing to tidy.
