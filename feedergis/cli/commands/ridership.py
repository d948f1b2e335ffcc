"""The command that forecasts the riders of today's buses."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

import feedergis as fg
from feedergis.cli import printing
from feedergis.cli.flags import INPUTS, Out, with_study
from feedergis.study.settings import Study

app = typer.Typer()
ROUTES_SHOWN = 15


@app.command()
@with_study(main=(*INPUTS, "period", "service_date", "trips_per_person", "destinations"))
def ridership(
    study: Study,
    out: Out,
    counts: Annotated[
        Path | None, typer.Option(help="Boardings by stop_id in the period, to fit the model to.", metavar="FILE")
    ] = None,
    counts_column: Annotated[str | None, typer.Option(help="Its column of boardings.", metavar="TEXT")] = None,
    counts_where: Annotated[str | None, typer.Option(help="Its rows to use, as column=value.", metavar="TEXT")] = None,
) -> None:
    """Forecast the boardings and loads of a feed's buses, and fit them to counts."""
    from feedergis.export.staging import check_writable

    check_writable(out)
    found = fg.ridership(study, counts, counts_column=counts_column, counts_where=counts_where)
    found.save(out)
    columns = {"route_id": ("Route", ""), "riders": ("Riders", ",.0f"), "peak_load": ("Most on a mean bus", ".0f")}
    printing.table(found.routes.head(ROUTES_SHOWN), columns)
    shown = f" The {ROUTES_SHOWN} busiest of {len(found.routes)} routes are listed." * (
        len(found.routes) > ROUTES_SHOWN
    )
    print(f"{found.summary['boardings']:,.0f} boardings at {len(found.stops)} stops, {study.period}.{shown}")
    if (beyond := found.routes.riders.sum() - found.summary["boardings"]) >= 0.5:
        print(f"The routes' riders also count {beyond:,.0f} who board further away, on their way to the district.")
    printing.notes(found.notes)
    if fit := found.summary["fit"]:
        print(f"\nAgainst {fit['stops']} counted stops, before the fit: {_told(fit['before'])}.")
        print(f"With each stop left out of the fit that forecasts it: {_told(fit['left_out'])}.")
        if fit["left_out"]["error"] >= fit["before"]["error"]:
            print("The fit's mean error is no less than that of the present settings, so those will do as well.")
        print("\nThe fitted settings, for the study file:\n")
        print(*(f"{name} = {value:g}" for name, value in found.settings.items()), "", sep="\n")
    print(f"See {out / 'ridership.png'} and {out / 'boardings.csv'}, or open {out / 'ridership.qgz'} in QGIS.")


def _told(errors: dict[str, Any]) -> str:
    r2 = "" if errors["r2"] is None else f"R2 {errors['r2']:.2f}, "
    return f"{r2}mean error {errors['error']:.0%}, total {errors['total']:+z.0%}"
