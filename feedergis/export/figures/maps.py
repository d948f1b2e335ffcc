"""The printed maps: the network, its gaps, the minutes it saves, and the streets that a bus can use."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from feedergis.errors import FeederError
from feedergis.evaluate.design import Design
from feedergis.export.figures.labels import BOX, place_labels
from feedergis.export.figures.lettering import legible
from feedergis.export.figures.loads import save_load_profiles
from feedergis.export.figures.page import extent, save_sheets, sheet_axes
from feedergis.export.figures.routes import draw_routes
from feedergis.export.figures.sheet import HALO, Sheet
from feedergis.export.style import palette, themes, wording
from feedergis.export.style.drawing import Drawing
from feedergis.export.style.palette import INK, MUTED, PAPER

RANKED_GAPS = 3
GAP_LABEL_PT = np.array([26, 7])
"""Half the width and height of a gap's label."""


def plot_network(design: Design, ax: Axes | None = None) -> Axes:
    """The routes, their stops and their stations: the paper's Figure 4."""
    return _network(Drawing(design), ax)


def plot_gaps(design: Design, ax: Axes | None = None) -> Axes:
    """What stays out of reach, in black where people live: the paper's Figure 5."""
    return _gaps(Drawing(design), ax)


def plot_minutes(design: Design, ax: Axes | None = None) -> Axes:
    """The perceived minutes that each cell's people save on a trip."""
    if design.journeys is None:
        raise FeederError(f"This result {wording.NO_MINUTES}")
    return _minutes(Drawing(design), ax)


def save_maps(drawing: Drawing, folder: Path) -> None:
    """Write network.png, gaps.png and, if there are journeys and loads, minutes.png and loads.png."""
    maps = {"network.png": _network, "gaps.png": _gaps}
    if drawing.design.journeys is not None:
        maps["minutes.png"] = _minutes
    save_sheets(_extent(drawing), {folder / name: partial(draw, drawing) for name, draw in maps.items()})
    if (loads := drawing.design.loads) is not None and len(loads):
        save_load_profiles(loads, drawing.design.summary["settings"]["bus_capacity"], folder / "loads.png")


def load_lettering() -> None:
    """Draw an empty sheet, so that the first real one need not wait for fonts and languages to load."""
    bounds, figure = np.array([0.0, 0, 1, 1]), Figure()
    sheet = Sheet(bounds, sheet_axes(bounds, figure))
    sheet.areas([], PAPER, wording.listed(wording.every(10), "Key"))
    sheet.finish("", [], "")
    figure.draw_without_rendering()


def _network(drawing: Drawing, ax: Axes | None) -> Axes:
    design, sheet = drawing.design, Sheet(_extent(drawing), ax)
    sheet.areas(design.boundary.geometry, PAPER)
    _draw_parks(sheet, design.parks)
    draw_water(sheet, design.water)
    draw_streets(sheet, design.streets, design.boundary)
    _draw_service(sheet, drawing, 4.0, with_stops=True)
    return _finish(sheet, design, wording.network_line(design.summary), wording.coverage_line(design.summary))


def _gaps(drawing: Drawing, ax: Axes | None) -> Axes:
    design, sheet, summary = drawing.design, Sheet(_extent(drawing), ax), drawing.design.summary
    shapes = design.coverage[design.coverage.measure == summary["coverage_measure"]].set_index("stage").geometry
    lived_in, empty = drawing.gaps
    sheet.areas(design.boundary.geometry, PAPER)
    if len(design.routes):
        sheet.areas([shapes["after"]], palette.COVERED, "Covered by the feeders")
    sheet.areas([shapes["before"]], palette.COVERED_BEFORE, "Covered already")
    sheet.areas([], palette.GAP, wording.gap_label(summary))
    _draw_parks(sheet, design.parks)
    sheet.empty(empty, wording.EMPTY_GAP)
    draw_water(sheet, design.water)
    draw_streets(sheet, design.streets, design.boundary)
    sheet.areas(lived_in, palette.GAP)
    taken = _draw_service(sheet, drawing, 2.8, summary["coverage_measure"] != "route", dark=lived_in)
    gaps = "No gaps"
    if len(design.gaps):
        gaps = f"{wording.counted(len(design.gaps), 'gap')} · {design.gaps.area_km2.sum():,.2f} km²"
    if len(design.gaps) and summary["population"] is not None:
        empty_km2 = round(shapely.area(empty).sum() / 1e6, 2)
        gaps += f", of which {empty_km2:,.2f} km² has no homes" if empty_km2 else ""
        gaps += f" · {design.gaps.people.sum():,.0f} people"
        _label_gaps(sheet, design.gaps.assign(geometry=lived_in).nlargest(RANKED_GAPS, "people"), taken)
    return _finish(sheet, design, gaps, wording.coverage_line(summary))


