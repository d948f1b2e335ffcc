"""Posing a study for the journey search."""

from __future__ import annotations

import weakref
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from feedergis.demand.district import District
from feedergis.demand.grid import cell_weights
from feedergis.evaluate.journeys.fleet import headways_by_station
from feedergis.evaluate.journeys.riders import access_of
from feedergis.evaluate.loops import Loop, kerb_sites
from feedergis.evaluate.ridership.loads import knows_trips
from feedergis.evaluate.shape import Shape
from feedergis.evaluate.stops.for_journeys import least_stops_a_km
from feedergis.evaluate.two_way import Course
from feedergis.formulate.task import Task
from feedergis.network.bus import BusNetwork
from feedergis.network.kerbs import KERB_REACH_M
from feedergis.network.stops import on_arcs, served_arcs
from feedergis.network.turns import U_TURN_PENALTY_MIN, angle_between
from feedergis.rules.journey import KINDS, WALKERS, Perception
from feedergis.rules.shape import ShapeLimits
from feedergis.solve.journey.problem import BUSES_A_ROUTE, Charges, Crowding, JourneyProblem, Sketch
from feedergis.solve.problem import Graph, Problem
from feedergis.study.settings import Study

TURN_PENALTY_MIN = 0.3
"""For each turn at a junction, so that a line keeps to one street where it can."""
TURN_ROUND_PENALTY_MIN = 0.5
NO_U_TURN_MIN = 60.0
"""A bus turns round by a block, a roundabout or a turning place. A U-turn is left only for where there is none."""
MINOR_SURCHARGE, NEARLY_NOBODY = 0.6, 0.03
"""Streets cost up to the first share more, as the people far from any main road fall below the second."""
NEW_STOP_MIN, FEW_WITHOUT_STOP = 14.0, 0.06
"""The penalty for each stop that would have to be built, where everyone has one of today's near by; and the share of
people with none at which it is halved. Where most stops must be new anyway, a route should not go out of its way."""
ANY_CHARGES = Charges(street=0.35, awkward=0.2, hook=2.0, knot=2.0)
PLAIN_CHARGES = Charges(
    street=0.25,
    awkward=0.3,
    hook=2.0,
    knot=3.0,
    one_way_km=0.15,
    split_km=1.0,
    wander_km=2.0,
    spur=6.0,
    mid_loop=2.5,
    u_turn=2.5,
    winding=2.0,
)
CLOSE_STOPS_M = 400.0
"""Stops this close together can be placed to serve people as well as boarding at every waypoint would."""
SKETCH_WITHIN_M, SAME_WAY = 12.0, 0.7
"""A route passes a waypoint if it comes this near, and the cosine between their headings is above this."""


class Catchments(NamedTuple):
    """Where each waypoint stands among the homes and stations. Walks are in metres."""

    graph: Graph
    """The district's graph, with costs that suit lines which run both ways."""
    stops: np.ndarray
    street_charge: np.ndarray
    to_cells: sparse.csr_array
    station_min: np.ndarray
    """As in `JourneyProblem`."""
    early_min: np.ndarray
    trace: np.ndarray


_known: weakref.WeakKeyDictionary[Graph, dict[Hashable, Catchments]] = weakref.WeakKeyDictionary()


def catchments(district: District, graph: Graph, study: Study) -> Catchments:
    """Worked out once for as long as the district is in use."""
    known, stops_a_km = _known.setdefault(graph, {}), least_stops_a_km(study)
    if (key := (stops_a_km, Perception.of(study), study.walk_m)) not in known:
        bus, dwell_min = district.network.bus, study.dwell_s / 60
        links, turns, onto = bus.links.iloc[graph.link], bus.turns, graph.target
        run_min, penalty = links.run_min.to_numpy(), links.penalty.to_numpy()
        todays = on_arcs(bus, district.network.stops.head(None if study.bus_stops is not None else 0))
        served = served_arcs(bus, todays.arc.to_numpy())
        stops = np.where(
            served, np.bincount(todays.arc, minlength=len(served)), stops_a_km * graph.km * graph.boardable
        )
        unserved_min = new_stop_min(district, study) * stops * ~served
        # Running where nobody can board saves the stops' time, but earns no discount for it.
        usual_min = run_min + stops_a_km * graph.km * dwell_min
        awkward = np.where(graph.awkward >= U_TURN_PENALTY_MIN, NO_U_TURN_MIN, graph.awkward)
        awkward = np.where(turns.turns_round, TURN_ROUND_PENALTY_MIN, awkward + TURN_PENALTY_MIN * (turns.minutes > 0))
        own = replace(
            graph,
            minutes=(run_min + stops * dwell_min)[onto] + turns.minutes.to_numpy(),
            cost=(usual_min[onto] + turns.minutes.to_numpy()) * penalty[onto]
            + ANY_CHARGES.street * unserved_min[onto]
            + awkward,
            awkward=awkward,
        )
        walks = _walks(district, graph, Perception.of(study), todays, served)
        known[key] = Catchments(own, stops, usual_min * (penalty - 1) + unserved_min, *walks, _traces(district))
    return known[key]


