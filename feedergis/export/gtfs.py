"""The design as a GTFS feed, for trip planners."""

from __future__ import annotations

import datetime as dt
import zipfile
from collections import defaultdict
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

from feedergis.errors import FeederError
from feedergis.evaluate.design import Design
from feedergis.export.gtfs_trips import one_line, route_tables, service_id
from feedergis.export.schedule import day_types, schedules
from feedergis.export.style.lanes import kerb_normals
from feedergis.export.style.palette import route_colours, text_on
from feedergis.study.declared.publishing import web_address
from feedergis.study.periods import DAYS, read_days

KERB_M = 5.0
"""How far a stop lies from the street's centre line."""
VALID_DAYS = 365
BUS = 3
AGENCY = "feeder"
REQUIRED = {
    "stops": ["stop_id", "stop_name", "stop_lat", "stop_lon"],
    "trips": ["route_id", "service_id", "trip_id"],
    "stop_times": ["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"],
}
"""The tables that a feed must have, even that of a design with no routes."""


def write_gtfs(design: Design, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as feed:
        for name, table in _tables(design).items():
            feed.writestr(f"{name}.txt", table.to_csv(index=False, lineterminator="\n"))


def _tables(design: Design) -> dict[str, pd.DataFrame]:
    summary, running = design.summary, schedules(design)
    routes = design.routes.drop_duplicates("route_id")
    routes = routes[routes.route_id.isin([schedule.route.route_id for schedule in running])]
    degrees = Transformer.from_crs(routes.crs, 4326, always_xy=True)
    parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for schedule in running:
        parts["stops"].append(_stops(schedule.route, schedule.stops, summary["traffic_side"], degrees))
        for name, table in route_tables(schedule, degrees).items():
            parts[name].append(table)
    colours = routes.route_id.map(route_colours(design.routes.route_id))
    listed = {
        "route_id": routes.route_id.map(one_line),
        "agency_id": AGENCY,
        "route_short_name": routes.route_id.map(one_line),
        "route_long_name": [_long_name(route) for route in routes.itertuples()],
        "route_type": BUS,
        "route_color": [colour[1:].upper() for colour in colours],
        "route_text_color": [text_on(colour)[1:].upper() for colour in colours],
    }
    tables = {name: pd.DataFrame(columns=columns) for name, columns in REQUIRED.items()}
    tables |= {name: pd.concat(frames) for name, frames in parts.items()}
    tables["stops"] = tables["stops"].drop_duplicates("stop_id")
    if "transfers" in tables:  # Routes may share a far end.
        tables["transfers"] = tables["transfers"].drop_duplicates()
    return _about(summary, day_types(design)) | {"routes": pd.DataFrame(listed)} | tables


def _long_name(route: Any) -> str:
    far_end = getattr(route, "far_end", None)
    return one_line(f"{route.station_name} loop" if pd.isna(far_end) else f"{route.station_name} - {far_end}")


def _about(summary: dict[str, Any], types: list[str]) -> dict[str, pd.DataFrame]:
    name = one_line(summary["settings"]["agency_name"])
    try:
        url = web_address(summary["settings"]["agency_url"])
    except ValueError as error:  # A study checks it, but a result that was read from disk may hold anything.
        raise FeederError(f"summary.json: correct its agency_url, as {error}.") from None
    # From yesterday, because the district's date may be behind this computer's.
    start, end = (f"{dt.date.today() + dt.timedelta(days):%Y%m%d}" for days in (-1, VALID_DAYS))
    calendar = [
        {"service_id": service_id(days)}
        | {name: int(day in read_days(days)) for day, name in enumerate(DAYS)}
        | {"start_date": start, "end_date": end}
        for days in types
    ]
    rows: dict[str, Any] = {
        "agency": {
            "agency_id": AGENCY,
            "agency_name": name,
            "agency_url": url,
            "agency_timezone": summary["timezone"],
        },
        "calendar": calendar,
        "feed_info": {
            "feed_publisher_name": name,
            "feed_publisher_url": url,
            # The names' language is unknown. GTFS keeps "mul" for feeds that come with translations.
            "feed_lang": "und",
            "feed_start_date": start,
            "feed_end_date": end,
            "feed_version": start,
            "feed_contact_url": url,
        },
    }
    if summary["streets_from_osm"]:
        rows["attributions"] = {
            "organization_name": "OpenStreetMap contributors",
            "is_producer": 1,
            "attribution_url": "https://www.openstreetmap.org/copyright",
        }
    return {table: pd.DataFrame(row if row is calendar else [row]) for table, row in rows.items()}


def _stops(route: Any, stops: gpd.GeoDataFrame, traffic_side: str, degrees: Transformer) -> pd.DataFrame:
    """The heading comes from the distance along the loop, which tells two passes of one street apart."""
    line = route.geometry
    behind, ahead = (
        shapely.get_coordinates(line.interpolate((stops.distance_m.to_numpy() + step) % line.length))
        for step in (-1, 1)
    )
    xy = shapely.get_coordinates(stops.geometry)
    is_in_road = np.hypot(*(xy - (behind + ahead) / 2).T) < KERB_M / 2
    xy += KERB_M * kerb_normals(ahead - behind, traffic_side) * is_in_road[:, None]
    lon, lat = np.round(degrees.transform(*xy.T.tolist()), 6)
    ids, names = stops.stop_id.map(one_line), stops.name.fillna(stops.stop_id).map(one_line)
    return pd.DataFrame({"stop_id": ids, "stop_name": names, "stop_lat": lat, "stop_lon": lon})
