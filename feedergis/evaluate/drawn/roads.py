"""Every way near a route, open to buses or not, as short segments that can be driven in either direction.

What the map forbids is not left out here but marked as a fault, so that a real route can be followed through it.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.district import District
from feedergis.network import tags
from feedergis.network.access import why_barrier_closed
from feedergis.network.bus import BusNetwork
from feedergis.network.links import is_avoided, running_min
from feedergis.network.turns import directed_arcs, possible_turns
from feedergis.study.settings import Study

SEGMENT_M = 25.0
"""A route can turn round, or leave the streets, this often."""
ON_LINK_M = 0.001
PATHS = {"footway", "path", "cycleway", "bridleway"}
STREET_COLUMNS = ["name", "main", "boardable", "roundabout", "maxspeed_kmh"]


class Fault(IntEnum):
    NONE = 0
    CLOSED = 1
    WRONG_WAY = 2
    NO_ROAD = 3
    """A footway, a track or the like."""
    UNMAPPED = 4
    BEYOND = 5
    """Past the edge of the street data."""
    BARRIER = 6
    BANNED_TURN = 7
    TURNS_ROUND = 8


@dataclass(frozen=True)
class Roads:
    arcs: pd.DataFrame
    """line, length_m, run_min, `STREET_COLUMNS`, way_id, forward, fault, why; link and key (see `arc_keys`) or -1."""
    turns: pd.DataFrame
    """source, target, angle, turns_round, minutes, fault and why; sorted by source, then target."""

    def turn_rows(self, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        count = len(self.arcs)
        return np.searchsorted(self.turns.source * count + self.turns.target, source * count + target)


def arc_keys(bus: BusNetwork) -> np.ndarray:
    """A number for each arc's link and direction, which the copies made for turn rules share."""
    return 2 * bus.arcs.link + bus.arcs.forward


def roads_near(
    district: District, line: shapely.Geometry, within_m: float, study: Study, *, paths: bool
) -> Roads | None:
    """None if there is no way so near. `paths` says whether footways and the like are wanted."""
    # Segment by segment, since the buffer of a closed line that retraces itself can lose whole stretches.
    pieces = np.r_[straight_parts(np.array([line.simplify(SEGMENT_M)]))[0], [shapely.get_point(line, 0)]]
    near = shapely.union_all(shapely.buffer(pieces, within_m + 2 * SEGMENT_M, quad_segs=2))
    shapely.prepare(near)
    segments = _segments(district, near, study, paths)
    if segments.empty:
        return None
    ends = shapely.get_coordinates(segments.geometry) @ np.array([1, 1j])
    places, node = np.unique(ends, return_inverse=True)
    segments = segments.assign(a=node[::2], b=node[1::2], forward=True, backward=True)
    both = directed_arcs(segments)
    arcs = pd.DataFrame(segments.drop(columns="geometry")).iloc[both.link].reset_index(drop=True)
    lines = segments.geometry.to_numpy()
    key = 2 * arcs.link + both.forward
    arcs = arcs.assign(
        line=np.r_[lines, shapely.reverse(lines)],
        forward=both.forward,
        key=np.where(np.isin(key, arc_keys(district.network.bus)), key, -1),
    )
    arcs = arcs.assign(**_street_faults(district, arcs))
    turns = possible_turns(segments, both, [], list(range(len(places))), district.network.traffic_side)
    turns = turns.sort_values(["source", "target"], ignore_index=True)
    return Roads(arcs, _with_turn_faults(district, arcs, turns, places[both.head[turns.source]]))


def _segments(district: District, near: shapely.Geometry, study: Study, paths: bool) -> gpd.GeoDataFrame:
    """Those of the bus network's links, and of whatever else there is of the ways."""
    links, ways = district.network.bus.links, district.inputs.streets.ways
    link = np.flatnonzero(shapely.intersects(near, links.geometry.to_numpy()))
    lines, owner = straight_parts(links.geometry.to_numpy()[link])
    on_links = links.iloc[link[owner]]
    ours = pd.DataFrame(on_links[[*STREET_COLUMNS, "way_id"]]).assign(
        line=lines, link=link[owner], pace=on_links.run_min / on_links.length_m, avoided=False
    )

    way = np.flatnonzero(shapely.intersects(near, ways.geometry.to_numpy()))
    left_out = tags.NEVER_FOR_BUSES if paths else tags.NEVER_FOR_BUSES | PATHS
    way = way[[own["highway"] not in left_out for own in ways.tags.iloc[way]]]
    lines, owner = straight_parts(ways.geometry.to_numpy()[way])
    probe, hit = links.sindex.query(shapely.centroid(lines), "dwithin", distance=ON_LINK_M)
    rest = ~np.isin(
        np.arange(len(lines)), probe[links.way_id.to_numpy()[hit] == ways.way_id.to_numpy()[way[owner[probe]]]]
    )
    described = pd.DataFrame(map(_described, ways.tags.iloc[way]), columns=STREET_COLUMNS)
    others = described.iloc[owner[rest]].assign(line=lines[rest], link=-1, length_m=1.0)
    others["way_id"] = ways.way_id.to_numpy()[way[owner[rest]]]
    others["pace"] = running_min(others, study.main_speed_kmh, study.minor_speed_kmh)
    others["avoided"] = is_avoided(lines[rest], way[owner[rest]], district.inputs, study.avoid_streets)

    table = pd.concat([part for part in (ours, others) if len(part)] or [ours], ignore_index=True)
    short = shapely.segmentize(table.pop("line").to_numpy(), SEGMENT_M)
    lines, owner = straight_parts(short)
    kept = shapely.intersects(near, lines)
    segments = gpd.GeoDataFrame(table.iloc[owner[kept]].reset_index(drop=True), geometry=lines[kept])
    return segments.assign(length_m=segments.length, run_min=segments.length * segments.pace)


