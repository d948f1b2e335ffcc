"""The buses that run already, and that stay beside whatever is designed or scored."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import geopandas as gpd
import pandas as pd
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.area import Area
from feedergis.inputs.formats.files import reading
from feedergis.inputs.gtfs.feed import Feed
from feedergis.inputs.gtfs.lines import from_first_call, read_lines
from feedergis.inputs.gtfs.names import BY_ID
from feedergis.inputs.gtfs.paths import fitted
from feedergis.inputs.gtfs.patterns import Pattern, read_service, read_shapes
from feedergis.inputs.notes import gather_notes, note, some
from feedergis.study.settings import Study
from feedergis.study.values import Feeds

LINE_COLUMNS = ["line", "kind", "pattern", "route_id", "minute", "headway_min", "boards", "alights", "name"]
DRAWN_TO_M = 2.0


class Existing(NamedTuple):
    """The `existing_stops`, `existing_lines`, `existing_routes` and `whole_lines` of `Inputs`."""

    stops: gpd.GeoDataFrame
    lines: gpd.GeoDataFrame
    routes: gpd.GeoDataFrame
    whole_lines: pd.DataFrame


def without_kept(study: Study) -> Study:
    """The study to prepare the district with, so that kept or evaluated routes do not compete with themselves.

    Routes of `keep_routes` that have the same id and name in `gtfs` are added to `replace_routes`.
    """
    if not (study.count_existing_buses and study.gtfs is not None and isinstance(study.keep_routes, Path | Feeds)):
        return study
    try:
        with gather_notes(), reading(study.keep_routes, "a GTFS feed"):
            own = Feed(study.keep_routes, study)
            ids = own.named_routes(study.keep_route_ids, "").index if study.keep_route_ids else own.routes.index
            other = Feed(study.gtfs, study)
            ours, theirs = (
                routes.assign(source=routes["part"].map(feed.sources))
                for feed, routes in ((own, own.routes.loc[ids]), (other, other.routes))
            )
            # Feeds that are read together may use the same ids, and then a route is itself only in its own.
            keys = ["own_id", "name", "mode", *["source"] * bool(ours["source"].isin(theirs["source"]).all())]
            same = theirs.index[theirs.set_index(keys).index.isin(ours.set_index(keys).index)]
    except FeederError:  # It is no feed, or has a fault that its own reader will explain.
        return study
    return study.replace(replace_routes=(*study.replace_routes, *(BY_ID + same)))


def read_existing(feed: Feed, stops: gpd.GeoDataFrame, routes: pd.Index, area: Area) -> Existing:
    """What some routes do at `stops`, which are those in reach."""
    ids = feed.open_to_all(routes.intersection(feed.routes_at(stops.index)))
    service = read_service(feed, feed.routes["name"][ids], area.crs, area.boundary)
    whole = read_lines(service, set(stops.index)).drop(columns=["call", "at"])
    whole["in_reach"] = whole["stop_id"].isin(stops.index)
    whole["stop_id"] = whole["stop_id"].map(_own_ids(feed))
    in_reach = whole.groupby("line")["in_reach"].transform("sum")
    # Times stay as they are, so a line that leaves the reach and returns takes as long as it does.
    calls = from_first_call(whole[whole["in_reach"] & (in_reach > 1)]).reset_index(drop=True)
    _note_what_counts(feed, set(service.route_of.values()), set(calls["route_id"]))
    lines = gpd.GeoDataFrame(calls[LINE_COLUMNS], geometry=gpd.points_from_xy(calls["x"], calls["y"]), crs=area.crs)
    served = pd.DataFrame({(stop, one.route) for one in service.patterns for stop in one.stops}, columns=["at", "by"])
    stops = stops[stops.index.isin(served["at"])].rename(columns={"stop_name": "name"})
    stops["routes"] = served.sort_values("by").groupby("at")["by"].agg(", ".join).reindex(stops.index)
    drawn = _drawn(feed, [one for one in service.patterns if one.in_period > 0], area)
    stops = stops[["name", "routes", "geometry"]].reset_index(drop=True)
    return Existing(stops, lines, drawn, whole[in_reach > 0].reset_index(drop=True))


def _own_ids(feed: Feed) -> pd.Series:
    """Each stop's id in its own feed. One that several feeds use keeps the feed's name before it."""
    stops = feed.stops
    own = pd.Series([name.removeprefix(part) for name, part in stops["part"].items()], stops.index)
    return own.mask(own.duplicated(keep=False), stops.index.to_series())


def _note_what_counts(feed: Feed, routes: set[str], riding: set[str]) -> None:
    counted, idle = sorted(riding), sorted(routes - riding)
    text = f"Journeys before may use these routes of {feed.label}, as they run {feed.study.period}: {some(counted)}."
    if not counted:
        text = f"No other bus of {feed.label} gives a ride in reach {feed.study.period}, so journeys before are walks."
    note(text + (f" These give no ride then, and count only for their stops: {some(idle)}." if idle else ""))


def _drawn(feed: Feed, patterns: list[Pattern], area: Area) -> gpd.GeoDataFrame:
    """Each route's paths in reach: along its shapes, or else straight from stop to stop."""
    shapes, reach = read_shapes(feed, patterns, area.crs), area.boundary.buffer(feed.study.margin_m)
    paths: dict[str, list[shapely.Geometry]] = {}
    for one in {(one.route, one.shape_id, one.stops): one for one in patterns}.values():
        with gather_notes():  # A shape has no bearing on these buses' figures.
            xy = fitted(shapes[one.shape_id], one.xy, one.route, False) if one.shape_id in shapes else None
        inside = shapely.LineString(one.xy if xy is None else xy).simplify(DRAWN_TO_M).intersection(reach)
        if parts := [part for part in shapely.get_parts(inside) if part.length]:
            paths.setdefault(one.route, []).extend(parts)
    lines = [shapely.multilinestrings(parts) for parts in paths.values()]
    return gpd.GeoDataFrame({"route_id": pd.array(list(paths), "str")}, geometry=lines, crs=area.crs)
