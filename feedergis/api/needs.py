"""Finding where feeders are needed, in a whole city and with no search."""

from __future__ import annotations

import html
import os
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import shapely

from feedergis.api.prepared import district_and_graph
from feedergis.api.progress import progress_bar
from feedergis.errors import FeederError
from feedergis.evaluate.needs.assess import assess_needs
from feedergis.evaluate.needs.day import Day
from feedergis.evaluate.needs.found import Findings
from feedergis.inputs.checksums import checksums
from feedergis.inputs.closures import rows_named, with_closures
from feedergis.inputs.data import Inputs
from feedergis.inputs.limits import MAX_AREA_KM2
from feedergis.network.links import named_ways
from feedergis.study.command import command_line
from feedergis.study.settings import Study

if TYPE_CHECKING:
    import folium

AREA_KM2, LEAST_AREA_KM2 = 5.0, 0.25
FOR_TIME_SAVED = {"objective": "journey", "coverage_target": 0.0}
NO_CLOSURES: dict[str, Any] = {"closed_stations": (), "closed_area": None, "closed_area_layer": None}
SHOWN = ["rank", "name", "people", "could_save_min", "could_save_h", "lost_h", "need_share", "stations"]


@dataclass(frozen=True, repr=False, eq=False)
class Needs(Findings):
    """Where feeders could save the most time, as plain GeoDataFrames in a metric CRS.

    `needs` makes one. Its tables are the layers of needs.gpkg, and docs/reference/needs.md describes every column.
    In Jupyter it shows itself as a table and a map.

    Attributes
    ----------
    areas
        The zones, or the areas that were found, in order of need: with their people, minutes and nearest stations.
    grid
        The 100 m cells, with today's minutes to a station, and those that feeders could save.
    gaps
        The land that is further than `walk_m` from transit.
    groups
        The areas' figures, for each population group of the whole city.
    stations, boundary, streets, existing_routes, closed_area, water, parks
        The inputs, as they were understood.
    summary
        The whole city's figures, the settings and the notes: needs.json.
    """

    _study: Study = field(default_factory=Study)
    _places: dict[str, dict[str, shapely.Geometry]] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        """Warnings about the inputs, as sentences."""
        return list(self.summary["notes"])

    def study_for(self, rank: int) -> Study:
        """Give the study that designs feeders for one area.

        Parameters
        ----------
        rank
            The area's rank, from 1.

        Returns
        -------
        Study
            The city's, with the area as its boundary, and a `margin_m` and `max_cycle_min` that reach its stations.
            It seeks the most time saved with no coverage target, unless the city's study sets an `objective`.

        Raises
        ------
        FeederError
            If no area has that rank.
        """
        row = self.areas[self.areas["rank"] == rank]
        if row.empty:
            raise FeederError(f"No area has the rank {rank!r}: there are {len(self.areas)}, ranked from 1.")
        study, area = self._study, row.iloc[0]
        changes: dict[str, Any] = {"boundary": row[["geometry"]], "margin_m": area.margin_m}
        changes |= dict.fromkeys(("boundary_layer", "boundary_where", "place"))
        if area.max_cycle_min > study.max_cycle_min and "max_cycle_min" not in study.model_fields_set:
            changes["max_cycle_min"] = area.max_cycle_min
        if isinstance(study.population, float) and not study.population_is_density:
            changes["population"] = max(round(area.people), 1)
        # A district refuses the name of a street or station that is not in its reach.
        for setting, places in self._places.items():
            changes[setting] = [name for name, at in places.items() if at.distance(area.geometry) <= area.margin_m]
        if "objective" not in study.model_fields_set:
            changes |= {name: value for name, value in FOR_TIME_SAVED.items() if name not in study.model_fields_set}
        return study.replace(**changes)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write needs.csv, .html, .gpkg, .qgz and .json; and needs_commands.txt, if every input is a file.

        Parameters
        ----------
        folder
            It is made if need be. Earlier files of these names stay whole unless this succeeds.

        Raises
        ------
        FeederError
            If the folder cannot be written to, or another program holds one of the files open.
        """
        from feedergis.export.needs.folder import write_needs

        write_needs(self, Path(folder), design_commands(self, Path(folder)))

    def explore(self) -> folium.Map:
        """Make the web map, which needs no network.

        Returns
        -------
        folium.Map
        """
        from feedergis.export.needs.page import needs_page
        from feedergis.export.needs.style import Shading
        from feedergis.export.web.folium_page import FoliumPage

        return FoliumPage(needs_page(Shading(self)))

    def __repr__(self) -> str:
        return (
            f"<Needs of {len(self.areas)} areas; feeders could save {self.summary['could_save_min']:.1f} perceived min>"
        )

    def _repr_html_(self) -> str:
        table = pd.DataFrame(self.areas).filter(SHOWN).head(10).to_html(index=False, float_format="{:,.2f}".format)
        return "".join([table, *(f"<p>{html.escape(note)}</p>" for note in self.notes), self.explore()._repr_html_()])


def needs(study: Study, *, area_km2: float = AREA_KM2, progress: bool = False) -> Needs:
    """Find where feeders could save the most time, in a district or a whole city. Nothing is searched.

    It works out everyone's trip to a station today, and that trip if a direct bus ran near by every `headway_min`.
    With `closed_stations` or a `closed_area`, it also finds who loses against a normal day, and ranks by the time
    that feeders could win back.

    Parameters
    ----------
    study
        The inputs. Its `zones` are ranked, if it has any. With `count_existing_buses`, today's trips may use them.
    area_km2
        About how large the areas are that it finds, where there are no zones.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Needs
        The ranked areas, the minutes of each cell, and the gaps.

    Raises
    ------
    FeederError
        If an input cannot be used, or a closed station is unknown. The message says what to change.

    Examples
    --------
    >>> import feedergis as fg
    >>> found = fg.needs(fg.demo_study())
    >>> found.study_for(1).objective
    'journey'
    """
    if not LEAST_AREA_KM2 <= area_km2 <= MAX_AREA_KM2:
        raise FeederError(f"area_km2 cannot be {area_km2}: it should be from {LEAST_AREA_KM2} to {MAX_AREA_KM2:,}.")
    with progress_bar(progress) as report:
        report("Reading the city", 0.0)
        sums = checksums(study)
        usual = {name: digest for name, digest in sums.items() if name not in NO_CLOSURES}
        normal = Day(district_and_graph(study.replace(**NO_CLOSURES), usual)[0], study)
        report("Working out journeys", 0.7)
        if study.closed_stations or study.closed_area is not None:
            found = assess_needs(normal.with_closures(with_closures(normal.district.inputs, study)), normal, area_km2)
        else:
            found = assess_needs(normal, None, area_km2)
    found.summary.update(checksums=sums, feedergis_version=metadata.version("feedergis"))
    return Needs(**vars(found), _study=study, _places=_named_places(normal.district.inputs, study))


def _named_places(inputs: Inputs, study: Study) -> dict[str, dict[str, shapely.Geometry]]:
    """For each setting that names stations or streets, where each name is."""
    stations, ways = inputs.stations, inputs.streets.ways
    places = {
        setting: {name: stations.geometry.iloc[rows_named(stations, name)] for name in getattr(study, setting)}
        for setting in ("closed_stations", "exclude_stations", "require_stations")
    }
    for setting in ("avoid_streets", "allow_streets"):
        places[setting] = {name: ways.geometry[named_ways(ways, (name,), setting)] for name in getattr(study, setting)}
    return {setting: {name: at.union_all() for name, at in named.items()} for setting, named in places.items() if named}


def design_commands(found: Needs, folder: Path) -> list[str]:
    """The command that designs each area saved in `folder`. There are none if an input is held in memory."""
    saved = {"boundary": folder / "needs.gpkg", "boundary_layer": "areas"}
    commands = [
        command_line(
            "design", found.study_for(rank).replace(**saved, boundary_where=f"rank={rank}"), folder / f"area-{rank}"
        )
        for rank in found.areas["rank"].tolist()
    ]
    return [command for command in commands if command]
