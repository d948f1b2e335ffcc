"""The text files of a GTFS feed, zipped or unpacked, as tables."""

from __future__ import annotations

import codecs
import io
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from feedergis.errors import FeederError
from feedergis.inputs.formats.containers import Kind, contents
from feedergis.inputs.formats.encodings import decode
from feedergis.inputs.formats.files import label_of
from feedergis.inputs.notes import note, some
from feedergis.study.settings import Study
from feedergis.study.values import Feeds, paths_of

_CSV: dict[str, Any] = {"keep_default_na": False, "skipinitialspace": True, "index_col": False}
_IDS: tuple[str, ...] = ("route_id", "trip_id", "stop_id", "parent_station", "service_id", "shape_id", "block_id")
_IDS += ("from_trip_id", "to_trip_id")
CHUNK_ROWS = 500_000


class FeedTables:
    """Use it inside `reading`, which reports a malformed table as a fault of the feed.

    Several feeds, such as a city's buses and its trains, are read as one, whether they come in one archive or not.
    Their ids then begin with the name of their part, as in `google_rail/7`.
    """

    def __init__(self, path: Path | Feeds, study: Study) -> None:
        self.path, self.study, self.label = path, study, label_of(path)
        if not isinstance(path, Path | Feeds):
            raise FeederError(f"{self.label} is not a GTFS feed. Give the path of its zip file or folder.")
        found = [(file, content) for file in paths_of(path) for content in contents(file, [Kind.GTFS])]
        self._contents = [content for _, content in found]
        names = [content.label.removesuffix(f" in {file.name}").replace(".zip", "") for file, content in found]
        is_shared = [names.count(name) > 1 for name in names]
        for number in np.flatnonzero(is_shared):
            name = f"{found[number][0].absolute().parent.name}/{names[number]}"
            names[number] = f"{name}{number + 1}" if name in names else name
        if len(names) > 1 and isinstance(path, Path):
            note(f"{self.label} holds several feeds ({some(names)}), which were read as one.")
        self.parts: dict[str, dict[str, Path]] = {}
        """The files of each part by table, under the prefix of its ids."""
        self.labels: dict[str, str] = {}
        self.sources: dict[str, str] = {}
        """Where each part is, whatever it is read with."""
        for name, (source, content), shared in zip(names, found, is_shared, strict=True):
            files = {file.stem.lower(): file for file in content.path.iterdir() if file.suffix.lower() == ".txt"}
            prefix = f"{name}/" if len(names) > 1 else ""
            self.parts[prefix], self.labels[prefix] = files, name if shared else content.label if prefix else self.label
            self.sources[prefix] = f"{source.resolve()} {content.label}"
            if missing := [table for table in ("stop_times", "stops", "routes", "trips") if table not in files]:
                raise FeederError(
                    f"{content.label}: it has no {missing[0]}.txt. Give a whole GTFS feed, zipped or as a folder."
                )

    def table(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> pd.DataFrame:
        """The named columns as trimmed text, and the `part` of each row. An absent or empty table has no rows."""
        frames = []
        for prefix, files in self.parts.items():
            text = decode(files[name].read_bytes(), f"{self.label}: {name}.txt", self.study) if name in files else ""
            if text.strip():
                frame = self._columns(pd.read_csv(io.StringIO(text), dtype=str, **_CSV), name, required, optional)
                if len(frame):
                    columns = {column: _trimmed(cells, prefix).array for column, cells in frame.fillna("").items()}
                    frames.append(pd.DataFrame(columns | {"part": prefix}))
        if not frames:
            return pd.DataFrame(dict.fromkeys([*required, *optional, "part"], pd.Series(dtype=str).array))
        return pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0]

    def chunks(
        self, name: str, required: Sequence[str], optional: Sequence[str], only: Collection[str] | None = None
    ) -> Iterator[pd.DataFrame]:
        """A table too large for memory, piece by piece. Its columns are categories of trimmed text.

        With `only`, just the rows that have one of those values in the first required column are kept.
        """
        for prefix, files in self.parts.items():
            if only is not None and (name not in files or files[name].stat().st_size < len(",".join(required))):
                continue
            with files[name].open("rb") as file:
                start = file.read(3)
                is_wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
                if start != codecs.BOM_UTF8:
                    file.seek(0)
                # Latin-1 keeps every byte, so that the few distinct values can be decoded like any other table.
                for chunk in pd.read_csv(
                    file,
                    usecols=lambda column: column.strip().lower() in (*required, *optional),
                    chunksize=CHUNK_ROWS,
                    encoding="utf-16" if is_wide else "latin-1",
                    dtype=object,
                    **_CSV,
                ):
                    frame = self._columns(chunk, name, required, optional)
                    if only is not None:
                        frame = frame[self._tidy(frame[required[0]], name, prefix, is_wide).isin(list(only))]
                    yield pd.DataFrame({column: self._tidy(frame[column], name, prefix, is_wide) for column in frame})

    def _tidy(self, column: pd.Series, name: str, prefix: str, is_decoded: bool) -> pd.Categorical:
        numbers, found = pd.factorize(column)
        # A short row has the code -1, and so takes the blank at the end.
        values = [*found, ""]
        joined = "\x1f".join(values)
        if not (is_decoded or joined.isascii()):
            values = decode(joined.encode("latin-1"), f"{self.label}: {name}.txt", self.study).split("\x1f")
        codes, distinct = pd.factorize(_trimmed(pd.Series(values, dtype=str, name=column.name), prefix))
        return pd.Categorical.from_codes(codes[numbers], distinct)

    def _columns(
        self, frame: pd.DataFrame, name: str, required: Sequence[str], optional: Sequence[str]
    ) -> pd.DataFrame:
        frame = frame.rename(columns=lambda column: column.strip().lower())
        if missing := [column for column in required if column not in frame]:
            raise FeederError(
                f"{self.label}: {name}.txt has no column {missing[0]}. Ask its publisher for a valid feed."
            )
        return frame.reindex(columns=[*required, *optional], fill_value="")


def _trimmed(column: pd.Series, prefix: str) -> pd.Series:
    column = column.str.strip()
    return column.mask(column.ne(""), prefix + column) if prefix and column.name in _IDS else column
