"""Each route's load profile: the people on one bus, from stop to stop."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from feedergis.export.figures.lettering import legible, lettering
from feedergis.export.style.palette import BLUE, INK, ORANGE, VERMILION

MOST_ROUTES, DPI = 12, 110
PANEL_IN = (5.0, 2.3)


def save_load_profiles(loads: pd.DataFrame, places: int, path: Path) -> None:
    """Of many routes, the fullest."""
    peaks = loads.groupby("route_id", sort=False).load.max()
    shown = peaks[peaks.index.isin(peaks.nlargest(MOST_ROUTES).index)]
    columns = 1 + (len(shown) > 1) + (len(shown) > 6)
    rows = math.ceil(len(shown) / columns)
    width, height = max(columns * PANEL_IN[0], 7.5), rows * PANEL_IN[1] + 1.3
    figure = Figure((width, height))
    margins = {"left": 0.6 / width, "right": 1 - 0.2 / width, "bottom": 0.7 / height, "top": 1 - 1.1 / height}
    grid = figure.add_gridspec(rows, columns, hspace=0.45, wspace=0.15, **margins)
    for number, (route_id, peak) in enumerate(shown.items()):
        ax, own = figure.add_subplot(grid[number]), loads[loads.route_id == route_id]
        km = np.r_[own.from_km, own.to_km.iloc[-1]]
        ax.stairs(own.from_home_load, km, fill=True, color=BLUE, alpha=0.55, label="Peak hour from home")
        ax.stairs(own.to_home_load, km, color=ORANGE, linewidth=1.6, label="Peak hour back home")
        ax.axhline(places, color=VERMILION, linestyle="--", linewidth=1, label=f"{places} places")
        after = legible(own.from_name[own.load.idxmax()], longest=26)
        title = f"{legible(route_id, 'Route', longest=16)}: {peak:.0f} at most" + f", from {after}" * bool(after)
        ax.set_title(title, loc="left", size=9.5, color=INK, parse_math=False, **lettering(title))
        ax.set(xlim=(0, km[-1]), ylim=(0, 1.1 * max(shown.max(), places)))
        ax.spines[["top", "right"]].set_visible(False)
    which = f", on the {len(shown)} fullest of {len(peaks)} routes" * (len(shown) < len(peaks))
    figure.suptitle(f"People on one bus{which}", y=1 - 0.12 / height, weight="bold")
    figure.supxlabel("km from the route's station", y=0.12 / height, size=10)
    at = (0.5, 1 - 0.38 / height)
    figure.legend(*ax.get_legend_handles_labels(), loc="upper center", bbox_to_anchor=at, ncols=3, frameon=False)
    figure.savefig(path, dpi=DPI)
