"""Choosing among designs: what coverage costs and what buses save, and how two results differ."""

from __future__ import annotations

import html
import itertools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from feedergis.api.design import designed
from feedergis.api.prepared import district_and_graph
from feedergis.api.progress import Report, progress_bar
from feedergis.api.result import Result
from feedergis.errors import FeederError
from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.difference import cautions, cells_compared, figures_compared
from feedergis.inputs.checksums import checksums
from feedergis.rules.objectives import OBJECTIVES
from feedergis.study.settings import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from feedergis.export.style.pair import Pair

TARGETS = (0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98)
JOURNEY_TARGETS = (0.0, 0.8, 0.9, 0.95, 0.98)
"""Routes that save minutes cover half of a district anyway, so lower targets would repeat one design."""
FIGURES = ("route_count", "total_km", "bus_min", "buses", "daily_cost", "potential_demand")
MINUTES = ("saved_min", "clock_saved_min", "ride_share")
NAMES = ("First", "Second")


@dataclass(frozen=True, eq=False)
class Frontier:
    """Designs that show a trade-off, as `frontier` returns them.

    Attributes
    ----------
    table
        A row for each design: its coverage target, the coverage reached, its size, and the minutes it saves.
    results
        The designs themselves, in the order of the rows.
    notes
        Which fleet was assumed, and which designs could not be made.
    """

    table: pd.DataFrame
    results: tuple[Result, ...]
    notes: tuple[str, ...] = ()

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw coverage against km; or, for the journey objective, minutes saved against buses or targets.

        Parameters
        ----------
        ax
            Where to draw. A new figure if not given.

        Returns
        -------
        ax
            The axes that hold the chart.
        """
        from feedergis.export.figures.charts import plot_frontier

        return plot_frontier(self.table, self.results[0].summary["coverage_measure"], ax)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write frontier.csv and frontier.png.

        Parameters
        ----------
        folder
            Where to write. It is made if need be, and its other files are left alone.

        Raises
        ------
        FeederError
            If the folder cannot be written to.
        """
        from feedergis.export.figures.charts import write_frontier

        write_frontier(self.table, self.results[0].summary["coverage_measure"], Path(folder))

    def _repr_html_(self) -> str:
        return str(self.table.round(3).to_html(index=False)) + _paragraphs(self.notes)


def frontier(
    study: Study,
    targets: Sequence[float] | None = None,
    *,
    fleets: Sequence[int] = (),
    shapes: Sequence[str] = (),
    progress: bool = False,
) -> Frontier:
    """Design several times over, to show what coverage costs or what more buses save.

    With the journey objective, each design saves the most minutes: for each of `fleets`, or else for each
    coverage target at one fleet. That fleet is `max_buses`, or what the highest target needs.
    With any other objective, each design takes the least bus time for its target.

    Parameters
    ----------
    study
        The district and the settings that all the designs share.
    targets
        Coverage targets, from 0 to 1. By default 0.5 to 0.98; for the journey objective 0 to 0.98, or with
        `fleets` or `shapes` the study's own. Targets that are met without feeders are left out, but for the
        journey objective the lowest of them stays.
    fleets
        Numbers of buses, for the journey objective. With `targets` too, every pair is designed.
    shapes
        Values of `route_shape`, for the journey objective, to show what each costs. They combine as `fleets` do.
    progress
        Whether to show a progress bar.

    Returns
    -------
    frontier
        The table, the designs, and a chart of them.

    Raises
    ------
    FeederError
        If `fleets` or `shapes` is given for another objective, no target calls for a feeder, or no design can be made.

    Examples
    --------
    >>> import feedergis as fg
    >>> found = fg.frontier(fg.demo_study().replace(objective="coverage", effort="quick"), [0.6])
    >>> found.table[["target", "met"]]
       target   met
    0     0.6  True
    """
    for_minutes = OBJECTIVES[study.objective].most_minutes_saved
    if (len(fleets) or len(shapes)) and not for_minutes:
        raise FeederError(
            "A list of fleets or shapes shows the minutes that each saves, which only the journey objective designs "
            "for. Add --objective journey, or give coverage targets instead."
        )
    study = study.replace(week=())  # The designs are compared in one period, whatever their fleets.
    if targets is None:
        targets = [study.coverage_target] if len(fleets) or len(shapes) else JOURNEY_TARGETS if for_minutes else TARGETS
    # By way of the study, which refuses a bad value before anything is designed.
    shares = sorted({study.replace(coverage_target=target).coverage_target for target in targets})
    sizes = sorted({study.replace(max_buses=fleet).max_buses or 0 for fleet in fleets})
    forms = list(dict.fromkeys(study.replace(route_shape=shape).route_shape for shape in shapes))
    with progress_bar(progress) as report:
        report("Reading the district", 0.0)
        district, _ = district_and_graph(study, checksums(study))
        covered = Assessment(district, [], study).covered(study.coverage_measure, "before")
        before = covered.share @ district.target_weights(study)
        binding = [share for share in shares if share > before]
        if for_minutes and shares:
            return _for_minutes(study, sorted({shares[0], *binding}), sizes, forms, report)
        if not binding:
            raise FeederError(f"The district is {before:.1%} covered without feeders. Give targets above that.")
        results = []
        for number, share in enumerate(binding):
            report(f"Designing for {share:.0%}", number / len(binding))
            results.append(designed(study.replace(objective="coverage", coverage_target=share), _quietly))
    return Frontier(pd.DataFrame(map(_row, results)), tuple(results))


