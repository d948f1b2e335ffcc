"""Measure what a design does for passengers, sharing no code with feedergis.

    check_journeys.py OUT_DIR --streets city.osm.pbf [--map saved.png]

Reads OUT_DIR/design.gpkg: `grid` (people), `stations`, `routes` (cycle_min, headway_min, buses) and
`stops` (route_id, sequence, minute), and `entrances` (station_id) if there is one. Builds its own walking
graph from the OSM file, but takes ride times from the design, and knows nothing of existing buses, onward
minutes or crowding. Prints one line of JSON: in `saved` people wait for one route, and in `saved_combined`
for the first of several. The measure is defined in docs/method.md. Needs geopandas, osmium and scipy.
"""

import argparse
import json
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import osmium
import pandas as pd
import shapely
from pyproj import Transformer
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

WALK_M_PER_MIN = 75.0
WALK_WEIGHT = WAIT_WEIGHT = 2.0
LIMITED_WALK_WEIGHT, LIMITED_SHARE = 5.0, 0.15
BOARDING_MIN = 5.0
NODE_SPACING_M = 20.0
SAME_STOP_M = 5.0
NOT_WALKED = {"motorway", "motorway_link", "construction", "proposed", "raceway", "bus_guideway", "busway"}


def walkable(tags):
    if tags.get("foot") in ("yes", "designated", "permissive"):
        return True
    closed = tags.get("foot", tags.get("access")) in ("no", "private")
    return not closed and tags["highway"] not in NOT_WALKED


class Walking:
    """Minutes on foot between places, the straight step to the street included."""

    def __init__(self, path, crs, window):
        west, south, east, north = window
        project = Transformer.from_crs(4326, crs, always_xy=True).transform
        number, xy, edges, raised = {}, [], [], []

        def node(key, point):
            if key not in number:
                number[key] = len(xy)
                xy.append(point)
            return number[key]

        for way in osmium.FileProcessor(str(path)).with_locations().with_filter(osmium.filter.KeyFilter("highway")):
            if not way.is_way() or not walkable(way.tags):
                continue
            known = [n for n in way.nodes if n.location.valid()]
            if not any(west < n.lon < east and south < n.lat < north for n in known):
                continue
            points = np.c_[project([n.lon for n in known], [n.lat for n in known])]
            off_ground = any(way.tags.get(key, "no") not in ("no", "building_passage") for key in ("bridge", "tunnel"))
            for i in range(len(known) - 1):
                metres = float(np.hypot(*(points[i + 1] - points[i])))
                parts = max(int(np.ceil(metres / NODE_SPACING_M)), 1)
                keys = [known[i].ref, *((way.id, i, k) for k in range(1, parts)), known[i + 1].ref]
                chain = [
                    node(key, point)
                    for key, point in zip(keys, np.linspace(points[i], points[i + 1], parts + 1), strict=True)
                ]
                edges += [(a, b, metres / parts + 1e-6) for a, b in pairwise(chain)]
                raised += [off_ground] * parts
        a, b, metres = (np.array(column) for column in zip(*edges, strict=True))
        once = np.unique(np.minimum(a, b) * len(xy) + np.maximum(a, b), return_index=True)[1]
        self.graph = sparse.csr_array((metres[once], (a[once], b[once])), shape=(len(xy),) * 2)
        part = csgraph.connected_components(self.graph, directed=False)[1]
        usable = (part[a] == np.bincount(part).argmax()) & ~np.array(raised)
        self.doors = np.unique(np.r_[a[usable], b[usable]])
        self.tree = KDTree(np.array(xy)[self.doors])

    def minutes(self, origins, destinations):
        (first, a), (last, b) = self.tree.query(origins), self.tree.query(destinations)
        rows = [
            csgraph.dijkstra(self.graph, directed=False, indices=self.doors[a[i : i + 64]])[:, self.doors[b]]
            for i in range(0, len(a), 64)
        ]
        return (np.vstack(rows) + first[:, None] + last) / WALK_M_PER_MIN


