import numpy as np
import pandas as pd
import pytest
import shapely

from feedergis.errors import NoStationError
from feedergis.inputs.stations.names import base_name
from feedergis.inputs.stations.table import read_stations


def test_only_stations_in_reach_are_kept_and_weighted_by_mode(town):
    rows = [("01", "Subway", 100), ("02", "BRT", 1590), ("03", "metro", 1610)]
    lines = [f"{code};{mode};{';'.join(map(str, town.lonlat(x, 500)))}".replace(".", ",") for code, mode, x in rows]
    stations = town.load(stations=town.write("s.csv", "\n".join(["Code;Mode;LNG;Latitude", *lines]))).stations
    assert stations.drop(columns=["source", "geometry"]).to_numpy().tolist() == [
        ["01", "Station 1", "metro", 3.0],
        ["02", "Station 2", "brt", 1.5],
    ]
    assert town.xy(stations.geometry) == [[100, 500], [1590, 500]]


def test_projected_columns_need_input_crs_which_leaves_degrees_alone(town):
    path = town.write("s.csv", "name,x,y\nA,532100,3949200\n")
    assert "Set input_crs" in town.refusal(stations=path)
    assert town.xy(town.load(stations=path, input_crs="EPSG:32639").stations.geometry) == [[100, 200]]
    assert town.xy(town.load(input_crs="EPSG:32639").stations.geometry) == [[500, 500]]
    assert "is not a CRS" in town.refusal(stations=path, input_crs="UTM please")


def test_swapped_columns_are_refused_saying_so(town):
    lon, lat = town.lonlat(500, 500)
    message = town.refusal(stations=town.write("s.csv", f"name,lat,lon\nA,{lon},{lat}\n"))
    assert message.startswith("s.csv: ") and "fit if lon and lat are swapped" in message


def test_polygons_and_multipoints_give_their_centre_and_blank_weights_the_median(town):
    shapes = [shapely.box(0, 0, 200, 100), "MULTIPOINT (400 400, 600 400)", "POINT (900 900)"]
    inputs = town.load(stations=town.layer(shapes, ridership=[100, None, 300]))
    assert town.xy(inputs.stations.geometry) == [[100, 50], [500, 400], [900, 900]]
    assert inputs.stations["weight"].tolist() == [100, 200, 300]
    assert "given the median" in inputs.notes[0]


def test_a_repeated_id_is_one_station_nearby_and_two_far_apart(town):
    layer = town.layer(["POINT (0 0)", "POINT (30 0)", "POINT (900 900)"], id=[7, 7, 7], mode=["bus", "metro", "bus"])
    stations = town.load(stations=layer).stations
    assert stations["station_id"].tolist() == ["7", "7 (2)"]
    assert stations["weight"].tolist() == [3, 1]


def test_no_station_in_reach_gives_the_distance_and_the_margin_that_would_do(town):
    with pytest.raises(NoStationError, match=r"the nearest, Far, is 1\.2 km away\. Raise margin_m to 1300"):
        town.load(stations=town.layer(["POINT (2230 500)"], name=["Far"]))


def test_too_many_stations_are_refused(town):
    points = shapely.points(np.random.default_rng(0).uniform(0, 1000, (1001, 2)))
    assert "1,001 stations in reach, and the limit is 1,000" in town.refusal(stations=town.layer(points))


def points(*xs):
    return [f"POINT ({x} 500)" for x in xs]


@pytest.mark.parametrize(
    "columns",
    [
        {
            "stop_id": ["e", "W", "p", "E"],
            "stop_name": ["High Street", "West", "West 1", "East"],
            "location_type": [2, 1, 0, None],
            "parent_station": ["W", None, "W", None],
        },
        {"stop_id": [*"abcd"], "stop_name": ["West", "West", "West", "East"], "parent_station": ["W", "W", "W", ""]},
        {"name": ["High Street", "West", None, "East"], "railway": ["subway_entrance", "station", "platform", "halt"]},
        {"name": ["West - Exit A", "West (Platform 2)", "West Northbound", "East"]},
        {"name": ["Exit A", "West", "Exit B", "East"]},
        {"id": [1, 2, 3, 4], "name": ["West", "WEST", "West", "East"], "line": [1, 2, 3, 1]},
        {"name": ["West EB", "Westbound West", "West towards Airport", "East"]},
        {"name": ["West (Line 1)", "West - Circle Line", "West Red Line", "East"], "mode": ["metro", "rail"] * 2},
        {"name": ["West Bay 3", "Platform 2 - West", "West (to Airport)", "East"]},
    ],
)
def test_platforms_entrances_and_lines_make_one_station(town, read, columns):
    stations, notes = read(read_stations, stations=town.layer(points(0, 60, 120, 390), **columns))
    assert stations["name"].tolist() == ["West", "East"] and "joined (West)" in notes
    assert stations["source"].tolist() == ["The GeoDataFrame, rows 1, 2, 3", "The GeoDataFrame, row 4"]


