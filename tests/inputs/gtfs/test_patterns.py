"""What one route is, what is counted once, and feeds that are read together."""

import pytest

from feedergis.errors import FeederError
from feedergis.inputs.boundary import read_area
from feedergis.inputs.checksums import checksums
from feedergis.inputs.gtfs.existing import without_kept
from feedergis.inputs.gtfs.trunk import read_transit
from feedergis.inputs.notes import gather_notes
from feedergis.inputs.routes.read import read_routes
from feedergis.study.settings import Study
from tests.inputs.gtfs.feeds import every, timetable

PLACES = {"A": (100, 500), "B": (500, 500), "C": (900, 500), "N": (500, 950), "S": (500, 50)}
PLACES |= {"X": (30_000, 0), "Y": (31_000, 0)}
OUT, BACK = "week A 0 B 5 C 10", "week C 0 B 5 A 10"
LINE = [*every(10, f"1 {OUT}"), *every(10, f"1 {BACK}")]


def drawn(town, tables, ids=(), timetable=True):
    area = read_area(town.study())
    return read_routes(town.zip("f.zip", tables), Study(timetable=timetable), area.crs, ids, area.boundary)


def headways(found):
    return dict(zip(found.routes.route_id, found.routes.feed_headway_min.round(1), strict=True))


def transit(town, gtfs, **settings):
    study = town.study(gtfs=gtfs, count_existing_buses=True, **settings)
    with gather_notes() as notes:
        return read_transit(study, read_area(study)), " ".join(notes)


def lines(town, tables):
    found, notes = transit(town, town.zip("f.zip", tables))
    return {
        "".join(rows.name): round(rows.headway_min.iloc[0], 1) for _, rows in found.existing_lines.groupby("line")
    }, notes


@pytest.mark.parametrize(
    ("patterns", "names", "expected"),
    [
        ([f"a {OUT}", f"b {BACK}"], {"a": "7,3", "b": "7,3"}, {"7": 20}),
        ([f"a {OUT}", f"b {BACK}"], {"a": "7N,3", "b": "7S,3"}, {"7N/7S": 20}),
        ([f"a {OUT}", f"a {BACK}", f"b {OUT}", f"b {BACK}"], {"a": "7,3", "b": "7,3"}, {"7": 10}),
        ([f"7 {OUT}", f"7 {BACK}", f"8 {OUT}", f"8 {BACK}"], {}, {"7": 20, "8": 20}),
        ([f"7 {OUT}", f"7 {BACK}", "7 week A 0 B 5", "7 week B 0 A 5"], {}, {"7": 20, "7 (2)": 20}),
        ([f"7 {OUT}", f"7 {BACK}", "7 week A 0 B 5"], {}, {"7": 16}),
        ([f"7 {OUT}", f"7 {BACK}", f"7 {BACK}", "7 week A 0 N 5 C 10"], {}, {"7": 20, "7 (2)": 20}),
        (["7 week A 0 N 5", "7 week N 0 C 5", "7 week C 0 A 5"], {}, {"7": 20}),
        (["a week A 0 N 5 B 9 A 12", "b week A 0 S 5 C 9 A 15"], {"a": "7,3", "b": "7,3"}, {"7 a": 20, "7 b": 20}),
        ([f"a {OUT}", f"a {BACK}", "b week X 0 Y 5", "b week Y 0 X 5"], {"a": "7,3", "b": "7,3"}, {"7": 20}),
    ],
    ids=["ids", "7N", "operators", "two", "short-turn", "stub", "variant", "triangle", "namesakes", "other-town"],
)
def test_what_one_route_is(town, patterns, names, expected):
    trips = [trip for n, pattern in enumerate(patterns) for trip in every(20, pattern, f"6:{3 * n:02}")]
    assert headways(drawn(town, timetable(town, PLACES, trips, names))) == expected


def test_a_number_that_a_metro_shares_means_the_bus(town):
    trips = [*LINE, *every(4, "m week N 0 S 2"), *every(4, "m week S 0 N 2")]
    found = drawn(town, timetable(town, PLACES, trips, {"m": "1,1"}), ("1",))
    assert headways(found) == {"1": 10} and "For the metro one, write id:m" in found.notes[0]


def test_a_pattern_that_pauses_for_the_peak_is_not_in_it(town):
    trips = [*LINE, "1 week A 6:50 N 6:55 C 7:00", "1 week A 9:10 N 9:15 C 9:20"]
    assert headways(drawn(town, timetable(town, PLACES, trips))) == {"1": 10}


