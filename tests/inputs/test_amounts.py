import itertools

import h5py
import numpy as np
import pandas as pd
import pytest
import shapely

from feedergis.errors import FeederError
from feedergis.inputs import matrices
from feedergis.inputs.link_table import read_link_table
from feedergis.inputs.population import read_population
from feedergis.inputs.trips import read_trips

TRIPS = {("1", "2"): 400, ("2", "1"): 60, ("3", "1"): 20}
MATRIX = [[0, 400, 0], [60, 0, 0], [20, 0, 0]]
HALVES = [shapely.box(0, 0, 400, 1000), shapely.box(400, 0, 1000, 1000)]


@pytest.fixture
def trips(town, read):
    zones = town.layer(shapely.points([(x, 500) for x in (0, 300, 9000, 4000)]), zone_id=[*"1234"])

    def run(source, name="od.csv", **settings):
        source = town.write(name, source) if isinstance(source, str) else source
        found, notes = read(lambda *given: read_trips(*given, None), od=source, od_zones=zones, **settings)
        return found.table.set_index(["origin", "destination"])["trips"].to_dict(), notes

    return run


def by(column, factors):
    rows = [(word, *pair, count * factor) for word, factor in factors.items() for pair, count in TRIPS.items()]
    return pd.DataFrame(rows, columns=[column, "origin", "destination", "trips"])


@pytest.mark.parametrize(
    ("column", "factors", "said"),
    [
        ("day_type", {"WEEKDAY": 1, "SATURDAY": 0.7, "SUNDAY": 0.5}, "day_type=WEEKDAY"),
        ("k", {"WEEKENDS/HOLIDAY": 2, "Mon-Fri": 1, "Total": 3}, "k=Mon-Fri"),
        ("period", {"AM": 0.5, "MD": 0.25, "PM": 0.25}, "for each period"),
        ("TIME_PER_HOUR", {7: 0.5, 8: 0.25, 9: 0.25}, "for each TIME_PER_HOUR"),
        ("date", {"2024-03-04 07:00": 0.5, "2024-03-04 08:00": 0.5}, "for each date"),
        ("period", {"AM": 0.25, "PM": 0.25, "24h": 1}, "period=24h"),
    ],
)
def test_trips_by_day_or_hour_give_one_working_day(trips, column, factors, said):
    found, notes = trips(by(column, factors))
    assert found == TRIPS and said in notes and "od_where" in notes


def test_a_pair_with_no_trips_on_a_working_day_has_none(trips):
    assert trips("day,o,d,trips\nweekday,1,2,5\nsunday,1,2,3\nsunday,2,1,9\n")[0] == {("1", "2"): 5}


def test_a_second_count_is_not_taken_for_a_column_of_days(trips):
    text = "o,d,mode,trips,rides_day,trips_in_month\n1,2,bus,5,6,180\n1,2,rail,3,4,120\n"
    assert trips(text)[0] == {("1", "2"): 8}


@pytest.mark.parametrize(
    ("column", "words"),
    [
        ("x", ["Monday", "Tuesday"]),
        ("dow", [1, 2]),
        ("type of day", [1, 2]),
        ("season", ["winter", "summer"]),
        ("when", ["04/03/2024", "05/03/2024"]),
        ("fecha", pd.date_range("2023-01-01", periods=365).strftime("%Y%m%d")),
    ],
)
def test_several_days_are_refused_until_one_is_picked(trips, column, words):
    table = by(column, dict.fromkeys(words, 1))
    with pytest.raises(FeederError, match=f"several values of {column} .* Set od_where"):
        trips(table)
    assert trips(table, od_where=f"{column}={words[0]}") == (TRIPS, "")


def test_a_table_pasted_again_counts_once_but_survey_records_all_count(trips):
    once = by("x", {"a": 1}).drop(columns="x")
    for text in (once.to_csv(index=False) * 2, pd.concat([once] * 3, ignore_index=True).to_csv()):
        found, notes = trips(text)
        assert found == TRIPS and "counted once" in notes
    assert trips("o,d,trips\n1,2,1\n1,2,1\n2,1,1\n2,1,1\n")[0] == {("1", "2"): 2, ("2", "1"): 2}
    found, notes = trips("o,d,trips\n1,2,35\n1,2,35\n2,1,8\n")
    assert found["1", "2"] == 70 and "exact copies (35 in all; rows 3)" in notes


