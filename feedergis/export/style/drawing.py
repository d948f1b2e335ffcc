"""The shapes that all maps of one design draw, each worked out once."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from feedergis.evaluate.design import Design
from feedergis.export.style import gaps, palette
from feedergis.export.style.cells import polygons
from feedergis.export.style.lanes import Ribbon, badge_places, ribbons

ONE_WAY_WIDTH = 0.62
"""A one-way stretch's width, as a share of a two-way one's."""


@dataclass(frozen=True)
class DrawnRoute:
    name: str
    colour: str
    headway_min: float
    length_km: float
    ribbon: Ribbon
    badge: Ribbon
    """The point where the route's name goes."""
    stops: gpd.GeoDataFrame
    stops_m: np.ndarray
    """How far along the ribbon each stop is."""


def tolerance_m(*layers: gpd.GeoSeries) -> float:
    """How far a drawn line may stray. A city is drawn more coarsely than a district."""
    whole = shapely.total_bounds(np.concatenate([layer.to_numpy() for layer in layers]))
    return float(np.clip((whole[2:] - whole[:2]).max() / 5000, 1, 6))


def drawn_routes(*designs: Design) -> list[list[DrawnRoute]]:
    """Each design's routes, in lanes that keep all of them apart."""
    first, lines = designs[0], [design.routes.geometry for design in designs]
    together = gpd.GeoDataFrame(geometry=np.concatenate([layer.to_numpy() for layer in lines]))
    # Twice the tolerance of the streets, as a kink shows more in a line that is moved into a lane.
    found = ribbons(together, first.summary["traffic_side"], 2 * tolerance_m(first.boundary.geometry, *lines))
    all_stops = np.concatenate([shapely.get_coordinates(design.stops.geometry) for design in designs])
    placed = zip(found, badge_places(found, shapely.get_coordinates(first.stations.geometry), all_stops), strict=True)
    drawn: list[list[DrawnRoute]] = []
    for design in designs:
        colours = palette.route_colours(design.routes.route_id)
        drawn.append([])
        for route in design.routes.itertuples():
            (ribbon, badge), name, metres = next(placed), route.route_id, route.geometry.length
            stops = design.stops[design.stops.route_id == name]
            headway_min, along = float(route.headway_min), ribbon.along(stops, metres)
            drawn[-1].append(DrawnRoute(name, colours[name], headway_min, metres / 1000, ribbon, badge, stops, along))
    return drawn


def water_of(*designs: Design) -> gpd.GeoDataFrame | None:
    """That of the first design that has any. A result of an earlier release has none."""
    return next((design.water.to_crs(designs[0].grid.crs) for design in designs if design.water is not None), None)


class Drawing:
    def __init__(self, design: Design) -> None:
        self.design, self.district = design, design.boundary.union_all()

    @cached_property
    def routes(self) -> list[DrawnRoute]:
        return drawn_routes(self.design)[0]

    @cached_property
    def empty(self) -> shapely.Geometry:
        """The part of the district where nobody lives."""
        return polygons(gaps.empty_land(self.design.grid).intersection(self.district))

    @cached_property
    def gaps(self) -> tuple[list[shapely.Geometry], list[shapely.Geometry]]:
        """Of each gap, the part where people live; and of each, the part where nobody does."""
        parts = [gaps.split(gap, self.empty) for gap in self.design.gaps.geometry]
        return [lived_in for lived_in, _ in parts], [empty for _, empty in parts]
