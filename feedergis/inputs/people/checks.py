"""The checks that every kind of population passes, once it is counts on points or polygons."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from feedergis.errors import FeederError
from feedergis.inputs.area import WGS84, Area
from feedergis.inputs.formats.counts import HECTARE_M2, most_people
from feedergis.inputs.notes import note

IMPOSSIBLE = 10
"""How many times the most that is plausible makes a count a refusal rather than a note."""
FEWEST_PER_KM2 = 10
SPARSE_POINTS_M = 300
"""Points further apart than this decide coverage by where they happen to lie, as a walk is about as long."""
_CURE = "Check population_column, whether the values are densities (population_is_density), and for nodata codes."


def check_people(found: gpd.GeoDataFrame, label: str, area: Area, *, typed: bool = False) -> None:
    """A number that was `typed` is never refused."""
    shapely.prepare(area.boundary)
    near = found[shapely.intersects(area.boundary, found.geometry.to_numpy()) & found["people"].gt(0)]
    shapes, people = near.geometry.to_numpy(), near["people"].to_numpy()
    sizes, share = shapely.area(shapes), np.ones(len(near))
    cut = (sizes > 0) & ~shapely.contains(area.boundary, shapes)
    share[cut] = shapely.area(shapely.intersection(shapes[cut], area.boundary)) / sizes[cut]
    total = float(people @ share)
    if not total > 0:
        raise FeederError(
            f"{label}: it has nobody inside the boundary. Check that it covers the district, and population_column."
        )
    is_point = sizes == 0
    if is_point.any():
        sizes[is_point] = _room(shapes[is_point], found, area) ** 2
        _check_spacing(np.sqrt(sizes[is_point]), people[is_point], total, label)
    _check_crowding(np.r_[people, total], np.r_[sizes, area.boundary.area], [*shapes, None], label, area, typed)
    if total < FEWEST_PER_KM2 * area.boundary.area / 1e6:
        note(
            f"{label}: it has only {total:,.1f} people in {area.boundary.area / 1e6:,.1f} km2. "
            "Check that its values are not shares or thousands."
        )
    _check_groups(near, label)


def _room(points: np.ndarray, found: gpd.GeoDataFrame, area: Area) -> np.ndarray:
    """The distance from each point to the next place that has a count."""
    places = np.unique(shapely.get_coordinates(found.centroid), axis=0)
    distance = KDTree(places).query(shapely.get_coordinates(points), 2)[0][:, 1]
    return np.minimum(distance, np.sqrt(area.boundary.area))


def _check_spacing(apart: np.ndarray, people: np.ndarray, total: float, label: str) -> None:
    sparse = apart > SPARSE_POINTS_M
    if people[sparse].sum() > total / 2:
        note(
            f"{label}: its points are about {np.median(apart[sparse]):,.0f} m apart, which is coarse beside a walk to "
            "a stop (walk_m), so coverage is rough. If they are the centres of areas, give the polygons."
        )


def _check_crowding(
    people: np.ndarray, sizes: np.ndarray, shapes: list[shapely.Geometry | None], label: str, area: Area, typed: bool
) -> None:
    """The last of each is the whole district."""
    excess = people / most_people(sizes)
    worst = len(excess) - 1 if typed else excess.argmax()
    if excess[worst] <= 1:
        return
    shape, size, place = shapes[worst], max(sizes[worst], HECTARE_M2), "in the district"
    if shape is not None:
        centre = gpd.GeoSeries([shape.centroid], crs=area.crs).to_crs(WGS84).iloc[0]
        place = f"at lon {centre.x:.4f}, lat {centre.y:.4f}"
    text = (
        f"{label}: it has {people[worst]:,.0f} people {place}, or {people[worst] / size * 1e6:,.0f} per km2, which is "
        f"denser than the densest cities. {'Check the number and the boundary.' if typed else _CURE}"
    )
    # One point may stand for a whole town beside it.
    if excess[worst] > IMPOSSIBLE and not typed and (shape is None or shape.area > 0):
        raise FeederError(text)
    note(text)


def _check_groups(near: pd.DataFrame, label: str) -> None:
    for group in near.columns.drop(["people", "geometry"]):
        values = near[group]
        if values.sum() > near["people"].sum() * 1.01:
            note(f"{label}: the group {group} has more people than the whole population. Check that it is a count.")
        elif 0 < values.max() <= 1 and not values.isin([0, 1]).all() and near["people"].median() > 20:
            note(f"{label}: the group {group} is never above 1, like a share. Groups should be numbers of people.")
        elif values.max() <= 100 and _is_unlike_a_count(values, near["people"]):
            note(
                f"{label}: the group {group} was read as numbers of people, but its values are like percentages. "
                "If they are, put pct in the column's name."
            )


def _is_unlike_a_count(group: pd.Series, people: pd.Series) -> bool:
    """A group is no larger than its place, and has fractions of people only if the place has."""
    has_fractions = (group % 1).any() and not (people % 1).any() and people.median() > 100
    return bool(has_fractions or group.gt(people + 5).mean() > 0.02)