@pytest.mark.parametrize(
    "text",
    [
        "1\t2\t3\n1\t0\t400\t0\n2\t60\t0\t0\n3\t20\t0\t0\n",
        "Base year,,,,\n1,2,3,,\n1,0,400,0,\n2,60,0,0,\n3,20,0,0,\n",
        "Base year\n1,2,3\n1,0,400,0\n2,60,0,0\n3,20,0,0\n",
        '"X1" "X2" "X3"\n"1" 0 400 0\n"2" 60 0 0\n"3" 20 0 0\n',
        '"origin" "destination" "trips"\n"1" 1 2 400\n"2" 2 1 60\n"3" 3 1 20\n',
        ",TAZ,1,2,3\n0,1,0,400,0\n1,2,60,0,0\n2,3,20,0,0\n",
        "no,sector,1,2,3\n1,3,20,0,0\n2,1,0,400,0\n3,2,60,0,0\n",
        "name,code,to_1,to_2\nA,1,0,400\nB,2,60,0\nC,3,20,0\n",
        "day,from,1,2\nweekday,1,0,400\nweekday,2,60,0\nweekday,3,20,0\nsunday,1,0,7\nsunday,2,7,0\nsunday,3,7,0\n",
        "hour,O\\D,1,2\n1,1,0,300\n1,2,30,0\n1,3,20,0\n2,1,0,100\n2,2,30,0\n2,3,0,0\n",
        ",1,2\n1,0,400\n2,60,0\n3,20,0\n" * 2,
    ],
)
def test_odd_headers_give_the_same_trips(trips, text):
    found, notes = trips(text)
    assert found == TRIPS and "left out" not in notes


def test_a_column_under_an_unknown_id_is_reported_wherever_it_stands(trips):
    assert "7 trips (58.3%) were left out" in trips("zone,ext,2\n1,7,5\n2,0,0\n")[1]


def test_a_decimal_comma_is_not_taken_for_a_short_header(trips):
    with pytest.raises(FeederError, match="more cells than the header"):
        trips("origin,destination,trips\n1,2,400,5\n2,1,60,5\n")


@pytest.mark.parametrize("column", ["travel_time", "travel_time_p50", "DistKm", "trip_duration", "share", "trips (%)"])
def test_what_is_not_trips_is_refused_unless_it_is_named(trips, column):
    text = f"from_id,to_id,{column}\n1,2,6\n2,1,7\n"
    with pytest.raises(FeederError, match="not like trips"):
        trips(text)
    assert f"{column} is named like" in trips(text, od_columns=f"from_id,to_id,{column}")[1]


