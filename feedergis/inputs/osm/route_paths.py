"""The paths and stops of OSM's bus routes, from the members of their relations."""

from __future__ import annotations

import itertools
from dataclasses import replace
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pyproj

from feedergis.inputs.formats.containers import Content
from feedergis.inputs.osm.route_relations import Member, Relation, read_relations
from feedergis.inputs.routes.round_trips import GAP_M, RoundTrip, apart, chained, closed, metres, paired_in_osm

SAME_STOP_M = 60.0


def routes_of_osm(content: Content, ids: tuple[str, ...], crs: Any) -> tuple[list[RoundTrip], list[str]]:
    """The round trips of the named routes, or of all, and why each of the others has none."""
    routes = read_relations(content, ids)
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    found, refusals = [], []
    for name, relations in routes.items():
        variants = [(leg, _stops(one, project)) for one in relations for leg in _legs(one, project)]
        if not variants:
            refusals.append(f"route {name} has none of its ways in the file. Give an extract that covers it.")
            continue
        variants.sort(key=lambda variant: -round(sum(map(metres, variant[0]))))
        for number, legs in enumerate(paired_in_osm(name, [leg for leg, _ in variants], len(variants))):
            all_stops = all(one.tags.get("public_transport:version") == "2" for one in relations)
            trip = closed(name + " (2)" * number, [variants[n][0] for n in legs], real=True, all_stops=all_stops)
            stops = pd.concat([variants[n][1] for n in legs], ignore_index=True)
            # Stops that are listed for one direction, or in no order, cannot be told from those of the other.
            is_listed = all(len(variants[n][1]) for n in legs) and len(relations) == len(variants)
            is_whole = len(legs) > 1 or not trip.facts["termini_m"] or not trip.facts["guessed_m"]
            found.append(replace(trip, stops=_once_each(stops)) if is_listed and is_whole else trip)
    return found, refusals


def _is_stop(member: Member) -> bool:
    return "stop" in member.role or "platform" in member.role or member.kind == "n"


def _stops(relation: Relation, project: Any) -> pd.DataFrame:
    calls = [member for member in relation.members if _is_stop(member) and member.lonlat]
    x, y = project(*np.reshape([np.mean(member.lonlat, axis=0) for member in calls], (-1, 2)).T)
    stops = pd.DataFrame({"name": [member.tags.get("name", "") for member in calls], "x": x, "y": y})
    return stops.assign(terminus=stops.index == 0)


def _once_each(stops: pd.DataFrame) -> pd.DataFrame:
    """A call is listed by its stop position and again by its platform, and a terminus on arriving and on leaving."""
    xy = stops[["x", "y"]].to_numpy()
    call = np.cumsum(np.hypot(*(xy - np.roll(xy, 1, axis=0)).T) > SAME_STOP_M)
    call = np.where(call == call[-1], call[0], call) if call[0] == 0 else call
    return stops.groupby(call).agg({"name": "max", "x": "first", "y": "first", "terminus": "max"})


def _legs(relation: Relation, project: Any) -> list[list[np.ndarray]]:
    """One leg, as a list of parts; or two, for a relation in the older style that holds both directions."""
    ways = [m for m in relation.members if m.kind == "w" and not _is_stop(m) and len(m.lonlat) > 1]
    lines = [np.c_[project(*np.transpose(way.lonlat))] for way in ways]
    if not lines:
        return []
    is_old = relation.tags.get("public_transport:version") != "2" and any(way.role for way in ways)
    if is_old and (both := _both_directions(ways, lines)):
        return [[path] for path in both]
    parts = _in_member_order(lines)
    if _gaps_m(parts) > GAP_M:
        # The members may be out of order. Roundabouts are left to be driven where the chain breaks at them.
        unordered = chained([parts[0], *(xy for xy in lines[1:] if (xy[0] != xy[-1]).any())])
        if _gaps_m(unordered) < _gaps_m(parts) / 2:
            return [unordered]
    return [parts]


def _gaps_m(parts: list[np.ndarray]) -> float:
    return sum(apart(a[-1], b[0]) for a, b in itertools.pairwise(parts))


def _in_member_order(lines: list[np.ndarray]) -> list[np.ndarray]:
    """Each way from where the last one met it to where it meets the next, which cuts a roundabout to its arc."""

    def meeting(xy: np.ndarray, other: np.ndarray) -> int:
        gaps = np.linalg.norm(xy[:, None] - other, axis=2).min(axis=1)
        return len(xy) - 1 - int(gaps[::-1].argmin())

    parts: list[np.ndarray] = []
    for xy, following in zip(lines, [*lines[1:], None], strict=True):
        last = len(xy) - 1
        start = meeting(xy, parts[-1][-1:]) if parts else None
        end = None if following is None else meeting(xy, following)
        if (xy[0] == xy[-1]).all():
            start = (start if start is not None else end or 0) % last
            parts.append(np.r_[xy[:-1], xy][start : start + ((start if end is None else end) - start - 1) % last + 2])
            continue
        if start is None:
            start = last if end is not None and end < last / 2 else 0
        # A way that is listed twice running is driven to its end and back.
        if following is None or end is None or end == start or np.array_equal(xy, following):
            end = 0 if start > last / 2 else last
        parts.append(xy[start : end + 1] if start < end else xy[end : start + 1][::-1])
    return parts


def _both_directions(ways: list[Member], lines: list[np.ndarray]) -> list[np.ndarray]:
    """The paths between the two ends that lie furthest apart, if the roles let a bus go both ways between them."""
    graph = nx.DiGraph()
    for way, xy in zip(ways, lines, strict=True):
        one_way = way.tags.get("oneway") == "yes" or way.tags.get("junction") == "roundabout"
        role = way.role or ("forward" if one_way else "")
        for a, b in itertools.pairwise(map(tuple, xy)):
            steps = {"forward": [(a, b)], "backward": [(b, a)]}.get(role, [(a, b), (b, a)])
            graph.add_edges_from(steps, weight=apart(np.array(a), np.array(b)))
    part = graph.subgraph(max(nx.strongly_connected_components(graph), key=len))
    if len(part) < len(graph) / 2:
        return []
    ends = [next(node for node in graph if node in part)]
    for _ in range(2):
        far = nx.single_source_dijkstra_path_length(part.to_undirected(as_view=True), ends[-1])
        ends.append(max(far, key=far.__getitem__))
    return [np.array(nx.dijkstra_path(part, a, b)) for a, b in (ends[:0:-1], ends[1:])]
