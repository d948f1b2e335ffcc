"""The whole evaluate stage: from loops to a `Design`."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from feedergis.demand.district import District
from feedergis.demand.formulas import level_shares
from feedergis.evaluate import equity, layers, service
from feedergis.evaluate.coverage import MEASURES, Covered, covered, fractions, gaps, inside
from feedergis.evaluate.design import FORMAT_VERSION, Design
from feedergis.evaluate.loops import Loop, Track
from feedergis.evaluate.stops import access_points, place_stops
from feedergis.study.settings import Study


class Assessment:
    """Works out each figure when it is first asked for, so that a check of the target alone is cheap."""

    def __init__(self, district: District, loops: list[Loop], study: Study) -> None:
        self.district, self.loops, self.study = district, loops, study
        self.tracks = [Track(district.network.bus, loop.arcs, loop.start_m) for loop in loops]
        self._covered: dict[tuple[str, str], Covered] = {}

    @cached_property
    def stops(self) -> gpd.GeoDataFrame:
        return place_stops(self.district, self.loops, self.tracks, self.study)

    def covered(self, measure: str, stage: str) -> Covered:
        if (measure, stage) not in self._covered:
            points, after = access_points(self.district), stage == "after"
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
            driven = track.links.index.to_numpy()
            won = driven[potential[driven, column] > best[driven]]
            terminus[won], best[won], route_id[won] = column, potential[won, column], loop.route_id
        # On pandas 2, `pd.array` would turn None into "None".
        return layers.link_layer(self.district, terminus).assign(route_id=pd.Series(route_id, dtype="str").array)

    @property
    def cycle_min(self) -> np.ndarray:
        stops = self.stops.groupby("route_id", sort=False).size().to_numpy()
        return np.array([track.drive_min for track in self.tracks]) + stops * self.study.dwell_s / 60

    @cached_property
    def routes(self) -> gpd.GeoDataFrame:
        ids = [loop.route_id for loop in self.loops]
        stations = self.district.inputs.stations.iloc[[loop.station for loop in self.loops]]
        stops = self.stops.route_id.value_counts()[ids].to_numpy()
        routes = pd.DataFrame(
            {
                "route_id": ids,
                "station_id": stations.station_id.to_numpy(),
                "station_name": stations.name.to_numpy(),
                "length_km": [track.length_m / 1000 for track in self.tracks],
                "minor_km": [track.links.length_m[~track.links.main].sum() / 1000 for track in self.tracks],
                "cycle_min": self.cycle_min,
                "stops": stops,
                "pd": self.links.groupby("route_id").pd.sum().reindex(ids, fill_value=0.0).to_numpy(),
            }
        )
        before, after = (self.covered(self.study.coverage_measure, stage).share for stage in ("before", "after"))
        journeys = service.journeys(self.district, routes, self.stops, np.maximum(after - before, 0), self.study)
        table = pd.concat([routes, service.operations(routes, self.study), journeys], axis=1)
        return gpd.GeoDataFrame(table, geometry=[track.line() for track in self.tracks], crs=self.district.inputs.crs)

    def design(self) -> Design:
        district, inputs = self.district, self.district.inputs
        coverages = {(m, stage): self.covered(m, stage) for m in MEASURES for stage in ("before", "after")}
        chosen = coverages[self.study.coverage_measure, "after"]
        grid = layers.grid_layer(district)
        grid["walk_after_m"] = layers.walk_to(
            district, np.r_[access_points(district), shapely.get_coordinates(self.stops.geometry)]
        )
        grid["covered_share"], grid["covered"] = chosen.share, chosen.share >= 0.5
        coverage = gpd.GeoDataFrame(
            [{"measure": m, "stage": stage} | fractions(grid, c.share) for (m, stage), c in coverages.items()],
            geometry=[inside(district, found.shape) for found in coverages.values()],
            crs=inputs.crs,
        ).rename(columns={"area": "area_share", "people": "people_share"})
        return Design(
            boundary=layers.boundary_layer(district),
            stations=layers.station_layer(district),
            routes=self.routes,
            stops=self.stops,
            links=self.links,
            grid=grid,
            coverage=coverage,
            gaps=gaps(district, chosen.shape),
            streets=layers.street_layer(district),
            groups=equity.by_group(district, coverages),
            summary=self._summary(),
            zones=equity.by_zone(district, coverages),
            existing_stops=None if inputs.existing_stops is None else inputs.existing_stops.copy(),
            must_serve=None if inputs.must_serve is None else inputs.must_serve.assign(covered=self.must_serve),
        )

    def _summary(self) -> dict[str, Any]:
        district, routes, study = self.district, self.routes, self.study
        grid = district.demand.grid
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
            "demand_source": district.demand.source,
            "trips": district.demand.trip_account,
            "timezone": study.timezone or district.network.timezone,
            "traffic_side": district.network.traffic_side,
            "streets_from_osm": district.inputs.streets.from_osm,
            "seed": study.seed,
            "settings": study.to_dict(),
            "notes": [*district.notes, *self._warnings()],
        }

    def _warnings(self) -> list[str]:
        routes, musts = self.routes, self.district.inputs.must_serve
        slow = routes[routes.cycle_min > self.study.max_cycle_min + 1e-6]
        notes = [f"Route {r.route_id} takes {r.cycle_min:.1f} min, more than max_cycle_min." for r in slow.itertuples()]
        notes += [
            f"If every trip from its new catchment took the bus, route {route.route_id} would carry "
            f"{route.peak_load:.0f} on a bus for {self.study.bus_capacity} at the peak. Consider a shorter headway."
            for route in routes[routes.peak_load_share > 1].itertuples()
        ]
        slower = routes.route_id[routes.door_to_station_min > routes.walk_to_station_min]
        if len(slower):
            notes.append(
                f"On {', '.join(slower)}, the mean trip to the station, waiting included, takes longer than walking "
                "there. Such loops mainly serve those who cannot walk far; lower max_cycle_min or headway_min to help."
            )
        if musts is not None and not self.must_serve.all():
            notes.append(f"These places must be served but are not: {', '.join(musts.name[~self.must_serve])}.")
        return notes
