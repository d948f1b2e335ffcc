"""The overview of a batch: every district on one map, for each scenario."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.figure import Figure

from feedergis.evaluate.two_way import Course
from feedergis.export.figures.labels import place_labels
from feedergis.export.figures.lettering import legible
from feedergis.export.figures.page import extent, save_png, sheet_axes
from feedergis.export.figures.sheet import Sheet
from feedergis.export.geopackage import write_layers
from feedergis.export.staging import staged
from feedergis.export.style import palette, wording
from feedergis.export.style.lanes import ribbons
from feedergis.export.style.palette import INK, MUTED, PAPER
from feedergis.export.style.themes import share_theme
from feedergis.export.tables import write_csv
from feedergis.export.web.page import Page
from feedergis.export.web.scene import Scene, Switch, texts

UNDONE = {"no station": "#d9dcdf", "no buses": "#e6dff0", "failed": "#f0b9a0"}
ROUTE = palette.ROUTES[4]
MOST_SHEETS = 12
FOOT_IN = 1.2


def write_overview(
    districts: gpd.GeoDataFrame,
    routes: gpd.GeoDataFrame,
    stations: gpd.GeoDataFrame,
    title: str,
    folder: Path,
    from_osm: bool = True,
) -> None:
    """Write batch.csv, .gpkg, .png and .html. `from_osm` says whether the routes follow OpenStreetMap."""
    with staged(folder) as scratch:
        write_csv(districts.round(4), scratch / "batch.csv")
        write_layers({"districts": districts, "routes": routes, "stations": stations}, scratch / "batch.gpkg")
        crs = districts.estimate_utm_crs()
        districts, routes, stations = (layer.to_crs(crs) for layer in (districts, routes, stations))
        districts = districts.assign(number=range(len(districts)), message=texts(districts.message))
        districts["saved_min"] = districts.get("saved_min", np.nan)
        districts["colour"] = _colours(districts)
        save_png(_figure(districts, routes, stations, title, from_osm), scratch / "batch.png")
        _page(districts, routes, stations, title, from_osm).save(scratch / "batch.html")


def _colours(districts: gpd.GeoDataFrame) -> list[str]:
    theme = share_theme("", "coverage_after", districts.coverage_after)
    return [UNDONE.get(status, theme.colours[n]) for status, n in zip(districts.status, theme.classes, strict=True)]


def _legend(districts: gpd.GeoDataFrame) -> dict[str, str]:
    theme = share_theme("", "coverage_after", [])
    shades = {colour: f"Covered: {label}" for colour, label in zip(theme.colours, theme.labels, strict=True)}
    return shades | {UNDONE[status]: status.capitalize() for status in UNDONE if status in set(districts.status)}


def _scenarios(
    districts: gpd.GeoDataFrame, routes: gpd.GeoDataFrame
) -> Iterator[tuple[str, gpd.GeoDataFrame, gpd.GeoDataFrame]]:
    for scenario, runs in districts.groupby("scenario", sort=False):
        yield scenario, runs, routes[routes["run"].isin(runs["run"])]


def _totals(runs: gpd.GeoDataFrame) -> str:
    done = runs[runs.status == "done"]
    designed = f"{len(done)} of {wording.counted(len(runs), 'district')} designed"
    routes, buses = int(done.route_count.sum()), int(done.buses.sum())
    sizes = (
        wording.counted(routes, "route"),
        f"{done.total_km.sum():,.1f} km",
        wording.counted(buses, "bus", "buses"),
    )
    return " · ".join([designed, *sizes])


def _outcome(run: Any) -> list[str]:
    """What is said of a district beside its name."""
    if run.status != "done":
        return [run.status]
    saved = [] if math.isnan(run.saved_min) else [f"{run.saved_min:.1f} min saved"]
    return [f"{wording.percent(run.coverage_after)} covered", *saved]


def _figure(
    districts: gpd.GeoDataFrame,
    routes: gpd.GeoDataFrame,
    stations: gpd.GeoDataFrame,
    title: str,
    from_osm: bool,
) -> Figure:
    """A sheet for each scenario, in rows."""
    scenarios, bounds = list(_scenarios(districts, routes)), extent(districts, routes)
    shown = min(len(scenarios), MOST_SHEETS)
    columns = math.ceil(math.sqrt(shown))
    figure = Figure()
    for number, (scenario, runs, own) in enumerate(scenarios[:shown]):
        sheet = Sheet(bounds, sheet_axes(bounds, figure, (math.ceil(shown / columns), columns, number), FOOT_IN))
        for colour, label in _legend(districts).items():
            sheet.areas(runs.geometry[runs.colour == colour], colour, label, MUTED, 0.7)
        both_ways = [part for line in own.geometry for part in Course(line).two_way_stretches()]
        sheet.lines(own.geometry, ROUTE, 1.1 * sheet.fineness, "Route")
        sheet.lines(np.array(both_ways, object), ROUTE, 2.4 * sheet.fineness, wording.BOTH_WAYS if both_ways else "")
        sheet.points(shapely.get_coordinates(stations.geometry), "s", 5 * sheet.fineness, PAPER, INK, "Station")
        names = [
            "\n".join([legible(run.district, str(run.number + 1), 22), *_outcome(run)]) for run in runs.itertuples()
        ]
        place_labels(sheet, _middles(runs), names, [True] * len(runs), [], centred=True)
        more = f" (the first {shown} of {len(scenarios)} scenarios are shown)" if shown < len(scenarios) else ""
        subtitles = [legible(scenario, f"Scenario {number + 1}", 70) + more] if scenario else []
        saved = " · minutes are perceived, on the mean trip" if runs.saved_min.notna().any() else ""
        sheet.finish(title, [*subtitles, _totals(runs) + saved], wording.credit(from_osm))
    return figure


def _page(
    districts: gpd.GeoDataFrame,
    routes: gpd.GeoDataFrame,
    stations: gpd.GeoDataFrame,
    title: str,
    from_osm: bool,
) -> Page:
    scene, scenarios = Scene(districts.geometry, routes.geometry), list(_scenarios(districts, routes))
    if len(scenarios) > 1:
        options = {str(number): scenario[0] for number, scenario in enumerate(scenarios)}
        scene.switches.append(Switch("scenario", "Scenario", options, "0"))
    for number, (_, runs, own) in enumerate(scenarios):
        when, names = {"scenario": str(number)}, dict(zip(runs["run"], runs.district, strict=True))
        for run in runs.itertuples():
            tips = [[run.district, *_outcome(run)]]
            scene.areas([run.geometry], run.colour, when=when, tips=tips, edge=MUTED, pick=run.number)
        picks = dict(zip(runs["run"], runs.number.tolist(), strict=True))
        # An overview spans too much for the side of the street to show, so either side will do.
        for route, ribbon in zip(own.itertuples(), ribbons(own, "right", scene.tolerance_m), strict=True):
            size = f"{route.length_km:.1f} km · {route.cycle_min:.0f} min"
            every = wording.every(getattr(route, "headway_min", np.nan))
            tip = [route.route_id, names[route.run], wording.listed(size, every, joint=" · ")]
            scene.route(ribbon, ROUTE, tip, when, picks[route.run])
        scene.pins(_middles(runs), "district", texts(runs.district), when)
    for colour, label in _legend(districts).items():
        scene.key("area", colour, label)
    scene.key("broad", ROUTE, wording.BOTH_WAYS)
    scene.key("arrow", ROUTE, wording.ONE_WAY)
    scene.stations(stations, "station", "Station")
    subtitle = _totals(districts) if len(scenarios) == 1 else f"{len(districts)} runs in {len(scenarios)} scenarios"
    tables = [runs.to_dict("records") for _, runs, _ in scenarios]
    return Page(scene, "overview.html", from_osm, title=title, subtitle=subtitle, notes=[], scenarios=tables)


def _middles(runs: gpd.GeoDataFrame) -> np.ndarray:
    return shapely.get_coordinates(runs.representative_point())
