"""The riders of the buses that run today, in a period: by stop, by route and by stretch."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.district import District
from feedergis.evaluate.ridership.day import TRIPS_PER_PERSON, period_shares
from feedergis.evaluate.ridership.fitting import CHOICE_SCALES, FARES_MIN, Fit, Shape
from feedergis.evaluate.ridership.goals import FAR, LOCAL, STATION
from feedergis.evaluate.ridership.loads import aboard
from feedergis.evaluate.ridership.model import Model, rates_of, running_calls
from feedergis.study.declared.timetable import period_seconds
from feedergis.study.settings import Study

AT_A_STATION_M = 300.0
"""Many of those who board this near a station came by train, and live elsewhere."""


@dataclass(frozen=True, repr=False, eq=False)
class Forecast:
    """Plain tables in one metric CRS, and a summary of JSON values. docs/reference/passengers.md has every column."""

    stops: gpd.GeoDataFrame
    routes: pd.DataFrame
    loads: gpd.GeoDataFrame
    boundary: gpd.GeoDataFrame
    stations: gpd.GeoDataFrame
    streets: gpd.GeoDataFrame
    summary: dict[str, Any]


class Today:
    def __init__(self, district: District, study: Study) -> None:
        self.district, self.study, self.calls = district, study, running_calls(district).reset_index(drop=True)
        self.model, self.has_table = Model(district, self.calls, study), district.inputs.trips is not None

    @cached_property
    def stops(self) -> gpd.GeoDataFrame:
        """Those in reach. One is `comparable` if most who board there live in the district, as modelled."""
        calls, inputs = self.calls[self.calls.in_reach], self.district.inputs
        first = calls.drop_duplicates("stop_id").sort_values("stop_id", ignore_index=True)
        stops = gpd.GeoDataFrame(
            first[["stop_id", "name"]], geometry=gpd.points_from_xy(first.x, first.y), crs=inputs.crs
        )
        routes = calls.drop_duplicates(["stop_id", "route_id"]).sort_values("route_id").groupby("stop_id").route_id
        stops["routes"] = stops.stop_id.map(routes.agg(", ".join))
        at_a_station = stops.distance(inputs.stations.union_all()) <= AT_A_STATION_M
        # A boundary often follows a street, and rounding must not decide for the stops on it.
        return stops.assign(comparable=stops.dwithin(inputs.boundary, 0.1) & ~at_a_station)

    def riders(self, study: Study) -> np.ndarray:
        """Those who get on at each call, and those who get off, with a study's Ridership settings."""
        found = self._by_purpose((study.choice_scale, study.fare_min), period_shares(study))
        rates = rates_of(study, study.trips_per_person or TRIPS_PER_PERSON)
        return np.sum([riders * (1.0 if self.has_table else rates[purpose]) for purpose, riders in found.items()], 0)

    def _by_purpose(self, shape: Shape, shares: np.ndarray) -> dict[str, np.ndarray]:
        found = {purpose: np.zeros((2, len(self.calls))) for purpose in self.model.goals}
        for purpose, home in itertools.product(found, np.flatnonzero(shares)):
            found[purpose] += shares[home] * self.model.riders(purpose, bool(home), *shape)
        return found

    def by_stop(self, by_call: np.ndarray) -> np.ndarray:
        row = pd.Index(self.stops.stop_id).get_indexer(self.calls.stop_id)
        return np.bincount(row + 1, by_call, len(self.stops) + 1)[1:]

    def forecasts(self) -> dict[Shape, np.ndarray]:
        """For `fitting`, with the study's own shape first. A table's trips are one purpose, and are only scaled."""
        shapes = [(self.study.choice_scale, self.study.fare_min), *itertools.product(CHOICE_SCALES, FARES_MIN)]
        found = {}
        for shape in dict.fromkeys(shapes):
            riders = self._by_purpose(shape, period_shares(self.study))
            columns = np.column_stack([self.by_stop(each[0]) for each in riders.values()])
            found[shape] = columns.sum(axis=1, keepdims=True) if self.has_table else columns
        return found

    @property
    def usual(self) -> np.ndarray:
        """The study's own mix of the purposes of `forecasts`."""
        rates = rates_of(self.study, 1.0)
        return np.ones(1) if self.has_table else np.array([rates[purpose] for purpose in self.model.goals])

    def settings(self, fit: Fit) -> dict[str, float]:
        """A fit as settings. A purpose that has no ends here keeps the study's own."""
        found = dict(zip(("choice_scale", "fare_min"), fit.shape, strict=True))
        if self.has_table:
            found["period_share"] = fit.rates[0] * period_shares(self.study).mean()
        else:
            rates = dict(zip(self.model.goals, fit.rates, strict=True))
            daily = found["trips_per_person"] = rates[STATION]
            found |= {f"{purpose}_trips_ratio": rates[purpose] / daily for purpose in (LOCAL, FAR) if purpose in rates}
        return {name: float(f"{value:.3g}") for name, value in found.items()}

    def stretches(self, riders: np.ndarray) -> gpd.GeoDataFrame:
        """A straight line for each route from each stop in reach to the next, with those who ride along it."""
        calls, after = self.calls, self.calls.shift(-1)
        start, end = period_seconds(self.study.period)
        table = pd.DataFrame(
            {
                "route_id": calls.route_id,
                **{
                    f"{side}_{name}": at[name]
                    for name in ("stop_id", "name")
                    for side, at in (("from", calls), ("to", after))
                },
                "buses": calls.kind.eq("pattern") * (end - start) / 60 / calls.headway_min,
                "riders": aboard(riders),
                **{"x": calls.x, "y": calls.y, "to_x": after.x, "to_y": after.y},
            }
        )
        is_run = calls.line.eq(after.line) & calls.pattern.eq(after.pattern) & calls.stop_id.ne(after.stop_id)
        table = table[is_run & calls.in_reach & calls.in_reach.shift(-1, fill_value=False)]
        how = dict.fromkeys(table.columns[3:], "first") | {"buses": "sum", "riders": "sum"}
        table = table.groupby(list(table.columns[:3]), sort=False, as_index=False).agg(how)
        table["load"] = table.riders / table.buses.where(table.buses > 0)
        table["load_share"] = table.load / self.study.bus_capacity
        ends = ["x", "y", "to_x", "to_y"]
        lines = shapely.linestrings(table[ends].to_numpy(float).reshape(-1, 2, 2))
        return gpd.GeoDataFrame(table.drop(columns=ends), geometry=lines, crs=self.district.inputs.crs)

    def routes(self, riders: np.ndarray, stretches: pd.DataFrame) -> pd.DataFrame:
        """The busiest first."""
        boardings = pd.Series(riders[0]).groupby(self.calls.route_id).sum().rename("riders")
        peaks = stretches.groupby("route_id")[["load", "load_share"]].max().add_prefix("peak_")
        return boardings.to_frame().join(peaks).sort_values("riders", ascending=False, kind="stable").reset_index()