def straight_parts(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The straight segments of the lines, and the line that each is from."""
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    first = np.flatnonzero((owner[1:] == owner[:-1]) & np.diff(xy, axis=0).any(axis=1))
    return shapely.linestrings(np.stack([xy[first], xy[first + 1]], axis=1)), owner[first]


def _described(way: tags.Tags) -> tuple[str, bool, bool, bool, float]:
    rule = tags.bus_rule(way, allowed=True)
    assert rule is not None
    name, main = tags.first(way, "name", "name:en", "ref") or "", way["highway"].removesuffix("_link") in tags.MAIN
    return name, main, rule.boardable, rule.roundabout, rule.maxspeed_kmh


def _street_faults(district: District, arcs: pd.DataFrame) -> dict[str, np.ndarray]:
    """A street that is open but leads nowhere is not on the bus network, and yet has no fault."""
    ways = district.inputs.streets.ways
    tags_of = dict(zip(ways.way_id, ways.tags, strict=True))
    fault, why = np.zeros(len(arcs), int), np.full(len(arcs), "", object)
    rows = np.flatnonzero(arcs.key < 0)
    for (way_id, forward, avoided), own in arcs.iloc[rows].groupby(["way_id", "forward", "avoided"]).indices.items():
        closure = tags.why_closed(tags_of[way_id], "forward" if forward else "backward")
        if closure is not None and closure.reason == "one-way":
            found = Fault.WRONG_WAY, f"runs against a one-way street ({closure.tag}, way {way_id})"
        elif closure is not None:
            kind = Fault.NO_ROAD if closure.reason == "not a road" else Fault.CLOSED
            found = kind, f"uses way {way_id}, which is closed to buses: {closure},"
        elif avoided:
            found = Fault.CLOSED, f"uses way {way_id}, which avoid, avoid_streets or closed_area closes,"
        else:
            continue
        fault[rows[own]], why[rows[own]] = found
    return {"fault": fault, "why": why}


def _with_turn_faults(district: District, arcs: pd.DataFrame, turns: pd.DataFrame, at: np.ndarray) -> pd.DataFrame:
    """`at` is where each turn is made, as x + iy."""
    bus, streets = district.network.bus, district.inputs.streets
    keys, count = arc_keys(bus), 2 * len(bus.links)
    legal = pd.Series(bus.turns.minutes.to_numpy(), keys[bus.turns.source] * count + keys[bus.turns.target])
    legal = legal[~legal.index.duplicated()]
    before, after = arcs.key.to_numpy()[turns.source], arcs.key.to_numpy()[turns.target]
    on_network = (before >= 0) & (after >= 0)
    heads = shapely.get_coordinates(shapely.get_point(bus.links.geometry.to_numpy()[before // 2], -(before % 2)))
    at_its_end = on_network & (heads @ np.array([1, 1j]) == at)
    minutes = np.where(at_its_end, legal.reindex(before * count + after), np.nan)
    minutes[on_network & (before == after) & ~at_its_end] = 0.0
    is_legal = ~np.isnan(minutes)

    places = shapely.get_coordinates(streets.ways.geometry) @ np.array([1, 1j])
    at_turning_place = np.isin(at, places[np.isin(streets.nodes, list(streets.turning_nodes))])
    fault, why = np.zeros(len(turns), int), np.full(len(turns), "", object)
    banned = on_network & ~is_legal
    fault[banned], why[banned] = Fault.BANNED_TURN, "makes a banned turn"
    for vertex in np.flatnonzero(np.isin(streets.nodes, list(streets.barriers)) & np.isin(places, at)):
        if closure := why_barrier_closed(streets.barriers[streets.nodes[vertex]]):
            here = (at == places[vertex]) & ~is_legal
            fault[here], why[here] = Fault.BARRIER, f"passes node {streets.nodes[vertex]}, a barrier: {closure},"
    round_here = turns.turns_round.to_numpy() & ~is_legal & ~at_turning_place
    fault[round_here], why[round_here] = Fault.TURNS_ROUND, "turns round where no turning place is mapped"
    return turns[["source", "target", "angle", "turns_round"]].assign(
        minutes=np.where(is_legal, minutes, turns.minutes), fault=fault, why=why
    )
