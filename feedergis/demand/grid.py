"""The 100 m grid and the people in it."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import shapely
from scipy import sparse

from feedergis.errors import FeederError
from feedergis.inputs.data import Inputs
from feedergis.inputs.limits import CELL_M
from feedergis.network.tags import has_homes

HOMES_WITHIN_M = 50.0
LEAST_NOTED_SHARE = 0.01
COARSE_KM2 = 0.5
"""An area of population data that is this large is wider than the strip that a route covers."""


def cell_weights(grid: gpd.GeoDataFrame) -> np.ndarray:
    """Each cell's people, or its area where the study has no population."""
    return (grid.people if grid.people.any() else grid.area_m2).to_numpy(float)


def make_grid(inputs: Inputs) -> gpd.GeoDataFrame:
    """The cells that touch the district, each cut to it: column, row, area_m2, x, y and has_streets."""
    west, south, east, north = np.array(inputs.boundary.bounds) / CELL_M
    column, row = (
        axis.ravel()
        for axis in np.meshgrid(np.arange(np.floor(west), np.ceil(east)), np.arange(np.floor(south), np.ceil(north)))
    )
    shapes = clip(squares(column, row), inputs.boundary)
    keep = shapely.area(shapes) > 1e-3
    shapes = shapes[keep]
    grid = gpd.GeoDataFrame(
        {
            "column": column[keep].astype(np.int64),
            "row": row[keep].astype(np.int64),
            "area_m2": shapely.area(shapes),
        },
        geometry=shapes,
        crs=inputs.crs,
    )
    grid["x"], grid["y"] = shapely.get_coordinates(shapely.centroid(shapes)).T
    ways = inputs.streets.ways
    lined = shapely.STRtree(ways.geometry.to_numpy()[np.array([has_homes(way) for way in ways.tags], bool)])
    grid["has_streets"] = np.isin(np.arange(len(grid)), lined.query(shapes, "dwithin", HOMES_WITHIN_M)[0])
    return grid


def squares(column: np.ndarray, row: np.ndarray) -> np.ndarray:
    return shapely.box(column * CELL_M, row * CELL_M, (column + 1) * CELL_M, (row + 1) * CELL_M)


def clip(shapes: np.ndarray, area: shapely.Geometry) -> np.ndarray:
    """Each shape's part inside the area. Only those on its edge are cut."""
    shapely.prepare(area)
    touching = shapely.intersects(area, shapes)
    edge = touching & ~shapely.contains_properly(area, shapes)
    clipped = np.where(touching, shapes, shapely.Polygon())
    clipped[edge] = shapely.intersection(shapes[edge], area)
    return clipped


def share_within(grid: gpd.GeoDataFrame, area: shapely.Geometry) -> np.ndarray:
    """The share of each cell that lies in the area."""
    return np.minimum(shapely.area(clip(grid.geometry.to_numpy(), area)) / grid.area_m2.to_numpy(), 1)


def shares(sources: np.ndarray, grid: gpd.GeoDataFrame, attraction: np.ndarray) -> sparse.csr_array:
    """Cells by sources: the share of each point or polygon that falls to each cell.

    A polygon's part inside the district is measured by area, then spread by `attraction` (per m2),
    or evenly where none of its cells attracts.
    """
    cells = grid.geometry.to_numpy()
    source, cell = shapely.STRtree(cells).query(sources, "intersects")
    whole = shapely.area(sources)
    area = np.ones(len(source))  # A point on an edge is shared by the cells that meet there.
    polygon = whole[source] > 0
    shapely.prepare(sources)
    within = polygon & shapely.contains_properly(sources[source], cells[cell])
    area[within] = grid.area_m2.to_numpy()[cell[within]]
    cut = polygon & ~within
    area[cut] = shapely.area(shapely.intersection(sources[source[cut]], cells[cell[cut]]))

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(source, values, minlength=len(sources))[source]

    inside = np.where(polygon, total(area) / np.maximum(whole[source], 1e-9), 1.0)
    weight = area * attraction[cell]
    weight = np.where(total(weight) > 1e-6 * total(area), weight, area)
    share = inside * weight / np.maximum(total(weight), 1e-300)
    return sparse.csr_array((share, (cell, source)), shape=(len(cells), len(sources)))


def count_people(grid: gpd.GeoDataFrame, inputs: Inputs) -> tuple[dict[str, np.ndarray], list[str]]:
    """`people` and each group, by cell, and warnings. With no population data, nobody is counted."""
    population = inputs.population
    if population is None:
        return {"people": np.zeros(len(grid))}, []
    sources = population.geometry.to_numpy()
    share = shares(sources, grid, grid.has_streets.to_numpy(float))
    columns = population.columns.drop(population.geometry.name)
    counts = {name: share @ population[name].to_numpy(float) for name in columns}
    if counts["people"].sum() <= 0:
        raise FeederError(
            "The population data holds nobody inside the district. Check that it covers the boundary and that "
            "population_column names the head count."
        )
    inside = share.sum(axis=0) * population.people.to_numpy(float)
    return counts, _note_gaps(sources, grid) + _note_coarseness(sources, inside)


def _note_coarseness(sources: np.ndarray, people: np.ndarray) -> list[str]:
    """Whoever gives one figure for the whole district knows already."""
    km2 = shapely.area(sources) / 1e6
    coarse = km2 >= COARSE_KM2
    if len(sources) == 1 or people[coarse].sum() <= people.sum() / 2:
        return []
    return [
        f"The population data is coarse: most people are in areas of about "
        f"{np.average(km2[coarse], weights=people[coarse]):.1f} km2, and are spread evenly along each one's streets. "
        "The people in any one gap, and the land shown as having no homes, are therefore rough estimates."
    ]


def _note_gaps(sources: np.ndarray, grid: gpd.GeoDataFrame) -> list[str]:
    """Data that stops short of the district is told from data that leaves out the land where nobody lives."""
    centres, weights = shapely.points(grid.x, grid.y), grid.area_m2.to_numpy() / grid.area_m2.sum()
    areal = bool(shapely.area(sources).any())
    # Points have no extent, so they are taken to reach a little beyond their outermost ones.
    outline = shapely.multipoints(shapely.get_coordinates(sources)).convex_hull.buffer(0 if areal else 3 * CELL_M)
    spanned = shapely.intersects(outline, centres)
    gaps = spanned & areal
    gaps[shapely.STRtree(centres).query(sources, "intersects")[1]] = False
    notes = {
        "The population data does not reach {:.0%} of the district; nobody is counted there.": weights[~spanned].sum(),
        "The population data leaves {:.0%} of the district empty between its areas.": weights[gaps].sum(),
    }
    return [text.format(share) for text, share in notes.items() if share >= LEAST_NOTED_SHARE]