def by_bus(route, minute, to_cells, to_station, homeward, walk_weight):
    """For each cell: the least perceived minutes on this route, and the clock minutes of that journey."""
    # The loop ends with a second call at its first stop. Nobody rides through the layover there.
    minute, to_cells = np.r_[minute, route.cycle_min], np.vstack([to_cells, to_cells[:1]])
    to_station = np.r_[to_station, to_station[0]]
    ride = (minute[None, :] - minute[:, None]) * (-1 if homeward else 1)
    ride = np.where(ride > 0, ride, np.inf)  # Rows are the stop near home, columns the stop near the station.
    far, rows = (ride + walk_weight * to_station).argmin(axis=1), np.arange(len(minute))
    walked, ridden = to_cells + to_station[far][:, None], ride[rows, far][:, None]
    felt = walk_weight * walked + ridden + WAIT_WEIGHT * route.headway_min / 2 + BOARDING_MIN
    near, cells = felt.argmin(axis=0), np.arange(to_cells.shape[1])
    return felt[near, cells], (walked + ridden + route.headway_min / 2)[near, cells]


def combined(routes, stops, to_cells, to_stations, homeward, walk_weight):
    """For each cell: the least perceived minutes if people take the first useful bus that comes to their stop.

    `to_stations` is stations by stops. Going home, the routes must also leave from the same station.
    """
    xy, offers = shapely.get_coordinates(stops.geometry), {}
    place = [min(near) for near in KDTree(xy).query_ball_point(xy, SAME_STOP_M)]
    for route in routes.itertuples():
        own = np.flatnonzero(stops.route_id == route.route_id)
        calls, minute = np.r_[own, own[0]], np.r_[stops.minute.to_numpy()[own], route.cycle_min]
        ride = (minute[None, :] - minute[:, None]) * (-1 if homeward else 1)
        onward = (np.where(ride > 0, ride, np.inf)[:, None] + walk_weight * to_stations[:, calls]).min(axis=2)
        for call, by_station in zip(calls, onward if homeward else onward.min(axis=1, keepdims=True), strict=True):
            for station, minutes in enumerate(by_station):
                known = offers.setdefault((place[call], station), {})
                known[route.route_id] = min(known.get(route.route_id, (np.inf, np.inf)), (minutes, route.headway_min))
    best = np.full(to_cells.shape[1], np.inf)
    for (stop, _), known in offers.items():
        felt, frequency, ridden = np.inf, 0.0, 0.0
        for minutes, headway in sorted(known.values()):
            if minutes < felt:
                frequency, ridden = frequency + 1 / headway, ridden + minutes / headway
                felt = (WAIT_WEIGHT / 2 + ridden) / frequency
        best = np.minimum(best, walk_weight * to_cells[stop] + felt + BOARDING_MIN)
    return best


