"""OSM elements, from any reader, gathered into streets and station features."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.area import Area
from feedergis.inputs.data import Restriction, Streets
from feedergis.inputs.notes import note, some
from feedergis.inputs.osm.bus_routes import BusRoute, bus_route, mark_bus_routes
from feedergis.inputs.osm.land import Land
from feedergis.inputs.osm.stations import Feature, classify, depot_sign
from feedergis.inputs.osm.street_stops import Spot, spot_kind

TURNING_PLACES = ("turning_circle", "turning_loop", "mini_roundabout")
"""The `highway` values of nodes where a bus can turn round."""
EDGE_M = 200.0
"""How far inside the boundary a way may end when an extract was cut to that boundary."""


class Way(NamedTuple):
    way_id: int
    tags: dict[str, str]
    nodes: Sequence[int]
    lonlat: Sequence[float]
    """Longitude and latitude of each node in turn, NaN for a node that the extract lacks."""


@dataclass
class Elements:
    label: str
    ways: list[Way] = field(default_factory=list)
    barriers: dict[int, dict[str, str]] = field(default_factory=dict)
    turning_nodes: set[int] = field(default_factory=set)
    restrictions: list[Restriction] = field(default_factory=list)
    bus_routes: list[BusRoute] = field(default_factory=list)
    stations: list[Feature] = field(default_factory=list)
    spots: list[Spot] = field(default_factory=list)
    """Bus stops and station entrances."""
    elsewhere: list[Sequence[float]] = field(default_factory=list)
    """Some points of the streets that were passed over, to say where the file is if it misses."""
    land: Land = field(default_factory=Land)

    def add_node(self, number: int, tags: Any, lonlat: Sequence[float]) -> None:
        """Keep a node if it is a barrier, a turning place or a station."""
        if "barrier" in tags:
            self.barriers[number] = dict(tags)
        if tags.get("highway") in TURNING_PLACES:
            self.turning_nodes.add(number)
        self.add_station(f"n{number}", tags, lonlat)

    def add_station(self, osm_id: str, tags: Any, lonlat: Sequence[float]) -> None:
        """Keep an element if its tags make it a station, a part of one or a bus stop."""
        role, kind = classify(tags), spot_kind(tags)
        if not (role or kind):
            return
        points = np.reshape(lonlat, (-1, 2))
        points = points[~np.isnan(points[:, 0])]
        if len(points):
            lon, lat = (points.min(axis=0) + points.max(axis=0)) / 2
            name = tags.get("name") or tags.get("name:en", "")
            self.stations += [Feature(osm_id, name, *role, lon, lat, depot_sign(tags, role[0]))] if role else []
            self.spots += [Spot(kind, osm_id, tags.get("ref", ""), name, lon, lat)] if kind else []

    def drop_stations(self, nodes: Iterable[int]) -> None:
        """For the nodes of a funicular or the like, whose halts are often tagged as any railway's."""
        names = {f"n{node}" for node in nodes}
        self.stations = [station for station in self.stations if station.station_id not in names]

    def add_relation(self, tags: dict[str, str], members: Iterable[tuple[str, int, str]]) -> None:
        """Keep a bus route or a complete turn restriction. A member is its type's initial, its id and its role."""
        members = list(members)
        if route := bus_route(tags, members):
            self.bus_routes.append(route)
        if not tags.get("type", "").startswith("restriction"):
            return
        from_ways, to_ways, via_ways, via_nodes = (
            tuple(ref for kind, ref, role in members if (kind, role) == wanted)
            for wanted in (("w", "from"), ("w", "to"), ("w", "via"), ("n", "via"))
        )
        if from_ways and to_ways and len(via_nodes) + bool(via_ways) == 1:
            self.restrictions.append(Restriction(tags, from_ways, to_ways, next(iter(via_nodes), None), via_ways))

    def streets(self, area: Area) -> Streets:
        """The ways in reach, cut into runs where nodes are missing."""
        mark_bus_routes((way[:3] for way in self.ways), self.barriers, self.bus_routes)
        nodes = np.fromiter(chain.from_iterable(way.nodes for way in self.ways), np.int64)
        lonlat = np.fromiter(chain.from_iterable(way.lonlat for way in self.ways), float).reshape(-1, 2)
        owner = np.repeat(np.arange(len(self.ways)), [len(way.nodes) for way in self.ways])
        known = ~np.isnan(lonlat[:, 0])
        continues = np.r_[False, (owner[1:] == owner[:-1]) & known[:-1]][: len(owner)]
        run = np.cumsum(~continues)
        keep = known & ~(continues & (nodes == np.roll(nodes, 1)))
        keep &= np.bincount(run[keep], minlength=len(run) + 1)[run] > 1
        _, first, line = np.unique(run[keep], return_index=True, return_inverse=True)
        if not len(first) and not self.elsewhere:
            cause = "its streets lack their nodes" if self.ways else "it has no streets (ways with a highway tag)"
            raise FeederError(
                f"{self.label}: {cause}. Check that it is a full OSM extract of the district. "
                "An Overpass query should end in `(._;>;); out body;` or in `out geom;`."
            )
        lines = shapely.linestrings(area.project(lonlat[keep]), indices=line) if len(first) else np.array([], object)
        if not shapely.intersects(area.boundary, lines).any():
            points = np.vstack([lonlat[keep], *self.elsewhere])
            raise area.missed(self.label, "streets", (*points.min(axis=0), *points.max(axis=0)))
        self._note_gaps(area, lonlat, owner)
        near = area.reaches(gpd.GeoSeries(lines))
        kept = [self.ways[number] for number in owner[keep][first][near]]
        ways = gpd.GeoDataFrame(
            {"way_id": [way.way_id for way in kept], "tags": [way.tags for way in kept]},
            geometry=lines[near],
            crs=area.crs,
        )
        nodes = nodes[keep][near[line]]
        way_ids, node_ids = set(ways["way_id"].tolist()), set(nodes.tolist())
        return Streets(
            ways,
            nodes,
            tuple(rule for rule in self.restrictions if not way_ids.isdisjoint(rule.from_ways)),
            {node: tags for node, tags in self.barriers.items() if node in node_ids},
            turning_nodes=frozenset(self.turning_nodes & node_ids),
        )

    def _note_gaps(self, area: Area, lonlat: np.ndarray, owner: np.ndarray) -> None:
        """An extract may break off its ways at its edge. Well inside the district, that is a fault of the file."""
        known = ~np.isnan(lonlat[:, 0])
        before = np.flatnonzero((known[1:] != known[:-1]) & (owner[1:] == owner[:-1]))
        last = before + known[before + 1]
        inside = shapely.contains_xy(area.boundary.buffer(-EDGE_M), *area.project(lonlat[last]).T)
        if broken := sorted({self.ways[number].way_id for number in owner[last[inside]]}):
            note(
                f"{self.label}: {len(broken):,} streets break off inside the district because the file lacks their "
                f"nodes (ways {some(broken, 3)}). If the download was cut short, download it again."
            )
