"""Every setting, declared once. The study file, the flags and the reference are derived from here."""

from __future__ import annotations

import difflib
import os
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from feedergis.errors import FeederError
from feedergis.study.values import Boundary, Ids, Population, Source, Weights, plain

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Share = Annotated[float, Field(gt=0, le=1)]

# Sections up to and including "Buses" decide the prepared district, and so its cache key.
PREPARED_SECTIONS = ("Streets", "District", "Stations", "People", "Trips", "Files", "Overrides", "Buses")
# The settings that the paper's model on plain tables takes.
TABLE_SETTINGS: tuple[str, ...] = (
    "max_routes",
    "max_cycle_min",
    "solver",
    "effort",
    "time_limit_s",
    "seed",
    "generations",
    "parents",
)
TABLE_SETTINGS += ("paper_reports", "encoding", "decimal")
MAX_MARGIN_M = 10_000


def setting(section: str, default: Any, description: str, **limits: Any) -> Any:
    return Field(default, description=description, json_schema_extra={"section": section}, **limits)


class Study(BaseModel):
    """The inputs and settings of one design. Frozen: `replace` gives a changed copy.

    An input is a path, or the GeoDataFrame or DataFrame itself. docs/settings.md lists every keyword.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True)

    streets: Source = setting("Streets", None, "OSM file, osmnx graph or line layer. Downloaded if not given.")
    streets_layer: str | None = setting("Streets", None, "Layer to read from the streets file.")
    street_class_column: str | None = setting("Streets", None, "Road class column of a line layer.")
    main_classes: Ids = setting("Streets", (), "Values of that column that are main roads.")
    street_direction_column: str | None = setting("Streets", None, "One-way column of a line layer.")
    margin_m: float = setting(
        "Streets", 600.0, "How far past the boundary streets and stations are used.", ge=0, le=MAX_MARGIN_M
    )

    boundary: Boundary = setting("District", None, "Polygon file, or W,S,E,N in degrees.")
    boundary_layer: str | None = setting("District", None, "Layer to read from the boundary file.")
    boundary_where: str | None = setting("District", None, "Pick one feature of many, as column=value.")
    place: str | None = setting("District", None, "Place name to look up when there is no boundary.")

    stations: Source = setting("Stations", None, "Table or layer. If not given: from gtfs, else from OSM.")
    stations_layer: str | None = setting("Stations", None, "Layer or sheet to read from the stations file.")
    gtfs: Source = setting("Stations", None, "GTFS feed: gives stations, ride times and existing buses.")
    station_route_types: Ids = setting(
        "Stations", (), "GTFS route types whose stops are stations: codes, or metro, rail, tram, bus."
    )
    station_routes: Ids = setting("Stations", (), "Names or ids of GTFS routes (BRT) whose stops are stations.")
    count_existing_buses: bool = setting("Stations", False, "Count the feed's other stops as already covered.")

    population: Population = setting("People", None, "A number, points, polygons or a GeoTIFF.")
    population_layer: str | None = setting("People", None, "Layer or sheet to read from the population file.")
    population_column: str | None = setting("People", None, "Column that holds the head count.")
    population_is_density: bool = setting("People", False, "The values are people per km2, not counts.")
    groups: Ids = setting("People", (), "Population columns to report coverage for, such as elderly.")
    zones: Source = setting("People", None, "Polygons to report coverage for, such as neighbourhoods.")
    zone_name_column: str | None = setting("People", None, "Column that names those polygons.")

    od: Source = setting("Trips", None, "Daily trips from zone to zone, in long or matrix form.")
    station_trips: Source = setting("Trips", None, "Daily trips from zone to station, long or matrix.")
    od_zones: Source = setting("Trips", None, "The zones of od or station_trips, as a layer.")
    od_zone_column: str | None = setting("Trips", None, "Zone id column of od_zones.")
    link_table: Source = setting("Trips", None, "Measured demand and traffic level by link; blanks are imputed.")

    input_crs: str | None = setting("Files", None, "CRS of files that state none, such as EPSG:32639.")
    encoding: str | None = setting("Files", None, "Code page of files that are not Unicode, such as cp1256.")
    decimal: Literal[".", ","] | None = setting("Files", None, "Decimal mark, where a table leaves it open.")
    overpass_url: str | None = setting("Files", None, "Overpass server to download streets from.")
    nominatim_url: str | None = setting("Files", None, "Nominatim server to look a place up on.")

    avoid: Source = setting("Overrides", None, "Lines or areas that buses must not use.")
    avoid_streets: Ids = setting("Overrides", (), "Names or way ids of streets that buses must not use.")
    allow: Source = setting("Overrides", None, "Lines or areas whose streets buses may use as main roads.")
    allow_streets: Ids = setting("Overrides", (), "Names or way ids of streets to use as main roads.")
    exclude_stations: Ids = setting("Overrides", (), "Ids or names of stations that no route may start at.")
    must_serve: Source = setting("Overrides", None, "Places that must be covered, such as a hospital.")

    main_speed_kmh: float = setting("Buses", 25.0, "Running speed on main roads.", ge=5, le=80)
    minor_speed_kmh: float = setting("Buses", 18.0, "Running speed on minor streets.", ge=5, le=80)
    minor_penalty: float = setting(
        "Buses", 1.8, "How many main-road minutes a minor-street minute counts as.", ge=1, le=100
    )
    dwell_s: float = setting("Buses", 20.0, "Time at each stop.", ge=0, le=300)
    stop_spacing_m: float = setting("Buses", 300.0, "Mean distance between stops.", ge=100, le=2000)
    min_stop_spacing_m: float = setting("Buses", 200.0, "Least distance between stops.", ge=50, le=2000)
    walk_m: float = setting("Buses", 300.0, "Distance within which people count as covered.", ge=100, le=1500)
    traffic_side: Literal["left", "right"] | None = setting(
        "Buses", None, "Side of the road that traffic keeps to. Found from the location if not given."
    )

    max_routes: int = setting("Design", 5, "The most routes (M).", ge=1, le=200)
    max_cycle_min: float = setting("Design", 45.0, "Longest loop, stops included (T).", gt=0, le=600)
    objective: Literal["balanced", "potential", "coverage"] = setting("Design", "balanced", "What to optimise.")
    coverage_target: Share = setting("Design", 0.98, "Share of people (of area, with no population) to cover.")
    coverage_measure: Literal["route", "stop", "walk"] = setting("Design", "route", "Measure for the target.")
    max_km: Positive | None = setting("Design", None, "Budget for the total length of the routes.")
    max_buses: int | None = setting("Design", None, "Fleet limit, at the chosen headway.", ge=1)
    require_stations: Ids = setting("Design", (), "Ids or names of stations that must have a route.")
    group_weights: Weights = setting("Design", (), "How many people a group member counts as: elderly=3.")
    keep_routes: Source = setting("Design", None, "Routes to keep as they are while the rest is designed.")
    keep_route_ids: Ids = setting("Design", (), "Which of keep_routes to keep; all if not given.")

    solver: Literal["search", "ga", "exact"] = setting("Solver", "search", "ga is the paper's algorithm.")
    effort: Literal["quick", "standard", "thorough"] = setting("Solver", "standard", "How much work to do.")
    time_limit_s: Positive | None = setting("Solver", None, "Search for this long instead; not repeatable.")
    seed: int = setting("Solver", 0, "The same seed gives the same routes.", ge=0, lt=2**32)
    generations: int = setting("Solver", 100_000, "Generations of the genetic algorithm.", ge=1)
    parents: int = setting("Solver", 30, "Population of the genetic algorithm.", ge=3, le=10_000)
    bound_s: Positive | None = setting("Solver", None, "Seconds to spend on proving how far from optimal it is.")

    headway_min: float = setting("Service", 10.0, "Minutes between buses.", ge=1, le=180)
    first_bus_h: float = setting("Service", 6.0, "Hour of the first departure.", ge=0, lt=24)
    service_h: float = setting("Service", 16.0, "Hours of service a day.", gt=0, le=24)
    bus_capacity: int = setting("Service", 50, "Passengers a bus holds.", ge=1)
    peak_hour_share: Share = setting("Service", 0.1, "Share of daily trips made in the peak hour.")
    cost_per_km: Amount = setting("Service", 1.0, "Cost of a vehicle-km, in your currency.")
    cost_per_h: Amount = setting("Service", 30.0, "Cost of a vehicle-hour, in your currency.")
    walk_speed_kmh: Positive = setting("Service", 4.5, "Walking speed.")

    title: str = setting("Outputs", "Feeder bus design", "Heading of the maps.")
    tiles: str | None = setting("Outputs", None, "Tile URL template or provider name for the web map.")
    agency_name: str = setting("Outputs", "Feeder buses", "Operator named in the GTFS feed.")
    agency_url: str = setting("Outputs", "https://example.com", "Operator's address in the GTFS feed.")
    timezone: str | None = setting("Outputs", None, "Time zone of the feed. Found from the location if not given.")
    paper_reports: bool = setting("Outputs", False, "Also write the paper's Table 3, Figure 3 and convergence.")

    def __init__(self, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise FeederError(" ".join(map(_explain, error.errors()))) from None
        if self.min_stop_spacing_m > self.stop_spacing_m:
            raise FeederError("min_stop_spacing_m is more than stop_spacing_m. Lower the first or raise the second.")

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **overrides: Any) -> Self:
        """Read a TOML study file. Its paths are relative to the file; keywords override it."""
        from feedergis.study.file import read_study_file

        return read_study_file(cls, Path(path), overrides)

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed."""
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | changes)

    def to_dict(self) -> dict[str, Any]:
        """The settings as JSON values. A file appears by its name, in-memory data by its type."""
        return {name: plain(value) for name, value in self}


def section_of(name: str) -> str:
    extra = Study.model_fields[name].json_schema_extra
    assert isinstance(extra, dict)
    return str(extra["section"])


def _explain(error: Any) -> str:
    name = str(error["loc"][0])
    if error["type"] == "extra_forbidden":
        nearest = difflib.get_close_matches(name.lower(), Study.model_fields, n=1, cutoff=0)[0]
        return f"There is no setting '{name}'. Did you mean '{nearest}'?"
    cause = error["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{name} cannot be {error['input']!r}: {cause}."
