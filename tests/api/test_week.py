"""A week of service, from the study to the feed and the printed timetables."""

import re
import zipfile
from dataclasses import replace
from html import unescape

import gtfs_guru
import numpy as np
import pandas as pd
import pytest
import shapely

import feedergis as fg
from feedergis.cli import printing
from feedergis.export.gtfs import write_gtfs
from feedergis.export.timetables import write_timetables
from tests.towns import Town

WEEK = [
    "Mon-Fri 06:00-09:00 6 buses",
    "Mon-Fri 09:00-16:10 every 7.5 min",
    "Mon-Fri 16:10-20:00",
    "Fri 20:00-01:30 2 buses",
    "Sun 08:00-20:00 1 bus",
]


@pytest.fixture(scope="module")
def score(tmp_path_factory):
    """East runs out and back along the south edge, and Block is a small loop by the station."""
    town = Town(tmp_path_factory.mktemp("town"))
    study = town.grid(cost_per_km=2, cost_per_h=40, currency="EUR", coverage_target=0)
    east = [(100, 0), (2000, 0), (2000, 400), (1600, 400), (1600, 0), (400, 0), (400, 400), (0, 400), (0, 0), (100, 0)]
    block = [(100, 0), (400, 0), (400, 400), (0, 400), (0, 0), (100, 0)]
    lines = town.layer([shapely.LineString(block), shapely.LineString(east)], route_id=["Block", "East"])
    return lambda **settings: fg.evaluate_routes(study.replace(**settings), lines)


@pytest.fixture(scope="module")
def result(score):
    return score(week=WEEK, trips_per_person=0.1)


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    path = tmp_path_factory.mktemp("week")
    result.save(path)
    return path


def tables(path):
    with zipfile.ZipFile(path) as feed:
        return {name[:-4]: pd.read_csv(feed.open(name)) for name in feed.namelist()}


def test_each_period_has_its_fleet_or_headway_and_routes_keep_their_own(result):
    friday = result.periods.query("days == 'Fri'").groupby("start")
    assert result.periods.days.unique().tolist() == ["Mon-Thu", "Fri", "Sun"]
    assert friday.buses.sum()["06:00"] <= 6 and friday.buses.sum()["20:00"] == 2
    assert friday.headway_min.agg(set)[["09:00", "16:10"]].tolist() == [{7.5}, {10}]
    assert result.routes.headway_min.tolist() == [10, 10]
    cycles = result.periods.route_id.map(result.routes.set_index("route_id").cycle_min)
    assert (result.periods.buses * result.periods.headway_min >= cycles + 3).all()


def test_a_fleet_that_is_too_small_runs_the_best_routes_and_says_so(result):
    sunday = result.periods.query("days == 'Sun'")
    assert sunday.route_id.tolist() == ["East"] and sunday.headway_min.item() > 20
    assert any("do not run then: Block" in note for note in result.notes)
    assert any("too few buses for max_headway_min" in note for note in result.notes)


def test_the_feed_is_valid_and_a_year_of_it_is_what_is_reported(result, folder):
    assert [n.code for n in gtfs_guru.validate(str(folder / "gtfs.zip")).notices if n.severity == "ERROR"] == []
    feed, week = tables(folder / "gtfs.zip"), result.summary["week"]
    days = feed["calendar"].set_index("service_id").loc[:, "monday":"sunday"]
    assert days.to_numpy().tolist() == [[1, 1, 1, 1, 0, 0, 0], [0, 0, 0, 0, 1, 0, 0], [0, 0, 0, 0, 0, 0, 1]]
    assert feed["stop_times"].departure_time.max() > "25:00:00"
    trips = feed["trips"].set_index("trip_id")
    trip_km = feed["stop_times"].groupby("trip_id").shape_dist_traveled.max() / 1000
    km = (trip_km * trips.service_id.map(days.sum(axis=1))).sum() * 365 / 7
    buses = result.periods.query("days == 'Fri'").groupby("start").buses.sum().to_numpy()
    hours = (buses @ [5 * 3, 5 * (7 + 1 / 6), 5 * (3 + 5 / 6), 5.5] + 12) * 365 / 7
    assert (week["yearly_vehicle_km"], week["yearly_vehicle_h"]) == pytest.approx((km, hours), rel=1e-3)
    assert week["yearly_cost"] == pytest.approx(2 * km + 40 * hours, rel=1e-3)
    assert trips.query("service_id == 'fri'").block_id.nunique() <= week["buses"] == buses.max()
    assert result.summary["daily_vehicle_km"] == pytest.approx(trip_km[trips.service_id == "fri"].sum(), rel=1e-3)


@pytest.mark.slow
def test_one_period_all_week_is_the_plain_day(score, tmp_path, capsys):
    plain, week = score(), score(week="daily 6-22", trips_per_person=0.1)
    assert plain.periods is None and "week" not in plain.summary
    pd.testing.assert_frame_equal(week.routes.filter(like="daily_"), plain.routes.filter(like="daily_"))
    for name, found in (("plain.zip", plain), ("week.zip", week)):
        write_gtfs(found, tmp_path / name)
    assert tables(tmp_path / "week.zip")["stop_times"].equals(tables(tmp_path / "plain.zip")["stop_times"])
    rides_a_day = week.summary["week"]["yearly_rides"] / 365
    assert week.summary["week"]["cost_per_ride"] == pytest.approx(plain.summary["daily_cost"] / rides_a_day)
    printing.result(week, tmp_path)
    assert f"costs {365 * plain.summary['daily_cost']:,.0f} EUR." in capsys.readouterr().out


