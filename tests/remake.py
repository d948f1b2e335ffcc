"""python -m tests.remake: rewrite docs/settings.md, and add new public names to the pinned interface."""

import dataclasses
import inspect
import json
from pathlib import Path

import typer

import feedergis as fg
from feedergis.cli.commands import app
from feedergis.study.reference import settings_reference

ROOT = Path(__file__).resolve().parents[1]
PINNED = ROOT / "tests" / "released" / "interface.json"
HEADING = """# Settings

Each is a key of the study file, a keyword of `Study` and, with hyphens for underscores, a flag. In a flag, a list
is written with commas. [Input files](reference/your-data.md) says what the inputs may hold.

"""


def settings_page():
    return HEADING + settings_reference()


def _callable(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name == "self" or argument.kind is argument.VAR_KEYWORD:
            continue
        position = "keyword" if argument.kind is argument.KEYWORD_ONLY else place
        yield f"{name}({argument.name}): {position}{', required' * (argument.default is argument.empty)}"


def interface():
    """A line for each public name, argument, setting, choice and flag."""
    lines = set(fg.__all__) | {f"setting {name}" for name in fg.Study.model_fields}
    for name, schema in fg.Study.model_json_schema()["properties"].items():
        lines |= {f"setting {name}={value}" for kind in schema.get("anyOf", [schema]) for value in kind.get("enum", ())}
    for name in fg.__all__:
        thing = getattr(fg, name)
        if inspect.isfunction(thing):
            lines |= set(_callable(name, thing))
            continue
        fields = [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        for member in {*vars(thing), *fields}:
            if not member.startswith(("_", "model_")):
                lines.add(f"{name}.{member}")
                if inspect.isroutine(method := getattr(thing, member, None)) and callable(method):
                    lines |= set(_callable(f"{name}.{member}", method))
    return lines | {f"feedergis {command} {flag}" for command, flags in command_flags().items() for flag in flags}


def command_flags():
    commands = typer.main.get_command(app).commands
    return {
        name: {flag for p in command.params for flag in (*p.opts, *p.secondary_opts)}
        for name, command in commands.items()
    }


if __name__ == "__main__":
    (ROOT / "docs" / "settings.md").write_text(settings_page(), encoding="utf-8", newline="\n")
    released = json.loads(PINNED.read_bytes()) if PINNED.exists() else []
    PINNED.write_text(json.dumps(sorted({*released, *interface()}), indent=0) + "\n", encoding="utf-8", newline="\n")
