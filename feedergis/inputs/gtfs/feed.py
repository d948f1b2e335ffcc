"""One or more GTFS feeds, each on one service day: their routes, stops, trips and their runs."""

from __future__ import annotations

import datetime as dt
import itertools
from collections.abc import Sequence
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd

from feedergis.errors import FeederError
from feedergis.inputs.gtfs.calendar import WEEKDAYS, Calendar, in_words
from feedergis.inputs.gtfs.days import other_editions, service_days
from feedergis.inputs.gtfs.names import picked
from feedergis.inputs.gtfs.stop_times import read_stop_times
from feedergis.inputs.gtfs.tables import FeedTables
from feedergis.inputs.gtfs.times import filled, repeats
from feedergis.inputs.modes import RESTRICTED_TYPES, mode_of_route_type
from feedergis.inputs.notes import note, some
from feedergis.study.declared.timetable import period_seconds
from feedergis.study.values import paths_of

LEAST_HEADWAY_S = 45


class Feed(FeedTables):
    """Use it inside `reading`, which reports a malformed table as a fault of the feed."""

    @cached_property
    def routes(self) -> pd.DataFrame:
        """By route_id. `name` is the one that the public knows, and `own_id` the id within its part."""
        routes = self.table("routes", ["route_id", "route_type"], ["route_short_name", "route_long_name"])
        routes = routes.drop_duplicates("route_id").set_index("route_id", drop=False)
        routes["own_id"] = [name.removeprefix(part) for name, part in zip(routes.index, routes["part"], strict=True)]
        name = routes["route_short_name"]
        for column in ("route_long_name", "own_id"):
            name = name.mask(name.eq(""), routes[column])
        code = pd.to_numeric(routes["route_type"], errors="coerce").fillna(-1).astype(int)
        return routes.assign(name=name, code=code, mode=code.map(mode_of_route_type))

    @cached_property
    def stops(self) -> gpd.GeoDataFrame:
        """stop_name, parent_station, location_type and a point, by stop_id, for the stops that have a place."""
        stops = self.table(
            "stops", ["stop_id", "stop_lon", "stop_lat"], ["stop_name", "parent_station", "location_type"]
        )
        stops = stops.drop_duplicates("stop_id").set_index("stop_id")
        lon, lat = (pd.to_numeric(stops.pop(name), errors="coerce") for name in ("stop_lon", "stop_lat"))
        placed = lon.notna() & lat.notna() & (lon.ne(0) | lat.ne(0))
        return gpd.GeoDataFrame(stops, geometry=gpd.points_from_xy(lon, lat), crs=4326)[placed]

    @property
    def period(self) -> tuple[int, int]:
        """The start and end of the study's period, in seconds."""
        return period_seconds(self.study.period)

    @cached_property
    def days(self) -> dict[str, dt.date | None]:
        """The service day of each part that counts: see `service_days`."""
        asked, trunk, calendars = self._asked, self._likely_trunk(), dict(self.calendars)
        if asked and not self.calendar.is_blank and self.calendar.services_on(asked).empty:
            # The date was chosen for gtfs. Routes may come from another feed, such as one that a design wrote.
            if self.study.gtfs in (None, self.path):
                raise FeederError(
                    f"{self.label}: nothing runs on {in_words(asked)}. Its trips run {self.when(self.routes.index)}. "
                    "Set service_date to one of those days, or leave it out."
                )
            asked = asked if self.path in paths_of(self.study.gtfs) else None
        if len(calendars) > 1 and (date := asked or self.calendar.typical(trunk)):
            for part in other_editions(self.calendars, date, self._are_editions):
                note(f"{self.labels[part]} was not read, since it is another edition of one that was.")
                del calendars[part]
        for one, other in itertools.combinations(calendars, 2):
            if self._are_editions(one, other):
                raise FeederError(
                    f"{self.labels[one]} and {self.labels[other]} run the same routes on the same days, so they may "
                    "be editions of one timetable. Give one of them."
                )
        return service_days(calendars, self.labels, asked, trunk)

    @property
    def date(self) -> dt.date | None:
        """The day of the first part."""
        return next(iter(self.days.values()))

    @property
    def day(self) -> str:
        """The dates, for a message."""
        return " or ".join(dict.fromkeys("its one day" if day is None else in_words(day) for day in self.days.values()))

    def when(self, route_ids: pd.Index) -> str:
        """When some routes run, for a message that says 'It runs ...'."""
        span = self.calendar.span(route_ids)
        if span is None:
            return "on no day"
        typical = self.calendar.typical(route_ids)
        return f"only on {span[0]}" if span[0] == span[1] else f"from {span[0]} to {span[1]}, such as on {typical}"

    @cached_property
    def calendar(self) -> Calendar:
        """Of all the parts together."""
        weekly = self.table("calendar", ["service_id", *WEEKDAYS, "start_date", "end_date"])
        dated = self.table("calendar_dates", ["service_id", "date", "exception_type"])
        return Calendar(self.all_trips, weekly, dated, self._asked)

    @cached_property
    def calendars(self) -> dict[str, Calendar]:
        """By part."""
        if len(self.parts) == 1:
            return {"": self.calendar}
        trips = self.all_trips
        return {
            part: Calendar(trips[trips["part"].eq(part)], *self.calendar.tables, self._asked) for part in self.parts
        }

    @cached_property
    def all_trips(self) -> pd.DataFrame:
        """The trips of every day, by trip_id, with how many times a day each `runs`."""
        optional = ["shape_id", "direction_id", "block_id", "trip_headsign"]
        trips = self.table("trips", ["trip_id", "route_id", "service_id"], optional).drop_duplicates("trip_id")
        trips = trips[trips["route_id"].isin(self.routes.index)].set_index("trip_id")
        return trips.assign(runs=self._repeats.groupby("trip_id").size()).fillna({"runs": 1.0})

    @cached_property
    def trips(self) -> pd.DataFrame:
        """Those of `all_trips` that run on their part's day."""
        trips, runs = self.all_trips, np.zeros(len(self.all_trips), bool)
        for part, day in self.days.items():
            on = (
                trips["part"].eq(part)
                if day is None
                else trips["service_id"].isin(self.calendars[part].services_on(day))
            )
            runs |= on.to_numpy()
        return trips[runs]

    def named_routes(self, names: Sequence[str], setting: str) -> pd.Series:
        """The route_ids that the names of a setting pick, each with its name."""
        return picked(self.routes, names, setting, self.label, trunk=setting == "station_routes")

    def open_to_all(self, route_ids: pd.Index) -> pd.Index:
        """Those of the routes that anyone can board without booking."""
        closed = self.routes.loc[route_ids].loc[lambda routes: routes["code"].isin(RESTRICTED_TYPES), "name"]
        if len(closed):
            note(f"{self.label}: school buses and on-demand routes were left out ({some(closed.unique())}).")
        return route_ids.difference(closed.index, sort=False)

    def calls(self, route_ids: pd.Index) -> tuple[pd.DataFrame, set[str]]:
        """The day's stop times of some routes, in order, and the stops that the other routes call at.

        The columns are trip_id, stop_id, stop_sequence, arrival_s, departure_s, boards, alights and
        shape_dist_traveled. Blank times between timed stops are filled in.
        """
        rows = self._stop_times
        ours = self.trips["route_id"].isin(route_ids).to_numpy()[rows["trip"]]
        others = set(self.stops.index[rows["stop"][~ours].unique()])
        calls = rows[ours].sort_values(["trip", "stop_sequence"], ignore_index=True)
        if (again := calls.duplicated(["trip", "stop_sequence", "stop"])).any():
            note(f"{self.label}: stop_times.txt repeats some of its rows. Each was counted once.")
            calls = calls[~again].reset_index(drop=True)
        if (by_phone := calls.pop("by_phone")).any():
            names = self.stops["stop_name"].iloc[calls["stop"][by_phone]].unique()
            note(f"{self.label}: calls that must be booked by phone were not counted, at {some(names, 3)}.")
            calls = calls[calls["boards"] | calls["alights"]].reset_index(drop=True)
        calls = calls.astype({"arrival_s": float, "departure_s": float})
        stop = calls.pop("stop").to_numpy()
        calls.insert(0, "stop_id", self.stops.index[stop])
        calls.insert(0, "trip_id", self.trips.index[calls.pop("trip")])
        return filled(calls, self.stops.geometry.x.to_numpy()[stop], self.stops.geometry.y.to_numpy()[stop]), others

    def routes_at(self, stop_ids: pd.Index) -> pd.Index:
        """The routes that call at any of the stops on the date."""
        rows = self._stop_times
        trips = rows["trip"][self.stops.index.isin(stop_ids)[rows["stop"]]].unique()
        return pd.Index(self.trips["route_id"].iloc[trips].unique())

    def runs(self, calls: pd.DataFrame) -> pd.DataFrame:
        """A row for each time in the day that a trip of `calls` is run, in order of `start_s`.

        Add `shift_s` to the trip's times in `calls` to get those of the run. The other columns are trip_id,
        route_id, end_s, and those of `times.repeats`, which are blank for a trip that runs once. Runs of
        one route that leave together for the same stops are one.
        """
        trips = calls.groupby("trip_id").agg(first_s=("departure_s", "first"), last_s=("arrival_s", "last"))
        runs = trips.dropna().reset_index().merge(self._repeats, on="trip_id", how="left")
        start = runs["start_s"].fillna(runs["first_s"])
        shift = start - runs.pop("first_s")
        runs = runs.assign(start_s=start, shift_s=shift, end_s=runs.pop("last_s") + shift)
        runs = runs.assign(exact=runs["exact"].ne(False), route_id=runs["trip_id"].map(self.trips["route_id"]))
        routes = self.routes.loc[runs["route_id"], ["name", "mode"]].reset_index(drop=True)
        if len(dense := routes["name"][(runs["every_s"] < LEAST_HEADWAY_S) & routes["mode"].ne("other")]):
            raise FeederError(
                f"{self.label}: by frequencies.txt, route {dense.iloc[0]} runs every "
                f"{runs['every_s'][dense.index[0]]:g} seconds. If headway_secs holds minutes, multiply it by 60."
            )
        places = pd.DataFrame(self._places[self.stops.index.get_indexer(calls["stop_id"])], calls.index)
        path = pd.util.hash_pandas_object(places.assign(call=calls.groupby("trip_id").cumcount()), index=False)
        path = (path // 2**16).astype(np.int64).groupby(calls["trip_id"]).sum()
        if (again := routes.assign(path=runs["trip_id"].map(path), start_s=runs["start_s"]).duplicated()).any():
            note(
                f"{self.label}: some trips of {some(routes['name'][again].unique())} are listed more than once, with "
                "the same stops and departure. Each was counted once."
            )
        return runs[~again].sort_values("start_s", kind="stable", ignore_index=True)

    @cached_property
    def _places(self) -> np.ndarray:
        """Of the stops, to about ten metres, since each feed has its own ids."""
        return self.stops.get_coordinates().to_numpy().round(4)

    def _are_editions(self, one: str, other: str) -> bool:
        """Whether two parts have most routes and most stops in common."""
        routes = self.routes[["own_id", "route_short_name", "route_long_name", "code"]].to_numpy()
        for rows, parts in ((routes, self.routes["part"]), (self._places, self.stops["part"])):
            ours, theirs = (set(map(tuple, rows[parts.eq(part).to_numpy()])) for part in (one, other))
            if 2 * len(ours & theirs) <= min(len(ours), len(theirs)):
                return False
        return True

    @property
    def _asked(self) -> dt.date | None:
        return dt.date.fromisoformat(self.study.service_date) if self.study.service_date else None

    def _likely_trunk(self) -> pd.Index:
        named = self.named_routes(self.study.station_routes if self.path == self.study.gtfs else (), "station_routes")
        heavy, trams = (self.routes["mode"].isin(modes) for modes in (("metro", "rail"), ("tram", "light_rail")))
        return self.routes.index[heavy if heavy.any() else trams].union(named.index.astype(str))

    @cached_property
    def _repeats(self) -> pd.DataFrame:
        required = ["trip_id", "start_time", "end_time", "headway_secs"]
        return repeats(self.table("frequencies", required, ["exact_times"]))

    @cached_property
    def _stop_times(self) -> pd.DataFrame:
        return read_stop_times(self, self.trips.index, self.stops.index)
