"""Pictures of a forecast: where people board and ride, and how that compares with counts."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from feedergis.evaluate.ridership.today import Forecast
from feedergis.export.figures.charts import DPI
from feedergis.export.figures.lettering import legible, lettering
from feedergis.export.figures.maps import draw_stations, draw_streets
from feedergis.export.figures.page import extent, save_sheets
from feedergis.export.figures.sheet import Sheet
from feedergis.export.style import wording
from feedergis.export.style.palette import BLUE, INK, MUTED, PAPER, VERMILION
from feedergis.study.settings import Study

WIDEST_PT, LARGEST_PT = 7.0, 17.0
BAND = "#7db8dc"
NAMED_MISSES = 4
LEAST_SCALE = 1.0
"""The legend shows at least one rider, whose symbol must not outgrow the largest."""


def plot_ridership(forecast: Forecast, ax: Axes | None = None) -> Axes:
    """Circles by area for boardings, and bands by width for riders."""
    sheet, stops = Sheet(extent(forecast.boundary), ax), forecast.stops
    sheet.areas(forecast.boundary.geometry, PAPER)
    draw_streets(sheet, forecast.streets, forecast.boundary)
    ways = forecast.loads.groupby(["from_stop_id", "to_stop_id"]).agg({"riders": "sum", "geometry": "first"})
    if len(ways := ways[ways.riders > 0]):
        most, lines = max(ways.riders.max(), LEAST_SCALE), np.asarray(ways.geometry)
        half_m = WIDEST_PT * sheet.fineness * sheet.metres_per_pt * ways.riders.to_numpy() / most / 2
        sheet.areas(shapely.buffer(lines, half_m, quad_segs=3), BAND)
        for riders in _samples(most):
            sheet.lines([], BAND, WIDEST_PT * sheet.fineness * riders / most, f"{riders:,.0f} ride one way")
    if stops.boardings.max() > 0:
        most = max(stops.boardings.max(), LEAST_SCALE)
        largest, stops = LARGEST_PT * sheet.fineness, stops.sort_values("boardings", ascending=False)
        areas = (largest * sheet.zoom) ** 2 * stops.boardings / most
        sheet.ax.scatter(stops.geometry.x, stops.geometry.y, areas, VERMILION, edgecolors=PAPER, lw=0.5, zorder=2)
        for boardings in _samples(most):
            sheet.key_point("o", largest * (boardings / most) ** 0.5, VERMILION, PAPER, f"{boardings:,.0f} board")
    draw_stations(sheet, forecast.stations, [False] * len(forecast.stations), [], ("", "Station"))
    summary = forecast.summary
    subtitles = [
        f"{summary['boardings']:,.0f} boardings on the district's own trips, {summary['settings']['period']}",
        "A forecast, fitted to counts" if summary["fit"] else "A forecast that has not been held against counts",
    ]
    title = summary["settings"]["title"]
    return sheet.finish(
        "Bus riders" if title == Study().title else title, subtitles, wording.credit(summary["streets_from_osm"])
    )


def _samples(most: float) -> list[float]:
    """Round figures for a legend."""
    top = float(f"{most:.1g}")
    return [top, top / 5] if top >= 5 else [max(top, 1.0)]


def save_ridership(forecast: Forecast, path: Path) -> None:
    save_sheets(extent(forecast.boundary), {path: partial(plot_ridership, forecast)})


def save_counts(forecast: Forecast, path: Path) -> None:
    """Each stop's count against its boardings by a fit that left it out."""
    stops, errors = pd.DataFrame(forecast.stops).dropna(subset="left_out"), forecast.summary["fit"]["left_out"]
    figure = Figure((6.5, 6.5), layout="constrained")
    ax, most = figure.subplots(), 1.06 * stops[["counted", "left_out"]].max(axis=None)
    ax.plot([0, most], [0, most], color=MUTED, linewidth=0.8)
    ax.scatter(stops.left_out, stops.counted, 18, BLUE, alpha=0.7, linewidths=0, clip_on=False)
    for stop in stops.assign(miss=(stops.left_out - stops.counted).abs()).nlargest(NAMED_MISSES, "miss").itertuples():
        name, side = legible(stop.name, legible(stop.stop_id)), 1 if stop.left_out < most / 2 else -1
        style = {"ha": "left" if side > 0 else "right", "va": "center", "parse_math": False, **lettering(name)}
        at = stop.left_out, stop.counted
        ax.annotate(name, at, (5 * side, 0), textcoords="offset points", size=8, color=INK, **style)
    r2 = "" if errors["r2"] is None else f"R² {errors['r2']:.2f}, "
    ax.set(xlim=(0, most), ylim=(0, most), aspect="equal", ylabel="Counted")
    ax.set(xlabel="Forecast, by a fit that left the stop out")
    period = forecast.summary["settings"]["period"]
    ax.set_title(f"Boardings at {len(stops)} stops, {period}\n{r2}mean error {errors['error']:.0%}")
    ax.grid(alpha=0.3)
    figure.savefig(path, dpi=DPI)
