"""The links: stretches of street that a bus may use, with the planner's overrides applied."""

from __future__ import annotations

import difflib

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.data import Inputs
from feedergis.network import tags
from feedergis.network.pieces import cut, in_closed_area
from feedergis.study.settings import Study

LINK_M = 200.0
TRACED_WITHIN_M = 15.0


def bus_links(inputs: Inputs, study: Study) -> gpd.GeoDataFrame:
    """One row a link, with the fields of `BusRule`, its end nodes `a` and `b`, `run_min` and `penalty`.

    `allowed` marks those that the planner opened.
    """
    ways = inputs.streets.ways
    allowed = named_ways(ways, study.allow_streets, "allow_streets")
    avoided = named_ways(ways, study.avoid_streets, "avoid_streets")
    usual = [tags.bus_rule(way, allowed=ok) for way, ok in zip(ways.tags, allowed, strict=True)]
    # Steps and footpaths inside an allowed area stay closed; a line drawn along one opens it.
    opened = _touched(ways, inputs.allow) if inputs.allow is not None else np.zeros(len(ways), bool)
    chosen = (np.array([rule is not None for rule in usual], bool) | opened) & ~avoided
    if not chosen.any():
        raise FeederError(
            "None of the streets in the district is open to buses. Check the road classes in the streets "
            "file, or open some with allow_streets."
        )
    pieces = cut(
        inputs.streets,
        chosen,
        LINK_M,
        also_at=np.array([*inputs.streets.barriers, *inputs.streets.turning_nodes], np.int64),
    )
    lines = pieces.lines()
    rules = [usual[way] for way in pieces.way]
    by_planner = allowed[pieces.way]
    if inputs.allow is not None:
        is_road = [way["highway"].removesuffix("_link") in {*tags.MAIN, *tags.MINOR} for way in ways.tags]
        traced, inside = _along(lines, inputs.allow), _inside(lines, inputs.allow, "contains")
        for piece in np.flatnonzero(traced | (inside & np.array(is_road)[pieces.way])):
            rules[piece] = tags.bus_rule(ways.tags.iloc[pieces.way[piece]], allowed=True)
            by_planner[piece] = True
    keep = np.array([rule is not None for rule in rules], bool)
    keep &= ~_in_avoided_shape(lines, inputs)
    reach = inputs.boundary.buffer(study.margin_m)
    shapely.prepare(reach)
    keep &= shapely.intersects(reach, lines)

    way = pieces.way[keep]
    table = pd.DataFrame([rule for rule, kept in zip(rules, keep, strict=True) if kept], columns=tags.BusRule._fields)
    links = gpd.GeoDataFrame(table, geometry=lines[keep], crs=inputs.crs)
    links["way_id"] = ways.way_id.to_numpy()[way]
    links["name"] = np.array([tags.first(way, "name", "name:en", "ref") or "" for way in ways.tags], object)[way]
    links["highway"] = np.array([way["highway"] for way in ways.tags], object)[way]
    links["a"], links["b"] = pieces.ends[keep].T
    links["allowed"] = by_planner[keep]
    links["length_m"] = pieces.length_m[keep]
    # The metres along its way name a link, so that opening or closing a side street renames no other.
    start_m = pd.Series(pieces.length_m).groupby(ways.way_id.to_numpy()[pieces.way]).cumsum() - pieces.length_m
    ids = pd.Series(
        [f"{way_id}-{abs(m):.0f}" for way_id, m in zip(links.way_id, start_m[keep], strict=True)], dtype=str
    )
    links["link_id"] = ids + ["+" * repeat for repeat in ids.groupby(ids).cumcount()]
    links["run_min"] = running_min(links, study.main_speed_kmh, study.minor_speed_kmh)
    links["penalty"] = 1 + (study.minor_penalty - 1) * links.unsuitability
    return links[~_repeats(links)].drop(columns="unsuitability").reset_index(drop=True)


