"""Our clock minutes against those of an outside router, cafein, on the feed that we export.

The router builds its own walking network from the same OSM file and knows the buses only from `gtfs.zip`.
"""

from __future__ import annotations

import datetime as dt
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import feedergis as fg
from benchmarks.cities import studies
from benchmarks.report import table
from feedergis.api.prepared import district_and_graph
from feedergis.demand.district import District
from feedergis.evaluate.journeys.riders import Riders
from feedergis.export.gtfs import write_gtfs
from feedergis.inputs.checksums import checksums
from feedergis.rules.journey import Perception

CITIES = ("tehran", "heidelberg", "sao_paulo")
CELLS = 300
"""How many homes are drawn, each with a chance in proportion to its people."""
DEPARTURES = 120
"""People leave at this many moments, spread over whole headways."""
LONGEST_WALK_MIN = 120
MARGIN_M = 3000


def run(cities: Path, seeds: int, only: Sequence[str] = CITIES) -> None:
    """One design a city, from seed 0: the comparison does not depend on how good the design is."""
    rows = []
    for city, study in studies(cities, only).items():
        study = stations_on_streets(study.replace(objective="journey", effort="quick"))
        rows += [{"City": city} | row for row in compare(study, fg.design(study))]
    table(rows)


def stations_on_streets(study: fg.Study) -> fg.Study:
    """Two routers tie a point off the street to different streets, and would differ by that on every journey."""
    district = _district(study)
    stations, tree = district.inputs.stations, district.network.walk.tree
    nodes = tree.data[tree.query(shapely.get_coordinates(stations.geometry))[1]]
    columns = stations[["station_id", "name", "mode", "weight"]].rename(columns={"station_id": "id"})
    return study.replace(stations=gpd.GeoDataFrame(columns, geometry=shapely.points(nodes), crs=stations.crs))


