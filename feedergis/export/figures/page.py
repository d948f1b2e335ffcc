"""The page that a map sheet lies on: its shape, and saving it as a PNG."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from feedergis.export.style.palette import PAPER

DPI, MOST_PIXELS = 180, 4000
WIDTH_IN, SIDE_IN, HEAD_IN = 9.0, 0.3, 1.0
FOOT_IN = 2.3
"""Room for the longest legend. A saved sheet is cut off below its own."""


def extent(*layers: Any) -> np.ndarray:
    """West, south, east and north of a sheet that holds the layers, neither a strip nor a tower."""
    bounds = np.array([layer.total_bounds for layer in layers if len(layer)])
    low, high = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
    width, height = high - low + 0.14 * (high - low).max()
    half = np.array([max(width, height / 1.1), max(height, width * 0.55)]) / 2
    return np.r_[(low + high) / 2 - half, (low + high) / 2 + half]


def sheet_axes(
    bounds: np.ndarray,
    figure: Figure | None = None,
    place: tuple[int, int, int] = (1, 1, 0),
    foot_in: float = FOOT_IN,
) -> Axes:
    """Axes on a page of their own shape. `place` is the figure's rows and columns of pages, and which page.

    Without a figure, pyplot makes one, so that a notebook shows it.
    """
    if figure is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
    rows, columns, number = place
    width = WIDTH_IN - 2 * SIDE_IN
    height = width * (bounds[3] - bounds[1]) / (bounds[2] - bounds[0])
    page = np.array([WIDTH_IN, height + HEAD_IN + foot_in])
    whole = page * (columns, rows)
    figure.set(size_inches=whole, facecolor=PAPER, layout_engine="none")
    left, bottom = (page * (number % columns, rows - 1 - number // columns) + (SIDE_IN, foot_in)) / whole
    return figure.add_axes((left, bottom, width / whole[0], height / whole[1]))


def save_sheets(bounds: np.ndarray, maps: Mapping[Path, Callable[[Axes], object]]) -> None:
    """Maps of one extent share a figure, which spares setting up its axes and measuring its words again."""
    figure = Figure(dpi=DPI)
    ax = sheet_axes(bounds, figure)
    for path, draw in maps.items():
        for artist in [*ax.collections, *ax.lines, *ax.texts, *ax.patches, *ax.artists]:
            artist.remove()
        draw(ax)
        save_png(figure, path)


def save_png(figure: Figure, path: Path) -> None:
    """Unlike savefig, this draws once, ignores the user's savefig settings and drops the alpha channel."""
    dpi = min(DPI, MOST_PIXELS / figure.get_figwidth())
    figure.set_dpi(dpi)
    canvas = figure.canvas if isinstance(figure.canvas, FigureCanvasAgg) else FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    foot = pixels[-round(FOOT_IN * dpi) :].view("u4")[..., 0]
    bare_rows = int((foot != foot[-1, 0]).any(axis=1)[::-1].argmax())
    spare = max(bare_rows - round(SIDE_IN * dpi / 2), 0)
    path.write_bytes(_as_png(pixels[: len(pixels) - spare], dpi))


def _as_png(pixels: np.ndarray, dpi: float) -> bytes:
    """Pillow would try each filter on each row. That takes most of its time, and makes a map's file no smaller."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 3 * width), np.uint8)  # Each begins with its filter, which is none.
    for colour in range(3):
        rows[:, 1 + colour :: 3] = pixels[..., colour]
    a_metre = round(dpi / 0.0254)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),  # 8 bits each of red, green and blue.
        b"pHYs" + struct.pack(">IIB", a_metre, a_metre, 1),
        b"IDAT" + zlib.compress(rows.data, 1),
        b"IEND",
    )
    framed = (struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