def test_boardings_of_platforms_add_up_and_their_ids_still_take_trips(town):
    layer = town.layer(points(0, 60), id=["n", "s"], name=["West", "West"], boardings=[100, 250])
    trips = pd.DataFrame({"zone": ["z", "z"], "station": ["n", "s"], "trips": [3, 4]})
    inputs = town.load(stations=layer, station_trips=trips, od_zones=town.layer(points(500), id=["z"]))
    assert inputs.stations["weight"].tolist() == [350]
    assert inputs.trips.table.to_numpy().tolist() == [["z", "n", 7]]


@pytest.mark.parametrize("columns", [{"Id": [0, 0, 0]}, {"ref": [1, 1, 2], "name": ["West", "Market", "East"]}])
def test_a_shared_id_does_not_hide_a_station(town, read, columns):
    assert len(read(read_stations, stations=town.layer(points(0, 400, 900), **columns))[0]) == 3


def test_a_drawn_plan_gives_its_stations_and_its_boundary(town):
    folders = {
        "Metro stations": town.layer(points(0, 500), Name=["West", "Centre"]),
        "Schools": town.layer(points(900), Name=["School"]),
        "Study area": town.layer([shapely.box(0, 0, 1000, 1000)], Name=["Area"]),
        "Ideas": town.layer(["LINESTRING (0 0, 300 0)", shapely.box(1000, 0, 1100, 100)], Name=["Loop", "Depot"]),
    }
    for name, layer in folders.items():
        layer.to_crs(4326).to_file(town.folder / "plan.kml", layer=name, driver="LIBKML")
    inputs = town.load(stations=town.folder / "plan.kml", boundary=town.folder / "plan.kml")
    assert inputs.stations["name"].tolist() == ["West", "Centre"]
    assert inputs.boundary.area == pytest.approx(1e6, rel=1e-4)
    assert "(Area, Loop, Depot)" in " ".join(inputs.notes) and "Schools were left out" in " ".join(inputs.notes)
    assert "which are no stations" in town.refusal(stations=folders["Study area"])


@pytest.mark.parametrize(
    ("columns", "weights", "said"),
    [
        ({"type": ["Underground", "Elevated", "Metro station"]}, [3, 3, 3], "no known mode (Elevated)"),
        ({"mode": ["Light rail stop", "bus; Subway line 2", "Ferry"]}, [2, 3, 1], ""),
        ({"type": ["node"] * 3, "route_type": [1, 0, 109]}, [3, 1, 3], ""),
        ({"kind": ["A", "B", "C"]}, [1, 1, 1], "all weigh the same"),
    ],
)
def test_modes_are_read_from_words_and_unknown_ones_are_named(town, read, columns, weights, said):
    stations, notes = read(read_stations, stations=town.layer(points(0, 400, 900), **columns))
    assert stations["weight"].tolist() == weights
    assert said in notes if said else not notes


def test_settings_name_the_columns_and_the_rows(town, read):
    layer = town.layer(points(0, 900), K=["a", "b"], N=["A", "B"], M=["brt", "tram"], W=[7, 8], status=["open", "plan"])
    named = {
        f"station_{name}_column": column for name, column in zip(("id", "name", "mode", "weight"), "KNMW", strict=True)
    }
    stations, _ = read(read_stations, stations=layer, stations_where="status=open", **named)
    assert stations[["station_id", "name", "mode", "weight"]].to_numpy().tolist() == [["a", "A", "brt", 7]]
    assert "whose status is plan count like the others" in read(read_stations, stations=layer)[1]


