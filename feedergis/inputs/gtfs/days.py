"""The service day of each of the feeds that are read together."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Mapping

import pandas as pd

from feedergis.errors import FeederError
from feedergis.inputs.gtfs.calendar import Calendar, in_words
from feedergis.inputs.notes import note


def service_days(
    calendars: Mapping[str, Calendar], labels: Mapping[str, str], asked: dt.date | None, trunk: pd.Index
) -> dict[str, dt.date | None]:
    """The day of each feed. None stands for a feed with no calendar, of which every trip runs.

    1. A feed is read for the date asked, if its calendar spans that date.
    2. Otherwise it gets a typical day of its own, on the same day of the week if a date was asked.
    """
    days: dict[str, dt.date | None] = {}
    for part, calendar in calendars.items():
        label, span = labels[part], calendar.span(calendar.routes)
        if calendar.is_blank:
            note(f"{label} has no calendar, so all its trips were taken to run on one day.")
            days[part] = None
        elif span is None:
            raise FeederError(f"{label}: by its calendar, no trip ever runs. Ask its publisher for a valid feed.")
        elif asked and span[0] <= asked <= span[1]:
            idle = ", when nothing of it runs" * calendar.services_on(asked).empty
            note(f"{label} was read for {in_words(asked)}{idle}.")
            days[part] = asked
        else:
            days[part] = day = calendar.typical(trunk, asked.weekday() if asked else None)
            assert day is not None
            why = f", which does not reach {asked}." if asked else ". Set service_date for another."
            note(f"{label} was read for {in_words(day)}, a typical day of its calendar{why}")
    return days


def other_editions(
    calendars: Mapping[str, Calendar], date: dt.date, are_editions: Callable[[str, str], bool]
) -> list[str]:
    """The feeds to leave out, because another edition of the same timetable runs on `date`, or is later."""

    def rank(part: str) -> tuple[bool, dt.date]:
        span = calendars[part].span(calendars[part].routes)
        return span is None or span[0] <= date <= span[1], date if span is None else span[1]

    return [
        part
        for part in calendars
        if not rank(part)[0] and any(rank(other) > rank(part) and are_editions(part, other) for other in calendars)
    ]
