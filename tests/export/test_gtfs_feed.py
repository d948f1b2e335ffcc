import datetime as dt
import zipfile

import geopandas as gpd
import gtfs_guru
import pandas as pd
import pytest

from feedergis.export.gtfs import write_gtfs


def table(path, name):
    with zipfile.ZipFile(path) as feed, feed.open(f"{name}.txt") as file:
        return pd.read_csv(file)


def test_an_independent_validator_finds_no_error(saved):
    report = gtfs_guru.validate(str(saved / "gtfs.zip"))
    assert [notice.code for notice in report.notices if notice.severity == "ERROR"] == []


def test_a_trip_closes_at_its_first_stop_and_runs_past_midnight(saved):
    calls = table(saved / "gtfs.zip", "stop_times").set_index("trip_id").loc["R1-trip7"]
    assert calls.stop_id.tolist() == ["R1-01", "R1-02", "R1-03", "R1-01"]
    assert calls.arrival_time.tolist() == ["24:00:00", "24:03:00", "24:07:30", "24:11:00"]
    assert calls.shape_dist_traveled.tolist() == [0, 600, 1500, 2200]
    assert calls.timepoint.tolist() == [1, 0, 0, 1]


def test_buses_take_the_days_trips_in_turn(saved):
    trips = table(saved / "gtfs.zip", "trips").query("route_id == 'R1'")
    assert trips.block_id.tolist() == ["R1-bus1", "R1-bus2"] * 6


def test_shape_distances_accumulate_along_a_line_that_crosses_itself(saved):
    shape = table(saved / "gtfs.zip", "shapes").query("shape_id == '=1+1'")
    assert shape.shape_dist_traveled.tolist() == [0, 400, 1000, 1200, 1350, 2050, 2500, 2600]


@pytest.mark.parametrize(("side", "north_m"), [("right", [95, 405]), ("left", [105, 395])])
def test_stops_stand_on_the_kerb_side(changed, tmp_path, side, north_m):
    """The first of these two stops is passed going east, and the second going west."""
    write_gtfs(changed(summary={"traffic_side": side}), tmp_path / "feed.zip")
    stops = table(tmp_path / "feed.zip", "stops").iloc[1:3]
    points = gpd.GeoSeries.from_xy(stops.stop_lon, stops.stop_lat, crs=4326).to_crs(32639)
    assert (points.y - 3_950_000).tolist() == pytest.approx(north_m, abs=0.2)


def test_names_are_unchanged_and_the_calendar_holds_today(design, saved):
    feed = saved / "gtfs.zip"
    assert table(feed, "stops").stop_name.tolist() == design.stops.name.tolist()
    assert table(feed, "agency").agency_timezone.tolist() == ["Asia/Tehran"]
    assert table(feed, "feed_info").feed_lang.tolist() == ["und"]
    calendar = table(feed, "calendar").iloc[0]
    assert calendar.start_date <= int(f"{dt.date.today():%Y%m%d}") < calendar.end_date


def test_a_line_break_in_a_name_and_an_address_without_a_scheme_are_mended(changed, tmp_path):
    settings = {"agency_name": "City\nBuses", "agency_url": "example.org"}
    write_gtfs(changed(settings=settings), tmp_path / "feed.zip")
    agency = table(tmp_path / "feed.zip", "agency").iloc[0]
    assert (agency.agency_name, agency.agency_url) == ("City Buses", "https://example.org")