def _for_minutes(
    study: Study, shares: list[float], fleets: list[int], shapes: Sequence[str], report: Report
) -> Frontier:
    """The highest target goes first, as it sets the fleet if none is given."""
    asked = list(itertools.product(reversed(shares), fleets or [0], enumerate(shapes or [study.route_shape])))
    found: dict[tuple[int, float, int], Result] = {}
    notes, usual = [], study.max_buses
    for number, (share, fleet, (place, shape)) in enumerate(asked):
        buses = fleet or usual
        what = (
            f"a target of {share:.0%}"
            + (f" and a fleet of {buses}" if buses else "")
            + f", in the shape {shape}" * bool(shapes)
        )
        report(f"Designing for {what}", number / len(asked))
        try:
            result = designed(study.replace(coverage_target=share, max_buses=buses, route_shape=shape), _quietly)
        except FeederError as error:
            # One fleet that is too small should not cost the reader the rest.
            if not found and number == len(asked) - 1:
                raise
            notes.append(f"There is no design for {what}. {error}")
            continue
        if buses is None:
            buses = usual = max(result.summary["buses"], 1)
            notes.append(f"No fleet was given, so all designs may use the {usual} buses of that for {what}.")
        found[place, share, buses] = result
    rows = [
        {"max_buses": key[2]} | _row(found[key]) | (_shape_row(found[key]) if shapes else {}) for key in sorted(found)
    ]
    return Frontier(pd.DataFrame(rows), tuple(found[key] for key in sorted(found)), tuple(notes))


def _shape_row(result: Result) -> dict[str, Any]:
    shape = result.summary["shape"]
    return {
        "route_shape": shape["route_shape"],
        "one_way_km": result.routes.one_way_km.sum(),
        "turns_a_km": shape["turns_a_km"],
    }


def _quietly(doing: str, share: float) -> None:
    """One design's steps would make the bar run backwards."""


def _row(result: Result) -> dict[str, Any]:
    summary, target = result.summary, result.summary["target"]
    return (
        {"target": target["share"], "coverage": target["reached"], "met": target["met"]}
        | {"walk_coverage": summary["coverage"]["walk"]["after"]["people"]}
        | {name: summary[name] for name in FIGURES}
        | {name: summary["journeys"][name] for name in MINUTES}
    )


