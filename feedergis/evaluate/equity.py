"""Who gains: coverage and journeys before and after, by population group and by zone."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from feedergis.demand.district import District
from feedergis.demand.grid import shares
from feedergis.evaluate.coverage import Covered, inside
from feedergis.evaluate.journeys.riders import Riders

Coverages = dict[tuple[str, str], Covered]
"""By measure and stage."""


def by_group(district: District, coverages: Coverages, riders: Riders) -> pd.DataFrame:
    groups = district.demand.groups
    members = np.array(list(groups.values())).reshape(len(groups), len(district.demand.grid))
    return pd.DataFrame(
        {"group": pd.array(list(groups), "str"), "people": members.sum(axis=1)} | _reached(members, coverages, riders)
    )


def by_zone(district: District, coverages: Coverages, riders: Riders) -> gpd.GeoDataFrame | None:
    """Each zone's part inside the district. With no population, the shares are of area."""
    zones, grid = district.inputs.zones, district.demand.grid
    if zones is None:
        return None
    shapes = zones.geometry.to_numpy()
    area = (shares(shapes, grid, np.ones(len(grid))) * shapely.area(shapes)).T.tocsr()
    people = (area * (grid.people / grid.area_m2).to_numpy()).tocsr()
    columns = {"name": zones.name.to_numpy(), "people": people.sum(axis=1)}
    table = gpd.GeoDataFrame(
        columns | _reached(people if grid.people.any() else area, coverages, riders),
        geometry=[inside(district, shape) for shape in shapes],
        crs=grid.crs,
    )
    return table[area.sum(axis=1) >= 1].reset_index(drop=True)


def _reached(members: np.ndarray | sparse.csr_array, coverages: Coverages, riders: Riders) -> dict[str, np.ndarray]:
    total = members.sum(axis=1)
    total = np.where(total > 0, total, np.nan)
    covered = {f"{measure}_{stage}": members @ found.share / total for (measure, stage), found in coverages.items()}
    return covered | riders.means(members)
