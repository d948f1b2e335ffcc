"""python -m benchmarks CITIES [NAME ...]: print each benchmark as Markdown."""

from __future__ import annotations

import argparse
import importlib
import os
import tempfile
from pathlib import Path

NAMES = ("quality", "rivals", "bounds", "speed", "citywide", "paper", "optimum", "imputation")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("cities", type=Path, help="folder of real cities: see docs/benchmarks.md")
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; all by default")
    parser.add_argument("--seeds", type=int, default=10)
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"there is no benchmark {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["FEEDERGIS_CACHE"] = cache
        for name in arguments.names or NAMES:
            print(f"\n## {name}\n", flush=True)
            importlib.import_module(f"benchmarks.{name}").run(arguments.cities.resolve(), arguments.seeds)


if __name__ == "__main__":
    main()
