"""A branch line that ends in the town, and one bus route, worked out on paper.

Trains arrive at :00 and :30. The walk to the bus takes 1 minute and 2 more are spared, so the bus should leave
at :03. Its round takes 18 minutes, so it is back at :21, and one bus has 30 - 18 - 3 = 9 minutes to spare.
"""

from dataclasses import replace

import pandas as pd
import pytest
import shapely

from feedergis.evaluate.journeys.connections import connect
from feedergis.evaluate.journeys.trains import fitting_headways
from feedergis.study.settings import Study
from tests.inputs.gtfs.feeds import every, timetable
from tests.towns import Town

PLACES = {"Town": (500, 500), "Halt": (500, 5000), "City": (600, 9000), "Coast": (500, -6000)}
MEET = Study(meet_trains=True)


def with_trains(town, trips, **more):
    return town.load(gtfs=town.zip("f.zip", timetable(town, PLACES, trips, {"S": "S,2", "T": "T,2"}, **more)))


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return Town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def branch(town):
    """The inputs, with trains that leave for the city at a given minute past the hour and half hour."""
    inputs = with_trains(town, every(30, "S week City 0 Town 30 City 60", "5:00", "22:00"))

    def leaving(minute):
        trains = inputs.rides.trains
        return replace(
            inputs,
            rides=replace(inputs.rides, trains=trains.assign(time_s=trains.time_s + 60 * minute * trains.leaves)),
        )

    return leaving


def timed(town, inputs, far_end="Mill", to_train=100.0, aboard=0.0, headway=30.0, study=MEET):
    route = {"route_id": "R", "station_id": "S", "station_name": "Centre", "cycle_min": 18.0, "far_end": far_end}
    routes = pd.DataFrame([route | {"headway_min": headway, "buses": 1, "daily_trips": int(960 / headway)}])
    places = shapely.points([(500, 575), (500, 700), (500, 900), (510, 700)])
    stops = town.layer(places, route_id="R", stop_id=list("abcd"), minute=[0, 4, 9, 14], direction=[0, 0, 0, 1])
    rides = pd.DataFrame(
        [("home", "a", "b", 100.0), ("to_station", "d", "a", to_train), ("to_station", "b", "a", aboard)],
        columns=["trip", "board_stop_id", "alight_stop_id", "weight"],
    )
    return connect(inputs, routes, stops, rides.assign(route_id="R", station_id="S", station_walk_min=1.0), study)


@pytest.mark.parametrize(
    ("leaves", "route", "offset", "hold", "home", "to_train"),
    [
        (28, {}, 3, 4, 2, 2),  # Back at :25, after 4 minutes at the far end.
        (35, {}, 3, 9, 2, 4),  # 11 minutes would be needed, and there are only 9.
        (28, {"far_end": None, "to_train": 90.0}, 3, 0, 2, 6),  # A loop has nowhere to stand...
        (28, {"far_end": None, "to_train": 110.0}, 7, 0, 6, 2),  # ...so the larger group is favoured.
        (28, {"to_train": 0.0, "aboard": 150.0}, 7, 0, 6, 2),  # Standing would delay more people than it helps.
    ],
)
def test_a_route_is_timed_to_the_train_and_from_it(town, branch, leaves, route, offset, hold, home, to_train):
    table = timed(town, branch(leaves), **route).table.set_index("trip")
    assert set(zip(table.offset_min, table.hold_min, strict=True)) == {(offset, hold)}
    assert table.wait_min.to_dict() == table.period_wait_min.to_dict() == {"home": home, "to_station": to_train}
    assert (table.untimed_wait_min == 2 + 15).all() and (table.train_headway_min == 30).all()


def test_the_summary_weighs_the_waits_by_riders_and_counts_those_held_aboard(town, branch):
    found = timed(town, branch(35), to_train=40.0, aboard=10.0)
    assert found.summary["wait_min"] == pytest.approx((100 * 2 + 50 * 4) / 150)
    assert found.summary["held_min"] == pytest.approx(10 * 9 / 150)
    assert found.notes == [
        "With R timed to the trains, those who change wait 2.7 minutes over the day and 2.7 at 07:00-09:00, "
        "against 17.0 untimed."
    ]


def test_a_headway_out_of_step_gains_little_and_says_which_would_fit(town, branch):
    found = timed(town, branch(28), headway=23.0)
    assert found.summary["wait_min"] > 0.9 * found.summary["untimed_wait_min"]
    assert "These do: 5, 6, 10, 15." in found.notes[0]


def test_without_the_setting_it_is_only_offered(town, branch):
    found = timed(town, branch(28), study=Study(clock_face=True, min_headway_min=10, max_headway_min=60))
    assert found.table is None and found.summary is None
    assert found.notes == [
        "Trains are rare at Centre (every 30 minutes; headways that fit: 10, 15, 30). "
        "Set meet_trains to time the buses to them."
    ]


def test_frequent_trains_and_trains_without_times_are_not_met(town):
    # An express and a stopping train, each every 20 minutes, go the same way.
    often = with_trains(town, [*every(20, "S week Town 0 Halt 5 City 9"), *every(20, "T week Town 0 City 7", "6:10")])
    assert timed(town, often, study=Study()).notes == []
    assert timed(town, often).table is None and "No bus was timed" in timed(town, often).notes[0]
    vague = with_trains(town, ["S week Town 0:00 City 0:09"], frequencies=["t0,06:00:00,22:00:00,1800,0"])
    assert timed(town, vague).table is None and "only a headway" in timed(town, vague).notes[0]
    for inputs in (often, vague):
        assert fitting_headways(inputs, "7-9", [7, 10]) == [(7, 10)]


@pytest.mark.parametrize(
    ("trips", "offered", "fitting"),
    [
        ([*every(20, "S week Town 0 City 9"), *every(20, "S week Town 0 Coast 9", "6:07")], range(5, 21), (5, 10, 20)),
        (every(60, "S week Town 0 City 9", "4:00", "12:00"), range(7, 32), (10, 12, 15, 20, 30)),
        ([*every(60, "S week Town 0 City 9"), *every(60, "S week Town 0 City 9", "6:20")], range(8, 31), (10, 20)),
        ([*every(60, "S week Town 0 City 9"), *every(60, "T week Town 0 City 9", "6:25")], (15, 17, 20), (15, 20)),
        (every(15, "S week Town 0 City 9"), range(20, 41), (30,)),
        (every(15, "S week Town 0 City 9"), (8, 9), (8, 9)),
    ],
    ids=["two ways", "hourly", "20 then 40", "two lines", "every second train", "none fits"],
)
def test_the_headways_that_fit(town, trips, offered, fitting):
    assert fitting_headways(with_trains(town, trips), "7-9", offered) == [fitting]
