"""The colours of every map. Those that carry meaning stay apart under red-green colour blindness."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

INK, MUTED, PAPER, OUTSIDE = "#1c2530", "#5a6572", "#ffffff", "#f3f4f5"
EXISTING = "#8a7fa8"
MAIN_STREET, MINOR_STREET = "#aab1ba", "#d0d5da"
GAP, COVERED, COVERED_BEFORE = "#000000", "#e1eef6", "#b4d3e7"
WATER, SHORE, PARK, CLOSED = "#b5dcdc", "#7fb5b8", "#a9cf9a", "#8795a3"
"""Water lies over any shading, and its shore tells it from the blues of coverage. Parks lie over coverage alone."""
PARK_OPACITY = 0.4
EMPTY, EMPTY_HATCH = "#f1eee6", "#b3ab98"
"""Where nobody lives: a pale ground with thin diagonal lines, which no class of any theme looks like."""
# Okabe and Ito's colours without black (the gaps) and yellow (too faint), then two of Paul Tol's.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
ROUTES = (BLUE, VERMILION, GREEN, "#cc79a7", "#332288", ORANGE, "#882255", "#56b4e9")
# ColorBrewer's YlOrBr, Purples and YlGnBu, from their light ends so that routes show on top.
DEMAND = ("#ffffe5", "#fff7bc", "#fee391", "#fec44f", "#fe9929")
WALK = ("#fcfbfd", "#dadaeb", "#bcbddc", "#9e9ac8", "#756bb1")
POTENTIAL = ("#e3e0ee", "#bcbddc", "#9e9ac8", "#756bb1", "#54278f")
SHARE = ("#ffffd9", "#edf8b1", "#c7e9b4", "#7fcdbb", "#41b6c4")
# ColorBrewer's OrRd for the length of a trip, and yellowish greens, which no route has, for the minutes saved.
SAME = "#f6f6f4"
MINUTES = ("#fff7ec", "#fee8c8", "#fdd49e", "#fdbb84", "#fc8d59", "#e34a33")
SAVED = (SAME, "#eef5cf", "#d9eba4", "#bcda79", "#9ac454", "#76a83b")
GAINS_TO_LOSSES = ("#3d95cc", "#86c5ea", "#cfe8f7", SAME, "#fbe6bb", "#f3c160", "#dd8f00")


def route_colours(ids: Iterable[str]) -> dict[str, str]:
    """Colours repeat after eight routes, so maps also label each route."""
    return dict(zip(ids, itertools.cycle(ROUTES)))


def tint(colour: str, strength: float) -> str:
    """The colour thinned with white."""
    return "#" + bytes(round(255 - (255 - part) * strength) for part in bytes.fromhex(colour[1:])).hex()


def text_on(colour: str) -> str:
    """White or ink, whichever reads better on `colour`."""
    red, green, blue = bytes.fromhex(colour[1:])
    return INK if 0.299 * red + 0.587 * green + 0.114 * blue > 140 else PAPER
