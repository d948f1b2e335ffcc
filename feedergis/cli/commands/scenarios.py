"""Commands for choosing among designs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.markup import escape

import feedergis as fg
from feedergis.cli import printing
from feedergis.cli.flags import INPUTS, Out, with_study
from feedergis.study.settings import Study

if TYPE_CHECKING:
    from feedergis.api.scenarios import Comparison

app = typer.Typer()
TARGETS_HELP = "Coverage targets. If not given, from 0.5 to 0.98; with --objective journey, from 0."
FLEETS_HELP = "Numbers of buses to design for, with --objective journey."
SHAPES_HELP = "Shapes to design for, such as any,simple,two-way, with --objective journey."
FRONTIER_COLUMNS = {
    "route_shape": ("Shape", ""),
    "max_buses": ("Fleet", "d"),
    "target": ("Target", ".1%"),
    "coverage": ("Reached", ".1%"),
    "met": ("Met", ""),
    "walk_coverage": ("On foot", ".1%"),
    "route_count": ("Routes", "d"),
    "total_km": ("km", ".1f"),
    "bus_min": ("Bus min", ".0f"),
    "buses": ("Buses", "d"),
    "saved_min": ("Saved", ".1f"),
    "ride_share": ("Ride", ".0%"),
}


@app.command()
@with_study(main=(*INPUTS, "objective", "max_routes", "max_cycle_min", "effort"))
def frontier(
    study: Study,
    out: Out,
    targets: Annotated[str, typer.Option(help=TARGETS_HELP, metavar="A,B")] = "",
    fleets: Annotated[str, typer.Option(help=FLEETS_HELP, metavar="A,B")] = "",
    shapes: Annotated[str, typer.Option(help=SHAPES_HELP, metavar="A,B")] = "",
) -> None:
    """Show what coverage costs in km, buses and minutes, what more buses save, or what each shape costs."""
    shares = [study.replace(coverage_target=text).coverage_target for text in targets.split(",") if text]
    sizes = [study.replace(max_buses=text).max_buses or 0 for text in fleets.split(",") if text]
    found = fg.frontier(study, shares or None, fleets=sizes, shapes=shapes.replace(",", " ").split(), progress=True)
    found.save(out)
    # All would not fit on a line of 80 characters.
    left_out = ("walk_coverage", "bus_min") if "max_buses" in found.table else ("max_buses", "ride_share")
    shown = found.table.columns.difference([*left_out, *["met"] * bool(shapes)])
    printing.table(found.table, {name: how for name, how in FRONTIER_COLUMNS.items() if name in shown})
    print("Saved: perceived minutes, on the mean trip to or from a station.")
    printing.notes(found.notes)
    print(f"See {out / 'frontier.png'} and {out / 'frontier.csv'}.")


@app.command()
def compare(
    first: Annotated[Path, typer.Argument(help="A result's folder.")],
    second: Annotated[Path, typer.Argument(help="Another, for the same district.")],
    out: Out,
    names: Annotated[str, typer.Option(help="What to call the two, such as Today,Proposal.", metavar="A,B")] = (
        "First,Second"
    ),
) -> None:
    """Compare two results, with maps of who gains and who loses coverage and minutes."""
    found = fg.compare(fg.load_result(first), fg.load_result(second), names=names.split(","))
    found.save(out)
    print_comparison(found, out)


def print_comparison(found: Comparison, out: Path) -> None:
    from feedergis.export.style.wording import compared

    first, second = map(escape, found.names)
    sides = {"first": (first, ">"), "second": (second, ">"), "change": ("Change", ">")}
    shown = found.table.astype(object)
    shown[list(sides)] = [compared(*figures) for figures in found.table[list(sides)].to_numpy()]
    printing.table(shown, {"figure": ("", "")} | sides)
    printing.notes(found.notes)
    print(f"Open {out / 'comparison.html'} in a browser.")