def measure(grid, stations, routes, stops, walking):
    """The figures, and the perceived minutes that an ordinary walker saves in each cell."""
    cells, weight = shapely.get_coordinates(grid.centroid), grid.people.to_numpy()
    weight = weight if weight.sum() else grid.area.to_numpy()
    weight = weight / weight.sum()
    stops = stops.sort_values(["route_id", "sequence"])
    at_stops, at_stations = (shapely.get_coordinates(layer.geometry) for layer in (stops, stations))
    from_doors, ids = walking.minutes(at_stations, np.r_[cells, at_stops]), stations.station_id.to_numpy()
    by_station = np.array([from_doors[ids == one].min(axis=0) for one in dict.fromkeys(ids)])
    from_stations = by_station.min(axis=0)
    on_foot, stop_to_station = from_stations[: len(cells)], from_stations[len(cells) :]
    to_cells = walking.minutes(at_stops, cells)

    def journeys(walk_weight):
        """Perceived and clock minutes and whether a bus is taken: a row to the station, a row home."""
        felt, clock = np.tile(walk_weight * on_foot, (2, 1)), np.tile(on_foot, (2, 1))
        rides = np.zeros(felt.shape, bool)
        for route in routes.itertuples():
            own = (stops.route_id == route.route_id).to_numpy()
            for homeward in (0, 1):
                new_felt, new_clock = by_bus(
                    route, stops.minute.to_numpy()[own], to_cells[own], stop_to_station[own], homeward, walk_weight
                )
                better = new_felt < felt[homeward]
                felt[homeward, better], clock[homeward, better] = new_felt[better], new_clock[better]
                rides[homeward] |= better
        return felt, clock, rides

    felt, clock, rides = journeys(WALK_WEIGHT)
    saved = WALK_WEIGHT * on_foot - felt.mean(axis=0)
    limited_saved = LIMITED_WALK_WEIGHT * on_foot - journeys(LIMITED_WALK_WEIGHT)[0].mean(axis=0)
    together = sum(
        share / 2 * (w * on_foot - combined(routes, stops, to_cells, by_station[:, len(cells) :], homeward, w)).clip(0)
        for share, w in ((1 - LIMITED_SHARE, WALK_WEIGHT), (LIMITED_SHARE, LIMITED_WALK_WEIGHT))
        for homeward in (0, 1)
    )
    needed = np.ceil((routes.cycle_min + np.maximum(0.1 * routes.cycle_min, 3)) / routes.headway_min - 1e-6)
    figures = {
        "routes": len(routes),
        "km": routes.length.sum() / 1000,
        "buses": max(routes.buses.sum(), needed.sum()),
        "km_h": routes.length.sum() / routes.cycle_min.sum() * 0.06,
        "longest_headway_min": routes.headway_min.max(),
        "saved": ((1 - LIMITED_SHARE) * saved + LIMITED_SHARE * limited_saved) @ weight,
        "saved_combined": together @ weight,
        "limited_saved": limited_saved @ weight,
        "ordinary_saved": saved @ weight,
        "ordinary_before": WALK_WEIGHT * on_foot @ weight,
        "clock_before": on_foot @ weight,
        "clock_after": clock.mean(axis=0) @ weight,
        "ride_both_ways": rides.all(axis=0) @ weight,
        "ride_one_way": (rides.sum(axis=0) == 1) @ weight,
        "walk_300_m": (np.minimum(to_cells.min(axis=0), on_foot) * WALK_M_PER_MIN <= 300) @ weight,
    }
    return {key: round(float(value), 3) for key, value in figures.items()}, saved


def audit(out, streets, picture=None):
    """The figures. `picture` is where to draw the minutes that each cell saves."""
    grid, stations, routes, stops = (
        gpd.read_file(out / "design.gpkg", layer=name) for name in ("grid", "stations", "routes", "stops")
    )
    if "entrances" in set(gpd.list_layers(out / "design.gpkg").name):
        doors = gpd.read_file(out / "design.gpkg", layer="entrances")
        stations = pd.concat([doors, stations[~stations.station_id.isin(doors.station_id)]])
    reach = gpd.GeoSeries([*grid.geometry, *stations.geometry, *routes.geometry], crs=grid.crs).envelope.buffer(600)
    figures, saved = measure(grid, stations, routes, stops, Walking(streets, grid.crs, reach.to_crs(4326).total_bounds))
    if picture:
        axes = grid.assign(saved=saved).plot("saved", cmap="Greens", vmin=0, legend=True, figsize=(9, 9))
        routes.plot("route_id", ax=axes, cmap="tab10")
        stations.plot(ax=axes, color="black", marker="s")
        axes.set(title="Perceived minutes saved on a trip to or from a station", xticks=[], yticks=[])
        axes.figure.savefig(picture, dpi=90, bbox_inches="tight")
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--streets", type=Path, required=True)
    parser.add_argument("--map", type=Path, help="also draw the minutes that each cell saves")
    args = parser.parse_args()
    print(json.dumps(audit(args.out, args.streets, args.map)))


if __name__ == "__main__":
    main()
