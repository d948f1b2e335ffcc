"""Whether feeders head for the better station, where stations differ in their minutes onward."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import feedergis as fg
from benchmarks.cities import SINGAPORE_CENTRE, singapore_towns, studies
from benchmarks.report import table

DESIGN = {"objective": "journey", "route_shape": "simple", "coverage_target": 0.9, "max_routes": 8, "effort": "quick"}
NEVER_FULL = 1000
"""Places on a bus. Sao Paulo's table has every trip by transit, and crowding would then decide the routes."""


def run(cities: Path, seeds: int = 3) -> None:
    table(row for case in _cases(cities) for row in _rows(*case, seeds))


def _cases(cities: Path) -> Iterator[tuple[str, fg.Study, dict[str, Any]]]:
    """Each district with its stations alike, and the setting that lets them differ."""
    if (cities / "sao_paulo").is_dir():
        study = studies(cities)["sao_paulo"].replace(max_buses=10, bus_capacity=NEVER_FULL, **DESIGN)
        yield "Sao Paulo", study, {"onward_from_od": True}
    if town := singapore_towns(cities).get("tampines"):
        yield "Tampines", town.replace(gtfs=town.bus_stops, max_buses=34, **DESIGN), {"centre": SINGAPORE_CENTRE}


def _rows(name: str, alike: fg.Study, setting: dict[str, Any], seeds: int) -> Iterator[dict[str, object]]:
    """Both kinds of design are scored with the minutes onward."""
    aware = alike.replace(**setting)
    for label, study in (("Stations alike", alike), (f"`{next(iter(setting))}`", aware)):
        results = [_scored(fg.design(study.replace(seed=seed)), aware) for seed in range(seeds)]
        saved = [result.summary["journeys"]["saved_min"] for result in results]
        yield {
            "District": name,
            "Designed with": label,
            "Minutes saved": f"{np.mean(saved):.2f}",
            "By seed": ", ".join(f"{each:.2f}" for each in saved),
            "Riders' minutes onward": f"{np.mean([_riders_onward_min(result) for result in results]):.2f}",
        }


def _scored(design: fg.Result, study: fg.Study) -> fg.Result:
    """With its own stops, since placing them anew would use what the design was not told."""
    with tempfile.TemporaryDirectory() as folder:
        for layer in ("routes", "stops"):
            getattr(design, layer).to_file(Path(folder, "design.gpkg"), layer=layer)
        return fg.evaluate_routes(study, Path(folder, "design.gpkg"))


def _riders_onward_min(result: fg.Result) -> float:
    """The mean over the journeys that are made on a feeder."""
    rides, hard = result.journeys.dropna(subset="route_id"), result.summary["settings"]["limited_share"]
    weights = result.grid.people.to_numpy()[rides.cell] * np.where(rides.walker == "limited", hard, 1 - hard)
    return float(np.average(rides.onward_min, weights=weights))