def test_a_feed_or_osm_data_may_be_given_as_stations_and_those_left_out_are_named(town):
    subway = {"railway": "station", "station": "subway"}
    osm = town.ring({8: (110, 500, subway | {"name": "Same"}), 9: (900, 950, subway | {"name": "Lone"})})
    inputs = town.load(streets=osm, stations=town.zip("feed.zip", town.feed()))
    assert inputs.stations[["station_id", "source"]].to_numpy().tolist() == [[id, "feed.zip, timetable"] for id in "AB"]
    assert any("they were left out: Lone (metro)." in note for note in inputs.notes)
    assert sorted(town.load(stations=osm).stations["name"]) == ["Lone", "Same"]
    assert "left out (Far)" in town.load(stations=town.layer(points(0, 1700), name=["Near", "Far"])).notes[0]


@pytest.mark.parametrize(
    "name",
    [
        "County Line",
        "State Line Road",
        "Bay Street",
        "Green Park",
        "West Gate",
        "Terminal 2",
        "Road to Ruin",
        "Ebert-Platz",
        "The Linear",
    ],
)
def test_a_true_name_is_left_whole(name):
    assert base_name(name) == name


def test_osm_stations_mapped_for_each_direction_or_line_are_one(town):
    brt, metro = {"public_transport": "platform", "brt": "yes"}, {"railway": "station", "station": "subway"}
    nodes = {
        6: (100, 100, brt | {"name": "Mill Northbound"}),
        7: (100, 280, brt | {"name": "Mill Southbound"}),
        8: (800, 600, metro | {"name": "Centre (Line 1)"}),
        9: (800, 800, metro | {"name": "Centre (Line 2)"}),
    }
    assert sorted(town.load(stations=town.ring(nodes)).stations["name"]) == ["Centre", "Mill"]


@pytest.mark.parametrize(
    ("columns", "weights", "said"),
    [
        ({"hour": [8, 12, 17] * 2, "boardings": [3000, 0, 1000] + [2000] * 3}, [4000, 6000], "for each hour"),
        ({"t": ["AM", "Midday", "PM"] * 2, "boardings": [200, 100, 100] * 2}, [400, 400], "for each t,"),
        ({"period": ["AM", "PM", "Daily"] * 2, "boardings": [3, 4, 9, 1, 1, 5]}, [9, 5], "period=Daily"),
        ({"d": ["Sat", "Weekday", "Sun"] * 2, "boardings": [9, 40, 5, 70, 60, 8]}, [40, 60], "d=Weekday"),
        ({"line": [*"ABC"] * 2, "boardings": [5, 5, 3, 1, 2, 4]}, [13, 7], "for each line"),
        ({"line": [*"ABC"] * 2, "boardings": [50] * 3 + [70] * 3}, [50, 70], "counted once"),
        ({"opened": [1980, 1999, 2004] * 2, "boardings": [5, 5, 3, 1, 2, 4]}, [13, 7], "added up"),
        ({"line": [*"ABC"] * 2, "weight": [1, 2, 3, 1, 1, 1]}, [3, 1], "the largest was taken"),
    ],
)
def test_the_rows_of_a_station_give_its_whole_day_once(town, read, columns, weights, said):
    layer = town.layer(points(0, 0, 0, 900, 900, 900), name=["West"] * 3 + ["East"] * 3, **columns)
    stations, notes = read(read_stations, stations=layer)
    assert stations["weight"].tolist() == weights and said in notes


def test_boardings_of_several_years_are_not_added_up(town):
    layer = town.layer(points(0, 0), name=["West"] * 2, year=[2019, 2023], boardings=[90, 70])
    assert "Set stations_where to the one to count, such as year=2023" in town.refusal(stations=layer)
    assert town.load(stations=layer, stations_where="year=2023").stations["weight"].tolist() == [70]


@pytest.mark.parametrize("source", ["layer", "osm"])
def test_stations_past_the_margin_that_residents_would_use_are_named_with_the_margin(town, source):
    places = {"Near": (-500, 500), "Used": (1650, 500), "Behind": (2500, 500), "North": (500, 4000), "Far": (0, 9000)}
    stations = town.layer(shapely.points(list(places.values())), name=list(places))
    if source == "osm":
        tagged = [(*xy, {"railway": "station", "name": name}) for name, xy in places.items()]
        stations = town.ring(dict(enumerate(tagged, 10)))
    # Used is over 100 m nearer than Near east of about x = 628.
    (said,) = town.load(stations=stations).notes
    assert "left out (Used). They are the nearest for 37%" in said and "Set margin_m to 800" in said
    wider = town.load(stations=stations, margin_m=800)
    assert sorted(wider.stations["name"]) == ["Near", "Used"] and not wider.notes