def test_values_unlike_daily_trips_are_noted(trips):
    xs = dict(zip("1234", (0, 300, 9000, 4000), strict=True))
    pairs = [(a, b, abs(xs[a] - xs[b])) for a, b in itertools.permutations(xs, 2)]
    table = pd.DataFrame(pairs, columns=["o", "d", "flow"])
    assert "grow with the distance" in trips(table)[1]
    assert trips(table.assign(flow=1e6 // table["flow"]))[1] == ""
    assert "add up to 100 for each origin" in trips(",1,2\n1,30,70\n2,55,45\n")[1]
    assert "it is named like a time" in trips(",1,2\n1,0,7\n2,5,0\n", "skim.csv")[1]
    assert "another period than a day" in trips("o,d,trips_in_month\n1,2,6\n")[1]
    assert "a whole month" in trips("YEAR_MONTH,o,d,TOTAL_TRIPS\n2020-01,1,2,6\n")[1]
    assert "its column v was read as daily trips" in trips("o,d,v\n1,2,6\n")[1]
    assert trips("o,d,rides_day\n1,2,6\n")[1] == ""


def omx(town, data, **lookups):
    path = town.folder / "model.omx"
    with h5py.File(path, "w") as file:
        file.attrs["OMX_VERSION"] = b"0.2"
        for group, arrays in (("data", data), ("lookup", lookups)):
            for name, values in arrays.items():
                file[f"{group}/{name}"] = values
    return path


def test_an_omx_matrix_is_read_with_its_own_zone_ids(town, trips):
    backwards = np.flip(MATRIX)
    assert trips(omx(town, {"all": backwards}, taz=[3, 2, 1], district=[1, 1, 2])) == (TRIPS, "")
    assert trips(omx(town, {"all": backwards}, taz=[b"3", b"2", b"1"]))[0] == TRIPS
    path = omx(town, {"bus": MATRIX, "car": backwards})
    with pytest.raises(FeederError, match=r"OMX file has the matrices bus, car\. Name the one to read in od_layer"):
        trips(path)
    found, notes = trips(path, od_layer="bus")
    assert found == TRIPS and "zones 1 to 3" in notes
    path = omx(town, {"all": backwards}, place=[1, 2, 3], zone_id=[3, 2, 1])
    with pytest.raises(FeederError, match="several lists of zone ids"):
        trips(path)
    assert trips(path, od_zone_column="zone_id")[0] == TRIPS


def test_an_omx_file_that_is_cut_short_or_only_links_to_another_is_refused(town, trips):
    other = town.write("other.omx", omx(town, {"all": MATRIX}).read_bytes())
    with pytest.raises(FeederError, match="has the matrices none"):
        trips(omx(town, {"all": h5py.ExternalLink(str(other), "data/all")}))
    with pytest.raises(FeederError, match=r"cut\.omx: it cannot be read"):
        trips(town.write("cut.omx", other.read_bytes()[:900]))


def test_a_large_matrix_is_read_only_from_the_zones_in_reach(town, trips, monkeypatch):
    monkeypatch.setattr(matrices, "MOST_CELLS", 5)
    found, notes = trips(omx(town, {"all": MATRIX}, taz=[1, 2, 3]))
    assert found == {("1", "2"): 400, ("2", "1"): 60} and "were not read" in notes


@pytest.mark.parametrize(
    ("column", "values"), [("pct_65plus", [30, 5]), ("ElderlyShare", [0.3, 0.05]), ("old", ["30%", "5,0 %"])]
)
def test_a_group_given_as_a_share_becomes_people(town, read, column, values):
    layer = town.layer(HALVES, pop=[6000, 2000], **{column: values})
    found, notes = read(read_population, population=layer, groups=column)
    assert found[column].tolist() == pytest.approx([1800, 100]) and "of each row's people" in notes


@pytest.mark.parametrize(
    ("column", "values", "said"),
    [
        ("old", [30.2, 5.5], "like percentages"),
        ("poverty_rate", [30, 5], "named like a rate"),
        ("old", [30, 5], ""),
        ("low_income", [300, 50], ""),
        ("part_time", [300, 50], ""),
    ],
)
def test_a_group_that_may_be_no_count_is_noted(town, read, column, values, said):
    layer = town.layer(HALVES, pop=[6000, 2000], **{column: values})
    found, notes = read(read_population, population=layer, groups=column)
    assert found[column].tolist() == values and (said in notes if said else not notes)


def test_the_likely_columns_of_a_wide_census_are_listed_first(town, read):
    columns = {f"A{n}": [n, 2 * n] for n in range(40)} | {"SEZ": [15146001, 15146002], "P1": [900, 300]}
    with pytest.raises(FeederError, match=r"its columns: TOTPOP_CY, P1, A39"):
        read(read_population, population=town.layer(HALVES, **columns, TOTPOP_CY=[800, 300]))


def test_a_link_table_by_hour_or_day_gives_one_day(town, read):
    def links(source):
        found, notes = read(read_link_table, link_table=source)
        return found.filter(["td", "traffic"]).to_numpy().tolist(), notes

    found, notes = links(town.write("l.csv", "link_id,hour,td,traffic\na,7,30,2\na,8,10,1\nb,7,5,1\n"))
    assert found == [[40, 1.5], [5, 1]] and "for each hour" in notes and "averaged" in notes
    lines = ["LINESTRING (0 0, 90 0)", "LINESTRING (90 0, 0 0)"]
    assert links(town.layer(lines, td=[30, 10], direction=["E", "W"]))[0] == [[40]]
    assert links(town.layer(lines, td=[30, 10], day=["Sunday", "Weekday"]))[0] == [[10]]
    assert links(town.write("l.csv", "link_id,td\na,30\nb,5\n" * 2))[0] == [[30], [5]]
    with pytest.raises(FeederError, match="Keep only the rows of one year"):
        links(town.layer(lines, td=[30, 10], year=[2019, 2020]))
