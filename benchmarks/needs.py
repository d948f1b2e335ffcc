"""Whether `needs` ranks a city's areas as designs then do, and how long it takes beside `check`."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

import feedergis as fg
from benchmarks.cities import studies
from benchmarks.report import flags, table, timed

BOXES = {"milan": (9.10, 45.42, 9.27, 45.52), "kathmandu": (85.27, 27.67, 85.37, 27.745)}
"""Wider than the districts of the other benchmarks, so that there are enough areas to rank."""
MOST_AREAS, BUSES = 12, 10
"""The areas that are designed are spread evenly over the ranks, and each gets the same fleet."""


def run(cities: Path, seeds: int = 1, only: Sequence[str] | None = None) -> None:
    chosen = {city: study for city, study in studies(cities, only).items() if city in BOXES}
    table(row for city, study in chosen.items() for row in _agreement(city, study.replace(boundary=BOXES[city]), seeds))
    if (cities / "tehran").is_dir() and (not only or "tehran" in only):
        table(_times(cities / "tehran"))


def _agreement(city: str, study: fg.Study, seeds: int) -> Iterator[dict[str, object]]:
    found = fg.needs(study.replace(max_buses=BUSES, effort="quick"))
    areas = found.areas.iloc[np.unique(np.linspace(0, len(found.areas) - 1, MOST_AREAS).round().astype(int))]
    designs = [
        [fg.design(found.study_for(rank).replace(seed=seed)).summary for seed in range(seeds)] for rank in areas["rank"]
    ]
    saved_h = np.array(
        [np.median([one["journeys"]["saved_min"] * one["population"] / 60 for one in own]) for own in designs]
    )
    yield {
        "City": city,
        "Areas designed": f"{len(areas)} of {len(found.areas)}",
        "Rank correlation: `needs`": f"{spearmanr(areas.could_save_h, saved_h).statistic:.2f}",
        "People": f"{spearmanr(areas.people, saved_h).statistic:.2f}",
        "People in gaps": f"{spearmanr(areas.gap_people, saved_h).statistic:.2f}",
        "Saved over estimate: least, median, most": ", ".join(
            f"{ratio:.2f}" for ratio in np.quantile(saved_h / areas.could_save_h, [0, 0.5, 1])
        ),
    }


def _times(tehran: Path) -> Iterator[dict[str, object]]:
    districts = tehran / "districts.geojson"
    study = fg.Study(
        streets=tehran / "tehran.osm.pbf", boundary=districts, stations=tehran / "stations.csv", population=districts
    )
    for command in ("check", "needs"):
        with tempfile.TemporaryDirectory() as out:
            seconds, gigabytes = timed(command, *flags(study), "--out", out)
        yield {"All Tehran": f"`{command}`", "Seconds": f"{seconds:.0f}", "Peak GB": f"{gigabytes:.1f}"}
