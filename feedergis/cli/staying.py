"""Running one command after another in one process, for the QGIS plugin.

A planner scores a design after every edit, and a new process would spend half that time in loading its libraries, its
kernels and the district. With FEEDERGIS_STAY set, a command that succeeds prints `ENDED`. The process then reads the
words of the next from standard input, as a line of JSON. It ends with that input, or with the first command that fails.
"""

from __future__ import annotations

import gc
import json
import sys

from feedergis.cli.commands import app_for
from feedergis.export.painter import painter_ready

ENDED = json.dumps({"ended": True})


def run_and_stay(words: list[str]) -> None:
    _run(words)
    while True:
        print(ENDED, flush=True)
        gc.collect()
        with painter_ready(in_spare_time=True):
            if not (line := sys.stdin.readline()):
                return
            _run(json.loads(line))


def _run(words: list[str]) -> None:
    try:
        app_for(*words[:1])(words, prog_name="feedergis")
    except SystemExit as end:
        if end.code:
            raise
