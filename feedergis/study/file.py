"""The study file: reading it, and writing its starter and its reference from the declaration."""

from __future__ import annotations

import json
import re
import tomllib
import typing
from itertools import groupby
from pathlib import Path
from typing import Any, Literal, TypeVar

from feedergis.errors import FeederError
from feedergis.study.settings import Study, section_of
from feedergis.study.text import decode_unicode

FORMAT_VERSION = 1
S = TypeVar("S", bound=Study)

_EXAMPLES: dict[str, Any] = {
    "streets": "city.osm.pbf",
    "boundary": "district.geojson",
    "boundary_where": "district=10",
    "stations": "stations.csv",
    "gtfs": "gtfs.zip",
    "population": "population.tif",
    "input_crs": "EPSG:32639",
    "encoding": "cp1256",
    "max_km": 25,
    "max_buses": 12,
    "time_limit_s": 60,
    "bound_s": 60,
}
_QUOTED_WITH_BACKSLASH = re.compile(r'^(\s*(\w+)\s*=\s*)"([^"\n]*\\[^"\n]*)"', re.MULTILINE)


def read_study_file(cls: type[S], path: Path, overrides: dict[str, Any]) -> S:
    """Read a study. Its own paths are relative to the file, and those in `overrides` are left alone."""
    settings = _parse(path)
    version = settings.pop("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        later = isinstance(version, int) and version > FORMAT_VERSION
        cure = "Upgrade feedergis to read it." if later else f"Write format_version = {FORMAT_VERSION}."
        raise FeederError(
            f"{path.name}: its format_version is {version!r}, and this release reads {FORMAT_VERSION}. {cure}"
        )
    for name, value in settings.items():
        if isinstance(value, dict) and name != "group_weights":
            raise FeederError(f"{path.name}: a study file has no sections. Remove the line [{name}].")
    settings = {name: value for name, value in settings.items() if name not in overrides}
    # A blame for the file must not fall on a flag, nor the reverse; this pair is valid only together.
    pair = {name: overrides[name] for name in ("stop_spacing_m", "min_stop_spacing_m") if name in overrides}
    try:
        study = cls(**settings, **pair)
    except FeederError as error:
        raise FeederError(f"{path.name}: {error}") from None
    folder = path.absolute().parent
    paths = {name: folder / str(value).replace("\\", "/") for name, value in study if isinstance(value, Path)}
    return study.replace(**paths | overrides)


def starter_text() -> str:
    """A study file with every setting commented out, at its default or with an example."""
    lines = [
        "# A feedergis study. Remove the # before a setting to use it. Paths are relative to this file.",
        f"format_version = {FORMAT_VERSION}",
    ]
    for section, names in groupby(Study.model_fields, section_of):
        lines += ["", f"# --- {section} ".ljust(100, "-")]
        for name in names:
            default = Study.model_fields[name].default
            value = _EXAMPLES.get(name, next(iter(_choices(name)), "")) if default is None else default
            lines += ["", f"# {_meaning(name)}", f"# {name} = {json.dumps(value)}"]
    return "\n".join(lines) + "\n"


def settings_reference() -> str:
    """Every setting as Markdown, one table a section."""
    lines = []
    for section, names in groupby(Study.model_fields, section_of):
        lines += [f"## {section}", "", "| Key | Default | Meaning |", "|---|---|---|"]
        for name in names:
            default = Study.model_fields[name].default
            shown = "" if default in (None, ()) else f"`{json.dumps(default)}`"
            lines.append(f"| `{name}` | {shown} | {_meaning(name)} |")
        lines.append("")
    return "\n".join(lines)


def _choices(name: str) -> list[str]:
    annotation = Study.model_fields[name].annotation
    literals = [kind for kind in (annotation, *typing.get_args(annotation)) if typing.get_origin(kind) is Literal]
    return [choice for literal in literals for choice in typing.get_args(literal)]


def _meaning(name: str) -> str:
    choices = ", ".join(map(json.dumps, _choices(name)))
    return f"{Study.model_fields[name].description}" + (f" One of {choices}." if choices else "")


def _parse(path: Path) -> dict[str, Any]:
    try:
        text = decode_unicode(path.read_bytes())
    except OSError as error:
        raise FeederError(f"{path}: the study file cannot be opened ({error.strerror}). Check the path.") from None
    if text is None or "\0" in text:
        raise FeederError(f"{path.name}: it is not Unicode text. Save the study file as UTF-8.")
    text = _QUOTED_WITH_BACKSLASH.sub(_keep_backslashes, re.sub(r"\r+\n?", "\n", text).rstrip("\x1a"))
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise FeederError(
            f"{path.name}: it is not valid TOML: {error}. Write one key = value a line, with text in "
            '"straight quotes" and numbers like 1234.5.'
        ) from None
    if not settings:
        raise FeederError(f"{path.name}: it has no settings. Give it at least a boundary or a place.")
    return settings


def _keep_backslashes(line: re.Match[str]) -> str:
    r"""TOML would read the Windows path "data\new.csv" as having a line break in it."""
    start, name, value = line.groups()
    field = Study.model_fields.get(name)
    if field is None or field.annotation is not Any or re.search(r"\\u[0-9a-fA-F]{4}", value):
        return line[0]
    already_doubled = all(len(run) % 2 == 0 for run in re.findall(r"\\+", value))
    return line[0] if already_doubled else start + json.dumps(value, ensure_ascii=False)