def test_without_the_timetable_a_rare_branch_is_left_out_by_name(town):
    found = drawn(town, timetable(town, PLACES, [*LINE, "1 week A 7:03 N 7:08 C 7:13"]), timetable=False)
    assert list(found.routes.route_id) == ["1"]
    assert "Left out: the rarer trips of route 1, which alone serve N." in found.notes[-1]


def test_a_route_that_runs_one_way_returns_empty(town):
    found = drawn(town, timetable(town, PLACES, every(10, f"1 {OUT}")))
    assert found.routes.feed_cycle_min.tolist() == pytest.approx([20])
    assert found.lines["1"]["name"].tolist() == ["A", "B", "C"]


def test_trips_and_rows_that_are_listed_twice_count_once(town):
    tables = timetable(town, PLACES, LINE * 2)
    tables["stop_times.txt"] += "\n" + tables["stop_times.txt"].split("\n", 1)[1]
    found, notes = lines(town, tables)
    assert found == {"ABC": 10, "CBA": 10}
    assert "listed more than once" in notes and "repeats some of its rows" in notes


def test_times_with_am_and_pm_are_read_and_others_are_refused(town):
    tables = timetable(town, PLACES, ["1 week A 7:20 C 7:30", "1 week A 7:50 C 8:00"])
    rows = tables["stop_times.txt"].replace("50:00", "50:00 PM").replace("8:00:00", "8:00:00 p.m.")
    assert lines(town, tables | {"stop_times.txt": rows.replace("20:00", "20:00 AM")})[0] == {"AC": 120}
    with pytest.raises(FeederError, match=r"the time '0\.3125'"):
        lines(town, tables | {"stop_times.txt": rows.replace("7:30:00", "0.3125")})


@pytest.mark.parametrize(
    ("rows", "minutes"),
    [
        (["t0,06:00:00,22:00:00,1200,", "t0,07:00:00,08:00:00,600,"], 13.3),
        (["t0,06:00:00,22:00:00,1200,", "t0,06:00:00,08:00:00,600,"], 13.3),
        (["t0,06:00:00,08:30:00,1200,", "t0,08:00:00,10:00:00,600,"], 13.3),
        (["t0,06:00:00,10:00:00,600,", "t0,06:00:00,10:00:00,600,", "t1,06:00:00,10:00:00,600,"], 10),
    ],
)
def test_frequency_rows_that_overlap(town, rows, minutes):
    trips = ["1 week A 0:00 C 0:05"] * 2
    assert lines(town, timetable(town, PLACES, trips, frequencies=rows))[0] == {"AC": minutes}


def test_a_headway_in_minutes_is_refused(town):
    with pytest.raises(FeederError, match="route 1 runs every 10 seconds"):
        lines(town, timetable(town, PLACES, ["1 week A 0:00 C 0:05"], frequencies=["t0,06:00:00,10:00:00,10,"]))


def test_buses_and_calls_that_are_not_open_to_all_do_not_count(town):
    trips = ["1 week A 7:00 B 7:05 N 7:07 C 7:10", "school week A 7:00 S 7:05", "dial week S 7:00 C 7:05"]
    tables = timetable(town, PLACES, trips, {"school": "school,712", "dial": "dial,715"})
    head, *rows = tables["stop_times.txt"].splitlines()
    rows = [row + {"B": ",2,2", "N": ",3,3"}.get(row.split(",")[3], ",,") for row in rows]
    found, notes = lines(town, tables | {"stop_times.txt": "\n".join([f"{head},pickup_type,drop_off_type", *rows])})
    assert list(found) == ["ANC"]
    assert "booked by phone were not counted, at B" in notes and "left out (school, dial)" in notes


@pytest.mark.parametrize(("block", "kind", "stays"), [("", 4, True), (" b", 5, False), (" b", 1, True), ("", 1, False)])
def test_in_seat_transfers_overrule_blocks(town, block, kind, stays):
    tables = timetable(town, PLACES, [f"1 week A 7:00 B 7:05{block}", f"2 week B 7:06 C 7:10{block}"])
    tables["transfers.txt"] = f"from_trip_id,to_trip_id,transfer_type\nt0,t1,{kind}"
    assert ("ABBC" in lines(town, tables)[0]) == stays


