"""Today's buses where an area is closed: each runs as before on either side, and none passes through."""

from __future__ import annotations

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.inputs.data import Inputs
from feedergis.inputs.notes import note, some

STEP_M = 10.0
ON_PATH_M = 60.0
"""A path passes a stop if it comes this near."""


def with_buses_cut(inputs: Inputs, closed: shapely.Geometry) -> Inputs:
    lines, routes, stops = inputs.existing_lines, inputs.existing_routes, inputs.existing_stops
    if stops is not None:
        stops = stops[~stops.intersects(closed)].reset_index(drop=True)
    if lines is None or lines.empty:
        return replace(inputs, existing_stops=stops)
    kept, whole = _in_pieces(lines, routes, closed), inputs.whole_lines
    if whole is not None:
        points = gpd.GeoDataFrame(whole, geometry=gpd.points_from_xy(whole.x, whole.y), crs=inputs.crs)
        whole = pd.DataFrame(_in_pieces(points, routes, closed).drop(columns="geometry"))
    if stops is not None:
        had, has = (
            stops.index.isin(each.sindex.query(stops.geometry, "dwithin", distance=1)[0]) for each in (lines, kept)
        )
        stops = stops[has | ~had].reset_index(drop=True)
    if routes is not None:
        routes = routes.set_geometry(routes.difference(closed))
        routes = routes[~routes.is_empty].reset_index(drop=True)
    return replace(inputs, existing_lines=kept, whole_lines=whole, existing_routes=routes, existing_stops=stops)


def _in_pieces(lines: gpd.GeoDataFrame, routes: gpd.GeoDataFrame | None, closed: shapely.Geometry) -> gpd.GeoDataFrame:
    """Each stretch of a line that can still be ridden becomes a line."""
    follows = (lines.line == lines.line.shift()).to_numpy()
    cut = _cut_hops(lines, follows, routes, closed)
    if cut.any():
        note(
            f"These buses of today cannot pass the closed area: {some(sorted(set(lines.route_id[cut])), 20)}. "
            "They are taken to run as usual on each side of it, with no diversion."
        )
    piece = np.cumsum(~follows | cut)
    rides = np.bincount(piece)[piece] > 1
    return lines[rides].assign(line=np.unique(piece[rides], return_inverse=True)[1]).reset_index(drop=True)


def _cut_hops(
    lines: gpd.GeoDataFrame, follows: np.ndarray, routes: gpd.GeoDataFrame | None, closed: shapely.Geometry
) -> np.ndarray:
    """For each call, whether the way from the one before is closed: along the route's path, or else straight."""
    xy = shapely.get_coordinates(lines.geometry)
    hops = np.stack([np.roll(xy, 1, axis=0), xy], axis=1)
    at_an_end = shapely.intersects_xy(closed, hops[..., 0], hops[..., 1]).any(axis=1)
    crosses = shapely.intersects(closed, shapely.linestrings(hops))
    for route in () if routes is None else routes.itertuples():
        rows = np.flatnonzero(follows & (lines.route_id == route.route_id).to_numpy())
        if not (crosses[rows].any() or closed.intersects(route.geometry)):
            continue
        paths = [_Path(part, closed) for part in shapely.get_parts(route.geometry)]
        distinct, which = np.unique(hops[rows], axis=0, return_inverse=True)
        for number, hop in enumerate(distinct):
            if drives := [drive for path in paths if (drive := path.drive(*hop))]:
                crosses[rows[which.ravel() == number]] = min(drives)[1]
    return follows & (at_an_end | crosses)


class _Path:
    def __init__(self, line: shapely.LineString, closed: shapely.Geometry) -> None:
        self.xy = shapely.get_coordinates(line.segmentize(STEP_M))
        steps = shapely.linestrings(np.stack([self.xy[:-1], self.xy[1:]], axis=1))
        self.along_m = np.r_[0, np.cumsum(shapely.length(steps))]
        self.closed_steps = np.r_[0, np.cumsum(shapely.intersects(closed, steps))]

    def drive(self, start: np.ndarray, end: np.ndarray) -> tuple[float, bool] | None:
        """The metres of the shortest drive along it from one stop to the other, and whether that is closed."""
        on, off = self._passes(start)[:, None], self._passes(end)
        metres = np.where(off >= on, self.along_m[off] - self.along_m[on], np.inf)
        if not np.isfinite(metres).any():
            return None
        return float(metres.min()), bool((self.closed_steps[off] - self.closed_steps[on]).flat[metres.argmin()])

    def _passes(self, stop: np.ndarray) -> np.ndarray:
        """The vertex at each closest approach, as a loop may pass a stop twice."""
        away = np.r_[np.inf, np.hypot(*(self.xy - stop).T), np.inf]
        return np.flatnonzero((away[1:-1] <= np.minimum(away[:-2], away[2:])) & (away[1:-1] <= ON_PATH_M))
