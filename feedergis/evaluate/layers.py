"""The district's own layers, as users see them."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely

from feedergis.demand.district import District
from feedergis.demand.grid import squares
from feedergis.evaluate.coverage import polygons
from feedergis.evaluate.stops.cover import access_points
from feedergis.network.tags import MAIN, MINOR


def boundary_layer(district: District) -> gpd.GeoDataFrame:
    shape = district.inputs.boundary
    return gpd.GeoDataFrame({"area_km2": [shape.area / 1e6]}, geometry=[shape], crs=district.inputs.crs)


def station_layer(district: District) -> gpd.GeoDataFrame:
    stations = district.inputs.stations.reset_index(drop=True)
    stations["terminus"] = stations.index.isin(district.network.termini)
    stations["onward_min"] = district.demand.onward_min
    differ = ["onward_min"] if district.demand.onward_min.any() else []
    return stations[["station_id", "name", "mode", "weight", "terminus", *differ, "geometry"]]


def street_layer(district: District) -> gpd.GeoDataFrame:
    """All streets, open to buses or not, as a background for maps."""
    ways = district.inputs.streets.ways
    road = [tags["highway"].removesuffix("_link") for tags in ways.tags]
    columns = {"name": [tags.get("name", "") for tags in ways.tags], "main": np.isin(road, list(MAIN))}
    streets = gpd.GeoDataFrame(columns, geometry=ways.geometry.to_numpy(), crs=ways.crs)
    shown = np.isin(road, [*MAIN, *MINOR, "pedestrian"]) & np.array(["service" not in tags for tags in ways.tags])
    return streets[shown].reset_index(drop=True)


def closed_layer(district: District, margin_m: float) -> gpd.GeoDataFrame | None:
    """The part of the closed area that is in reach."""
    inputs = district.inputs
    if inputs.closed_area is None:
        return None
    parts = polygons(inputs.closed_area.intersection(inputs.boundary.buffer(margin_m)))
    return gpd.GeoDataFrame(geometry=parts, crs=inputs.crs) if len(parts) else None


def link_layer(district: District, terminus: np.ndarray) -> gpd.GeoDataFrame:
    """The links, with the paper's quantities toward one terminus each (a column of `Demand.pd`)."""
    demand, bus_links = district.demand, district.network.bus.links
    links = bus_links[["link_id", "name", "highway", "main", "boardable", "length_m", "geometry"]].join(demand.links)
    links["oneway"] = bus_links.forward != bus_links.backward
    links["geometry"] = np.where(bus_links.forward, links.geometry, shapely.reverse(links.geometry.to_numpy()))
    links["station_id"] = district.inputs.stations.station_id.to_numpy()[district.network.termini[terminus]]
    for name in ("l_m", "d", "g", "pd"):
        links[name] = getattr(demand, name)[np.arange(len(links)), terminus]
    return links.astype({"g": int})[[*links.columns.drop("geometry"), "geometry"]]


def grid_layer(district: District) -> gpd.GeoDataFrame:
    grid = district.demand.grid
    cells = squares(grid.column.to_numpy(), grid.row.to_numpy())
    layer = gpd.GeoDataFrame(grid[["area_m2", "people", "trips"]], geometry=cells, crs=grid.crs)
    return layer.assign(walk_before_m=walk_to(district, access_points(district, "walk")))


def walk_to(district: District, points: np.ndarray) -> np.ndarray:
    """From each cell to the nearest point; NaN where there is no way on foot."""
    metres, _ = district.network.walk.nearest(district.demand.cells, district.network.walk.snap(points))
    return np.where(np.isfinite(metres), metres, np.nan)
