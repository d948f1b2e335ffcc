"""A closed drive as a table with a row for each step: a whole link of the bus network, or any other stretch.

The columns are line, length_m, run_min, name, main, boardable and maxspeed_kmh; way_id; `link`, the row of the link
that it lies on, or -1; `arc`, if it is the whole of a legal arc, or -1; `at_m`, where on the given line it ends;
`fault` and `why`; and for the turn at its end, turn_min, turn_fault and turn_why.
"""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.district import District
from feedergis.evaluate.drawn.roads import Fault, Roads, arc_keys
from feedergis.evaluate.loops import Loop
from feedergis.network.bus import BusNetwork
from feedergis.network.tags import turn_rule
from feedergis.study.settings import Study

COLUMNS = ["length_m", "run_min", "name", "main", "boardable", "maxspeed_kmh", "way_id"]
NO_TURN = {"turn_min": 0.0, "turn_fault": int(Fault.NONE), "turn_why": ""}
SAME_LENGTH_M = 0.01
PAST_THE_EDGE_M = 100.0
"""An unmapped stretch that gets this far outside the district and its streets is beyond the data, not a gap in it."""


def along_arcs(bus: BusNetwork, arcs: np.ndarray) -> pd.DataFrame:
    """The steps of a legal path. The turn after the last is right if the path is closed."""
    link = bus.arcs.link[arcs]
    lines = bus.links.geometry.to_numpy()[link]
    steps = pd.DataFrame(bus.links[COLUMNS]).iloc[link].reset_index(drop=True)
    steps["line"] = np.where(bus.arcs.forward[arcs], lines, shapely.reverse(lines))
    turn_min = bus.turns.minutes.to_numpy()[np.minimum(bus.turn_rows(arcs), len(bus.turns) - 1)]
    return steps.assign(link=link, arc=arcs, at_m=np.nan, fault=0, why="", **NO_TURN | {"turn_min": turn_min})


def along_roads(bus: BusNetwork, roads: Roads, arcs: np.ndarray, ends_m: np.ndarray, *, closed: bool) -> pd.DataFrame:
    """The steps of a path on `roads`, with the segments of each link or way put together again."""
    turns = roads.turns.iloc[np.minimum(roads.turn_rows(arcs, np.roll(arcs, -1)), len(roads.turns) - 1)]
    rows = roads.arcs.iloc[arcs].reset_index(drop=True)
    rows = rows.assign(
        at_m=ends_m, turn_min=turns.minutes.to_numpy(), turn_fault=turns.fault.to_numpy(), turn_why=turns.why.to_numpy()
    )
    if not closed:
        rows.loc[len(rows) - 1, list(NO_TURN)] = list(NO_TURN.values())
    street = rows[["link", "way_id", "forward", "fault"]].to_numpy(np.int64)
    ends = (street != np.roll(street, -1, axis=0)).any(axis=1) | (rows.turn_min > 0) | (rows.turn_fault > 0)
    if closed:
        shift = -1 - int(np.argmax(ends))
        rows, ends = rolled(rows, shift), np.roll(ends, shift)
    step = np.r_[0, np.cumsum(np.asarray(ends)[:-1])]
    steps = rows.groupby(step).last().assign(**rows.groupby(step)[["length_m", "run_min"]].sum())
    lines = shapely.linestrings(shapely.get_coordinates(rows.line.to_numpy()), indices=np.repeat(step, 2))
    steps["line"] = shapely.simplify(lines, 1e-6)
    is_whole = np.abs(steps.length_m - bus.links.length_m.to_numpy()[steps.link]) < SAME_LENGTH_M
    keys, first = np.unique(arc_keys(bus), return_index=True)
    steps["arc"] = np.where(is_whole & (steps.key >= 0), first[np.searchsorted(keys, steps.key)], -1)
    return steps[[*COLUMNS, "line", "link", "arc", "at_m", "fault", "why", *NO_TURN]]


