"""The printed maps: the network, its gaps, and the streets that a bus can use."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.axes import Axes

from feedergis.evaluate.design import Design
from feedergis.export import palette, wording
from feedergis.export.labels import place_labels
from feedergis.export.lanes import badge_vertices, ribbons
from feedergis.export.lettering import legible
from feedergis.export.palette import INK, MUTED, PAPER
from feedergis.export.sheet import HALO, Sheet, extent, save_sheet

MOST_ROUTES_IN_LEGEND = 8
ARROW_EVERY_PT = 85
RANKED_GAPS = 3


def plot_network(design: Design, ax: Axes | None = None) -> Axes:
    """The routes, their stops and their stations: the paper's Figure 4."""
    sheet, summary = Sheet(design_extent(design), ax), design.summary
    sheet.areas(design.boundary.geometry, PAPER)
    draw_streets(sheet, design.streets, design.boundary)
    lines = _draw_routes(sheet, design, 2.8, with_stops=True)
    _draw_places(sheet, design)
    draw_stations(sheet, design.stations, design.stations.station_id.isin(design.routes.station_id), lines)
    subtitles = [wording.network_line(summary), wording.coverage_line(summary)]
    return sheet.finish(summary["settings"]["title"], subtitles, wording.credit(summary["streets_from_osm"]))


def plot_gaps(design: Design, ax: Axes | None = None) -> Axes:
    """What stays out of reach, in black: the paper's Figure 5."""
    sheet, summary = Sheet(design_extent(design), ax), design.summary
    shapes = (
        design.coverage[design.coverage.measure == summary["coverage_measure"]].set_index("stage").geometry
    )
    sheet.areas(design.boundary.geometry, PAPER)
    sheet.areas([shapes["after"]], palette.COVERED, "Covered by the feeders")
    sheet.areas([shapes["before"]], palette.COVERED_BEFORE, "Covered already")
    draw_streets(sheet, design.streets, design.boundary)
    sheet.areas(design.gaps.geometry, palette.GAP, "Gap: not covered")
    lines = _draw_routes(sheet, design, 1.7, with_stops=summary["coverage_measure"] != "route")
    _draw_places(sheet, design)
    has_route = design.stations.station_id.isin(design.routes.station_id)
    draw_stations(sheet, design.stations, has_route, [*lines, *design.gaps.boundary])
    gaps = "No gaps"
    if len(design.gaps):
        gaps = f"{wording.counted(len(design.gaps), 'gap')} · {design.gaps.area_km2.sum():,.2f} km²"
    if len(design.gaps) and summary["population"] is not None:
        gaps += f" · {design.gaps.people.sum():,.0f} people"
        _label_gaps(sheet, design.gaps.nlargest(RANKED_GAPS, "people"))
    subtitles = [gaps, wording.coverage_line(summary)]
    return sheet.finish(summary["settings"]["title"], subtitles, wording.credit(summary["streets_from_osm"]))


def save_network(design: Design, path: Path) -> None:
    save_sheet(design_extent(design), lambda ax: plot_network(design, ax), path)


def save_gaps(design: Design, path: Path) -> None:
    save_sheet(design_extent(design), lambda ax: plot_gaps(design, ax), path)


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
            sheet.arrows(marked.to_numpy(), marked.length.to_numpy() / 2, size_pt, INK, "none")
        sheet.key_point(">", 4, INK, INK, "One way")
        sheet.lines(boundary.boundary, INK, 1, "District", dashed=True)
        draw_stations(sheet, stations, stations.terminus, [], ("Possible terminus", "Cannot be a terminus"))
        main_km, minor_km = (links.length[links.main == kind].sum() / 1000 for kind in (True, False))
        subtitles = [
            f"Buses can use {main_km:,.0f} km of main roads and {minor_km:,.0f} km of minor streets",
            f"{stations.terminus.sum()} of {wording.counted(len(stations), 'station')} can be a terminus",
        ]
        sheet.finish(title, subtitles, wording.credit(from_osm))

    save_sheet(bounds, draw, path)


def design_extent(design: Design) -> np.ndarray:
    return extent(design.boundary, design.routes, design.stations)


def draw_streets(sheet: Sheet, streets: gpd.GeoDataFrame, boundary: gpd.GeoDataFrame) -> None:
    thin = _thinning(sheet)
    sheet.lines(streets.geometry[~streets.main], palette.MINOR_STREET, 0.45 * thin)
    sheet.lines(streets.geometry[streets.main], palette.MAIN_STREET, 0.9 * thin)
    sheet.lines(boundary.boundary, INK, 0.9, "District", dashed=True)


def draw_stations(
    sheet: Sheet,
    stations: gpd.GeoDataFrame,
    chosen: Sequence[bool],
    lines: Sequence[shapely.Geometry],
    keys: tuple[str, str] = ("Station where a route starts", "Other station"),
) -> None:
    xy, filled = shapely.get_coordinates(stations.geometry), np.asarray(chosen, bool)
    sheet.points(xy[~filled], "s", 6.5 * _thinning(sheet), PAPER, INK, keys[1])
    sheet.points(xy[filled], "s", 9.5 * _thinning(sheet), INK, PAPER, keys[0])
    ids = stations.station_id
    names = [legible(name, legible(id_)) for name, id_ in zip(stations.name, ids, strict=True)]
    place_labels(sheet, xy, names, filled.tolist(), lines)


