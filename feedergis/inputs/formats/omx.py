"""Open Matrix files, in which transport models keep square matrices and the ids of their zones."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from feedergis.errors import FeederError
from feedergis.inputs.formats.containers import Content
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.notes import note, some

MOST_ZONES = 12_000
"""A matrix of this many takes about a gigabyte."""


def read_omx(content: Content, name: str | None, setting: str | None, id_name: str | None) -> tuple[pd.DataFrame, str]:
    """One matrix, with its zones as the header and as the column origin; and its label.

    `name`, from `setting`, picks among several matrices, and `id_name` among several lists of ids.
    """
    import h5py

    with content.path.open("rb") as stream, h5py.File(stream, "r") as file:
        matrices = {key: data for key, data in _datasets(file, "data").items() if data.ndim == 2}
        chosen = [key for key in matrices if name is None or name_key(key) == name_key(name)]
        if len(chosen) != 1:
            cure = f"Name the one to read in {setting}." if setting and matrices else "Export the table as CSV."
            raise FeederError(f"{content.label}: this OMX file has the matrices {some(matrices, 20) or 'none'}. {cure}")
        matrix = matrices[chosen[0]]
        count = matrix.shape[0]
        if matrix.shape[1] != count or count > MOST_ZONES:
            raise FeederError(
                f"{content.label}: an OMX matrix must be square, with at most {MOST_ZONES:,} zones, but {chosen[0]} "
                f"is {count:,} by {matrix.shape[1]:,}. Export the rows of the district as CSV."
            )
        lookups = {key: data[:] for key, data in _datasets(file, "lookup").items() if data.shape == (count,)}
        ids, values = _zone_ids(lookups, count, id_name, content.label), matrix[:].astype(float, copy=False)
        if "NA" in matrix.attrs:
            values[values == matrix.attrs["NA"]] = np.nan
    frame = pd.DataFrame(values, columns=ids, index=pd.RangeIndex(1, count + 1), copy=False)
    frame.insert(0, "origin", ids)
    return frame, f"{chosen[0]} in {content.label}"


def _datasets(file: Any, group: str) -> dict[str, Any]:
    """The arrays of a group that are in the file itself. Links to other files are not followed."""
    import h5py

    def own(parent: Any, key: str) -> Any:
        return parent[key] if isinstance(parent.get(key, getlink=True), h5py.HardLink) else None

    found = {key: own(folder, key) for key in folder} if (folder := own(file, group)) else {}
    return {key: it for key, it in found.items() if isinstance(it, h5py.Dataset) and not (it.external or it.is_virtual)}


def _zone_ids(lookups: dict[str, np.ndarray], count: int, id_name: str | None, label: str) -> list[str]:
    """A lookup that repeats its values puts zones into districts, and is no list of ids."""
    lists = {
        key: [value.decode() if isinstance(value, bytes) else str(value).removesuffix(".0") for value in values]
        for key, values in lookups.items()
        if len(set(values)) == count
    }
    lists = {key: ids for key, ids in lists.items() if name_key(key) == name_key(id_name)} or lists
    if not lists:
        note(f"{label}: it has no list of zone ids, so its rows and columns were taken as zones 1 to {count}.")
        return [str(number) for number in range(1, count + 1)]
    if len({tuple(ids) for ids in lists.values()}) > 1:
        raise FeederError(
            f"{label}: it has several lists of zone ids ({some(lists)}). Give the id column of od_zones the name of "
            "the right one, and set od_zone_column to it."
        )
    return next(iter(lists.values()))
