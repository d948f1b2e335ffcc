"""Water and parks, as a background for maps. No figure depends on them, so what cannot be read is left out.

The sea is not among them: OSM maps it only as a coastline, of which an extract holds a piece.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from feedergis.inputs.area import Area

WATER, PARKS, RIVER = "water", "parks", "river"
LAND_TAGS = {
    "natural": {"water": WATER, "wood": PARKS},
    "waterway": {"riverbank": WATER, "dock": WATER, "river": RIVER, "canal": RIVER},
    "landuse": {"reservoir": WATER, "forest": PARKS, "recreation_ground": PARKS, "village_green": PARKS},
    "leisure": {"park": PARKS, "garden": PARKS, "recreation_ground": PARKS},
}
RIVER_WIDTH_M, WIDEST_M = 12.0, 300.0
"""Of a river that is mapped as a line: where it has no `width`, and the most that one is believed."""
LEAST_M2, TOLERANCE_M = 500.0, 1.0
ROADS = ("primary", "secondary", "tertiary", "unclassified", "residential", "living_street")
BUILT_UP_KM_PER_KM2 = 2.0
"""Of those roads. A town has ten or more."""

Line = Sequence[float]
"""Longitude and latitude of each node in turn, NaN for a node that the extract lacks."""


class Multipolygon(NamedTuple):
    kind: str
    outer: tuple[int, ...]
    inner: tuple[int, ...]


def land_kind(tags: Any) -> str | None:
    for key, kinds in LAND_TAGS.items():
        if kind := kinds.get(tags.get(key)):
            is_hidden = tags.get("location") == "underground" or any(
                tags.get(cover, "no") != "no" for cover in ("tunnel", "covered")
            )
            return None if is_hidden or tags.get("garden:type") in ("residential", "private") else kind
    return None


@dataclass
class Land:
    outlines: list[tuple[str, Line]] = field(default_factory=list)
    rivers: list[tuple[float, Line]] = field(default_factory=list)
    multipolygons: list[Multipolygon] = field(default_factory=list)
    members: dict[int, Line] = field(default_factory=dict)
    """The ways of the multipolygons, as far as the file has them."""

    def add_way(self, kind: str, tags: Any, lonlat: Line) -> None:
        if kind == RIVER:
            metres = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?m?", tags.get("width", ""))
            self.rivers.append((min(float(metres[1]), WIDEST_M) if metres else RIVER_WIDTH_M, lonlat))
        else:
            self.outlines.append((kind, lonlat))

    def add_relation(self, tags: Any, members: Iterable[tuple[str, int, str]]) -> None:
        """Keep it if it is an area of water or a park. A member is its type's initial, its id and its role."""
        if tags.get("type") == "multipolygon" and (kind := land_kind(tags)) in (WATER, PARKS):
            roles = {ref: role for initial, ref, role in members if initial == "w"}
            inner = tuple(ref for ref, role in roles.items() if role == "inner")
            self.multipolygons.append(Multipolygon(str(kind), tuple(roles.keys() - set(inner)), inner))

    def member_ids(self) -> set[int]:
        return {ref for area in self.multipolygons for ref in (*area.outer, *area.inner)}

    def layers(self, area: Area, streets: gpd.GeoDataFrame) -> dict[str, gpd.GeoDataFrame]:
        """`water` and `parks`, where there are any: polygons that do not overlap, in the rectangle round the reach."""
        window = shapely.box(*area.box())
        shapes: dict[str, list[shapely.Geometry]] = {WATER: [], PARKS: []}
        mended: list[tuple[str, shapely.Geometry]] = []
        drawn: list[tuple[str, list[Line], list[Line]]] = [(kind, [line], []) for kind, line in self.outlines]
        for kind, *roles in self.multipolygons:
            outer, inner = ([self.members[ref] for ref in sorted(refs) if ref in self.members] for refs in roles)
            drawn.append((kind, outer, inner))
        for kind, outer, inner in drawn:
            shape, is_whole = _filled(outer, inner, window)
            if is_whole:
                shapes[kind].append(shape)
            else:
                mended.append((kind, shape))
        found = {kind: list(_in_metres(each, area)) for kind, each in shapes.items()}
        if mended:
            roads = _roads(streets)
            for kind in found:
                parts = _in_metres([shape for own, shape in mended if own == kind], area)
                found[kind] += [part for part in parts if not _is_built_up(part.intersection(area.reach), roads)]
        rivers: list[shapely.Geometry] = []
        widths_m: list[float] = []
        for width_m, line in self.rivers:
            runs = shapely.intersection(_runs(line), window)
            widths_m += [width_m] * len(runs)
            rivers += list(runs)
        found[WATER] += list(shapely.buffer(_projected(rivers, area), np.array(widths_m) / 2, quad_segs=2))
        layers = {kind: _dissolved(each, area) for kind, each in found.items()}
        return {kind: gpd.GeoDataFrame(geometry=parts, crs=area.crs) for kind, parts in layers.items() if len(parts)}


