"""The days on which a feed's routes run, and the choice of a typical one. Today's date plays no part."""

from __future__ import annotations

import datetime as dt

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
EPOCH = dt.date(1970, 1, 1)
UNCHANGED_DAYS = 364
"""A calendar may run to the year 9999. Only this many days after each change in it are examined."""
REGULAR_DAYS = 4
"""A route that runs on fewer working days than one week has is a special, and has no say in what is typical."""
FULL_SHARE = 0.9
"""A day with less than this share of the fullest day's usual service is a holiday, or lacks part of the feed."""


class Calendar:
    """`trips` has route_id, service_id and runs; `weekly` and `dated` are calendar.txt and calendar_dates.txt."""

    def __init__(self, trips: pd.DataFrame, weekly: pd.DataFrame, dated: pd.DataFrame, also: dt.date | None) -> None:
        self.tables = weekly, dated
        service, self.services = pd.factorize(trips["service_id"])
        weekly, dated = (table[table["service_id"].isin(self.services)] for table in (weekly, dated))
        start, end, date = map(_days, (weekly["start_date"], weekly["end_date"], dated["date"]))
        self.is_blank = not len(start) + len(date)
        days = np.unique(np.unique(np.r_[start, end + 1, date])[:, None] + np.arange(UNCHANGED_DAYS))
        days = days[days <= np.r_[end, date].max(initial=0)]
        self.days = days if also is None else np.union1d(days, [(also - EPOCH).days])
        self.weekday = (self.days + EPOCH.weekday()) % 7
        self.last_day = pd.concat(
            [
                pd.Series(end, weekly["service_id"])[weekly[list(WEEKDAYS)].eq("1").any(axis=1).to_numpy()],
                pd.Series(date, dated["service_id"])[dated["exception_type"].eq("1").to_numpy()],
            ]
        )

        self.active = np.zeros((len(self.services), len(self.days)), bool)
        """By service and day."""
        in_force = (start[:, None] <= self.days) & (self.days <= end[:, None])
        on = weekly[list(WEEKDAYS)].eq("1").to_numpy()[:, self.weekday] & in_force
        for row, days_on in zip(self.services.get_indexer(weekly["service_id"]), on, strict=True):
            self.active[row] |= days_on
        exceptions = self.services.get_indexer(dated["service_id"]), np.searchsorted(self.days, date)
        self.active[exceptions] = dated["exception_type"].eq("1")

        route, self.routes = pd.factorize(trips["route_id"])
        shape = (len(self.routes), len(self.services))
        self._load = coo_array((trips["runs"].to_numpy(np.float32), (route, service)), shape=shape).tocsr()
        self.runs = self._load @ self.active
        """By route and day."""

    def services_on(self, date: dt.date) -> pd.Index:
        return self.services[self.active[:, self.days == (date - EPOCH).days].any(axis=1)]

    def typical(self, first: pd.Index, weekday: int | None = None) -> dt.date | None:
        """A working day with the usual service, on the routes `first` above all. None if nothing ever runs.

        1. Keep `weekday`, or else Monday to Thursday, which are working days everywhere; unless nothing runs then.
        2. Keep the days on which the routes `first` run in full, and of those the days on which all routes do.
        3. Of the days with the median number of runs, take the middle Tuesday, or else the middle day.
        """
        is_first = self.routes.isin(first)
        days = np.flatnonzero(self.runs.any(axis=0))
        if not len(days):
            return None
        for wanted in (self.runs[is_first].any(axis=0), self.weekday == weekday, self.weekday < 4):
            days = days[wanted[days]] if wanted[days].any() else days
        runs = self.runs[:, days]
        count = (runs > 0).sum(axis=1)
        regular = count >= min(REGULAR_DAYS, count.max())
        usual = np.zeros(len(runs), np.float32)
        usual[regular] = [np.median(row[row > 0]) for row in runs[regular]]
        for routes in (is_first, slice(None)):
            fullness = np.minimum(self.runs[routes][:, days], usual[routes, None]).sum(axis=0)
            days = days[fullness >= FULL_SHARE * fullness.max()]
        totals = self.runs[:, days].sum(axis=0)
        days = days[totals == np.sort(totals)[(len(days) - 1) // 2]]
        days = days[self.weekday[days] == 1] if (self.weekday[days] == 1).any() else days
        return _date(self.days[days[(len(days) - 1) // 2]])

    def span(self, route_ids: pd.Index) -> tuple[dt.date, dt.date] | None:
        """The first and last day on which any of the routes runs."""
        chosen = self.routes.isin(route_ids)
        days = self.days[self.runs[chosen].any(axis=0)]
        if not len(days):
            return None
        services = self.services[self._load[np.flatnonzero(chosen)].sum(axis=0) > 0]
        return _date(days[0]), _date(self.last_day[self.last_day.index.isin(services)].max())

    def out_of_season(self, date: dt.date) -> pd.Index:
        """The regular routes that run on this day of the week at other times, but not on this date."""
        alike = self.runs[:, self.weekday == date.weekday()].any(axis=1)
        regular = (self.runs > 0).sum(axis=1) >= REGULAR_DAYS
        return self.routes[alike & regular & ~self.runs[:, self.days == (date - EPOCH).days].any(axis=1)]


def in_words(date: dt.date) -> str:
    return f"{WEEKDAYS[date.weekday()].title()} {date.isoformat()}"


def _date(day: int) -> dt.date:
    return EPOCH + dt.timedelta(int(day))


def _days(dates: pd.Series) -> np.ndarray:
    """Days since EPOCH."""
    text = dates.str.replace(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", regex=True)
    if len(bad := dates[~text.str.fullmatch(r"\d{4}-\d\d-\d\d")]):
        raise ValueError(f"its calendar has the date '{bad.iloc[0]}', which is not written like 20251007")
    return np.array(text.tolist(), dtype="datetime64[D]").astype(np.int64)
