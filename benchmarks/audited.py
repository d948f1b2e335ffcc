"""Hold a result against the independent audits: python -m benchmarks.audited RESULT_FOLDER STREETS.osm.pbf

It prints each fault and then the audits' figures, and fails if there is a fault.
"""

from __future__ import annotations

import argparse
import json
import statistics
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import feedergis as fg
from benchmarks.audits import check_design, check_journeys, check_shape
from feedergis.export.geopackage import tables_of, write_layers
from feedergis.export.summary import write_summary

NOT_AUDITED = "not audited"
AGREED_SHARE, AGREED_MIN = 0.05, 0.25
"""Evaluate agrees with the audit if its minutes saved are within either of these. The two walk on different graphs."""


class Figures(NamedTuple):
    saved: float
    """By the audit, where people take the first useful bus: its `saved_combined`."""
    saved_on_one_route: float
    """By the audit, where people wait for one route: its `saved`."""
    difference: float
    """Evaluate's minutes less `saved`."""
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


def audit_folder(out: Path, streets: Path, *, legality: bool = True) -> tuple[list[str], dict[str, Any]]:
    """The faults of a saved result under its own limits, and the figures of all the audits that apply."""
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    settings, faults, figures = summary["settings"], [], {}
    if legality:
        limits = settings["max_routes"], settings["max_cycle_min"], settings["walk_m"]
        faults, figures = check_design.audit(out, streets, *limits)
    if legality and settings["route_shape"] != "any":
        breaches, shape = check_shape.audit(out, settings["route_shape"])
        faults, figures = faults + breaches, figures | shape
    figures |= check_journeys.audit(out, streets)
    return faults, figures | {"difference": round(summary["journeys"]["saved_min"] - figures["saved_combined"], 3)}


def disagreement(figures: dict[str, Any]) -> list[str]:
    saved, difference = figures["saved_combined"], figures["difference"]
    if abs(difference) <= max(AGREED_SHARE * saved, AGREED_MIN):
        return []
    return [f"evaluate gives {saved + difference:.2f} minutes saved, and the audit {saved:.2f}"]


def save_for_audit(result: fg.Result, out: Path) -> None:
    """Only the two files that the audits read."""
    write_layers(tables_of(result), out / "design.gpkg")
    write_summary(result.summary, out / "summary.json")


def audited(result: fg.Result, study: fg.Study, *, legality: bool = True) -> Figures:
    """`legality` is left out for routes that were not designed, which keep neither our limits nor our shapes."""
    summary = result.summary
    with tempfile.TemporaryDirectory() as out:
        save_for_audit(result, Path(out))
        faults, figures = audit_folder(Path(out), study.streets, legality=legality)
    sys.stderr.writelines(f"{fault}\n" for fault in faults)
    return Figures(
        saved=figures["saved_combined"],
        saved_on_one_route=figures["saved"],
        difference=figures["difference"],
        faults=len(faults) if legality else None,
        coverage=summary["target"]["reached"],
        minor_share=summary["minor_km"] / summary["total_km"],
        ride_both_ways=summary["journeys"]["ordinary"]["ride_both_ways"],
        routes=summary["route_count"],
        buses=int(figures["buses"]),
        km=summary["total_km"],
        turns_a_km=summary["shape"]["turns_a_km"],
        one_way_km=statistics.median(result.routes.one_way_km),
    )


def over_seeds(study: fg.Study, seeds: int) -> list[Figures]:
    return [audited(fg.design(study.replace(seed=seed)), study) for seed in range(seeds)]


def median(runs: Iterable[Figures], name: str) -> float:
    return statistics.median(getattr(run, name) for run in runs)


def described(runs: list[Figures]) -> dict[str, object]:
    middle = median(runs, "saved")
    faults = [run.faults for run in runs if run.faults is not None]
    return {
        "Minutes saved": f"{middle:.2f}",
        "Waiting for one route": f"{median(runs, 'saved_on_one_route'):.2f}",
        "Worst seed": f"{min(run.saved for run in runs) / middle - 1:+.1%}",
        "Routes": f"{median(runs, 'routes'):g}",
        "km": f"{median(runs, 'km'):.1f}",
        "Most buses": max(run.buses for run in runs),
        "Least coverage": f"{min(run.coverage for run in runs):.1%}",
        "Minor streets": f"{median(runs, 'minor_share'):.0%} (up to {max(run.minor_share for run in runs):.0%})",
        "Ride both ways": f"{median(runs, 'ride_both_ways'):.0%}",
        "Audit faults": sum(faults) if faults else NOT_AUDITED,
        "Evaluate less audit": f"{max((run.difference for run in runs), key=abs):+.2f}",
    }


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.audited", description=__doc__)
    parser.add_argument("out", type=Path, help="the folder of a design")
    parser.add_argument("streets", type=Path, help="the OpenStreetMap file that it was made from")
    faults, figures = audit_folder(**vars(parser.parse_args(words)))
    faults += disagreement(figures)
    print(*faults, json.dumps(figures), sep="\n")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
