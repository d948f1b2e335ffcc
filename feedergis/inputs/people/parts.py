"""Areas in several parts, such as a tract and its island, where each part's row holds the count of the whole."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from feedergis.inputs.amounts.columns import ROW_NUMBER
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.notes import note, some

MOST_PARTS = 3
"""Rows for the median id. With more, the id is as likely that of a larger area whose people were shared out evenly."""
MOSTLY_REPEATS = 0.4
"""The share of rows that repeat an earlier place, above which a table is in long format."""
NEIGHBOURS_M, TELLING_COUNT = 200, 100
"""With no ids, polygons this near with the same count, of at least this many, are suspected of being one area."""
ID_COLUMN = re.compile(
    r"id\d*$|^id|geoid|code|^cod|^cd|_cd$|fips|gisjoin|tract|name|^nom|^sez|^zone$|^taz|^ags$|کد|نام"
)


def places(table: Table) -> pd.Series:
    """A number for each distinct shape, whichever vertex it starts at, to the decimetre."""
    shapes = table.frame.geometry
    facts = np.column_stack([shapes.bounds, shapes.centroid.x, shapes.centroid.y, np.sqrt(shapes.area)]).round(1)
    return pd.Series(np.unique(facts, axis=0, return_inverse=True)[1].ravel(), index=shapes.index)


def joined_parts(table: Table, column: str) -> Table:
    """One row for an area whose parts each carry its id and its whole count, as exploding a layer leaves them."""
    shapes = table.frame.geometry
    if not shapes.area.gt(0).all() or (place := places(table)).duplicated().mean() > MOSTLY_REPEATS:
        return table
    counts, name = table.text(column), _id_column(table, column)
    is_grid = shapes.area.std() < 0.01 * shapes.area.mean() and len(table) > 2
    if name is None:
        if not is_grid:
            _note_alike(table.rows(~place.duplicated()), column)
        return table
    key = table.text(name)
    key = key.mask(key.eq(""), "row " + table.frame.index.astype(str))
    split = place.groupby(key).transform("nunique").gt(1) & ~counts.str.fullmatch(r"|0|-.*")
    if not split.any() or counts[split].groupby(key).nunique().gt(1).any():
        return table
    examples = f"{name} {some(key[split].unique(), 4)}"
    sizes = key.value_counts()
    many_parts = sizes.quantile(0.5, "lower") > MOST_PARTS
    # Where all counts are alike they prove nothing, and only the name of the column speaks.
    unproven = counts.nunique() == 1 and (_counter(table) or not ID_COLUMN.search(name.lower()))
    if is_grid or many_parts or unproven or (not ID_COLUMN.search(name.lower()) and sizes.gt(1).mean() > 0.5):
        if counts.nunique() > 1 or len(sizes) > 1:
            note(
                f"{table.label}: polygons with the same {name} have the same {column} ({examples}), and all were "
                f"added up. If each holds the count of the whole area, dissolve the layer by {name} first."
            )
        return table
    note(f"{table.label}: the parts of an area each hold its whole count ({examples}), which was counted once.")
    frame = table.frame[~(split & key.duplicated())].copy()
    whole = {word: shapely.union_all(parts.to_numpy()) for word, parts in shapes[split].groupby(key)}
    first = frame.index[split[frame.index]]
    frame.loc[first, "geometry"] = key[first].map(whole)
    return replace(table, frame=frame)


def _counter(table: Table) -> str | None:
    """A column "id" that differs in every row may number the areas or only the rows."""
    return next((name for name in table.plain_columns() if name.lower() == "id" and table.text(name).is_unique), None)


def _id_column(table: Table, count_column: str) -> str | None:
    """Of the columns that are named like ids or hold words, the one with the most values."""
    distinct, skipped = {}, (count_column, _counter(table))
    for name in table.plain_columns():
        is_id = ID_COLUMN.search(name.lower())
        if name in skipped or ROW_NUMBER.fullmatch(name.lower()) or (not is_id and table.frame[name].dtype.kind != "O"):
            continue
        words = table.text(name)
        if words.eq("").mean() < 0.1 and (is_id or words.head(50).str.contains(r"[^\d\s.,-]").all()):
            distinct[name] = words.nunique()
    return max(distinct, key=distinct.__getitem__, default=None)


def _note_alike(table: Table, column: str) -> None:
    counts = pd.to_numeric(table.text(column), errors="coerce").astype(float)
    alike = counts.duplicated(keep=False) & counts.ge(TELLING_COUNT) & counts.mod(10).ne(0)
    if alike.any() and counts.nunique() >= len(counts) / 2:
        shapes, values = table.frame.geometry[alike], counts[alike].to_numpy()
        first, second = shapes.sindex.query(shapes, predicate="dwithin", distance=NEIGHBOURS_M)
        if len(rows := np.unique(shapes.index[first[(first != second) & (values[first] == values[second])]])):
            note(
                f"{table.label}: neighbouring polygons have the same {column} (rows {some(rows, 5)}), and all were "
                "added up. If they are parts of one area that each hold its whole count, dissolve them first."
            )
