"""QGIS symbols and renderers as plain values, which templates/qgis/style.xml writes out. Sizes are in mm."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from feedergis.export.style.palette import EMPTY, EMPTY_HATCH, INK, PAPER
from feedergis.export.style.themes import Theme

LOWEST, HIGHEST = -1e9, 1e18
"""The open ends of a graduated scale."""


@dataclass(frozen=True)
class Part:
    """One layer of a symbol, under QGIS's names for its class and options."""

    kind: str
    options: dict[str, Any]
    inner: Symbol | None = None


@dataclass(frozen=True)
class Symbol:
    kind: str
    parts: tuple[Part, ...]


@dataclass(frozen=True)
class Rule:
    """A legend entry: for one value (None is any other value), or for a range of them."""

    label: str
    symbol: Symbol
    value: str | None = None
    span: tuple[float, float] | None = None


@dataclass(frozen=True)
class Labels:
    """Each stands in a white box, and so can be read over a black gap."""

    column: str
    size_pt: float
    bold: bool = False
    along_line: bool = False
    up_to_scale: int = 0


@dataclass(frozen=True)
class Style:
    rules: list[Rule]
    by: str = ""
    labels: Labels | None = None
    draw_order: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Layer:
    """An entry of the layer panel: a table of the GeoPackage, or the `subset` of its rows, in one style."""

    table: str
    name: str
    style: Style
    shown: bool = True
    subset: str = ""
    group_shown: bool = True
    """A group is off if any of its layers says so. Its layers keep their own ticks, for when it is turned on."""


Groups = dict[str, list[Layer]]
"""The layer panel, from top to bottom. The first layer on each table gives that table its default style."""


def plain(symbol: Symbol, labels: Labels | None = None) -> Style:
    return Style([Rule("", symbol)], labels=labels)


def graduated(theme: Theme, symbol: Callable[[str], Symbol], labels: Labels | None = None) -> Style:
    ends = [LOWEST if min(theme.breaks, default=0) < 0 or (theme.values < 0).any() else 0.0, *theme.breaks, HIGHEST]
    rules = [
        Rule(label, symbol(colour), span=(ends[number], ends[number + 1]))
        for number, (label, colour) in enumerate(zip(theme.labels, theme.colours, strict=True))
    ]
    return Style(rules, theme.expression, labels)


def hatched() -> Symbol:
    """Where nobody lives."""
    lines = {"color": _rgba(EMPTY_HATCH), "style": "b_diagonal", "outline_style": "no"}
    return Symbol("fill", (*fill(EMPTY).parts, Part("SimpleFill", lines)))


def wash(colour: str, opacity: float) -> Symbol:
    """A fill that lets what is under it show."""
    return Symbol("fill", (Part("SimpleFill", {"color": _rgba(colour, opacity), "outline_style": "no"}),))


def fill(colour: str | None, edge: str | None = None, width: float = 0.3, dashed: bool = False) -> Symbol:
    options = {
        "color": _rgba(colour or PAPER),
        "style": "solid" if colour else "no",
        # An edge of the fill's own colour closes the seams between cells.
        "outline_color": _rgba(edge or colour or PAPER),
        "outline_width": width if edge else 0,
        "outline_style": "dash" if dashed else "solid",
    }
    return Symbol("fill", (Part("SimpleFill", options),))


def line(colour: str, width: float, offset: float = 0, dashed: bool = False) -> Symbol:
    options = {"line_color": _rgba(colour), "line_width": width, "offset": offset}
    options["line_style"] = "dash" if dashed else "solid"
    return Symbol("line", (Part("SimpleLine", options | {"capstyle": "round", "joinstyle": "round"}),))


def marker(shape: str, size: float, colour: str, edge: str = INK, offset: float = 0) -> Symbol:
    options = {"name": shape, "size": size, "color": _rgba(colour), "outline_color": _rgba(edge)}
    return Symbol("marker", (Part("SimpleMarker", options | {"outline_width": 0.25, "offset": f"0,{offset}"}),))


def signed(sign: str, size: float, colour: str) -> Symbol:
    """A disc with a character on it."""
    options = {"chr": sign, "size": 0.8 * size, "color": _rgba(INK), "font": "Sans Serif", "font_style": "Bold"}
    return Symbol("marker", (*marker("circle", size, colour).parts, Part("FontMarker", options)))


def arrowed(colour: str, width: float, offset: float) -> Symbol:
    """A line with arrowheads, moved `offset` to the right of its direction.

    QGIS's offset of a closed or crossing line can drop parts of it and reverse the rest. So each segment is
    moved by itself, and the arrowheads follow the true line and are moved as markers.
    """
    stroke = line(colour, width, offset)
    segments = {"SymbolType": "Line", "geometryModifier": "segments_to_lines($geometry)"}
    head = marker("filled_arrowhead", 4.2, colour, PAPER, offset)
    spacing = {"placement": "interval", "interval": 22, "offset_along_line": 8, "rotate": 1}
    body = Part("GeometryGenerator", segments, stroke) if offset else stroke.parts[0]
    return Symbol("line", (body, Part("MarkerLine", spacing, head)))


def one_way(colour: str, width: float) -> Symbol:
    """A street with an arrowhead half way along, where it is long enough on the screen to hold one."""
    head = marker("filled_arrowhead", 1.4 + 2 * width, colour, colour)
    arrow = Symbol("line", (Part("MarkerLine", {"placement": "centralpoint"}, head),))
    long_enough = "if(length($geometry) * 1000 / @map_scale > 5, $geometry, NULL)"
    arrows = Part("GeometryGenerator", {"SymbolType": "Line", "geometryModifier": long_enough}, arrow)
    return Symbol("line", (*line(colour, width).parts, arrows))


def _rgba(colour: str, opacity: float = 1) -> str:
    return ",".join(map(str, [*bytes.fromhex(colour[1:]), round(255 * opacity)]))
