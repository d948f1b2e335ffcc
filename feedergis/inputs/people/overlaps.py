"""People whom a layer holds twice: in a repeated shape, or in an area and those inside it."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from feedergis.inputs.amounts.columns import ROW_NUMBER, is_partition
from feedergis.inputs.amounts.repeats import categories, rows_to_add
from feedergis.inputs.area import Area
from feedergis.inputs.formats.tables import Table
from feedergis.inputs.notes import note, some
from feedergis.inputs.people.parts import ID_COLUMN, MOSTLY_REPEATS, joined_parts, places

INSIDE = 0.9
"""The share of an area that must be covered for it to count as inside, or as filled."""
NOTED_OVERLAP, REFUSED_OVERLAP = 0.01, 1 / 3
"""Shares of the district's people."""
SAMPLE_POINTS = 10_000


def counted_once(table: Table, people: pd.Series, area: Area, where: str | None, *, join_parts: bool) -> Table:
    """The rows that hold each person once. `people` is named after its column."""
    rows = len(table)
    table = table.rows(rows_to_add(table, places(table), people, where, "population_where"))
    for rule in (_copies, _labels, _grand_total):
        table = table.rows(~rule(table, people[table.frame.index]))
    table = table.rows(~_larger_areas(table, people[table.frame.index], area))
    if join_parts and len(table) < rows:
        # Repeated rows hid the parts from the first look.
        table = joined_parts(table, str(people.name))
    _check_overlap(table, people[table.frame.index], area)
    return table


def _copies(table: Table, people: pd.Series) -> pd.Series:
    """Rows that a join repeated. Households at one address are no copies."""
    place, is_point = places(table), table.frame.area.eq(0)
    if not place.duplicated().any():
        return place.duplicated()
    varying = categories(table, place, people)
    kinds = [name for name in varying if is_partition(table, name)]
    copies = pd.concat([place, people, *map(table.text, kinds)], axis=1).duplicated()
    copies &= people.groupby([place, *map(table.text, kinds)]).transform("nunique").le(1)
    if is_point.any():
        columns = [name for name in table.plain_columns() if not ROW_NUMBER.fullmatch(name.lower())]
        alike = pd.concat([place, *map(table.text, columns)], axis=1).duplicated()
        has_id = any(ID_COLUMN.search(name.lower()) and table.text(name)[~alike].is_unique for name in columns)
        copies = copies.mask(is_point, alike & has_id)
    if (twice := people[copies].sum()) > 0:
        note(
            f"{table.label}: rows that repeat a place with the same count were counted once "
            f"({twice:,.0f} people, rows {some(copies.index[copies], 5)})."
        )
    stacked = place[~copies & people.gt(0) & ~is_point].duplicated()
    if stacked.any() or (varying and place[~copies].duplicated().mean() > MOSTLY_REPEATS):
        told = f" for each {some(varying)}" if varying else ""
        note(
            f"{table.label}: places repeat in several rows{told}, which were added up. If some of those rows hold "
            "the same people, pick the others with population_where."
        )
    return copies


def _labels(table: Table, people: pd.Series) -> pd.Series:
    """Points that label a polygon and repeat its count."""
    shapes = table.frame.geometry
    is_point = shapes.area.eq(0)
    if is_point.nunique() == 1:
        return is_point & False
    points, polygons = shapes[is_point], shapes[~is_point]
    point, polygon = polygons.sindex.query(points, predicate="intersects")
    same = people[points.index[point]].to_numpy() == people[polygons.index[polygon]].to_numpy()
    if same.any():
        note(f"{table.label}: points that repeat the count of the polygon they lie in were left out.")
    elif len(point):
        note(f"{table.label}: it has points inside its polygons, and the people of both were added up.")
    return pd.Series(shapes.index.isin(points.index[point[same]]), index=shapes.index)


def _grand_total(table: Table, people: pd.Series) -> pd.Series:
    """A point for the whole town among those for its parts."""
    is_total = table.frame.area.eq(0) & people.gt(0) & people.eq(people.sum() / 2) & (people.gt(0).sum() > 4)
    if is_total.any():
        note(f"{table.label}: row {is_total.idxmax()} is the sum of all the others, and was left out.")
    return is_total


def _larger_areas(table: Table, people: pd.Series, area: Area) -> pd.Series:
    """Polygons that smaller ones fill or add up to, as when a city, its districts and its tracts are in one layer."""
    shapes, counts = table.frame.geometry.to_numpy(), people.to_numpy()
    sizes, dropped = shapely.area(shapes), np.zeros(len(shapes), bool)
    outer, inner = shapely.STRtree(shapely.point_on_surface(shapes)).query(shapes, "contains")
    smaller = (sizes[inner] < sizes[outer]) & (sizes[inner] > 0) & (counts[outer] > 0)
    outer, inner = outer[smaller], inner[smaller]
    for parent in sorted(set(outer), key=lambda row: sizes[row]):
        parts = inner[(outer == parent) & ~dropped[inner]]
        parts = parts[shapely.area(shapely.intersection(shapes[parts], shapes[parent])) >= INSIDE * sizes[parts]]
        near = shapely.intersection(shapes[parent], area.reach)
        filled = shapely.area(shapely.intersection(shapes[parts], near)).sum() >= INSIDE * near.area
        adds_up = abs(counts[parts].sum() - counts[parent]) <= 0.01 * counts[parent]
        dropped[parent] = counts[parts].sum() > 0 and (filled or adds_up)
    if dropped.any():
        note(
            f"{table.label}: larger areas that hold the same people as the smaller ones inside them were left out "
            f"({counts[dropped].sum():,.0f} people, rows {some(table.frame.index[dropped], 5)})."
        )
    return pd.Series(dropped, index=table.frame.index)


def _check_overlap(table: Table, people: pd.Series, area: Area) -> None:
    """Measured at points spread over the district, as cutting every pair of polygons is slow."""
    lived_in = table.frame.area.gt(0) & people.gt(0)
    if lived_in.sum() < 2:
        return
    place = places(table)[lived_in]
    shapes = table.frame.geometry[lived_in][~place.duplicated()]
    density = people[lived_in].groupby(place).transform("sum")[shapes.index] / shapes.area
    xy = np.random.default_rng(0).uniform(area.boundary.bounds[:2], area.boundary.bounds[2:], (SAMPLE_POINTS, 2))
    points = shapely.points(xy[shapely.contains_xy(area.boundary, *xy.T)])
    shape, point = shapely.STRtree(points).query(shapes.to_numpy(), "contains")
    layers = pd.Series(density.to_numpy()[shape]).groupby(point)
    if not len(shape) or (share := 1 - layers.max().sum() / layers.sum().sum()) < NOTED_OVERLAP:
        return
    rows = some(np.unique(shapes.index[shape[layers.transform("size").gt(1)]]), 5)
    text = (
        f"its polygons overlap (rows {rows}), so about {share:.0%} of the people may be counted twice. "
        "Pick one set of areas with population_where, or remove the overlaps."
    )
    if share > REFUSED_OVERLAP:
        raise table.error(text)
    note(f"{table.label}: {text}")