def test_clock_face_holds_in_every_period_and_unknown_trips_are_asked_for(score, tmp_path, capsys):
    found = score(week="Mon 6-9 4 buses, Mon 9-12 2 buses", clock_face=True)
    assert (60 % found.periods.headway_min == 0).all() and found.periods.headway_min.max() == 30
    printing.result(found, tmp_path)
    assert found.summary["week"]["cost_per_ride"] is None and "trips_per_person" in capsys.readouterr().out


def test_a_saved_week_opens_whole_and_gives_the_same_feed(result, folder, tmp_path):
    again = fg.load_result(folder)
    pd.testing.assert_frame_equal(again.periods, result.periods)
    assert again.summary["week"] == result.summary["week"]
    write_gtfs(again, tmp_path / "gtfs.zip")
    first, second = tables(folder / "gtfs.zip"), tables(tmp_path / "gtfs.zip")
    assert all(first[name].equals(second[name]) for name in ("trips", "stop_times", "stops", "transfers"))
    assert len(pd.read_csv(folder / "periods.csv")) == len(result.periods)


def printed(path):
    """For each leg of the page: its route, its stops with their minutes, and its departures by day type."""
    for section in re.findall(r"<section.*?</section>", path.read_text("utf-8"), re.S):
        stops = [(unescape(name), int(at)) for at, name in re.findall(r"<b>(\d+)</b>.*?<bdi>(.*?)</bdi>", section)]
        leaves = {days.lower(): [] for days in re.findall(r'data-days="(.*?)"', section)}
        for hour, night, cells in re.findall(r'"row">(\d\d)(\*?)</th>(.*?)</tr>', section):
            for times, cell in zip(leaves.values(), re.findall("<td>(.*?)</td>", cells), strict=True):
                times += [60 * (int(hour) + 24 * len(night)) + int(minute) for minute in cell.split()]
        yield re.search('"badge">(.*?)<', section)[1], stops, leaves


def test_the_printed_timetables_are_the_feeds(folder):
    feed, legs = tables(folder / "gtfs.zip"), list(printed(folder / "timetables.html"))
    calls = feed["stop_times"].merge(feed["trips"]).merge(feed["stops"])
    calls["minute"] = pd.to_timedelta(calls.departure_time).dt.total_seconds() // 60
    assert [route for route, _, _ in legs] == ["Block", "East", "East"]
    for (_, stops, leaves), (_, own) in zip(legs, calls.groupby(["route_id", "direction_id"]), strict=True):
        assert [name for name, _ in stops] == own.groupby("stop_sequence").stop_name.first().tolist()
        assert {days for days, times in leaves.items() if times} == set(own.service_id)
        for days, rows in own.groupby("service_id"):
            minutes = np.sort(rows.pivot(index="trip_id", columns="stop_sequence", values="minute"), axis=0)
            assert leaves[days] == minutes[:, 0].tolist()
            late = minutes - np.add.outer(leaves[days], [after for _, after in stops])
            # Only the buses that leave on a half minute can be at a stop in the minute after the printed one.
            assert set(late.ravel()) <= {0, 1}
    assert "No service" in (folder / "timetables.html").read_text("utf-8")


def test_with_whole_headways_every_stops_printed_minute_is_the_feeds(result, tmp_path):
    whole = replace(result, periods=result.periods.query("days == 'Sun'"))
    write_gtfs(whole, tmp_path / "gtfs.zip")
    write_timetables(whole, tmp_path / "page.html")
    times = pd.to_timedelta(tables(tmp_path / "gtfs.zip")["stop_times"].departure_time).dt.total_seconds() // 60
    legs = printed(tmp_path / "page.html")
    assert [start + at for _, stops, leaves in legs for start in leaves["sun"] for _, at in stops] == times.tolist()


def test_a_timetable_names_the_terminus_once_and_alike_both_ways(result, tmp_path):
    stops = result.stops.copy()
    first, *_, last = stops.index[stops.route_id == "East"]
    stops.loc[[first, last], "name"], stops.loc[last, "station_id"] = "Bay", stops.station_id[first]
    write_timetables(replace(result, stops=stops), tmp_path / "page.html")
    _, (_, out, _), (_, back, _) = printed(tmp_path / "page.html")
    assert [name for name, _ in out + back].count("Bay") == 2
    assert back[-1] == ("Bay", pytest.approx(stops.minute[last] - stops.minute[first + len(out) - 1], abs=1))
    there, home = re.findall("<h2>.*?From <bdi>(.*?)</bdi> to <bdi>(.*?)<", (tmp_path / "page.html").read_text("utf-8"))
    assert there == home[::-1] == ("South West", out[-1][0])
