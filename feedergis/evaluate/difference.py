"""How two designs for one district differ."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.grid import cell_weights, share_within
from feedergis.errors import FeederError
from feedergis.evaluate.design import Design
from feedergis.inputs.notes import some
from feedergis.inputs.routes.round_trips import LEFT_OUT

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
SAME_MIN = 1.0
"""A trip that changes by no more than this neither gains nor loses."""
LONGER_MIN = 0.1
"""Other trips that are longer by this much on average get a note."""
MOST_NAMED = 30
PERCEPTION = ("walk_speed_kmh", "walk_weight", "limited_walk_weight", "limited_share", "wait_weight", "boarding_min")
"""The settings by which the same trip would get different minutes."""
SPEEDS = ("main_speed_kmh", "minor_speed_kmh", "dwell_s")
MUCH_FASTER = 1.25
"""Other streets seldom make one network's buses so many times as fast as another's."""


def cells_compared(first: Design, second: Design) -> gpd.GeoDataFrame:
    """Each cell's coverage in both designs, by the first's measure, with the first's people.

    If both have journeys, also each cell's minutes after. Minutes saved would not do, as the two may
    count different buses as running before.
    """
    grid = first.grid
    if grid.crs != second.grid.crs or not np.array_equal(grid.bounds.round(), second.grid.bounds.round()):
        raise FeederError("The two results are for different districts. Compare results that share a boundary.")
    coverage = second.coverage.set_index(["measure", "stage"]).geometry[first.summary["coverage_measure"], "after"]
    was = grid.covered_share.to_numpy()
    now = share_within(grid, coverage).round(6)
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
    if first.journeys is not None and second.journeys is not None:
        for prefix in ("", "clock_"):
            one, other = (design.grid[f"{prefix}after_min"] for design in (first, second))
            cells[f"{prefix}first_min"], cells[f"{prefix}second_min"] = one, other
            cells[f"{prefix}change_min"] = other - one
        cases = [cells.change_min.isna(), cells.change_min < -SAME_MIN, cells.change_min > SAME_MIN]
        cells["minutes_outcome"] = np.select(cases, ["no way on foot", "gains", "loses"], "about the same")
    return cells


def mean_change(first: Design, change_min: pd.Series) -> float:
    """Over the first's people, in the cells that have a way to a station in both designs."""
    return _mean(change_min, cell_weights(first.grid) * change_min.notna())


def _mean(values: pd.Series, weights: pd.Series) -> float:
    return float(values.fillna(0) @ weights / weights.sum()) if weights.any() else np.nan


def figures_compared(first: Design, second: Design, cells: gpd.GeoDataFrame) -> pd.DataFrame:
    summaries = first.summary, second.summary
    rows = {label: [summary[name] for summary in summaries] for name, label in FIGURES.items()}
    for measure in first.summary["coverage"]:
        rows[f"Covered ({measure}), %"] = [100 * s["coverage"][measure]["after"]["people"] for s in summaries]
    change = cells.covered_second - cells.covered_first
    rows["People covered by this one only"] = [cells.people @ (sign * change).clip(lower=0) for sign in (-1, 1)]
    if all(design.routes.get("peak_load", pd.Series()).notna().any() for design in (first, second)):
        rows["Most on one bus"] = [design.routes.peak_load.max() for design in (first, second)]
    if "change_min" in cells:
        rows |= _minute_figures(first, second, cells)
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["first", "second"], dtype=float)
    # Only noise is rounded off, or a figure would be rounded twice and differ from its result's own.
    return table.assign(change=table["second"] - table["first"]).round(6).reset_index(names="figure")


def _minute_figures(first: Design, second: Design, cells: gpd.GeoDataFrame) -> dict[str, list[float]]:
    """All for the same people, so that a difference is the routes' doing."""
    people = pd.Series(cell_weights(first.grid))
    timed, grids = people * cells.change_min.notna(), (first.grid, second.grid)
    rows = {
        "Mean trip, perceived min": [_mean(grid.after_min, timed) for grid in grids],
        "Mean trip, clock min": [_mean(grid.clock_after_min, timed) for grid in grids],
    }
    if _same_before(first, second):
        rows["Saved on a trip, perceived min"] = [_mean(grid.saved_min, people) for grid in grids]
    if all(others := [design.summary.get("other_trips") for design in (first, second)]):
        for name, key in (("perceived", "after_min"), ("clock", "clock_after_min")):
            rows[f"Other local trips, {name} min"] = [figures[key] for figures in others if figures]
    rows["Trips on these routes, %"] = [100 * _mean(grid.ride_share, people) for grid in grids]
    better = [cells.people @ (cells.minutes_outcome == outcome) for outcome in ("loses", "gains")]
    return rows | {"People over a minute better off with this one": better}


