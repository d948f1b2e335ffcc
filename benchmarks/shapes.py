"""What plain routes cost in minutes, whether they keep their shape, and how many of their stops are today's."""

from __future__ import annotations

import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

import feedergis as fg
from benchmarks.audited import described, median, over_seeds
from benchmarks.cities import DEMO, singapore_towns, studies, with_real_feeders
from benchmarks.report import table

CASES = (
    ("tehran", 9, 0.9, "simple"),
    ("tehran", 9, 0.98, "simple"),
    ("kathmandu", 13, 0.9, "simple"),
    ("sao_paulo", 10, 0.9, "simple"),
    ("milan", 10, 0.9, "simple"),
    ("heidelberg", 13, 0.85, "simple"),
    ("cheras", 24, 0.773, "simple"),
    ("yishun", 34, 0.99, "simple"),
    (DEMO, 10, 0.9, "simple"),
    (DEMO, 10, 0.9, "two-way"),
)
"""The district, its buses, the coverage target and the shape."""
MAX_ROUTES, SINGAPORE_BUSES = 8, 34


def run(cities: Path | None, seeds: int = 5, only: Sequence[str] | None = None) -> None:
    table(_shapes(cities, seeds, only))
    if cities is not None:
        table(_stops(town, study) for town, study in singapore_towns(cities).items() if not only or town in only)


def _shapes(cities: Path | None, seeds: int, only: Sequence[str] | None) -> Iterator[dict[str, object]]:
    """`any` is shown for seed 0."""
    found = studies(None)
    if cities is not None:
        found |= studies(cities) | {city: study for city, (study, _) in with_real_feeders(cities).items()}
    for city, buses, target, shape in CASES:
        if city in found and (not only or city in only):
            study = found[city].replace(
                objective="journey", max_buses=buses, coverage_target=target, max_routes=MAX_ROUTES
            )
            free, plain = over_seeds(study, 1), over_seeds(study.replace(route_shape=shape), seeds)
            yield (
                {"District": city, "Target": f"{target:.1%}", "Shape": shape}
                | described(plain)
                | {
                    "`any`": f"{free[0].saved:.2f}",
                    "Share of `any`": f"{median(plain, 'saved') / free[0].saved:.1%}",
                    "Most turns a km": f"{max(one.turns_a_km for one in plain):.2f}",
                    "One-way km a route": f"{median(plain, 'one_way_km'):.1f} (`any`: {free[0].one_way_km:.1f})",
                }
            )


def _stops(town: str, study: fg.Study, seeds: int = 3) -> dict[str, object]:
    study = study.replace(
        objective="journey", route_shape="simple", coverage_target=0.9, max_buses=SINGAPORE_BUSES, max_routes=MAX_ROUTES
    )
    stops = [fg.design(study.replace(seed=seed)).stops.drop_duplicates("stop_code") for seed in range(seeds)]
    shares = [1 - one.is_new.mean() for one in stops]
    return {
        "Town": town,
        "Stops": statistics.median(map(len, stops)),
        "Today's": f"{statistics.median(shares):.0%}",
        "Least": f"{min(shares):.0%}",
    }
