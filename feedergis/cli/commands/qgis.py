"""Commands for QGIS."""

from __future__ import annotations

import inspect
import sys
import typing
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import feedergis as fg
from feedergis.cli.commands import check, design, evaluate, needs, ridership, scenarios
from feedergis.study.settings import Study

app = typer.Typer()


@app.command()
def qgis_plugin(
    out: Annotated[Path, typer.Option(help="Zip to write.", metavar="FILE.zip", show_default=False)],
) -> None:
    """Write the QGIS plugin, as a zip for "Install from ZIP"."""
    from feedergis.qgis_plugin.packing import write_plugin

    commands = (design.design, evaluate.evaluate, check.check, scenarios.compare, needs.needs, ridership.ridership)
    write_plugin(out, fg.__version__, {command.__name__: _own_flags(command) for command in commands})
    print(
        f"Wrote {out}. In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.\n"
        f"The plugin will run feedergis with {sys.executable}."
    )


def _own_flags(command: Callable[..., None]) -> list[dict[str, Any]]:
    """The optional flags of a command that are no settings of the study."""
    flags = []
    for name, parameter in inspect.signature(command, eval_str=True).parameters.items():
        if name not in (*Study.model_fields, "study_file", "help_all") and parameter.default is not parameter.empty:
            kind, option = typing.get_args(parameter.annotation)
            flags.append({"name": name, "kind": "tick" if kind is bool else "text", "help": option.help})
    return flags
