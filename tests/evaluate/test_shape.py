"""Shapes whose measures are worked out on paper."""

import numpy as np
import pytest
import shapely

import feedergis as fg
from feedergis.evaluate.shape import Shape
from feedergis.rules.shape import SHAPES

LOLLIPOP = [(0, 0), (2000, 0), (2800, 0), (2800, 800), (2000, 800), (2000, 0), (0, 0)]


def shape(points, name="simple"):
    return Shape(shapely.LineString(points), SHAPES[name])


def kinds(found):
    return sorted(query.kind for query in found.queries)


def test_a_square_has_no_way_back_and_a_line_has_one_everywhere():
    square, line = shape([(0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0)]), shape([(0, 0), (2000, 0), (0, 0)])
    assert square.measures == pytest.approx((4, 4, 2**0.5, 4, 0), abs=0.05)
    assert line.measures == pytest.approx((4, 0, 1, 2, 0), abs=0.05)
    assert (kinds(square), kinds(line)) == (["one-way"], ["U-turn", "U-turn"])
    assert [query.position_m for query in line.queries] == [0, 2000]


def test_a_thin_loop_has_a_way_back_only_within_the_limit():
    thin = [(0, 0), (2000, 0), (2000, 250), (0, 250), (0, 0)]
    assert shape(thin).one_way_km == pytest.approx(0.5, abs=0.05)
    assert shape(thin, "two-way").one_way_km == pytest.approx(4.5, abs=0.05)


def test_a_loop_at_an_end_is_no_query_and_one_in_mid_route_is():
    assert "loop in mid-route" not in kinds(shape(LOLLIPOP))
    split = shape([(0, 0), (3000, 0), (2000, 0), (2000, 200), (1000, 200), (1000, 0), (0, 0)])
    (loop,) = (query for query in split.queries if query.kind == "loop in mid-route")
    assert (loop.position_m, loop.size) == pytest.approx((1500, 2.2), rel=0.08)


@pytest.mark.parametrize(
    ("points", "spurs"),
    [
        ([(0, 0), (800, 0), (1500, 0), (800, 0), (800, 1200), (0, 1200), (0, 0)], [(800, 1.4)]),
        ([(0, 0), (1000, 0), (1000, 500), (1000, 0), (3000, 0), (0, 0)], [(1000, 1.0)]),
        ([(0, 0), (3000, 0), (1000, 0), (1000, 500), (1000, 0), (0, 0)], [(5000, 1.0)]),
        (LOLLIPOP, []),
        ([(0, 0), (2000, 0), (-1500, 0), (0, 0)], []),
        ([(0, 0), (200, 0), (200, 1500), (200, -1000), (200, 0), (0, 0)], []),
        ([(0, 0), (800, 0), (800, 800), (2000, 800), (0, 800), (0, 0)], []),
        ([(0, 0), (2000, 0), (2000, 600), (0, 600), (2000, 600), (2000, 0), (0, 0)], []),
    ],
    ids=[
        "off a loop",
        "on the way out",
        "on the way back",
        "a lollipop",
        "through its station",
        "two arms from a station's yard",
        "a loop that leads to the street",
        "a line that bends back",
    ],
)
def test_a_spur_is_a_side_trip_that_riders_must_sit_through(points, spurs):
    found = [(query.position_m, query.size) for query in shape(points).queries if query.kind == "spur"]
    assert np.ravel(found) == pytest.approx(np.ravel(spurs), rel=0.08)


@pytest.mark.parametrize(
    ("points", "crossings"),
    [
        ([(0, 0), (800, 0), (800, 1600), (1600, 1600), (1600, 800), (0, 800), (0, 0)], [1600]),
        ([(0, 0), (800, 0), (800, 800), (1600, 800), (1600, 1600), (800, 1600), (800, 800), (0, 800), (0, 0)], []),
        (LOLLIPOP, []),
    ],
    ids=["a figure of eight", "two loops that touch", "a lollipop"],
)
def test_only_a_true_crossing_counts(points, crossings):
    found = [query.position_m for query in shape(points).queries if query.kind == "crossing"]
    assert found == pytest.approx(crossings, abs=25)


def test_a_hairpin_is_sharper_than_a_corner_and_wiggles_are_no_turns():
    wedge = shape([(0, 0), (2000, 0), (1000, 700), (0, 700), (0, 0)])
    assert [query.position_m for query in wedge.queries if query.kind == "hairpin"] == [2000]
    wiggles = np.c_[np.arange(0, 1001, 50), 25 * (np.arange(21) % 2)]
    assert shape([*wiggles, (1000, 1000), (0, 1000), (0, 0)]).turns == 4


def test_a_result_names_each_query_with_its_place(town, tmp_path):
    eight = [(100, 0), (800, 0), (800, 1600), (1600, 1600), (1600, 800), (0, 800), (0, 0), (100, 0)]
    routes = town.layer([shapely.LineString(eight)], route_id=["A"], headway_min=[20], buses=[2])
    result = fg.evaluate_routes(town.grid(route_shape="simple"), routes)
    route = result.routes.iloc[0]
    assert (route.turns, route.crossings, route.u_turns, route.hairpins) == (6, 1, 0, 0)
    assert route.spare_min == pytest.approx(40 - route.cycle_min - 3)
    assert not result.summary["shape"]["kept"]
    assert town.xy(result.queries.query("kind == 'crossing'").geometry)[0] == pytest.approx([800, 800], abs=20)
    notes = " ".join(result.notes)
    assert "Route A does not keep to route_shape: it has 6." in notes
    assert "To query on route A: it crosses itself by " in notes
    assert "min more than its layover" in notes
    result.save(tmp_path / "out")
    assert fg.load_result(tmp_path / "out").queries.what.tolist() == result.queries.what.tolist()
