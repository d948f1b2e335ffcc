"""Read everything that a study names, once."""

from __future__ import annotations

from feedergis.errors import FeederError
from feedergis.inputs.boundary import read_area
from feedergis.inputs.data import Inputs
from feedergis.inputs.destinations import read_centre, read_destinations
from feedergis.inputs.formats.containers import Kind
from feedergis.inputs.formats.files import check_exists
from feedergis.inputs.gtfs.trunk import Transit, read_transit
from feedergis.inputs.link_table import read_link_table
from feedergis.inputs.notes import gather_notes
from feedergis.inputs.overlays import read_override, read_places, read_zones
from feedergis.inputs.population import read_population
from feedergis.inputs.stations.sources import choose_stations, stations_kind
from feedergis.inputs.stations.surroundings import Surroundings
from feedergis.inputs.streets.read import read_streets
from feedergis.inputs.trips import read_trips
from feedergis.study.settings import Study
from feedergis.study.values import paths_of

NEED_A_FEED = ("count_existing_buses", "station_routes", "station_route_types", "replace_routes", "meet_trains")


def load_inputs(study: Study) -> Inputs:
    """Check and read a study's inputs into the UTM zone of its boundary.

    Raises NoStationError if no station is within `margin_m`, and FeederError for any other bad input.
    """
    # A mistyped name should not be found only after a download or a country's streets.
    for _, value in study:
        for path in paths_of(value):
            check_exists(path)
    trunk_feed, for_stations = None, study
    if stations_kind(study) is Kind.GTFS:
        for_stations = study.model_copy(update={"gtfs": study.stations, "stations": None})
        study, trunk_feed = (for_stations, None) if study.gtfs in (None, study.stations) else (study, study.stations)
    if study.gtfs is None and (asked := [name for name in NEED_A_FEED if getattr(study, name)]):
        raise FeederError(f"{' and '.join(asked)} cannot be used without a feed. Set gtfs.")
    with gather_notes() as notes:
        area = read_area(study)
        streets, elements = read_streets(study, area)
        transit = Transit(None, None) if study.gtfs is None else read_transit(study, area, trunk_feed)
        stations = choose_stations(for_stations, area, transit, elements)
        around = Surroundings(study, area, stations, elements, transit.feed)
        land = {} if elements is None else elements.land.layers(area, streets.ways)
        return Inputs(
            crs=area.crs,
            boundary=area.boundary,
            streets=streets,
            stations=stations.drop(columns="other_ids", errors="ignore"),
            population=read_population(study, area),
            existing_stops=transit.existing_stops,
            existing_lines=transit.existing_lines,
            existing_routes=transit.existing_routes,
            whole_lines=transit.whole_lines,
            destinations=read_destinations(study, area),
            centre=read_centre(study, area),
            zones=None if study.zones is None else read_zones(study, area),
            trips=read_trips(study, area, stations),
            rides=transit.rides,
            link_table=None if study.link_table is None else read_link_table(study, area),
            avoid=None if study.avoid is None else read_override("avoid", study, area),
            allow=None if study.allow is None else read_override("allow", study, area),
            must_serve=None if study.must_serve is None else read_places("must_serve", study, area),
            turning_places=None if study.turning_places is None else read_places("turning_places", study, area),
            entrances=around.entrances,
            bus_stops=around.bus_stops(),
            water=land.get("water"),
            parks=land.get("parks"),
            notes=tuple(notes),
        )
