"""A square loop of 4 km on a district of 1 km by 1 km, whose figures can be worked out on paper."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely

from feedergis.demand.district import build_district
from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.drawn.loops import drawn_loops
from feedergis.inputs.data import DrawnRoutes, Trips
from feedergis.study.settings import Study

SQUARE = [(0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0)]
SIDES = ["South", "East", "North", "West"]


@pytest.fixture
def assess(town):
    def run(study=None, north=None, stops=(), stations=((500, -20),), **more):
        tags = [{"highway": "primary", "name": name} | (north or {} if name == "North" else {}) for name in SIDES]
        streets = town.streets(*((SQUARE[i : i + 2], tags[i]) for i in range(4)))
        halves = [shapely.box(0, 0, 1000, 500), shapely.box(0, 500, 1000, 1000)]
        more.setdefault("population", town.layer(halves, people=[1000.0, 3000.0], elderly=[0.0, 500.0]))
        district = build_district(town.inputs(streets, stations, **more), study or Study())
        line = town.layer([shapely.LineString([(500, 0), *SQUARE[1:], (500, 0)])], route_id=["R"], station_id=[None])
        placed = town.layer(
            [shapely.Point(xy) for xy in stops], route_id=["R"] * len(stops), name=["mine"] * len(stops)
        )
        loops, _ = drawn_loops(district, DrawnRoutes(line, placed), "drawn")
        return Assessment(district, loops, study or Study()).design()

    return run


def test_route_coverage_and_its_gap(assess):
    design = assess()
    route = design.summary["coverage"]["route"]
    segment = 300**2 * math.acos(20 / 300) - 20 * math.sqrt(300**2 - 20**2)
    assert route["before"]["area"] == pytest.approx(segment / 1e6, abs=5e-4)
    assert route["after"] == pytest.approx({"area": 1 - 0.4**2, "people": 1})  # People live by the streets.
    assert design.gaps.area_km2.tolist() == pytest.approx([0.16])
    after = [design.summary["coverage"][measure]["after"]["area"] for measure in ("route", "stop", "walk")]
    assert after[0] > after[1] > after[2] > 0.5
    assert (design.grid.walk_after_m <= 300).mean() == pytest.approx(after[2])


def test_the_gaps_hold_exactly_the_people_left_out(town, assess):
    points = shapely.points(np.random.default_rng(0).uniform(0, 1000, (300, 2)))
    for measure in ("route", "walk"):
        design = assess(
            Study(coverage_measure=measure),
            population=town.layer(points, people=np.ones(300)),
            boundary=shapely.Point(500, 500).buffer(490),
        )
        left_out = design.summary["population"] * (1 - design.summary["target"]["reached"])
        assert design.gaps.people.sum() == pytest.approx(left_out)
        assert design.gaps.people.is_monotonic_decreasing


def test_a_tunnel_covers_nobody_and_has_no_stops(town, assess):
    design = assess(north={"tunnel": "yes"})
    assert design.summary["coverage"]["route"]["after"]["area"] == pytest.approx(1 - 0.4 * 0.7)
    assert max(y for _, y in town.xy(design.stops.geometry)) < 1000


def test_stops_and_the_service_plan(assess):
    design = assess(
        Study(headway_min=6, service_h=10, cost_per_km=2, cost_per_h=10), stations=[(500, -20), (1030, 500)]
    )
    (route,), stops = design.routes.itertuples(), design.stops
    assert (route.length_km, route.stops) == (pytest.approx(4), 13)
    assert route.cycle_min == pytest.approx(4 / 25 * 60 + 13 / 3)
    assert (route.layover_min, route.buses, route.daily_trips) == (3, 3, 100)
    assert (route.daily_vehicle_km, route.daily_vehicle_h, route.daily_cost) == pytest.approx((400, 30, 1100))
    assert np.diff([*stops.distance_m, 4000]).min() >= 200
    assert stops.minute.to_numpy() == pytest.approx(stops.distance_m * 0.0024 + (stops.sequence - 1) / 3)
    assert stops.dropna(subset="station_id").set_index("name").distance_m.to_dict() == pytest.approx(
        {"S0": 0, "S1": 1000}
    )
    assert {name.split(" / ")[0] for name in stops.name} == {"S0", "S1", *SIDES}


def test_journeys_and_peak_load(town, assess):
    # Everyone lives in one cell, 50 m from a stop that is 2,550 m round the loop.
    home = shapely.Point(50, 950)
    table = pd.DataFrame({"origin": ["home"], "destination": ["away"], "trips": [1200.0]})
    trips = Trips(town.layer([home, shapely.Point(0, -9000)], zone_id=["home", "away"]), table, False)
    stops = [(1000, 0), (1000, 500), (1000, 1000), (500, 1000), (0, 950), (0, 500), (0, 0)]
    keen = Study(choice_scale=2, fare_min=0)
    design = assess(keen, stops=stops, population=town.layer([home], people=[80.0]), trips=trips)
    (route,) = design.routes.itertuples()
    assert (route.stops, route.people_served) == (8, pytest.approx(80))
    assert route.ride_from_station_min == pytest.approx(2550 * 0.0024 + 5 / 3)
    assert route.ride_to_station_min == pytest.approx(1450 * 0.0024 + 3 / 3)
    assert route.door_to_station_min == pytest.approx((50 + 20) / 75 + 5 + 4.48, abs=0.5)
    assert route.walk_to_station_min == pytest.approx((50 + 1450 + 20) / 75, abs=1.4)
    assert (route.peak_load, route.peak_load_share) == pytest.approx((20, 0.4))


def test_placed_stops_stay_and_only_long_stretches_get_more(town, assess):
    stops = assess(stops=[(700, 5), (760, 0), (1000, 200), (500, 500)]).stops
    assert town.xy(stops.geometry[stops.name == "mine"]) == [[700, 5], [760, 0], [1000, 200]]
    assert stops.name.tolist()[:4] == ["S0", "mine", "mine", "mine"]
    assert np.diff([*stops.distance_m, 4000])[3:].max() < 600


def test_coverage_by_group_and_by_zone(town, assess):
    zones = town.layer(
        [shapely.box(-500, 500, 1500, 1500), shapely.box(5000, 0, 6000, 100)], name=["north", "elsewhere"]
    )
    design = assess(zones=zones)
    for table, people in ((design.groups, 500), (design.zones, 3000)):
        (row,) = table.itertuples()
        assert (row.people, row.route_before, row.route_after) == pytest.approx((people, 0, 1))


def test_existing_stops_count_before(town, assess):
    design = assess(existing_stops=town.layer([shapely.Point(500, 650)], name=["old"]))
    assert design.summary["coverage"]["stop"]["before"]["area"] == pytest.approx(0.1294 + math.pi * 0.09, abs=2e-3)