def running_min(links: pd.DataFrame, main_kmh: float, minor_kmh: float) -> np.ndarray:
    """The time to drive each stretch (length_m, main, maxspeed_kmh) without stopping."""
    speed = np.minimum(np.where(links.main, main_kmh, minor_kmh), links.maxspeed_kmh.to_numpy(float))
    return links.length_m.to_numpy() / speed * 0.06


def is_avoided(lines: np.ndarray, way: np.ndarray, inputs: Inputs, avoid_streets: tuple[str, ...]) -> np.ndarray:
    """Whether the planner closed each of the lines, which lie on these rows of the ways."""
    return named_ways(inputs.streets.ways, avoid_streets, "avoid_streets")[way] | _in_avoided_shape(lines, inputs)


def _in_avoided_shape(lines: np.ndarray, inputs: Inputs) -> np.ndarray:
    closed = in_closed_area(lines, inputs.closed_area)
    if inputs.avoid is None:
        return closed
    return closed | _along(lines, inputs.avoid) | _inside(lines, inputs.avoid, "intersects")


def _repeats(links: gpd.GeoDataFrame) -> np.ndarray:
    """Links of a way that is mapped twice. They would earn twice, and no line could tell them apart."""
    lines, two_way = links.geometry.to_numpy(), (links.forward & links.backward).to_numpy(bool)
    driven = np.where(two_way, shapely.normalize(lines), np.where(links.forward, lines, shapely.reverse(lines)))
    shapes = shapely.to_wkb(shapely.transform(driven, lambda xy: xy.round(2)))
    return pd.DataFrame({"shape": shapes, "two_way": two_way, "boardable": links.boardable}).duplicated().to_numpy()


def named_ways(ways: gpd.GeoDataFrame, names: tuple[str, ...], setting: str) -> np.ndarray:
    found = np.zeros(len(ways), bool)
    if not names:
        return found
    labels = [
        {str(way_id), *(value.casefold() for key, value in way.items() if key.startswith(("name", "ref")))}
        for way_id, way in zip(ways.way_id, ways.tags, strict=True)
    ]
    for name in names:
        match = np.array([name.casefold() in label for label in labels])
        if not match.any():
            known = sorted({way["name"] for way in ways.tags if "name" in way})
            close = "".join(f"Did you mean '{other}'? " for other in difflib.get_close_matches(name, known, 1, 0.8))
            raise FeederError(
                f"{setting}: no street in the district has the name or way id '{name}'. {close}"
                "Spell it as the streets file does, or draw it in a layer."
            )
        found |= match
    return found


def _touched(ways: gpd.GeoDataFrame, drawn: gpd.GeoDataFrame) -> np.ndarray:
    return shapely.dwithin(drawn.union_all(), ways.geometry.to_numpy(), TRACED_WITHIN_M)


def _along(lines: np.ndarray, drawn: gpd.GeoDataFrame) -> np.ndarray:
    """Links that a drawn line follows or a drawn point marks. A street that only crosses is spared."""
    shapes = drawn.geometry.to_numpy()
    dimension = shapely.get_dimensions(shapes)
    band = shapely.buffer(shapely.union_all(shapes[dimension == 1]), TRACED_WITHIN_M)
    shapely.prepare(band)
    found = shapely.intersects(band, lines)
    found[found] = shapely.length(shapely.intersection(lines[found], band)) > 0.7 * shapely.length(lines[found])
    found[shapely.STRtree(lines).query_nearest(shapes[dimension == 0], max_distance=2 * TRACED_WITHIN_M)[1]] = True
    return found


def _inside(lines: np.ndarray, drawn: gpd.GeoDataFrame, predicate: str) -> np.ndarray:
    shapes = drawn.geometry.to_numpy()
    hits = shapely.STRtree(lines).query(shapes[shapely.get_dimensions(shapes) == 2], predicate)[1]
    return np.isin(np.arange(len(lines)), hits)
