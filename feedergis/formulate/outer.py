"""The problem that proofs are about. It credits every design with no less than evaluate does.

The search's problem samples coverage, and may be a little out either way. A bound that is proved on it can be
beaten by a design that evaluate passes. Here, every doubt is settled in the design's favour.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy import sparse

from feedergis.demand.grid import clip
from feedergis.demand.sites import Sites
from feedergis.evaluate.coverage import Covered, covered
from feedergis.evaluate.stops.cover import access_points
from feedergis.formulate.places import links_near
from feedergis.formulate.task import MUST_SERVE_WEIGHT, Task
from feedergis.inputs.limits import CELL_M
from feedergis.network.build import Network
from feedergis.network.kerbs import JUNCTION_CLEARANCE_M, SITE_SPACING_M
from feedergis.network.pieces import counting
from feedergis.network.walk import Snapped
from feedergis.solve.problem import Problem, Route
from feedergis.study.settings import Study

FINE_TILES, COARSE_TILES = 32_000, 8_000
"""About how many a district is cut into. Smaller tiles flatter a design less, and make a larger programme."""
TILES_A_SIDE = (3, 20)
"""The least and most for a cell."""
STOP_STEP_M = 2.0
"""For `walk`, a stop is tried this often along each link."""
ROUNDING_M = 1e-3


def outer_problem(task: Task, tiles: int = FINE_TILES, share_of_stops: float = 1.0) -> Problem:
    """With every link's full Pd, and the most that it could cover, wherever on it the stops are.

    Its minutes allow for only `share_of_stops` of the usual stops.
    """
    problem, links, study = task.problem(), task.district.network.bus.links, task.study
    graph = problem.graph
    spared_a_metre = 1 / study.stop_spacing_m - share_of_stops / widest_spacing_m(study)
    stops_spared = 1000 * graph.km * graph.boardable * spared_a_metre
    problem = replace(
        problem,
        graph=replace(graph, minutes=graph.minutes - stops_spared[graph.target] * study.dwell_s / 60),
        reward=problem.reward * links.penalty.to_numpy()[:, None],
    )
    return problem if problem.cover is None else _with_outer_cover(task, problem, tiles)


def kept_totals(task: Task) -> tuple[float, float, float]:
    """The km, minutes and Pd of the kept routes, which are no part of the problem."""
    km, minutes, demand = task.as_kept.routes[["length_km", "cycle_min", "pd"]].sum() if task.kept else (0, 0, 0)
    return float(km), float(minutes), float(demand)


def widest_spacing_m(study: Study) -> float:
    """Where the least spacing is near the mean, a stop may have to wait for a site beyond the next junction."""
    return max(study.stop_spacing_m, study.min_stop_spacing_m + SITE_SPACING_M + 2 * JUNCTION_CLEARANCE_M)


def _with_outer_cover(task: Task, problem: Problem, tiles: int) -> Problem:
    district, study = task.district, task.study
    on_foot = study.coverage_measure == "walk"
    counts_people = problem.aims.meets_target and study.coverage_target > 0
    before, movable = _settled(task)
    links_serving = _on_foot if on_foot else _in_a_straight_line
    covers, weights, base = [], [], 0.0
    if counts_people:
        people = district.target_weights(study)
        if on_foot:
            cover = _on_foot(district.network, district.demand.grid[["x", "y"]].to_numpy(), study.walk_m)
            weight = people * (1 - before.share)
        else:
            cover, weight = _tiles(task, before.shape, tiles)
        covers, weights, base = [cover], [weight], float(before.share @ people)
    wanted = ~before.must_serve
    if wanted.any():
        assert district.inputs.must_serve is not None
        sites = Sites.of(district.inputs.must_serve[wanted])
        covers.append(sites.by_place(links_serving(district.network, sites.xy, study.walk_m)))
        weights.append(np.full(sites.count, MUST_SERVE_WEIGHT))

    cover, weight = sparse.hstack(covers, format="csr"), np.concatenate(weights)
    by_kept = np.bincount(cover[movable].indices, minlength=len(weight)) > 0
    credit = float(weight @ by_kept)
    needed = counts_people * max(study.coverage_target - base, 0) + MUST_SERVE_WEIGHT * int(wanted.sum())

    def true_cover(routes: tuple[Route, ...]) -> float:
        found = task.assess(routes)
        gained = found.reached - base if counts_people else 0.0
        return float(gained + MUST_SERVE_WEIGHT * found.must_serve[wanted].sum() - credit)

    return replace(problem, cover=cover, weight=weight * ~by_kept, target=needed - credit, true_cover=true_cover)


def _settled(task: Task) -> tuple[Covered, np.ndarray]:
    """What is covered whatever is designed; and the links of kept routes whose stops may yet move along them."""
    measure, kept, none = task.study.coverage_measure, task.as_kept, np.zeros(0, int)
    if measure == "route" or not task.kept:
        return kept.covered(measure, "after" if task.kept else "before"), none
    points, movable = [access_points(task.district, task.study.coverage_measure)], [none]
    for loop, track in zip(kept.loops, kept.tracks, strict=True):
        stops = kept.stops[kept.stops.route_id == loop.route_id]
        if loop.placed is None or len(stops) > len(loop.placed):
            movable.append(track.links.index.to_numpy())
            stops = stops.head(1)
        points.append(shapely.get_coordinates(stops.geometry))
        if loop.placed is not None:
            points.append(loop.placed[["x", "y"]].to_numpy())
    return covered(task.district, measure, np.concatenate(points), [], task.study), np.concatenate(movable)


def _tiles(task: Task, done: shapely.Geometry, count: int) -> tuple[sparse.csr_array, np.ndarray]:
    """Links by tiles, and each tile's people outside `done`. A link that reaches any of a tile covers all of it."""
    grid = task.district.demand.grid
    a_side = int(np.clip(math.sqrt(count / len(grid)), *TILES_A_SIDE))
    side_m, cell = CELL_M / a_side, np.repeat(np.arange(len(grid)), a_side**2)
    across, up = np.divmod(np.arange(a_side**2), a_side)
    i, j = ((grid[name].to_numpy()[:, None] * a_side + at).ravel() for name, at in (("column", across), ("row", up)))
    squares = shapely.box(i * side_m, j * side_m, (i + 1) * side_m, (j + 1) * side_m)
    area = shapely.area(clip(squares, task.district.inputs.boundary.difference(done)))
    weight = (task.district.target_weights(task.study) / grid.area_m2.to_numpy())[cell] * area

    i, j, weight = i[weight > 0], j[weight > 0], weight[weight > 0]
    if not len(weight):
        return sparse.csr_array((len(task.district.network.bus.links), 0), dtype=bool), weight
    corners = np.c_[(i[:, None] + [0, 1, 0, 1]).ravel(), (j[:, None] + [0, 0, 1, 1]).ravel()]
    corners, corner = np.unique(corners, axis=0, return_inverse=True)
    first = corners.min(axis=0)
    lattice = np.full(np.ptp(corners, axis=0) + 1, -1)
    lattice[*(corners - first).T] = np.arange(len(corners))
    # A link that reaches only the middle of a tile's side is this near to one of its corners.
    reach_m = math.hypot(task.study.walk_m, side_m / 2) + ROUNDING_M
    near = links_near(task.district.network, lattice, (first - 0.5) * side_m, side_m, corners * side_m, reach_m)
    tiles = sparse.csr_array((np.ones(corner.size, bool), (corner.ravel(), np.arange(corner.size) // 4)))
    return near @ tiles, weight


def _in_a_straight_line(network: Network, xy: np.ndarray, reach_m: float) -> sparse.csr_array:
    """Links by points."""
    links = network.bus.links
    point, link = links.sindex.query(shapely.points(xy), predicate="dwithin", distance=reach_m + ROUNDING_M)
    near = links.boardable.to_numpy()[link]
    return sparse.csr_array((near[near], (link[near], point[near])), shape=(len(links), len(xy)))


def _on_foot(network: Network, xy: np.ndarray, reach_m: float) -> sparse.csr_array:
    """Links by points: where a stop somewhere on the link could be within a walk of the point."""
    links, walk = network.bus.links, network.walk
    length = links.length_m.to_numpy()
    count = np.ceil(length / STOP_STEP_M).astype(np.int64) * links.boardable.to_numpy()
    link, rank = counting(count)
    along = shapely.line_interpolate_point(links.geometry.to_numpy()[link], (rank + 0.5) / count[link] * length[link])
    tried = shapely.get_coordinates(along)
    # Any stop is within half a step of one that is tried, so its nearest doorstep is among these.
    nearby = walk.tree.query_ball_point(tried, walk.tree.query(tried)[0] + STOP_STEP_M + ROUNDING_M)
    stop, door = np.repeat(np.arange(len(tried)), [len(found) for found in nearby]), np.concatenate(nearby)
    step_m = np.maximum(np.hypot(*(tried[stop] - walk.tree.data[door]).T) - STOP_STEP_M / 2, 0)
    doors = pd.DataFrame({"link": link[stop], "node": walk.doorsteps[door], "step_m": step_m})
    doors = doors.groupby(["link", "node"], as_index=False).step_m.min()
    stops = Snapped(doors.node.to_numpy(copy=True), doors.step_m.to_numpy(copy=True))
    near = walk.within(walk.snap(xy), stops, reach_m + ROUNDING_M).tocoo()
    pairs = doors.link.to_numpy()[near.col], near.row
    return sparse.csr_array((np.ones(len(near.row), bool), pairs), shape=(len(links), len(xy)))