def _minutes(drawing: Drawing, ax: Axes | None) -> Axes:
    design, sheet = drawing.design, Sheet(_extent(drawing), ax)
    sheet.cells(design.grid.geometry, themes.minutes_theme(design, "saved"), drawing.district)
    sheet.empty([drawing.empty], wording.NOBODY)
    draw_water(sheet, design.water)
    draw_streets(sheet, design.streets, design.boundary)
    _draw_service(sheet, drawing, 3.4, with_stops=True)
    first = wording.minutes_line(design.summary) if len(design.routes) else wording.network_line(design.summary)
    return _finish(sheet, design, first, wording.perceived_line(design.summary["settings"]))


def _finish(sheet: Sheet, design: Design, *subtitles: str) -> Axes:
    summary = design.summary
    return sheet.finish(summary["settings"]["title"], subtitles, wording.credit(summary["streets_from_osm"]))


def save_bus_network(
    boundary: gpd.GeoDataFrame,
    streets: gpd.GeoDataFrame,
    links: gpd.GeoDataFrame,
    stations: gpd.GeoDataFrame,
    title: str,
    from_osm: bool,
    path: Path,
) -> None:
    """Where a bus may drive and where a route may start, to look over before designing."""
    bounds = extent(boundary, stations)

    def draw(ax: Axes) -> None:
        sheet, main = Sheet(bounds, ax), links[links.main]
        sheet.areas(boundary.geometry, PAPER)
        sheet.lines(streets.geometry, palette.MINOR_STREET, 0.5, "Street that buses cannot use")
        sheet.lines(links.geometry[~links.main], palette.ORANGE, 0.55, "Minor street, used at a penalty")
        sheet.lines(main.geometry[main.boardable], palette.BLUE, 1.3, "Main road")
        sheet.lines(main.geometry[~main.boardable], MUTED, 1.3, "Main road with no boarding")
        one_way = links[links.oneway & (links.length > 9 * sheet.metres_per_pt)]
        for is_main, size_pt in ((False, 2.4), (True, 4.2)):
            marked = one_way.geometry[one_way.main == is_main]
            ends = [shapely.get_coordinates(marked.interpolate(at, normalized=True)) for at in (0.45, 0.55)]
            sheet.arrows(ends[0], ends[1], size_pt, INK, "none")
        sheet.key_point(">", 4, INK, INK, "One way")
        sheet.lines(boundary.boundary, INK, 1, "District", dashed=True)
        draw_stations(sheet, stations, stations.terminus, [], ("Possible terminus", "Cannot be a terminus"))
        main_km, minor_km = (links.length[links.main == kind].sum() / 1000 for kind in (True, False))
        subtitles = [
            f"Buses can use {main_km:,.0f} km of main roads and {minor_km:,.0f} km of minor streets",
            f"{stations.terminus.sum()} of {wording.counted(len(stations), 'station')} can be a terminus",
        ]
        sheet.finish(title, subtitles, wording.credit(from_osm))

    save_sheets(bounds, {path: draw})


def _extent(drawing: Drawing) -> np.ndarray:
    """With the stations that cover some of the district; farther ones would only shrink it."""
    design = drawing.design
    near = design.stations.distance(drawing.district) <= design.summary["settings"]["walk_m"]
    return extent(design.boundary, design.routes, design.stations[near])


def draw_water(sheet: Sheet, water: gpd.GeoDataFrame | None) -> None:
    if len(shapes := _on_sheet(sheet, water)):
        sheet.areas(shapes, palette.WATER, wording.WATER, palette.SHORE, 0.4 * sheet.fineness)


def _draw_parks(sheet: Sheet, parks: gpd.GeoDataFrame | None) -> None:
    if len(shapes := _on_sheet(sheet, parks)):
        sheet.areas(shapes, f"{palette.PARK}{round(255 * palette.PARK_OPACITY):02x}", wording.PARK)


def _on_sheet(sheet: Sheet, layer: gpd.GeoDataFrame | None) -> np.ndarray:
    """So that the legend names nothing that lies beyond the frame."""
    shapes = np.zeros(0, object) if layer is None else layer.geometry.to_numpy()
    return np.asarray(shapes[shapely.intersects(shapes, shapely.box(*sheet.bounds))])


