"""A flag for every setting, made from the declaration of `Study`."""

from __future__ import annotations

import functools
import inspect
import typing
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from feedergis.study.settings import Study, choices_of, section_of

Command = Callable[..., None]
Out = Annotated[Path, typer.Option(help="Folder to write to.", metavar="DIR", show_default=False)]
SEVERAL = ("gtfs",)
"""The flags that are repeated to give several files."""
INPUTS = ("boundary", "place", "streets", "stations", "gtfs", "population", "population_column")
AIMS = ("objective", "max_buses", "max_routes", "max_cycle_min", "coverage_target", "route_shape", "effort")
"""The settings that most commands show in `--help`."""
FILE_ARGUMENT = typer.Argument(metavar="[STUDY.toml]", help="A study file. Flags override it.", show_default=False)


def with_study(
    names: Iterable[str] = Study.model_fields, base: Callable[[], Study] | None = None, *, main: Collection[str]
) -> Callable[[Command], Command]:
    """Give a command flags for those settings in place of its first parameter, the study.

    They change the `base` study if there is one, and else an optional study file. `--help` shows the `main` ones,
    and `--help-all` shows them all.
    """
    flags = [_parameter(name, hidden=name not in main) for name in names]
    rest = sum(flag.name not in main for flag in flags)
    more = typer.Option("--help-all", callback=_help_all, is_eager=True, help=f"Show {rest} more settings too.")

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(study_file: Path | None = None, help_all: bool = False, **values: Any) -> None:
            given = {flag.name: value for flag in flags if (value := values.pop(flag.name)) not in (None, [])}
            if base is not None:
                study = base().replace(**given)
            else:
                study = Study.from_file(study_file, **given) if study_file else Study(**given)
            command(study, **values)

        keyword = inspect.Parameter.KEYWORD_ONLY
        own = list(inspect.signature(command, eval_str=True).parameters.values())[1:]
        file = inspect.Parameter("study_file", keyword, default=None, annotation=Annotated[Path | None, FILE_ARGUMENT])
        parameters = [
            *([] if base else [file]),
            *(parameter.replace(kind=keyword) for parameter in own),
            *flags,
            inspect.Parameter("help_all", keyword, default=False, annotation=Annotated[bool, more]),
        ]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate


def _help_all(context: typer.Context, asked: bool) -> None:
    if asked:
        for parameter in context.command.params:
            parameter.hidden = False  # type: ignore[attr-defined]
        typer.echo(context.get_help())
        raise typer.Exit


def _parameter(name: str, hidden: bool) -> inspect.Parameter:
    """Values stay text for `Study` to check, so a mistake reads the same in a flag, a file and Python."""
    field = Study.model_fields[name]
    kinds = (field.annotation, *typing.get_args(field.annotation))
    choices = choices_of(name)
    default = f" Default: {field.default}." if field.default not in (None, ()) and field.annotation is not bool else ""
    if choices:
        metavar = "|".join(choices)
    elif field.annotation is Any:
        metavar = {"boundary": "FILE|W,S,E,N", "population": "FILE|NUMBER"}.get(name, "FILE")
    elif name == "language":
        metavar = "CODE|FILE.po"
    else:
        metavar = "A,B" if field.default == () else "TEXT" if str in kinds else "NUMBER"
    option = typer.Option(
        help=f"{field.description}{default}",
        rich_help_panel=section_of(name),
        metavar=None if field.annotation is bool else metavar,
        show_default=False,
        hidden=hidden,
    )
    kind = bool | None if field.annotation is bool else list[str] | None if name in SEVERAL else str | None
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind, option])