@dataclass(frozen=True, eq=False)
class Comparison:
    """How two results for one district differ, as `compare` returns it.

    Attributes
    ----------
    first, second
        The two results. Every change is the second less the first.
    table
        Their figures side by side: `figure`, `first`, `second` and `change`.
    cells
        Who gains and who loses coverage and minutes, for each 100 m cell.
    names
        What the maps call the two.
    """

    first: Result
    second: Result
    table: pd.DataFrame
    cells: gpd.GeoDataFrame
    names: tuple[str, str] = NAMES
    _limits: tuple[str, ...] = ()
    """What `propose` says of its comparison."""

    @property
    def notes(self) -> list[str]:
        """What the comparison leaves out, which stops lose their service, and why minutes must be read with care."""
        return [*cautions(self.first, self.second, self.names, runs_today=bool(self._limits)), *self._limits]

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw who gains and who loses coverage.

        Parameters
        ----------
        ax
            Where to draw. A new figure if not given.

        Returns
        -------
        ax
            The axes that hold the map.
        """
        from feedergis.export.figures.comparison import plot_coverage

        return plot_coverage(self._pair(), ax)

    def plot_minutes(self, *, ax: Axes | None = None) -> Axes:
        """Draw who gains and who loses perceived minutes on a trip to or from a station.

        Parameters
        ----------
        ax
            Where to draw. A new figure if not given.

        Returns
        -------
        ax
            The axes that hold the map.

        Raises
        ------
        FeederError
            If either result was saved by release 1.0, and so has no minutes.
        """
        from feedergis.export.figures.comparison import plot_minutes

        if not self._pair().has_minutes:
            raise FeederError(self.notes[0])
        return plot_minutes(self._pair(), ax)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the comparison as a table, a GeoPackage with its QGIS project, pictures and a web map.

        Parameters
        ----------
        folder
            Where to write. It is made if need be, and its other files are left alone.

        Raises
        ------
        FeederError
            If the folder cannot be written to.
        """
        from feedergis.export.comparison import write_comparison

        write_comparison(self._pair(), self.table, self.notes, Path(folder))

    def _pair(self) -> Pair:
        from feedergis.export.style.pair import Pair

        return Pair((self.first, self.second), self.names, self.cells)

    def _repr_html_(self) -> str:
        shown = self.table.rename(columns=dict(zip(("first", "second"), self.names, strict=True)))
        return str(shown.to_html(index=False, float_format="{:,.1f}".format, na_rep="")) + _paragraphs(self.notes)


def compare(first: Result, second: Result, *, names: Sequence[str] = NAMES) -> Comparison:
    """Work out what changes from one result to another: their figures, and who gains and who loses.

    Coverage is by the first's measure, and people are the first's. Minutes are those of the whole trip with
    each result's routes, so the two need not count the same existing buses. A result saved by release 1.0 has
    no minutes, and is compared by coverage alone.

    Parameters
    ----------
    first, second
        Results for the same boundary, from `design`, `evaluate_routes` or `load_result`.
    names
        What to call the two on maps and pages, such as ``("Today", "Proposal")``.

    Returns
    -------
    comparison
        A table, the cells that gain and lose, and maps of them.

    Raises
    ------
    FeederError
        If the results are for different districts, or `names` is not two different names.

    Examples
    --------
    >>> import feedergis as fg
    >>> result = fg.design(fg.demo_study().replace(objective="coverage", coverage_target=0.6, effort="quick"))
    >>> found = fg.compare(result, result, names=("Today", "Proposal"))
    >>> float(found.cells.change_min.abs().max())
    0.0
    """
    given = [] if isinstance(names, str) else [str(name).strip() for name in names]
    if len(given) != 2 or not all(given) or given[0] == given[1]:
        raise FeederError(f"names: {names!r} is not two different names. Give one for each result: Today, Proposal.")
    cells = cells_compared(first, second)
    return Comparison(first, second, figures_compared(first, second, cells), cells, (given[0], given[1]))


def _paragraphs(notes: Sequence[str]) -> str:
    return "".join(f"<p>{html.escape(note)}</p>" for note in notes)