def draw_streets(sheet: Sheet, streets: gpd.GeoDataFrame, boundary: gpd.GeoDataFrame) -> None:
    sheet.lines(streets.geometry[~streets.main], palette.MINOR_STREET, 0.45 * sheet.fineness)
    sheet.lines(streets.geometry[streets.main], palette.MAIN_STREET, 0.9 * sheet.fineness)
    sheet.lines(boundary.boundary, INK, 0.9, "District", dashed=True)


def draw_stations(
    sheet: Sheet,
    stations: gpd.GeoDataFrame,
    chosen: Sequence[bool],
    lines: Sequence[shapely.Geometry],
    keys: tuple[str, str],
    dark: Sequence[shapely.Geometry] = (),
) -> list[shapely.Polygon]:
    """Returns the space that their names take."""
    xy, filled = shapely.get_coordinates(stations.geometry), np.asarray(chosen, bool)
    sheet.points(xy[~filled], "s", 6.5 * sheet.fineness, PAPER, INK, keys[1])
    sheet.points(xy[filled], "s", 9.5 * sheet.fineness, INK, PAPER, keys[0])
    ids = stations.station_id
    names = [legible(name, legible(id_)) for name, id_ in zip(stations.name, ids, strict=True)]
    return place_labels(sheet, xy, names, filled.tolist(), lines, dark=dark)


def _draw_service(
    sheet: Sheet, drawing: Drawing, width: float, with_stops: bool, dark: Sequence[shapely.Geometry] = ()
) -> list[shapely.Polygon]:
    """The routes, places and stations. Returns the space that the stations' names take."""
    design = drawing.design
    if len(closed := _on_sheet(sheet, design.closed_area)):
        sheet.areas(closed, palette.CLOSED, wording.CLOSED_AREA, INK, 0.6)
    draw_existing(sheet, design)
    lines = draw_routes(sheet, drawing.routes, width, with_stops)
    _draw_places(sheet, design)
    has_route = design.stations.station_id.isin(design.routes.station_id)
    keys = ("Station where a route starts", "Other station" if has_route.any() else "Station")
    return draw_stations(sheet, design.stations, has_route, lines, keys, dark)


def draw_existing(sheet: Sheet, design: Design) -> None:
    if design.existing_routes is not None and len(design.existing_routes):
        sheet.lines(design.existing_routes.geometry, palette.EXISTING, 1.1, "Existing bus route")


def _draw_places(sheet: Sheet, design: Design) -> None:
    for layer, marker, size, fill, key in (
        (design.existing_stops, "o", 3.6, MUTED, "Existing bus stop"),
        (design.must_serve, "*", 13, palette.DEMAND[3], "Place that must be served"),
    ):
        if layer is not None:
            edge = PAPER if fill == MUTED else INK
            sheet.points(shapely.get_coordinates(layer.geometry), marker, size, fill, edge, key)


def _label_gaps(sheet: Sheet, gaps: gpd.GeoDataFrame, taken: list[shapely.Polygon]) -> None:
    """A label too large for its gap lies beside it, clear of other labels and toward the middle of the sheet."""
    gaps, unit = gaps[(gaps.people >= 0.5) & ~gaps.is_empty], sheet.metres_per_pt * sheet.zoom
    middle = sheet.bounds.reshape(2, 2).mean(axis=0)
    leader = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0, "path_effects": HALO}
    radii = shapely.maximum_inscribed_circle(gaps.geometry.to_numpy(), 5)
    for people, radius in zip(gaps.people, radii, strict=True):
        xy = np.array(radius.coords[0])
        offsets = np.where(xy < middle, 1, -1) * np.array([(0, 0), (46, 22), (46, -22), (46, 0), (0, 30), (0, -30)])
        offsets = offsets if radius.length > 22 * unit else offsets[1:]
        boxes = shapely.box(*(xy + (offsets - GAP_LABEL_PT) * unit).T, *(xy + (offsets + GAP_LABEL_PT) * unit).T)
        best = shapely.intersects(boxes[:, None], np.array(taken, object)).sum(axis=1).argmin()
        taken = [*taken, boxes[best]]
        label = wording.counted(round(people), "person", "people")
        sheet.text(label, xy, 7.5, offsets[best], ha="center", va="center", arrowprops=leader, bbox=BOX)