def _thinning(sheet: Sheet) -> float:
    """A whole city gets finer lines than a district."""
    return float(np.clip((12 / sheet.metres_per_pt) ** 0.5, 0.4, 1))


def _draw_routes(sheet: Sheet, design: Design, width: float, with_stops: bool) -> list[shapely.LineString]:
    routes, width = design.routes, width * _thinning(sheet)
    found = ribbons(routes, design.summary["traffic_side"], sheet.metres_per_pt * 0.8)
    lines = [shapely.LineString(r.xy + r.shift * (width + 0.5) * sheet.metres_per_pt) for r in found]
    colours = palette.route_colours(routes.route_id)
    badges = badge_vertices(found, shapely.get_coordinates(design.stations.geometry))
    for number, (route, line) in enumerate(zip(routes.itertuples(), lines, strict=True)):
        name, colour = legible(route.route_id, str(number + 1), longest=12), colours[route.route_id]
        station = legible(route.station_name, legible(route.station_id), longest=24 - len(name))
        # The mark stops a right-to-left id from pulling the figure to its side.
        key = f"{name}\u200e: {route.geometry.length / 1000:.1f} km from {station}"
        sheet.lines([line], PAPER, width + 1.2)
        sheet.lines([line], colour, width, key if len(routes) <= MOST_ROUTES_IN_LEGEND else "")
        box = {"boxstyle": "round,pad=0.28", "facecolor": colour, "edgecolor": PAPER, "linewidth": 0.8}
        at, size = line.coords[badges[number]], 8.5 * _thinning(sheet) ** 0.6
        sheet.text(name, at, size, bold=True, color=PAPER, ha="center", va="center", bbox=box)
    if len(routes) > MOST_ROUTES_IN_LEGEND:
        sheet.lines([], palette.BLUE, width, "Route, labelled with its id")
    stop_xy = [np.zeros((0, 2))]
    for route, line in zip(routes.itertuples(), lines, strict=True):
        stops = design.stops[design.stops.route_id == route.route_id]
        along = _stops_along(line, stops, route.geometry.length)
        stop_xy.append(shapely.get_coordinates(shapely.line_interpolate_point(line, along)))
        # Midway between stops, so that no stop hides an arrow.
        ends = np.unique(np.r_[0, along, line.length])
        middles = (ends[:-1] + ends[1:]) / 2
        _, spaced = np.unique(middles // (ARROW_EVERY_PT * sheet.metres_per_pt), return_index=True)
        sheet.arrows(np.array([line]), middles[spaced], 2.6 * width + 2, colours[route.route_id], PAPER)
    sheet.key_point(">", 6, MUTED, MUTED, "Direction of travel")
    if with_stops and _thinning(sheet) > 0.5:
        sheet.points(np.concatenate(stop_xy), "o", width + 1.6, PAPER, INK, "Stop")
    return lines


def _stops_along(line: shapely.LineString, stops: gpd.GeoDataFrame, true_m: float) -> np.ndarray:
    """Where stops fall on the shifted line. Their distance decides between two passes of one street."""
    samples = np.linspace(0, line.length, int(line.length / 8) + 2)
    xy = shapely.get_coordinates(line)
    reached = np.r_[0, np.hypot(*np.diff(xy, axis=0).T).cumsum()]
    apart = np.abs(
        np.interp(samples, reached, xy @ [1, 1j])
        - (shapely.get_coordinates(stops.geometry) @ [1, 1j])[:, None]
    )
    early = np.abs(samples - stops.distance_m.to_numpy(float)[:, None] * line.length / true_m)
    return samples[(apart + 0.1 * np.nan_to_num(early)).argmin(axis=1)]


def _draw_places(sheet: Sheet, design: Design) -> None:
    for layer, marker, size, fill, key in (
        (design.existing_stops, "o", 3.6, MUTED, "Existing bus stop"),
        (design.must_serve, "*", 13, palette.DEMAND[3], "Place that must be served"),
    ):
        if layer is not None:
            edge = PAPER if fill == MUTED else INK
            sheet.points(shapely.get_coordinates(layer.geometry), marker, size, fill, edge, key)


def _label_gaps(sheet: Sheet, gaps: gpd.GeoDataFrame) -> None:
    """Each label lies toward the middle of the sheet, because gaps tend to lie at the edge."""
    gaps = gaps[gaps.people >= 0.5]
    middle = sheet.bounds.reshape(2, 2).mean(axis=0)
    leader = {"arrowstyle": "-", "color": INK, "linewidth": 0.6, "shrinkA": 0, "shrinkB": 0}
    for people, xy in zip(gaps.people, shapely.get_coordinates(gaps.representative_point()), strict=True):
        offset = np.where(xy < middle, 1, -1) * [34, 20]
        label = wording.counted(round(people), "person", "people")
        sheet.text(label, xy, 7.5, offset, ha="center", va="center", arrowprops=leader, path_effects=HALO)
