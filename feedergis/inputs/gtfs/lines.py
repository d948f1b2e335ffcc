"""A feed's patterns as the lines that a journey can ride.

There is a line for each pattern that runs in the period. Two more kinds describe the same buses again:

- `shared`: the calls that several patterns of a route have in common, at their joint headway, since people take the
  first bus of the route that goes where they are going.
- `through`: two patterns in a row, where passengers may stay aboard.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from difflib import SequenceMatcher

import numpy as np
import pandas as pd

from feedergis.inputs.gtfs.patterns import Pattern, Service

STAY_ABOARD_S = 900
"""The longest stand between two trips of one bus that a passenger would sit through."""
IN_SEAT, NOT_IN_SEAT = "4", "5"
COLUMNS = {
    **{"line": int, "kind": object, "call": int, "minute": float, "headway_min": float, "boards": bool},
    **{"alights": bool, "route_id": object, "stop_id": object, "name": object, "x": float, "y": float},
    **{"pattern": int, "at": int, "share": float},
}


def read_lines(service: Service, reach: Collection[str] | None = None) -> pd.DataFrame:
    """The lines' calls at the stops in `reach`, or at all, in order.

    A `call` of a line has a row for each `pattern` that makes it: as that pattern's call number `at`, and with its
    `share` of the line's buses. Times stay as they are, so a line that leaves the reach takes as long as it does.
    """
    patterns, period_min = service.patterns, (service.feed.period[1] - service.feed.period[0]) / 60
    usable = {
        number: np.flatnonzero(np.isfinite(one.minute) & [reach is None or stop in reach for stop in one.stops])
        for number, one in enumerate(patterns)
    }
    running = [number for number, one in enumerate(patterns) if one.in_period > 0]
    lines = [("pattern", _common(patterns, {number: usable[number]})) for number in running]
    for group in _sharing(patterns, {number: usable[number] for number in running}):
        lines.append(("shared", _common(patterns, {number: usable[number] for number in group})))
    for first, second, runs, later_min in _followers(service):
        if (reach is None or patterns[first].stops[-1] in reach) and len(usable[first]) and len(usable[second]):
            before, after = (_calls(patterns, number, usable[number]) for number in (first, second))
            after["minute"] += later_min
            both = {name: np.r_[before[name], after[name]] for name in before}
            both |= {"minute": both["minute"] - both["minute"][0], "call": np.arange(len(both["at"]))}
            lines.append(("through", pd.DataFrame(both).assign(runs=runs, share=1.0)))
    lines = [(kind, rows) for kind, rows in lines if len(rows) and rows["call"].max() > 0]
    if not lines:
        return pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
    table = pd.concat([rows.assign(line=line, kind=kind) for line, (kind, rows) in enumerate(lines)])
    table["headway_min"] = period_min / table["runs"]
    return table.sort_values(["line", "call"], kind="stable", ignore_index=True)[list(COLUMNS)]


def _calls(patterns: Sequence[Pattern], number: int, at: np.ndarray) -> dict[str, np.ndarray]:
    one = patterns[number]
    whole = {"stop_id": np.array(one.stops, object), "name": one.names, "x": one.xy[:, 0], "y": one.xy[:, 1]}
    whole |= {"minute": one.minute, "boards": one.boards, "alights": one.alights}
    same = {"pattern": np.full(len(at), number), "route_id": np.full(len(at), one.route, object)}
    return {name: values[at] for name, values in whole.items()} | same | {"at": at, "call": np.arange(len(at))}


def _common(patterns: Sequence[Pattern], usable: dict[int, np.ndarray]) -> pd.DataFrame:
    """The calls that the patterns have in common, with their mean times and all their `runs`."""
    (first, at), *others = usable.items()
    places = [at]
    for number, own in others:
        ours, theirs = ([patterns[n].stops[k] for k in calls] for n, calls in ((first, places[0]), (number, own)))
        blocks = SequenceMatcher(None, ours, theirs, autojunk=False).get_matching_blocks()
        kept, matched = (np.array([b[side] + k for b in blocks for k in range(b.size)], int) for side in (0, 1))
        places = [*(calls[kept] for calls in places), own[matched]]
    each = [_calls(patterns, number, calls) for number, calls in zip(usable, places, strict=True)]
    runs = np.array([patterns[number].in_period for number in usable])
    joint = {name: np.all([calls[name] for calls in each], axis=0) for name in ("boards", "alights")}
    joint["minute"] = runs @ np.array([calls["minute"] - calls["minute"][:1] for calls in each]) / runs.sum()
    rows = {name: np.concatenate([(calls | joint)[name] for calls in each]) for name in each[0]}
    return pd.DataFrame(rows | {"runs": runs.sum(), "share": np.repeat(runs / runs.sum(), len(places[0]))})


def _sharing(patterns: Sequence[Pattern], usable: dict[int, np.ndarray]) -> list[tuple[int, ...]]:
    """Each set of a route's patterns that are all those which take people from some stop to another."""
    serving = defaultdict(set)
    for number, at in usable.items():
        one = patterns[number]
        for on in at[one.boards[at]]:
            for off in at[(at > on) & one.alights[at]]:
                serving[one.route, one.stops[on], one.stops[off]].add(number)
    return sorted({tuple(sorted(group)) for group in serving.values() if len(group) > 1})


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
