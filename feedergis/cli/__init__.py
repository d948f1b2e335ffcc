"""The command line. Heavy libraries load inside the commands, so that `--help` is instant."""

from __future__ import annotations

import atexit
import gc
import io
import os
import sys

from feedergis.errors import FeederError

COLLECT_EVERY = 500_000
"""New objects between searches for garbage. At Python's own 700, searching takes a tenth of a command's time."""


def main() -> None:
    """Exit 0 on success, 2 on bad input and 1 on a fault of our own, never with a traceback."""
    gc.set_threshold(COLLECT_EVERY)
    atexit.register(gc.freeze)  # Which spares a last search, through all that the libraries loaded.
    # GDAL would wait for the disk after each layer of a GeoPackage, although nothing uses it until it is whole.
    os.environ.setdefault("OGR_SQLITE_SYNCHRONOUS", "OFF")
    from feedergis.cli.commands import app_for

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A street name must not break an ASCII console.
    try:
        if os.environ.pop("FEEDERGIS_STAY", ""):
            from feedergis.cli.staying import run_and_stay

            run_and_stay(sys.argv[1:])
        else:
            app_for(*sys.argv[1:2])(prog_name="feedergis")
    except FeederError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        if os.environ.get("FEEDERGIS_DEBUG"):
            raise
        print(
            f"feedergis failed unexpectedly ({type(error).__name__}: {error}). Earlier results are untouched. "
            "Please report this, with the output of the same command under FEEDERGIS_DEBUG=1.",
            file=sys.stderr,
        )
        sys.exit(1)
