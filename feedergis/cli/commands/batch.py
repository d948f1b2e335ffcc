"""The command that designs many districts."""

from __future__ import annotations

from typing import Annotated

import typer

import feedergis as fg
from feedergis.cli import printing
from feedergis.cli.flags import AIMS, INPUTS, Out, with_study
from feedergis.errors import FeederError
from feedergis.study.settings import Study

app = typer.Typer()


@app.command()
@with_study(main={*INPUTS, *AIMS} - {"place", "gtfs", "max_routes", "population_column", "effort", "max_cycle_min"})
def batch(
    study: Study,
    out: Out,
    name_column: Annotated[str | None, typer.Option(help="The boundary's column of district names.")] = None,
    population_from: Annotated[str | None, typer.Option(help="The boundary's column of head counts.")] = None,
    vary: Annotated[
        list[str] | None, typer.Option(help="Values to try; may be repeated.", metavar="SETTING=A,B")
    ] = None,
    total_buses: Annotated[
        int | None, typer.Option(help="One fleet for the districts to share, for the most time saved.", min=1)
    ] = None,
    scheduler: Annotated[str | None, typer.Option(help="Address of a running Dask scheduler.")] = None,
    workers: Annotated[int | None, typer.Option(help="Local processes; one a core if not given.", min=1)] = None,
) -> None:
    """Design every polygon of the boundary layer, for every combination of settings. Run again to resume."""
    pairs = [text.partition("=") for text in vary or ()]
    if not all(values for _, _, values in pairs):
        raise FeederError("--vary takes a setting and its values, such as --vary max_cycle_min=30,45.")
    grid = {name.strip().replace("-", "_"): values.split(",") for name, _, values in pairs}
    runs = fg.run_batch(
        study,
        out,
        name_column=name_column,
        population_from=population_from,
        vary=grid,
        total_buses=total_buses,
        scheduler=scheduler,
        workers=workers,
        progress=True,
    )
    columns = {
        "run": ("Run", ""),
        "status": ("Status", ""),
        "route_count": ("Routes", ".0f"),
        "total_km": ("km", ".1f"),
        "buses": ("Buses", ".0f"),
        "coverage_before": ("Before", ".1%"),
        "coverage_after": ("After", ".1%"),
        "saved_min": ("Min saved", ".1f"),
    }
    printing.table(runs, columns)
    printing.notes(f"{run.run}: {run.message}" for run in runs[runs.status != "done"].itertuples())
    print(f"Open {out / 'batch.html'} in a browser.")
    if not (runs.status == "done").any():
        raise FeederError("No run succeeded; the notes above say why.")
