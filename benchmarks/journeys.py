"""Minutes saved by the journey objective, beside the default with the same buses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.audited import described, over_seeds
from benchmarks.cities import DEMO, studies
from benchmarks.report import table

FLEETS = {
    "tehran": (9, 0.98),
    "kathmandu": (13, 0.98),
    "sao_paulo": (10, 0.98),
    "milan": (10, 0.98),
    "heidelberg": (13, 0.92),
    DEMO: (10, 0.98),
}
"""The buses that the default design needs, and the coverage that it reaches."""


def run(cities: Path | None, seeds: int = 5, only: Sequence[str] | None = None) -> None:
    table(_rows(cities, seeds, only))


def _rows(cities: Path | None, seeds: int, only: Sequence[str] | None) -> Iterator[dict[str, object]]:
    for city, study in studies(cities, only).items():
        buses, target = FLEETS[city]
        yield {"District": city, "Design": "balanced, seed 0"} | described(over_seeds(study, 1))
        for held in (target, 0):
            journey = study.replace(objective="journey", max_buses=buses, coverage_target=held)
            yield {"District": city, "Design": f"journey, {held:.0%}"} | described(over_seeds(journey, seeds))
