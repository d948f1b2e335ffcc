"""A study as the command line that gives it."""

from __future__ import annotations

import os
import shlex
import subprocess
from pathlib import Path
from typing import Any

from feedergis.study.settings import Study
from feedergis.study.values import Feeds, paths_of


def command_line(command: str, study: Study, out: Path) -> str | None:
    """To be run in the working folder. None if an input is held in memory, or a name in a list has a comma."""
    words = ["feedergis", command]
    for name, value in study:
        if name not in study.model_fields_set or value is None or (isinstance(value, tuple) and not value):
            continue
        flag = name.replace("_", "-")
        if Study.model_fields[name].annotation is bool:
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif isinstance(value, Path | Feeds):
            words += [word for path in paths_of(value) for word in (f"--{flag}", _near(path))]
        elif isinstance(value, tuple) and not any("," in _text(part) for part in value):
            words += [f"--{flag}", ",".join(map(_text, value))]
        elif isinstance(value, str | int | float):
            words += [f"--{flag}", _text(value)]
        else:
            return None
    words += ["--out", _near(out)]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return "=".join(map(_text, value))
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _near(path: Path) -> str:
    """A study file's paths are made absolute as it is read."""
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)
