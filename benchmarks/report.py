"""Printing results, and timing whole commands."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from feedergis import Study


def table(rows: Iterable[Mapping[str, object]]) -> None:
    """A Markdown table, printed a row at a time as the rows are worked out."""
    for number, row in enumerate(rows):
        if number == 0:
            print("| " + " | ".join(row) + " |\n|" + "---|" * len(row))
        print("| " + " | ".join(map(str, row.values())) + " |", flush=True)
    print()


def flags(study: Study) -> list[str]:
    given = {name: getattr(study, name) for name in sorted(study.model_fields_set)}
    texts = {name: ",".join(map(str, v)) if isinstance(v, tuple) else v for name, v in given.items()}
    return [f"--{name.replace('_', '-')}={text}" for name, text in texts.items()]


def timed(*words: object) -> tuple[float, float]:
    """Seconds and peak GB of a feedergis command, with no district cached. Needs a Unix."""
    with tempfile.TemporaryDirectory() as cache:
        began, command = time.perf_counter(), [sys.executable, "-m", "feedergis", *map(str, words)]
        child = subprocess.Popen(command, env=os.environ | {"FEEDERGIS_CACHE": cache}, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            raise RuntimeError(f"{' '.join(command)} failed")
        return time.perf_counter() - began, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


def summary_in(folder: Path) -> dict:
    return json.loads((folder / "summary.json").read_bytes())
