"""What a planner would query about each route: as columns, as a layer of places, and as notes."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from feedergis.demand.district import District
from feedergis.evaluate.places import where
from feedergis.evaluate.shape import CROSSING, HAIRPIN, MID_LOOP, ONE_WAY, REACH_M, SPUR, U_TURN, Query, Shape
from feedergis.evaluate.two_way import Course
from feedergis.rules.operations import layover_min
from feedergis.rules.shape import ShapeLimits

SHAPE_COLUMNS = ["one_way_km", "detour", "turns", "crossings", "u_turns", "hairpins", "spare_min"]
SPARE, PASSED = "spare time", "station passed"
PASSES_M, CALLS_M = 50.0, 300.0
"""A route passes a station within the first distance of a way in, and should stop within the second along its line."""
MUCH_SPARE_MIN = 5.0
MOST_LISTED = 4
"""A note names this many places on a route. The layer has them all."""
WORDS = {
    U_TURN: "makes a U-turn",
    CROSSING: "crosses itself",
    HAIRPIN: "takes a hairpin turn",
    PASSED: "passes a station without stopping",
    SPUR: "leaves its way for a spur of {size} km out and back",
    MID_LOOP: "splits into a loop of {size} km in mid-route",
    ONE_WAY: "runs {size} km with no way back within {reach} m",
    SPARE: "stands for {size} min more than its layover",
}
"""The gravest first."""


def figures(kind: str, amount: float, limits: ShapeLimits) -> dict[str, str]:
    """What fills in the `WORDS` of a query, or their translation."""
    return {"size": f"{amount:.0f}" if kind == SPARE else f"{amount:.1f}", "reach": f"{limits.way_back_m:g}"}


def unaided(district: District, shape: Shape) -> list[Query]:
    """The line's queries, less the sharp turns that it makes at a roundabout or a turning place."""
    bus = district.network.bus
    arcs = np.unique(bus.turns.source[bus.turns.turns_round])
    lines = bus.links.geometry.to_numpy()
    aids = np.r_[
        lines[bus.links.roundabout], shapely.get_point(lines[bus.arcs.link[arcs]], -bus.arcs.forward[arcs].astype(int))
    ]
    return [
        query
        for query in shape.queries
        if query.kind not in (U_TURN, HAIRPIN)
        or not shapely.dwithin(aids, shape.line.interpolate(query.position_m), REACH_M).any()
    ]


def _stations_passed(district: District, course: Course, stop_m: np.ndarray) -> list[Query]:
    """`stop_m` has the positions of the route's stops."""
    doors, lap_m = district.network.doors, course.length_m
    metres, door = KDTree(doors[["x", "y"]].to_numpy()).query(course.xy)
    near = np.flatnonzero(metres <= PASSES_M)
    is_another = (np.diff(course.position_m[near]) > CALLS_M) | (np.diff(doors.station.to_numpy()[door[near]]) != 0)
    found = []
    for one_pass in np.split(near, np.flatnonzero(is_another) + 1) if len(near) else ():
        apart_m = np.abs(course.position_m[one_pass, None] - stop_m)
        if np.minimum(apart_m, lap_m - apart_m).min() > CALLS_M:
            found.append(Query(PASSED, course.position_m[one_pass[metres[one_pass].argmin()]]))
    return found


class Queries:
    """`routes` has route_id, cycle_min, headway_min and buses."""

    def __init__(self, district: District, routes: pd.DataFrame, stops: pd.DataFrame, shapes: list[Shape]) -> None:
        self.district, self.ids, self.shapes = district, routes.route_id.tolist(), shapes
        self.spare_min = (routes.buses * routes.headway_min - routes.cycle_min - layover_min(routes.cycle_min)).clip(0)
        self.found = [
            unaided(district, shape)
            + _stations_passed(district, shape.course, stops.distance_m[stops.route_id == route_id].to_numpy())
            + [Query(SPARE, 0.0, spare)] * bool(spare >= MUCH_SPARE_MIN)
            for route_id, shape, spare in zip(self.ids, shapes, self.spare_min, strict=True)
        ]

    def columns(self) -> pd.DataFrame:
        measures = {
            name: np.array([getattr(shape, name) for shape in self.shapes], float) for name in ("one_way_km", "detour")
        }
        counts = {"turns": [shape.turns for shape in self.shapes]}
        for name, kind in (("crossings", CROSSING), ("u_turns", U_TURN), ("hairpins", HAIRPIN)):
            counts[name] = [sum(query.kind == kind for query in found) for found in self.found]
        return pd.DataFrame(counts, dtype=int).assign(**measures, spare_min=self.spare_min.to_numpy(float))

    @cached_property
    def layer(self) -> gpd.GeoDataFrame:
        rows = []
        for route_id, shape, found in zip(self.ids, self.shapes, self.found, strict=True):
            for query in sorted(found, key=lambda query: list(WORDS).index(query.kind)):
                point = shape.line.interpolate(query.position_m)
                words = WORDS[query.kind].format(**figures(query.kind, query.size, shape.limits))
                place = where(self.district, point)
                rows.append((route_id, query.kind, words, place, query.position_m, query.size, point))
        table = pd.DataFrame(rows, columns=["route_id", "kind", "what", "place", "distance_m", "amount", "geometry"])
        table = table.astype(dict.fromkeys(table.columns[:4], "str") | {"distance_m": float, "amount": float})
        return gpd.GeoDataFrame(table, geometry="geometry", crs=self.district.inputs.crs)

    def summary(self, name: str) -> dict[str, Any]:
        km = sum(shape.line.length for shape in self.shapes) / 1000
        return {
            "route_shape": name,
            "kept": not self._breaches(),
            "turns_a_km": sum(shape.turns for shape in self.shapes) / km if km else None,
            "queries": len(self.layer),
        }

    def notes(self) -> list[str]:
        notes = self._breaches()
        for route_id, rows in self.layer.drop_duplicates(["route_id", "what", "place"]).groupby("route_id", sort=False):
            listed = "; ".join(f"{row.what} {row.place}" for row in rows.head(MOST_LISTED).itertuples())
            more = f"; and has {len(rows) - MOST_LISTED} more in the layer queries" * (len(rows) > MOST_LISTED)
            notes.append(f"To query on route {route_id}: it {listed}{more}.")
        return notes

    def _breaches(self) -> list[str]:
        notes = []
        for route_id, shape in zip(self.ids, self.shapes, strict=True):
            limits = shape.limits
            one_way = f"{shape.one_way_km:.2f} km with no way back, over max_one_way_km of {limits.max_one_way_km:g}"
            detour = f"a detour of {shape.detour:.2f}, over max_detour of {limits.max_detour:g}"
            if broken := [one_way] * (shape.one_way_km > limits.max_one_way_km) + [detour] * (
                shape.detour > limits.max_detour
            ):
                notes.append(f"Route {route_id} does not keep to route_shape: it has {', and '.join(broken)}.")
        return notes
