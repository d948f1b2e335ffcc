"""Days and hours, as a resident reads them."""

from __future__ import annotations

from feedergis.export.languages.speech import _, current, digits
from feedergis.study.periods import DAILY, DAY_MIN, clock, day_runs, read_days


def days_name(days: str) -> str:
    """A day type such as Mon-Fri, in the current language."""
    from babel.lists import format_list

    if days == DAILY:
        return _("Every day")
    locale = current().locale
    parts: list[str] = []
    for run in day_runs(read_days(days)):
        names = [locale.days["format"]["wide"][day] for day in run]
        parts += [_("{first} to {last}", first=names[0], last=names[-1])] if len(run) > 2 else names
    text = format_list(parts, locale=locale)
    return text[:1].upper() + text[1:]


def time_name(minute: int) -> str:
    """By the 24-hour clock, which starts again at midnight."""
    return digits(clock(minute % DAY_MIN))


def hours_name(start: str, end: str) -> str:
    """From the start and end of `Design.periods`, which may pass 24:00."""
    first, last = (60 * int(time[:2]) + int(time[3:5]) for time in (start, end))
    return _("{low}–{high}", low=time_name(first), high=digits(end) if last == DAY_MIN else time_name(last))
