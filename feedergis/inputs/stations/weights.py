"""One weight for a station, from rows that may be by line, by hour or by day."""

from __future__ import annotations

import pandas as pd

from feedergis.inputs.amounts.columns import is_partition, note_if_no_count
from feedergis.inputs.amounts.repeats import categories, note_added, rows_to_add
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.notes import note, some


def station_weights(
    table: Table, column: str, values: pd.Series, station: pd.Series, is_part: pd.Series, where: str | None
) -> pd.Series:
    """For each row, the weight of its `station`. Counts add up, and of a column named weight the largest holds."""
    # A station's own row holds the count of its platforms too.
    has_own = (~is_part & values.notna()).groupby(station).transform("any")
    counted = values.notna() & ~(is_part & has_own)
    rows, place, amounts = table.rows(counted), station[counted], values[counted].rename(column)
    keep = rows_to_add(rows, place, amounts, where, "stations_where")
    rows, place, amounts = rows.rows(keep), place[keep], amounts[keep]
    if column == table.find("weight"):
        if amounts.groupby(place).nunique().gt(1).any():
            note(f"{table.label}: the rows of a station differ in {column}, and the largest was taken.")
        weights = station.map(amounts.groupby(place).max())
    else:
        note_if_no_count(table, column, "how strongly a station draws trips", "station_weight_column")
        weights = station.map(_sums(rows, place, amounts, where))
    table.refuse(column, weights.eq(0) & ~is_part, "is zero. Give a weight above 0, or use exclude_stations.")
    weights = weights.mask(weights.eq(0))
    if blanks := station[weights.isna() & ~is_part].nunique():
        note(f"{table.label}: {blanks} stations have no {column} and were given the median.")
    return weights.fillna(weights.groupby(station).first().median())


def _sums(table: Table, station: pd.Series, counts: pd.Series, where: str | None) -> pd.Series:
    """Where no station's rows differ, each repeats the count of the whole station."""
    kinds = [name for name in categories(table, station, counts) if is_partition(table, name) and "mode" not in name]
    keys = [station, *map(table.text, kinds)]
    once = ~pd.concat(keys, axis=1).duplicated()
    if not once.all() and counts.groupby(keys).nunique().le(1).all():
        note(
            f"{table.label}: the rows of a station have the same {counts.name}, which was counted once "
            f"(rows {some(once.index[~once], 5)})."
        )
        table, station, counts = table.rows(once), station[once], counts[once]
    note_added(table, station, counts, where, "stations_where", "a station")
    return counts.groupby(station).sum()
