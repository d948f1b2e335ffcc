"""The bus route relations in an OSM file or an Overpass reply, with the places of their members."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, NamedTuple
from xml.etree import ElementTree

import osmium

from feedergis.errors import FeederError
from feedergis.inputs.formats.containers import Content, plain_path
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.notes import some
from feedergis.inputs.osm.bus_routes import bus_route
from feedergis.inputs.routes.round_trips import check_count

Tags = Mapping[str, str]
LonLat = tuple[float, float]


class Member(NamedTuple):
    kind: str
    ref: int
    role: str
    lonlat: tuple[LonLat, ...] = ()
    tags: Tags = MappingProxyType({})


@dataclass(frozen=True)
class Relation:
    osm_id: int
    tags: Tags
    members: list[Member]


def read_relations(content: Content, ids: tuple[str, ...]) -> dict[str, list[Relation]]:
    """Those of the named routes, or of all, by the route's name."""
    if content.format == "overpass":
        return _of_elements(json.loads(content.path.read_bytes())["elements"], ids, content.label)
    return _of_file(content, ids)


def _named(relations: Iterable[Relation], ids: tuple[str, ...], label: str) -> dict[str, list[Relation]]:
    by_name: dict[str, list[Relation]] = {}
    for one in relations:
        if bus_route(one.tags, ()):
            by_name.setdefault(one.tags.get("ref") or one.tags.get("name") or str(one.osm_id), []).append(one)
    if not by_name:
        raise FeederError(f"{label}: it has no route=bus relation. Give an extract that has relations, or a layer.")
    if not ids:
        check_count(len(by_name), label)
        return by_name
    every, chosen = [one for group in by_name.values() for one in group], {}
    for name in ids:
        fits = [one for key, group in by_name.items() if name_key(key) == name_key(name) for one in group]
        fits = fits or [one for one in every if name in (one.tags.get("name"), str(one.osm_id), f"r{one.osm_id}")]
        if not fits:
            raise FeederError(f"{label}: it has no route '{name}'. Choose from {some(sorted(by_name), 15)}.")
        chosen[name] = by_name.get(name, fits)
    return chosen


def _of_file(content: Content, ids: tuple[str, ...]) -> dict[str, list[Relation]]:
    """Three passes keep only the routes' own ways and nodes in memory."""
    plain = plain_path(content, alone=True)

    def read(entity: Any, only: Any) -> Iterator[Any]:
        return iter(osmium.FileProcessor(str(plain.path), entity).with_filter(only))

    if content.format == "osm" and _has_inline_geometry(content):
        return _of_elements(list(_xml_elements(content)), ids, content.label)
    relations = [
        Relation(item.id, dict(item.tags), [Member(m.type, m.ref, m.role) for m in item.members])
        for item in read(osmium.osm.RELATION, osmium.filter.KeyFilter("route"))
    ]
    routes = _named(relations, ids, content.label)
    members = [member for group in routes.values() for one in group for member in one.members]
    wanted = {member.ref for member in members if member.kind == "w"}
    ways = {
        way.id: ([node.ref for node in way.nodes], dict(way.tags))
        for way in read(osmium.osm.WAY, _only(wanted))
        if way.id in wanted
    }
    wanted = {member.ref for member in members if member.kind == "n"}.union(*(refs for refs, _ in ways.values()))
    nodes = {
        node.id: ((node.lon, node.lat), dict(node.tags))
        for node in read(osmium.osm.NODE, _only(wanted))
        if node.id in wanted and node.location.valid()
    }
    return _located(routes, ways, nodes)


def _only(ids: set[int]) -> Any:
    """Objects drawn in JOSM have negative ids, which libosmium's filter cannot hold."""
    return osmium.filter.IdFilter(ids) if min(ids, default=0) >= 0 else osmium.filter.EntityFilter(osmium.osm.ALL)


def _has_inline_geometry(content: Content) -> bool:
    with content.path.open("rb") as file:
        return b"<nd lat=" in file.read(1_000_000)


def _xml_elements(content: Content) -> Iterator[dict[str, Any]]:
    """The relations of Overpass's `out geom`, in the form of its JSON."""
    for item in ElementTree.parse(content.path).iter("relation"):
        members = [{**m.attrib, "geometry": [nd.attrib for nd in m.iter("nd")]} for m in item.iter("member")]
        tags = {tag.get("k"): tag.get("v") for tag in item.iter("tag")}
        yield {"type": "relation", "id": int(item.attrib["id"]), "tags": tags, "members": members}


def _of_elements(elements: list[dict[str, Any]], ids: tuple[str, ...], label: str) -> dict[str, list[Relation]]:
    def member(given: dict[str, Any]) -> Member:
        points = (point for point in given.get("geometry") or [given] if point and "lon" in point)
        lonlat = tuple((float(point["lon"]), float(point["lat"])) for point in points)
        return Member(given["type"][0], int(given["ref"]), given.get("role", ""), lonlat)

    relations, ways, nodes = [], {}, {}
    for item in elements:
        if item["type"] == "relation":
            relations.append(Relation(item["id"], item.get("tags", {}), list(map(member, item.get("members", ())))))
        elif item["type"] == "way":
            ways[item["id"]] = item.get("nodes", []), item.get("tags", {})
        elif "lon" in item:
            nodes[item["id"]] = (item["lon"], item["lat"]), item.get("tags", {})
    return _located(_named(relations, ids, label), ways, nodes)


def _located(
    routes: dict[str, list[Relation]], ways: dict[int, Any], nodes: dict[int, Any]
) -> dict[str, list[Relation]]:
    def located(member: Member) -> Member:
        refs, tags = ways.get(member.ref, ((), {})) if member.kind == "w" else ((), {})
        if member.kind == "n" and member.ref in nodes:
            refs, tags = [member.ref], nodes[member.ref][1]
        return member._replace(lonlat=member.lonlat or tuple(nodes[n][0] for n in refs if n in nodes), tags=tags)

    return {
        name: [replace(one, members=list(map(located, one.members))) for one in group] for name, group in routes.items()
    }
