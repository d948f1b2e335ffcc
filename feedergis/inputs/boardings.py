"""Counted boardings, by a feed's stop."""

from __future__ import annotations

import re
from typing import Any

import pandas as pd

from feedergis.inputs.amounts.columns import note_if_no_count
from feedergis.inputs.amounts.repeats import note_added, rows_to_add
from feedergis.inputs.formats.counts import words_of
from feedergis.inputs.formats.tables import Table, read_table
from feedergis.inputs.matrices import lookup, match
from feedergis.inputs.notes import note, some
from feedergis.study.declared.timetable import DAY_S, period_seconds
from feedergis.study.settings import Study

ID_NAMES = ("stop_id", "stop", "stop_code", "bus_stop", "bus_stop_code", "id", "code")
COUNT_NAMES = ("boardings", "boarding", "ons", "on", "tap_ins", "tap_in", "count", "passengers", "riders")
PEAKS = {r"\b(am|morning)\b": (5, 10), r"\b(pm|evening)\b": (15, 21)}
"""The words for a peak, and the hours that a period must lie within to be that peak."""


def read_boardings(source: Any, column: str | None, where: str | None, stop_ids: pd.Series, study: Study) -> pd.Series:
    """The count of each of these stops, or NaN. A blank is no count, and 0 is a count of nobody."""
    table = read_table(source, study, expect=ID_NAMES + COUNT_NAMES).where(where, "counts_where")
    ids = table.text(table.require(*ID_NAMES, cure="Rename the one that holds the feed's stop_id."))
    column = table.named(column, "counts_column") or _count_column(table, study)
    note_if_no_count(table, column, f"the boardings of {study.period} on one day", "counts_column")
    counts, stop = table.numbers(column, people=True).rename(column), match(ids, lookup(stop_ids, stop_ids))
    if stop.isna().all():
        raise table.error(
            f"none of its stops has a bus in reach {study.period}: it has ids such as {some(ids.unique(), 4)}, and "
            f"the feed {some(stop_ids, 4)}. Give each count the feed's stop_id."
        )
    if len(lost := ids[stop.isna() & counts.gt(0)].unique()):
        note(f"{table.label}: {len(lost):,} counted stops have no bus in reach then, and were left out: {some(lost)}.")
    known = stop.notna() & counts.notna()
    table, stop, counts = table.rows(known), stop[known], counts[known]
    place = stop.groupby(stop).ngroup()
    keep = rows_to_add(table, place, counts, where, "counts_where")
    note_added(table.rows(keep), place[keep], counts[keep], where, "counts_where", "a stop")
    return stop_ids.map(counts[keep].groupby(stop[keep]).sum()).astype(float)


def _count_column(table: Table, study: Study) -> str:
    """The one for the period's peak, else the only one of boardings."""
    alike = [name for name in table.plain_columns() if re.search(r"\b(board|ons?\b|tap in)", words_of(name))]
    start, end = period_seconds(study.period)
    hours = start % DAY_S / 3600, (start % DAY_S + end - start) / 3600
    for words, (first, last) in PEAKS.items():
        named = [name for name in alike if re.search(words, words_of(name))]
        if len(named) == 1 and first <= hours[0] and hours[1] <= last:
            note(f"{table.label}: {named[0]} was read as the boardings of {study.period}. Else set counts_column.")
            return named[0]
    if not table.find(*COUNT_NAMES) and len(alike) == 1:
        note(
            f"{table.label}: {alike[0]} was read as the boardings of {study.period}. Check that it counts those hours."
        )
        return alike[0]
    return table.require(*COUNT_NAMES, cure=f"Set counts_column to the one with the boardings of {study.period}.")
