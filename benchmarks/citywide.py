"""All 22 districts of Tehran in one command, each with as many routes as it needs."""

from __future__ import annotations

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.audits import check_design
from benchmarks.report import summary_in, timed

CYCLE = "--max-cycle-min", "90"
"""Twice the default, since some districts lie far from any station."""


def run(cities: Path, seeds: int) -> None:
    tehran = cities / "tehran"
    streets = "--streets", tehran / "tehran.osm.pbf"
    inputs = *streets, "--boundary", tehran / "districts.geojson", "--stations", tehran / "stations.csv"
    with tempfile.TemporaryDirectory() as out:
        seconds, _ = timed(
            "batch",
            *inputs,
            "--name-column",
            "district",
            "--population-from",
            "population",
            "--routes-as-needed",
            *CYCLE,
            "--effort",
            "quick",
            "--out",
            out,
        )
        runs = pd.read_csv(Path(out) / "batch.csv", dtype={"run": str})
        done = runs[runs.status == "done"]
        print(f"{len(runs)} districts in {seconds:.0f} s: {runs.status.value_counts().to_dict()}.")
        print(f"{done.target_met.sum()} meet the target; the least coverage is {done.coverage_after.min():.0%}.")
        print(f"{done.route_count.sum():.0f} routes, {done.total_km.sum():,.0f} km and {done.buses.sum():,.0f} buses.")
        for run in done[~done.target_met.astype(bool)].itertuples():
            target = summary_in(Path(out) / run.run)["target"]
            why = run.message.rpartition("Coverage is ")[2]
            print(f"District {run.run}, limited by {target['limited_by']}: {why}")
        audits = [
            check_design.audit(Path(out) / run, streets[1], 200, float(CYCLE[1]))[0]
            for run in done.run[done.route_count > 0]
        ]
        faulty = ["\n".join(faults) for faults in audits if faults]
        print(f"The independent audit finds faults in {len(faulty)} of {len(audits)}.", *faulty, sep="\n")
