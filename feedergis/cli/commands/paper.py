"""The command that solves the paper's model on tables."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import feedergis as fg
from feedergis.cli import printing
from feedergis.cli.flags import Out, with_study
from feedergis.study.settings import TABLE_SETTINGS, Study

app = typer.Typer()


@app.command()
@with_study(TABLE_SETTINGS, main=("max_routes", "max_cycle_min", "solver", "effort", "seed"))
def solve(
    study: Study,
    nodes: Annotated[Path, typer.Option(help="id, kind (station or stop).", metavar="FILE")],
    links: Annotated[Path, typer.Option(help="from, to, minutes, length_km, td, s_m.", metavar="FILE")],
    demand: Annotated[Path, typer.Option(help="from, to, station, d.", metavar="FILE")],
    out: Out,
) -> None:
    """Solve the paper's literal model on plain tables, with no GIS data."""
    found = fg.solve_tables(nodes, links, demand, study)
    found.save(out)
    columns = {name: how for name, how in printing.ROUTES.items() if name in found.routes}
    printing.table(
        found.routes.assign(nodes=found.routes.nodes.str.join(" ")),
        columns | {"pd": ("Pd", ",.0f"), "nodes": ("Nodes", "")},
    )
    print(f"Sum of Pd: {found.summary['potential_demand']:,.1f}.")
    printing.proof(found.summary["solver"])
    printing.notes(found.summary["notes"])
    print(f"See {out / 'network.png'} and {out / 'table2.csv'}.")
