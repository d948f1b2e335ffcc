"""A design's print layout, as plain values that templates/qgis/layout.xml writes out. Sizes are in mm."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass

import numpy as np

from feedergis.evaluate.design import Design
from feedergis.export.qgis.layers import ROUTE_MM
from feedergis.export.qgis.symbols import Symbol, line
from feedergis.export.style import palette, wording

MAP_MM = (184, 168)
MARGIN = 1.1
MOST_BESIDE = 8
"""More routes than this leave the legend, and their table has pages of its own."""
ROWS_A_PAGE = 36
TITLE_CHARACTERS = 75
"""As many as fit across the page in the title's full size."""
COLUMNS = (
    ("Route", '"route_id"', 12),
    ("From", '"station_name"', 28),
    ("km", 'format_number("length_km", 1)', 7),
    ("Cycle", "round(cycle_min) || ' min'", 11),
    ("Every", "round(headway_min, 1) || ' min'", 12),
    ("Buses", '"buses"', 9),
)
"""Each heading, its expression on the layer of routes, and its width."""


@dataclass(frozen=True)
class Layout:
    """An A4 sheet on its side. The map shows whichever layers are ticked, and the table follows the routes' layer."""

    title: str
    title_pt: float
    subtitle: str
    extent: list[float]
    table_pages: int
    """0 if the table stands beside the map."""
    keys: dict[str, list[Symbol]]
    """By table, the legend's own symbols. A route's is moved into its lane, and would stand by another's name."""
    map_mm: tuple[int, int] = MAP_MM
    columns: tuple[tuple[str, str, int], ...] = COLUMNS


def layout_of(design: Design) -> Layout:
    bounds = np.array([layer.total_bounds for layer in (design.boundary, design.routes) if len(layer)])
    low, high = bounds[:, :2].min(axis=0), bounds[:, 2:].max(axis=0)
    half = MARGIN * ((high - low) / MAP_MM).max() * np.array(MAP_MM) / 2
    summary, routes = design.summary, len(design.routes)
    colours = palette.route_colours(design.routes.route_id)
    title = textwrap.shorten(summary["settings"]["title"], 2 * TITLE_CHARACTERS, placeholder="…")
    return Layout(
        # QGIS would run what stands between [% and %] in a label.
        title.replace("[%", "[% '[' %]%"),
        round(17 * min(1, TITLE_CHARACTERS / max(len(title), 1)), 1),
        f"{wording.network_line(summary)} · {wording.coverage_line(summary)}",
        [*((low + high) / 2 - half).tolist(), *((low + high) / 2 + half).tolist()],
        -(-routes // ROWS_A_PAGE) if routes > MOST_BESIDE else 0,
        {
            "routes": [line(colours[name], ROUTE_MM) for name in design.routes.route_id],
            "two_way": [line(palette.tint(palette.MUTED, 0.3), 2.5)],
        },
    )
