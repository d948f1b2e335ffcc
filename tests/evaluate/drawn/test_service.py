"""Headways, times and buses from a layer or a feed, and speeds fitted to a feed."""

import math

import numpy as np
import pytest

import feedergis as fg
from feedergis.api.calibration import calibrate_speeds
from feedergis.cli.commands import app
from feedergis.inputs.routes.read import read_routes

BLOCK = [(100, 0), (800, 0), (800, 800), (0, 800), (0, 0), (100, 0)]
STOPS = [(800, 1800), (800, 600), (100, 0)]


@pytest.fixture(scope="module")
def feed(grid):
    """From its far end to the station and back: 12 + 13 min every 6 min at the peak, 8 + 9 every 20 after it."""
    trips = [
        ("1", STOPS, [0, 5, 12], None, (6, 9, 6)),
        ("1", STOPS[::-1], [0, 6, 13], None, (6, 9, 6)),
        ("1", STOPS, [0, 4, 8], None, (9, 16, 20)),
        ("1", STOPS[::-1], [0, 4, 9], None, (9, 16, 20)),
        ("2", STOPS, [0, 4, 8], None, (20, 23, 20)),
        ("2", STOPS[::-1], [0, 4, 8], None, (20, 23, 20)),
    ]
    return grid.gtfs(trips, "timed.zip")


def test_the_timetable_gives_headway_times_and_buses(grid, feed):
    result = fg.evaluate_routes(grid.base, feed, route_ids="1,2", timetable=True)
    (route,) = result.routes.itertuples()
    assert (route.station_id, route.headway_min, route.cycle_min, route.buses) == ("SW", 6, pytest.approx(25), 5)
    assert result.stops.minute.tolist() == pytest.approx([0, 6, 13, 18])
    assert "Left out: route 2 has no departure in 07:00-09:00. Set period to when it runs." in result.notes


def test_the_period_chooses_the_service(grid, feed):
    loop = grid.follow(feed, "1", timetable=True, period="11:00-13:00").loops["1"]
    assert (loop.headway_min, loop.timetable.minute.iloc[-1], loop.buses) == (20, pytest.approx(17, abs=1e-3), 1)


def test_without_the_timetable_a_note_says_how_it_differs(grid, feed):
    found = grid.follow(feed, "1")
    assert (found.loops["1"].timetable, found.loops["1"].headway_min) == (None, None)
    assert "1 takes 25 min (15 here), every 6 min, with 5 buses" in found.notes


def test_a_layer_has_no_timetable(grid):
    with pytest.raises(fg.FeederError, match="timetable needs routes from a GTFS feed"):
        fg.evaluate_routes(grid.base, grid.lines(BLOCK), timetable=True)


@pytest.mark.parametrize(
    ("stated", "settings", "expected"),
    [
        ([5, 15], {"headway_min": 8}, [5, 15]),
        ([5, None], {"headway_min": 8}, [5, None]),
        ([5, 5], {}, [5, 5]),
        ([5, 5], {"headway_min": 10}, [None, None]),
    ],
)
def test_a_layers_own_headways(grid, stated, settings, expected):
    found = grid.follow(grid.lines(BLOCK, BLOCK, route_id=["A", "B"], headway_min=stated), **settings)
    assert [loop.headway_min for loop in found.loops.values()] == expected


def test_a_layers_buses_give_the_headway(grid):
    layer = grid.lines(BLOCK, BLOCK, BLOCK, route_id=list("ABC"), buses=[3, 4, 1], headway_min=[None, 10, 5])
    result = fg.evaluate_routes(grid.base, layer)
    cycle = result.routes.cycle_min[0]
    assert result.routes.headway_min.tolist() == [math.ceil((cycle + 3) / 3), 10, 5]
    assert result.routes.buses.tolist() == [3, 4, math.ceil((cycle + 3) / 5)]
    assert "cannot run it every 5 min" in result.notes[-1]


@pytest.mark.parametrize("column", [{"headway_min": [0]}, {"headway_min": ["often"]}, {"buses": [1.5]}])
def test_a_headway_that_cannot_be_is_refused(grid, column):
    with pytest.raises(fg.FeederError, match=next(iter(column))):
        grid.follow(grid.lines(BLOCK, **column))


def straight_route(name, y, kmh):
    stops = [(x, y) for x in range(100, 2000, 450)]
    minutes = np.arange(len(stops)) * (0.45 / kmh * 60 + 20 / 60)
    return name, stops, minutes, [(100, y), (300, y), (1900, y)] if y else None, (6, 20, 10)


def test_calibration_finds_the_speed_and_tests_it_on_a_route_left_out(grid):
    trips = [straight_route("1", 0, 15), straight_route("2", 800, 15), straight_route("3", 1200, 10)]
    path = grid.gtfs(trips, "speeds.zip")
    assert calibrate_speeds(grid.base, path, route_ids="1,2").settings["main_speed_kmh"] == pytest.approx(15, abs=0.2)
    found = calibrate_speeds(grid.base, path)
    slow = found.routes.set_index("route_id").loc["3"]
    # 1.8 km and four stops: at 10 km/h in the feed, 25 in the study, and 15 by the other two routes.
    expected = [1.8 / kmh * 60 + 4 / 3 for kmh in (10, 25, 15)]
    assert slow[["feed_min", "before_min", "after_min"]].tolist() == pytest.approx(expected, abs=0.1)
    assert found.error_after < found.error_before
    assert "The routes run 0.0 km on minor streets" in " ".join(found.notes)


def test_the_calibrate_command_prints_the_settings(grid, capsys):
    path = grid.gtfs([straight_route("1", 0, 15)], "one.zip")
    files = {name: grid.folder / f"{name}.gpkg" for name in ("boundary", "stations")}
    for name, file in files.items():
        getattr(grid.base, name).to_file(file)
    flags = [f"--{name}={file}" for name, file in (files | {"streets": grid.base.streets, "routes": path}).items()]
    app(["calibrate", *flags], standalone_mode=False)
    printed = capsys.readouterr().out
    assert "main_speed_kmh = 15" in printed and "none can be left out" in printed


def test_calibration_needs_a_feed(grid):
    with pytest.raises(fg.FeederError, match="Give a GTFS feed"):
        calibrate_speeds(grid.base)


@pytest.mark.parametrize(
    ("city", "crs", "ids", "cycles", "buses"),
    [
        ("cheras", 32647, ("T408", "T409", "T411", "T412", "T413"), [37, 23, 27, 28, 27], 8),
        ("sao_paulo", 32723, ("2002-10",), [48], 8),
    ],
)
def test_real_timetables(cities, city, crs, ids, cycles, buses):
    study = fg.Study(timetable=True, service_date="2025-10-07" if city == "cheras" else None)
    routes = read_routes(cities / city / "gtfs.zip", study, crs, ids).routes
    assert routes.feed_cycle_min.tolist() == pytest.approx(cycles, abs=0.5)
    assert np.ceil(routes.feed_cycle_min / routes.feed_headway_min - 1e-3).sum() == buses
