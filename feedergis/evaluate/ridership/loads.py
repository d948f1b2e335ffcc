"""How full the buses of a design's routes are, from stop to stop."""

from __future__ import annotations

import itertools
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from shapely.ops import substring

from feedergis.demand.district import District
from feedergis.evaluate.journeys.calls import joined
from feedergis.evaluate.ridership.model import Model, rates_of, running_calls
from feedergis.evaluate.ridership.other_trips import other_trips
from feedergis.study.settings import Study

PEAKS = ("from_home_load", "to_home_load")


def knows_trips(district: District, study: Study) -> bool:
    return district.inputs.trips is not None or bool(study.trips_per_person and district.demand.grid.people.any())


def aboard(on_and_off: np.ndarray) -> np.ndarray:
    """Those on each line as it leaves each call. Everyone is off by a line's end, so the lines need no parting."""
    return np.cumsum(on_and_off[0] - on_and_off[1]).round(9).clip(0)


class Passengers:
    """The model of some routes beside the buses that run already. `own` is from `own_calls`."""

    def __init__(self, district: District, own: pd.DataFrame, study: Study) -> None:
        running, self.district, self.study = running_calls(district), district, study
        calls = joined(running, own)
        calls["in_reach"] = np.r_[running.in_reach.to_numpy(bool), np.ones(len(calls) - len(running), bool)]
        self.model, self._running = Model(district, calls, study), len(running)
        self._made = own[["route", "stop", "share", "line"]].assign(row=own.row + len(running))

    def other_trips(self) -> dict[str, float] | None:
        return other_trips(self.model, self._running)

    @cached_property
    def _a_day(self) -> np.ndarray:
        """Outward and home, by on and off, by call."""
        model, study, calls = self.model, self.study, self.model.calls
        rates = rates_of(study, study.trips_per_person or 0.0)
        rates = {purpose: rates[purpose] if self.district.inputs.trips is None else 1.0 for purpose in model.goals}
        a_day = np.zeros((len(PEAKS), 2, len(calls)))
        for home, purpose in itertools.product((False, True), filter(rates.get, rates)):
            a_day[int(home)] += rates[purpose] * model.riders(purpose, home, study.choice_scale, study.fare_min)
        return a_day

    def daily_rides(self) -> float:
        """The boardings of the routes, outward and home."""
        return float(self._a_day[:, 0, self._running :].sum())

    def loads(self, stops: int) -> pd.DataFrame:
        """By stop of the routes: those on one bus as it leaves, in the peak hour outward and in the one home."""
        study, calls, a_day = self.study, self.model.calls, self._a_day
        an_hour = np.where(calls.kind.eq("pattern"), 60 / calls.headway_min.to_numpy(float), 0.0)
        buses, *people = _along_routes(self._made, np.array([an_hour, *map(aboard, a_day)]), stops)
        loads = study.peak_hour_share * np.divide(people, buses, out=np.zeros((len(PEAKS), stops)), where=buses > 0)
        return pd.DataFrame(loads.T, columns=list(PEAKS))


def _along_routes(made: pd.DataFrame, by_call: np.ndarray, stops: int) -> np.ndarray:
    """From what each line carries on from each call, what each route carries on from each of its stops."""
    total = np.zeros((len(by_call), stops))
    for _, own in made.groupby("route"):
        own = own.groupby("row").agg({"stop": "first", "line": "first", "share": "sum"})
        row, stop = own.index.to_numpy(), own.stop.to_numpy()
        hops = np.flatnonzero((np.diff(row) == 1) & (np.diff(own.line) == 0))
        first, count = stop.min(), np.ptp(stop) + 1
        on, off = stop[hops] - first, stop[hops + 1] - first
        for along, carried in zip(total, by_call[:, row[hops]] * own.share.to_numpy()[hops], strict=True):
            change = np.bincount(on, carried, count) - np.bincount(off, carried, count)
            # Those who ride past the route's start are aboard from there.
            along[first : first + count] = np.cumsum(change) + carried[off < on].sum()
    return total.round(9).clip(0)


def load_layer(routes: gpd.GeoDataFrame, stops: gpd.GeoDataFrame, loads: pd.DataFrame, places: int) -> gpd.GeoDataFrame:
    """A line from each stop to the next."""
    table = pd.DataFrame(stops[["route_id", "sequence"]]).reset_index(drop=True)
    rows = np.arange(len(table))
    following = pd.Series(rows).groupby(table.route_id).transform(lambda own: np.roll(own, -1)).to_numpy(int)
    for column in ("stop_id", "name"):
        table[f"from_{column}"], table[f"to_{column}"] = stops[column].array, stops[column].array[following]
    lines = routes.set_index("route_id").geometry[table.route_id].to_numpy()
    start_m = stops.distance_m.to_numpy(float)
    end_m = np.where(following > rows, start_m[following], shapely.length(lines))
    load = loads.max(axis=1)
    table = table.assign(from_km=start_m / 1000, to_km=end_m / 1000, **loads, load=load, load_share=load / places)
    # Two calls at one point would give a point, and the layer holds lines.
    start_m = np.minimum(start_m, end_m - 0.01).clip(0)
    shapes = [substring(*stretch) for stretch in zip(lines, start_m, end_m.clip(0.01), strict=True)]
    return gpd.GeoDataFrame(table, geometry=shapes, crs=routes.crs)
