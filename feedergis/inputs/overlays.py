"""The planner's own layers: zones to report on, places to serve, streets to avoid or allow."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely

from feedergis.inputs.area import Area
from feedergis.inputs.formats.layers import LINES, POLYGONS, in_folders, made_unique, names_of, read_input
from feedergis.inputs.notes import note, some
from feedergis.study.settings import Study


def read_zones(study: Study, area: Area) -> gpd.GeoDataFrame:
    """The zones that touch the district."""
    table = in_folders(read_input(study, "zones", area, kinds=[POLYGONS], near_only=True), "zone|neighbo", "zones")
    names = names_of(table, study.zone_name_column, "Zone")
    inside = table.frame.intersects(area.boundary)
    if not inside.any():
        raise area.missed(table.label, "zones", table.frame.total_bounds, area.crs)
    zones = gpd.GeoDataFrame({"name": made_unique(names[inside])}, geometry=table.frame.geometry[inside])
    return zones.reset_index(drop=True)


def read_places(name: str, study: Study, area: Area) -> gpd.GeoDataFrame:
    """A point for each site in reach. A city's list of hospitals can so serve every district's study.

    Each part of a place is a site. If some are lines or areas, `outline` has their shapes as WKT, and "" for points.
    """
    table = in_folders(read_input(study, name, area), name.replace("_places", "").replace("_", "."), name)
    column = getattr(study, f"{name}_name_column", None)
    shapes = table.frame.geometry
    shapes = shapes.mask(shapes.geom_type.eq("MultiLineString"), shapes.line_merge())
    sites = gpd.GeoDataFrame({"name": names_of(table, column, "Place")}, geometry=shapes).explode(index_parts=False)
    number = sites.groupby(level=0).cumcount().add(1).astype(str)
    sites["name"] = np.where(
        sites.index.duplicated(keep=False), sites["name"] + " (site " + number + ")", sites["name"]
    )
    near = area.reaches(sites.geometry)
    if not near.all():
        note(f"{table.label}: places beyond margin_m were left out ({some(sites['name'][~near])}).")
    sites = sites[near].reset_index(drop=True)
    is_point = sites.geom_type.eq("Point")
    if is_point.all():
        return sites
    shapes = sites.geometry.where(sites.within(area.reach), sites.intersection(area.reach))
    sites["outline"] = np.where(is_point, "", shapely.to_wkt(shapes.to_numpy(), rounding_precision=2))
    centres = shapes.centroid.where(shapes.centroid.intersects(shapes), shapes.representative_point())
    return sites.set_geometry(centres)[["name", "outline", "geometry"]]


def read_override(name: str, study: Study, area: Area) -> gpd.GeoDataFrame:
    """The lines and areas of `avoid` or `allow` that are in reach."""
    table = in_folders(read_input(study, name, area, kinds=(LINES, POLYGONS)), name, name)
    near = area.reaches(table.frame.geometry)
    if not near.any():
        note(f"{table.label}: nothing in it is near the district, so it has no effect.")
    return table.frame.loc[near, ["geometry"]].reset_index(drop=True)
