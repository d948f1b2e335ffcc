"""Journeys in a town of one street, worked out on paper, and among random lines, worked out the slow way."""

import itertools

import numpy as np
import pandas as pd
import pytest
import shapely

from feedergis.demand.district import build_district
from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.journeys.choice import choose
from feedergis.evaluate.journeys.fleet import share_buses
from feedergis.evaluate.journeys.riders import access_of
from feedergis.evaluate.loops import Loop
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


def test_loads_come_from_the_same_choices_and_an_overloaded_route_is_named(town):
    district = one_street(town)
    study = STUDY.replace(trips_per_person=2, bus_capacity=50)
    design = Assessment(district, [shuttle(town, district)], study).design()
    assert design.routes.peak_load[0] == pytest.approx(2230 * 2 * 0.1 / 6)
    assert any("Route A is overloaded" in note for note in design.summary["notes"])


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
    assert design.grid.saved_min[25] == pytest.approx(8 - (16 / 3 + 5) / 2)
    slower = Assessment(district, [shuttle(town, district, headway_min=20.0)], STUDY).design()
    assert (slower.grid.saved_min[25], slower.grid.ride_share[25]) == (0, 0)
    assert journey(slower, 25, "home")[["route_id", "existing_bus"]].tolist() == ["old", True]


def test_stops_of_a_two_way_line_face_each_other(town):
    district = one_street(town)
    stops = Assessment(district, [shuttle(town, district, ())], STUDY).design().stops.set_index("stop_id")
    paired = stops[stops.pair_id.notna()]
    assert 16 <= len(stops) <= 20
    assert len(paired) >= len(stops) - 2
    assert paired.distance(stops.geometry[paired.pair_id], align=False).max() < 1
    gaps = np.diff([*stops.distance_m, 6000])
    assert gaps.min() >= 200 and gaps.max() <= 600


@pytest.mark.parametrize("seed", range(3))
def test_choices_equal_those_of_trying_every_pair_of_stops(town, seed):
    rng = np.random.default_rng(seed)
    access = access_of(one_street(town, stations=((0, 50), (2900, 50))), Perception.of(Study(boarding_min=1)))
    x, y = shapely.get_coordinates(town.layer(shapely.points(rng.uniform(0, 3000, 18), 50)).geometry).T
    calls = pd.DataFrame({"line": np.repeat(range(3), 6), "x": x, "y": y, "minute": rng.uniform(0, 2, 18).cumsum()})
    calls = calls.assign(headway_min=calls.line + 2.0, boards=rng.random(18) < 0.8, alights=rng.random(18) < 0.8)
    stops = access.walk.snap(np.c_[x, y])
    walk = access.walk.within(stops, access.cells, 1e4).toarray() / 75
    on_foot, to_station = access.to_station(access.cells)[0], access.to_station(stops)[0]
    expected = []
    for weight, home in itertools.product((2, 5), (False, True)):
        best = weight * on_foot
        for on, off in itertools.combinations(calls.itertuples(), 2):
            if on.line == off.line and on.boards and off.alights:
                near, far = (off.Index, on.Index) if home else (on.Index, off.Index)
                by_bus = weight * (walk[near] + to_station[far]) + on.headway_min + off.minute - on.minute + 1
                best = np.minimum(best, by_bus)
        expected += best.tolist()
    chosen = choose(access, calls)
    assert (chosen.near >= 0).any()
    assert chosen.perceived_min.tolist() == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_a_fleet_is_shared_as_well_as_by_trying_every_way(seed):
    rng, allowed = np.random.default_rng(seed), allowed_headways(5, 20, clock_face=seed > 2)
    cycles, gains, weight = rng.uniform(10, 45, 3), rng.uniform(-30, 30, (3, 200)), rng.random(200)

    def saved(headways):
        fits = buses_needed(cycles, np.array(headways)).sum() <= 11
        return (gains - np.array(headways)[:, None]).max(axis=0).clip(0) @ weight * fits

    best = max(map(saved, itertools.product(allowed, repeat=3)))
    assert saved(share_buses(cycles, [allowed] * 3, saved, 11)) == pytest.approx(best)
