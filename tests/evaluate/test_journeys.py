"""Journeys in a town of one street, worked out on paper, and among random lines, worked out the slow way."""

import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from feedergis.demand.district import build_district
from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.journeys.choice import Choices
from feedergis.evaluate.journeys.fleet import share_buses
from feedergis.evaluate.journeys.riders import access_of
from feedergis.evaluate.loops import Loop
from feedergis.export.style.drawing import Drawing
from feedergis.export.web.design import page_of
from feedergis.rules.journey import Perception
from feedergis.rules.operations import allowed_headways, buses_needed
from feedergis.study.settings import Study
from tests.towns import node

# 30 km/h is 500 m a minute, and walking 75 m. A stop takes half a minute, and turning round a third.
STUDY = Study(main_speed_kmh=30, dwell_s=30, coverage_target=0)


def one_street(town, stations=((0, 50),), **more):
    """A street 3 km long with a turning circle at each end, and 100 people in each of the 30 cells along it."""
    streets = town.streets(([(0, 50), (3000, 50)], "tertiary"))
    object.__setattr__(streets, "turning_nodes", frozenset({node((0, 50)), node((3000, 50))}))
    area = shapely.box(0, 0, 3000, 100)
    people = town.layer([area], people=[3000.0], elderly=[300.0])
    return build_district(town.inputs(streets, stations, area, population=people, **more), STUDY)


def shuttle(town, district, at_m=(0, 1000, 2000, 4000, 5000), **service):
    """Out to the far end and back, with stops at these distances."""
    arcs, bus = [], district.network.bus
    starts = shapely.get_coordinates(bus.links.geometry.interpolate(0))[bus.arcs.link, 0]
    for forward in (True, False):
        own = np.flatnonzero(bus.arcs.forward == forward)
        arcs += own[np.argsort(starts[own] * (1 if forward else -1))].tolist()
    placed = None
    if at_m:
        x, y = shapely.get_coordinates(town.layer([shapely.Point(3000 - abs(3000 - m), 50) for m in at_m]).geometry).T
        placed = pd.DataFrame({"position_m": np.array(at_m, float), "x": x, "y": y, "name": ""})
    return Loop("A", 0, np.array(arcs), 0.0, placed, fill_gaps=False, **service)


def journey(design, cell, trip, walker="ordinary"):
    return design.journeys.set_index(["cell", "trip", "walker"]).loc[cell, trip, walker]


def test_a_shuttle_worked_out_on_paper(town):
    district = one_street(town)
    design = Assessment(district, [shuttle(town, district)], STUDY).design()
    route = design.routes.iloc[0]
    assert route.cycle_min == pytest.approx(12 + 5 * 0.5 + 2 / 3)
    assert (route.buses, route.form, route.far_end) == (2, "out-and-back", "Stop A-03")
    assert design.stops.pair_id.fillna("").tolist() == ["", "A-05", "A-04", "A-03", "A-02"]
    assert design.stops.direction.tolist() == [0, 0, 0, 1, 1]
    assert design.two_way.length.sum() == pytest.approx(3000, abs=100)

    # Cell 22 is 2,250 m out: 30 min on foot. Its centre is 10 m from a node, which adds 0 or 20 m to a walk.
    out, home = journey(design, 22, "to_station"), journey(design, 22, "home")
    assert (out.board_stop_id, out.alight_stop_id, home.board_stop_id, home.alight_stop_id) == (
        "A-04",
        "A-01",
        "A-01",
        "A-03",
    )
    assert (out.ride_min, home.ride_min, out.wait_min) == pytest.approx((4 + 1 + 1 / 3, 4 + 1, 5), abs=1e-3)
    assert out.perceived_min == pytest.approx(2 * 250 / 75 + 10 + 16 / 3 + 5, abs=0.6)
    assert out.clock_min == pytest.approx(250 / 75 + 5 + 16 / 3, abs=0.3)

    # A rider's walk beyond the stop is the same either way, so from 2 km on everyone saves the same.
    ride = (16 / 3 + 5) / 2
    saved = 0.85 * (2 * 2000 / 75 - 15 - ride) + 0.15 * (5 * 2000 / 75 - 15 - ride)
    assert design.grid.saved_min[20:].tolist() == pytest.approx([saved] * 10)
    assert design.grid.saved_min[:5].tolist() == [0] * 5
    # At x the first stop saves w (2x - 1000) / 75 - 17.7: from 831 m on for w = 2, and 633 m for w = 5.
    assert design.grid.ride_share[5:10].tolist() == pytest.approx([0, 0.15, 0.15, 1, 1])
    assert route.riders == route.people_served == pytest.approx(2230)
    assert design.summary["journeys"]["saved_min"] == pytest.approx(design.grid.saved_min.mean())
    assert route.saved_min == pytest.approx(design.grid.saved_min.mean()) == design.groups.saved_min[0]
    assert design.stops.boardings[0] == design.stops.alightings[0] == pytest.approx(2230)


