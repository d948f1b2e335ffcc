"""Placing stops along the loops."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from feedergis.demand.district import District
from feedergis.evaluate.loops import Loop, Track, kerb_sites
from feedergis.evaluate.stops.candidates import HEADING
from feedergis.evaluate.stops.cover import stop_cover
from feedergis.evaluate.stops.for_journeys import least_spacing_m, stops_for_journeys
from feedergis.evaluate.stops.naming import named
from feedergis.evaluate.stops.spacing import LONGEST_GAP, evenly, improve
from feedergis.evaluate.two_way import OUT_AND_BACK_SHARE, Course
from feedergis.inputs.limits import CELL_M
from feedergis.kernels.random_numbers import generator
from feedergis.network.kerbs import AT_STATION_M
from feedergis.rules.objectives import OBJECTIVES
from feedergis.rules.operations import MIN_STOPS
from feedergis.study.settings import Study

COLUMNS = ["stop_id", "route_id", "sequence", "name", "station_id", "distance_m", "minute", "stop_code"]


def place_stops(district: District, loops: list[Loop], tracks: list[Track], study: Study) -> gpd.GeoDataFrame:
    """A row for each call, with `COLUMNS`; and `is_new` if today's stops are used. `stop_code` is the stop's own id."""
    use_today = study.bus_stops is not None
    if not loops:
        kinds = dict.fromkeys(COLUMNS, "str") | {"sequence": int, "distance_m": float, "minute": float}
        kinds |= {"is_new": bool} if use_today else {}
        return gpd.GeoDataFrame(pd.DataFrame(columns=list(kinds)).astype(kinds), geometry=[], crs=district.inputs.crs)
    least_m = least_spacing_m(study)
    tables = {
        number: _candidates(district, loop, track, study, least_m)
        for number, (loop, track) in enumerate(zip(loops, tracks, strict=True))
        if not _for_journeys(loop, track, study)
    }
    if len(tables) < len(loops):
        tables |= stops_for_journeys(district, loops, tracks, {n: own[own.chosen] for n, own in tables.items()}, study)
    table = pd.concat(tables, keys=range(len(loops)), names=["loop", None]).reset_index("loop")
    position, boardable, fixed, chosen = (
        table[column].to_numpy(copy=True) for column in ("position_m", "boardable_m", "fixed", "chosen")
    )
    if (chosen & ~fixed).any():
        weight = district.target_weights(study)
        cover, worth = stop_cover(district, table[["x", "y"]].to_numpy(), np.zeros((0, 2)), study, weight)
        usual = weight[weight > 0].mean() * (study.walk_m / CELL_M) ** 2
        places = cover.indptr.astype(np.int64), cover.indices.astype(np.int64), worth / usual
        improve(position, boardable, fixed, chosen, places, (least_m, study.stop_spacing_m), generator(0))

    stops = table[chosen & ~table.closing.to_numpy()].reset_index(drop=True)
    stops["sequence"] = stops.groupby("loop").cumcount() + 1
    stops["route_id"] = np.array([loop.route_id for loop in loops], object)[stops.loop]
    stops["stop_id"] = [f"{route}-{n:02d}" for route, n in zip(stops.route_id, stops.sequence, strict=True)]
    stops["minute"], street = (stops.sequence - 1) * study.dwell_s / 60, np.empty(len(stops), object)
    heading = np.zeros((len(stops), 2))
    for number, rows in stops.groupby("loop").indices.items():
        track, at = tracks[number], stops.position_m.to_numpy()[rows]
        stops.loc[rows, "minute"] += track.drive_min_to(at)
        if (times := loops[number].timetable) is not None:
            stops.loc[rows, "minute"] = np.interp(at, times.position_m, times.minute)
        heading[rows] = track.heading_at(at)
        street[rows] = track.links.name.to_numpy()[track.step_at(at)]
    stops[HEADING] = heading
    stops = stops.assign(**named(district, stops.assign(street=street), use_today), distance_m=stops.position_m)
    stops["station_id"] = district.inputs.stations.station_id.reset_index(drop=True).reindex(stops.station).to_numpy()
    columns = COLUMNS + ["is_new"] * use_today
    return gpd.GeoDataFrame(stops[columns], geometry=shapely.points(stops.x, stops.y), crs=district.inputs.crs)


def _for_journeys(loop: Loop, track: Track, study: Study) -> bool:
    """Whether its stops are placed for journeys and in pairs, rather than for coverage."""
    if loop.placed is not None:
        return False
    always = OBJECTIVES[study.objective].most_minutes_saved or study.bus_stops is not None
    return always or Course(track.line()).two_way_share >= OUT_AND_BACK_SHARE


def _candidates(district: District, loop: Loop, track: Track, study: Study, least_m: float) -> pd.DataFrame:
    """One loop's candidates in order, from its start round to its start again, with an even first choice."""
    # Never more stops than the solver allowed dwell time for, so that T still holds.
    most = max(int(track.boardable_m / study.stop_spacing_m + 1e-6), MIN_STOPS)
    x, y = track.lines[0].interpolate(track.start_m).coords[0]
    start = pd.DataFrame({"position_m": [0.0], "x": x, "y": y, "station": loop.station, "name": ""})
    free = track.stop_sites(district.network.sites).assign(station=-1, name="", fixed=False)
    free = free[free.position_m.between(1, track.length_m - 1)]
    if loop.placed is None:
        fixed = pd.concat([start, _station_stops(district, loop, track, least_m).head(most - 1)])
    else:
        fixed = _with_stations(district, loop.placed, start)
        gaps = np.diff(track.boardable_m_to(np.r_[fixed.position_m, track.length_m])) / study.stop_spacing_m
        extra = np.where((gaps > LONGEST_GAP) & loop.fill_gaps, np.floor(gaps) - 1, 0)
        free = free[extra[np.searchsorted(fixed.position_m, free.position_m, "right") - 1] > 0]
        if study.bus_stops is not None:
            free = free[(free.stop >= 0) | _in_real_gap(track, fixed, free, study, least_m)]
        most = len(fixed) + int(extra.sum())
    ends = pd.concat([fixed, start.assign(position_m=track.length_m)]).assign(fixed=True)
    table = pd.concat([ends, free.filter(ends.columns)]).sort_values("position_m", kind="stable", ignore_index=True)
    position = table.position_m.to_numpy(copy=True)
    boardable = track.boardable_m_to(position)
    chosen = evenly(position, boardable, table.fixed.to_numpy(copy=True), most, least_m)
    return table.assign(boardable_m=boardable, chosen=np.r_[chosen, True], closing=table.index == len(table) - 1)


