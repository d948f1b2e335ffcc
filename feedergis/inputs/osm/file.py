"""An .osm.pbf or OSM XML file of any size, streamed through libosmium and cut to the area."""

from __future__ import annotations

import contextlib
import itertools
import json
import math
import os
import tempfile
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import osmium

from feedergis.errors import FeederError
from feedergis.inputs.area import Area, Box
from feedergis.inputs.formats.containers import Content, plain_path
from feedergis.inputs.formats.encodings import decode
from feedergis.inputs.formats.files import reading
from feedergis.inputs.osm.bus_routes import ROUTE_KINDS
from feedergis.inputs.osm.dialects import needs_own_parser, xml_elements
from feedergis.inputs.osm.elements import Elements, Way
from feedergis.inputs.osm.land import LAND_TAGS, Land, land_kind
from feedergis.inputs.osm.overpass import gather, read_reply
from feedergis.inputs.osm.stations import LEISURE_TRACKS, STATION_KEYS, classify
from feedergis.inputs.osm.street_stops import spot_kind
from feedergis.study.settings import Study

LARGE_FILE_BYTES = 100 * 10**6
"""Above this, node locations (16 bytes each) are indexed on disk rather than in memory."""
_WKB_HEADER = 18
_MOST_DESCRIPTORS = 4096
_HIGHEST_WAY_ID = 2**36
"""libosmium's filter takes no negative id, and takes memory for all ids up to its highest."""
_BARRIER_REACH_DEG = 0.05
"""Ways are kept whole, so their barriers may lie some way outside the area."""


def read_osm(content: Content, study: Study, area: Area) -> Elements:
    """The streets and stations of OSM data in any format."""
    with reading(content, "OSM data"):
        if content.format == "overpass":
            return read_reply(json.loads(decode(content.path.read_bytes(), content.label, study)), content.label)
        if content.format == "osm" and needs_own_parser(content.path, content.label):
            return gather(xml_elements(content.path), content.label)
        with osmium_file(content) as file:
            return _read_streamed(file, content, area.box())


@contextlib.contextmanager
def osmium_file(content: Content) -> Iterator[Any]:
    """The file for libosmium, which on Windows opens only paths in ASCII."""
    plain = content if str(content.path).isascii() else plain_path(content, alone=True)
    if str(plain.path).isascii():
        yield osmium.io.File(str(plain.path), content.format)
    else:  # The temporary folder is named after the user.
        yield osmium.io.FileBuffer(content.path.read_bytes(), content.format)


def _read_streamed(file: Any, content: Content, box: Box) -> Elements:
    with osmium.io.Reader(file, osmium.osm.NOTHING) as reader:
        header = reader.header()
    if header.has_multiple_object_versions:
        raise FeederError(
            f"{content.label}: it is a history of OSM, with streets that were later changed or deleted. "
            "Give an extract of today's map, or make one with `osmium time-filter`."
        )
    placed = any(header.get(f"pbf_optional_feature_{number}") == "LocationsOnWays" for number in range(4))
    found = Elements(content.label)
    with _node_index(on_disk=content.path.stat().st_size > LARGE_FILE_BYTES) as index:
        locations = osmium.NodeLocationsForWays(index)
        locations.ignore_errors()
        locations.apply_nodes_to_ways = not placed
        # Nodes get a pass of their own because Overpass writes them after the ways.
        _read_nodes(file, locations, box, found)
        drawn_stations = _read_ways(file, locations, box, found)
        _read_members(file, locations, box, found.land)
        del locations, index
    _place_drawn_nodes(file, found, drawn_stations)
    return found


@contextlib.contextmanager
def _node_index(on_disk: bool) -> Iterator[Any]:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "nodes")
        if not (on_disk and folder.isascii() and "," not in folder):
            yield osmium.index.create_map("flex_mem")
            return
        try:
            yield osmium.index.create_map(f"sparse_file_array,{path}")
        finally:
            # libosmium never closes this file, whose gigabytes would stay taken for as long as Python runs.
            for descriptor in range(_MOST_DESCRIPTORS):
                with contextlib.suppress(OSError):
                    if os.path.samestat(os.fstat(descriptor), path.stat()):
                        os.close(descriptor)


def _stream(file: Any, entities: Any, *handlers: Any) -> Iterator[Any]:
    with osmium.io.Reader(file, entities) as reader:
        yield from osmium.OsmFileIterator(reader, *handlers)


def _read_nodes(file: Any, locations: Any, box: Box, found: Elements) -> None:
    for node in _stream(file, osmium.osm.NODE, locations, osmium.filter.KeyFilter("barrier", "highway", *STATION_KEYS)):
        if node.location.valid():
            lonlat = (node.lon, node.lat)
            if _overlaps(lonlat, box, pad=_BARRIER_REACH_DEG):
                found.add_node(node.id, node.tags, lonlat)
            else:
                found.add_station(f"n{node.id}", node.tags, lonlat)


