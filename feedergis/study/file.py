"""Reading a study file."""

from __future__ import annotations

import functools
import json
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from feedergis.errors import FeederError
from feedergis.study.text import decode_unicode

FORMAT_VERSION = 1
_QUOTED_VALUE = re.compile(r'^(\s*(\w+)\s*=\s*)("[^"\n]*"|\[(?:\s*"[^"\n]*"\s*,?)+)', re.MULTILINE)


def read_study_file(path: Path, path_settings: Collection[str]) -> dict[str, Any]:
    """The settings in a TOML file, still unchecked. Backslashes are kept in the values of `path_settings`."""
    settings = _parse(path, path_settings)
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
    return settings


def _parse(path: Path, path_settings: Collection[str]) -> dict[str, Any]:
    try:
        text = decode_unicode(path.read_bytes())
    except OSError as error:
        raise FeederError(f"{path}: the study file cannot be opened ({error.strerror}). Check the path.") from None
    if text is None or "\0" in text:
        raise FeederError(f"{path.name}: it is not Unicode text. Save the study file as UTF-8.")
    text = _QUOTED_VALUE.sub(
        functools.partial(_keep_backslashes, path_settings), re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")
    )
    try:
        settings = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        keys = re.findall(r"^\s*(\w+)\s*=", text, re.MULTILINE)
        if "overwrite" in str(error) and (twice := [key for key in keys if keys.count(key) > 1]):
            raise FeederError(f"{path.name}: {twice[0]} is set twice. Delete one of the two lines.") from None
        raise FeederError(
            f"{path.name}: it is not valid TOML: {error}. Write one key = value a line, with text in "
            '"straight quotes" and numbers like 1234.5.'
        ) from None
    if not settings:
        raise FeederError(f"{path.name}: it has no settings. Give it at least a boundary or a place.")
    return settings


def _keep_backslashes(path_settings: Collection[str], line: re.Match[str]) -> str:
    r"""TOML would read the Windows path "data\new.csv" as having a line break in it."""
    start, name, value = line.groups()
    may_be_path = name in path_settings or name == "language"
    return start + re.sub(r'"([^"\n]*)"', _as_written, value) if may_be_path else line[0]


def _as_written(quoted: re.Match[str]) -> str:
    is_escaped = all(len(run) % 2 == 0 for run in re.findall(r"\\+", quoted[1]))
    is_escaped |= bool(re.search(r"\\u[0-9a-fA-F]{4}", quoted[1]))
    return quoted[0] if is_escaped else json.dumps(quoted[1], ensure_ascii=False)
