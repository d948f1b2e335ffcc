"""A result's figures by the audits in `tools` beside the folder of cities, or by evaluate if there are none."""

from __future__ import annotations

import json
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import feedergis as fg
from feedergis.export.geopackage import tables_of, write_layers
from feedergis.export.summary import write_summary

NOT_AUDITED = "not audited"


class Figures(NamedTuple):
    saved: float
    """By the audit; by evaluate where there is none."""
    difference: float | None
    """Evaluate's minutes less the audit's, if it ran."""
    faults: int | None
    """Illegal streets and turns, and breaches of the study's shape, if they were audited."""
    coverage: float
    minor_share: float
    ride_both_ways: float
    routes: int
    buses: int
    km: float
    turns_a_km: float
    one_way_km: float
    """Of the median route."""


def audited(result: fg.Result, study: fg.Study, cities: Path | None, *, legality: bool = True) -> Figures:
    summary = result.summary
    journeys, faults, difference = summary["journeys"], None, None
    saved, buses = journeys["saved_min"], summary["buses"]
    shape = {"turns_a_km": summary["shape"]["turns_a_km"], "one_way_km": result.routes.one_way_km}
    if cities is not None and (tools := cities.parent / "tools").is_dir():
        with tempfile.TemporaryDirectory() as out:
            write_layers(tables_of(result), Path(out) / "design.gpkg")
            write_summary(summary, Path(out) / "summary.json")

            def audit(name: str, *flags: object) -> dict:
                command = [sys.executable, tools / name, out, *map(str, flags)]
                *found, figures = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
                print(*found, sep="\n", end="\n" * bool(found), file=sys.stderr)
                return json.loads(figures)

            checked = audit("check_journeys.py", "--streets", study.streets)
            saved, buses = checked["saved"], int(checked["buses"])
            difference = journeys["saved_min"] - saved
            if legality:
                faults = audit("check_design.py", "--streets", study.streets, "--max-routes", study.max_routes)[
                    "faults"
                ]
            if study.route_shape != "any":
                shape = audit("check_shape.py", "--shape", study.route_shape)
                faults = (faults or 0) + shape["faults"]
    return Figures(
        saved=saved,
        difference=difference,
        faults=faults,
        coverage=summary["target"]["reached"],
        minor_share=summary["minor_km"] / summary["total_km"],
        ride_both_ways=journeys["ordinary"]["ride_both_ways"],
        routes=summary["route_count"],
        buses=buses,
        km=summary["total_km"],
        turns_a_km=shape["turns_a_km"],
        one_way_km=statistics.median(shape["one_way_km"]),
    )


def over_seeds(study: fg.Study, seeds: int, cities: Path | None) -> list[Figures]:
    """Each design is audited while the next is made."""
    with ThreadPoolExecutor(1) as auditor:
        runs = [auditor.submit(audited, fg.design(study.replace(seed=seed)), study, cities) for seed in range(seeds)]
        return [run.result() for run in runs]


def median(runs: Iterable[Figures], name: str) -> float:
    return statistics.median(getattr(run, name) for run in runs)


def described(runs: list[Figures]) -> dict[str, object]:
    middle = median(runs, "saved")
    faults = [run.faults for run in runs if run.faults is not None]
    differences = [run.difference for run in runs if run.difference is not None]
    return {
        "Minutes saved": f"{middle:.2f}",
        "Worst seed": f"{min(run.saved for run in runs) / middle - 1:+.1%}",
        "Routes": f"{median(runs, 'routes'):g}",
        "km": f"{median(runs, 'km'):.1f}",
        "Most buses": max(run.buses for run in runs),
        "Least coverage": f"{min(run.coverage for run in runs):.1%}",
        "Minor streets": f"{median(runs, 'minor_share'):.0%} (up to {max(run.minor_share for run in runs):.0%})",
        "Ride both ways": f"{median(runs, 'ride_both_ways'):.0%}",
        "Audit faults": sum(faults) if faults else NOT_AUDITED,
        "Evaluate less audit": f"{max(differences, key=abs):+.2f}" if differences else NOT_AUDITED,
    }