def journey_problem(task: Task, limits: Problem, start_from: gpd.GeoDataFrame | None = None) -> JourneyProblem:
    district, study, felt = task.district, task.study, Perception.of(task.study)
    near, grid = catchments(district, task.graph, study), district.demand.grid
    before = np.nan_to_num(task.as_kept.riders.after.perceived_min).reshape(KINDS, -1)
    by_station = headways_by_station(district, study)
    headways = tuple(by_station[station] for station in district.network.termini)
    weight, pairs = district.journey_weights(study), near.to_cells.tocoo()
    # Nobody walks so far that even an instant ride would save them nothing.
    bother_min = felt.bother_min(min(allowed[0] for allowed in headways))
    worth_min = ((before - bother_min) / felt.kind_weights[:, None]).max(axis=0)
    # People are taken to board at any waypoint. Where stops are far apart, they walk about a sixth of the gap more.
    further_m = max(1000 / least_stops_a_km(study) - CLOSE_STOPS_M, 0) / 6
    walk_min = (pairs.data + further_m) / felt.walk_m_a_min
    useful = (walk_min < worth_min[pairs.col]) & (weight[pairs.col] > 0)
    shape = ShapeLimits.of(study)
    sketched = () if start_from is None else zip(start_from.geometry, start_from.buses, strict=True)
    return JourneyProblem(
        limits=replace(limits, graph=_with_turns_of(task.replaced, near.graph)),
        perception=felt,
        headways=headways,
        dwell_min=study.dwell_s / 60,
        stops=near.stops,
        least_stops=limits.min_boardable_km * least_stops_a_km(study),
        least_spacing_km=study.min_stop_spacing_m / 1000,
        street_charge=near.street_charge * _surcharge(district, weight, study.walk_m),
        weight=weight,
        position=grid[["x", "y"]].to_numpy(),
        before_min=before,
        walk_min=sparse.csr_array((walk_min[useful], (pairs.row[useful], pairs.col[useful])), shape=pairs.shape),
        station_min=near.station_min,
        early_min=near.early_min,
        trace=near.trace,
        is_two_way=district.network.bus.links.eval("forward & backward").to_numpy()[task.graph.link],
        may_turn_round=_may_turn_round(district.network.bus),
        is_driven=np.isin(np.arange(len(near.stops)), [arc for loop in task.replaced for arc in loop.arcs]),
        shape=shape,
        charges=_plain_charges(limits) if shape.bind else ANY_CHARGES,
        true_shape=lambda route: Shape(task.track(route).line(), shape).measures,
        true_saved_min=lambda routes: float(weight @ task.finished(routes).riders.by_cell.saved_min),
        crowding=_crowding(task) if knows_trips(district, study) else None,
        sketches=tuple(_sketch(district, near.graph, *route) for route in sketched),
    )


def _with_turns_of(loops: tuple[Loop, ...], graph: Graph) -> Graph:
    """The graph in which no turn of these loops is more awkward than a plain corner."""
    if not loops:
        return graph
    count = len(graph.link)
    made = np.concatenate([loop.arcs.astype(np.int64) * count + np.roll(loop.arcs, -1) for loop in loops])
    is_made = np.isin(graph.source.astype(np.int64) * count + graph.target, made)
    waived = is_made * np.maximum(graph.awkward - TURN_PENALTY_MIN, 0)
    return replace(graph, cost=graph.cost - waived, awkward=graph.awkward - waived)


def _plain_charges(limits: Problem) -> Charges:
    """A route with many buses saves so much that the usual charge for an awkward place would not count."""
    factor = max(limits.max_buses / limits.max_routes / BUSES_A_ROUTE, 1.0)
    faults = "hook", "knot", "wander_km", "spur", "mid_loop", "u_turn"
    return PLAIN_CHARGES._replace(**{name: factor * getattr(PLAIN_CHARGES, name) for name in faults})


def _crowding(task: Task) -> Crowding:
    study, trips = task.study, task.district.demand.grid.trips.to_numpy(float)
    return Crowding(study.bus_capacity, trips, study.choice_scale, task.peak_loads)


