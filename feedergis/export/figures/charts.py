"""Charts that are not maps: the frontier, and the paper's reports on its genetic algorithm."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import PercentFormatter

from feedergis.export.staging import staged
from feedergis.export.style.palette import BLUE, MUTED, PAPER, ROUTES, VERMILION
from feedergis.export.style.wording import counted
from feedergis.export.tables import write_csv

DPI = 130


def plot_frontier(table: pd.DataFrame, measure: str, ax: Axes | None = None) -> Axes:
    """A table with max_buses is of designs for minutes saved, and any other of designs for coverage."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    if "max_buses" not in table:
        return _cost_of_coverage(table, measure, ax)
    if "route_shape" in table:
        _saved_by_shape(table, ax)
    elif table.max_buses.nunique() > 1:
        _saved_by_fleet(table, ax)
    else:
        _saved_by_target(table, ax)
    if not table.met.all():
        ax.plot([], [], "o", color=MUTED, mfc=PAPER, label="misses its coverage target")
    ax.axhline(0, color=MUTED, linewidth=0.8)
    ax.margins(x=0.12, y=0.2)
    ax.set_ylabel("Minutes saved on the mean trip")
    ax.grid(alpha=0.3)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=2, frameon=False, fontsize=9)
    return ax


def _saved_by_fleet(table: pd.DataFrame, ax: Axes) -> None:
    """A line for each coverage target. With several, labels and clock minutes would crowd them."""
    is_alone = table.target.nunique() == 1
    for (target, rows), colour in zip(table.groupby("target"), itertools.cycle(ROUTES)):
        aim = f"target {target * 100:g}%" if target else "no coverage target"
        _saved(rows, rows.max_buses.to_numpy(), colour, f"perceived, {aim}", is_alone, ax)
    ax.set(xlabel="Buses allowed", xticks=table.max_buses.unique(), title="What more buses save")


def _saved_by_shape(table: pd.DataFrame, ax: Axes) -> None:
    """A line for each target and fleet."""
    shapes, cases = pd.Index(table.route_shape.unique()), table.groupby(["target", "max_buses"])
    for ((target, fleet), rows), colour in zip(cases, itertools.cycle(ROUTES)):
        label = f"perceived, target {target * 100:g}%, {counted(int(fleet), 'bus', 'buses')}"
        _saved(rows, shapes.get_indexer(rows.route_shape), colour, label, len(cases) == 1, ax)
    ax.set_xticks(range(len(shapes)), shapes)
    ax.set(xlabel="Shape of the routes", title="What plain routes cost in minutes")


def _saved_by_target(table: pd.DataFrame, ax: Axes) -> None:
    places, fleet = np.arange(len(table)), counted(int(table.max_buses.iloc[0]), "bus", "buses")
    _saved(table, places, BLUE, "perceived", True, ax)
    ax.set_xticks(places, [f"{target * 100:g}%" if target else "none" for target in table.target])
    ax.set(xlabel="Coverage target", title=f"What coverage costs in minutes, with {fleet}")


def _saved(rows: pd.DataFrame, x: np.ndarray, colour: str, label: str, in_full: bool, ax: Axes) -> None:
    ax.plot(x, rows.saved_min, "o-", color=colour, label=label)
    missed = ~rows.met.to_numpy(bool)
    ax.plot(x[missed], rows.saved_min[missed], "o", color=colour, mfc=PAPER)
    if in_full:
        ax.plot(x, rows.clock_saved_min, "s--", color=VERMILION, label="by the clock, for the same designs")
        for at, row in zip(x, rows.itertuples(), strict=True):
            text = f"{row.saved_min:.1f} min\n{row.coverage:.0%} covered\n{row.ride_share:.0%} ride"
            ax.annotate(text, (at, row.saved_min), (0, 8), textcoords="offset points", ha="center", fontsize=8)


def _cost_of_coverage(table: pd.DataFrame, measure: str, ax: Axes) -> Axes:
    ax.plot(table.total_km, table.coverage, "o-", color="#0072B2", label=f"{measure} coverage")
    if measure != "walk":
        ax.plot(
            table.total_km,
            table.walk_coverage,
            "s--",
            color="#D55E00",
            label="walk coverage of the same designs",
        )
    for row in table.itertuples():
        label = f"{row.buses} bus{'es' * (row.buses != 1)}"
        ax.annotate(label, (row.total_km, row.coverage), (-4, 6), textcoords="offset points", ha="right", fontsize=9)
    ax.set(
        xlabel="Length of all routes, km",
        ylabel="Covered",
        xlim=(0, None),
        ylim=(0, 1.06),
        title="What coverage costs",
    )
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(alpha=0.3)
    ax.legend(loc="lower right")
    return ax


def write_frontier(table: pd.DataFrame, measure: str, folder: Path) -> None:
    figure = Figure((7.5, 5), layout="constrained")
    plot_frontier(table, measure, figure.subplots())
    with staged(folder) as scratch:
        write_csv(table, scratch / "frontier.csv")
        figure.savefig(scratch / "frontier.png", dpi=DPI)


def save_convergence(histories: Mapping[str, Sequence[tuple[float, float]]], objective: str, path: Path) -> None:
    figure = Figure((7.5, 5), layout="constrained")
    ax = figure.subplots()
    for name, history in histories.items():
        if history:
            work, value = np.array(history).T
            ax.step((work - work[0]) / max(np.ptp(work), 1), value, where="post", label=name)
    ax.set(
        xlabel="Share of each run's work (of its second phase, if balanced)",
        ylabel=objective,
        title="Convergence",
    )
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(path, dpi=DPI)


def save_resemblance(samples: Mapping[str, tuple[float, np.ndarray, np.ndarray]], path: Path) -> None:
    """The paper's Figure 3. A sample is its answer's Pd, its starts' Pd, and the links each shares with it."""
    figure = Figure((8, 8.6), layout="constrained")
    largest = max(max(best, *starts) for best, starts, _ in samples.values()) or 1.0
    for ax, (name, (best, starts, shared)) in zip(figure.subplots(2, 2).flat, samples.items(), strict=True):
        rim = np.exp(2j * np.pi * np.arange(len(starts)) / len(starts))
        centre = rim @ shared / max(shared.sum(), 1)
        ax.add_patch(Circle((0, 0), 1, fill=False, color="0.6"))
        for point, links in zip(rim, shared, strict=True):
            ax.plot(
                [point.real, centre.real],
                [point.imag, centre.imag],
                color="0.7",
                lw=2.5 * links / max(shared.max(), 1),
            )
        points = np.r_[rim, centre]
        ax.scatter(points.real, points.imag, s=400 * np.r_[starts, best] / largest, color="black", zorder=3)
        ax.set(title=name, aspect="equal", xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
        ax.set_axis_off()
    figure.suptitle(
        "Initial solutions (rim) pull the answer (inside) by the links that they share.\nArea is the sum of Pd."
    )
    figure.savefig(path, dpi=DPI)
