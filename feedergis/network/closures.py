"""What the bus network leaves out, and why: for a planner to check against the streets as they are."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.inputs.data import Inputs
from feedergis.network.access import Closure, first, why_barrier_closed
from feedergis.network.bus import BusNetwork, blocked_nodes
from feedergis.network.links import bus_links
from feedergis.network.pieces import cut, in_closed_area
from feedergis.network.tags import why_closed
from feedergis.study.settings import Study

PIECE_M = 50.0
ON_LINK_M = 0.05
STRANDED = Closure("dead end or cut off", "")
"""Open by its tags, but a bus could not both get there and get back."""
MAPPED_TWICE = Closure("mapped twice", "")
AVOIDED = Closure("avoided by your settings", "")
CLOSED_AREA = Closure("in the closed area", "")


def closed_streets(inputs: Inputs, study: Study, bus: BusNetwork) -> gpd.GeoDataFrame:
    """Each stretch in reach that is no link of `bus`: way_id, name, highway, reason, tag and length_m."""
    ways, streets = inputs.streets.ways, inputs.streets
    marks = np.array([*streets.barriers, *streets.turning_nodes], np.int64)
    pieces = cut(streets, np.ones(len(ways), bool), PIECE_M, also_at=marks)
    lines = pieces.lines()
    middles, way_ids = shapely.line_interpolate_point(lines, 0.5, normalized=True), ways.way_id.to_numpy()[pieces.way]
    reach = inputs.boundary.buffer(study.margin_m)
    shapely.prepare(reach)
    in_use, _ = _on_links(middles, way_ids, bus.links)
    is_open, doubled = _on_links(middles, way_ids, bus_links(inputs, study))
    left_out = np.flatnonzero(~in_use & shapely.intersects(reach, middles))
    tags = ways.tags.to_numpy()
    by_tags = {way: why_closed(tags[way]) for way in np.unique(pieces.way[left_out])}
    # A whole link closes with any part of it.
    shut = np.isin(pieces.way, pieces.way[in_closed_area(lines, inputs.closed_area)])
    otherwise = np.select([doubled, shut], [0, 1], 2)
    closures = [
        STRANDED
        if is_open[piece]
        else by_tags[pieces.way[piece]] or (MAPPED_TWICE, CLOSED_AREA, AVOIDED)[otherwise[piece]]
        for piece in left_out
    ]
    table = pd.DataFrame(closures, columns=Closure._fields, dtype=str).assign(way=pieces.way[left_out])
    # Pieces come in order along their ways, so neighbours that are closed alike make one stretch.
    begins = (table != table.shift()).any(axis=1).to_numpy() | (np.diff(left_out, prepend=-2) > 1)
    stretches = shapely.multilinestrings(lines[left_out], indices=np.cumsum(begins) - 1) if len(table) else []
    way = table.way.to_numpy()[begins]
    return gpd.GeoDataFrame(
        {
            "way_id": ways.way_id.to_numpy()[way],
            "name": pd.array([first(each, "name", "name:en", "ref") or "" for each in tags[way]], str),
            "highway": pd.array([each["highway"] for each in tags[way]], str),
            "reason": table.reason.array[begins],
            "tag": table.tag.array[begins],
            "length_m": shapely.length(stretches),
        },
        geometry=shapely.line_merge(stretches, directed=True),
        crs=inputs.crs,
    )


def _on_links(points: np.ndarray, way_ids: np.ndarray, links: gpd.GeoDataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Which points lie on a link of their own way, and which on any link."""
    point, link = links.sindex.query(points, predicate="dwithin", distance=ON_LINK_M)
    own = way_ids[point] == links.way_id.to_numpy()[link]
    return np.bincount(point[own], minlength=len(points)) > 0, np.bincount(point, minlength=len(points)) > 0


def closed_barriers(inputs: Inputs, study: Study) -> gpd.GeoDataFrame:
    """The barriers that stop buses on streets that are otherwise open: node_id, reason and tag."""
    links, barriers = bus_links(inputs, study), inputs.streets.barriers
    ends = {*links.a, *links.b}
    closures = {node: why_barrier_closed(barriers[node]) for node in blocked_nodes(inputs, study) if node in ends}
    layer = pd.DataFrame(list(closures.values()), columns=Closure._fields, dtype=str)
    nodes = np.array(list(closures), np.int64)
    layer.insert(0, "node_id", nodes)
    streets = inputs.streets
    known, vertex = np.unique(streets.nodes, return_index=True)
    xy = shapely.get_coordinates(streets.ways.geometry)[vertex[np.searchsorted(known, nodes)]]
    return gpd.GeoDataFrame(layer, geometry=shapely.points(xy), crs=inputs.crs)


def turning_places(bus: BusNetwork) -> gpd.GeoDataFrame:
    """Where a bus on the network can turn round, with the name of the street."""
    arcs = bus.arcs.take(bus.turns.source[bus.turns.turns_round].to_numpy())
    arcs = arcs.take(np.unique(arcs.head, return_index=True)[1])
    links = bus.links.iloc[arcs.link]
    places = shapely.get_point(links.geometry.to_numpy(), np.where(arcs.forward, -1, 0))
    return gpd.GeoDataFrame({"name": links.name.array}, geometry=places, crs=links.crs)
