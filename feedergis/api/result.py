"""The result that users hold."""

from __future__ import annotations

import html
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from feedergis.errors import FeederError
from feedergis.evaluate.advice import journey_sentences
from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.design import Design
from feedergis.evaluate.week import week_sentences, with_week

if TYPE_CHECKING:
    import folium
    from matplotlib.axes import Axes

ROUTE_COLUMNS = ["route_id", "station_name", "form", "length_km", "cycle_min", "headway_min", "buses", "riders"]


@dataclass(frozen=True, repr=False, eq=False)
class Result(Design):
    """Routes and everything worked out from them, as plain GeoDataFrames in a metric CRS.

    `design`, `evaluate_routes` and `load_result` make one. Its tables are the layers of design.gpkg, and
    docs/outputs.md describes every column. In Jupyter it shows itself as tables and a map.

    Attributes
    ----------
    routes
        One closed line a route, with its length, cycle time, headway, buses, riders and minutes saved.
    stops
        A point for each call of each route, in order.
    grid
        The 100 m cells, with their people, coverage, and minutes to a station before and after.
    journeys
        Each cell's trip to a station and home: the route, the stops, and the walk, wait and ride.
    coverage, gaps
        What is covered before and after by each measure, and what is left.
    groups, zones
        Coverage and minutes by population group, and by zone if the study has zones.
    links
        The streets that a bus can use, with their potential demand.
    two_way, connections
        The stretches that a route runs both ways, and the waits for infrequent trains.
    periods
        With a `week`: each route's headway, buses, trips and cost in each period of each day type.
    loads
        With a trip table or `trips_per_person`: a line from each stop to the next, with the people on one bus at the
        peak and their share of its places.
    queries
        The places on each route that a planner would query, such as a U-turn or a long one-way stretch.
    boundary, stations, entrances, streets, existing_stops, existing_routes, must_serve, closed_area
        The inputs, as they were understood.
    water, parks
        Polygons for the background of maps, or None if the streets came from no OSM data that has any.
    summary
        The totals, settings and notes: summary.json.

    Examples
    --------
    >>> import feedergis as fg
    >>> result = fg.design(fg.demo_study().replace(objective="journey", max_buses=10, effort="quick"))
    >>> bool(result.routes.headway_min.between(5, 20).all())
    True
    """

    _extras: dict[str, Callable[[Path], None]] = field(default_factory=dict)

    @property
    def notes(self) -> list[str]:
        """Warnings about the inputs and the design, as sentences."""
        return list(self.summary["notes"])

    def coverage_table(self) -> pd.DataFrame:
        """The shares of people and of area that are covered, before and after.

        Returns
        -------
        pandas.DataFrame
            A row for each measure: `route` (in a straight line from a route), `stop` (from a stop) and `walk`
            (along streets to a stop). Shares run from 0 to 1.
        """
        rows = {
            measure: {f"{of}_{stage}": stages[stage][of] for of in ("people", "area") for stage in ("before", "after")}
            for measure, stages in self.summary["coverage"].items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("measure")

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write every output: the web map, timetables, QGIS project, GeoPackage, pictures, tables and GTFS feed.

        Parameters
        ----------
        folder
            It is made if need be. An earlier result in it stays whole unless this succeeds.

        Raises
        ------
        FeederError
            If the folder cannot be written to, or another program holds one of its files open.
        """
        from feedergis.export.folder import write_design

        write_design(self, Path(folder), self._extras)

    def plot(self, column: str | None = None, *, ax: Axes | None = None, **style: Any) -> Axes:
        """Draw the routes, stops and stations.

        Parameters
        ----------
        column
            A column of `routes` to colour them by. With it or any `style`, this is geopandas' `routes.plot`.
        ax
            The axes to draw on; new ones if not given.
        **style
            Passed to `GeoDataFrame.plot`.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from feedergis.export.figures.maps import plot_network

        if column is None and not style:
            return plot_network(self, ax)
        axes: Axes = self.routes.plot(column, ax=ax, **style)
        return axes

    def plot_gaps(self, *, ax: Axes | None = None) -> Axes:
        """Draw what is left uncovered, in black where people live.

        Parameters
        ----------
        ax
            The axes to draw on; new ones if not given.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from feedergis.export.figures.maps import plot_gaps

        return plot_gaps(self, ax)

    def plot_minutes(self, *, ax: Axes | None = None) -> Axes:
        """Draw the minutes that each cell saves on a trip to or from a station.

        Parameters
        ----------
        ax
            The axes to draw on; new ones if not given.

        Returns
        -------
        matplotlib.axes.Axes

        Raises
        ------
        FeederError
            For a result of release 1.0, which has no journeys. `evaluate_routes` gives it some.
        """
        from feedergis.export.figures.maps import plot_minutes

        return plot_minutes(self, ax)

    def explore(self, column: str | None = None, *, m: folium.Map | None = None, **style: Any) -> folium.Map:
        """Make the web map, which needs no network. Click a place on it to see its journey.

        Parameters
        ----------
        column
            A column of `routes` to colour them by. With it, `m` or any `style`, this is geopandas' `routes.explore`.
        m
            A folium map to add the routes to.
        **style
            Passed to `GeoDataFrame.explore`.

        Returns
        -------
        folium.Map
        """
        from feedergis.export.web.design import web_map

        if column is None and m is None and not style:
            return web_map(self)
        found: folium.Map = self.routes.explore(column, m=m, **style)
        return found

    def __repr__(self) -> str:
        measure = self.summary["coverage_measure"]
        before, after = self.coverage_table().loc[measure, ["people_before", "people_after"]]
        km = self.summary["total_km"]
        journeys = self.summary.get("journeys")
        saved = f"; {journeys['saved_min']:.1f} perceived minutes saved" if journeys else ""
        return f"<{len(self.routes)} routes, {km:.1f} km; {measure} coverage {before:.1%} to {after:.1%}{saved}>"

    def _repr_html_(self) -> str:
        routes = pd.DataFrame(self.routes).filter(ROUTE_COLUMNS)
        tables = (
            routes.to_html(index=False, float_format="{:,.1f}".format, formatters={"riders": "{:,.0f}".format}),
            self.coverage_table().to_html(float_format="{:.1%}".format),
        )
        told = (*journey_sentences(self.summary), *week_sentences(self.summary), *self.notes)
        notes = (f"<p>{html.escape(note)}</p>" for note in told)
        return "".join([*tables, *notes, self.explore()._repr_html_()])


def result_of(assessment: Assessment, sums: dict[str, str], notes: list[str]) -> Result:
    """The evaluated design, with its week of service, the checksums of its inputs and further notes."""
    found = with_week(assessment, assessment.design())
    if isinstance(assessment.study.language, Path):
        _keep_catalogue(assessment.study.language, found.summary)
    found.summary["notes"] = list(dict.fromkeys([*found.summary["notes"], *notes]))
    found.summary.update(checksums=sums, feedergis_version=metadata.version("feedergis"), solver=None, bound=None)
    return Result(**vars(found))


def _keep_catalogue(path: Path, summary: dict[str, Any]) -> None:
    """A result holds its own translation, so that it can be saved again without the file."""
    from feedergis.export.languages.catalogue import supplied

    try:
        summary["catalogue"], notes = supplied(path)
    except FeederError as error:  # Not worth losing a finished design for.
        notes = [f"The pages are in English. {error}"]
    summary["notes"] += notes


def load_result(folder: str | os.PathLike[str]) -> Result:
    """Open a result that this release or an earlier one saved.

    Parameters
    ----------
    folder
        The folder that `Result.save` or a command wrote to.

    Returns
    -------
    Result
        With any edits that were made to its layers in QGIS. One saved by release 1.0 has no journeys.

    Raises
    ------
    FeederError
        If the folder holds no result, a damaged one, or one from a later release.
    """
    from feedergis.export.load import read_design

    return Result(**vars(read_design(Path(folder))))
