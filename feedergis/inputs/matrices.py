"""A matrix of trips, whatever its header is like, as a long table."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from feedergis.inputs.amounts.columns import ROW_NUMBER, is_counter, is_date, is_partition
from feedergis.inputs.formats.spreadsheets import SAMPLE_ROWS
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.notes import note

MOST_CELLS = 1_000_000
"""Of a larger matrix, only the rows of zones in reach are read, as no others give feeder trips."""


def lookup(names: pd.Series, ids: pd.Series) -> dict[str, str]:
    """Ids by their names, exact and loose. A loose name that fits two ids is left out."""
    loose = names.map(_loose)
    alone = ~loose.duplicated(keep=False)
    return dict(zip(loose[alone], ids[alone], strict=True)) | dict(zip(names, ids, strict=True))


def match(names: pd.Series, ids: dict[str, str]) -> pd.Series:
    return names.map({name: ids.get(str(name), ids.get(_loose(str(name)))) for name in names.unique()})


def _loose(text: str) -> str:
    """A spreadsheet turns the id 007 into 7 or 7.0."""
    return re.sub(r"^0+(?=\d)|(?<=\d)[.,]0$", "", text.strip().casefold())


def without_prefix(table: Table, destinations: dict[str, str]) -> Table:
    """R writes the id 7 as X7 in a header, and others write to_7 or Zone 7."""
    columns = pd.Series(table.frame.columns)
    prefixes = Counter(columns.str.extract(r"^(\D+)\d", expand=False).dropna())
    if not prefixes or match(columns, destinations).notna().any():
        return table
    prefix = prefixes.most_common(1)[0][0]
    bare = columns.str.replace(rf"^{re.escape(prefix)}(?=\d)", "", regex=True)
    if match(bare, destinations).notna().sum() < 2:
        return table
    note(f"{table.label}: its columns were matched to destinations without the '{prefix}' before each id.")
    return replace(table, frame=table.frame.set_axis(list(bare), axis=1))


def origin_column(table: Table, named: str | None, origins: dict[str, str], destinations: dict[str, str]) -> str:
    """Of the columns that are no destination, the one with the zones' ids. Row numbers may fit those by chance."""
    plain = pd.Series(table.plain_columns())
    others = [name for name in plain[match(plain, destinations).isna()] if not re.fullmatch(r"\d+", name)]

    def fit(column: str) -> tuple[bool, bool, float]:
        ids = table.text(column)
        share = match(ids, origins).dropna().nunique() / ids.nunique()
        is_label = not (is_date(column, ids) or is_partition(table, column))
        return share > 0 and column == named, share >= 0.5 and is_label and not is_counter(table, column), share

    # Labels stand before the cells, and a closing column of totals is none.
    first_cell = int(match(table.frame.columns.to_series(), destinations).notna().argmax())
    leading = [name for name in others if name == named or name in table.frame.columns[:first_cell]]
    if not (candidates := leading or others or list(plain[:1])):
        raise table.error("it has no column for the origins. Put their ids in a first column named origin.")
    return max(candidates, key=fit)


def stacked(table: Table, origin: str, destinations: dict[str, str], is_far: pd.Series) -> Table:
    """One row a cell, so that all cells decide the decimal mark together. `is_far` marks the rows out of reach.

    Where origins repeat, the columns that may tell their rows apart, such as a period, come too.
    """
    if table.frame.size > MOST_CELLS and is_far.any() and not is_far.all():
        note(f"{table.label}: it is large, so the trips from {is_far.sum():,} zones beyond margin_m were not read.")
        table = table.rows(~is_far)
    frame, repeats = table.frame, table.frame[origin].duplicated().any()
    names = frame.columns.to_series()
    known = match(names, destinations).notna().to_numpy()
    # A column of zone names is no destination, but a column of numbers under an unknown id is reported.
    counted = np.zeros(len(names), bool)
    for place in np.flatnonzero(~known):
        name = names.iloc[place]
        is_leading = place < known.argmax() and name in table.plain_columns() and not re.search(r"\d", name)
        is_label = is_leading and (repeats or is_counter(table, name))
        has_figures = frame.iloc[:SAMPLE_ROWS, place].astype(str).str.match(r"\s*\d").any()
        counted[place] = has_figures and not is_label and not ROW_NUMBER.fullmatch(name.lower())
    is_cell = (known | counted) & (names != origin).to_numpy()
    cells, count = frame.loc[:, is_cell], int(is_cell.sum())
    labels = set(names[~is_cell]) - {origin} if repeats else set()
    columns = {name: np.repeat(frame[name].to_numpy(object), count) for name in table.plain_columns() if name in labels}
    columns |= {
        "origin": np.repeat(frame[origin].to_numpy(object), count),
        "destination": np.tile(cells.columns.to_numpy(object), len(cells)),
        "trips": cells.to_numpy().ravel(),
    }
    # Two columns with one id would give two cells one name.
    if cells.columns.has_duplicates:
        raise table.error(f"it has more than one column '{cells.columns[cells.columns.duplicated()][0]}'. Remove one.")
    places = pd.Series(np.repeat(cells.index, count)).astype(str) + " (to " + columns["destination"] + ")"
    return replace(table, frame=pd.DataFrame(columns, index=places))