def _walks(
    district: District, graph: Graph, felt: Perception, todays: pd.DataFrame, served: np.ndarray
) -> tuple[sparse.csr_array, np.ndarray, np.ndarray]:
    """A waypoint's stop is a terminus, else one of today's, else a station's kerb, else the middle of its link.

    Where the street is `served` by stops today, there is no other.
    """
    network, access = district.network, access_of(district, felt)
    links = network.bus.links.iloc[graph.link[graph.waypoints]]
    kerbs = on_arcs(network.bus, kerb_sites(network).sort_values("distance_m", kind="stable"))
    options = kerbs[kerbs.terminus], todays, kerbs[~served[kerbs.arc]]
    site = (
        pd.concat([table for table in options if len(table)])
        .drop_duplicates("arc")
        .set_index("arc")
        .reindex(graph.waypoints)
    )
    xy = np.where(site[["x"]].isna(), graph.position[graph.waypoints], site[["kerb_x", "kerb_y"]])
    early_min = links.run_min.to_numpy() * np.nan_to_num(
        1 - site.along_m.to_numpy() / links.length_m.to_numpy(), nan=0.5
    )

    boardable = np.flatnonzero(links.boardable.to_numpy() & (site.x.notna().to_numpy() | ~served[graph.waypoints]))
    stops, to_station = network.walk.snap_to_street(xy[boardable]), np.full((len(WALKERS), len(links)), np.inf)
    to_station[:, boardable] = access.to_best_station(stops)[0]
    # Homes can use a stop on the next link, but a station may have no other kerb near by.
    to_station[:, ~links.index.isin(network.sites.link)] = np.inf
    found = access.to_cells(stops).tocoo()
    to_cells = sparse.csr_array((found.data, (boardable[found.row], found.col)), shape=(len(links), found.shape[1]))
    return to_cells, to_station, early_min


def new_stop_min(district: District, study: Study) -> float:
    if study.bus_stops is None:
        return 0.0
    grid, stops = district.demand.grid, district.network.stops
    is_far = KDTree(stops[["kerb_x", "kerb_y"]].to_numpy()).query(grid[["x", "y"]].to_numpy())[0] > study.walk_m
    return NEW_STOP_MIN / (1 + np.average(is_far, weights=cell_weights(grid)) / FEW_WITHOUT_STOP)


def _surcharge(district: District, weight: np.ndarray, walk_m: float) -> float:
    """Where main roads pass near nearly everyone, a route has less excuse to leave them."""
    links, grid = district.network.bus.links, district.demand.grid
    roads = shapely.STRtree(links.geometry[links.main & links.boardable].to_numpy())
    near = roads.query_nearest(shapely.points(grid.x, grid.y), max_distance=walk_m, all_matches=False)[0]
    return 1 + MINOR_SURCHARGE * max(1 - (1 - weight[near].sum()) / NEARLY_NOBODY, 0.0)


def _may_turn_round(bus: BusNetwork) -> np.ndarray:
    with_place = bus.arcs.link[bus.turns.source[bus.turns.turns_round]]
    return bus.links.roundabout.to_numpy()[bus.arcs.link] | np.isin(bus.arcs.link, with_place)


def _traces(district: District) -> np.ndarray:
    bus = district.network.bus
    points = shapely.line_interpolate_point(
        bus.links.geometry.to_numpy()[:, None], np.linspace(0, 1, 5), normalized=True
    )
    xy = shapely.get_coordinates(points).reshape(*points.shape, 2)[bus.arcs.link]
    return np.where(bus.arcs.forward[:, None, None], xy, xy[:, ::-1])


def _headings(district: District) -> np.ndarray:
    arcs = district.network.bus.arcs
    angle = np.radians(arcs.heading_in + angle_between(arcs.heading_in, arcs.heading_out) / 2)
    return np.c_[np.cos(angle), np.sin(angle)]


def _sketch(district: District, graph: Graph, line: shapely.LineString, buses: int) -> Sketch:
    """A route of any origin, as the waypoints that lie along it and head its way."""
    course = Course(line)
    metres, sample = KDTree(course.xy).query(graph.position[graph.waypoints], k=4)
    ahead = (course.heading[sample] * _headings(district)[graph.waypoints, None]).sum(axis=2) > SAME_WAY
    waypoint, nearest = np.nonzero(ahead & (metres <= SKETCH_WITHIN_M))
    passed = pd.Series(waypoint, sample[waypoint, nearest]).drop_duplicates().sort_index(kind="stable").to_numpy()
    start_m = np.hypot(*(graph.position[graph.entry_arc] - course.xy[0]).T)
    entry = np.where(np.isin(graph.entry_arc, graph.waypoints[passed]), start_m, start_m + KERB_REACH_M).argmin()
    start = int(np.argmax(graph.waypoints == graph.entry_arc[entry]))
    return Sketch(start, int(graph.entry_station[entry]), passed, int(buses))