def goes_beyond(district: District, line: shapely.LineString) -> bool:
    """Whether one of its vertices is past the edge of the street data."""
    points, inputs = shapely.points(shapely.get_coordinates(line)), district.inputs
    outside = points[~shapely.intersects(inputs.boundary, points)]
    return bool((inputs.streets.ways.sindex.nearest(outside, return_distance=True)[1] > PAST_THE_EDGE_M).any())


def unmapped(district: District, xy: np.ndarray, at_m: float, study: Study) -> pd.DataFrame:
    """One step where there is no street, or none if it has no length. Beyond the data it counts as a main road."""
    line = shapely.remove_repeated_points(shapely.LineString(xy))
    beyond = goes_beyond(district, line.segmentize(PAST_THE_EDGE_M))
    speed = study.main_speed_kmh if beyond else study.minor_speed_kmh
    step = {"length_m": line.length, "run_min": line.length / speed * 0.06, "name": "", "main": beyond}
    step |= {"boardable": True, "maxspeed_kmh": np.inf, "way_id": 0, "line": line, "link": -1, "arc": -1, "at_m": at_m}
    step |= {"fault": int(Fault.BEYOND if beyond else Fault.UNMAPPED), "why": "leaves the mapped streets"}
    return pd.DataFrame([step | NO_TURN])[[line.length > 0]]


def rolled(steps: pd.DataFrame, by: int) -> pd.DataFrame:
    return steps.iloc[np.roll(np.arange(len(steps)), by)].reset_index(drop=True)


def under_turn_rules(district: District, steps: pd.DataFrame) -> pd.DataFrame:
    """With each arc replaced by the copy that its history calls for, and the turns that a rule bans marked."""
    bus, count = district.network.bus, len(steps)
    keys, arcs = arc_keys(bus), steps.arc.to_numpy(copy=True)
    source, target = bus.turns.source.to_numpy(), bus.turns.target.to_numpy()
    first = np.searchsorted(source, np.arange(len(keys) + 1))
    fault, why = steps.turn_fault.to_numpy(copy=True), steps.turn_why.to_numpy(object, copy=True)
    # The first lap gives the start its history.
    for lap, here in np.ndindex(2, count):
        there = (here + 1) % count
        if min(arcs[here], arcs[there]) >= 0:
            onward = target[first[arcs[here]] : first[arcs[here] + 1]]
            onward = onward[keys[onward] == keys[arcs[there]]]
            if len(onward):
                arcs[there] = onward[0]
            elif lap and not fault[here]:
                fault[here] = Fault.BANNED_TURN
    ways = steps.way_id.to_numpy()
    for here in np.flatnonzero(fault == Fault.BANNED_TURN):
        rules = [
            turn_rule(rule.tags)
            for rule in district.inputs.streets.restrictions
            if ways[here] in (*rule.from_ways, *rule.via_ways)
            and (ways[(here + 1) % count] in rule.to_ways) == str(turn_rule(rule.tags)).startswith("no_")
        ]
        named = next((f" (restriction={rule})" for rule in rules if rule), "")
        why[here] = f"makes a banned turn{named} from way {ways[here]}"
    return steps.assign(arc=arcs, turn_fault=fault, turn_why=why)


def as_loop(route_id: str, station: int, steps: pd.DataFrame, start_m: float = 0.0) -> Loop:
    """The loop that starts so far along the steps. It carries them only if the bus network cannot hold it."""
    ends_m = np.r_[0, np.cumsum(steps.length_m)]
    start_m %= ends_m[-1]
    first = int(np.searchsorted(ends_m[1:-1], start_m, "right"))
    steps = rolled(steps, -first)
    arcs = steps.arc.to_numpy(np.int64)
    own = None
    if (arcs < 0).any() or steps.turn_fault.any():
        own = gpd.GeoDataFrame(steps[[*COLUMNS, "link", "fault", "turn_min"]], geometry=steps.line.to_numpy())
    return Loop(route_id, station, arcs[arcs >= 0], float(start_m - ends_m[first]), steps=own)
