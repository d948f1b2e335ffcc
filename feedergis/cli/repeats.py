"""Flags that are given more than once. The parser alone would keep the last value and say nothing."""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import Any

from typer.core import TyperGroup

from feedergis.errors import FeederError

LIST = "A,B"
"""The metavar of a flag that takes a list."""


class Commands(TyperGroup):
    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        return name, command, rest if command is None else settled(rest, command.params)


def settled(args: list[str], parameters: Iterable[Any]) -> list[str]:
    """Lists add up, two files for one input are refused, and of any other flag the last counts, with a note."""
    options = {flag: one for one in parameters for flag in (*one.opts, *one.secondary_opts) if flag.startswith("--")}
    given: dict[Any, list[str]] = {}
    end = args.index("--") if "--" in args else len(args)
    words = iter(args[:end])
    for word in words:
        flag, equals, value = word.partition("=")
        if (option := options.get(flag)) is not None:
            given.setdefault(option, []).append(flag if option.is_flag else value if equals else next(words, ""))
    joined = []
    for option, values in given.items():
        flag, different = option.opts[0], list(dict.fromkeys(values))
        if len(different) == 1 or option.multiple:
            continue
        if option.metavar == LIST:
            joined.append(f"{flag}={','.join(different)}")
        elif (option.metavar or "").startswith("FILE"):
            raise FeederError(
                f"{flag} is given more than once ({', '.join(different)}), and takes one. Give one, or merge the files."
            )
        else:
            print(f"Note: {flag} is given more than once, and only the last counts: {values[-1]}.", file=sys.stderr)
    return [*args[:end], *joined, *args[end:]]
