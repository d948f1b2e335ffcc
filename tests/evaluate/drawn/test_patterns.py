"""A feed's routes, scored pattern by pattern."""

from dataclasses import replace

import numpy as np
import pytest

import feedergis as fg
from feedergis.api.evaluate import with_drawn_routes
from feedergis.evaluate.assess import Assessment
from feedergis.inputs.boundary import read_area
from feedergis.inputs.checksums import checksums
from feedergis.inputs.gtfs.trunk import read_transit
from feedergis.inputs.notes import gather_notes
from tests.inputs.gtfs.feeds import every, timetable

PLACES = {"A": (100, 0), "B": (800, 200), "C": (800, 1000), "D": (800, 1800), "E": (1400, 1200), "F": (1800, 1200)}
PLACES |= {"G": (0, 1000), "H": (200, 1600), "far": (2600, 1200)}


KEEN = {"choice_scale": 2, "fare_min": 0, "local_trips_ratio": 0}
"""Nearly everyone takes the way that feels shortest, and goes only to a station."""


def both_ways(minutes, route, stops, first="6:00"):
    ways = (" ".join(f"{stop} {2 * n}" for n, stop in enumerate(way)) for way in (stops, stops[::-1]))
    return [trip for way in ways for trip in every(minutes, f"{route} week {way}", first)]


def scored(grid, tables, name, ids=(), **settings):
    study = grid.base.replace(**{"timetable": True} | settings, keep_routes=grid.zip(name, tables), keep_route_ids=ids)
    district, _, loops, notes = with_drawn_routes(study, checksums(study))
    return Assessment(district, loops, study), " ".join(notes)


def with_rules(tables, rule):
    """`rule` gives the pickup_type and drop_off_type of a row of stop_times.txt."""
    head, *rows = tables["stop_times.txt"].splitlines()
    rows = [f"{row},{rule(*row.split(','))}" for row in rows]
    return tables | {"stop_times.txt": "\n".join([f"{head},pickup_type,drop_off_type", *rows])}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_scoring_a_feed_and_counting_it_as_running_give_the_same_minutes(grid, seed):
    random, trips, names = np.random.default_rng(seed), [], {}
    paths = ["ABCD", "DCBA", "ABCEF", "FECBA", "ABC", "CBA", "DCA", "AGHDCBA", "ABCBAGHGA", "HGA"]
    for number, path in enumerate(random.choice(paths, 5, replace=False)):
        calls = " ".join(f"{stop} {at}" for stop, at in zip(path, random.integers(1, 4, 9).cumsum(), strict=False))
        trips += every(int(random.choice([8, 15, 25, 50])), f"r{number} week {calls}", f"6:{random.integers(60):02}")
        names[f"r{number}"] = f"{random.choice(['7', '7', '7', '8'])},3"
    closed = dict(zip(random.choice(list("BCEG"), 2), ("1,0", "0,1"), strict=True))
    tables = with_rules(timetable(grid, PLACES, trips, names), lambda *row: closed.get(row[3], "0,0"))
    given, _ = scored(grid, tables, f"random{seed}.zip")

    study = grid.base.replace(gtfs=given.study.keep_routes, count_existing_buses=True)
    with gather_notes():
        lines = read_transit(study, read_area(study)).existing_lines
    district = replace(given.district, inputs=replace(given.district.inputs, existing_lines=lines))
    running = Assessment(district, [], study).riders.before
    assert given.riders.saved.mean() > 1
    assert given.riders.after.perceived_min.tolist() == pytest.approx(running.perceived_min.tolist(), nan_ok=True)
    ridden = given.riders.by_route().riders.sum()
    assert ridden == pytest.approx(given.district.demand.grid.people @ given.riders.by_cell.ride_share)
    assert given.riders.by_stop().sum().tolist() == pytest.approx([2 * ridden] * 2)


