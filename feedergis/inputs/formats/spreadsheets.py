"""The cells of a CSV file or a workbook, under the row that is really the header."""

from __future__ import annotations

import csv
import io
import re
import statistics
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from typing import Any

import pandas as pd

from feedergis.errors import FeederError
from feedergis.inputs.formats.containers import Content
from feedergis.inputs.formats.encodings import decode
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.notes import note, some
from feedergis.study.settings import Study

SEPARATORS = ("\t", ";", "|", ",", "،", " ")
SAMPLE_ROWS = 200
MOST_YEARS = 4
TOTALS = ("total", "totals", "sum", "grandtotal", "summe", "totale", "جمع", "جمعکل")
Rows = list[Sequence[Any]]

# A boundary written as WKT is one cell, far longer than the csv module allows by default.
csv.field_size_limit(2**31 - 1)


def read_csv(content: Content, study: Study, expect: Sequence[str]) -> tuple[pd.DataFrame, str]:
    """The cells as text, indexed by line number, and the separator."""
    text = re.sub(r"\r+\n?", "\n", decode(content.path.read_bytes(), content.label, study))
    if declared := re.match(r'"?sep=(.)"?[,;]*(?=\n)', text, flags=re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = max(SEPARATORS, key=lambda candidate: _evenness(text, candidate))
    rows: Rows = list(_split(text, separator))
    _add_corner(rows, text, separator)
    frame = _under_header(rows, content.label, expect)
    filled = [len(rows[line - 1]) for line in frame.index]
    if filled[-1] < min(filled[:-1], default=0) and filled[-1] > 1 and not text.endswith("\n"):
        raise FeederError(f"{content.label}: its last line is cut short. Export or download it again.")
    return frame, separator


def _add_corner(rows: Rows, text: str, separator: str) -> None:
    """Give the header the cell over the rows' own names, which R and many transport models leave out."""
    widths = {line: filled[-1] + 1 for line, row in enumerate(rows[:SAMPLE_ROWS]) if (filled := _filled(row))}
    width = statistics.mode([*widths.values()][::-1] or [0])
    body = [line for line in widths if widths[line] == width]
    if width < 3 or len(body) < 2 or not (above := [line for line in widths if line < body[0]]):
        return
    header, first, names = rows[above[-1]], rows[body[0]], {rows[line][0] for line in body}
    if len(_filled(header)) != width - 1 or len(names) < len(body):
        return
    is_square = header[0] in names and len(names.intersection(header)) > len(names) / 2
    # A decimal comma or a name with a space also makes rows one cell too long, but not in these.
    is_exact = separator == "\t" or text.rstrip().rpartition("\n")[2].startswith('"')
    is_short = len(above) == 1 and len(header) == len(first) - 1
    if re.fullmatch(r"NA|[-+\d.,eE]+", first[width - 1]) and (is_square or (is_exact and is_short)):
        rows[above[-1]] = ["", *header]


def read_workbook(content: Content, sheet: str | None, expect: Sequence[str]) -> pd.DataFrame:
    """The cells of the named sheet, else of the first visible one that has an expected column."""
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content.path.read_bytes()), data_only=True)
    if sheet is None:
        pages = [page for page in book.worksheets if page.sheet_state == "visible"]
    elif not (pages := [page for page in book.worksheets if name_key(page.title) == name_key(sheet)]):
        raise FeederError(f"{content.label}: it has no sheet '{sheet}'. Choose one of {some(book.sheetnames)}.")
    sheets = {page.title: _cells(page) for page in pages}
    fitting = [title for title, rows in sheets.items() if _expected_row(rows[:SAMPLE_ROWS], expect) is not None]
    title = fitting[0] if fitting else max(sheets, key=lambda title: len(sheets[title]))
    if len(fitting) > 1:
        note(f"{content.label} has several sheets that fit ({some(fitting)}); '{title}' was read.")
    return _under_header(list(sheets[title]), content.label, expect)


def _cells(page: Any) -> list[list[Any]]:
    """A cell that is merged down holds for each of its rows, unless it is a figure, which they share."""
    rows = [[_shown(cell) for cell in row] for row in page.iter_rows()]
    for block in page.merged_cells.ranges:
        column, value = block.min_col - 1, rows[block.min_row - 1][block.min_col - 1]
        is_label = block.min_col == page.min_column or not re.fullmatch(r"[-+\d\s.,]*", str(value))
        if is_label and block.min_col == block.max_col:
            for row in rows[block.min_row : block.max_row]:
                row[column] = value
    return rows


def _shown(cell: Any) -> Any:
    """An id formatted as 000 is stored without the zeros that its author sees."""
    if isinstance(cell.value, int) and re.fullmatch("00+", cell.number_format):
        return str(cell.value).zfill(len(cell.number_format))
    return "" if cell.value is None else cell.value


