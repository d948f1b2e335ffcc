"""What the plugin's dialogs add to the settings: which stand up front, and which layers suit each input.

A setting that is named nowhere here still gets a parameter, under Advanced.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from feedergis.study.settings import PREPARED_SECTIONS, section_of

LAYERS = {
    "streets": ("layer", "lines"),
    "boundary": ("layer", "polygons"),
    "population": ("layer", "points", "polygons"),
    "zones": ("layer", "polygons"),
    "od": ("table", "any"),
    "station_trips": ("table", "any"),
    "od_zones": ("layer", "points", "polygons"),
    "avoid": ("layer", "lines", "polygons"),
    "allow": ("layer", "lines", "polygons"),
    "entrances": ("layer", "points"),
    "bus_bays": ("layer", "points", "polygons"),
    "bus_stops": ("layer", "points"),
    "turning_places": ("layer", "points"),
    "closed_area": ("layer", "polygons"),
    "destinations": ("layer", "any"),
    "keep_routes": ("routes", "lines", "polygons"),
}
"""How an input's layer is copied, and the shapes that it may have. Other inputs take any layer."""
FILES = {"gtfs": "GTFS feed (*.zip);;All files (*.*)"}
COLUMNS = {
    "street_class_column": "streets",
    "street_direction_column": "streets",
    "population_column": "population",
    "zone_name_column": "zones",
    "od_zone_column": "od_zones",
    "destinations_column": "destinations",
}
"""Settings that name a column, and the input that has it."""
LABELS = {
    "objective": "Objective",
    "route_shape": "Shape of the routes (route_shape)",
    "max_buses": "Most buses in service (max_buses)",
    "coverage_target": "Share to cover (coverage_target; {default} if blank)",
    "boundary": "District (boundary)",
    "streets": "Streets: lines or an OSM file, else downloaded",
    "stations": "Stations, else from the feed or OSM",
    "population": "Population, as points or polygons",
    "population_column": "Its column of people (population_column)",
    "gtfs": "GTFS feed",
    "zones": "Zones to rank, else areas are found (zones)",
    "count_existing_buses": "Count today's buses (count_existing_buses)",
    "closed_stations": "Closed stations, by id or name (closed_stations)",
    "closed_area": "Area closed to buses and walkers (closed_area)",
    "period": "Hours to forecast (period = {default})",
    "names": "What to call the two, such as Today,Proposal",
    "route_ids": "Only these routes, by id (route_ids)",
    "timetable": "Use the feed's headways and times (timetable)",
}
"""For the parameters that stand up front. Messages name a setting by its key, so its label does too."""
HELP = {
    "boundary": "A polygon layer. Tick “Selected features only” to take one district of many.",
    "population": "A layer with a head count in each row. Choose its column below if it has several.",
}
"""For those of them whose description is written for the command line."""
_OF_A_RESULT = {"kind": "result", "shapes": ["lines"], "required": True}
OWN: dict[str, dict[str, Any]] = {
    "study": {
        "kind": "file",
        "filter": "Study file (*.toml)",
        "label": "Study file, for whatever is left blank",
        "help": "A study.toml, as the command line uses. What you fill in here overrides it.",
    },
    "earlier": {
        "kind": "result",
        "shapes": ["lines", "polygons", "points"],
        "label": "… or an earlier result",
        "help": "Any layer of an earlier result but a comparison, to use its inputs and settings again.",
    },
    "extent": {
        "kind": "extent",
        "sets": "boundary",
        "label": "… or the district as a map extent",
        "help": "A rectangle, such as the map canvas, in place of a polygon.",
    },
    "population_raster": {
        "kind": "raster",
        "sets": "population",
        "label": "… or population as a raster",
        "help": "A GeoTIFF of people in each pixel, such as WorldPop's.",
    },
    "population_total": {
        "kind": "number",
        "sets": "population",
        "minimum": 0,
        "maximum": 1e9,
        "label": "People › population_total: Everyone, as one number",
        "help": "In place of a layer. It is spread over the district.",
    },
    "population_band": {
        "kind": "text",
        "sets": "population_column",
        "label": "People › population_band: The raster's band",
        "help": "By number or name. It can also name a column, where population_column cannot list them.",
    },
    "routes": {
        "kind": "routes",
        "shapes": ["lines", "polygons", "points"],
        "required": True,
        "label": "Routes, as lines or a GTFS feed",
        "help": "The Routes layer of a result, or any lines. Unsaved edits count. Browse to a zip for a feed.",
    },
    "stops": {
        "kind": "layer",
        "shapes": ["points"],
        "label": "Stops; the result's own if blank",
        "help": "Points with a route_id. Routes that have none are given stops.",
    },
    "area_km2": {
        "kind": "number",
        "minimum": 0,
        "maximum": 1e9,
        "label": "Size of the areas to find, in km² (area_km2)",
        "help": "About how large they are, if there are no zones. Default: 5.",
    },
    "counts": {
        "kind": "table",
        "shapes": ["any"],
        "label": "Counted boardings, to fit the model to (counts)",
        "help": "A table with the feed's stop_id and the boardings in the period of one day.",
    },
    "counts_column": {
        "kind": "column",
        "of": "counts",
        "label": "Its column of boardings (counts_column)",
        "help": "Needed only if its name does not show it.",
    },
    "first": _OF_A_RESULT | {"label": "First result", "help": "Its Routes layer, or browse to its design.gpkg."},
    "second": _OF_A_RESULT | {"label": "Second result", "help": "Another, for the same district."},
}
"""The plugin's own parameters. Those with `sets` are another way to give that setting."""


