"""What the commands print."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from feedergis.rules.objectives import OBJECTIVES

if TYPE_CHECKING:
    import pandas as pd

    from feedergis.api.result import Result

ROUTES = {
    "route_id": ("Route", ""),
    "station_name": ("Station", ""),
    "length_km": ("km", ".1f"),
    "cycle_min": ("Cycle min", ".1f"),
    "stops": ("Stops", "d"),
    "headway_min": ("Every min", ".3g"),
    "buses": ("Buses", "d"),
    "riders": ("Riders", ",.0f"),
}
PERIODS = {
    "days": ("Days", ""),
    "start": ("From", ""),
    "end": ("To", ""),
    "every": ("Every min", "s"),
    "buses": ("Buses", "d"),
    "trips": ("Trips", "d"),
    "vehicle_km": ("km", ",.0f"),
    "cost": ("Cost a day", ",.0f"),
}


def table(frame: pd.DataFrame, columns: Mapping[str, tuple[str, str]]) -> None:
    """Print some columns, each with its heading and number format. Users' text is never read as markup."""
    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading, form in columns.values():
        shown.add_column(heading, justify="right" if form else "left", overflow="fold")
    for row in frame[list(columns)].itertuples(index=False):
        cells = zip(row, columns.values(), strict=True)
        shown.add_row(*(Text(_cell(value, form)) for value, (_, form) in cells))
    Console().print(shown)


def _cell(value: Any, form: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return format(value, form) if value is not None and value == value else ""


def notes(texts: Iterable[str]) -> None:
    for text in texts:
        print(f"Note: {text}")


def proof(facts: Mapping[str, Any] | None) -> None:
    if facts and "statement" in facts:
        print(facts["statement"])


def result(found: Result, out: Path) -> None:
    from feedergis.evaluate.advice import journey_sentences
    from feedergis.evaluate.week import week_sentences

    summary = found.summary
    counted = summary["population"] is not None
    if len(found.routes):
        table(found.routes, {name: how for name, how in ROUTES.items() if counted or name != "riders"})
    columns = {"measure": (f"Within {summary['settings']['walk_m']:g} m", "")}
    for of in ("people", "area") if counted else ("area",):
        columns |= {f"{of}_{stage}": (f"{of.title()} {stage}", ".1%") for stage in ("before", "after")}
    table(found.coverage_table().reset_index(), columns)
    if len(found.routes):
        shortest, longest = (f"{headway:.3g}" for headway in found.routes.headway_min.agg(["min", "max"]))
        headways = f"a headway of {shortest}" if shortest == longest else f"headways of {shortest} to {longest}"
        print(
            f"{summary['total_km']:.1f} km in all ({summary['minor_km']:.1f} km on minor streets), "
            f"with {summary['buses']} buses at {headways} min."
        )
        print(*journey_sentences(summary), sep="\n")
        if not OBJECTIVES[summary["settings"]["objective"]].most_minutes_saved:
            print(f"Potential demand {summary['potential_demand']:,.0f} (stations by {summary['demand_source']}).")
        print("These figures rank designs. They are not a ridership forecast.")
    if found.periods is not None:
        _periods(found.periods)
        print(*week_sentences(summary), sep="\n")
    proof(summary["solver"])
    for bound in (summary["bound"] or {}).values():
        print(bound["statement"])
    notes(found.notes)
    print(f"Open {out / 'map.html'} in a browser, or {out / 'design.qgz'} in QGIS.")
    if len(found.routes):
        print(f"The timetables are in {out / 'timetables.html'}.")


def _periods(periods: pd.DataFrame) -> None:
    rows = periods.groupby(["days", "start", "end"], sort=False, as_index=False).agg(
        every=("headway_min", lambda own: " to ".join(dict.fromkeys(f"{h:.3g}" for h in (own.min(), own.max())))),
        **{name: (name, "sum") for name in ("buses", "trips", "vehicle_km", "cost")},
    )
    table(rows, PERIODS)
