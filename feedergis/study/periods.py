"""The periods of a week of service, as a planner writes them: "Mon-Fri 06:00-09:00 12 buses"."""

from __future__ import annotations

import itertools
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
DAILY = "daily"
DAY_MIN = 1440
NIGHT_ENDS_MIN = 360
"""The hours until 06:00 may belong to the day before."""
LONGEST_HEADWAY_MIN = 180
_TO = r"\s*(?:[-\u2013\u2014]|\bto\b)\s*"
_TIME = r"(\d\d?)(?:[:.]([0-5]\d))?"
_PERIOD = re.compile(
    rf"(\D+?)[\s:]*{_TIME}{_TO}{_TIME}"
    r"(?:\s+(?:with\s+)?(\d+)\s*bus(?:es)?|\s+every\s*(\d+(?:\.\d+)?)\s*(?:min|mins|minutes)?)?"
)
_FORM = 'write days, hours and a fleet or a headway: "Mon-Fri 06:00-09:00 12 buses" or "Sun 08:00-20:00 every 30 min"'


@dataclass(frozen=True)
class Period:
    """With neither buses nor a headway, the routes run as they were designed."""

    days: tuple[int, ...]
    """Monday is 0."""
    start_min: int
    end_min: int
    """After the midnight that begins its day, so it may pass 24:00."""
    buses: int | None = None
    headway_min: float | None = None

    @property
    def hours(self) -> str:
        return f"{clock(self.start_min)}-{clock(self.end_min)}"

    @property
    def length_h(self) -> float:
        return (self.end_min - self.start_min) / 60

    def __str__(self) -> str:
        fleet = f" {self.buses} {'bus' if self.buses == 1 else 'buses'}" if self.buses else ""
        every = f" every {self.headway_min:g} min" if self.headway_min else ""
        return f"{days_label(self.days)} {self.hours}{fleet}{every}"


def clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def day_runs(days: Collection[int]) -> list[list[int]]:
    """Each run of days in a row. One may pass Sunday, as Saturday to Wednesday does."""
    firsts = [day for day in sorted(days) if (day - 1) % 7 not in days] or [0]
    return [list(itertools.takewhile(days.__contains__, ((first + n) % 7 for n in range(7)))) for first in firsts]


def days_label(days: Collection[int]) -> str:
    """What `read_days` reads: "Mon-Fri", "Mon+Wed" or "daily"."""
    if len(days) == len(DAYS):
        return DAILY
    ends = (dict.fromkeys((run[0], run[-1])) for run in day_runs(days))
    return "+".join("-".join(DAYS[day][:3].title() for day in pair) for pair in ends)


def read_days(text: str) -> tuple[int, ...]:
    text = text.strip().lower()
    if text in (DAILY, "every day"):
        return tuple(range(len(DAYS)))
    days: set[int] = set()
    for run in re.split(r"(?:[\s,+&/]|\band\b)+", re.sub(_TO, "-", text)):
        ends = [_day(name) for name in run.split("-", 1)]
        days |= {(ends[0] + n) % 7 for n in range((ends[-1] - ends[0]) % 7 + 1)}
    return tuple(sorted(days))


def _day(name: str) -> int:
    found = [number for number, day in enumerate(DAYS) if len(name) > 1 and f"{day}s".startswith(name.rstrip("."))]
    if len(found) != 1:
        # Not "weekday" or "weekend", which are other days in other countries.
        raise ValueError(f"'{name}' is no day. Name the days in English, as Mon-Fri, Sat-Wed, Mon+Thu or daily")
    return found[0]


def read_period(text: str) -> Period:
    if not (found := _PERIOD.fullmatch(text.strip().lower())):
        raise ValueError(f"'{text}' is no period; {_FORM}")
    start, end = (60 * int(found[hour]) + int(found[hour + 1] or 0) for hour in (2, 4))
    if end < start and end <= NIGHT_ENDS_MIN:
        end += DAY_MIN
    if not (0 < end - start <= DAY_MIN and end <= DAY_MIN + NIGHT_ENDS_MIN):
        raise ValueError(
            f"'{text}' should end after it starts, within a day, and by 06:00 on the next morning. "
            "Use the 24-hour clock, such as 16:00-19:00 or 22:00-02:00"
        )
    buses, headway = int(found[6]) if found[6] else None, float(found[7]) if found[7] else None
    if buses == 0:
        raise ValueError(f"'{text}' has no bus. Leave out the hours in which nothing runs")
    longest = min(LONGEST_HEADWAY_MIN, end - start)
    if headway is not None and not 1 <= headway <= longest:
        raise ValueError(f"'{text}' should have a headway of 1 to {longest} minutes")
    return Period(read_days(found[1]), start, end, buses, headway)


def by_day(periods: Collection[Period]) -> list[list[Period]]:
    """For each day from Monday, its periods in order."""
    ordered = sorted(periods, key=lambda period: period.start_min)
    return [[period for period in ordered if day in period.days] for day in range(len(DAYS))]


def read_week(value: Any) -> tuple[str, ...]:
    """The periods in their standard form, from a list or from text with commas between them."""
    items = [] if value is None else list(value) if isinstance(value, list | tuple) else [value]
    if not all(isinstance(item, str) for item in items):
        raise ValueError(f"each period should be text; {_FORM}")
    periods = [read_period(text) for item in items for text in _split(item)]
    week = [(day, period) for day, own in enumerate(by_day(periods)) for period in own]
    for (day, period), (next_day, following) in itertools.pairwise([*week, *((d + 7, p) for d, p in week[:1])]):
        if day * DAY_MIN + period.end_min > next_day * DAY_MIN + following.start_min:
            raise ValueError(
                f"'{period}' and '{following}' overlap on {DAYS[next_day % 7].title()}. "
                "End the first where the second starts"
            )
    return tuple(map(str, periods))


def _split(text: str) -> Iterable[str]:
    """A comma that comes before any hours, as in "Sat,Sun 08:00-20:00", is between days."""
    return filter(None, (part.strip(" ,\t") for part in re.findall(r"[^\d;\n]*[^,;\n]*", text)))
