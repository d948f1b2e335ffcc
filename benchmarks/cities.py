"""The studies that the benchmarks run on. docs/benchmarks-paper.md says where their files come from."""

from __future__ import annotations

import zipfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from feedergis import Study, demo_study

MILAN_100_KM2 = (9.126, 45.42, 9.254, 45.51)
SINGAPORE_CENTRE = "103.8515,1.284"
DEMO = "la_serena"


def studies(cities: Path | None, only: Sequence[str] | None = None) -> dict[str, Study]:
    """Each city that the folder holds, on default settings; or the demo if there is no folder."""
    found = {DEMO: demo_study()} if cities is None else _real_cities(cities)
    if missing := sorted(set(only or ()) - set(found)):
        raise SystemExit(f"There is no data for {', '.join(missing)}. Choose from {', '.join(found)}.")
    return {city: found[city] for city in only or found}


def main_study(cities: Path | None) -> tuple[str, Study]:
    """For a benchmark of one district: Tehran's District 10, else the first city that there is, or the demo."""
    return next(iter(studies(cities).items()))


def _real_cities(cities: Path) -> dict[str, Study]:
    files = {
        "tehran": {
            "streets": "district10.osm.pbf",
            "boundary": "district10_boundary.geojson",
            "stations": "district10_stations.csv",
        },
        "heidelberg": {"streets": "heidelberg.osm.pbf", "population": "ghs_pop_2015_mollweide_1km.tif"},
        "milan": {"streets": "milan.osm.pbf", "population": "population_census_ace.geojson"},
        "kathmandu": {
            "streets": "kathmandu_rebuilt.osm.pbf",
            "stations": "example_hubs.csv",
            "population": "worldpop_2020_unadj_wgs84_100m.tif",
        },
        "sao_paulo": {
            "streets": "spo.osm.pbf",
            "gtfs": "gtfs.zip",
            "population": "population_hex.gpkg",
            "od": "od_transit_trips.csv",
            "od_zones": "od_zones.gpkg",
        },
    }
    others = {"tehran": {"population": 327_000}, "milan": {"population_column": "P1"}}
    if not any((cities / city).is_dir() for city in files):
        raise SystemExit(f"{cities} holds none of the folders {', '.join(files)}. See docs/benchmarks-paper.md.")
    return {
        city: Study(
            **{name: cities / city / file for name, file in ({"boundary": "boundary.geojson"} | named).items()},
            **others.get(city, {}),
        )
        for city, named in files.items()
        if (cities / city).is_dir()
    }


def with_real_feeders(cities: Path) -> dict[str, tuple[Study, tuple[str, ...]]]:
    """The districts that have feeder buses today, each with the names of those routes in its feed."""
    found = {
        "cheras": ("2025-10-07", ("T408", "T409", "T411", "T412", "T413")),
        "yishun": ("2018-05-02", ("800", "803", "804", "805", "806", "807", "811", "812")),
    }
    files = {
        "streets": "streets.osm.pbf",
        "boundary": "boundary.geojson",
        "stations": "stations.csv",
        "population": "population.geojson",
    }
    return {
        city: (Study(**{name: cities / city / file for name, file in files.items()}, service_date=date), routes)
        for city, (date, routes) in found.items()
        if (cities / city).is_dir()
    }


def singapore_towns(cities: Path) -> dict[str, Study]:
    """Three towns in January 2020, with today's stops."""
    files = {"streets": "streets.osm.pbf", "boundary": "boundary.geojson", "stations": "stations.csv"}
    files |= {"population": "population.geojson", "bus_stops": "gtfs.zip"}
    folders = (cities / "singapore" / town for town in ("yishun", "woodlands", "tampines"))
    return {
        folder.name: Study(**{name: folder / file for name, file in files.items()}, service_date="2020-01-15")
        for folder in folders
        if folder.is_dir()
    }


def fair_studies(cities: Path) -> dict[str, Study]:
    """For `propose`: each town's feeders are replaced, and its other buses run on.

    In Singapore, people travel as much as they were counted to, and a bus holds 90. Cheras has no counts. Its people
    travel about as much as today's buses, of 60 places, can carry.
    """
    found = {town: (study, _feeders(study.bus_stops), 90, 0.4) for town, study in singapore_towns(cities).items()}
    if cheras := with_real_feeders(cities).get("cheras"):
        found = {"cheras": (cheras[0].replace(bus_stops=cities / "cheras" / "gtfs.zip"), cheras[1], 60, 0.1)} | found
    return {
        town: study.replace(
            gtfs=study.bus_stops,
            replace_routes=feeders,
            count_existing_buses=True,
            route_shape="simple",
            trips_per_person=trips,
            bus_capacity=places,
        )
        for town, (study, feeders, places, trips) in found.items()
    }


def _feeders(feed: Path) -> tuple[str, ...]:
    with zipfile.ZipFile(feed) as archive, archive.open("routes.txt") as file:
        return tuple(pd.read_csv(file, dtype=str).query("route_desc == 'feeder'").route_short_name)
