import pytest

from feedergis.inputs.boundary import read_area
from feedergis.inputs.gtfs.existing import without_kept
from feedergis.inputs.gtfs.trunk import read_transit
from feedergis.inputs.notes import gather_notes
from tests.inputs.gtfs.feeds import every, timetable

PLACES = {name: (100 * n, 900) for n, name in enumerate("PQRSTU")}
PLACES |= {"A": (100, 500), "B": (500, 500), "far": (9000, 900)}


def study_of(town, trips, **settings):
    path = town.zip("f.zip", timetable(town, PLACES, ["M week A 7:00 B 7:02", *trips], {"M": "M,1"}))
    return town.study(gtfs=path, count_existing_buses=True, **settings)


def read(study):
    with gather_notes():
        return read_transit(study, read_area(study))


def lines(town, trips, **settings):
    table = read(study_of(town, trips, **settings)).existing_lines
    return {
        "".join(rows.name): (rows.minute.round(2).tolist(), round(rows.headway_min.iloc[0], 2))
        for _, rows in table.groupby("line")
    }


def test_each_pattern_is_a_line_with_its_own_headway(town):
    trips = [
        *every(20, "1 week P 0 R 4 S 6 T 9"),
        *every(20, "1 week Q 0 R 1 S 5", "6:13"),
        *every(30, "1 week S 0 R 2"),
    ]
    assert lines(town, trips) == {
        "PRST": ([0, 4, 6, 9], 20),
        "QRS": ([0, 1, 5], 20),
        "SR": ([0, 2], 30),
    }


def test_a_line_that_leaves_and_returns_keeps_its_time(town):
    trips = [*every(20, "1 week P 0 far 20 Q 45"), *every(20, "1 week far 0 P 10 far 30 Q 55")]
    found = read(study_of(town, trips))
    assert found.existing_lines[["minute", "headway_min"]].to_numpy().tolist() == [[0, 20], [45, 20]] * 2
    assert found.whole_lines.stop_id.tolist() == ["P", "far", "Q", "far", "P", "far", "Q"]


def test_the_period_is_that_of_the_district_and_not_of_a_far_terminus(town):
    trips = [
        *every(10, "1 week far 0 P 120 Q 123", "5:00", "7:00"),
        *every(60, "1 week far 0 P 120 Q 129", "8:00", "16:00"),
    ]
    assert lines(town, trips) == {"PQ": ([0, 3], 10)}
    assert lines(town, trips, period="12-14") == {"PQ": ([0, 9], 60)}
    assert lines(town, trips, period="22-23") == {}


def test_passengers_stay_aboard_round_a_circle_and_within_a_block(town):
    assert lines(town, every(15, "1 week P 0 Q 4 R 8 P 12"))["PQRPPQRP"] == ([0, 4, 8, 12, 15, 19, 23, 27], 15)
    assert "PQQR" not in lines(town, ["1 week P 7:00 Q 7:05 bus1", "1 week Q 7:06 R 7:10 bus2"])
    assert lines(town, ["1 week P 7:00 Q 7:05 bus1", "1 week Q 7:06 R 7:10 bus1"])["PQQR"] == ([0, 5, 6, 10], 120)


@pytest.mark.parametrize("how", ["replaced", "kept", "kept from a copy"])
def test_routes_that_are_replaced_or_kept_are_not_there_before(town, how):
    study = study_of(town, [*every(20, "1 week P 0 Q 4"), *every(20, "2 week Q 0 R 4")])
    source = study.gtfs if how == "kept" else town.write("copy.zip", study.gtfs.read_bytes())
    changes = {"replace_routes": "1"} if how == "replaced" else {"keep_routes": source, "keep_route_ids": "1"}
    transit = read(without_kept(study.replace(**changes)))
    assert transit.existing_stops.name.tolist() == ["Q", "R"]
    assert set(transit.existing_lines.route_id) == {"2"}


def test_with_every_route_replaced_there_are_no_lines_and_a_wrong_name_is_refused(town):
    study = study_of(town, every(20, "1 week P 0 Q 4"), replace_routes="1")
    assert read(study).existing_lines.empty and read(study).existing_stops.empty
    assert "no route '9'. Set replace_routes to some of M, 1" in town.refusal(gtfs=study.gtfs, replace_routes="9")
