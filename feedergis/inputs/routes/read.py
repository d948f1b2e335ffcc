"""Given routes: from a GTFS feed, OSM relations, a line layer, a GPS track or an earlier result."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.data import DrawnRoutes
from feedergis.inputs.formats.containers import Kind, contents, open_content
from feedergis.inputs.formats.files import label_of, reading
from feedergis.inputs.formats.vectors import layer_names
from feedergis.inputs.gtfs.feed import Feed
from feedergis.inputs.gtfs.routes import buses_within, routes_of_feed
from feedergis.inputs.notes import gather_notes
from feedergis.inputs.routes.layers import routes_of_layer
from feedergis.inputs.routes.round_trips import DEFAULTS, LEFT_OUT, STOP_DEFAULTS, RoundTrip
from feedergis.study.settings import Study
from feedergis.study.values import Feeds


def read_routes(
    source: Any, study: Study, crs: Any, ids: tuple[str, ...] = (), boundary: shapely.Geometry | None = None
) -> DrawnRoutes:
    """The routes named in `ids`, or all of them, as closed lines in the metric `crs`.

    `round_trips.DEFAULTS` describes the columns. A route that cannot be read is left out, with a note. A feed's
    buses are counted in the period where they reach `boundary`, or else where they start.
    """
    kind, format = Kind.GTFS if isinstance(source, Feeds) else Kind.VECTOR, ""
    if isinstance(source, str | os.PathLike):
        source = Path(source)
        if (source / "design.gpkg").is_file():
            source = source / "design.gpkg"
        content = contents(source, (Kind.GTFS, Kind.VECTOR, Kind.OSM, Kind.TABLE), "a file of routes")[0]
        kind, format = content.kind, content.format
    if study.timetable and kind is not Kind.GTFS:
        raise FeederError(
            f"timetable needs routes from a GTFS feed, and {label_of(source)} is none. Give the feed, or leave "
            "timetable out and state each route's headway in a column headway_min."
        )
    refusals: list[str] = []
    with gather_notes() as notes:
        if kind is Kind.GTFS:
            with reading(source, "a GTFS feed"):
                trips, refusals = routes_of_feed(Feed(source, study), ids, crs, boundary)
        elif kind is Kind.OSM:
            from feedergis.inputs.osm.route_paths import routes_of_osm

            with reading(source, "OSM data"):
                trips, refusals = routes_of_osm(open_content(source, [Kind.OSM]), ids, crs)
        else:
            layers = layer_names(source) if format in ("gpkg", "gdb", "gpx", "shp") else []
            is_track = format == "gpx" and "tracks" in layers and study.routes_layer in (None, "tracks")
            trips = routes_of_layer(source, layers, is_track, study, ids, crs)
    notes += left_out(refusals, len(trips), label_of(source))
    routes, stops = _tables(trips, crs)
    if study.routes_run_today is not None:
        routes["real"] = study.routes_run_today
    if study.routes_run_today is False:
        stops["stop_code"] = None
    lines = {trip.route_id: trip.lines for trip in trips if trip.lines is not None}
    return DrawnRoutes(routes, stops, kind is Kind.GTFS, tuple(notes), lines)


def read_bus_trips(
    path: Path | Feeds, study: Study, crs: Any, boundary: shapely.Geometry, ids: tuple[str, ...]
) -> DrawnRoutes:
    """For their running times: the named routes of a feed, or its buses in the boundary, even with no way back."""
    with gather_notes() as notes, reading(path, "a GTFS feed"):
        feed = Feed(path, study.replace(timetable=True))
        trips, refusals = routes_of_feed(feed, ids or buses_within(feed, boundary, crs), crs, boundary, for_speeds=True)
    # What is noted of each route's variants and gaps has no bearing on its speed.
    notes = [text for text in notes if not text.startswith(("Route ", LEFT_OUT))] + left_out(
        refusals, len(trips), feed.label
    )
    return DrawnRoutes(*_tables(trips, crs), True, tuple(notes))


def left_out(refusals: list[str], others: int, label: str) -> list[str]:
    """Notes on the routes that were refused. One bad route does not stop the rest, but it is an error if all are."""
    if not others:
        raise FeederError(f"{label}: {' Also, '.join(refusals[:3]) or 'it has no routes.'}")
    return [LEFT_OUT + refusal for refusal in refusals]


def _tables(trips: list[RoundTrip], crs: Any) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    routes = pd.DataFrame([{"route_id": trip.route_id} | DEFAULTS | trip.facts for trip in trips])
    routes["station_id"] = pd.Series([trip.facts.get("station_id") for trip in trips], dtype=object)
    calls = [
        {"route_id": trip.route_id} | STOP_DEFAULTS | stop for trip in trips for stop in trip.stops.to_dict("records")
    ]
    stops = pd.DataFrame(calls, columns=["route_id", *STOP_DEFAULTS, "x", "y"])
    return (
        gpd.GeoDataFrame(routes, geometry=[trip.line for trip in trips], crs=crs),
        gpd.GeoDataFrame(stops.drop(columns=["x", "y"]), geometry=gpd.points_from_xy(stops.x, stops.y), crs=crs),
    )
