"""Audit a design against the raw OSM file, sharing no code with feedergis.

    check_design.py OUT_DIR --streets city.osm.pbf [--max-routes 5] [--max-cycle-min 45]

Reads OUT_DIR/design.gpkg and OUT_DIR/summary.json, which docs/outputs.md describes.
Prints each fault, then one line of JSON figures; exits 1 if there was a fault.
Needs geopandas and osmium. Does not judge via-way restrictions or walking coverage.
"""

import argparse
import json
import sys
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import osmium
import shapely
from pyproj import Transformer

MAIN = {"motorway", "trunk", "primary", "secondary", "tertiary", "busway"}
MINOR = {"unclassified", "residential", "living_street", "service", "road"}
ON_STREET_M = 1.0
CONTRAFLOW_KEYS = [
    key.format(mode) for mode in ("bus", "psv") for key in ("{}:backward", "lanes:{}:backward", "{}:lanes:backward")
]
TURNING_PLACES = {"turning_circle", "turning_loop", "mini_roundabout"}


def first(tags, *keys):
    return next((tags[key] for key in keys if key in tags), None)


def bus_directions(tags):
    """Whether a bus may drive the way forwards and backwards."""
    signed = first(tags, "bus", "psv") in ("yes", "designated")
    if tags["highway"].removesuffix("_link") not in MAIN | MINOR and not signed:
        return False, False
    closed = first(tags, "bus", "psv", "motor_vehicle", "vehicle", "access") in ("no", "private")
    if closed and tags["highway"] != "busway":
        return False, False
    oneway = first(tags, "oneway:bus", "oneway:psv", "oneway")
    if oneway is None and tags.get("junction") in ("roundabout", "circular"):
        oneway = "yes"
    if any(k.startswith("busway") and v.startswith("opposite") for k, v in tags.items()):
        oneway = "no"
    if any(tags.get(key, "no") not in ("no", "0") for key in CONTRAFLOW_KEYS):
        oneway = "no"
    return oneway not in ("-1", "reverse"), oneway not in ("yes", "true", "1")


def read_osm(path, crs, window):
    """Directed segments (way, from node, to node, legal, main), their ends, turn rules and turning places."""
    west, south, east, north = window
    segments, ends, rules, turning = [], [], defaultdict(list), set()
    for item in (
        osmium.FileProcessor(str(path)).with_locations().with_filter(osmium.filter.KeyFilter("highway", "type"))
    ):
        if item.is_node() and item.tags.get("highway") in TURNING_PLACES:
            turning.add(item.id)
        elif item.is_way() and "highway" in item.tags:
            nodes = [(n.ref, n.lon, n.lat) if n.location.valid() else None for n in item.nodes]
            if not any(n and west < n[1] < east and south < n[2] < north for n in nodes):
                continue
            tags = dict(item.tags)
            forward, backward = bus_directions(tags)
            main = tags["highway"].removesuffix("_link") in MAIN
            for a, b in pairwise(nodes):
                if a and b:
                    segments += [(item.id, a[0], b[0], forward, main), (item.id, b[0], a[0], backward, main)]
                    ends += [(a[1:], b[1:]), (b[1:], a[1:])]
        elif item.is_relation() and item.tags.get("type") in ("restriction", "restriction:bus", "restriction:psv"):
            tags = dict(item.tags)
            rule = first(tags, "restriction:bus", "restriction:psv", "restriction")
            member = {(m.role, m.type): m.ref for m in item.members}
            exempt = "bus" in tags.get("except", "") or "psv" in tags.get("except", "")
            if (
                rule
                and not exempt
                and not rule.endswith("_on_red")
                and {("from", "w"), ("via", "n"), ("to", "w")} <= member.keys()
            ):
                rules[member["from", "w"], member["via", "n"]].append((rule, member["to", "w"], item.id))
    xy = np.array(ends)
    xy = np.stack(Transformer.from_crs(4326, crs, always_xy=True).transform(xy[..., 0], xy[..., 1]), -1)
    return segments, xy, rules, turning


def match(line, segments, xy, tree, fault):
    """The OSM segments that a route drives, in order, with the metres on each."""
    driven = []
    points = shapely.get_coordinates(line)
    for a, b in pairwise(points):
        metres = float(np.hypot(*(b - a)))
        if metres < 0.05:
            continue
        options = []
        for i in tree.query(shapely.Point((a + b) / 2), "dwithin", distance=ON_STREET_M):
            off = shapely.distance(tree.geometries[i], shapely.points([a, b])).max()
            if off <= ON_STREET_M and np.dot(b - a, xy[i, 1] - xy[i, 0]) > 0:
                options.append((not segments[i][3], off, i))
        if not options:
            fault(f"leaves the streets at {a.round()}")
            continue
        illegal, _, i = min(options)
        if illegal:
            fault(f"drives way {segments[i][0]} in a direction closed to buses")
        driven.append((segments[i], metres))
    return driven


