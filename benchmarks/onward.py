"""Whether feeders head for the better station, where stations differ in their minutes to the centre."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import feedergis as fg
from benchmarks.cities import SINGAPORE_CENTRE, singapore_towns
from benchmarks.report import table


def run(cities: Path, seeds: int = 1) -> None:
    table(row for seed in range(seeds) for row in _rows(singapore_towns(cities)["tampines"].replace(seed=seed)))


def _rows(town: fg.Study) -> Iterator[dict[str, object]]:
    """Both designs are scored with the minutes onward."""
    blind = town.replace(gtfs=town.bus_stops, objective="journey", route_shape="simple", coverage_target=0.9)
    blind = blind.replace(max_buses=34, max_routes=8)
    aware = blind.replace(centre=SINGAPORE_CENTRE)
    for name, study in (("Stations alike", blind), ("With `centre`", aware)):
        routes = fg.design(study).routes[["route_id", "station_id", "headway_min", "geometry"]]
        result = fg.evaluate_routes(aware, routes)
        buses = result.routes.groupby("station_id").buses.sum()
        yield {"Designed": name, "Minutes saved": f"{result.summary['journeys']['saved_min']:.2f}"} | {
            f"Buses at {station.name} (+{station.onward_min:.1f} min)": buses.get(station.station_id, 0)
            for station in result.stations.sort_values("onward_min").itertuples()
        }
