"""A saved route that runs along Street 0 and back, with a loop at each end, is edited as in QGIS."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import feedergis as fg
from tests.towns import Town

LINE = [
    (100, 0),
    (1600, 0),
    (2000, 0),
    (2000, 400),
    (1600, 400),
    (1600, 0),
    (400, 0),
    (400, 400),
    (0, 400),
    (0, 0),
    (100, 0),
]


@pytest.fixture(scope="module")
def edit(tmp_path_factory):
    town = Town(tmp_path_factory.mktemp("town"))
    study = town.grid(objective="journey", coverage_target=0)
    before = fg.evaluate_routes(study, town.layer([shapely.LineString(LINE)], route_id=["A"]))
    named = before.stops.assign(name=[f"N{n}" for n in range(len(before.stops))])

    def evaluated(line=LINE, moved=(), without=()):
        stops, path = named.copy(), tmp_path_factory.mktemp("edited") / "edited.gpkg"
        for row, xy in dict(moved).items():
            stops.loc[row, "geometry"] = town.layer([shapely.Point(xy)]).geometry[0]
        before.routes.set_geometry(town.layer([shapely.LineString(line)]).geometry).to_file(path, layer="routes")
        gpd.GeoDataFrame(stops.drop(index=list(without))).to_file(path, layer="stops")
        result = fg.evaluate_routes(study, path)
        return result.stops, " ".join(result.notes)

    evaluated.stops = named.assign(**dict(zip("xy", zip(*town.xy(named.geometry), strict=True), strict=True)))
    return evaluated


def test_a_moved_terminus_is_the_terminus(town, edit):
    stops, _ = edit(moved={0: (220, 0)})
    assert stops.name.tolist() == edit.stops.name.tolist()
    assert (town.xy(stops.geometry)[0], stops.distance_m[0], stops.station_id[0]) == ([220, 0], 0, "SW")
    assert stops.distance_m[1:].tolist() == pytest.approx((edit.stops.distance_m[1:] - 120).tolist(), abs=0.1)


def test_a_deleted_terminus_is_not_brought_back_in_silence(edit):
    stops, notes = edit(without=[0])
    assert stops.station_id[0] == "SW"
    assert "has no stop at its station" in notes or "has no stop where its line starts" in notes


def test_the_stops_of_a_rerouted_leg_do_not_jump_to_the_way_back(edit):
    stops, notes = edit(line=[(100, 0), (400, 0), (400, 800), (1600, 800), (1600, 400), (1600, 0), *LINE[2:]])
    old = edit.stops
    gone = old.name[(old.y == 0) & old.x.between(415, 1585) & (old.distance_m < 1500)].tolist()
    assert len(gone) >= 2
    assert [name for name in stops.name if name.startswith("N")] == [name for name in old.name if name not in gone]
    assert f"no longer drives the leg that had these stops, so they are left out: {', '.join(gone)}." in notes
    assert stops.distance_m.diff().max() <= 600


def test_a_stop_that_is_dragged_along_or_beside_its_street_is_kept(town, edit):
    x = edit.stops.x[2]
    stops, notes = edit(moved={2: (x + 60, -20)})
    assert stops.name.tolist() == edit.stops.name.tolist()
    assert town.xy(stops.geometry)[2] == pytest.approx([x + 60, 0], abs=2)
    assert "left out" not in notes


def test_a_few_points_are_joined_by_streets(town):
    points = [(100, 10), (1190, 600), (600, 1210), (-10, 500), (100, 10)]
    table = pd.DataFrame([town.lonlat(*xy) for xy in points], columns=["lon", "lat"]).assign(
        route_id="A", order=range(5)
    )
    for source in (town.write("vias.csv", table[::-1].to_csv(index=False)), town.layer([shapely.LineString(points)])):
        result = fg.evaluate_routes(town.grid(), source)
        assert result.routes.length_km[0] == pytest.approx(4.8, abs=0.01)
        assert shapely.is_ccw(result.routes.geometry[0])
        assert "is given as 4 points" in " ".join(result.notes)


def test_points_that_do_not_close_are_driven_out_and_back_round_a_block(town):
    route = fg.evaluate_routes(town.grid(), town.layer([shapely.MultiPoint([(100, 0), (1400, 0)])])).routes.iloc[0]
    assert route.u_turns == 0
    assert route.geometry.distance(town.layer([shapely.Point(1400, 0)]).geometry[0]) < 0.1
    assert 4 <= round(route.length_km, 2) <= 4.8
    with pytest.raises(fg.FeederError, match="has a point over 100 m from any bus street"):
        fg.evaluate_routes(town.grid(), town.layer([shapely.MultiPoint([(100, 0), (1400, 200)])]))


def test_a_line_that_is_given_a_u_turn_says_so(town):
    result = fg.evaluate_routes(town.grid(), town.layer([shapely.LineString([(100, 0), (1600, 0)])], route_id=["A"]))
    assert result.routes.u_turns[0] == 2
    assert sum("Route A was given a U-turn that was not drawn, by " in note for note in result.notes) == 2


def test_the_headway_that_whole_buses_give_is_whole(town):
    result = fg.evaluate_routes(town.grid(), town.layer([shapely.LineString(LINE)], route_id=["A"], buses=[3]))
    route = result.routes.iloc[0]
    assert route.headway_min == -(-(route.cycle_min + 3) // 3)


def test_a_terminus_that_is_dragged_off_the_street_stays_the_terminus(town, edit):
    stops, notes = edit(moved={0: (220, -120)})
    assert (stops.name[0], town.xy(stops.geometry)[0]) == ("N0", pytest.approx([220, 0], abs=2))
    assert "at another place or in another order than before: N0" in notes


def test_a_sketch_does_not_lay_over_on_a_corner(town):
    corner = shapely.LineString([(400, 0), (400, 400), (0, 400), (0, 0), (400, 0)])
    study = town.grid(stations=town.layer([shapely.Point(380, 20)], id=["S"]))
    x, y = town.xy(fg.evaluate_routes(study, town.layer([corner])).stops.geometry)[0]
    assert 25 <= abs(x - 400) + abs(y) <= 50