def check_turns(driven, rules, turning, fault):
    path = [segment for segment, _ in driven]
    for here, after in zip(path, path[1:] + path[:1], strict=True):
        if here == after:
            continue
        reverses = (after[1], after[2]) == (here[2], here[1])
        if reverses and here[2] not in turning:
            fault(f"reverses on way {here[0]}")
        for rule, to_way, relation in rules.get((here[0], here[2]), []):
            if to_way == here[0] and rule == "no_u_turn":
                continue
            if rule.startswith("only_") != (after[0] == to_way):
                fault(f"breaks turn restriction {relation} ({rule})")


def audit(out, streets, max_routes=5, max_cycle_min=45, radius_m=300):
    """The faults, each once, and the figures."""
    package = out / "design.gpkg"
    summary = json.loads((out / "summary.json").read_text(encoding="utf-8"))
    crs = gpd.read_file(package, layer="boundary").estimate_utm_crs()
    boundary, routes, stops, stations = (
        gpd.read_file(package, layer=name).to_crs(crs) for name in ("boundary", "routes", "stops", "stations")
    )
    area = boundary.union_all()
    faults = []
    if not 1 <= len(routes) <= max_routes:
        return [f"{len(routes)} routes; expected 1 to {max_routes}"], {}
    segments, xy, rules, turning = read_osm(streets, crs, routes.buffer(2000).to_crs(4326).total_bounds)
    tree = shapely.STRtree(shapely.linestrings(xy))

    minor_m = 0.0
    for route in routes.itertuples():

        def fault(text, name=route.route_id):
            faults.append(f"route {name}: {text}")

        line = route.geometry
        if not line.is_closed:
            fault("is not a closed loop")
        if abs(line.length / 1000 - route.length_km) > 0.01 * route.length_km + 0.01:
            fault(f"is {line.length / 1000:.2f} km long, not {route.length_km}")
        if route.cycle_min > max_cycle_min + 1e-6:
            fault(f"takes {route.cycle_min:.1f} min")
        if not 6 <= route.length_km / route.cycle_min * 60 <= 35:
            fault("has an implausible speed, stops included")
        station = stations[stations.station_id == route.station_id]
        if station.empty or station.distance(shapely.Point(line.coords[0])).min() > 250:
            fault("does not start within 250 m of its station")
        own = stops[stops.route_id == route.route_id]
        if len(own) < 3 or own.distance(line).max() > 15:
            fault("has fewer than 3 stops, or a stop off its line")
        driven = match(line, segments, xy, tree, fault)
        check_turns(driven, rules, turning, fault)
        minor_m += sum(metres for segment, metres in driven if not segment[4])

    def covered(layer):
        # Lines are buffered a segment at a time: GEOS can drop part of the buffer of one that retraces itself.
        parts = [
            part
            for xy in map(shapely.get_coordinates, layer.geometry)
            for part in (shapely.linestrings(np.stack([xy[:-1], xy[1:]], 1)) if len(xy) > 1 else shapely.points(xy))
        ]
        shapes = [*shapely.buffer(parts, radius_m, quad_segs=16), *stations.buffer(radius_m)]
        return shapely.union_all(shapes).intersection(area).area / area.area

    figures = {
        "routes": len(routes),
        "km": routes.length.sum() / 1000,
        "minor_street_share": minor_m / routes.length.sum(),
        "stops_per_km": len(stops) / routes.length.sum() * 1000,
        "before": covered(stations),
        "route_coverage": covered(routes),
        "stop_coverage": covered(stops),
        "claimed_route_coverage": summary["coverage"]["route"]["after"]["area"],
    }
    # Stretches with no boarding (tunnels, expressways) may make the claim lower, never higher.
    if figures["claimed_route_coverage"] > figures["route_coverage"] + 0.003:
        faults.append("summary.json overstates route coverage")
    if abs(summary["coverage"]["stop"]["after"]["area"] - figures["stop_coverage"]) > 0.005:
        faults.append("summary.json misstates stop coverage")
    if abs(summary["total_km"] - figures["km"]) > 0.01 * figures["km"]:
        faults.append("summary.json misstates total_km")
    gaps = gpd.read_file(package, layer="gaps").to_crs(crs).area.sum() / area.area
    if abs(1 - gaps - summary["coverage"][summary["coverage_measure"]]["after"]["area"]) > 0.01:
        faults.append("the gaps layer disagrees with summary.json")

    return list(dict.fromkeys(faults)), {key: round(float(value), 4) for key, value in figures.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--streets", type=Path, required=True)
    parser.add_argument("--max-routes", type=int, default=5)
    parser.add_argument("--max-cycle-min", type=float, default=45)
    parser.add_argument("--radius-m", type=float, default=300)
    faults, figures = audit(**vars(parser.parse_args()))
    print(*faults, json.dumps(figures | {"faults": len(faults)}), sep="\n")
    sys.exit(1 if faults else 0)


if __name__ == "__main__":
    main()
