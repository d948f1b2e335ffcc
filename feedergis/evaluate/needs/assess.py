"""From a day, and the normal day if something is closed, to ranked areas."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.grid import cell_weights, shares, squares
from feedergis.evaluate import layers
from feedergis.evaluate.coverage import gaps, inside
from feedergis.evaluate.design import FORMAT_VERSION
from feedergis.evaluate.needs.areas import find_areas
from feedergis.evaluate.needs.day import Day
from feedergis.evaluate.needs.figures import added_up, cell_figures
from feedergis.evaluate.needs.found import Findings
from feedergis.evaluate.needs.ideal import Ideal
from feedergis.evaluate.needs.reach import reach_of

LEAST_MIN = 0.01
"""A cell that could save less has no need."""
NOTED_SHARE = 0.005
OFF_THE_MAP_M = 500.0
"""People this far from any street probably live beyond the street data, where no route could be designed."""


def assess_needs(today: Day, normal: Day | None, area_km2: float) -> Findings:
    district, inputs, grid = today.district, today.district.inputs, today.district.demand.grid
    ideal, counted, groups = Ideal(today), bool(grid.people.any()), district.demand.groups
    usual = (normal or today).district
    mapped = usual.demand.cells.step_m <= OFF_THE_MAP_M
    cells, weight = cell_figures(today, ideal.saved_min * mapped, normal), district.journey_weights(today.study)
    is_hit = normal is not None and bool(weight @ ((cells.lost_min > LEAST_MIN) | cells.newly_cut_off))
    ranked_by = "could_regain_min" if is_hit else "could_save_min"
    whole = added_up(cells, cell_weights(grid)[None], counted).iloc[0]
    by_group = added_up(cells, np.array(list(groups.values())).reshape(len(groups), len(grid)), True)
    by_group.insert(0, "group", pd.array(list(groups), "str"))
    areas = _ranked(ideal, cells, weight * mapped, ranked_by, area_km2)
    stations = layers.station_layer(usual)[["station_id", "name", "mode", "geometry"]]
    stations.insert(3, "closed", ~stations.station_id.isin(inputs.stations.station_id))
    summary: dict[str, Any] = {"format_version": FORMAT_VERSION, "ranked_by": ranked_by}
    summary |= {str(name): None if np.isnan(value) else float(value) for name, value in whole.items()}
    summary |= {"streets_from_osm": inputs.streets.from_osm, "settings": today.study.to_dict()}
    summary["notes"] = [*district.notes, *_notes(cells, weight, mapped, is_hit, len(areas))]
    return Findings(
        areas=areas,
        grid=gpd.GeoDataFrame(
            grid[["area_m2", "people"]].join(cells),
            geometry=squares(grid.column.to_numpy(), grid.row.to_numpy()),
            crs=inputs.crs,
        ),
        gaps=gaps(district, today.covered.shape),
        groups=by_group,
        stations=stations,
        boundary=layers.boundary_layer(district),
        streets=layers.street_layer(district),
        existing_routes=None if inputs.existing_routes is None else inputs.existing_routes.copy(),
        closed_area=layers.closed_layer(district, today.study.margin_m),
        summary=summary,
        water=None if inputs.water is None else inputs.water.copy(),
        parks=None if inputs.parks is None else inputs.parks.copy(),
    )


def _ranked(ideal: Ideal, cells: pd.DataFrame, weight: np.ndarray, ranked_by: str, area_km2: float) -> gpd.GeoDataFrame:
    district = ideal.day.district
    grid, zones, need = district.demand.grid, district.inputs.zones, weight * cells[ranked_by].to_numpy()
    wanted, harm = need * (cells[ranked_by] > LEAST_MIN).to_numpy(), np.zeros(len(grid))
    if ranked_by == "could_regain_min":
        # Those who lose belong to an area even if no bus could help them, and they decide between equal areas.
        harm = weight * ((cells.lost_min > LEAST_MIN) | cells.newly_cut_off).to_numpy()
    if zones is None:
        shapes = find_areas(grid, wanted + LEAST_MIN * harm, district.inputs.boundary, area_km2)
        shapes = shapes[np.unique(district.inputs.streets.ways.sindex.query(shapes, "intersects")[0])]
    else:
        shapes = np.array([inside(district, shape) for shape in zones.geometry], object)
    # Areas by cells: the share of the cell that lies in the area.
    part = (shares(shapes, grid, np.ones(len(grid))) * shapely.area(shapes)).T.multiply(1 / grid.area_m2.to_numpy())
    part = part.tocsr()
    order = np.lexsort((-(part @ harm), -(part @ need)))
    order = order[shapely.area(shapes[order]) >= 1]
    part, shapes, rank = part[order], shapes[order], np.arange(1, len(order) + 1)

    members = part.multiply(cell_weights(grid)).tocsr()
    names = [f"Area {number}" for number in rank] if zones is None else zones.name.to_numpy()[order]
    head = {"rank": rank, "name": pd.array(names, "str"), "need_share": part @ need / (need.sum() or 1)}
    groups = {f"group_{name}": part @ people for name, people in district.demand.groups.items()}
    rows = map(slice, members.indptr[:-1], members.indptr[1:])
    reach = [
        reach_of(ideal, shape, members.indices[at], members.data[at]) for shape, at in zip(shapes, rows, strict=True)
    ]
    tables = (
        pd.DataFrame(head | {"area_km2": shapely.area(shapes) / 1e6}),
        added_up(cells, members, bool(grid.people.any())),
        pd.DataFrame(groups, index=rank - 1),
        pd.DataFrame(reach, columns=["stations", "station_ids", "margin_m", "max_cycle_min"]),
    )
    return gpd.GeoDataFrame(pd.concat(tables, axis=1), geometry=shapes, crs=grid.crs)


def _notes(cells: pd.DataFrame, weight: np.ndarray, mapped: np.ndarray, is_hit: bool, area_count: int) -> list[str]:
    notes, has_closures = [], "lost_min" in cells
    if has_closures and not is_hit:
        notes.append("The closures make nobody's trip to a station longer, so areas are ranked as on a normal day.")
    if (share := weight @ (cells.normal_min if has_closures else cells.perceived_min).isna()) >= NOTED_SHARE:
        notes.append(
            f"On a normal day, {share:.1%} of the people have no way on foot to any station in the street data, so no "
            "minutes are counted for them. Check for missing bridges and paths, or raise margin_m."
        )
    if (share := weight @ ~mapped) >= NOTED_SHARE:
        notes.append(
            f"{share:.1%} of the people are over {OFF_THE_MAP_M:g} m from any street, so no need is counted for them. "
            "Check that the streets cover the whole boundary."
        )
    if not area_count:
        notes.append("A feeder would save nobody any time, so no area was found.")
    return notes
