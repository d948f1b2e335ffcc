"""Loads, other trips and stations that differ, in a town of one street, worked out on paper."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

from feedergis.demand.district import build_district
from feedergis.evaluate.assess import Assessment
from feedergis.evaluate.journeys.riders import access_of
from feedergis.export.figures.loads import save_load_profiles
from feedergis.inputs.data import Rides, Trips
from feedergis.rules.journey import Perception
from tests.evaluate.test_journeys import STUDY, journey, one_street, shuttle

KEEN = STUDY.replace(choice_scale=2, fare_min=0, local_trips_ratio=0, trips_per_person=2)
"""Nearly everyone takes the way that feels shortest, and goes only to a station."""
ENDS = ((0, 50), (3000, 50))


def remade(district, study=STUDY, **changes):
    return build_district(replace(district.inputs, **changes), study)


def living_at(town, x, **more):
    """600 people, all in one cell."""
    return remade(one_street(town, **more), population=town.layer([shapely.Point(x, 50)], people=[600.0]))


def test_keen_choosers_load_the_bus_as_their_best_journeys_do_and_an_overloaded_route_is_named(town, tmp_path):
    district = one_street(town)
    design = Assessment(district, [shuttle(town, district)], KEEN).design()
    # A tenth of two trips a day, on six buses: 2,230 people ride, of whom 1,500 from the far stop.
    far, every = 1500 * 2 * 0.1 / 6, 2230 * 2 * 0.1 / 6
    loads = design.loads
    assert loads.from_home_load.tolist() == pytest.approx([0, 0, 0, far, every], rel=0.03, abs=0.1)
    assert loads.to_home_load.tolist() == pytest.approx([every, far, 0, 0, 0], rel=0.04, abs=0.1)
    assert loads.length.tolist() == pytest.approx([1000, 1000, 2000, 1000, 1000])
    assert loads.to_stop_id.tolist() == ["A-02", "A-03", "A-04", "A-05", "A-01"]
    assert design.routes.peak_load[0] == loads.load.max() == 50 * loads.load_share.max()
    assert any("Route A is overloaded" in note for note in design.summary["notes"])
    save_load_profiles(loads.assign(from_name="$\\frac{"), 50, tmp_path / "loads.png")
    assert (tmp_path / "loads.png").stat().st_size > 10_000


def test_with_no_trips_known_the_model_is_not_run(town):
    district = one_street(town)
    found = Assessment(district, [shuttle(town, district)], STUDY)
    design = found.design()
    assert design.loads is None and design.summary["other_trips"] is None and design.routes.peak_load.isna().all()
    assert "_passengers" not in vars(found) and found.other_trips["saved_min"] > 0


def test_people_spread_over_stops_and_walking_by_the_logit(town):
    district = living_at(town, 1450)
    study = KEEN.replace(choice_scale=0.25, fare_min=10, limited_share=0)
    loads = Assessment(district, [shuttle(town, district, (0, 4000, 5000))], study).design().loads
    # Nodes are 20 m apart, and the cell's middle is 10 m from one. The stops are at 2,000 m and 1,000 m.
    node_m = town.xy(shapely.Point(district.network.walk.xy[district.demand.cells.node[14]]))[0][0]
    for_stop = np.exp(-0.25 * (2 * (10 + abs(node_m - np.array([2000, 1000]))) / 75 + 25 + np.array([16 / 3, 17 / 6])))
    by_bus = 1 / (1 + (np.exp(-0.25 * 2 * (10 + node_m) / 75) / for_stop.sum()) ** 0.6)
    expected = 600 * 2 * 0.1 / 6 * by_bus * np.cumsum(for_stop) / for_stop.sum()
    assert 0.3 < by_bus < 0.7 and loads.from_home_load[1:].tolist() == pytest.approx(expected, rel=1e-3)


def test_trips_go_to_a_school_and_their_minutes_are_told(town):
    district = living_at(town, 950, destinations=town.layer([shapely.Point(2000, 50)], size=[1.0]))
    study = KEEN.replace(local_trips_ratio=0.5, limited_share=0)
    design = Assessment(district, [shuttle(town, district)], study).design()
    assert design.loads.from_home_load.tolist() == pytest.approx([0, 10, 0, 0, 20], abs=0.1)
    found = design.summary["other_trips"]
    assert (found["before_min"], found["clock_before_min"]) == pytest.approx((28, 14), abs=0.6)
    assert found["after_min"] == pytest.approx(2 * 50 / 75 + 10 + 5 + 2.5, abs=0.6)
    assert found["clock_after_min"] == pytest.approx(50 / 75 + 5 + 2.5, abs=0.3)


def test_a_table_sends_people_to_its_own_station_though_another_is_nearer(town):
    table = pd.DataFrame({"origin": ["home"], "destination": ["S0"], "trips": [1200.0]})
    trips = Trips(town.layer([shapely.Point(2050, 50)], zone_id=["home"]), table, True)
    district = living_at(town, 2050, stations=ENDS, trips=trips)
    loads = Assessment(district, [shuttle(town, district, (0, 2000, 2990, 4000))], KEEN).design().loads
    assert loads.from_home_load.tolist() == pytest.approx([0, 0, 0, 20], abs=0.01)


def with_trunk(town, district, study=STUDY, **more):
    """A line every 4 minutes from S0 by S1, 12 minutes on, to a centre that is 10 minutes further."""
    hops = pd.DataFrame(
        {"line": "m", "from_stop": [0, 1], "to_stop": [1, 2], "minutes": [12.0, 10], "headway_min": 4.0}
    )
    return remade(district, study, rides=Rides(town.layer(shapely.points([*ENDS, (20_000, 50)])), hops), **more)


def test_minutes_onward_come_from_the_trunk_and_where_people_go_and_only_when_asked_for(town):
    plain, places = one_street(town, stations=ENDS), shapely.points([(1500, 50), (20_000, 50)])
    table = pd.DataFrame({"origin": ["home"], "destination": ["centre"], "trips": [100.0]})
    trips = Trips(town.layer(places, zone_id=["home", "centre"]), table, False)
    for district in (
        with_trunk(town, plain, centre=town.layer(places).geometry[1].coords[0]),
        with_trunk(town, plain, destinations=town.layer(places, size=[5.0, 1.0])),
        with_trunk(town, plain, STUDY.replace(onward_from_od=True), trips=trips),
    ):
        assert district.demand.onward_min.tolist() == pytest.approx([12, 0], abs=1e-3)
        assert "S1 0.0, S0 12.0" in " ".join(district.notes)
    assert not with_trunk(town, plain, trips=trips).demand.onward_min.any()


def test_the_best_station_differs_by_walker_and_a_bus_takes_people_past_the_worse_one(town):
    plain = one_street(town, stations=ENDS)
    district = remade(plain, stations=plain.inputs.stations.assign(onward_min=[30.0, 46.0]))
    access = access_of(district, Perception.of(STUDY))
    minutes, station = access.to_best_station(access.cells)
    # 16 minutes are 600 m on foot to one walker, and 240 m to the other.
    assert (station == 0).sum(axis=1).tolist() == [18, 16]
    assert minutes[:, 29].tolist() == pytest.approx([2 * 50 / 75 + 16, 5 * 50 / 75 + 16], abs=1.4)
    design = Assessment(district, [shuttle(town, district, (0, 2000, 2990, 4000))], STUDY).design()
    out = journey(design, 20, "to_station")
    assert (out.station_id, out.onward_min, out.walk_only_onward_min) == ("S0", 0, 16)
    assert design.stations.onward_min.tolist() == [0, 16]


def test_a_station_weight_that_journeys_ignore_gets_a_note(town):
    plain = one_street(town, stations=ENDS)
    district = remade(plain, stations=plain.inputs.stations.assign(weight=[1.0, 100.0]))
    for objective, is_noted in (("journey", True), ("balanced", False)):
        study = STUDY.replace(objective=objective, stations="stations.csv")
        assert ("differ in weight" in " ".join(Assessment(district, [], study).design().summary["notes"])) == is_noted


def test_with_no_bus_at_all_other_trips_are_walks(town):
    design = Assessment(one_street(town), [], KEEN).design()
    found = design.summary["other_trips"]
    assert design.loads is None and found["after_min"] == found["before_min"] > 0
    assert found["before_min"] == pytest.approx((0.85 * 2 + 0.15 * 5) * found["clock_before_min"])
