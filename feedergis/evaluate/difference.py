"""How two designs for one district differ."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.grid import clip
from feedergis.errors import FeederError
from feedergis.evaluate.design import Design

FIGURES = {
    "route_count": "Routes",
    "stop_count": "Stops",
    "total_km": "Length, km",
    "minor_km": "On minor streets, km",
    "bus_min": "Cycle times, min",
    "buses": "Buses",
    "daily_cost": "Daily cost",
    "potential_demand": "Potential demand",
}


def cells_compared(first: Design, second: Design) -> gpd.GeoDataFrame:
    """Each cell's coverage in both designs, by the first's measure, with the first's people."""
    grid = first.grid
    if grid.crs != second.grid.crs or not np.array_equal(grid.bounds.round(), second.grid.bounds.round()):
        raise FeederError("The two results are for different districts. Compare results that share a boundary.")
    coverage = second.coverage.set_index(["measure", "stage"]).geometry[first.summary["coverage_measure"], "after"]
    was = grid.covered_share.to_numpy()
    now = np.minimum(shapely.area(clip(grid.geometry.to_numpy(), coverage)) / grid.area_m2.to_numpy(), 1).round(6)
    cells = grid[["people", "geometry"]].assign(
        walk_first_m=grid.walk_after_m,
        walk_second_m=second.grid.walk_after_m,
        covered_first=was,
        covered_second=now,
    )
    cells["walk_change_m"] = cells.walk_second_m - cells.walk_first_m
    before, after = was.round(6) >= 0.5, now >= 0.5
    cells["outcome"] = np.select(
        [after & ~before, before & ~after, after], ["gains", "loses", "covered in both"], "covered in neither"
    )
    return cells


def figures_compared(first: Design, second: Design, cells: gpd.GeoDataFrame) -> pd.DataFrame:
    summaries = first.summary, second.summary
    rows = {label: [summary[name] for summary in summaries] for name, label in FIGURES.items()}
    for measure in first.summary["coverage"]:
        rows[f"Covered ({measure}), %"] = [100 * s["coverage"][measure]["after"]["people"] for s in summaries]
    change = cells.covered_second - cells.covered_first
    rows["People covered by this one only"] = [cells.people @ (sign * change).clip(lower=0) for sign in (-1, 1)]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["first", "second"], dtype=float)
    return table.assign(change=table["second"] - table["first"]).round(2).reset_index(names="figure")