def test_branches_keep_their_own_headways_and_share_the_stem_and_a_fleet(grid):
    trips = [*both_ways(10, "7", "ABCD"), *both_ways(30, "7", "ABCEF", "6:05")]
    found, notes = scored(grid, timetable(grid, PLACES, trips), "branches.zip", trips_per_person=1, **KEEN)
    routes, journeys = found.routes, found.riders.table
    # 12 minutes every 10, and 16 every 30, keep 1.73 buses on the road.
    assert routes[["route_id", "headway_min", "buses"]].to_numpy().tolist() == [["7", 10, 1], ["7 (2)", 30, 1]]
    outward = journeys[journeys.trip == "to_station"].groupby("board_name").wait_min.max()
    assert outward[["C", "D", "E"]].tolist() == [3.75, 5, 15]
    at_c = found.stops.join(found.riders.by_stop()).query("name == 'C'").groupby("route_id").boardings.sum()
    assert at_c["7"] == pytest.approx(3 * at_c["7 (2)"])
    # All ride by B, so the buses of the peak hour carry all the trips that are made in it.
    peak_trips = routes.riders.sum() * found.study.peak_hour_share
    assert routes.peak_load @ (60 / routes.headway_min) == pytest.approx(peak_trips, rel=0.1)
    assert "Route 7 runs in 2 ways" in notes


def test_a_bus_that_runs_on_round_a_circle_is_waited_for_once(grid):
    trips = [*every(15, "7 week C 0 B 3 A 6 G 9 C 12"), *every(30, "8 week B 0 A 3 G 6"), *every(30, "8 week G 0 B 6")]
    found, _ = scored(grid, timetable(grid, PLACES, trips), "circle.zip")
    assert found.riders.calls.kind.eq("through").any()
    waits = found.riders.table.query("trip == 'to_station'").groupby("board_name").wait_min.unique().map(list)
    assert waits[["C", "B"]].tolist() == [[7.5], [5]]


def test_each_direction_has_its_own_wait_and_boarding_rules(grid):
    trips = [*every(10, "in week D 0 C 2 B 4 A 6"), *every(60, "out week A 0 B 2 C 4 D 6")]
    tables = timetable(grid, PLACES, trips, {"in": "7N,3", "out": "7S,3"})
    tables = with_rules(tables, lambda *row: "1,0" if row[3:] == ("C", "1") else "0,0")
    found, notes = scored(grid, tables, "peak.zip")
    rides = found.riders.table.dropna(subset="route_id")
    assert rides.groupby("trip").wait_min.unique().map(list).to_dict() == {"to_station": [5], "home": [30]}
    assert "Route 7N/7S runs every 10 min from D to A, every 60 min from A to D" in notes
    assert "C" in set(rides.alight_name) - set(rides.board_name)
    modelled = scored(grid, tables, "peak.zip", timetable=False)[0].riders.table
    assert "7N/7S-05" in set(found.stops.stop_id[found.stops.name == "C"]) - set(modelled.board_stop_id)


def test_a_ring_that_passes_its_terminus_in_mid_run_keeps_its_length_and_stops(grid):
    east, north = [(100, 0), (800, 0), (800, 800), (0, 800), (0, 0)], [(400, 0), (400, 1600), (0, 1600), (0, 0)]
    shape = [*east, *north, (100, 0)]
    stops = [(100, 40), (800, 400), (0, 400), (100, 40), (400, 1200), (0, 1200), (100, 40)]
    found = grid.follow(grid.gtfs([("1", stops, range(0, 21, 3), shape, (6, 9, 10))], "eight.zip"), timetable=True)
    assert found.km == {"1": 7.2} and len(found.loops["1"].placed) == 6


def test_a_line_that_retraces_itself_exactly_keeps_to_its_streets(grid):
    stops = [(2000, 0), (2000, 400), (2000, 800), (2000, 1200), (1600, 1200), (800, 1200), (400, 1200)]
    trips = [("1", way, range(7), None, (6, 9, 10)) for way in (stops, stops[::-1])]
    found = grid.follow(grid.gtfs(trips, "corner.zip"))
    assert found.km["1"] == pytest.approx(5.6, abs=0.11) and "leaves the mapped streets" not in found.notes


def test_a_comparison_says_what_it_leaves_out_and_which_stops_lose_their_bus(grid):
    trips = [*both_ways(10, "7", ["A", "C", "F", "far"]), *both_ways(10, "8", "ABC"), "9 week A 22:00 G 22:05 A 22:10"]
    path = grid.zip("lost.zip", timetable(grid, PLACES, trips))
    today, less = (fg.evaluate_routes(grid.base, path, route_ids=ids, timetable=True) for ids in ("7,8,9", "8"))
    left_out, inside, outside = fg.compare(today, less, names=("Today", "Plan")).notes[-3:]
    assert left_out.startswith("Left out of Today: route 9 has no departure in 07:00-09:00")
    assert inside.endswith("no stop of Plan within 300 m: F (on 7).")
    assert outside.startswith("Outside the district") and "300 m: far (on 7)." in outside
