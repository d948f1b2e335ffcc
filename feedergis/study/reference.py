"""The starter study file and the reference of settings, both written from their declaration."""

from __future__ import annotations

import json
from itertools import groupby
from typing import Any

from feedergis.study.file import FORMAT_VERSION
from feedergis.study.settings import Study, choices_of, meaning_of, section_of

_STARTER = {"objective": "journey", "route_shape": "simple", "coverage_target": 0.9}
_EXAMPLES: dict[str, Any] = {
    "streets": "city.osm.pbf",
    "boundary": "district.geojson",
    "boundary_where": "district=10",
    "stations": "stations.csv",
    "gtfs": "gtfs.zip",
    "population": "population.tif",
    "input_crs": "EPSG:32639",
    "encoding": "cp1256",
    "trips_per_person": 0.2,
    "bus_stops": "gtfs.zip",
    "way_back_m": 300,
    "max_one_way_km": 4,
    "max_detour": 1.8,
    "max_km": 25,
    "max_buses": 12,
    "time_limit_s": 60,
    "bound_s": 60,
    "currency": "EUR",
}


def starter_text() -> str:
    """A study file for journeys, with every other setting commented out at its default or with an example."""
    lines = [
        "# A feedergis study. Remove the # before a setting to use it. Paths are relative to this file.",
        f"format_version = {FORMAT_VERSION}",
        "",
        "# Design plain, frequent routes that save passengers the most time. Set max_buses, below, to your fleet.",
    ]
    for name, value in _STARTER.items():
        lines += ["", f"# {meaning_of(name)}", f"{name} = {json.dumps(value)}"]
    for section, names in groupby(Study.model_fields, section_of):
        lines += ["", f"# --- {section} ".ljust(100, "-")]
        for name in (name for name in names if name not in _STARTER):
            default = Study.model_fields[name].default
            value = _EXAMPLES.get(name, next(iter(choices_of(name)), "")) if default is None else default
            lines += ["", f"# {meaning_of(name)}", f"# {name} = {json.dumps(value)}"]
    return "\n".join(lines) + "\n"


def settings_reference() -> str:
    """Every setting as Markdown, one table a section."""
    lines = []
    for section, names in groupby(Study.model_fields, section_of):
        lines += [f"## {section}", "", "| Key | Default | Meaning |", "|---|---|---|"]
        for name in names:
            default = Study.model_fields[name].default
            shown = "" if default in (None, ()) else f"`{json.dumps(default)}`"
            lines.append(f"| `{name}` | {shown} | {meaning_of(name)} |")
        lines.append("")
    return "\n".join(lines)
