"""Read everything that a study names, once."""

from __future__ import annotations

from feedergis.inputs.boundary import read_area
from feedergis.inputs.data import Inputs
from feedergis.inputs.files import label_of, reading
from feedergis.inputs.notes import gather_notes
from feedergis.inputs.osm_file import read_osm_file
from feedergis.inputs.osm_stations import merge_stations
from feedergis.inputs.population import read_population
from feedergis.inputs.stations import in_reach, read_stations
from feedergis.study.settings import Study


def load_inputs(study: Study) -> Inputs:
    with gather_notes() as notes:
        area = read_area(study)
        with reading(study.streets, "an OSM file"):
            found = read_osm_file(study.streets, area)
        streets = found.streets(area)
        if study.stations is None:
            stations = in_reach(merge_stations(found.stations, area), found.label, study, area)
        else:
            stations = in_reach(read_stations(study, area), label_of(study.stations), study, area)
        return Inputs(
            area.crs, area.boundary, streets, stations, read_population(study, area), notes=tuple(notes)
        )
