"""A table from a file or from memory, with columns found by synonyms and cells parsed on demand."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from feedergis.errors import FeederError
from feedergis.inputs.formats import numerals, spreadsheets
from feedergis.inputs.formats.containers import Content, Kind, is_named, kind_of, open_content
from feedergis.inputs.formats.files import label_of, reading
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.formats.omx import read_omx
from feedergis.inputs.formats.vectors import read_vector
from feedergis.inputs.notes import some
from feedergis.study.settings import Study

LAYER_KINDS = (Kind.VECTOR, Kind.TABLE)
LISTED_COLUMNS = 12


@dataclass(frozen=True)
class Table:
    """Rows as they were read. The index is the line or row number that messages quote."""

    frame: Any
    """A DataFrame, or a GeoDataFrame if it came from `read_layer`."""
    label: str
    decimal: str | None = None
    separator: str | None = None

    def __len__(self) -> int:
        return len(self.frame)

    def rows(self, keep: Any) -> Self:
        return replace(self, frame=self.frame[keep])

    def error(self, text: str) -> FeederError:
        return FeederError(f"{self.label}: {text}")

    def find(self, *names: str) -> str | None:
        """The column with the first of these names, ignoring case, punctuation and a unit in brackets."""
        columns = list(self.frame.columns)
        whole = [name_key(column) for column in columns]
        bare = [name_key(re.sub(r"[(\[].*", "", str(column))) for column in columns]
        for name in names:
            for keys, key in ((columns, name), (whole, name_key(name)), (bare, name_key(name))):
                if keys.count(key) > 1:
                    raise self.error(f"it has more than one column '{name}'. Rename or remove one.")
                if key in keys:
                    return columns[keys.index(key)]
        return None

    def require(self, *names: str, cure: str = "Rename the column that holds it.") -> str:
        """As `find`, but its absence is an error, which lists the likeliest columns first."""
        column = self.find(*names)
        if column is None:
            columns = [name for name in self.frame.columns if name != "geometry"]
            if len(columns) > LISTED_COLUMNS:
                columns.sort(key=lambda name: not _resembles(name, names))
            present = some(columns, LISTED_COLUMNS) or "none"
            raise self.error(f"it has no column '{names[0]}' (its columns: {present}). {cure}")
        return column

    def named(self, column: str | None, setting: str) -> str | None:
        """The column that a setting names, if it is set."""
        return self.require(column, cure=f"Set {setting} to one of those.") if column else None

    def plain_columns(self) -> list[str]:
        """Those that can be read as text: all but the geometry and any whose name repeats."""
        names = self.frame.columns
        return [name for name in names[~names.duplicated(keep=False)] if name != "geometry"]

    def where(self, text: str | None, setting: str) -> Self:
        """The rows that meet a setting such as "year=2020; sex=male|female"."""
        table = self
        for name, wanted in conditions(text, setting):
            values = table.text(table.require(name, cure=f"Use one of those in {setting}."))
            chosen = pd.Series(False, index=values.index)
            for value in [wanted] if values.eq(wanted).any() else map(str.strip, wanted.split("|")):
                match = values.eq(value)
                if not match.any():
                    match = values.map(name_key).str.lstrip("0").eq(name_key(value).lstrip("0")) & values.ne("")
                if not match.any():
                    raise self.error(f"no feature has {name}={value}. Use one of {some(values.unique())}.")
                chosen |= match
            table = table.rows(chosen)
        return table

    def text(self, column: str) -> pd.Series:
        """Trimmed text, "" where blank. Leading zeros stay, and 7.0 is "7"."""
        # A long table repeats few words many times.
        codes, words = pd.factorize(self.frame[column].astype("string").fillna(""))
        text = numerals.plain_text(pd.Series(words)).str.replace(r"^(-?\d+)[.,]0$", r"\1", regex=True).astype(str)
        return text.take(codes).set_axis(self.frame.index).rename(column)

    def numbers(self, column: str, *, signed: bool = False, people: bool = False, negative: bool = False) -> pd.Series:
        """Floats, NaN where blank. Refuses words, an unclear decimal mark and, unless `signed`, negatives.

        `people` says that the values are head counts, in which 1.234 is more likely over a thousand.
        `signed` is for coordinates, which have no thousands; `negative` only lets negative values pass.
        """
        cells = self.frame[column]
        if pd.api.types.is_numeric_dtype(cells):
            values = cells.astype(float)
        else:
            stored = cells.map(type).isin([int, float, np.float64, np.int64]) & (cells.dtype == object)
            text = numerals.numerals(cells.mask(stored, ""))
            values = numerals.to_floats(text, self._decimal_mark(column, text, signed, people))
            self.refuse(column, values.isna() & text.ne(""), "is not a number. Correct it or leave it blank.")
            values[stored] = cells[stored].astype(float)
        self.refuse(column, np.isinf(values), "is not a finite number. Correct it or leave it blank.")
        if not (signed or negative):
            self.refuse(column, values < 0, "is negative. Correct it or leave it blank.")
        return values

    def refuse(self, column: str, wrong: pd.Series, why: str) -> None:
        """Raise for the first row that is `wrong`, quoting its cell."""
        if wrong.any():
            row = wrong.idxmax()
            raise self.error(f"'{str(self.frame[column][row])[:60]}' in column '{column}', row {row}, {why}")

    def _decimal_mark(self, column: str, text: pd.Series, signed: bool, people: bool) -> str:
        mark = numerals.proven_mark(text) or self.decimal
        unclear = numerals.open_cells(text)
        if mark or unclear.empty:
            return mark or "."
        written = unclear.iloc[0][-4]
        # 700 beside 1,146, with nothing like 1146, is how grouped whole numbers look.
        grouped = text.str.fullmatch(r"\d{1,3}").any() and not text.str.fullmatch(r"\d{4,}").any()
        others = pd.Series(self.frame.head(spreadsheets.SAMPLE_ROWS).to_numpy().ravel())
        mark = numerals.proven_mark(numerals.numerals(others[others.map(type).eq(str)]))
        if mark is None and (signed or (written == "." and self.separator != ";")):
            mark = written
        elif mark is None and self.separator == "," and grouped:
            mark = "."
        if mark is None or (people and grouped and mark == written):
            raise self.error(
                f"'{unclear.iloc[0]}' in column '{column}', row {unclear.index[0]}, could have thousands or "
                "decimals. Set decimal to '.' or ',', whichever marks decimals in this file."
            )
        return mark


def _resembles(column: str, names: Sequence[str]) -> bool:
    key = name_key(column)
    return any(
        (len(name) > 2 and name in key) or SequenceMatcher(None, name, key).ratio() > 0.8
        for name in map(name_key, names)
    )


def conditions(text: str | None, setting: str) -> list[tuple[str, str]]:
    """The column and the value of each part of a `where` setting."""
    parts = [part.partition("=") for part in re.split(r";(?=[^;=]+=)", text)] if text else []
    if not all(equals for _, equals, _ in parts):
        raise FeederError(f"{setting} cannot be '{text}'. Write it as column=value, such as district=10.")
    return [(name.strip(" '\""), value.strip(" '\"")) for name, _, value in parts]


def is_sheet(source: Any) -> bool:
    """Whether a source is a plain table rather than a GIS layer."""
    return kind_of(source, LAYER_KINDS) is Kind.TABLE


def read_table(
    source: Any, study: Study, *, sheet: str | None = None, expect: Sequence[str] = (), setting: str | None = None
) -> Table:
    """Read a CSV, xlsx, Parquet, dBASE or OMX file, packed or not, or take a DataFrame.

    `expect` names columns that the table may have, which helps to find its sheet and its header row.
    `setting` is the one that gives `sheet`, for messages.
    """
    source = Path(source) if isinstance(source, str) else source
    if isinstance(source, pd.DataFrame):
        table = Table(numbered(source), label_of(source), study.decimal)
    elif isinstance(source, Path):
        content = open_content(source, (Kind.TABLE, Kind.VECTOR), "a table", name=sheet, setting=setting)
        is_file_name = content.format != "gpkg" and content.path != source.absolute() and is_named(content, sheet)
        table = _table_of(content, study, None if is_file_name else sheet, expect, setting)
    else:
        raise FeederError(f"{label_of(source)} is not a table. Give a path or a DataFrame.")
    if table.frame.empty:
        raise table.error("it has no rows. Check that it is the right table.")
    return table


def _table_of(content: Content, study: Study, sheet: str | None, expect: Sequence[str], setting: str | None) -> Table:
    separator, label = None, content.label
    with reading(content, "a table"):
        if content.format == "xlsx":
            frame = spreadsheets.read_workbook(content, sheet, expect)
        elif content.format == "omx":
            frame, label = read_omx(content, sheet, setting, study.od_zone_column)
        elif content.format == "csv":
            frame, separator = spreadsheets.read_csv(content, study, expect)
        else:
            frame = numbered(read_vector([content], study, sheet, (), None, setting)[0])
    return Table(frame, label, study.decimal, separator)


def numbered(frame: Any) -> Any:
    """A copy with text column names and rows numbered from 1. A named index becomes columns."""
    named = all(name is not None and name not in frame.columns for name in frame.index.names)
    frame = frame.reset_index(drop=not named).rename(columns=str)
    return frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
