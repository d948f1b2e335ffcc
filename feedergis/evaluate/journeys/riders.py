"""What the chosen journeys add up to: by cell, by route, by stop and for the district."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from feedergis.demand.district import District
from feedergis.demand.grid import cell_weights
from feedergis.evaluate.journeys.calls import existing_calls, joined, own_calls
from feedergis.evaluate.journeys.choice import Access, Choices, choose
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
    onward_min = district.demand.onward_min
    return Access(walk, district.demand.cells, stations, doors.station.to_numpy(), perception, onward_min)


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
        self.before = choose(access, existing)
        self.after, self.rides = Choices(access, self.calls).chosen()
        self.is_own = self.rides.near.to_numpy() >= len(existing)
        """By ride: whether it is on one of the routes, and not on an existing bus."""
        self.own = self._by_journey(self.is_own).round(12)
        """By journey: the chance that it is made on one of the routes."""
        self.cell, self.cells = self.after.cell.to_numpy(), len(district.demand.grid)
        self.share = np.repeat(felt.kind_shares, self.cells)
        """By journey: its share of all that its cell's people make."""
        self.saved = np.nan_to_num(self.before.perceived_min - self.after.perceived_min).clip(0) * (self.own > 0)

    def _by_journey(self, by_ride: np.ndarray) -> np.ndarray:
        """The mean over each journey's rides, and 0 for a walk."""
        queue = self.after.queue.to_numpy()
        return np.bincount(self.rides.queue, self.rides.share * by_ride, queue.max() + 2)[queue].astype(float)

    def by_ride(self, by_cell: Any) -> np.ndarray:
        """How many of each cell's people, or of whatever else is given, make each ride, as a mean of the trips."""
        queue = self.after.queue.to_numpy()
        waiting = np.bincount(queue + 1, self.share * np.asarray(by_cell, float)[self.cell])[1:]
        return waiting[self.rides.queue.to_numpy()] * self.rides.share.to_numpy()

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
                "ride_both_ways": float(rides.min(axis=0) @ people),
                "ride_one_way": float(np.ptp(rides, axis=0) @ people),
            }
        figures["cut_off_share"] = float(self.by_cell.before_min.isna() @ people)
        return figures

    def by_route(self) -> pd.DataFrame:
        """Who rides each route, and their journeys."""
        grid, after, rides = self.district.demand.grid, self.after, self.rides
        weight = self.share * cell_weights(grid)[self.cell] / cell_weights(grid).sum()
        people, riding = self.share * grid.people.to_numpy()[self.cell], self.by_ride(cell_weights(grid))
        outward, home = (after.trip == TRIPS[0]).to_numpy(), rides.home.to_numpy(bool)
        # What a shared stop saves is the doing of the routes that call there, and not of the buses that did before.
        saved = np.divide(self.saved, self.own, out=np.zeros(len(after)), where=self.own > 0)

        def mean(values: pd.Series, weights: np.ndarray) -> float:
            chosen = (weights > 0) & values.notna().to_numpy()
            return np.average(values.to_numpy()[chosen], weights=weights[chosen]) if chosen.any() else np.nan

        rows = []
        for number in range(len(self.route_ids)):
            made = self._made[self._made.route == number]
            # By ride and by journey: the chance that its bus is one of this route's.
            of_ride = np.bincount(made.row, made.share, len(self.calls))[rides.near.to_numpy()]
            part = self._by_journey(of_ride)
            either_way = part.reshape(len(WALKERS), len(TRIPS), -1).max(axis=1, keepdims=True)
            rows.append(
                (
                    people @ np.repeat(either_way, len(TRIPS), axis=1).ravel(),
                    mean(rides.ride_min, riding * of_ride * ~home),
                    mean(rides.ride_min, riding * of_ride * home),
                    mean(after.clock_min, weight * part * outward),
                    mean(after.walk_only_min, weight * part * outward),
                    people @ part,
                    weight @ (part * saved),
                )
            )
        columns = ["people_served", "ride_to_station_min", "ride_from_station_min", "door_to_station_min"]
        return pd.DataFrame(rows, columns=[*columns, "walk_to_station_min", "riders", "saved_min"], dtype=float)

    def by_stop(self) -> pd.DataFrame:
        """The people who get on and off at each stop, over their trip to the station and their trip home."""
        people = len(TRIPS) * self.by_ride(self.district.demand.grid.people)
        rides, made, counts = self.rides, self._made, {}
        for name, ends in (("boardings", (rides.far, rides.near)), ("alightings", (rides.near, rides.far))):
            by_call = np.bincount(np.where(rides.home, *ends), people, len(self.calls))
            counts[name] = np.bincount(made.stop, made.share * by_call[made.row], len(self.stops)).astype(float)
        return pd.DataFrame(counts, index=self.stops.index)

    def _other_routes(self) -> pd.Series:
        """By journey: the routes, but for its likeliest one, whose bus it would take if that came first."""
        names, sharing = self.calls.route_id.to_numpy(), defaultdict(list)
        for queue, near in zip(self.rides.queue, self.rides.near, strict=True):
            sharing[queue].append(names[near])
        told = {
            queue: ", ".join(sorted(map(str, set(sharing[queue]) - {names[near]}))) or None
            for queue, near in set(zip(self.after.queue, self.after.near, strict=True))
            if queue >= 0
        }
        return self.after.queue.map(told)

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
        others, differ = self._other_routes(), self.district.demand.onward_min.any()
        minutes = ["walk_min", "wait_min", "ride_min", "station_walk_min", "clock_min", "perceived_min"]
        return after[["cell", "trip", "walker"]].assign(
            **{name: values.astype("str").where(values.notna(), None) for name, values in texts.items()},
            existing_bus=(after.near >= 0) & (self.own == 0),
            **after[[*minutes, "walk_only_min"]].round(3),
            clock_before_min=self.before.clock_min.round(3),
            perceived_before_min=self.before.perceived_min.round(3),
            other_routes=others.astype("str").where(others.notna(), None),
            **after[["onward_min", "walk_only_onward_min"] if differ else []].round(3),
        )
