import numpy as np
import pandas as pd
import pytest
import shapely

import feedergis as fg

RING = shapely.LineString([(100, 0), (1600, 0), (1600, 800), (0, 800), (0, 0), (100, 0)])
METRO = {"railway": "station", "station": "subway", "name": "Centre"}


def doors(town, **settings):
    found = town.load(**settings).entrances
    return None if found is None else sorted(map(tuple, np.round(town.xy(found.geometry)).tolist()))


def test_people_walk_to_the_nearest_entrance_and_no_longer_to_the_stations_point(town, tmp_path):
    study, routes = town.grid(), town.layer([RING])
    entrances = town.layer(shapely.points([(380, 0), (0, 300)]), name=["East", "North"])
    plain, result = (fg.evaluate_routes(one, routes) for one in (study, study.replace(entrances=entrances)))

    def walk_m(found, x, y):
        cell = found.grid.distance(town.layer([shapely.Point(x, y)]).geometry[0]).idxmin()
        return found.journeys[found.journeys.cell == cell].walk_only_min.iloc[0] * 75

    # 50 m to Street 0 and 270 m along it, or 550 m and the 20 m step to the station's point.
    assert (walk_m(result, 650, 50), walk_m(plain, 650, 50)) == pytest.approx((320, 620), abs=12)
    assert walk_m(result, 150, 50) == pytest.approx(280, abs=12)
    assert result.summary["coverage"]["route"]["before"] == plain.summary["coverage"]["route"]["before"]
    assert (
        result.summary["coverage"]["walk"]["before"]["people"] > plain.summary["coverage"]["walk"]["before"]["people"]
    )
    result.save(tmp_path / "out")
    assert fg.load_result(tmp_path / "out").entrances.station_id.tolist() == ["SW", "SW"]


def test_osm_entrances_replace_a_metros_point_and_join_a_planners(town):
    door = {"railway": "subway_entrance"}
    nodes = {8: (500, 500, METRO), 9: (560, 500, door), 10: (440, 500, door | {"entrance": "emergency"})}
    streets = town.ring(nodes | {11: (500, 850, METRO | {"name": "Other"}), 12: (500, 760, door)})
    assert doors(town, streets=streets, stations=None) == [(500, 760), (560, 500)]
    # The planner's list has only the first station, which does not take the other's door.
    assert doors(town, streets=streets) == [(500, 500), (560, 500)]
    assert doors(town, streets=streets, entrances=town.layer([shapely.Point(400, 400)])) == [(400, 400)]
    assert doors(town) is None


def feed_with(town, rows):
    tables = town.feed()
    stops = [
        line + ("" if n else ",location_type") + "," * bool(n) for n, line in enumerate(tables["stops.txt"].split("\n"))
    ]
    stops += [
        "{},{},{},{},{},{}".format(key, name, *town.lonlat(*xy), parent, kind) for key, name, xy, parent, kind in rows
    ]
    buses = [row[0] for row in rows if not row[4]]
    calls = "".join(f"\nb1,7:0{5 + n}:00,7:0{5 + n}:00,{stop},{20 + n}" for n, stop in enumerate(buses))
    return town.zip(
        "feed.zip", tables | {"stops.txt": "\n".join(stops), "stop_times.txt": tables["stop_times.txt"] + calls}
    )


def test_a_feeds_entrances_and_the_stops_named_after_them(town):
    named = [("P", "Centre Stn Exit B", (500, 700), "", ""), ("Q", "Opp Centre Stn Exit B", (520, 700), "", "")]
    named += [("R", "Market Exit", (500, 350), "", "")]
    assert doors(town, gtfs=feed_with(town, named)) == [(500, 500), (500, 700)]
    assert doors(town, gtfs=feed_with(town, [("E", "North door", (500, 560), "B", "2")]), stations=None) == [(500, 560)]


def test_entrances_of_no_station_are_named(town):
    table = pd.DataFrame(
        [(*town.lonlat(450, 500), "Centre"), (*town.lonlat(550, 500), "Center")], columns=["lon", "lat", "station"]
    )
    inputs = town.load(entrances=table)
    assert len(inputs.entrances) == 1
    assert any("names stations that are not in the study (Center)" in note for note in inputs.notes)


@pytest.mark.parametrize("objective", ["journey", "balanced"])
@pytest.mark.slow
def test_routes_lay_over_at_the_bays_and_else_clear_of_junctions(town, objective):
    corner = town.layer([shapely.Point(405, 405)], id=["S"])
    study = town.grid(3, stations=corner, objective=objective, max_buses=3, coverage_target=0.7)

    def starts(**settings):
        return np.array(town.xy(fg.design(study.replace(**settings)).stops.query("sequence == 1").geometry))

    assert np.hypot(*(starts() - 400).T).min() >= 25
    assert np.allclose(starts(bus_bays=town.layer([shapely.Point(590, 394)])), [590, 394], atol=0.1)


def test_a_bay_at_a_far_entrance_is_used_and_one_as_far_from_any_is_named(town, hasty):
    """Both are 300 m from the station's point."""
    study = town.grid(
        2,
        400,
        stations=town.layer([shapely.Point(300, 405)], id=["S"]),
        entrances=town.layer([shapely.Point(600, 380)]),
        bus_bays=town.layer(shapely.points([(600, 394), (6, 340)]), name=["East", "West"]),
    )
    result = fg.design(study)
    assert np.allclose(town.xy(result.stops.query("sequence == 1").geometry), [600, 394], atol=0.1)
    assert any("at none of its entrances, were left out (West)" in note for note in result.notes)
    assert not any(
        "does not stop" in note or "now starts" in note for note in fg.evaluate_routes(study, result.routes).notes
    )


def test_bays_come_from_a_feeds_termini_and_from_osm(town):
    station = town.layer([shapely.Point(250, 980)], id=["S"])
    assert town.load(stations=station, gtfs=town.zip("feed.zip", town.feed())).bus_stops.stop_id.tolist() == ["X"]
    inputs = town.load(stations=station, streets=town.ring({8: (400, 990, {"amenity": "bus_station", "name": "Bays"})}))
    assert inputs.bus_stops[["name", "bay_of"]].to_numpy().tolist() == [["Bays", "S"]]


@pytest.mark.parametrize(("bay", "doors"), [((330, 5), 0), ((200, 70), 2)], ids=["along the street", "across the yard"])
def test_a_bay_is_a_way_in_only_where_the_map_lacks_the_passage(town, bay, doors):
    """The station is by the south street. The north one, 70 m off, is 470 m away by the streets."""
    nodes = {1: (0, 0), 2: (400, 0), 3: (400, 70), 4: (0, 70)}
    study = town.study(
        streets=town.osm(nodes, {1: ([1, 2, 3, 4, 1], {"highway": "primary"})}),
        stations=town.layer([shapely.Point(200, -5)], id=["S"]),
        bus_bays=town.layer([shapely.Point(bay)]),
    )
    result = fg.evaluate_routes(study, town.layer([shapely.LineString([*nodes.values(), (0, 0)])]))
    assert (0 if result.entrances is None else len(result.entrances)) == doors