def test_a_route_that_nobody_would_take_is_named(town):
    district = one_street(town)
    summary = Assessment(district, [shuttle(town, district, headway_min=150.0)], STUDY).design().summary
    assert summary["journeys"]["saved_min"] == 0
    assert [note.split(":")[0] for note in summary["notes"]] == [
        "Route A helps almost nobody to a station",
        "To query on route A",
        "Few would ride",
    ]


def test_any_station_will_do_and_makes_a_line_between_two(town):
    district = one_street(town, stations=((0, 50), (3000, 50)))
    loop = shuttle(town, district, (0, 2000, 2990, 4000))
    design = Assessment(district, [loop], STUDY).design()
    assert design.routes.form[0] == "station-to-station"
    assert journey(design, 20, "to_station").ride_min == pytest.approx(990 / 500 + 0.5, abs=1e-3)
    assert journey(design, 20, "to_station").station_id == "S1"


def test_new_routes_earn_only_what_they_add_to_existing_buses(town):
    at = [shapely.Point(x, 50) for x in (2000, 0, 0, 2000)]
    columns = {"line": [0, 0, 1, 1], "minute": [0.0, 8, 0, 8], "boards": True, "alights": True}
    lines = town.layer(at, route_id="old", name="", headway_min=10.0, **columns)
    district = one_street(town, existing_lines=lines)
    design = Assessment(district, [shuttle(town, district)], STUDY).design()
    # Half the people take each, after half the wait.
    assert design.grid.saved_min[25] == pytest.approx(5 + (8 - (16 / 3 + 5) / 2) / 2)
    assert design.grid.ride_share[25] == pytest.approx(0.5)
    assert design.routes.saved_min[0] == pytest.approx(design.grid.saved_min.mean())
    home = journey(design, 25, "home")
    assert home[["route_id", "other_routes", "existing_bus", "wait_min", "ride_min"]].tolist() == [
        "A",
        "old",
        False,
        2.5,
        6.5,
    ]

    # Its 2 km take 20 minutes, and today's bus feels like 18 with its wait.
    slow = pd.DataFrame({"position_m": [0.0, 6000], "minute": [0.0, 60]})
    slower = Assessment(district, [shuttle(town, district, timetable=slow)], STUDY).design()
    assert (slower.grid.saved_min[25], slower.grid.ride_share[25]) == (0, 0)
    assert journey(slower, 25, "home")[["route_id", "existing_bus"]].tolist() == ["old", True]


def test_two_routes_on_one_street_are_as_good_as_one_that_runs_as_often_as_both(town):
    district = one_street(town)
    both = [shuttle(town, district, headway_min=10.0), replace(shuttle(town, district, headway_min=30.0), route_id="B")]
    two, one = (Assessment(district, loops, STUDY) for loops in (both, [shuttle(town, district, headway_min=7.5)]))
    assert two.riders.saved.tolist() == pytest.approx(one.riders.saved.tolist())
    for column in ("riders", "saved_min"):
        assert two.routes[column].tolist() == pytest.approx(one.routes[column][0] * np.array([0.75, 0.25]))


def test_a_fleet_is_shared_by_the_rule_that_scores_it(town):
    district, study = one_street(town), STUDY.replace(min_headway_min=3, clock_face=True)
    stops = {"A": (0, 1000, 2000, 4000, 5000), "B": (0, 2000, 2900, 4000)}
    found = Assessment(
        district, [replace(shuttle(town, district, at), route_id=name) for name, at in stops.items()], study
    )
    ways = [found.with_headways(pair) for pair in itertools.product((4, 5, 6, 10, 20), repeat=2)]
    saved = [
        way.riders.saved @ way.riders.share
        for way in ways
        if buses_needed(way.cycle_min, way.timings.headway_min).sum() == 5
    ]
    shared = found.with_fleet_shared(5).riders
    assert len(saved) > 2 and shared.saved @ shared.share == pytest.approx(max(saved))


def test_a_route_that_the_fleet_cannot_run_is_scored_with_the_fewest_buses(town):
    district, study = one_street(town), STUDY.replace(max_buses=1, max_headway_min=12)
    design = Assessment(district, [shuttle(town, district)], study).with_fleet_shared(1).design()
    assert (design.routes.buses[0], design.routes.headway_min[0]) == (2, 10)
    assert "The routes need 2 buses, more than max_buses." in design.summary["notes"]


def test_homes_that_only_a_bus_joins_to_a_station_have_no_minutes_on_foot(town):
    ends = [(0, 50), (1500, 50), (1800, 50), (3000, 50)]
    classes = "tertiary", {"highway": "tertiary", "foot": "no"}, "tertiary"
    paths = [([(x, 50), (x, 2050)], "path") for x in (1500, 1800)]  # Neither side is a mere pocket.
    streets = town.streets(*zip(map(list, itertools.pairwise(ends)), classes, strict=True), *paths)
    object.__setattr__(streets, "turning_nodes", frozenset({node(ends[0]), node(ends[-1])}))
    area = shapely.box(0, 0, 3000, 100)
    district = build_district(town.inputs(streets, ends[:1], area, population=town.layer([area], people=[3e3])), STUDY)
    design = Assessment(district, [shuttle(town, district)], STUDY).with_fleet_shared(4).design()
    beyond = journey(design, 25, "to_station")
    assert (beyond.route_id, np.isnan(beyond.walk_only_min), design.grid.saved_min[25]) == ("A", True, 0)
    assert design.routes.headway_min[0] == 5
    assert 10 < design.routes.walk_to_station_min[0] < 1500 / 75 + 2
    assert page_of(Drawing(design)) is not None


