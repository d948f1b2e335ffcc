"""The needs command."""

import typer

app = typer.Typer()
