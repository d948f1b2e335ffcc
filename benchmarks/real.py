"""Proposals against the feeders that run today, on equal terms.

Both sides have the stations' entrances, today's stops and the town's other buses. Today's routes run to their
timetable, and the proposal has their fleet, their coverage and speeds fitted to them.
"""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import feedergis as fg
from benchmarks.audited import audited
from benchmarks.cities import fair_studies
from benchmarks.report import table

LIMITED_SHARES = (0.0, 0.05, 0.15, 0.3)


def run(cities: Path, seeds: int = 3, only: Sequence[str] | None = None) -> None:
    found = {
        town: (study, [fg.propose(study.replace(seed=seed)) for seed in range(seeds)])
        for town, study in fair_studies(cities).items()
        if not only or town in only
    }
    table(row for town, (study, runs) in found.items() for row in _sides(town, study, runs))
    table(_leads(town, runs) for town, (_, runs) in found.items())


def middle(runs: list[fg.Comparison]) -> fg.Comparison:
    return sorted(runs, key=lambda run: run.second.summary["journeys"]["saved_min"])[(len(runs) - 1) // 2]


def _sides(town: str, study: fg.Study, runs: list[fg.Comparison]) -> Iterator[dict[str, object]]:
    """The proposal is that of the median seed."""
    found = middle(runs)
    for name, result in zip(found.names, (found.first, found.second), strict=True):
        summary, journeys, routes = result.summary, result.summary["journeys"], result.routes
        yield {
            "Town": town,
            "Routes": f"{name} ({len(routes)})",
            "Buses": summary["buses"],
            "Saved, as felt": f"{journeys['saved_min']:.2f}",
            "By the clock": f"{journeys['clock_saved_min']:.2f}",
            "Covered on foot": f"{summary['coverage']['walk']['after']['people']:.0%}",
            "Other trips: saved, as felt": f"{summary['other_trips']['saved_min']:.2f}",
            "By the clock ": f"{summary['other_trips']['clock_saved_min']:.2f}",
            "Fullest bus": f"{routes.peak_load.max():.0f} of {study.bus_capacity}",
            "One-way km a route": f"{statistics.median(routes.one_way_km):.1f}",
            "Audit faults": audited(result, study).faults if result is found.second else "",
        }


def _leads(town: str, runs: list[fg.Comparison]) -> dict[str, object]:
    """The routes stay those that were designed for the usual share of people who find walking hard."""
    usual = [_lead(run, run.second.summary["settings"]["limited_share"]) for run in runs]
    by_share = {f"{share:.0%} find walking hard": f"{_lead(middle(runs), share):+.0%}" for share in LIMITED_SHARES}
    return {"Town": town, "Lead over the seeds": f"{min(usual):+.0%} to {max(usual):+.0%}"} | by_share


def _lead(found: fg.Comparison, limited_share: float) -> float:
    def saved(journeys: dict[str, Any]) -> float:
        return (1 - limited_share) * journeys["ordinary"]["saved_min"] + limited_share * journeys["limited"][
            "saved_min"
        ]

    return saved(found.second.summary["journeys"]) / saved(found.first.summary["journeys"]) - 1
