"""The paper's model on plain node, link and demand tables, with no GIS data."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from feedergis.api.solvers import EXACT_SECONDS, run_solver
from feedergis.demand.formulas import level_shares
from feedergis.demand.stop_tables import table_demand
from feedergis.errors import FeederError
from feedergis.evaluate.design import FORMAT_VERSION
from feedergis.inputs.notes import gather_notes
from feedergis.inputs.stop_tables import StopTables, read_stop_tables
from feedergis.solve.exact.paper_model import Instance, as_problem, solve_model
from feedergis.study.settings import TABLE_SETTINGS, Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class TableResult:
    """The routes that `solve_tables` found, and the demand that they were chosen by.

    Attributes
    ----------
    nodes
        A row for each stop and station: `node_id`, `is_station`, and `x` and `y` if they were given.
    links
        A row for each link and station: `from`, `to`, `station_id`, the demand figures, the demand level `g`, the
        potential demand `pd`, the names of any values that were `imputed`, and the `route_id` that earns it.
    routes
        The paper's Table 2, with a row for each route: `route_id`, `station_id`, `length_km`, `cycle_min`, `stops`,
        `pd`, and its `nodes` in the order that they are driven.
    summary
        `potential_demand`, `total_km`, `g_shares`, `settings`, `notes` and `solver`. With the exact solver,
        `solver` says whether the routes are `optimal`, and gives the `bound`, the `gap` and a `statement` in words.

    See Also
    --------
    solve_tables : Makes one.
    """

    nodes: pd.DataFrame
    links: pd.DataFrame
    routes: pd.DataFrame
    summary: dict[str, Any]
    _extras: dict[str, Callable[[Path], None]] = field(default_factory=dict)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the routes as in the paper's Figure 2, at the nodes' x and y if they have any.

        Parameters
        ----------
        ax
            The Matplotlib axes to draw on. A new figure is made if there are none.

        Returns
        -------
        ax
            The axes that were drawn on.
        """
        from feedergis.export.figures.diagram import plot_diagram

        return plot_diagram(self.nodes, self.links, self.routes, ax)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write table2.csv, table4.csv, links.csv, network.png and summary.json.

        If the study had `paper_reports`, table3.csv, figure3.png and convergence.png are written too.

        Parameters
        ----------
        folder
            Where to write. It is made if it does not exist, and files of these names are replaced.

        Raises
        ------
        FeederError
            If the folder or one of the files cannot be written.
        """
        from feedergis.export.figures.diagram import write_table_result

        write_table_result(self.nodes, self.links, self.routes, self.summary, self._extras, Path(folder))

    def __repr__(self) -> str:
        return f"<{len(self.routes)} routes, sum of Pd {self.summary['potential_demand']:,.1f}>"

    def _repr_html_(self) -> str:
        return str(self.routes.to_html(index=False, float_format="{:,.1f}".format))


def solve_tables(nodes: Any, links: Any, demand: Any, study: Study | None = None) -> TableResult:
    """Solve the paper's model on plain tables of stops, links and demand, with no GIS data.

    It finds the loops from stations that earn the most potential demand (Pd), under the paper's literal rules
    (1) to (9). docs/background/paper.md describes the rules and every column. For real streets, use `design`.

    Parameters
    ----------
    nodes
        A file or DataFrame with `id` and `kind` (station or stop), and optionally `x` and `y` for the figure.
    links
        A file or DataFrame with `from`, `to`, `minutes`, `length_km`, `td` (the trips that start on the link) and
        `s_m` (their mean walk to it), and optionally `oneway`.
    demand
        A file or DataFrame with `from`, `to`, `station` and `d` (the link's trips to that station). A column `pd`
        replaces the formula for Pd. A link and station that are left out have no trips.
    study
        Gives `max_routes`, `max_cycle_min`, the `solver` with its settings, and the `imputer` that fills any blank
        demand figures. If there is none, every setting has its default.

    Returns
    -------
    result
        The routes, the Pd of each link and station, and a summary.

    Raises
    ------
    FeederError
        If a table cannot be read or lacks a column, or if no loop that earns any Pd fits in `max_cycle_min`.

    See Also
    --------
    example_tables : Three tables to try it on.

    Examples
    --------
    >>> import feedergis as fg
    >>> study = fg.Study(max_routes=2, max_cycle_min=20, effort="quick")
    >>> found = fg.solve_tables(*fg.example_tables(), study)
    >>> found.routes.route_id.tolist()
    ['R1', 'R2']
    """
    study = study or Study()
    with gather_notes() as notes:
        tables = read_stop_tables(nodes, links, demand, study)
    pairs = table_demand(tables, study.imputer)
    instance, link = instance_of(tables, pairs, study)
    if study.solver == "exact":
        solution = solve_model(instance, time_limit_s=study.time_limit_s or EXACT_SECONDS)
    else:
        solution = run_solver(as_problem(instance), study)
    if not solution.routes or not solution.within_limits:
        raise FeederError(
            f"No loop that earns any Pd was found within max_cycle_min = {study.max_cycle_min:g}. "
            "Raise it (or time_limit_s), or check the minutes and the demand."
        )

    ids, rows = tables.nodes.node_id.to_numpy(), []
    pairs["route_id"], levels = None, []
    for number, route in enumerate(sorted(solution.routes, key=lambda route: route.station), 1):
        driven = link[route.arcs] * instance.stations + route.station
        pairs.loc[driven, "route_id"] = f"R{number}"
        levels += pairs.g[driven].tolist()
        rows.append(
            {
                "route_id": f"R{number}",
                "station_id": ids[route.station],
                "length_km": instance.km[route.arcs].sum(),
                "cycle_min": instance.minutes[route.arcs].sum(),
                "stops": len(route.arcs) - 1,
                "pd": instance.value((route,)),
                "nodes": tuple(ids[[route.station, *instance.head[route.arcs]]]),
            }
        )
    named = {
        "from": ids[tables.links.a[pairs.link]],
        "to": ids[tables.links.b[pairs.link]],
        "station_id": ids[pairs.station],
    }
    summary = {
        "format_version": FORMAT_VERSION,
        "feedergis_version": metadata.version("feedergis"),
        "potential_demand": instance.value(solution.routes),
        "total_km": float(sum(row["length_km"] for row in rows)),
        "g_shares": level_shares(np.array(levels)),
        "solver": {"name": study.solver, **solution.facts},
        "settings": {name: value for name, value in study.to_dict().items() if name in TABLE_SETTINGS},
        "notes": notes,
    }
    links = pd.DataFrame(named).join(pairs.drop(columns=["link", "station"]))
    result = TableResult(tables.nodes, links, pd.DataFrame(rows), summary)
    if study.paper_reports:
        from feedergis.api.paper_reports import paper_reports

        result._extras.update(paper_reports(as_problem(instance), solution, study, instance.value))
    return result


def instance_of(tables: StopTables, pairs: pd.DataFrame, study: Study) -> tuple[Instance, np.ndarray]:
    """The model's instance, and the link of each of its arcs."""
    links, stations = tables.links, int(tables.nodes.is_station.sum())
    usable = np.maximum(links.a, links.b) >= stations
    forward, backward = np.flatnonzero(usable), np.flatnonzero(usable & ~links.oneway)
    link, a, b = np.r_[forward, backward], links.a.to_numpy(), links.b.to_numpy()
    instance = Instance(
        len(tables.nodes),
        stations,
        np.r_[a[forward], b[backward]],
        np.r_[b[forward], a[backward]],
        links.minutes.to_numpy()[link],
        links.length_km.to_numpy()[link],
        pairs.pd.to_numpy().reshape(-1, stations)[link],
        study.max_routes,
        study.max_cycle_min,
    )
    if not (instance.tail < stations).any():
        raise FeederError("No link leads from a station to a stop. Add one to the links table.")
    return instance, link
