"""What the inputs stage hands on. All geometry is two-dimensional, valid and in `Inputs.crs`."""

from __future__ import annotations

from dataclasses import dataclass, field

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

BUS_ROUTE = "feedergis:bus_route"
"""A tag that we add to the ways and barriers that a mapped bus route passes. Its value names the routes."""
ON_BUS_WAY = "feedergis:on_bus_way"
"""A tag that we add to a barrier when the road on both its sides is signed for buses."""


@dataclass(frozen=True)
class Restriction:
    """An OSM turn restriction relation, through one node or along ways."""

    tags: dict[str, str]
    from_ways: tuple[int, ...]
    to_ways: tuple[int, ...]
    via_node: int | None = None
    via_ways: tuple[int, ...] = ()


@dataclass(frozen=True)
class Streets:
    """Streets of any source in OSM's terms. Ways meet only where they share a node id."""

    ways: gpd.GeoDataFrame
    """way_id (repeats where a way was cut), tags (a dict that has `highway`) and a LineString."""
    nodes: np.ndarray
    """The node id of each vertex, in the order of `shapely.get_coordinates(ways.geometry)`."""
    restrictions: tuple[Restriction, ...] = ()
    barriers: dict[int, dict[str, str]] = field(default_factory=dict)
    """The tags of nodes that have a `barrier` tag."""
    from_osm: bool = True
    turning_nodes: frozenset[int] = frozenset()
    """The turning circles, turning loops and mini-roundabouts."""


@dataclass(frozen=True)
class Trips:
    """Daily trips by zone. Ids are text, and every id in `table` is in `zones` or is a station."""

    zones: gpd.GeoDataFrame
    """zone_id and a polygon or point."""
    table: pd.DataFrame
    """origin, destination, trips."""
    to_stations: bool
    """Whether a destination is a station_id rather than a zone_id."""
    unmatched_trips: float = 0.0
    unmatched_ids: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rides:
    """The trunk network of a GTFS feed, over the whole city."""

    stops: gpd.GeoDataFrame
    """One point for each trunk station, parents merged; station_id as in the feed."""
    hops: pd.DataFrame
    """line, from_stop, to_stop (row numbers in `stops`), minutes, headway_min."""
    trains: pd.DataFrame | None = None
    """The day's calls at the stops in reach: see `gtfs.trains.read_trains`."""


@dataclass(frozen=True)
class Inputs:
    crs: pyproj.CRS
    boundary: shapely.Polygon | shapely.MultiPolygon
    streets: Streets
    stations: gpd.GeoDataFrame
    """station_id (unique text), name, mode, weight (> 0) and a point; only those within margin_m.

    They have onward_min too, if a column gives it.
    """
    population: gpd.GeoDataFrame | None = None
    """people, one count column for each group, and points or whole, unclipped polygons.

    A raster gives a polygon a pixel, and a number gives the boundary itself.
    """
    existing_stops: gpd.GeoDataFrame | None = None
    """name, routes and a point, for bus stops that count toward the coverage before."""
    zones: gpd.GeoDataFrame | None = None
    """name and a polygon."""
    trips: Trips | None = None
    rides: Rides | None = None
    link_table: gpd.GeoDataFrame | None = None
    """Measured links: see docs/reference/your-data.md. Blanks are NaN."""
    avoid: gpd.GeoDataFrame | None = None
    allow: gpd.GeoDataFrame | None = None
    must_serve: gpd.GeoDataFrame | None = None
    """name and a point for each site, and an `outline` as WKT where one is a line or an area."""
    notes: tuple[str, ...] = ()
    """Warnings for the analyst, in whole sentences."""
    turning_places: gpd.GeoDataFrame | None = None
    """name and a point: where the planner says that a bus can turn round."""
    existing_lines: gpd.GeoDataFrame | None = None
    """The buses that run already, in reach: line, kind, pattern, route_id, name, minute, headway_min, boards, alights
    and a point.

    A line (numbered 0 or more) has its rows together and in order; `gtfs.lines` describes the kinds. `route_id` is
    the name that the public knows it by, and `name` is the stop's.
    """
    existing_routes: gpd.GeoDataFrame | None = None
    """route_id and the paths of those buses, for maps."""
    entrances: gpd.GeoDataFrame | None = None
    """station_id, name, source and a point. A station that has rows here is entered only by them."""
    bus_stops: gpd.GeoDataFrame | None = None
    """stop_id (unique text), name, bay_of (a station_id, or "") and a point. Without bus_stops, only bays."""
    closed_area: shapely.Geometry | None = None
    """Where neither buses nor walkers may go."""
    whole_lines: pd.DataFrame | None = None
    """As `existing_lines`, but from end to end, and with the feed's stop_id, x, y and in_reach for each call."""
    destinations: gpd.GeoDataFrame | None = None
    """size (> 0) and a point for each place that people go to, near or far."""
    centre: tuple[float, float] | None = None
    """Where those who take a train are bound."""
    water: gpd.GeoDataFrame | None = None
    parks: gpd.GeoDataFrame | None = None
    """Both are polygons for the background of maps, from the streets' OSM data."""


@dataclass(frozen=True)
class DrawnRoutes:
    """Routes that were drawn by hand, designed earlier or taken from a feed."""

    routes: gpd.GeoDataFrame
    """route_id (unique text), one closed LineString in driving order, and any of `round_trips.DEFAULTS`."""
    stops: gpd.GeoDataFrame
    """route_id, a point and any of `round_trips.STOP_DEFAULTS`, in calling order. Empty if the source has none."""
    from_feed: bool = False
    notes: tuple[str, ...] = ()
    lines: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By route_id, where a timetable is used: the calls of `gtfs.lines` that the route makes, each with the number
    of its `stop` among the route's, and with the route's `share` of the line's buses."""
