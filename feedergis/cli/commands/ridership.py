"""The ridership command."""

import typer

app = typer.Typer()
