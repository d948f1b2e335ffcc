"""Whole commands on a district and on a city, and a changed scenario from Python."""

from __future__ import annotations

import tempfile
import time
from pathlib import Path

import numpy as np

import feedergis as fg
from benchmarks.cities import MILAN_100_KM2, studies
from benchmarks.report import flags, summary_in, table, timed


def run(cities: Path, seeds: int) -> None:
    tehran, milan = (studies(cities)[city] for city in ("tehran", "milan"))
    fg.design(tehran.replace(effort="quick"))
    scenarios = []
    for change in (
        {"max_cycle_min": 30},
        {"coverage_target": 0.9},
        {"objective": "potential"},
        {"max_routes": 3},
        {"seed": 1},
    ):
        began = time.perf_counter()
        fg.design(tehran.replace(effort="quick", **change))
        scenarios.append(time.perf_counter() - began)

    cases = {"District 10": (tehran, 5), "Milan, 10 km²": (milan, 3)}
    cases["Milan, 100 km², up to 50 routes"] = milan.replace(boundary=MILAN_100_KM2, max_routes=50), 1
    rows, took = [], []
    with tempfile.TemporaryDirectory() as out:
        for name, (study, repeats) in cases.items():
            seconds, gigabytes = np.median(
                [timed("design", *flags(study), "--out", out) for _ in range(repeats)], axis=0
            )
            summary = summary_in(Path(out))
            took.append(seconds)
            design = (
                f"{summary['route_count']} routes, {summary['total_km']:.1f} km, {summary['target']['reached']:.1%}"
            )
            size = f"{(Path(out) / 'map.html').stat().st_size / 1e6:.1f} MB"
            rows.append(
                {
                    "Study": name,
                    "Design": design,
                    "Whole command": f"{seconds:.1f} s",
                    "Peak memory": f"{gigabytes:.2f} GB",
                    "map.html": size,
                }
            )
    table(rows)
    print(f"The larger Milan study takes {took[2] / took[1]:.1f} times as long as the smaller.")
    print(f"Changed scenarios of District 10 at quick effort take {min(scenarios):.1f} to {max(scenarios):.1f} s each.")