def _split(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def _evenness(text: str, separator: str) -> float:
    """How well a separator cuts the first lines into one number of cells. Ties go to the rarer one."""
    rows = islice(_split(text[:1_000_000], separator), SAMPLE_ROWS)
    widths = Counter(len(row) for row in rows if any(row))
    width, count = max(widths.items(), key=lambda item: item[1] * (item[0] > 1), default=(1, 0))
    return (width > 1) * count * (0.3 if separator == " " else 1)


def _filled(row: Sequence[Any]) -> list[int]:
    return [place for place, cell in enumerate(row) if str(cell).strip()]


def _expected_row(rows: Sequence[Sequence[Any]], expect: Sequence[str]) -> int | None:
    keys = set(map(name_key, expect))
    hits = [len(keys.intersection(map(name_key, row))) * (len(_filled(row)) > 1) for row in rows[:30]]
    return hits.index(max(hits)) if any(hits) else None


def _header_row(rows: Rows, expect: Sequence[str]) -> int:
    """A title or a line of notes is narrower than the table under it."""
    filled = [_filled(row) for row in rows]
    last = statistics.median_low(places[-1] for places in filled)
    count = statistics.median_low(map(len, filled))
    enough = max(count - 1, min(count, 2))
    wide = [len(places) >= enough and places[-1] >= last for places in filled]
    expected = _expected_row(rows, expect)
    if expected is not None and len(filled[expected]) >= enough:
        return expected
    return wide.index(True) if any(wide) else 0


def _is_upper_header(row: Sequence[Any], header: Sequence[Any]) -> bool:
    """A row above the header that names a column which the header leaves blank or repeats, as a title does not."""
    names = [str(cell).strip() for cell in header]
    return len(_filled(row)) > 1 and any(
        place >= len(names) or not names[place] or names.count(names[place]) > 1 for place in _filled(row)
    )


def _is_lower_header(header: Sequence[Any], row: Sequence[Any], data: Sequence[Any]) -> bool:
    """A row under the header that repeats or skips its first cell, and names columns that it leaves blank."""
    unnamed = set(_filled(row)) - set(_filled(header))
    first = _filled(header)[0]
    return (
        any(place > first and place < len(header) for place in unnamed)
        and (first not in _filled(row) or row[first] == header[first])
        and first in _filled(data)
    )


def _joined_header(upper: Sequence[Any], lower: Sequence[Any]) -> list[str]:
    """The lower names, each with the heading over it where it would not be clear alone: "Population 2020"."""
    width = max(len(upper), len(lower))
    upper, lower = ([str(cell).strip() for cell in row] + [""] * (width - len(row)) for row in (upper, lower))
    # The zone ids over a matrix may look like years, but are many.
    few_figures = sum(name.isdecimal() for name in lower) <= MOST_YEARS
    names, heading = [], ""
    for above, name in zip(upper, lower, strict=True):
        heading = above or heading
        is_vague = name != heading and (lower.count(name) > 1 or (few_figures and re.fullmatch(r"(19|20)\d\d", name)))
        names.append(above if not name else f"{heading} {name}".strip() if is_vague else name)
    return names


def _under_header(rows: Rows, label: str, expect: Sequence[str]) -> pd.DataFrame:
    lines = [line for line, row in enumerate(rows, 1) if any(str(cell).strip() for cell in row)]
    rows = [rows[line - 1] for line in lines]
    top = _header_row(rows[:SAMPLE_ROWS], expect) if rows else 0
    if 0 < top < len(rows) and lines[top] == lines[top - 1] + 1 and _is_upper_header(rows[top - 1], rows[top]):
        rows[top] = _joined_header(rows[top - 1], rows[top])
    elif top + 2 < len(rows) and _is_lower_header(rows[top], rows[top + 1], rows[top + 2]):
        top += 1
        rows[top] = _joined_header(rows[top - 1], rows[top])
    if len(rows) <= top + 1:
        raise FeederError(f"{label}: it has no rows under its header. Check that it is the right file.")
    width = max(map(len, rows[top:]))
    padded = [[*row, *[""] * (width - len(row))] for row in rows[top:]]
    cells = pd.DataFrame(padded, index=lines[top:], dtype=object)
    header = [str(name).strip() for name in cells.iloc[0]]
    body = cells.iloc[1:]
    # Files pasted together repeat their header.
    body = body[~body.eq(cells.iloc[0]).all(axis=1)]
    if width > len(rows[top]):
        spilled = body.iloc[:, len(rows[top]) :].ne("").any(axis=1)
        if spilled.any():
            raise FeederError(
                f"{label}: line {spilled.idxmax()} has more cells than the header. "
                "Put quotes around values that contain the separator."
            )
    body = _without_remarks(body, label)
    used = [place for place, name in enumerate(header) if name or body[place].ne("").any()]
    return body[used].set_axis([header[place] for place in used], axis=1)


def _without_remarks(body: pd.DataFrame, label: str) -> pd.DataFrame:
    """Leave out a closing total, and the comments and sources that fill only the first cell of a row."""
    remark = body.ne("").sum(axis=1).eq(1) & body.iloc[:, 0].astype(str).str.contains(r"^[#`]|\S \S|:")
    if remark.all():
        return body
    last = body.index[~remark][-1]
    remark[last] = (~remark).sum() > 1 and body.loc[last].map(name_key).isin(TOTALS).any()
    if remark.any():
        note(f"{label}: lines that hold a remark or a total were left out ({some(body.index[remark])}).")
    return body[~remark]
