"""What the QGIS projects of a check, a comparison and a forecast show."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd

from feedergis.evaluate.design import Design
from feedergis.export.qgis.layers import (
    BOUNDARY,
    EMPTY_LAND,
    LOAD_SHARES,
    ROUTE_MM,
    STREETS,
    WATER,
    quoted,
    station_style,
)
from feedergis.export.qgis.symbols import (
    HIGHEST,
    Groups,
    Labels,
    Layer,
    Rule,
    Style,
    Symbol,
    arrowed,
    fill,
    graduated,
    line,
    marker,
    one_way,
    plain,
)
from feedergis.export.style import gaps, palette, themes
from feedergis.export.style.themes import Theme

if TYPE_CHECKING:
    from feedergis.evaluate.ridership.today import Forecast

PEOPLE_PER_HECTARE = [5.0, 25, 75, 150]
WALK_CHANGES_M = [-150.0, -25, 25, 150]
CLOSED = ("#cc3311", "#aa4499", "#117733", "#332288", "#999933", "#44aa99", "#882255", "#cc6677")
"""Paul Tol's colours, less those of the open streets."""
NO_SURPRISE = ("not a road", "driveway or car park")
_TAGS = Labels("tag", 7, up_to_scale=4000)
_TAGS_ALONG = Labels("tag", 7, along_line=True, up_to_scale=4000)


def network_groups(tables: Mapping[str, pd.DataFrame]) -> Groups:
    """The layers of bus_network.gpkg."""
    kinds = {
        "minor": ("Minor street, used at a penalty", palette.ORANGE, 0.3),
        "main": ("Main road", palette.BLUE, 0.6),
        "express": ("Main road with no boarding", palette.MUTED, 0.6),
    }
    rules = []
    for kind, (label, colour, width) in kinds.items():
        rules += [Rule(label, line(colour, width), kind), Rule(f"{label}, one way", one_way(colour, width), f"{kind}>")]
    by = "if(\"main\", if(\"boardable\", 'main', 'express'), 'minor') || if(\"oneway\", '>', '')"
    grid = tables["grid"]
    density = (grid.people / grid.area_m2 * 1e4).to_numpy()
    people = Theme("People per hectare", '"people" / "area_m2" * 10000', density, PEOPLE_PER_HECTARE, palette.DEMAND)
    return {
        "Bus network": [
            Layer("stations", "Stations", station_style()),
            Layer("turning_places", "Turning places", plain(marker("circle", 1.6, palette.GREEN, palette.PAPER))),
            Layer("links", "Streets that buses can use", Style(rules, by, draw_order=["main"])),
        ],
        "Closed to buses": [
            Layer("closed_barriers", "Barriers", plain(marker("cross2", 2, CLOSED[0], CLOSED[0]), _TAGS)),
            *_closed_streets(tables["closed_streets"]),
        ],
        "District": [
            BOUNDARY,
            Layer("streets", "All streets", plain(line(palette.MINOR_STREET, 0.2))),
            *([Layer("grid", people.title, graduated(people, fill), shown=False)] if density.any() else []),
        ],
    }


def _closed_streets(closed: pd.DataFrame) -> list[Layer]:
    """Dashed, by reason. Footpaths and driveways are many and no surprise, so they have a layer that is off."""
    km = closed[~closed.reason.isin(NO_SURPRISE)].groupby("reason").length_m.sum()
    rules = [
        Rule(reason.capitalize(), line(colour, 0.35, dashed=True), reason)
        for reason, colour in zip(km.sort_values(ascending=False).index, itertools.cycle(CLOSED))
    ]
    faint, usual = line(palette.MUTED, 0.15, dashed=True), ", ".join(map(quoted, NO_SURPRISE))
    by_reason = Style([*rules, Rule("Other", faint)], "reason", _TAGS_ALONG)
    return [
        Layer("closed_streets", "Closed streets", by_reason, subset=f'"reason" NOT IN ({usual})'),
        Layer("closed_streets", "Paths and driveways", plain(faint), shown=False, subset=f'"reason" IN ({usual})'),
    ]


def ridership_groups(forecast: Forecast) -> Groups:
    """The layers of ridership.gpkg."""
    boardings = _by_size(
        forecast.stops.boardings, lambda size: marker("circle", 1 + 4.5 * size, palette.VERMILION, palette.PAPER)
    )
    riders = _by_size(forecast.loads.riders, lambda size: line(palette.BLUE, 0.2 + 2.4 * size))
    return {
        "Ridership": [
            Layer("stations", "Stations", plain(marker("square", 2.4, palette.PAPER), Labels("name", 8))),
            Layer("stops", "Boardings", Style(boardings, "boardings", Labels("name", 7, up_to_scale=6000))),
            Layer("loads", "Load of a mean bus", LOAD_SHARES),
            Layer("loads", "Riders on each route", Style(riders, "riders"), shown=False),
        ],
        "District": [BOUNDARY, STREETS],
    }


def _by_size(values: pd.Series, symbol: Callable[[float], Symbol]) -> list[Rule]:
    """Up to five classes with round ends. `symbol` is given each one's size, from 0 to 1."""
    most = values.max() if len(values) else 0
    ends = sorted({0.0, *(max(float(f"{most * share:.1g}"), 1) for share in (0.03, 0.1, 0.25, 0.55))})
    names = [*(f"{low:,.0f}–{high:,.0f}" for low, high in itertools.pairwise(ends)), f"over {ends[-1]:,.0f}"]
    spans = itertools.pairwise([*ends, HIGHEST])
    return [
        Rule(name, symbol(number / (len(ends) - 1)), span=span)
        for number, (name, span) in enumerate(zip(names, spans, strict=True))
    ]


def comparison_groups(
    first: Design, cells: gpd.GeoDataFrame, outcomes: Mapping[str, str], designs: Sequence[tuple[str, str]]
) -> Groups:
    """The layers of comparison.gpkg, given colours by name. It opens on minutes if there are any, else on coverage."""
    side = 1 if first.summary["traffic_side"] == "right" else -1
    routes = [
        Layer(
            f"{table}_routes",
            f"Routes: {name}",
            plain(arrowed(colour, ROUTE_MM, side * ROUTE_MM * (0.6 + lane)), Labels("route_id", 9, along_line=True)),
        )
        for lane, (table, (name, colour)) in enumerate(zip(("second", "first"), reversed(designs), strict=True))
    ]
    rules = [Rule(outcome.capitalize(), fill(colour), outcome) for outcome, colour in outcomes.items()]
    walk = Theme(
        "Change in the walk to a stop",
        'coalesce("walk_change_m", 0)',
        np.nan_to_num(cells.walk_change_m.to_numpy(float)),
        WALK_CHANGES_M,
        palette.GAINS_TO_LOSSES[1:-1],
        names=("over 150 m shorter", "25–150 m shorter", "about the same", "25–150 m longer", "over 150 m longer"),
    )
    shadings = {"Change in coverage": Style(rules, "outcome"), walk.title: graduated(walk, fill)}
    if "change_min" in cells and cells.change_min.notna().any():
        title, homes = "Change in perceived minutes", gaps.lived_in(first.grid)
        minutes = themes.change_theme(title, 'coalesce("change_min", 0)', cells.change_min, homes)
        shadings = {title: graduated(minutes, fill), **shadings}
    return {
        "Routes": [Layer("stations", "Stations", station_style()), *routes],
        "District": [BOUNDARY, STREETS, WATER],
        "Gains and losses": [
            EMPTY_LAND,
            *(Layer("cells", name, style, shown=number == 0) for number, (name, style) in enumerate(shadings.items())),
        ],
    }