def _read_ways(file: Any, locations: Any, box: Box, found: Elements) -> list[Way]:
    """Fill `found`, and give the stations that have nodes still to be placed."""
    keys = osmium.filter.KeyFilter("highway", *STATION_KEYS, *LAND_TAGS)
    keys.enable_for(osmium.osm.WAY)
    rules = osmium.filter.KeyFilter("type")
    rules.enable_for(osmium.osm.RELATION)
    factory = osmium.geom.WKBFactory()
    near: dict[int, tuple[int, Way]] = {}
    drawn_stations = []
    leisure: list[int] = []
    passed_over = itertools.count()
    for item in _stream(file, osmium.osm.WAY | osmium.osm.RELATION, keys, rules, locations):
        if item.is_relation():
            wanted = item.tags["type"].startswith("restriction") or item.tags.get("route") in ROUTE_KINDS
            if wanted and any(m.ref in near for m in item.members):
                found.add_relation(dict(item.tags), [(m.type, m.ref, m.role) for m in item.members])
            found.land.add_relation(item.tags, ((m.type, m.ref, m.role) for m in item.members))
            continue
        if "highway" not in (tags := item.tags):
            if kind := land_kind(tags):
                lonlat, known = _coordinates(item, factory)
                if _overlaps(known, box):
                    found.land.add_way(kind, tags, lonlat)
            if not any(key in tags for key in STATION_KEYS):
                continue
        lonlat, known = _coordinates(item, factory)
        drawn = known is not lonlat and any(node.ref < 0 for node in item.nodes)
        if item.tags.get("highway", "platform") == "platform" and (classify(item.tags) or spot_kind(item.tags)):
            if drawn:
                drawn_stations.append(_way(item, lonlat))
            else:
                found.add_station(f"w{item.id}", item.tags, lonlat)
        if item.tags.get("railway") in LEISURE_TRACKS:
            leisure += [node.ref for node in item.nodes]
        if "highway" not in item.tags:
            continue
        # A way with no position at all is kept only so that a file without nodes can be called that.
        if drawn or _overlaps(known, box) or not (known or near):
            # Extracts that were merged can hold a way twice.
            if item.id not in near or item.version > near[item.id][0]:
                near[item.id] = item.version, _way(item, lonlat)
        elif known and ((count := next(passed_over)) < 1000 or count % 100 == 0):
            found.elsewhere += [known[:2], known[len(known) // 4 * 2 :][:2], known[-2:]]
    found.ways = [way for _, way in near.values()]
    found.drop_stations(leisure)
    return drawn_stations


def _read_members(file: Any, locations: Any, box: Box, land: Land) -> None:
    """The ways of multipolygons need a pass of their own, since they have no tags and come before their relations."""
    if not (wanted := [ref for ref in land.member_ids() if 0 < ref < _HIGHEST_WAY_ID]):
        return
    factory = osmium.geom.WKBFactory()
    for way in _stream(file, osmium.osm.WAY, osmium.filter.IdFilter(wanted), locations):
        lonlat, known = _coordinates(way, factory)
        if _overlaps(known, box):
            land.members[way.id] = lonlat
        elif known[:2] != known[-2:]:
            # It lies to one side of the box, and so does the line between its ends, which closes the ring as well.
            land.members[way.id] = array("d", [*known[:2], *known[-2:]])


def _way(item: Any, lonlat: Sequence[float]) -> Way:
    # Reading on past the last tag throws a C++ exception, which takes longer than reading them all.
    tags = dict(itertools.islice(item.tags, len(item.tags)))
    return Way(item.id, tags, [node.ref for node in item.nodes], lonlat)


def _coordinates(way: Any, factory: Any) -> tuple[Sequence[float], Sequence[float]]:
    """Longitude and latitude of every node in turn, and of those that the file has."""
    try:
        # Going through WKB is several times faster than visiting each node from Python.
        lonlat = array("d", bytes.fromhex(factory.create_linestring(way, osmium.geom.ALL)[_WKB_HEADER:]))
    except (osmium.InvalidLocationError, RuntimeError):
        pairs = [(n.lon, n.lat) if n.location.valid() else (math.nan, math.nan) for n in way.nodes]
        values = [value for pair in pairs for value in pair]
        return values, [value for value in values if not math.isnan(value)]
    return lonlat, lonlat


def _overlaps(lonlat: Sequence[float], box: Box, pad: float = 0.0) -> bool:
    lons, lats = lonlat[::2], lonlat[1::2]
    return (
        bool(lons)
        and max(lons) + pad >= box[0]
        and min(lons) - pad <= box[2]
        and max(lats) + pad >= box[1]
        and min(lats) - pad <= box[3]
    )


def _place_drawn_nodes(file: Any, found: Elements, stations: list[Way]) -> None:
    """Nodes drawn in JOSM and not uploaded have negative ids, which libosmium's index leaves out."""
    drawn = [number for number, way in enumerate(found.ways) if min(way.nodes, default=0) < 0]
    if not (drawn or stations):
        return
    places = {n.id: (n.lon, n.lat) for n in _stream(file, osmium.osm.NODE) if n.id < 0 and n.location.valid()}

    def placed(way: Way) -> list[float]:
        pairs = (places.get(node, way.lonlat[2 * at : 2 * at + 2]) for at, node in enumerate(way.nodes))
        return [value for pair in pairs for value in pair]

    for number in drawn:
        found.ways[number] = found.ways[number]._replace(lonlat=placed(found.ways[number]))
    for way in stations:
        found.add_station(f"w{way.way_id}", way.tags, placed(way))
