"""Measure the shape of each route, sharing no code with feedergis.

    check_shape.py OUT_DIR [--shape simple|two-way]

Reads `routes` from OUT_DIR/design.gpkg. Prints a line for each route that breaks the standard, then one line of
JSON, and exits 1 if any does. The measures are defined in docs/glossary.md. Needs geopandas and scipy.
"""

import argparse
import json
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

STEP_M, OPPOSED = 20.0, -0.7
SMOOTH_M, TURN_DEGREES = 40.0, 45.0
STANDARDS = {"simple": (300.0, 4.0), "two-way": (200.0, 2.5)}
"""How near the way back must be, in metres, and the most km that may lack one."""
MAX_DETOUR = 1.8
SLACK = 1.03
"""For another way of sampling the line."""


def shape(line, way_back_m):
    along = np.linspace(0, line.length, max(round(line.length / STEP_M), 8), endpoint=False)
    xy = shapely.get_coordinates(shapely.line_interpolate_point(line, along))
    ahead = np.roll(xy, -1, axis=0) - np.roll(xy, 1, axis=0)
    heading = ahead / np.maximum(np.hypot(*ahead.T), 1e-9)[:, None]
    pairs = KDTree(xy).query_pairs(way_back_m, output_type="ndarray")
    paired = np.unique(pairs[(heading[pairs[:, 0]] * heading[pairs[:, 1]]).sum(axis=1) < OPPOSED])
    east, north = np.diff(shapely.get_coordinates(line.simplify(SMOOTH_M)), axis=0).T
    bearing = np.degrees(np.arctan2(north, east))
    turns = (np.abs((np.roll(bearing, -1) - bearing + 180) % 360 - 180) > TURN_DEGREES).sum()
    return (
        line.length / 1000,
        (1 - len(paired) / len(xy)) * line.length / 1000,
        line.length / 2 / pdist(xy).max(),
        turns,
    )


def audit(out, standard="simple"):
    """The faults and the figures."""
    way_back_m, most_km = STANDARDS[standard]
    routes = gpd.read_file(out / "design.gpkg", layer="routes")
    km, one_way_km, detour, turns = np.array([shape(line, way_back_m) for line in routes.geometry]).T
    broken = (one_way_km > SLACK * most_km) | (detour > SLACK * MAX_DETOUR)
    faults = [
        f"{routes.route_id[route]}: {one_way_km[route]:.1f} km with no way back, detour {detour[route]:.2f}"
        for route in np.flatnonzero(broken)
    ]
    figures = {"one_way_km": one_way_km, "detour": detour, "turns_a_km": turns.sum() / km.sum()}
    return faults, {name: np.round(v, 2).tolist() for name, v in figures.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path)
    parser.add_argument("--shape", choices=STANDARDS, default="simple")
    args = parser.parse_args()
    faults, figures = audit(args.out, args.shape)
    print(*faults, json.dumps({"faults": len(faults)} | figures), sep="\n")
    sys.exit(1 if faults else 0)


if __name__ == "__main__":
    main()
