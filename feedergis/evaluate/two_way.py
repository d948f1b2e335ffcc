"""Where a route runs both ways, what form that gives it, and where it turns back."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

STEP_M = 20.0
ACROSS_M = 45.0
"""The two directions of one street may lie this far apart, as on a boulevard."""
OPPOSED = -0.8
"""The cosine of the angle between two headings that count as opposite."""
SHORTEST_STRETCH_M = 100.0
OUT_AND_BACK_SHARE, LOLLIPOP_SHARE = 0.6, 0.2
PAIRED_M = 80.0
FAR_STATION_M = 600.0
"""A station this near to the turning point, along the route, is the route's other end."""


class Course:
    """A closed line, sampled evenly, with the place where the other direction passes each sample."""

    def __init__(self, line: shapely.LineString) -> None:
        self.length_m, self._vertices = line.length, shapely.get_coordinates(line)
        self._steps_m = np.sqrt((np.diff(self._vertices, axis=0) ** 2).sum(axis=1))
        self.position_m = np.linspace(0, line.length, max(round(line.length / STEP_M), 4), endpoint=False)
        self.xy = self.at(self.position_m)
        ahead = np.roll(self.xy, -1, axis=0) - np.roll(self.xy, 1, axis=0)
        self.heading = ahead / np.maximum(np.hypot(*ahead.T), 1e-9)[:, None]
        self.across = across(self.xy, self.heading, ACROSS_M)

    def at(self, position_m: np.ndarray) -> np.ndarray:
        """The points so far along it. shapely would measure the line from its start for each."""
        reached = np.r_[0, self._steps_m.cumsum()]
        step = np.searchsorted(reached[1:-1], position_m, "right")
        part = (position_m - reached[step]) / np.maximum(self._steps_m[step], 1e-300)
        start, end = self._vertices[step], self._vertices[step + 1]
        return (end - start) * part.clip(0, 1)[:, None] + start

    @property
    def two_way_share(self) -> float:
        return float((self.across >= 0).mean())

    def heading_at(self, position_m: np.ndarray) -> np.ndarray:
        return self.heading[np.round(position_m / self.length_m * len(self.xy)).astype(int) % len(self.xy)]

    def turn_m(self) -> float:
        """How far along it the bus turns back: half way between the two passes of most places."""
        paired = np.flatnonzero(self.across >= 0)
        return float(np.median(self.position_m[paired] + self.position_m[self.across[paired]]) / 2)

    def two_way_stretches(self) -> list[shapely.LineString]:
        """Each is given once, in the direction that is driven first."""
        first = np.flatnonzero(self.across > np.arange(len(self.across)))
        runs = np.split(first, np.flatnonzero(np.diff(first) > 3) + 1)
        long = [run for run in runs if len(run) * STEP_M > SHORTEST_STRETCH_M]
        return [shapely.LineString(self.xy[run[0] : run[-1] + 1]) for run in long]


def across(xy: np.ndarray, heading: np.ndarray, within_m: float, opposed: float = OPPOSED) -> np.ndarray:
    """For each point, the nearest one within reach that heads the opposite way, or -1."""
    pairs = KDTree(xy).query_pairs(within_m, output_type="ndarray")
    pairs = pairs[(heading[pairs[:, 0]] * heading[pairs[:, 1]]).sum(axis=1) < opposed]
    pairs = np.r_[pairs, pairs[:, ::-1]]
    pairs = pairs[np.argsort(-np.hypot(*(xy[pairs[:, 0]] - xy[pairs[:, 1]]).T), kind="stable")]
    found = np.full(len(xy), -1)
    found[pairs[:, 0]] = pairs[:, 1]
    return found


def facing(xy: np.ndarray, heading: np.ndarray, within_m: float) -> np.ndarray:
    """As `across`, but only where each of the two is the other's nearest."""
    other = across(xy, heading, within_m)
    return np.where((other >= 0) & (other[other] == np.arange(len(other))), other, -1)


def describe(course: Course, stops: gpd.GeoDataFrame) -> tuple[dict[str, object], pd.DataFrame]:
    """One route's form, two_way_km and far_end; and direction and pair_id for each of its stops.

    The last stop of the way out is the far end, and has direction 0. A loop has that direction throughout.
    """
    position, share = stops.distance_m.to_numpy(), course.two_way_share
    other = facing(shapely.get_coordinates(stops.geometry), course.heading_at(position), PAIRED_M)
    columns = pd.DataFrame({"direction": 0, "pair_id": np.where(other >= 0, stops.stop_id.iloc[other], None)})
    form, far_end = "loop", None
    if len(stops) > 2:
        elsewhere = (stops.station_id.notna() & (stops.station_id != stops.station_id.iloc[0])).to_numpy()
        off_m = np.abs(position - course.turn_m()) if share >= LOLLIPOP_SHARE else np.full(len(stops), np.inf)
        at_station = elsewhere & (off_m <= FAR_STATION_M)
        if share >= LOLLIPOP_SHARE:
            form = "out-and-back" if share >= OUT_AND_BACK_SHARE else "lollipop"
            form = "station-to-station" if at_station.any() else form
            end = 1 + int(np.where(at_station, off_m - FAR_STATION_M - 1, off_m)[1:].argmin())
            far_end, columns.loc[end + 1 :, "direction"] = stops.name.iloc[end], 1
    return {"form": form, "two_way_km": share * course.length_m / 1000, "far_end": far_end}, columns