def test_platforms_by_direction_are_one_station(town):
    tables = timetable(
        town,
        {"e": (500, 500), "w": (570, 520), "C": (900, 500)},
        ["M week e 7:00 C 7:02", "M week C 7:00 w 7:02"],
        {"M": "M,1"},
    )
    tables["stops.txt"] = tables["stops.txt"].replace("e,e,", "e,Park Eastbound,").replace("w,w,", "w,Park Westbound,")
    assert transit(town, town.zip("f.zip", tables))[0].rides.stops["name"].tolist() == ["C", "Park"]


def of_year(town, year, trips, routes=None, places=PLACES):
    return {
        name: text.replace("20250101,20251231", f"{year}0101,{year}1231")
        for name, text in timetable(town, places, trips, routes).items()
    }


@pytest.mark.parametrize("date", [None, "2025-03-05"])
@pytest.mark.parametrize("how", ["list", "one zip", "study file"])
def test_each_feed_has_its_own_day(town, how, date):
    metro = town.zip("metro.zip", of_year(town, 2025, ["1 week N 7:00 S 7:02"], {"1": "M,1"}))
    bus = town.zip("bus.zip", of_year(town, 2019, LINE))
    gtfs = [metro, bus]
    if how == "one zip":
        gtfs = town.zip("both.zip", {path.name: path.read_bytes() for path in gtfs})
    elif how == "study file":
        gtfs = Study.from_file(town.write("study.toml", 'gtfs = ["metro.zip", ".\\bus.zip"]')).gtfs
    found, notes = transit(town, gtfs, service_date=date)
    assert found.rides.stops["name"].tolist() == ["N", "S"]
    assert found.existing_lines.headway_min.round(6).eq(10).all() and len(found.existing_lines) == 6
    assert found.existing_routes.length.round().tolist() == [1600] and set(found.existing_stops.routes) == {"1"}
    assert f"was read for {'Wednesday' if date else 'Tuesday'} 2019" in notes


def test_a_list_of_feeds_is_recorded_whole(town):
    one, other = (town.zip(name, of_year(town, year, LINE)) for name, year in (("a.zip", 2024), ("b.zip", 2025)))
    study = Study(gtfs=[one, other])
    assert study.to_dict()["gtfs"] == ["a.zip", "b.zip"] and Study(gtfs=[one, one]).gtfs == one
    before = checksums(study)
    town.zip("a.zip", of_year(town, 2023, LINE))
    assert checksums(study) != before


def test_a_kept_route_does_not_take_another_operators_namesake_with_it(town):
    one = town.zip("a.zip", timetable(town, PLACES, LINE))
    other = town.zip("b.zip", timetable(town, {"N": (0, 0), "S": (0, 900)}, ["1 week N 7:00 S 7:05"]))
    study = town.study(gtfs=[one, other], keep_routes=one, count_existing_buses=True)
    assert without_kept(study).replace_routes == ("id:a/1",)


def test_of_two_editions_one_is_read(town):
    editions = [
        town.zip(f"{year}.zip", of_year(town, year, every(n, f"1 {OUT}"))) for year, n in ((2024, 7), (2025, 10))
    ]
    found, notes = transit(town, editions, service_date="2025-03-05")
    assert found.existing_lines.headway_min.round(6).tolist() == [10] * 3 and "2024.zip was not read" in notes


def test_a_metro_feed_as_stations_leaves_the_other_feeds_trams_as_they_are(town):
    metro = town.zip("metro.zip", of_year(town, 2019, ["M week N 7:00 S 7:02"], {"M": "M,1"}))
    trams = town.zip("trams.zip", timetable(town, PLACES, LINE, {"1": "1,0"}))
    inputs = town.load(stations=metro, gtfs=trams, count_existing_buses=True, service_date="2025-03-05")
    assert inputs.stations.station_id.tolist() == inputs.rides.stops.station_id.tolist() == ["N", "S"]
    assert set(inputs.existing_lines.route_id) == {"1"} and "trunk" not in " ".join(inputs.notes)


@pytest.mark.parametrize(("first", "is_told"), [("5:00", False), ("8:00", True)])
def test_a_service_that_starts_late_in_the_period_says_how_many_trips_it_has_under_way(town, first, is_told):
    trips = [*every(5, "1 week A 0 B 15 C 30", first), *every(5, "1 week C 0 B 15 A 30", first)]
    found = drawn(town, timetable(town, PLACES, trips))
    assert headways(found) == {"1": 10 if is_told else 5}
    assert ("Route 1 has up to 12 trips under way at once" in " ".join(found.notes)) == is_told
