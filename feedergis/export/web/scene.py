"""What a web map draws, as compact data for templates/shapes.js, with its switches and legend."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from feedergis.export.languages.speech import _
from feedergis.export.style import palette, wording
from feedergis.export.style.drawing import tolerance_m
from feedergis.export.style.lanes import Ribbon, single_lines
from feedergis.export.style.palette import INK, PAPER
from feedergis.export.style.themes import Theme
from feedergis.export.web.degrees import Degrees

MANY_STREETS = 30_000
When = Mapping[str, str | list[str]]
"""Shown while each named switch is at the value, or at one of the values."""
ALWAYS: When = {}
Tips = Sequence[Sequence[str]]
"""For each shape, the lines of its tooltip."""


@dataclass(frozen=True)
class Switch:
    name: str
    title: str
    options: Mapping[str, str]
    chosen: str
    when: When = field(default_factory=dict)


class Scene:
    """Collects layers given in one metric CRS, later ones on top."""

    def __init__(self, district: gpd.GeoSeries, *others: gpd.GeoSeries, grid: gpd.GeoDataFrame | None = None) -> None:
        self.layers: list[dict[str, Any]] = []
        self.keys: list[dict[str, Any]] = []
        self.switches: list[Switch] = []
        self.degrees = Degrees(district.crs)
        whole = shapely.total_bounds(np.concatenate([layer.to_numpy() for layer in (district, *others)]))
        west, south, east, north = self.degrees.transformer.transform_bounds(*whole)
        self.bounds = [[south, west], [north, east]]
        self.tolerance_m = tolerance_m(district, *others)
        self.grid = None if grid is None else self.degrees.grid(grid) | {"outline": self._rings(district.union_all())}

    def key(self, symbol: str, colour: str, label: str, when: When = ALWAYS) -> None:
        self.keys.append({"symbol": symbol, "colour": colour, "label": label, "when": dict(when)})

    def areas(
        self,
        shapes: Any,
        colour: str,
        key: str = "",
        when: When = ALWAYS,
        *,
        tips: Tips | None = None,
        opacity: float = 0.85,
        edge: str = "",
        pick: int | None = None,
    ) -> None:
        rings = [self._rings(shape) for shape in shapes]
        self._add("area", when, pick, shapes=rings, colour=colour, tips=tips, opacity=opacity, edge=edge)
        if key:
            self.key("area", colour, key, when)

    def empty(self, shape: shapely.Geometry, key: str, when: When, tip: Sequence[str] = ()) -> None:
        """Land where nobody lives. The legend mentions it only if there is some."""
        if not shape.is_empty:
            self.areas([shape], palette.EMPTY, when=when, tips=[tip] if tip else None, opacity=1)
            self.layers[-1]["hatch"] = palette.EMPTY_HATCH
            self.key("hatch", palette.EMPTY, key, when)

    def cells(self, classes: np.ndarray, colours: Mapping[str, str], when: When) -> None:
        """Shade the grid. `colours` has each class's label and colour, and `classes` each cell's place among them."""
        self._add("cells", when, None, classes="".join(map(str, classes.tolist())), colours=list(colours.values()))
        for label, colour in colours.items():
            self.key("area", colour, label, when)

    def theme(self, theme: Theme, when: When, title: str = "") -> None:
        self.key("heading", PAPER, _("{heading}:", heading=title or theme.title), when)
        self.cells(theme.classes, dict(zip(theme.labels, theme.colours, strict=True)), when)

    def lines(
        self,
        shapes: Any,
        colour: str,
        width: float,
        when: When = ALWAYS,
        dashed: bool = False,
        from_zoom: int = 0,
    ) -> None:
        parts = shapely.simplify(single_lines(shapes), self.tolerance_m, preserve_topology=False)
        style = {"colour": colour, "width": width, "dashed": dashed}
        self._add("line", when, None, paths=self.degrees.paths(parts), from_zoom=from_zoom, **style)

    def streets(self, streets: gpd.GeoDataFrame, boundary: gpd.GeoDataFrame, when: When = ALWAYS) -> None:
        main = streets.main.eq(True)
        from_zoom = 13 if len(streets) > MANY_STREETS else 0
        self.lines(streets.geometry[~main], "#c3c9d0", 0.6, when, from_zoom=from_zoom)
        self.lines(streets.geometry[main], palette.MAIN_STREET, 1.6, when)
        self.lines(boundary.boundary, INK, 1.4, dashed=True)
        self.key("dashed", INK, _("District"))

    def water(self, layer: gpd.GeoDataFrame | None, when: When = ALWAYS) -> None:
        if layer is not None and len(layer):
            self.areas(layer.geometry, palette.WATER, _(wording.WATER), when, opacity=1, edge=palette.SHORE)

    def parks(self, layer: gpd.GeoDataFrame | None, when: When) -> None:
        if layer is not None and len(layer):
            self.areas(layer.geometry, palette.PARK, when=when, opacity=palette.PARK_OPACITY)
            self.key("area", palette.tint(palette.PARK, palette.PARK_OPACITY), _(wording.PARK), when)

    def closed_area(self, layer: gpd.GeoDataFrame | None) -> None:
        if layer is not None and len(layer):
            self.areas(layer.geometry, palette.CLOSED, _(wording.CLOSED_AREA), edge=INK)

    def route(self, ribbon: Ribbon, colour: str, tip: Sequence[str], when: When, pick: int | None = None) -> int:
        """Returns the number of its layer."""
        stretches = {"both_ways": ribbon.stretches(both_ways=True), "one_way": ribbon.stretches(both_ways=False)}
        self._add("route", when, pick, colour=colour, tip=tip, **stretches, **self._placed(ribbon))
        return len(self.layers) - 1

    def dots(
        self, at: Ribbon, colour: str, edge: str, tips: Tips, when: When = ALWAYS, pick: int | None = None
    ) -> None:
        self._add("dot", when, pick, colour=colour, edge=edge, tips=tips, from_zoom=13, **self._placed(at))

    def pins(
        self,
        xy: np.ndarray,
        symbol: str,
        names: Sequence[str],
        when: When = ALWAYS,
        *,
        colour: str = PAPER,
        pick: int | None = None,
    ) -> None:
        """Named points. `symbol` is the class that templates/page.css draws them by."""
        tips = [[name] for name in names] if symbol in ("station", "terminus", "place") else None
        style = {"symbol": symbol, "colour": colour, "text_colour": palette.text_on(colour)}
        self._add("pin", when, pick, path=self.degrees.steps(xy), names=list(names), tips=tips, **style)

    def stations(self, stations: gpd.GeoDataFrame, symbol: str, key: str, when: When = ALWAYS) -> None:
        if len(stations):
            self.pins(shapely.get_coordinates(stations.geometry), symbol, texts(stations["name"]), when)
            self.key("square", INK if symbol == "terminus" else PAPER, key, when)

    def _add(self, kind: str, when: When, pick: int | None, **layer: Any) -> None:
        self.layers.append({"kind": kind, "when": dict(when), "pick": pick, "from_zoom": 0} | layer)

    def _placed(self, ribbon: Ribbon) -> dict[str, Any]:
        return {"path": self.degrees.steps(ribbon.xy), "shifts": ribbon.shift.round(2).tolist()}

    def _rings(self, shape: shapely.Geometry) -> list[list[int]]:
        return self.degrees.paths(shapely.get_rings(shapely.get_parts(shapely.simplify(shape, self.tolerance_m))))


def texts(values: Any) -> list[str]:
    """A column's text, with a blank where a value is missing."""
    return [value if isinstance(value, str) else "" for value in np.asarray(values, object)]
