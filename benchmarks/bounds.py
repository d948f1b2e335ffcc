"""The proven gaps on Tehran District 10."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import feedergis as fg
from benchmarks.cities import studies
from benchmarks.report import table

SECONDS = {"coverage": 90, "balanced": 120, "potential": 60}


def run(cities: Path, seeds: int) -> None:
    study = studies(cities)["tehran"]
    table(_rows(study))
    km = fg.design(study.replace(objective="coverage", minor_penalty=1)).summary["total_km"]
    print(f"With no penalty for minor streets, `coverage` needs {km:.1f} km.")


def _rows(study: fg.Study) -> Iterator[dict[str, object]]:
    for objective, seconds in SECONDS.items():
        for name, found in fg.design(study.replace(objective=objective, bound_s=seconds)).summary["bound"].items():
            form = ",.0f" if name.startswith("pd") else ".1f"
            proved = found["bound"] is not None
            yield {
                "Objective": objective,
                "`bound_s`": seconds,
                "Bound": f"`{name}`",
                "Design": format(found["value"], form),
                "Proved": format(found["bound"], form) if proved else "none",
                "Gap": f"{found['gap']:.1%}" if proved else "",
            }