class Router:
    """cafein's minutes. Pairs that it cannot join are NaN."""

    def __init__(self, study: fg.Study, result: fg.Result) -> None:
        import cafein

        self.matrix, self.crs = cafein.TravelTimeMatrix, result.routes.crs
        self.walking = {"walking_speed_kmph": study.walk_speed_kmh, "max_walking_time": LONGEST_WALK_MIN}
        box = result.boundary.buffer(MARGIN_M).to_crs(4326).total_bounds.tolist()
        with tempfile.TemporaryDirectory() as folder:
            write_gtfs(result, feed := Path(folder, "gtfs.zip"))
            self.buses = cafein.TransportNetwork.from_gtfs(feed)
            self.town = cafein.TransportNetwork.from_gtfs(
                feed,
                osm_pbf=str(study.streets),
                bounding_box=box,
                walking_speed_kmph=study.walk_speed_kmh,
                street_modes=(),
            )
        self.morning = dt.datetime.combine(dt.date.today() + dt.timedelta(1), dt.time(9))

    def stop_places(self, codes: pd.Series) -> np.ndarray:
        """Where the feed puts the stops, which is at the kerb."""
        stops = self.buses.stops_gdf.set_index("id").to_crs(self.crs)
        return shapely.get_coordinates(stops.geometry[codes.to_numpy()])

    def moments(self, minutes: float) -> list[dt.datetime]:
        steps = (np.arange(DEPARTURES) + 0.5) * 60 * minutes / DEPARTURES
        return [self.morning + dt.timedelta(seconds=round(step)) for step in steps]

    def door_to_door(self, origins: np.ndarray, destinations: np.ndarray, moments: list[dt.datetime]) -> np.ndarray:
        """By moment, origin and destination. Two rides are allowed, since a route out and back is two trips."""
        ends = [
            gpd.GeoDataFrame({"id": range(len(xy))}, geometry=shapely.points(xy), crs=self.crs).to_crs(4326)
            for xy in (origins, destinations)
        ]
        found = self.matrix(self.town, *ends, moments, max_rides=2, output_time_units="seconds", **self.walking)
        minutes = np.full((len(moments), len(origins), len(destinations)), np.nan)
        minutes[pd.factorize(found.departure_time)[0], found.from_id, found.to_id] = found.travel_time / 60
        return minutes

    def walks(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """By origin and destination, in the night when no bus runs."""
        return self.door_to_door(origins, destinations, [self.morning.replace(hour=2)])[0]

    def wait_and_ride(self, codes: pd.Series, headway_min: float) -> pd.Series:
        """The mean over one headway, by the pair of stops of one route. `codes` has the feed's id for each of ours."""
        moments = self.moments(headway_min)
        found = self.matrix(self.buses, list(codes.unique()), None, moments, max_rides=2, output_time_units="seconds")
        minutes = pd.DataFrame(found).groupby(["from_id", "to_id"]).travel_time.mean() / 60
        theirs, ours = (pd.MultiIndex.from_product([ids, ids]) for ids in (codes.to_numpy(), codes.index))
        return minutes.reindex(theirs).set_axis(ours)


def compare(study: fg.Study, result: fg.Result) -> Iterator[dict[str, Any]]:
    """For ordinary walkers, to the station and home."""
    district, router = _district(study), Router(study, result)
    grid, stops = district.demand.grid, result.stops.set_index("stop_id")
    drawn = np.random.default_rng(0).choice(len(grid), CELLS, p=grid.people / grid.people.sum())
    cells, times_drawn = np.unique(drawn, return_counts=True)
    homes, stations = grid[["x", "y"]].to_numpy()[cells], shapely.get_coordinates(result.stations.geometry)

    def sample(journeys: pd.DataFrame) -> pd.DataFrame:
        rows = journeys[journeys.walker.eq("ordinary") & journeys.cell.isin(cells)]
        home = np.searchsorted(cells, rows.cell)
        return rows.assign(home=home, weight=times_drawn[home], outward=rows.trip.eq("to_station"))

    ours = sample(result.journeys)
    on_foot = np.fmin.reduce(router.walks(homes, stations), axis=1)
    yield _row("Walking all the way", ours.walk_only_min, on_foot[ours.home], ours.weight)

    rides = ours[ours.board_stop_id.notna()]
    pairs = pd.concat(
        router.wait_and_ride(stops.stop_code[stops.route_id == route.route_id], route.headway_min)
        for route in result.routes.itertuples()
    )
    by_bus = pairs.reindex(pd.MultiIndex.from_frame(rides[["board_stop_id", "alight_stop_id"]])).to_numpy()
    yield _row("Our rides: wait and ride", rides.wait_min + rides.ride_min, by_bus, rides.weight)
    across = _across_far_ends(result)
    if len(across):
        found = pairs.reindex(pd.MultiIndex.from_frame(across[["board_stop_id", "alight_stop_id"]])).to_numpy()
        yield _row("Every ride across a far end", across.minutes, found, pd.Series(1, across.index))

    near, far = (
        stops.index.get_indexer(rides[first].where(rides.outward, rides[second]))
        for first, second in (("board_stop_id", "alight_stop_id"), ("alight_stop_id", "board_stop_id"))
    )
    places = router.stop_places(stops.stop_code)
    walks = router.walks(homes, places)[rides.home, near] + np.fmin.reduce(router.walks(places, stations), axis=1)[far]
    yield _row("Our rides: door to door", rides.clock_min, by_bus + walks, rides.weight)

    hour = router.moments(DEPARTURES)
    outward = np.fmin.reduce(router.door_to_door(homes, stations, hour), axis=2).mean(axis=0)
    # Someone on the way home picks a station once, and not by the minute at which the train would get there.
    homeward = np.fmin.reduce(router.door_to_door(stations, homes, hour).mean(axis=0), axis=0)
    quickest = np.where(ours.outward, outward[ours.home], homeward[ours.home])
    by_the_clock = Perception.of(study.replace(walk_weight=1, wait_weight=1, boarding_min=0))
    hurried = sample(Riders(district, result.routes, result.stops, by_the_clock).table)
    yield _row("Everyone: ours by the clock alone, its quickest", hurried.clock_min, quickest, ours.weight)
    yield _row("Everyone: ours as reported, its quickest", ours.clock_min, quickest, ours.weight)


def _across_far_ends(result: fg.Result) -> pd.DataFrame:
    """Each pair of stops between which someone stays on board from the trip out to the trip back."""
    stops, routes = result.stops.set_index("stop_id"), result.routes.set_index("route_id")
    rides = result.journeys.dropna(subset="board_stop_id").drop_duplicates(["board_stop_id", "alight_stop_id"])
    before_end = stops.groupby("route_id").direction.shift(-1).eq(0) & stops.route_id.map(routes.far_end).notna()
    after_end = stops.direction.eq(1) | stops.sequence.eq(1)
    rides = rides[rides.board_stop_id.map(before_end) & rides.alight_stop_id.map(after_end)]
    return rides.assign(minutes=rides.wait_min + rides.ride_min)


def _district(study: fg.Study) -> District:
    return district_and_graph(study, checksums(study))[0]


def _row(what: str, ours: pd.Series, theirs: np.ndarray, weight: pd.Series) -> dict[str, Any]:
    """A journey that only one of the two can make is counted, and left out of the means."""
    both = pd.DataFrame({"ours": ours, "theirs": theirs}).loc[weight.index.repeat(weight)]
    found = both.dropna()
    gap = (found.ours - found.theirs).abs()
    return {
        "Minutes": what,
        "Journeys": len(found),
        "Only ours, only its": f"{both.ours.count() - len(found)}, {both.theirs.count() - len(found)}",
        "Ours": f"{found.ours.mean():.2f}",
        "Router": f"{found.theirs.mean():.2f}",
        "Median gap": f"{gap.median():.2f}",
        "95th percentile": f"{gap.quantile(0.95):.2f}",
    }
