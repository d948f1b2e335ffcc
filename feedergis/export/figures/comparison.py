"""The printed maps of a comparison: who gains and who loses coverage, and minutes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes

from feedergis.export.figures.lettering import legible
from feedergis.export.figures.maps import draw_existing, draw_stations, draw_streets, draw_water
from feedergis.export.figures.page import extent
from feedergis.export.figures.routes import draw_badge, draw_lines, key_directions
from feedergis.export.figures.sheet import Sheet
from feedergis.export.style import wording
from feedergis.export.style.cells import dissolved
from feedergis.export.style.drawing import water_of
from feedergis.export.style.pair import COLOURS, OUTCOMES, TITLE, Pair

ROUTE_PT = 2.3
MOST_LABELLED = 24
"""With more routes than this, their labels would hide the map."""


def extent_of(pair: Pair) -> np.ndarray:
    return extent(pair.designs[0].boundary, *(design.routes for design in pair.designs))


def plot_coverage(pair: Pair, ax: Axes | None = None) -> Axes:
    """The cells by outcome, under both designs' routes."""
    sheet, outcomes, district = Sheet(extent_of(pair), ax), pair.outcomes, pair.ground.district
    shapes = [dissolved(pair.cells.geometry[outcomes == number], district) for number in range(len(OUTCOMES))]
    for shape, (outcome, colour) in zip(shapes, OUTCOMES.items(), strict=True):
        sheet.areas([shape], colour, outcome)
    totals = " · ".join(f"{label}: {value}" for label, value in pair.coverage_totals().items())
    return _finish(sheet, pair, totals, f"covered means {pair.within}", dark=shapes[-1:])


def plot_minutes(pair: Pair, ax: Axes | None = None) -> Axes:
    """The cells by the change in their perceived minutes, under both designs' routes."""
    sheet, saved = Sheet(extent_of(pair), ax), pair.saved_min()
    sheet.cells(pair.cells.geometry, pair.minutes_theme(), pair.ground.district)
    gain, lose = (" ".join(amount) for amount in pair.minutes_totals())
    mean = f"{abs(saved):.1f} perceived min {'longer' if round(saved, 1) < 0 else 'shorter'}"
    clock = wording.clock_change(pair.saved_min(clock=True))
    totals = f"Gain over a minute: {gain} · Lose over a minute: {lose}"
    return _finish(sheet, pair, totals, f"the mean trip is {mean}, and {clock} by the clock")


def _finish(sheet: Sheet, pair: Pair, totals: str, remark: str, dark: Sequence[shapely.Geometry] = ()) -> Axes:
    first, width = pair.designs[0], ROUTE_PT * sheet.fineness * sheet.zoom
    names = [legible(name, plain, 20) for name, plain in zip(pair.names, ("First", "Second"), strict=True)]
    sheet.empty([pair.ground.empty], wording.NOBODY)
    draw_water(sheet, water_of(*pair.designs))
    draw_streets(sheet, first.streets, first.boundary)
    draw_existing(sheet, pair.designs[1])
    every = [route for routes in pair.routes for route in routes]
    lines: list[shapely.Geometry] = draw_lines(sheet, every, width)
    for name, colour, routes in zip(names, COLOURS, pair.routes, strict=True):
        headways = wording.headways(route.headway_min for route in routes)
        service = wording.listed(wording.counted(len(routes), "route"), headways)
        sheet.lines([], colour, width, f"\u200e{name}\u200e: {service}")
        for number, route in enumerate(routes if len(every) <= MOST_LABELLED else []):
            draw_badge(sheet, route, number, width, with_headway=True)
    key_directions(sheet, every, width)
    draw_stations(sheet, first.stations, [False] * len(first.stations), lines, ("", "Station"), dark)
    return sheet.finish(TITLE, [totals, f"From {names[0]} to {names[1]}; {remark}"], wording.credit(pair.from_osm))
