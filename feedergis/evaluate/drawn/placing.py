"""Where a given route starts on its drive, and where its stops lie."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.district import District
from feedergis.evaluate.drawn.matching import passes_near, sampled
from feedergis.evaluate.loops import Track, best_kerb, kerb_sites
from feedergis.inputs.notes import some
from feedergis.inputs.routes.round_trips import FAR_STOP_M, positions_in_order
from feedergis.network.build import find_stations
from feedergis.network.kerbs import CLEAR, KERB_REACH_M, LAYOVER_CLEARANCE_M

STOP_ON_LINE_M = 14.0
AT_START_M = 30.0
TERMINUS_REACH_M = 500.0
"""A real terminus this near to a station is where the route starts, though another stop be nearer."""
COLUMNS = ["position_m", "x", "y", "name", "stop_code"]


def _where_line_starts(track: Track, line: shapely.LineString) -> float:
    """Where the track passes the start both ways, the pass that goes on as the line does is the first."""
    start = shapely.get_point(line, 0)
    off = shapely.distance(track.lines, start)
    steps = np.flatnonzero(off <= off.min() + 1)
    positions = track.ends_m[steps] + shapely.line_locate_point(track.lines[steps], start)
    probes = np.linspace(0, 0.5, 9) * track.length_m
    ahead = shapely.line_interpolate_point(track.line(), (positions[:, None] + probes) % track.length_m)
    return float(positions[shapely.distance(ahead, shapely.line_interpolate_point(line, probes)).sum(axis=1).argmin()])


def where_stops_start(track: Track, stops: gpd.GeoDataFrame) -> float:
    """Of the passes of the first stop, the one after which the others are best passed in order."""
    line, xy = track.line(), shapely.get_coordinates(stops.geometry)
    samples, step_m = sampled(line)
    off = np.hypot(*(samples - xy[0]).T)
    passes = passes_near(samples, xy[:1], max(off.min() + AT_START_M, FAR_STOP_M))
    laps = (shapely.LineString(np.roll(samples, -at, axis=0)) for at in passes["sample"])
    fits = (positions_in_order(lap, xy) for lap in laps)
    # At a terminus the bus passes on arriving and again on leaving, which is nearer to the second stop.
    misfit = [np.minimum(off_m, FAR_STOP_M).sum() + at[:2].max() / 10 for at, off_m in fits]
    return step_m * float(passes["sample"].iloc[np.argmin(misfit + passes.distance)] if misfit else off.argmin())


def start_of_line(district: District, route: Any, track: Track, is_sketch: bool, notes: list[str]) -> tuple[int, float]:
    """The station, and the start on the track: that of the line if it is at the station, else the station's kerb.

    A sketch, which has no stops of its own, lays over where a designed route would.
    """
    stations, start = district.inputs.stations, shapely.get_point(route.geometry, 0)
    metres = to_stations(district, np.array([start]))[0]
    if pd.notna(route.station_id):
        station = find_stations(stations, (route.station_id,), f"route {route.route_id}")[0]
    else:
        station = int((metres if metres.min() <= KERB_REACH_M else stations.distance(route.geometry)).argmin())
    is_far = metres[station] > KERB_REACH_M
    if is_far or route.by_vias or (is_sketch and _is_poor_stand(district, station, start)):
        if kerb := best_kerb(district.network, station, track):
            return station, float(track.ends_m[kerb[0]] + kerb[1])
        notes += [_not_at(district, route.route_id, station)] * bool(is_far)
    return station, _where_line_starts(track, route.geometry)


def to_stations(district: District, points: np.ndarray) -> np.ndarray:
    """Points by stations: the metres to its own point or to its nearest entrance."""
    doors = district.network.doors
    metres = shapely.distance(points[:, None], district.inputs.stations.geometry.to_numpy())
    np.minimum.at(
        metres.T, doors.station.to_numpy(), shapely.distance(shapely.points(doors.x, doors.y)[:, None], points)
    )
    return metres


def _is_poor_stand(district: District, station: int, start: shapely.Point) -> bool:
    """Whether it is at a junction's mouth, or misses the station's bays or today's stops."""
    network, xy = district.network, shapely.get_coordinates(start)
    stands = kerb_sites(network).query("terminus")
    stands = stands[stands.station == station]
    if (np.hypot(*(stands[["x", "y"]].to_numpy() - xy).T) < 1).any():
        return False
    at_junction = (np.hypot(*(network.bus.junctions.reshape(-1, 2) - xy).T) < LAYOVER_CLEARANCE_M).any()
    return bool(at_junction or (stands.kind < CLEAR).any())


def first_call(district: District, route_id: str, stops: pd.DataFrame, notes: list[str]) -> tuple[int, int]:
    """The station, and the row of the stop (x, y, terminus) at which a route with real stops starts."""
    points = shapely.points(stops[["x", "y"]].to_numpy())
    metres = to_stations(district, points)
    nearest = metres.min(axis=1)
    termini = np.flatnonzero(stops.terminus.to_numpy(bool) & (nearest <= TERMINUS_REACH_M))
    row = int(termini[0] if len(termini) else nearest.argmin())
    station = int(metres[row].argmin())
    if not len(termini) and nearest[row] > KERB_REACH_M:
        notes.append(_not_at(district, route_id, station))
    return station, row


def _not_at(district: District, route_id: str, station: int) -> str:
    name = district.inputs.stations.name.iloc[station]
    return f"Route {route_id} does not stop within {KERB_REACH_M:g} m of its station, {name}."


def in_calling_order(stops: gpd.GeoDataFrame, driven: shapely.LineString, notes: list[str]) -> pd.DataFrame:
    """For stops that are in order along the line: `COLUMNS`, terminus, minute, boards, alights and `stop` number."""
    xy = shapely.get_coordinates(stops.geometry)
    position, off_m = positions_in_order(driven, xy)
    position[0] *= position[0] > AT_START_M
    on_line = shapely.get_coordinates(shapely.line_interpolate_point(driven, position))
    x, y = np.where(off_m[:, None] <= STOP_ON_LINE_M, xy, on_line).T
    table = pd.DataFrame(stops[["name", "stop_code", "terminus", "minute", "boards", "alights"]])
    table = table.assign(position_m=position, x=x, y=y, stop=np.arange(len(table)))
    note_lost(stops[off_m > FAR_STOP_M], FAR_STOP_M, notes)
    # Two calls at one place are one, also across the end of the line.
    table = table[(off_m <= FAR_STOP_M) & (position < driven.length - (position[0] == 0))]
    return table.drop_duplicates("position_m").reset_index(drop=True)


def at_stops(lines: pd.DataFrame, calls: pd.DataFrame) -> pd.DataFrame:
    """`lines` with the position_m of each `stop`. One that is not among `calls` takes its nearer neighbour's."""
    calls = calls.sort_values("stop")
    after = np.searchsorted(calls.stop, lines.stop)
    sides = np.array([after % len(calls), after - 1])
    off_m = np.hypot(calls.x.to_numpy()[sides] - lines.x.to_numpy(), calls.y.to_numpy()[sides] - lines.y.to_numpy())
    is_after = (calls.stop.to_numpy()[sides[0]] == lines.stop) | (off_m[0] <= off_m[1])
    return lines.drop(columns="stop").assign(position_m=calls.position_m.to_numpy()[np.where(is_after, *sides)])


def note_lost(lost: pd.DataFrame, within_m: float, notes: list[str]) -> None:
    if len(lost):
        notes.append(
            f"{len(lost)} of the stops of route {lost.route_id.iloc[0]} are left out: "
            f"they lie over {within_m:.0f} m from it ({some(lost.name, 3)})."
        )