def _in_real_gap(track: Track, fixed: pd.DataFrame, free: pd.DataFrame, study: Study, least_m: float) -> np.ndarray:
    """Whether each free site is in a gap that is still too long once today's stops are called at."""
    ends, position = (
        np.sort(np.r_[fixed.position_m, free.position_m[free.stop >= 0], track.length_m]),
        free.position_m.to_numpy(),
    )
    after = np.searchsorted(ends, position)
    is_long = np.diff(track.boardable_m_to(ends))[after - 1] > LONGEST_GAP * study.stop_spacing_m
    return is_long & (np.minimum(ends[after] - position, position - ends[after - 1]) >= least_m)


def _station_stops(district: District, loop: Loop, track: Track, least_m: float) -> pd.DataFrame:
    """A stop at each other station passed, the most important first where two would be too close."""
    kerbs = kerb_sites(district.network)
    passed = track.passes(kerbs[(kerbs.distance_m <= AT_STATION_M) & (kerbs.station != loop.station)]).reset_index(
        drop=True
    )
    passed["weight"] = district.inputs.stations.weight.to_numpy()[passed.station]
    taken: dict[int, int] = {}
    positions = [0.0, track.length_m]
    for kerb in passed.sort_values(["weight", "distance_m", "position_m"], ascending=[False, True, True]).itertuples():
        if kerb.station not in taken and min(abs(kerb.position_m - other) for other in positions) >= least_m:
            taken[kerb.station] = kerb.Index
            positions.append(kerb.position_m)
    return passed.loc[list(taken.values()), ["position_m", "x", "y", "station"]].assign(name="")


def _with_stations(district: District, placed: pd.DataFrame, start: pd.DataFrame) -> pd.DataFrame:
    """The user's stops in order, each with the station that it is at, beginning with one at the start."""
    doors = district.network.doors
    distance, nearest = KDTree(doors[["x", "y"]]).query(placed[["x", "y"]].to_numpy())
    station = np.where(distance <= AT_STATION_M, doors.station.to_numpy()[nearest], -1)
    if "station_id" in placed:
        station = pd.Index(district.inputs.stations.station_id).get_indexer(placed.station_id)
    stops = placed.drop(columns="station_id", errors="ignore").assign(station=station).sort_values("position_m")
    at_start = stops.position_m == 0
    stops.loc[at_start, "station"] = start.station.iloc[0]
    return pd.concat([stops[at_start].head(1) if at_start.any() else start, stops[~at_start]])
