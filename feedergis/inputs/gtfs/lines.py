"""A feed's patterns as the lines that a journey can ride.

There is a line of kind `pattern` for each pattern that runs in the period. A line of kind `through` is two patterns
in a row, where passengers may stay aboard, and so describes some of their buses again.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

import numpy as np
import pandas as pd

from feedergis.inputs.gtfs.patterns import Pattern, Service

STAY_ABOARD_S = 900
"""The longest stand between two trips of one bus that a passenger would sit through."""
IN_SEAT, NOT_IN_SEAT = "4", "5"
COLUMNS = {
    **{"line": int, "kind": object, "call": int, "minute": float, "headway_min": float, "boards": bool},
    **{"alights": bool, "route_id": object, "stop_id": object, "name": object, "x": float, "y": float},
    **{"pattern": int, "at": int},
}


def read_lines(service: Service, reach: Collection[str] | None = None) -> pd.DataFrame:
    """The lines' calls, in order. With the stops in `reach`, lines run through only at those.

    Each call is made by a `pattern`, as that pattern's call number `at`.
    """
    patterns, period_min = service.patterns, (service.feed.period[1] - service.feed.period[0]) / 60
    timed = [_calls(patterns, number, np.flatnonzero(np.isfinite(one.minute))) for number, one in enumerate(patterns)]
    lines = [("pattern", calls, one.in_period) for one, calls in zip(patterns, timed, strict=True) if one.in_period > 0]
    for first, second, runs, later_min in _followers(service):
        before, after = timed[first], timed[second] | {"minute": timed[second]["minute"] + later_min}
        if (reach is None or patterns[first].stops[-1] in reach) and len(before["at"]) and len(after["at"]):
            lines.append(("through", {name: np.r_[before[name], after[name]] for name in before}, runs))
    tables = [
        pd.DataFrame(calls | {"kind": kind, "call": np.arange(len(calls["at"])), "headway_min": period_min / runs})
        for kind, calls, runs in lines
        if len(calls["at"]) > 1
    ]
    if not tables:
        return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
    table = pd.concat([rows.assign(line=line) for line, rows in enumerate(tables)], ignore_index=True)
    return from_first_call(table)[list(COLUMNS)]


def from_first_call(calls: pd.DataFrame) -> pd.DataFrame:
    """With each line's minutes counted from the first of these calls."""
    return calls.assign(minute=calls["minute"] - calls.groupby("line")["minute"].transform("first"))


def _calls(patterns: Sequence[Pattern], number: int, at: np.ndarray) -> dict[str, np.ndarray]:
    one = patterns[number]
    whole = {"stop_id": np.array(one.stops, object), "name": one.names, "x": one.xy[:, 0], "y": one.xy[:, 1]}
    whole |= {"minute": one.minute, "boards": one.boards, "alights": one.alights}
    same = {"pattern": np.full(len(at), number), "route_id": np.full(len(at), one.route, object)}
    return {name: values[at] for name, values in whole.items()} | same | {"at": at}


def _followers(service: Service) -> Iterator[tuple[int, int, float, float]]:
    """Each two patterns between which people can stay aboard, how often in the period, and their starts' minutes apart.

    They can within a block and round a circle. An in-seat transfer of transfers.txt, or a ban on one, overrules both.
    """
    feed, runs, patterns = service.feed, service.runs, service.patterns
    if runs.empty:
        return
    ends = pd.DataFrame([(one.route, one.stops[0], one.stops[-1]) for one in patterns], columns=["route", "from", "to"])
    runs = runs.join(ends, on="pattern")
    block = runs["trip_id"].map(feed.trips["block_id"])
    circle = ("\n" + runs["route"] + "\n" + runs["from"]).where(runs["from"].eq(runs["to"]))
    runs["bus"] = block.where(runs["exact"] & block.ne(""), circle)
    links = feed.table("transfers", (), ["from_trip_id", "to_trip_id", "transfer_type"])
    links = links.rename(columns={"from_trip_id": "trip_id"}).drop_duplicates()
    allowed, banned = (links[links["transfer_type"].eq(kind)] for kind in (IN_SEAT, NOT_IN_SEAT))
    if allowed.empty and runs["bus"].isna().all():
        return

    def with_next(these: pd.DataFrame, later: pd.DataFrame) -> pd.DataFrame:
        these, later = (table.dropna(subset="bus").astype({"bus": object}) for table in (these, later))
        later = later[["bus", "start_s", "trip_id", "pattern", "from"]].add_prefix("next_")
        keys = {"left_on": "end_s", "right_on": "next_start_s", "left_by": "bus", "right_by": "next_bus"}
        pairs = pd.merge_asof(these.sort_values("end_s"), later, direction="forward", **keys)
        return pairs[pairs["next_start_s"] - pairs["end_s"] <= STAY_ABOARD_S]

    counted = runs[(runs["share"] > 0) & (runs["end_s"] > runs["start_s"])]
    linked = counted.merge(allowed, on="trip_id")
    stated = with_next(linked.assign(bus=linked["to_trip_id"]), runs.assign(bus=runs["trip_id"]))
    implied = with_next(counted[~counted["trip_id"].isin(stated["trip_id"])], runs)
    is_banned = pd.MultiIndex.from_frame(implied[["trip_id", "next_trip_id"]]).isin(
        list(zip(banned["trip_id"], banned["to_trip_id"], strict=True))
    )
    pairs = pd.concat([stated, implied[implied["next_from"].eq(implied["to"]) & ~is_banned]])
    for (first, second), rows in pairs.groupby(["pattern", "next_pattern"]):
        stand_min = np.average(rows["next_start_s"] - rows["end_s"], weights=rows["share"]) / 60
        yield int(first), int(second), rows["share"].sum(), np.nanmax(patterns[first].minute) + stand_min
