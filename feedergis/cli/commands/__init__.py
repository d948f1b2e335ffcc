"""The commands, by topic."""

from __future__ import annotations

from typing import Annotated

import typer

import feedergis as fg
from feedergis.cli.commands import batch, check, design, evaluate, needs, paper, qgis, ridership, scenarios
from feedergis.cli.repeats import Commands

app = typer.Typer(cls=Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for topic in (needs, design, check, evaluate, ridership, scenarios, batch, paper, qgis):
    app.add_typer(topic.app)


def _version(asked: bool) -> None:
    if asked:
        print(f"feedergis {fg.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Design feeder-bus routes to metro and BRT stations."""
