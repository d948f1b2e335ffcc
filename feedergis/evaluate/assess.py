"""The whole evaluate stage: from loops to a `Design`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.district import District
from feedergis.demand.formulas import level_shares
from feedergis.evaluate import equity, layers
from feedergis.evaluate.advice import journey_notes, new_stop_notes, route_notes, station_notes
from feedergis.evaluate.coverage import MEASURES, Covered, covered, fractions, gaps, inside
from feedergis.evaluate.design import FORMAT_VERSION, Design
from feedergis.evaluate.journeys.calls import existing_calls, joined, own_calls
from feedergis.evaluate.journeys.choice import Choices
from feedergis.evaluate.journeys.connections import Connections, connect, rides_of
from feedergis.evaluate.journeys.fleet import headways_by_station, judge_of_headways, share_buses
from feedergis.evaluate.journeys.riders import Riders, access_of
from feedergis.evaluate.loops import Loop, Track
from feedergis.evaluate.queries import SHAPE_COLUMNS, Queries
from feedergis.evaluate.ridership.loads import Passengers, knows_trips, load_layer
from feedergis.evaluate.service import service_plan
from feedergis.evaluate.shape import Shape
from feedergis.evaluate.stops.cover import access_points
from feedergis.evaluate.stops.placing import place_stops
from feedergis.evaluate.two_way import describe
from feedergis.rules.journey import Perception
from feedergis.rules.shape import ShapeLimits
from feedergis.study.settings import Study


class Assessment:
    """Works out each figure when it is first asked for, so that a check of the target alone is cheap."""

    def __init__(self, district: District, loops: list[Loop], study: Study) -> None:
        self.district, self.loops, self.study = district, loops, study
        self._asked = study
        """The settings as they were given, which advice refers to."""
        self._covered: dict[tuple[str, str], Covered] = {}

    @cached_property
    def tracks(self) -> list[Track]:
        return [loop.track(self.district.network.bus) for loop in self.loops]

    @cached_property
    def stops(self) -> gpd.GeoDataFrame:
        return place_stops(self.district, self.loops, self.tracks, self.study)

    def with_headways(self, headways: Sequence[float | None]) -> Assessment:
        """The same routes and stops with these headways, and the buses that they need. None leaves a route as it is."""
        loops = [
            loop if headway is None else replace(loop, headway_min=headway, buses=None, lines=None)
            for loop, headway in zip(self.loops, headways, strict=True)
        ]
        return self._with_same_stops(loops, self.study)

    def aiming_at(self, target: float) -> Assessment:
        """The same routes and stops, held against another coverage target."""
        return self._with_same_stops(self.loops, self.study.replace(coverage_target=min(target, 1.0)))

    def _with_same_stops(self, loops: list[Loop], study: Study) -> Assessment:
        other = Assessment(self.district, loops, study)
        other.tracks, other.stops, other._covered, other._asked = self.tracks, self.stops, self._covered, self._asked
        return other

    def with_fleet_shared(self, fleet: int) -> Assessment:
        """The routes with no headway of their own get the ones that save the most minutes within the fleet."""
        free = np.array([loop.headway_min is None for loop in self.loops], bool)
        if not free.any():
            return self
        district, study = self.district, self.study
        loops = [replace(loop, lines=None) if loop.headway_min is None else loop for loop in self.loops]
        calls = joined(existing_calls(district), own_calls(self.timings, self.stops, loops))
        allowed = headways_by_station(district, study)
        own = [allowed[loop.station] for loop in self.loops if loop.headway_min is None]
        choices = Choices(access_of(district, Perception.of(study)), calls)
        saved_min = judge_of_headways(choices, -1 - np.flatnonzero(free), own, district.journey_weights(study))
        shared = share_buses(self.cycle_min[free], own, saved_min, fleet - int(self._plan.buses[~free].sum()))
        return self.with_headways([None if loop.headway_min else shared.pop(0) for loop in self.loops])

    def covered(self, measure: str, stage: str) -> Covered:
        if (measure, stage) not in self._covered:
            points, after = access_points(self.district, measure), stage == "after"
            if after and measure != "route":
                points = np.r_[points, shapely.get_coordinates(self.stops.geometry)]
            tracks = self.tracks if after and measure == "route" else []
            self._covered[measure, stage] = covered(self.district, measure, points, tracks, self.study)
        return self._covered[measure, stage]

    @property
    def reached(self) -> float:
        """The figure that the coverage target is held against."""
        return float(
            self.covered(self.study.coverage_measure, "after").share @ self.district.target_weights(self.study)
        )

    @property
    def must_serve(self) -> np.ndarray:
        return self.covered(self.study.coverage_measure, "after").must_serve

    @cached_property
    def links(self) -> gpd.GeoDataFrame:
        """A link that several routes drive belongs to the one whose station gives it the most Pd."""
        potential, stations = self.district.demand.pd, self.district.inputs.stations
        terminus, best = potential.argmax(axis=1), np.full(len(potential), -1.0)
        termini, route_id = self.district.network.termini, np.full(len(potential), None, object)
        for loop, track in zip(self.loops, self.tracks, strict=True):
            # A drawn route may start at a station that is no terminus, and then takes the nearest one's Pd.
            away_m = stations.iloc[termini].distance(stations.geometry.iloc[loop.station]).to_numpy()
            column = np.argmin(away_m + (termini != loop.station))
            driven = track.driven
            won = driven[potential[driven, column] > best[driven]]
            terminus[won], best[won], route_id[won] = column, potential[won, column], loop.route_id
        # On pandas 2, `pd.array` would turn None into "None".
        return layers.link_layer(self.district, terminus).assign(route_id=pd.Series(route_id, dtype="str").array)

    @cached_property
    def cycle_min(self) -> np.ndarray:
        stops = self.stops.route_id.value_counts()
        return np.array(
            [
                track.drive_min + stops[loop.route_id] * self.study.dwell_s / 60
                if loop.timetable is None
                else loop.timetable.minute.iloc[-1]
                for loop, track in zip(self.loops, self.tracks, strict=True)
            ],
            float,
        )

    @cached_property
    def timings(self) -> pd.DataFrame:
        """route_id, cycle_min and headway_min."""
        ids = pd.array([loop.route_id for loop in self.loops], "str")
        headways = np.array([loop.headway_min or self.study.headway_min for loop in self.loops], float)
        return pd.DataFrame({"route_id": ids, "cycle_min": self.cycle_min, "headway_min": headways})

    @cached_property
    def riders(self) -> Riders:
        return Riders(self.district, self.timings, self.stops, Perception.of(self.study), self.loops)

    @cached_property
    def shapes(self) -> list[Shape]:
        return [Shape(track.line(), ShapeLimits.of(self.study)) for track in self.tracks]

    @cached_property
    def _queries(self) -> Queries:
        return Queries(self.district, self.routes, self.stops, self.shapes)

    @cached_property
    def _described(self) -> list[tuple[dict[str, object], pd.DataFrame]]:
        own = (self.stops[self.stops.route_id == loop.route_id] for loop in self.loops)
        return [describe(shape.course, stops) for shape, stops in zip(self.shapes, own, strict=True)]

    @cached_property
    def routes(self) -> gpd.GeoDataFrame:
        study, ids, tracks = self.study, self.timings.route_id, self.tracks
        stations = self.district.inputs.stations.iloc[[loop.station for loop in self.loops]]
        routes = pd.DataFrame(
            {
                "route_id": ids,
                "station_id": stations.station_id.to_numpy(),
                "station_name": stations.name.to_numpy(),
                "length_km": np.array([track.length_m / 1000 for track in tracks]),
                "minor_km": np.array([track.links.length_m[~track.links.main].sum() / 1000 for track in tracks]),
                "cycle_min": self.cycle_min,
                "stops": self.stops.route_id.value_counts()[ids].to_numpy(),
                "pd": self.links.groupby("route_id").pd.sum().reindex(ids, fill_value=0.0).to_numpy(),
            }
        )
        ridden = self.riders.by_route()
        ridden.insert(ridden.columns.get_loc("riders"), "peak_load", self.peak_loads)
        ridden.insert(ridden.columns.get_loc("riders"), "peak_load_share", ridden.peak_load / study.bus_capacity)
        forms = pd.DataFrame([form for form, _ in self._described], columns=["form", "two_way_km", "far_end"])
        table = pd.concat([routes, self._plan, ridden, forms.astype({"two_way_km": float})], axis=1)
        return gpd.GeoDataFrame(table, geometry=[track.line() for track in tracks], crs=self.district.inputs.crs)

    @cached_property
    def _plan(self) -> pd.DataFrame:
        study, stated = self.study, np.array([loop.buses for loop in self.loops], float)
        timed = self.timings.assign(length_km=[track.length_m / 1000 for track in self.tracks])
        return service_plan(timed, stated, study.service_h, study.cost_per_km, study.cost_per_h)

    @cached_property
    def _passengers(self) -> Passengers:
        return Passengers(self.district, own_calls(self.timings, self.stops, self.loops), self.study)

    @cached_property
    def _loads(self) -> pd.DataFrame | None:
        return (
            self._passengers.loads(len(self.stops)) if knows_trips(self.district, self.study) and self.loops else None
        )

    @property
    def daily_rides(self) -> float | None:
        """Those that make the loads, or None where trips are not known."""
        return None if self._loads is None else self._passengers.daily_rides()

    @cached_property
    def peak_loads(self) -> np.ndarray:
        """By route: the most on one bus in the peak hour, or NaN where trips are not known."""
        if self._loads is None:
            return np.full(len(self.loops), np.nan)
        return self._loads.max(axis=1).groupby(self.stops.route_id.to_numpy()).max()[self.timings.route_id].to_numpy()

    @cached_property
    def other_trips(self) -> dict[str, float] | None:
        """The minutes of trips that do not go to a station."""
        return self._passengers.other_trips()

    @cached_property
    def _connections(self) -> Connections:
        return connect(self.district.inputs, self.routes, self._stop_layer, rides_of(self.riders), self.study)

    @cached_property
    def _stop_layer(self) -> gpd.GeoDataFrame:
        none = pd.DataFrame({"direction": np.zeros(0, int), "pair_id": np.zeros(0, object)})
        sides = pd.concat([columns for _, columns in self._described] or [none], ignore_index=True)
        stops = self.stops.join(sides).join(self.riders.by_stop())
        last = [name for name in ("stop_code", "is_new", "geometry") if name in stops]
        return stops[[*stops.columns.drop(last), *last]]

    def _two_way_layer(self) -> gpd.GeoDataFrame:
        pairs = zip(self.loops, self.shapes, strict=True)
        found = [(loop.route_id, line) for loop, shape in pairs for line in shape.course.two_way_stretches()]
        ids, lines = pd.array([name for name, _ in found], "str"), [line for _, line in found]
        return gpd.GeoDataFrame({"route_id": ids}, geometry=lines, crs=self.district.inputs.crs)

    def design(self) -> Design:
        district, inputs, capacity = self.district, self.district.inputs, self.study.bus_capacity
        coverages = {(m, stage): self.covered(m, stage) for m in MEASURES for stage in ("before", "after")}
        chosen = coverages[self.study.coverage_measure, "after"]
        grid = layers.grid_layer(district)
        grid["walk_after_m"] = layers.walk_to(
            district, np.r_[access_points(district, "walk"), shapely.get_coordinates(self.stops.geometry)]
        )
        grid["covered_share"], grid["covered"] = chosen.share, chosen.share >= 0.5
        grid = grid.join(self.riders.by_cell)
        coverage = gpd.GeoDataFrame(
            [{"measure": m, "stage": stage} | fractions(grid, c.share) for (m, stage), c in coverages.items()],
            geometry=[inside(district, found.shape) for found in coverages.values()],
            crs=inputs.crs,
        ).rename(columns={"area": "area_share", "people": "people_share"})
        return Design(
            boundary=layers.boundary_layer(district),
            stations=layers.station_layer(district),
            routes=self.routes.join(self._queries.columns())[[*self.routes.columns[:-1], *SHAPE_COLUMNS, "geometry"]],
            stops=self._stop_layer,
            links=self.links,
            grid=grid,
            coverage=coverage,
            gaps=gaps(district, chosen.shape),
            streets=layers.street_layer(district),
            groups=equity.by_group(district, coverages, self.riders),
            summary=self._summary(),
            zones=equity.by_zone(district, coverages, self.riders),
            existing_stops=None if inputs.existing_stops is None else inputs.existing_stops.copy(),
            existing_routes=None if inputs.existing_routes is None else inputs.existing_routes.copy(),
            must_serve=None if inputs.must_serve is None else inputs.must_serve.assign(covered=self.must_serve),
            journeys=self.riders.table,
            two_way=self._two_way_layer(),
            connections=self._connections.table,
            entrances=None if inputs.entrances is None else inputs.entrances.copy(),
            queries=self._queries.layer,
            loads=None if self._loads is None else load_layer(self.routes, self.stops, self._loads, capacity),
            water=None if inputs.water is None else inputs.water.copy(),
            parks=None if inputs.parks is None else inputs.parks.copy(),
            closed_area=layers.closed_layer(district, self.study.margin_m),
        )

    def _summary(self) -> dict[str, Any]:
        district, routes, study = self.district, self.routes, self.study
        grid = district.demand.grid
        journeys = self.riders.summary(district.journey_weights(study))
        # Other trips take time to work out, which a planner who is dragging a line should not wait for.
        is_told = knows_trips(district, study) or district.inputs.destinations is not None
        is_told |= any(loop.timetable is not None for loop in self.loops)
        levels = self.links.g[self.links.route_id.notna() & self.links.boardable]
        return {
            "format_version": FORMAT_VERSION,
            "route_count": len(routes),
            "stop_count": len(self.stops),
            "total_km": float(routes.length_km.sum()),
            "minor_km": float(routes.minor_km.sum()),
            "bus_min": float(routes.cycle_min.sum()),
            "buses": int(routes.buses.sum()),
            **{name: float(routes[name].sum()) for name in ("daily_vehicle_km", "daily_vehicle_h", "daily_cost")},
            "potential_demand": float(routes.pd.sum()),
            "g_shares": level_shares(levels.to_numpy()),
            "area_km2": district.inputs.boundary.area / 1e6,
            "population": float(grid.people.sum()) if grid.people.any() else None,
            "coverage_measure": study.coverage_measure,
            "coverage": {
                measure: {stage: fractions(grid, self.covered(measure, stage).share) for stage in ("before", "after")}
                for measure in MEASURES
            },
            "target": {
                "share": study.coverage_target,
                "reached": self.reached,
                "met": self.reached >= study.coverage_target - 1e-9,
                "limited_by": None,
            },
            "shape": self._queries.summary(study.route_shape),
            "journeys": journeys,
            "other_trips": self.other_trips if is_told else None,
            "connections": self._connections.summary,
            "demand_source": district.demand.source,
            "trips": district.demand.trip_account,
            "timezone": study.timezone or district.network.timezone,
            "traffic_side": district.network.traffic_side,
            "streets_from_osm": district.inputs.streets.from_osm,
            "seed": study.seed,
            "settings": study.to_dict(),
            "notes": self._notes(journeys),
        }

    def _notes(self, journeys: dict[str, Any]) -> list[str]:
        district, study, musts = self.district, self.study, self.district.inputs.must_serve
        notes = [*district.notes, *route_notes(self.routes, district.demand.grid, study)]
        notes += [*self._queries.notes(), *new_stop_notes(self.stops)]
        notes += station_notes(district.inputs.stations, district.demand.onward_min, study)
        if musts is not None and not self.must_serve.all():
            notes.append(f"These places must be served but are not: {', '.join(musts.name[~self.must_serve])}.")
        return notes + journey_notes(journeys, self.loops, self._asked) + list(self._connections.notes)
