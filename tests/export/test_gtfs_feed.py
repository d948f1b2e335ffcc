import datetime as dt
import zipfile

import geopandas as gpd
import gtfs_guru
import pandas as pd
import pytest

from feedergis.errors import FeederError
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


def errors(path):
    return [notice.code for notice in gtfs_guru.validate(str(path)).notices if notice.severity == "ERROR"]


@pytest.mark.parametrize(
    ("typed", "written"),
    [
        ("bus.example.com/go?to=https://example.org", "https://bus.example.com/go?to=https://example.org"),
        ("example.org/خط", "https://example.org/%D8%AE%D8%B7"),
        ("HTTP://bücher.example:8080/%D8%AE?a=5%|b#c#d", "http://xn--bcher-kva.example:8080/%D8%AE?a=5%25%7Cb#c%23d"),
    ],
)
def test_the_operators_address_is_written_as_a_valid_url(changed, tmp_path, typed, written):
    write_gtfs(changed(settings={"agency_url": typed}), tmp_path / "feed.zip")
    assert table(tmp_path / "feed.zip", "agency").agency_url.tolist() == [written]
    assert not errors(tmp_path / "feed.zip")


def test_a_saved_result_with_no_usable_address_is_refused(changed, tmp_path):
    with pytest.raises(FeederError, match=r"summary\.json: correct its agency_url"):
        write_gtfs(changed(settings={"agency_url": "city buses"}), tmp_path / "feed.zip")


@pytest.fixture
def two_way(design, changed, tmp_path):
    """Write the design with R1 turning back at its second stop, every 7.5 minutes. The other route is a loop."""

    def write(connections=None, **columns):
        columns = {"far_end": ["Mill", None], "headway_min": [7.5, 10], "buses": [3, 2]} | columns
        stops = design.stops.assign(direction=[0, 0, 1, 0, 0, 0])
        write_gtfs(changed(routes=design.routes.assign(**columns), stops=stops, connections=connections), path)
        return path

    path = tmp_path / "feed.zip"
    return write


def test_a_two_way_route_is_a_trip_out_and_a_trip_back_on_one_bus(two_way, saved):
    feed = two_way()
    assert errors(feed) == []
    trips, calls = table(feed, "trips").set_index("trip_id"), table(feed, "stop_times").set_index("trip_id")
    out, back = calls.loc["R1-trip2-out"], calls.loc["R1-trip2-back"]
    assert (out.stop_id.tolist(), back.stop_id.tolist()) == (["R1-01", "R1-02"], ["R1-02", "R1-03", "R1-01"])
    assert [*out.arrival_time, *back.arrival_time] == ["23:07:30", "23:10:30", "23:10:30", "23:15:00", "23:18:30"]
    assert back.shape_dist_traveled.tolist() == [0, 900, 1600]
    shapes = table(feed, "shapes").groupby("shape_id").shape_dist_traveled.agg(list)
    assert shapes[trips.shape_id[["R1-trip2-out", "R1-trip2-back"]]].tolist() == [
        [0, 400, 600],
        [0, 200, 500, 1300, 1600],
    ]
    own = trips[trips.route_id == "R1"]
    assert own.direction_id.tolist() == [0, 1] * 12
    assert own.trip_headsign.tolist() == ["Mill", trips.trip_headsign.iloc[-1]] * 12
    assert own.block_id.tolist() == [f"R1-bus{bus}" for bus in (1, 1, 2, 2, 3, 3)] * 4
    transfers = table(feed, "transfers").fillna("")
    assert transfers.iloc[[0, 2]].to_numpy().tolist() == [
        ["R1-02", "R1-02", "", "", 1],
        ["R1-02", "R1-02", "R1-trip2-out", "R1-trip2-back", 4],
    ]
    loop = table(saved / "gtfs.zip", "stop_times").set_index("trip_id").loc["=1+1-trip3"]
    assert calls.loc["=1+1-trip3"].equals(loop)


def test_two_routes_may_turn_back_at_one_stop(design, changed, tmp_path):
    stops = design.stops.assign(direction=[0, 0, 1] * 2, stop_code=[None, "Mill", None] * 2)
    write_gtfs(changed(routes=design.routes.assign(far_end="Mill"), stops=stops), tmp_path / "feed.zip")
    assert table(tmp_path / "feed.zip", "transfers").transfer_type.tolist().count(1) == 1


def test_times_that_meet_the_trains_are_written(two_way):
    feed = two_way(pd.DataFrame({"route_id": ["R1", "R1"], "offset_min": 3.0, "hold_min": 4.0}))
    calls = table(feed, "stop_times").set_index("trip_id").departure_time
    times = calls[["R1-trip1-out", "R1-trip1-back"]].tolist()
    assert times == ["23:03:00", "23:06:00", "23:10:00", "23:14:30", "23:18:00"]
    assert calls["=1+1-trip1"].iloc[0] == "23:00:00" and errors(feed) == []


def test_no_block_is_in_two_places_when_a_timetable_states_too_few_buses(two_way):
    assert errors(two_way(buses=1)) == []


def test_a_design_with_no_routes_gives_a_valid_feed_with_no_trips(design, changed, tmp_path):
    write_gtfs(changed(routes=design.routes.iloc[:0], stops=design.stops.iloc[:0]), tmp_path / "feed.zip")
    assert table(tmp_path / "feed.zip", "trips").empty and errors(tmp_path / "feed.zip") == []
