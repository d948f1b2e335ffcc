"""What the chosen journeys add up to: by cell, by route, by stop and for the district."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from feedergis.demand.district import District
from feedergis.demand.grid import cell_weights
from feedergis.evaluate.journeys.calls import existing_calls, joined, own_calls
from feedergis.evaluate.journeys.choice import Access, choose
from feedergis.evaluate.loops import Loop
from feedergis.network.kerbs import snapped_doors
from feedergis.rules.journey import TRIPS, WALKERS, Perception

BY_CELL = (
    "before_min",
    "after_min",
    "saved_min",
    "clock_before_min",
    "clock_after_min",
    "clock_saved_min",
    "ride_share",
)


def access_of(district: District, perception: Perception) -> Access:
    walk, doors = district.network.walk, district.network.doors
    stations = snapped_doors(walk, doors, district.inputs.stations)
    return Access(walk, district.demand.cells, stations, doors.station.to_numpy(), perception)


class Riders:
    """`routes` needs route_id, cycle_min and headway_min. `loops` add their boarding rules and timetables."""

    def __init__(
        self,
        district: District,
        routes: pd.DataFrame,
        stops: gpd.GeoDataFrame,
        felt: Perception,
        loops: Sequence[Loop] = (),
    ) -> None:
        self.district, self.route_ids, self.stops = district, routes.route_id.to_numpy(), stops
        access, existing = access_of(district, felt), existing_calls(district)
        own = own_calls(routes, stops, loops)
        self.calls = joined(existing, own)
        self._made = own[["route", "stop", "share"]].assign(row=own.row + len(existing))
        self.before, self.after = choose(access, existing), choose(access, self.calls)
        self.own = (self.after.near >= len(existing)).to_numpy()
        """By journey: whether it rides one of the routes, rather than walking or taking an existing bus."""
        self.cell, self.cells = self.after.cell.to_numpy(), len(district.demand.grid)
        self.share = np.repeat(felt.kind_shares, self.cells)
        """By journey: its share of all that its cell's people make."""
        self.saved = np.nan_to_num(self.before.perceived_min - self.after.perceived_min).clip(0)

    def _by_cell(self, values: Any) -> np.ndarray:
        return np.bincount(self.cell, self.share * np.asarray(values, float), self.cells)

    @cached_property
    def by_cell(self) -> pd.DataFrame:
        """Means over both trips and both kinds of walker. A cell cut off from all stations saves nothing."""
        before, after = self.before, self.after
        columns = (
            before.perceived_min,
            after.perceived_min,
            self.saved,
            before.clock_min,
            after.clock_min,
            np.nan_to_num(before.clock_min - after.clock_min),
            self.own,
        )
        return pd.DataFrame({name: self._by_cell(values) for name, values in zip(BY_CELL, columns, strict=True)})

    def means(self, members: Any) -> dict[str, np.ndarray]:
        """`by_cell`, averaged over each row of a matrix of people by cell."""
        found = {}
        for name, values in self.by_cell.items():
            total = members @ np.isfinite(values.to_numpy()).astype(float)
            found[str(name)] = members @ np.nan_to_num(values.to_numpy()) / np.where(total > 0, total, np.nan)
        return found

    def summary(self, weights: np.ndarray) -> dict[str, Any]:
        """`weights` are those of the objective, which may favour some groups or count trips."""
        grid = self.district.demand.grid
        people = cell_weights(grid) / cell_weights(grid).sum()
        figures: dict[str, Any] = {name: float(value[0]) for name, value in self.means(people[None]).items()}
        figures["riders"] = float(grid.people @ self.by_cell.ride_share) if grid.people.any() else None
        figures["weighted_saved_min"] = float(weights @ self.by_cell.saved_min)
        shape = (len(WALKERS), len(TRIPS), self.cells)
        timed = people * self.by_cell.before_min.notna().to_numpy()
        clocks = {"clock_before_min": self.before.clock_min, "clock_after_min": self.after.clock_min}
        for number, walker in enumerate(WALKERS):
            rides = self.own.reshape(shape)[number]
            figures[walker] = {
                "saved_min": float(self.saved.reshape(shape)[number].mean(axis=0) @ people),
                **{
                    name: float(np.nan_to_num(minutes).reshape(shape)[number].mean(axis=0) @ timed / timed.sum())
                    for name, minutes in clocks.items()
                },
                "ride_both_ways": float(rides.all(axis=0) @ people),
                "ride_one_way": float((rides.sum(axis=0) == 1) @ people),
            }
        figures["cut_off_share"] = float(self.by_cell.before_min.isna() @ people)
        return figures

    def by_route(self, peak_trips_a_min: np.ndarray | None) -> pd.DataFrame:
        """Who rides each route, and their journeys. Loads need the trips that each cell makes at the peak."""
        grid, after = self.district.demand.grid, self.after
        weight = self.share * cell_weights(grid)[self.cell] / cell_weights(grid).sum()
        people = self.share * grid.people.to_numpy()[self.cell]
        outward = (after.trip == TRIPS[0]).to_numpy()

        def mean(column: str, part: np.ndarray) -> float:
            chosen = weight * part > 0
            return np.average(after[column][chosen], weights=(weight * part)[chosen]) if chosen.any() else np.nan

        loads = None if peak_trips_a_min is None else self._loads(outward, peak_trips_a_min)
        rows = []
        for number in range(len(self.route_ids)):
            made = self._made[self._made.route == number]
            # By journey: the chance that its bus is one of this route's. Walkers take the spare last place.
            part = np.bincount(made.row, made.share, len(self.calls) + 1)[after.near]
            either_way = part.reshape(len(WALKERS), len(TRIPS), -1).max(axis=1, keepdims=True)
            rows.append(
                (
                    people @ np.repeat(either_way, len(TRIPS), axis=1).ravel(),
                    mean("ride_min", part * outward),
                    mean("ride_min", part * ~outward),
                    mean("clock_min", part * outward),
                    mean("walk_only_min", part * outward),
                    np.nan if loads is None else max(_fullest(made, load) for load in loads),
                    people @ part,
                    weight @ (part * self.saved),
                )
            )
        columns = ["people_served", "ride_to_station_min", "ride_from_station_min", "door_to_station_min"]
        columns += ["walk_to_station_min", "peak_load", "riders", "saved_min"]
        return pd.DataFrame(rows, columns=columns, dtype=float)

    def _loads(self, outward: np.ndarray, trips_a_min: np.ndarray) -> list[np.ndarray]:
        """Those on one bus as it leaves each call, in the peak towards the stations and in the one away from them."""
        near, far, count = self.after.near.to_numpy(), self.after.far.to_numpy(), len(self.calls)
        on_a_bus = len(TRIPS) * self.share * trips_a_min[self.cell] * 2 * self.after.wait_min.to_numpy()
        return [
            np.cumsum(np.bincount(on[one], on_a_bus[one], count) - np.bincount(off[one], on_a_bus[one], count))
            for one, on, off in ((self.own & outward, near, far), (self.own & ~outward, far, near))
        ]

    def by_stop(self) -> pd.DataFrame:
        """The people who get on and off at each stop, over their trip to the station and their trip home."""
        people = len(TRIPS) * self.share * self.district.demand.grid.people.to_numpy()[self.cell]
        after, made, outward, counts = self.after, self._made, self.after.trip == TRIPS[0], {}
        for name, ends in (("boardings", (after.near, after.far)), ("alightings", (after.far, after.near))):
            by_call = np.bincount(np.where(outward, *ends)[self.own], people[self.own], len(self.calls))
            counts[name] = np.bincount(made.stop, made.share * by_call[made.row], len(self.stops)).astype(float)
        return pd.DataFrame(counts, index=self.stops.index)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Every journey, as users see it."""
        after, outward = self.after, self.after.trip == TRIPS[0]
        boards, alights = (
            self.calls.reindex(np.where(outward, first, second)).reset_index(drop=True)
            for first, second in ((after.near, after.far), (after.far, after.near))
        )
        station_ids = self.district.inputs.stations.station_id.reset_index(drop=True).reindex(after.station.to_numpy())
        texts = {
            "route_id": boards.route_id,
            "board_stop_id": boards.stop_id,
            "alight_stop_id": alights.stop_id,
            "board_name": boards.name,
            "alight_name": alights.name,
            "station_id": station_ids.reset_index(drop=True),
        }
        minutes = ["walk_min", "wait_min", "ride_min", "station_walk_min", "clock_min", "perceived_min"]
        return after[["cell", "trip", "walker"]].assign(
            **{name: values.astype("str").where(values.notna(), None) for name, values in texts.items()},
            existing_bus=(after.near >= 0) & ~self.own,
            **after[[*minutes, "walk_only_min"]].round(3),
            clock_before_min=self.before.clock_min.round(3),
            perceived_before_min=self.before.perceived_min.round(3),
        )


def _fullest(made: pd.DataFrame, load: np.ndarray) -> float:
    """The most on a bus of the route that makes these calls. It carries the riders of each line that it is part of."""
    made = made.drop_duplicates("row")
    row, stop = made.row.to_numpy(), made.stop.to_numpy()
    hops = np.flatnonzero(np.diff(row) == 1)
    aboard, on, off, count = load[row[hops]], stop[hops], stop[hops + 1], stop.max(initial=0) + 1
    # Those who ride past the route's start are aboard from there.
    along = np.cumsum(np.bincount(on, aboard, count) - np.bincount(off, aboard, count)) + aboard[off < on].sum()
    return float(along.max())
