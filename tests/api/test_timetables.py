"""From a feed to a design and back to a feed."""

import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import feedergis as fg
from feedergis.export.gtfs import write_gtfs
from tests.inputs.gtfs.feeds import every, timetable
from tests.towns import Town

PLACES = {"Town": (100, 20), "City": (100, -9000)}
TRAINS = [*every(20, "S week City 0 Town 7", "5:00", "23:00"), *every(20, "S week Town 14 City 21", "5:00", "23:00")]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return Town(tmp_path_factory.mktemp("town"))


@pytest.fixture(scope="module")
def study(town):
    feed = town.zip("rail.zip", timetable(town, PLACES, TRAINS, {"S": "S,2"}))
    return town.grid(4, stations=None, gtfs=feed, objective="journey", max_buses=2, max_routes=1, coverage_target=0)


@pytest.fixture(scope="module")
def met(study, town):
    result = fg.design(study.replace(meet_trains=True, min_headway_min=11))
    write_gtfs(result, town.folder / "met.zip")
    return result


def test_the_wait_that_is_reported_is_that_between_the_two_feeds(met, town):
    assert met.routes.headway_min.tolist() == [20]
    with zipfile.ZipFile(town.folder / "met.zip") as feed:
        calls = pd.read_csv(feed.open("stop_times.txt"))
    calls["minute"] = pd.to_timedelta(calls.departure_time).dt.total_seconds() / 60
    rides = met.journeys.dropna(subset="board_stop_id")
    share = rides.walker.map({"ordinary": 0.85, "limited": 0.15}) * met.grid.people.to_numpy()[rides.cell]

    def wait(ride):
        """For the train that arrives at 12:07, or the one that leaves at 12:14."""
        if ride.trip == "home":
            buses = calls.drop(calls.groupby("trip_id").tail(1).index).query("stop_id == @ride.board_stop_id")
            waits = buses.minute - 727 - ride.station_walk_min
        else:
            buses = calls.drop(calls.groupby("trip_id").head(1).index).query("stop_id == @ride.alight_stop_id")
            waits = 734 - ride.station_walk_min - buses.minute
        return waits[waits >= 2].min()

    station_stop = rides.board_stop_id.where(rides.trip == "home", rides.alight_stop_id)
    groups = rides.assign(share=share).groupby([rides.trip, station_stop])
    expected = np.average([wait(rows.iloc[0]) for _, rows in groups], weights=groups.share.sum())
    assert met.summary["connections"]["wait_min"] == pytest.approx(expected, abs=0.02)
    assert expected < met.summary["connections"]["untimed_wait_min"] == pytest.approx(12)


def test_every_period_of_a_week_meets_the_trains(met, study, town):
    """Trains arrive at :07, :27 and :47. The periods start at other minutes of that cycle."""
    week = "daily 6:00-9:10 every 10, daily 9:10-15:05 every 20, daily 15:05-22:00 2 buses"
    routes = met.routes[["route_id", "station_id", "geometry"]]
    result = fg.evaluate_routes(study.replace(meet_trains=True, min_headway_min=11, week=week), routes)
    assert result.periods.headway_min.tolist() == [10, 20, 20]
    assert result.connections.period.nunique() == 3 and not any("over the day" in note for note in result.notes)
    assert result.summary["connections"]["wait_min"] < result.summary["connections"]["untimed_wait_min"]
    timed = result.connections.drop_duplicates("period")
    starts = timed.offset_min.to_numpy() + np.array([360, 550, 905])
    assert ((result.periods.first_departure_min - starts) % result.periods.headway_min).tolist() == [0, 0, 0]
    assert result.periods.hold_min.tolist() == timed.hold_min.tolist()
    assert (starts[2] - starts[1]) % 20 == 0


@pytest.mark.slow
def test_a_design_that_runs_already_gives_the_minutes_before_that_it_gave_after(met, study, town):
    write_gtfs(replace(met, connections=None), town.folder / "buses.zip")
    today = study.replace(
        gtfs=town.folder / "buses.zip",
        stations=met.stations[["name", "geometry"]],
        count_existing_buses=True,
        objective="balanced",
    )
    corner = town.layer([shapely.LineString([(0, 0), (400, 0), (400, 400), (0, 400), (0, 0)])], route_id=["new"])
    before = fg.evaluate_routes(today, corner).summary["journeys"]["before_min"]
    assert met.summary["journeys"]["saved_min"] > 5
    assert before == pytest.approx(met.summary["journeys"]["after_min"], rel=0.02)
    itself = fg.evaluate_routes(today, today.gtfs)
    assert itself.summary["journeys"]["before_min"] == pytest.approx(met.summary["journeys"]["before_min"])
