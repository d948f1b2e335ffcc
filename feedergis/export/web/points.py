"""The points on a design's web map: stations, entrances, and places to query or to serve."""

from __future__ import annotations

from types import SimpleNamespace
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from feedergis.evaluate.design import Design
from feedergis.evaluate.queries import PASSED, SPARE, figures
from feedergis.evaluate.shape import CROSSING, HAIRPIN, MID_LOOP, ONE_WAY, SPUR, U_TURN
from feedergis.export.languages.speech import N_, _, current
from feedergis.export.style import palette
from feedergis.export.style.lanes import Ribbon
from feedergis.export.style.palette import PAPER
from feedergis.export.web.scene import Scene, Switch, When, texts
from feedergis.rules.shape import ShapeLimits

QUERIES = {
    U_TURN: N_("{route} makes a U-turn"),
    CROSSING: N_("{route} crosses itself"),
    HAIRPIN: N_("{route} takes a hairpin turn"),
    PASSED: N_("{route} passes a station without stopping"),
    SPUR: N_("{route} leaves its way for a spur of {size} km out and back"),
    MID_LOOP: N_("{route} splits into a loop of {size} km in mid-route"),
    ONE_WAY: N_("{route} runs {size} km with no way back within {reach} m"),
    SPARE: N_("{route} stands for {size} min more than its layover"),
}


def _add_dots(scene: Scene, places: gpd.GeoDataFrame, colour: str, key: str, column: str, when: When) -> None:
    if len(xy := shapely.get_coordinates(places.geometry)):
        scene.dots(Ribbon(xy, np.zeros_like(xy)), colour, PAPER, [[key, text] for text in texts(places[column])], when)
        scene.key("dot", colour, key, when)


def _query(query: Any, limits: ShapeLimits) -> str:
    """The layer tells it in English only."""
    if query.kind not in QUERIES or not hasattr(query, "amount"):
        return f"{query.route_id} {query.what}"
    told = {name: current().number(text) for name, text in figures(query.kind, query.amount, limits).items()}
    return _(QUERIES[query.kind], route=query.route_id, **told)


def add_points(scene: Scene, design: Design, after: When, of_coverage: When) -> None:
    """`after` is when the feeders are shown, and `of_coverage` when the places to query may be."""
    stations, before = design.stations, {"stage": "before"}
    has_route = stations.station_id.isin(design.routes.station_id)
    scene.stations(stations, "station", _("Station"), before)
    scene.stations(stations[has_route], "terminus", _("Station where a route starts"), after)
    scene.stations(stations[~has_route], "station", _("Other station") if has_route.any() else _("Station"), after)
    if design.entrances is not None:
        _add_dots(scene, design.entrances, palette.INK, _("Station entrance"), "name", {})
    if design.queries is not None and len(design.queries):
        scene.switches.append(
            Switch("queries", _("Places to query"), {"on": _("On"), "off": _("Off")}, "off", of_coverage)
        )
        limits = ShapeLimits.of(SimpleNamespace(**design.summary["settings"]))
        told = design.queries.assign(told=[_query(query, limits) for query in design.queries.itertuples()])
        _add_dots(
            scene, told, palette.VERMILION, _("Place to query"), "told", {**after, **of_coverage, "queries": "on"}
        )
    if design.must_serve is not None:
        scene.pins(shapely.get_coordinates(design.must_serve.geometry), "place", texts(design.must_serve.name))
        scene.key("diamond", palette.DEMAND[3], _("Place that must be served"))