def _same_before(first: Design, second: Design) -> bool:
    """Whether the mean cell's trip without the routes is the same, to within what the tables show."""
    return not mean_change(first, (first.grid.before_min - second.grid.before_min).abs()) > 0.05


def cautions(first: Design, second: Design, names: tuple[str, str], *, runs_today: bool = False) -> list[str]:
    """What a reader of the comparison must know. The first `runs_today` in any case if it has a feed's timetable."""
    left_out = [
        f"Left out of {name}: {text.removeprefix(LEFT_OUT)}"
        for name, design in zip(names, (first, second), strict=True)
        for text in design.summary["notes"]
        if text.startswith(LEFT_OUT)
    ]
    lost = _lost_stops(first, second, names) if runs_today or first.summary["settings"].get("timetable") else []
    lacking = [
        name for name, design in zip(names, (first, second), strict=True) if not design.summary.get("other_trips")
    ]
    if len(lacking) == 1 and first.journeys is not None and second.journeys is not None:
        lost.append(
            f"Trips that do not go to a station are not compared, as {lacking[0]} has no figures for them. "
            "To get them, evaluate its routes with trips_per_person."
        )
    elif not lacking and runs_today and _same_before(first, second):
        longer_min = second.summary["other_trips"]["after_min"] - first.summary["other_trips"]["after_min"]
        if longer_min > LONGER_MIN:
            lost.append(
                f"Trips that do not go to a station feel {longer_min:.1f} min longer with {names[1]}, whose routes are "
                "designed for trips that do. To keep a route that crosses the district, leave it out of "
                "replace_routes, and set count_existing_buses."
            )
    return [*_unlike(first, second, names), *_other_speeds(first, second, names), *left_out, *lost]


def _other_speeds(first: Design, second: Design, names: tuple[str, str]) -> list[str]:
    summaries = first.summary, second.summary
    if not all(summary["bus_min"] for summary in summaries):
        return []
    one, other = (summary["settings"] for summary in summaries)
    kmh = [60 * summary["total_km"] / summary["bus_min"] for summary in summaries]
    told = f"With their stops, buses average {kmh[0]:.1f} km/h in {names[0]} and {kmh[1]:.1f} in {names[1]}."
    if one.get("timetable") or other.get("timetable"):
        cure = "Unless their streets explain that, run `feedergis calibrate`, and score the routes at its speeds."
        return [f"{told} That alone changes minutes and buses. {cure}"] * (max(kmh) > MUCH_FASTER * min(kmh))
    unlike = ", ".join(name for name in SPEEDS if one.get(name) != other.get(name))
    return [f"{told} They differ in {unlike}, which alone changes minutes and buses."] * bool(unlike)


def _lost_stops(first: Design, second: Design, names: tuple[str, str]) -> list[str]:
    """The first's stops that have no stop or station of the second within a walk."""
    settings = first.summary["settings"]
    layers = [layer for layer in (second.stops, second.stations, second.existing_stops) if layer is not None]
    kept = shapely.multipoints(np.concatenate([shapely.get_coordinates(layer.geometry) for layer in layers]))
    lost = first.stops[~first.stops.dwithin(kept, settings["walk_m"])]
    is_inside = lost.intersects(first.boundary.union_all())

    def told(stops: pd.DataFrame, where: str) -> str:
        named = some(stops["name"].unique(), MOST_NAMED)
        return (
            f"{where} the district, these stops of {names[0]} have no stop of {names[1]} within "
            f"{settings['walk_m']:g} m: {named} (on {some(stops.route_id.unique())})."
        )

    notes = [told(lost[is_inside], "Inside")] if is_inside.any() else []
    if not is_inside.all():
        notes.append(f"{told(lost[~is_inside], 'Outside')} People there lose that service, and no figure counts them.")
    return notes


def _unlike(first: Design, second: Design, names: tuple[str, str]) -> list[str]:
    old = [name for name, design in zip(names, (first, second), strict=True) if design.journeys is None]
    if old:
        return [
            f"Only coverage is compared: {' and '.join(old)} came from feedergis 1.0, which saved no minutes. "
            "To get them, run `feedergis evaluate STUDY.toml --routes FOLDER --out NEW_FOLDER` on such a result, "
            "and compare the new folder."
        ]
    one, other = (design.summary["settings"] for design in (first, second))
    if unlike := [name for name in PERCEPTION if one.get(name) != other.get(name)]:
        return [
            f"The two differ in {', '.join(unlike)}, so their minutes differ even where their routes do not. "
            "To compare the routes alone, run `feedergis evaluate` on both with one study file."
        ]
    if not _same_before(first, second):
        return [
            "Without their routes, trips would differ between the two: they count different stations, minutes onward, "
            "streets or existing buses. Whole trips are compared, and minutes saved are left out."
        ]
    return []
