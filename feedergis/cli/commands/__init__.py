"""The commands, by topic."""

from __future__ import annotations

import importlib
from typing import Annotated

import typer

import feedergis as fg
from feedergis.cli.repeats import Commands

TOPICS = ("needs", "design", "check", "evaluate", "ridership", "scenarios", "batch", "paper", "qgis")


def app_for(command: str = "") -> typer.Typer:
    """An app that has the command. Flags are slow to make, so one that its topic is named after gets no other topic."""
    app = typer.Typer(cls=Commands, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_main)
    is_alone = command in TOPICS and hasattr(importlib.import_module(f"{__name__}.{command}"), command)
    for topic in [command] if is_alone else TOPICS:
        app.add_typer(importlib.import_module(f"{__name__}.{topic}").app)
    return app


def __getattr__(name: str) -> typer.Typer:
    """`app` has every command."""
    if name != "app":
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return app_for()


def _version(asked: bool) -> None:
    if asked:
        print(f"feedergis {fg.__version__}")
        raise typer.Exit


def _main(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Print the version.")] = False,
) -> None:
    """Design feeder-bus routes to metro and BRT stations."""