@dataclass(frozen=True)
class Dialog:
    title: str
    group: str
    """What its result is called in the layer panel, if its folder is a temporary one."""
    paragraphs: tuple[str, ...]
    package: str
    page: str | None
    main: tuple[str, ...]
    shows: Callable[[str], bool]
    """Whether a setting bears on this command."""
    more: tuple[str, ...] = ("population_total", "population_band")
    """Those of the plugin's own parameters that stand under Advanced."""
    suggested: Mapping[str, str] = field(default_factory=dict)
    """Defaults of the plugin's that are not those of the command line."""
    opens_with: Mapping[str, str | float] = field(default_factory=dict)
    """What the dialog shows at first. Left blank, as a script may leave it, a setting has its usual default."""
    layers: tuple[str, ...] = ()
    """The tables of its GeoPackage that a model can pass on."""


_DATA = ("boundary", "extent", "streets", "stations", "gtfs", "population", "population_column", "population_raster")
_OR_FROM = ("study", "earlier")
_INPUTS = (*_DATA, *_OR_FROM)
_OF_JOURNEYS = (*PREPARED_SECTIONS, "Journeys")
_AS_THEY_STAND = (
    "Layers are used as they stand, with their filters and unsaved edits. Whatever is left blank keeps its "
    "default. Every other setting is under Advanced Parameters."
)
DIALOGS = {
    "needs": Dialog(
        "Find where feeders are needed",
        "Needs",
        (
            "Map a city's minutes to a station, and rank its areas by the time that feeders could save.",
            "With closed stations or a closed area, it shows who loses against a normal day.",
            "To design for an area, select it in the Areas layer. In “Design feeder routes”, give that layer as the "
            "district, with “Selected features only”, and as the earlier result. If the area's stations are far, "
            "copy its margin_m and max_cycle_min from its row.",
            _AS_THEY_STAND,
        ),
        "needs.gpkg",
        "needs.html",
        (*_DATA, "zones", "area_km2", "count_existing_buses", "closed_stations", "closed_area", *_OR_FROM),
        lambda name: (
            section_of(name) in _OF_JOURNEYS
            or name in ("headway_min", "max_cycle_min", "coverage_measure", "group_weights", "title", "tiles")
        ),
        layers=("areas",),
    ),
    "design": Dialog(
        "Design feeder routes",
        "Design",
        (
            "Design feeder-bus routes, stops and headways from a district to its metro or BRT stations.",
            "Only the district is needed. The very first run takes longer, as it compiles the search.",
            _AS_THEY_STAND,
        ),
        "design.gpkg",
        "map.html",
        ("objective", "max_buses", "route_shape", "coverage_target", *_INPUTS),
        lambda name: True,
        suggested={"objective": "journey"},
        opens_with={"route_shape": "simple", "coverage_target": 0.9},
        layers=("routes", "stops"),
    ),
    "evaluate": Dialog(
        "Evaluate routes",
        "Evaluation",
        (
            "Score routes that you edited or drew, or that run today.",
            "For the Routes layer of a result, nothing else need be filled in: its stops, inputs and settings "
            "come with it, and the log shows how the figures changed. Other routes need a district, a study "
            "file or an earlier result.",
            _AS_THEY_STAND,
        ),
        "design.gpkg",
        "map.html",
        ("routes", "stops", "route_ids", "timetable", *_INPUTS),
        lambda name: section_of(name) != "Solver" and not name.startswith("keep_route"),
        layers=("routes", "stops"),
    ),
    "ridership": Dialog(
        "Forecast the riders of today's buses",
        "Ridership",
        (
            "Forecast the boardings and loads of a feed's buses, and fit them to counts.",
            "It needs a district, a GTFS feed, and people or their trips. With counts, the log gives the errors of "
            "the fit and the settings to use in a design.",
            _AS_THEY_STAND,
        ),
        "ridership.gpkg",
        None,
        (*_DATA, "period", "counts", "counts_column", *_OR_FROM),
        lambda name: (
            (section_of(name) in (*_OF_JOURNEYS, "Ridership") and name != "count_existing_buses")
            or name in ("trips_per_person", "bus_capacity", "seed", "title")
        ),
        layers=("stops", "loads"),
    ),
    "check": Dialog(
        "Check the inputs",
        "Check",
        ("Read the inputs and show the streets and stations that buses can use, without designing.", _AS_THEY_STAND),
        "bus_network.gpkg",
        None,
        _INPUTS,
        lambda name: section_of(name) in PREPARED_SECTIONS,
    ),
    "compare": Dialog(
        "Compare two results",
        "Comparison",
        (
            "Set two results for one district side by side, with a map of who gains and who loses.",
            "To compare routes that you have edited, run Evaluate on them first.",
        ),
        "comparison.gpkg",
        "comparison.html",
        ("first", "second", "names"),
        lambda name: False,
        more=(),
    ),
}
