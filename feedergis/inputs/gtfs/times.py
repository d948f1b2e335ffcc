"""Times of day in a feed: reading them, repeating the trips of frequencies.txt, and headways in a period."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
import pandas as pd

from feedergis.study.declared.timetable import DAY_S

BREAK_S = 3 * 3600
"""A longer gap between two departures is a break in service, and no headway."""
SEAM_S = 60
"""Feeds end one row of frequencies.txt at 07:59 and start the next at 08:00, and mean no break."""
_TIME = re.compile(r"(?i)(\d+):(\d\d?)(?::(\d\d?)(?:[.,]\d+)?)?\W*(?:([ap])\W*m\.?)?")


def seconds(times: pd.Series) -> pd.Series:
    """H:MM:SS, which may pass 24:00:00, as seconds. NaN where blank. A spreadsheet may have added AM or PM."""
    codes, distinct = pd.factorize(times)
    return pd.Series(np.array([_second(text) for text in distinct.tolist()], float)[codes], index=times.index)


def _second(text: str) -> float:
    if (found := _TIME.fullmatch(text)) is None:
        if re.search(r"\d", text):
            raise ValueError(f"it has the time '{text}', which is not written like 19:20:00")
        return np.nan
    hour, minute, second, half = found.groups("")
    hours = float(hour) % 12 + 12 * (half.lower() == "p") if half else float(hour)
    return 3600 * hours + 60 * float(minute) + float(second or 0)


def repeats(frequencies: pd.DataFrame) -> pd.DataFrame:
    """A row for each run in frequencies.txt: trip_id, start_s, every_s, lasts_s and exact.

    Runs leave from start_time until before end_time. `every_s` is the stated headway, and `lasts_s` is how long
    it holds after this run: less than `every_s` only at the end of a row. A row that is not `exact` promises a
    headway and no times. Where a trip's rows overlap, the one that starts later holds, or else the shorter.
    """
    if frequencies.empty:
        none = dict.fromkeys(("start_s", "every_s", "lasts_s"), np.zeros(0))
        return pd.DataFrame({"trip_id": frequencies["trip_id"], **none, "exact": np.zeros(0, bool)})
    rows = pd.DataFrame(
        {
            "trip_id": frequencies["trip_id"],
            "start_s": seconds(frequencies["start_time"]),
            "end_s": seconds(frequencies["end_time"]),
            "every_s": pd.to_numeric(frequencies["headway_secs"]).astype(float),
            "exact": frequencies["exact_times"].eq("1"),
        }
    ).dropna()
    # An end of 00:30 after a start of 23:00 stands for 24:30.
    rows["end_s"] += DAY_S * (rows["end_s"] < rows["start_s"])
    rows = _resumed(rows[rows["every_s"] > 0])
    following = rows.groupby("trip_id")["start_s"].shift(-1)
    count = np.ceil((np.fmin(rows["end_s"], following) - rows["start_s"]) / rows["every_s"]).clip(lower=1)
    rows["end_s"] = rows["end_s"].mask(following <= rows["end_s"] + SEAM_S, following)
    runs = rows.loc[rows.index.repeat(count.astype(int))]
    runs = runs.assign(start_s=runs["start_s"] + runs.groupby(level=0).cumcount() * runs["every_s"])
    left = runs.pop("end_s") - runs["start_s"]
    is_last = ~runs.index.duplicated(keep="last")
    return runs.assign(lasts_s=left.where(is_last & (left > 0), runs["every_s"])).reset_index(drop=True)


def _resumed(rows: pd.DataFrame) -> pd.DataFrame:
    """In order, with a row again after each one that interrupts it, as a peak's row does that of the whole day."""
    ends = rows[["trip_id", "end_s"]].rename(columns={"end_s": "from_s"}).drop_duplicates()
    again = rows.merge(ends[ends["trip_id"].isin(_overlapping(rows))], on="trip_id")
    again = again[(again["start_s"] < again["from_s"]) & (again["from_s"] + SEAM_S < again["end_s"])]
    rows = pd.concat([rows.assign(from_s=rows["start_s"]), again])
    rows = rows.sort_values(["trip_id", "from_s", "start_s", "end_s"], ascending=[True, True, False, True])
    rows = rows.drop_duplicates(["trip_id", "from_s"])
    # The end of a row that had already given way interrupts nothing.
    stated = rows[["trip_id", "start_s", "end_s"]]
    rows = rows[stated.ne(stated.shift()).any(axis=1)]
    return rows.assign(start_s=rows["from_s"]).drop(columns="from_s").reset_index(drop=True)


def _overlapping(rows: pd.DataFrame) -> pd.Series:
    rows = rows.sort_values("start_s")
    return rows["trip_id"][rows["start_s"] < rows.groupby("trip_id")["end_s"].shift()]


def filled(calls: pd.DataFrame, lon: np.ndarray, lat: np.ndarray) -> pd.DataFrame:
    """`calls` with the blank times between a trip's timed stops shared out by the distance between its stops."""
    trip = pd.factorize(calls["trip_id"])[0]
    arrival, departure = calls["arrival_s"].fillna(calls["departure_s"]), calls["departure_s"]
    departure = departure.fillna(arrival)
    if departure.isna().any():
        steps = np.hypot(np.diff(lon, prepend=0) * np.cos(np.radians(lat)), np.diff(lat, prepend=0))
        along = pd.Series(np.cumsum(steps + 1e-9), calls.index)
        timed = along.where(departure.notna()).groupby(trip)
        left, reached = departure.groupby(trip).ffill(), arrival.groupby(trip).bfill()
        share = (along - timed.ffill()) / (timed.bfill() - timed.ffill())
        between = (left + share * ((reached - left) % DAY_S)).round()
        arrival, departure = arrival.fillna(between), departure.fillna(between)
    # Some feeds write 00:05 for 24:05 in the course of a trip.
    start = arrival.groupby(trip).transform("first")
    arrival, departure = (times + DAY_S * (times < start - DAY_S / 2) for times in (arrival, departure))
    return calls.assign(arrival_s=arrival, departure_s=departure)


def in_period(times: Any, period: tuple[int, int]) -> Any:
    """Whether each time is in the period, by the clock: 25:00 is in 00:00-02:00."""
    return (times - period[0]) % DAY_S < period[1] - period[0]


def period_shares(runs: pd.DataFrame, period: tuple[int, int], time: str = "start_s") -> np.ndarray:
    """How much of each run belongs to the period. `runs` are the whole day's, of one line at one place.

    A run stands for the time until the next, and counts by the share of that time which is in the period. So
    a bus every 50 minutes makes 2.4 runs in any two hours, where counting would give 2 or 3.
    """
    times = runs[time].to_numpy(float)
    distinct, number = np.unique(times, return_inverse=True)
    gap = np.diff(distinct, append=np.inf)[number]
    stated = runs["every_s"].notna().to_numpy()
    whole = np.where(stated, runs["every_s"], np.where(gap <= BREAK_S, gap, 1.0))
    lasts = np.where(stated, runs["lasts_s"], whole)
    since, length = (times - period[0]) % DAY_S, period[1] - period[0]
    inside = (np.minimum(since + lasts, length) - since).clip(0) + (since + lasts - DAY_S).clip(0, length)
    return inside / whole


def headway_min(runs: pd.DataFrame, period: tuple[int, int], time: str = "start_s") -> float:
    """The length of the period over the runs in it, as `period_shares` counts them. Infinite if there are none."""
    count = period_shares(runs, period, time).sum()
    return float((period[1] - period[0]) / 60 / count) if count > 0 else np.inf
