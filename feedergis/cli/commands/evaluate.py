"""The commands that score routes from elsewhere, and fit speeds to them."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import feedergis as fg
from feedergis.cli import printing
from feedergis.cli.delivery import deliver
from feedergis.cli.flags import INPUTS, Out, with_study
from feedergis.study.settings import Study

app = typer.Typer()


@app.command()
@with_study(main=(*INPUTS, "timetable", "headway_min", "week", "language"))
def evaluate(
    study: Study,
    routes: Annotated[
        list[Path],
        typer.Option(
            help="One or more GTFS feeds, or an OSM file, GPX track, line layer or earlier result.", metavar="FILE"
        ),
    ],
    out: Out,
    route_ids: Annotated[str, typer.Option(help="Which of its routes; all if not given.", metavar="A,B")] = "",
) -> None:
    """Score routes that run today, or that were drawn or edited elsewhere."""
    deliver(study, out, lambda: fg.evaluate_routes(study, routes, route_ids=route_ids, progress=True))


@app.command()
@with_study(main=("boundary", "place", "streets", "stations", "gtfs", "period", "service_date", "dwell_s"))
def calibrate(
    study: Study,
    routes: Annotated[
        list[Path] | None, typer.Option(help="One or more feeds; gtfs if not given.", metavar="FILE")
    ] = None,
    route_ids: Annotated[str, typer.Option(help="Which routes; else the district's buses.", metavar="A,B")] = "",
) -> None:
    """Fit the district's bus speeds to a feed's running times, and print the settings to use."""
    from feedergis.api.calibration import calibrate_speeds

    found = calibrate_speeds(study, routes or None, route_ids=route_ids)
    columns = {
        "route_id": ("Route", ""),
        "km": ("km", ".1f"),
        "feed_min": ("Feed, min", ".1f"),
        "before_min": ("Before, min", ".1f"),
        "after_min": ("After, min", ".1f"),
    }
    printing.table(found.routes, columns)
    printing.notes(found.notes)
    print(
        f"Mean error before, at {study.main_speed_kmh:g} and {study.minor_speed_kmh:g} km/h: {found.error_before:.1%}."
    )
    if len(found.routes) > 1:
        print(f"Mean error after, with each route left out of the fit that predicts it: {found.error_after:.1%}.")
    if found.error_after >= found.error_before:
        print("The fit predicts no better than the present speeds, so there is no need to change them.")
    print(f"\nThe fitted settings, for the study file, with dwell_s = {study.dwell_s:g}:\n")
    for name, value in found.settings.items():
        print(f"{name} = {value:g}")
