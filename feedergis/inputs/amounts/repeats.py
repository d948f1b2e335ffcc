"""Tables in long format, which have a row for each year, hour, sex or variable of one place."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from feedergis.inputs.amounts.columns import ROW_NUMBER, is_date, is_partition, is_time_of_day, workday
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.formats.spreadsheets import TOTALS
from feedergis.inputs.formats.tables import Table, conditions
from feedergis.inputs.notes import note, some

MOST_CATEGORIES = 250
"""Single years of age by sex make about 200."""
FEWEST_TO_TELL = 100
"""With fewer people or trips than this, one row may be the sum of the others by chance."""
_TOTAL = re.compile(
    rf"({'|'.join(TOTALS)}|all|everyone|both|insgesamt|gesamt|totaal|ensemble|todos|ambos)"
    r"(pop|population|persons|people|residents|ages|sexes|modes|purposes|day)?|pop(ulation)?(total)?|persons|totpop"
    r"|daily(total)?|(whole|full)?day|24h(ours?|rs?)?|0+24(00)?"
)
_MEASURES = re.compile(r"variable|indicator|measure|characteristic|statistic|merkmal|attribute|metric")


def rows_to_add(table: Table, place: pd.Series, values: pd.Series, where: str | None, setting: str | None) -> pd.Series:
    """Which rows may be added up. Rows with one `place` number are of one place, station, link or pair of zones.

    1. A table that was pasted several times counts once.
    2. Of several kinds of day, the working day is taken.
    3. A total is taken in place of its parts.
    4. Several days, years or variables are refused, unless `where`, the value of `setting`, lists them.
    """
    if not place.duplicated().any():
        return pd.Series(True, index=place.index)
    keep = ~_pasted(table, place, values)
    listed = _listed(table, where, setting)
    columns = [name for name in categories(table.rows(keep), place[keep], values[keep]) if name not in listed]
    spelt = {column: _words(table, column) for column in columns}
    others = f" Set {setting} to count others." if setting else ""
    for column, words in spelt.items():
        if is_date(column, words) and (day := workday(words)):
            rest = some(words[words.ne(day)].replace("", "blank").unique())
            note(f"{table.label}: of its kinds of day, only {column}={day} was counted, and not {rest}.{others}")
            keep &= words.eq(day)
    for column, words in spelt.items():
        if not _varies(words[keep], place[keep]) or is_date(column, words):
            continue
        if total := _total(words[keep], place[keep], values[keep], by_name=is_time_of_day(column, words)):
            note(
                f"{table.label}: it has a row for each {column} of a place, so only the totals ({column}={total}) "
                f"were counted.{others}"
            )
            # Where a place lacks that word, its total may be under another.
            sums = values.where(keep).groupby(place).transform("sum")
            unnamed = ~(keep & words.eq(total)).groupby(place).transform("any") & values.gt(0) & values.eq(sums / 2)
            is_total = words.eq(total) | (unnamed & unnamed.groupby(place).transform("sum").eq(1))
            keep &= is_total | ~(keep & is_total).groupby(place).transform("any")
    is_dated = any(is_date(column, words) or is_time_of_day(column, words) for column, words in spelt.items())
    if keep.all() and not (listed or is_dated) and place.nunique() > 1 and place.duplicated(keep=False).all():
        # The column that told the rows apart may have been dropped, or be worded differently from place to place.
        rank = values.groupby(place).rank(method="first", ascending=False).astype(int).astype(str)
        if _total(rank, place, values) == "1":
            note(f"{table.label}: one row of each place is the sum of its others, so only that one was counted.")
            keep = rank.eq("1")
    for column in columns:
        words = spelt[column][keep]
        is_measure = _MEASURES.search(column.lower()) and not is_partition(table.rows(keep), column)
        if _varies(words, place[keep]) and (is_date(column, words) or is_measure):
            cure = f"Keep only the rows of one {column} in the file."
            if setting:
                cure = (
                    f"Set {setting} to the one to count, such as {column}={words.max()}, or to several that do add "
                    "up, with | between them."
                )
            raise table.error(
                f"it repeats each place for several values of {column} ({some(words.unique(), 5)}), which cannot be "
                f"added up. {cure}"
            )
    return keep


def note_added(
    table: Table, place: pd.Series, values: pd.Series, where: str | None, setting: str | None, what: str
) -> None:
    """Say which columns tell apart the rows that are added up. `what` is a place in words, such as "a station"."""
    if not place.duplicated().any():
        return
    varying, listed = categories(table, place, values), _listed(table, where, setting)
    unlisted = [name for name in varying if name not in listed]
    copies = _contents(table, place).duplicated() & values.gt(0)
    if varying and not unlisted and not copies.any():
        return
    told = f" for each {some(unlisted)}" if unlisted else ""
    same = f" Some are exact copies ({values[copies].sum():,.0f} in all; rows {some(copies.index[copies], 5)})."
    note(
        f"{table.label}: {what} has several rows{told}, whose {values.name} were added up.{same * int(copies.any())} "
        f"If some count the same thing twice, {f'pick the others with {setting}' if setting else 'remove them'}."
    )


def _listed(table: Table, where: str | None, setting: str | None) -> set[str | None]:
    return {table.find(name) for name, _ in conditions(where, setting or "")}


def _contents(table: Table, place: pd.Series) -> pd.Series:
    """A number shared by the rows that are alike in all but their row number."""
    columns = [table.text(name) for name in table.plain_columns() if not ROW_NUMBER.fullmatch(name.lower())]
    return place.groupby([place, *columns]).ngroup()


def _pasted(table: Table, place: pd.Series, values: pd.Series) -> pd.Series:
    """The later copies, if every row comes a multiple of so many times. Records of one person each are no copies."""
    if not place.duplicated(keep=False).all() or values.isin([0, 1]).all():
        return pd.Series(False, index=place.index)
    content = _contents(table, place)
    alike = content.groupby(content)
    times = np.gcd.reduce(alike.size().to_numpy())
    if times > 1:
        note(f"{table.label}: it holds every row {times} times, as if pasted again, and they were counted once.")
    return alike.cumcount() >= alike.transform("size") // times


def categories(table: Table, place: pd.Series, values: pd.Series) -> list[str]:
    """The columns that tell the rows of one place apart, with the same few words at each place."""
    repeated = place.duplicated(keep=False)
    if not repeated.any():
        return []
    table, place, found = table.rows(repeated), place[repeated], []
    for column in table.plain_columns():
        words = _words(table, column)
        is_dated = is_date(column, words)
        is_named = is_dated or _MEASURES.search(column.lower()) or is_partition(table, column)
        is_few = words.nunique() <= min(np.inf if is_dated else MOST_CATEGORIES, 2 * place.value_counts().max())
        is_figure = words.str.fullmatch(r"[-\d.,]*").all()
        is_code = words.nunique() <= place.value_counts().min() and place.nunique() > 1
        if (
            column != values.name
            and (is_few or (is_dated and workday(words)))
            and (is_named or is_code or not is_figure)
            and _varies(words, place)
        ):
            found.append(column)
    return found


def _words(table: Table, column: str) -> pd.Series:
    """Each word as it is first spelt, so that "Total" and "total." are one. Figures stay as they are: 1-4 is not 14."""
    words = table.text(column)
    first: dict[str, str] = {}
    keys = {word: word if re.search(r"\d", word) else name_key(word) for word in words.unique()}
    return words.map({word: first.setdefault(key, word) for word, key in keys.items()})


def _varies(words: pd.Series, place: pd.Series) -> bool:
    return bool(words.groupby(place).nunique().gt(1).any())


def _total(words: pd.Series, place: pd.Series, values: pd.Series, *, by_name: bool = False) -> str | None:
    """The word for the total, known by its name or because the other rows add up to it once or several times.

    Among hours it is known only `by_name`, as a peak may well have half of the day's trips.
    """
    named = [word for word in words.unique() if _TOTAL.fullmatch(name_key(word))]
    if len(named) == 1:
        return named[0]
    if by_name:
        return None
    sums = values.groupby([place, words]).sum().unstack().dropna()
    sums = sums[sums.sum(axis=1) > 0]
    if sums.shape[1] < 3 or sums.to_numpy().sum() < FEWEST_TO_TELL:
        return None
    largest = sums.sum().idxmax()
    rest = sums.drop(columns=largest)
    times = rest.sum(axis=1) / sums[largest]
    whole = np.round(times.median())
    # Offices round small counts, so parts may miss their total by a few.
    fits = (rest.sum(axis=1) - whole * sums[largest]).abs() <= np.maximum(0.005 * sums[largest], 3)
    stands_out = sums[largest].sum() > 1.05 * rest.sum().max()
    exact = (times == whole).all() or len(sums) > 3
    return str(largest) if whole >= 1 and fits.mean() >= 0.9 and stands_out and exact else None
