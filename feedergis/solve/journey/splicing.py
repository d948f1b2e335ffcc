"""The one edit that every move comes to: replacing a stretch of a line by the way through some waypoints."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from feedergis.kernels.compiled import as_int, hot, inlined
from feedergis.solve.journey.state import Draft
from feedergis.solve.packed.legs import LegTable, append_path


class Splice(NamedTuple):
    row: int
    """The row of `Draft.legs` that holds the line."""
    size: int
    """Its number of legs, or -1 if an earlier step found no way."""
    cut: int
    """The position where the new way leaves it."""
    rejoin: int
    """The position where the new way rejoins it."""
    vias: int
    """How many waypoints the new way passes."""
    entry: int
    """Where the line is to start if the cut is at 0, and to end if it rejoins at its end."""


@inlined
def squared_apart(xy: np.ndarray, here: int, there: int) -> float:
    return (xy[here, 0] - xy[there, 0]) ** 2 + (xy[here, 1] - xy[there, 1]) ** 2


@inlined
def waypoint_at(paths: LegTable, draft: Draft, line: Splice, position: int) -> int:
    legs = draft.legs[line.row]
    return as_int(paths.tail[legs[position]] if position < line.size else paths.head[legs[line.size - 1]])


@hot
def splice(paths: LegTable, draft: Draft, line: Splice, into: int) -> int:
    """Write the changed line to the row `into`, and give its number of legs, or -1 if there is no such way."""
    if line.size < 0:
        return -1
    legs, count, home = draft.legs[into], line.cut, as_int(paths.entry_waypoint[line.entry])
    for i in range(line.cut):
        legs[i] = draft.legs[line.row, i]
    here = waypoint_at(paths, draft, line, line.cut) if line.cut else home
    end = waypoint_at(paths, draft, line, line.rejoin) if line.rejoin < line.size else home
    for i in range(line.vias + 1):
        there = draft.vias[i + 1] if i < line.vias else end
        count, here = append_path(paths, here, there, legs, count), there
    rest = line.size - line.rejoin
    if count < 0 or count + rest > len(legs):
        return -1
    for i in range(rest):
        legs[count + i] = draft.legs[line.row, line.rejoin + i]
    return count + rest
