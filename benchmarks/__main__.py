"""Print benchmarks as Markdown: on a folder of real cities, or on the demo's data if no folder is given."""

from __future__ import annotations

import argparse
import importlib
import inspect
import os
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

ON_ANY_DATA = ("quality", "journeys", "shapes", "rivals", "bounds", "speed", "optimum", "imputation")
ON_REAL_CITIES = ("citywide", "paper", "real", "router", "calibration", "ridership", "needs", "onward")
NAMES = (*ON_ANY_DATA, *ON_REAL_CITIES)
"""Each is a module with a function `run(cities, seeds)`. `cities` is the folder, or None for the demo."""
SEEDS = 10


def parse(words: Sequence[str] | None = None) -> tuple[Path | None, Sequence[str], dict[str, Any]]:
    """The folder of cities, the benchmarks to run, and the options that were given."""
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", usage="%(prog)s [CITIES] [NAME ...] [options]", description=__doc__
    )
    parser.add_argument(
        "words",
        nargs="*",
        metavar="[CITIES] NAME",
        help=f"CITIES is described in docs/benchmarks-paper.md. A NAME is one of {', '.join(ON_ANY_DATA)} or, only "
        f"with CITIES, {', '.join(ON_REAL_CITIES)}. With no name, all that the data allows are run.",
    )
    parser.add_argument(
        "--seeds",
        type=int,
        help=f"how many seeds: {SEEDS}; 5 for journeys, shapes and speed; 3 for rivals, imputation and onward; "
        "1 for real",
    )
    parser.add_argument("--seconds", type=float, nargs="+", help="the time limits to try, for rivals and bounds")
    parser.add_argument(
        "--only",
        nargs="+",
        metavar="CITY",
        help="the cities to run on, for journeys, shapes, real, rivals, bounds, router",
    )
    parser.add_argument("--plot", type=Path, metavar="PNG", help="where rivals draws quality against time")
    options = vars(parser.parse_intermixed_args(words))
    names, cities = options.pop("words"), None
    if names and names[0] not in NAMES:
        cities = Path(names.pop(0))
        if not cities.is_dir():
            parser.error(f"{cities} is neither a folder of cities nor one of {', '.join(NAMES)}")
    if unknown := sorted(set(names) - set(NAMES)):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    if cities is None and (needy := [name for name in names if name in ON_REAL_CITIES]):
        parser.error(f"{', '.join(needy)} cannot run on the demo's data: give a folder of cities first")
    given = {name: value for name, value in options.items() if value is not None}
    return cities and cities.resolve(), names or (NAMES if cities else ON_ANY_DATA), given


def options_for(run: Callable[..., None], given: dict[str, Any]) -> dict[str, Any]:
    """Those that this benchmark takes. It gets `SEEDS` seeds, unless it has a default of its own."""
    taken = inspect.signature(run).parameters
    usual = {"seeds": SEEDS} if taken["seeds"].default is inspect.Parameter.empty else {}
    return usual | {name: value for name, value in given.items() if name in taken}


def main() -> None:
    cities, names, given = parse()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["FEEDERGIS_CACHE"] = cache
        for name in names:
            print(f"\n## {name}\n", flush=True)
            run = importlib.import_module(f"benchmarks.{name}").run
            run(cities, **options_for(run, given))


if __name__ == "__main__":
    main()
