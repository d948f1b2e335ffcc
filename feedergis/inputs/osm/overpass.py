"""An Overpass reply in any of its output forms, saved or just downloaded, as OSM elements."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

from feedergis.errors import FeederError
from feedergis.inputs.osm.elements import Elements, Way
from feedergis.inputs.osm.land import land_kind
from feedergis.inputs.osm.stations import LEISURE_TRACKS

Element = dict[str, Any]
"""A node, way or relation as Overpass writes it in JSON."""
Place = tuple[float, float]
_UNKNOWN = (math.nan, math.nan)
_FIRST_MADE_UP_ID = 2**50
"""Far above any node id of OSM's."""


def read_reply(reply: dict[str, Any], label: str) -> Elements:
    check_remark(reply.get("remark", ""), label)
    return gather(reply["elements"], label)


def check_remark(remark: str, label: str) -> None:
    """Overpass ends a reply that it could not finish with a remark, and the file looks whole."""
    if "error" in remark.lower():
        raise FeederError(
            f"{label}: the Overpass server stopped early ({remark.strip()}), so streets are missing. "
            "Download them again, or set streets to an .osm.pbf extract."
        )


def gather(elements: Iterable[Element], label: str) -> Elements:
    """Elements may come in any order and more than once. The latest version of each counts, unless it is deleted."""
    found = Elements(label)
    places, latest = _latest(elements)
    tagged = {key: element for key, element in latest.items() if "tags" in element}
    numbers: dict[Place, int] = {}
    inside: dict[int, Element] = {}
    for (kind, number), element in tagged.items():
        tags = element["tags"]
        if kind == "node" and number in places:
            found.add_node(number, tags, places[number])
        elif kind == "way":
            nodes, points = element.get("nodes", []), _geometry(element)
            if points and not nodes:
                numbers = numbers or _numbers_by_place(places, tagged)
                nodes = [numbers.setdefault(point, _FIRST_MADE_UP_ID + len(numbers)) for point in points]
            lonlat = _line(element, places)
            found.add_station(f"w{number}", tags, [*lonlat, *_outline(element)])
            if "highway" in tags:
                found.ways.append(Way(number, tags, nodes, lonlat))
            elif cover := land_kind(tags):
                found.land.add_way(cover, tags, lonlat)
        elif kind == "relation":
            found.add_station(f"r{number}", tags, _outline(element))
            members = [(m["type"][0], m["ref"], m["role"]) for m in element.get("members", ())]
            found.add_relation(tags, members)
            found.land.add_relation(tags, members)
            # `out geom` writes a member's positions inside its relation.
            inside |= {m["ref"]: m for m in element.get("members", ()) if m["type"] == "way" and "geometry" in m}
    for ref in found.land.member_ids():
        if way := inside.get(ref) or latest.get(("way", ref)):
            found.land.members[ref] = _line(way, places)
    tracks = (element for element in tagged.values() if element["tags"].get("railway") in LEISURE_TRACKS)
    found.drop_stations(node for track in tracks for node in track.get("nodes", ()))
    return found


def _latest(elements: Iterable[Element]) -> tuple[dict[int, Place], dict[tuple[str, int], Element]]:
    """Where the nodes are, and every element but the nodes that have no tags."""
    places: dict[int, Place] = {}
    node_versions: dict[int, int] = {}
    kept: dict[tuple[str, int], Element] = {}
    for element in elements:
        key = kind, number = element.get("type", ""), element.get("id", 0)
        version = element.get("version", 0)
        known = node_versions.get(number, 0) if kind == "node" else kept.get(key, {}).get("version", 0)
        if 0 < version < known:
            continue
        if version > known > 0:
            kept.pop(key, None)
        if kind == "node":
            node_versions[number] = max(version, known)
            if "lon" in element:
                places[number] = _lonlat(element)
        if kind != "node" or element.get("tags") or not element.get("visible", True):
            # `out body; >; out skel` lists an element twice, the second time without its tags.
            kept.setdefault(key, {}).update({name: value for name, value in element.items() if value not in ([], {})})
    for (kind, number), element in kept.items():
        if kind == "node" and not element.get("visible", True):
            places.pop(number, None)
    return places, {key: element for key, element in kept.items() if element.get("visible", True)}


def _numbers_by_place(places: dict[int, Place], tagged: dict[tuple[str, int], Element]) -> dict[Place, int]:
    """`out tags geom` gives positions without node ids, so ways are taken to meet where they share a position."""
    numbers = {place: number for number, place in places.items()}
    for element in tagged.values():
        numbers.update(zip(_geometry(element), element.get("nodes", ()), strict=False))
    return numbers


def _line(way: Element, places: dict[int, Place]) -> list[float]:
    points = _geometry(way) or [places.get(node, _UNKNOWN) for node in way.get("nodes", ())]
    return [value for point in points for value in point]


def _geometry(way: Element) -> list[Place]:
    points = way.get("geometry", ())
    if isinstance(points, dict):  # From `convert`, which writes GeoJSON.
        return [(lon, lat) for lon, lat in points["coordinates"]] if points["type"] == "LineString" else []
    return [_lonlat(point) for point in points]


def _outline(element: Element) -> Sequence[float]:
    """What `out center` or `out bb` tells of where an element is."""
    if box := element.get("bounds"):
        return [box[name] for name in ("minlon", "minlat", "maxlon", "maxlat")]
    return _lonlat(element.get("center"))


def _lonlat(point: dict[str, Any] | None) -> Place:
    return (point["lon"], point["lat"]) if point and "lon" in point else _UNKNOWN
