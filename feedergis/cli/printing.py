"""What the commands print."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

    from feedergis.api.result import Result

ROUTES = {
    "route_id": ("Route", ""),
    "station_name": ("Station", ""),
    "length_km": ("km", ".1f"),
    "cycle_min": ("Cycle min", ".1f"),
    "stops": ("Stops", "d"),
    "buses": ("Buses", "d"),
    "people_served": ("People served", ",.0f"),
}


def table(frame: pd.DataFrame, columns: Mapping[str, tuple[str, str]]) -> None:
    """Print some columns, each with its heading and number format. Users' text is never read as markup."""
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading, form in columns.values():
        shown.add_column(heading, justify="right" if form else "left", overflow="fold")
    for row in frame[list(columns)].itertuples(index=False):
        cells = zip(row, columns.values(), strict=True)
        shown.add_row(
            *(Text(format(value, form) if value is not None and value == value else "") for value, (_, form) in cells)
        )
    Console().print(shown)


def notes(texts: Iterable[str]) -> None:
    for text in texts:
        print(f"Note: {text}")


def proof(facts: Mapping[str, Any] | None) -> None:
    if facts and "optimal" in facts:
        gap = "no bound yet" if facts["gap"] is None else f"bound {facts['bound']:,.1f}, gap {facts['gap']:.2%}"
        status = "Proven optimal" if facts["optimal"] else "Stopped at the time limit"
        print(f"{status}: {facts['incumbent']:,.1f}, {gap}.")


def result(found: Result, out: Path) -> None:
    summary = found.summary
    counted = summary["population"] is not None
    table(found.routes, {name: how for name, how in ROUTES.items() if counted or name != "people_served"})
    columns = {"measure": (f"Within {summary['settings']['walk_m']:g} m", "")}
    for of in ("people", "area") if counted else ("area",):
        columns |= {f"{of}_{stage}": (f"{of.title()} {stage}", ".1%") for stage in ("before", "after")}
    table(found.coverage_table().reset_index(), columns)
    print(
        f"{summary['total_km']:.1f} km in all ({summary['minor_km']:.1f} km on minor streets), "
        f"with {summary['buses']} buses at a headway of {summary['settings']['headway_min']:g} min.\n"
        f"Potential demand {summary['potential_demand']:,.0f} (stations by {summary['demand_source']}). "
        "It is not a ridership forecast."
    )
    proof(summary["solver"])
    for bound in (summary["bound"] or {}).values():
        print(bound["statement"])
    notes(found.notes)
    print(f"Open {out / 'map.html'} in a browser, or {out / 'design.qgz'} in QGIS.")
