"""Routes on a sheet: a broad line where buses run both ways, and a thin one with arrows where they run one way."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import shapely

from feedergis.export.figures.lettering import legible
from feedergis.export.figures.sheet import Sheet
from feedergis.export.style import palette, wording
from feedergis.export.style.drawing import ONE_WAY_WIDTH, DrawnRoute
from feedergis.export.style.lanes import Ribbon
from feedergis.export.style.palette import INK, MUTED, PAPER

ARROW_EVERY_PT = 85
CASING_PT = 1.2
MOST_LISTED = 12
"""With more routes than this, each one's headway goes on its label instead of in the legend."""
MOST_LONG_LABELS = 30
"""With more, as in a whole city, such labels would hide the routes, and the legend gives the range of headways."""


def draw_routes(sheet: Sheet, routes: Sequence[DrawnRoute], width: float, with_stops: bool) -> list[shapely.Geometry]:
    """One design's routes, with their labels and legend. Returns the lines as drawn."""
    width, is_listed = width * sheet.fineness * sheet.zoom, len(routes) <= MOST_LISTED
    lines = draw_lines(sheet, routes, width)
    for number, route in enumerate(routes):
        name = draw_badge(sheet, route, number, width, with_headway=MOST_LISTED < len(routes) <= MOST_LONG_LABELS)
        if is_listed:
            figures = wording.listed(wording.every(route.headway_min), f"{route.length_km:.1f} km")
            # The marks stop a right-to-left id from pulling the figures to its side.
            sheet.lines([], route.colour, width, f"\u200e{name}\u200e: {figures}")
    if not is_listed:
        headways = wording.headways(route.headway_min for route in routes)
        sheet.lines([], palette.BLUE, width, wording.listed("Labelled routes", headways))
    key_directions(sheet, routes, width)
    # On a map of a whole city, stops would hide the routes.
    if routes and with_stops and sheet.fineness > 0.6:
        size_pt = width + 1
        stops = [_stops(route, _lane_m(sheet, width), size_pt * sheet.metres_per_pt) for route in routes]
        sheet.points(np.concatenate(stops), "o", size_pt, PAPER, INK, "Stop")
    return lines


def draw_lines(sheet: Sheet, routes: Sequence[DrawnRoute], width: float) -> list[shapely.Geometry]:
    lane_m, size_pt = _lane_m(sheet, width), 1.7 * width + 2.2
    widths = {False: width * ONE_WAY_WIDTH, True: width}
    moved = [route.ribbon.moved(lane_m) for route in routes]
    parts = {
        both_ways: [
            shapely.MultiLineString([xy[start : end + 1] for start, end in route.ribbon.stretches(both_ways)])
            for route, xy in zip(routes, moved, strict=True)
        ]
        for both_ways in widths
    }
    for both_ways, own in widths.items():
        sheet.lines(np.array(parts[both_ways], object), PAPER, own + CASING_PT)
    for number, route in enumerate(routes):
        for both_ways, own in widths.items():
            sheet.lines([parts[both_ways][number]], route.colour, own)
    for route in routes:
        tails, tips = _arrows(route.ribbon, route.stops_m, size_pt, sheet.metres_per_pt)
        sheet.arrows(tails.moved(lane_m), tips.moved(lane_m), size_pt, route.colour, PAPER)
    return [shapely.LineString(xy) for xy in moved]


def draw_badge(sheet: Sheet, route: DrawnRoute, number: int, width: float, with_headway: bool) -> str:
    """Returns the name that it shows."""
    name = legible(route.name, str(number + 1), longest=12)
    headway = wording.every(route.headway_min)
    label = f"\u200e{name}\u200e {headway}" if with_headway and headway else name
    box = {"boxstyle": "round,pad=0.28", "facecolor": route.colour, "edgecolor": PAPER, "linewidth": 0.8}
    style = {"color": palette.text_on(route.colour), "ha": "center", "va": "center", "bbox": box}
    size = (7 if with_headway else 8.5) * sheet.fineness**0.6
    sheet.text(label, route.badge.moved(_lane_m(sheet, width))[0], size, bold=True, **style)
    return name


def key_directions(sheet: Sheet, routes: Sequence[DrawnRoute], width: float) -> None:
    kinds = {kind for route in routes for kind in route.ribbon.both_ways}
    if True in kinds:
        sheet.lines([], MUTED, width, wording.BOTH_WAYS)
    if False in kinds:
        sheet.key_arrow(MUTED, width * ONE_WAY_WIDTH, wording.ONE_WAY)


def _lane_m(sheet: Sheet, width: float) -> float:
    return (width + 0.4) * sheet.metres_per_pt


def _stops(route: DrawnRoute, lane_m: float, size_m: float) -> np.ndarray:
    """Two that face each other across a street would overlap, and are drawn as one."""
    xy = route.ribbon.at(route.stops_m).moved(lane_m)
    near = np.linalg.norm(xy[:, None] - xy, axis=2) < 1.3 * size_m
    return (near @ xy / near.sum(axis=1)[:, None])[~np.tril(near, -1).any(axis=1)]


def _arrows(ribbon: Ribbon, stops_m: np.ndarray, size_pt: float, metres_per_pt: float) -> tuple[Ribbon, Ribbon]:
    """Tails and tips: spread along each one-way stretch, at the straightest places that are clear of stops."""
    size_m, reached, best = size_pt * metres_per_pt, ribbon.reached_m, []
    for start, end in ribbon.stretches(both_ways=False):
        at = np.arange(reached[start] + size_m, reached[end] - size_m, size_m / 3)
        count = max(round((reached[end] - reached[start]) / (ARROW_EVERY_PT * metres_per_pt)), 1)
        straight = np.hypot(*(ribbon.at(at + size_m).xy - ribbon.at(at - size_m).xy).T) / (2 * size_m)
        clear = np.minimum(np.abs(at[:, None] - np.r_[0, stops_m]).min(axis=1) / (1.2 * size_m), 1)
        part, phase = np.divmod(np.linspace(0, count, len(at), endpoint=False), 1)
        order = np.lexsort((np.abs(phase - 0.5) - 8 * straight - 2 * clear, part))
        best += at[order[np.unique(part[order], return_index=True)[1]]].tolist()
    return ribbon.at(np.array(best) - size_m / 2), ribbon.at(np.array(best) + size_m / 2)