@pytest.mark.parametrize(("stops", "passed"), [((0, 1000, 2000, 4000, 5000), []), ((0, 2100, 3000, 5000), [4000])])
def test_passing_a_station_without_a_stop_is_queried(town, stops, passed):
    district = one_street(town, stations=((0, 50), (2000, 70)))
    queries = Assessment(district, [shuttle(town, district, stops)], STUDY).design().queries
    assert queries.distance_m[queries.kind == "station passed"].tolist() == pytest.approx(passed, abs=20)


def test_stops_of_a_two_way_line_face_each_other(town):
    district = one_street(town)
    stops = Assessment(district, [shuttle(town, district, ())], STUDY).design().stops.set_index("stop_id")
    paired = stops[stops.pair_id.notna()]
    assert 16 <= len(stops) <= 20
    assert len(paired) >= len(stops) - 2
    assert paired.distance(stops.geometry[paired.pair_id], align=False).max() < 1
    gaps = np.diff([*stops.distance_m, 6000])
    assert gaps.min() >= 200 and gaps.max() <= 600


@pytest.mark.parametrize("seed", range(4))
def test_choices_equal_those_of_trying_every_set_of_lines_at_every_stop(town, seed):
    rng = np.random.default_rng(seed)
    access = access_of(one_street(town, stations=((0, 50), (700, 50))), Perception.of(Study(boarding_min=1)))
    access = replace(access, onward_min=np.array([0.0, 9.0 * (seed % 2)]))
    along = np.concatenate([rng.choice([0, 100, 700, 1500, 2200, 2900], 6) for _ in range(4)])
    x, y = shapely.get_coordinates(town.layer(shapely.points(along, 50)).geometry).T
    calls = pd.DataFrame({"line": np.repeat(range(4), 6), "x": x, "y": y, "minute": rng.uniform(0, 2, 24).cumsum()})
    calls = calls.assign(headway_min=3 * calls.line + 5.0, boards=rng.random(24) < 0.8, alights=rng.random(24) < 0.8)
    stops = access.walk.snap(np.c_[x, y])
    walk, on_foot, to_station = (
        access.walk.within(*pair, 1e4).toarray() / 75
        for pair in ((stops, access.cells), (access.cells, access.stations), (stops, access.stations))
    )
    expected = []
    for weight, home in itertools.product((2, 5), (False, True)):
        best, offers = (weight * on_foot + access.onward_min).min(axis=1), defaultdict(dict)
        for (on, off), station in itertools.product(itertools.combinations(calls.itertuples(), 2), (0, 1)):
            if on.line == off.line and on.boards and off.alights:
                near, far = (off.Index, on.Index) if home else (on.Index, off.Index)
                minutes = off.minute - on.minute + weight * to_station[far, station] + access.onward_min[station]
                known = offers[along.tolist().index(along[near]), station * home]
                known[on.headway_min] = min(minutes, known.get(on.headway_min, np.inf))
        for (near, _), known in offers.items():
            for lines in itertools.chain(*(itertools.combinations(known, n + 1) for n in range(4))):
                onward = (1 + sum(known[every] / every for every in lines)) / sum(1 / every for every in lines)
                best = np.minimum(best, weight * walk[near] + onward + 1)
        expected += best.tolist()
    chosen, rides = Choices(access, calls).chosen()
    assert rides.share.lt(1).any()
    assert chosen.perceived_min.tolist() == pytest.approx(expected, abs=1e-3)
    weight = np.repeat([2, 5], 60)
    parts = weight * (chosen.walk_min + chosen.station_walk_min) + 2 * chosen.wait_min + chosen.ride_min
    assert (parts + chosen.onward_min + (chosen.near >= 0)).tolist() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_fleet_is_shared_as_well_as_by_trying_every_way(seed):
    rng, allowed = np.random.default_rng(seed), allowed_headways(5, 20, clock_face=seed > 2)
    cycles, gains, weight = rng.uniform(10, 45, 3), rng.uniform(-30, 30, (3, 200)), rng.random(200)

    def saved(headways):
        fits = buses_needed(cycles, np.array(headways)).sum() <= 11
        return (gains - np.array(headways)[:, None]).max(axis=0).clip(0) @ weight * fits

    best = max(map(saved, itertools.product(allowed, repeat=3)))
    assert saved(share_buses(cycles, [allowed] * 3, saved, 11)) == pytest.approx(best)