def _filled(outer: list[Line], inner: list[Line], window: shapely.Geometry) -> tuple[shapely.Geometry, bool]:
    """The area inside the outer ways and outside the inner ones, and whether its outline needed no mending."""
    known = np.concatenate([np.zeros(0), *outer]).reshape(-1, 2)
    known = known[~np.isnan(known[:, 0])]
    if len(known) < 3 or not window.intersects(shapely.box(*known.min(axis=0), *known.max(axis=0))):
        return shapely.Polygon(), True
    shells, is_whole = _rings(outer)
    if len(shells) == 1 and not inner:
        return shells[0].intersection(window), is_whole
    holes = _rings(inner)[0]
    holes = holes[shapely.intersects(holes, window)]
    # An island may have a lake of its own.
    parts = [shell.difference(shapely.union_all(holes[~shapely.covers(holes, shell)])) for shell in shells]
    return shapely.union_all(parts).intersection(window), is_whole


def _rings(ways: list[Line]) -> tuple[np.ndarray, bool]:
    """The polygons that ways enclose. A straight line stands for missing nodes, and joins the nearest loose ends."""
    points = [np.reshape(way, (-1, 2)) for way in ways]
    is_whole = not any(np.isnan(xy).any() for xy in points)
    lines = [shapely.linestrings(known) for xy in points if len(known := xy[~np.isnan(xy[:, 0])]) > 1]
    closed, loose = [line for line in lines if line.is_closed], [line for line in lines if not line.is_closed]
    chains = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(loose))) if loose else ()
    closed += [chain for chain in chains if chain.is_closed]
    unclosed = [shapely.get_coordinates(chain) for chain in chains if not chain.is_closed]
    rings = [*map(shapely.get_coordinates, closed), *_joined(unclosed)]
    shells = _polygons(shapely.make_valid([shapely.Polygon(ring) for ring in rings if len(ring) > 2]))
    return shells, is_whole and not unclosed


def _joined(chains: list[np.ndarray]) -> Iterable[np.ndarray]:
    """So the two banks of a river that the extract cuts off become one ring. Chain n has the ends 2n and 2n + 1."""
    ends = np.array([chain[at] @ [1, 1j] for chain in chains for at in (0, -1)])
    first, second = np.triu_indices(len(ends), 1)
    partner: dict[int, int] = {}
    for pair in np.argsort(np.abs(ends[first] - ends[second]), kind="stable").tolist():
        if (one := int(first[pair])) not in partner and (other := int(second[pair])) not in partner:
            partner |= {one: other, other: one}
    left = dict(enumerate(chains))
    while left:
        end, ring = 2 * next(iter(left)), []
        while end // 2 in left:
            ring.append(left.pop(end // 2)[:: -1 if end % 2 else 1])
            end = partner[end ^ 1]
        yield np.vstack(ring)


def _runs(line: Line) -> np.ndarray:
    """The stretches of a way between the nodes that are missing."""
    xy = np.reshape(line, (-1, 2))
    pieces = (piece[~np.isnan(piece[:, 0])] for piece in np.split(xy, np.flatnonzero(np.isnan(xy[:, 0]))))
    return np.array([shapely.linestrings(piece) for piece in pieces if len(piece) > 1], object)


def _roads(streets: gpd.GeoDataFrame) -> shapely.STRtree:
    on_land = [
        tags["highway"] in ROADS and tags.get("bridge", "no") == tags.get("tunnel", "no") == "no"
        for tags in streets.tags
    ]
    return shapely.STRtree(streets.geometry.to_numpy()[np.array(on_land, bool)])


def _is_built_up(part: shapely.Geometry, roads: shapely.STRtree) -> bool:
    """Mending can close an outline on its wrong side, and would then flood a town."""
    inside = shapely.intersection(roads.geometries[roads.query(part, "intersects")], part)
    return bool(shapely.length(inside).sum() / 1e3 > BUILT_UP_KM_PER_KM2 * part.area / 1e6)


def _projected(shapes: Any, area: Area) -> np.ndarray:
    shapes = np.array(shapes, object)
    return np.asarray(shapely.transform(shapes, area.project)) if len(shapes) else shapes


def _in_metres(shapes: list[shapely.Geometry], area: Area) -> np.ndarray:
    return _polygons(shapely.make_valid(_projected(_polygons(shapes), area)))


def _polygons(shapes: Any) -> np.ndarray:
    parts = shapely.get_parts(shapely.get_parts(np.array(shapes, object)))
    return np.asarray(parts[shapely.area(parts) > 0])


def _dissolved(shapes: list[shapely.Geometry], area: Area) -> np.ndarray:
    parts = _polygons([shapely.disjoint_subset_union_all(shapes)] if shapes else [])
    parts = _polygons(shapely.intersection(parts, area.reach.envelope))
    return np.asarray(shapely.simplify(parts[shapely.area(parts) >= LEAST_M2], TOLERANCE_M))
