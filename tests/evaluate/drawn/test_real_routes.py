"""Real routes are followed through what the map forbids, and sketches are not."""

import numpy as np
import pytest
import shapely

import feedergis as fg

DAY = (6, 20, 10)
BY_LANE = [(100, 0), (400, 0), (800, 400), (800, 800), (0, 800), (0, 0), (100, 0)]
BY_GATE = [(100, 0), (1200, 0), (1200, 800), (0, 800), (0, 0), (100, 0)]
WRONG_WAY = [(100, 0), (800, 0), (800, 400), (0, 400), (0, 0), (100, 0)]
BANNED = [(100, 0), (800, 0), (800, 1600), (1600, 1600), (1600, 2000), (0, 2000), (0, 0), (100, 0)]
BY_FIELD = [(100, 0), (800, 0), (800, 800), (400, 1200), (0, 1200), (0, 0), (100, 0)]
OUT = [(100, 0), (800, 0), (800, 1000)]
OUT_STOPS = [(100, 0), (500, 0), (800, 600), (800, 1000)]


def both_ways(route, stops, shape):
    minutes = 2 * np.arange(len(stops))
    return [(route, stops, minutes, shape, DAY), (route, stops[::-1], minutes, shape and shape[::-1], DAY)]


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        (BY_LANE, "uses way 300, which is closed to buses: weight limit (maxweight=3.5), for 566 m by Light Lane"),
        (BY_GATE, "(barrier=lift_gate), by Avenue 3 at latitude 35.68"),
        (WRONG_WAY, "runs against a one-way street (oneway=yes, way 201) for 800 m by Street 1"),
        (BANNED, "makes a banned turn (restriction=no_left_turn) from way 204"),
        (BY_FIELD, "leaves the mapped streets for 5"),
    ],
)
def test_a_real_line_is_followed_and_a_sketch_goes_round(grid, path, cause):
    layer = grid.lines(path)
    real, sketch = grid.follow(layer, routes_run_today=True), grid.follow(layer)
    assert real.lines["A"].length == pytest.approx(layer.length[0], abs=25)
    assert "Route A was followed where a new route may not go" in real.notes and cause in real.notes
    assert sketch.loops["A"].steps is None
    assert "Route A cannot be driven as drawn" in sketch.notes and cause in sketch.notes


def test_allow_streets_opens_a_gate(grid):
    found = grid.follow(grid.lines(BY_GATE), allow_streets="Avenue 3")
    assert (found.km, found.notes) == ({"A": 4.0}, "")


def test_allow_streets_may_name_a_street_beyond_the_margin(grid):
    near = grid.layer([shapely.box(0, 0, 500, 500)])
    path = [(100, 0), (2000, 0), (2000, 800), (0, 800), (0, 0), (100, 0)]
    assert grid.follow(grid.lines(path), boundary=near, allow_streets="Avenue 5").km == {"A": 5.6}


def test_what_a_kept_route_opens_stays_closed_to_new_routes(grid):
    study = grid.base.replace(keep_routes=grid.lines(BY_LANE), routes_run_today=True, max_routes=2)
    result = fg.design(study)
    middle = grid.layer([shapely.Point(600, 200)]).geometry[0]
    assert (result.routes.distance(middle) < 1).tolist() == [True, False]
    assert "Light Lane" not in set(result.links.name)
    assert result.stops.name.str.startswith("Light Lane").any()
    assert result.routes.length_km[0] == pytest.approx(2.4 + 0.4 * 2**0.5, abs=1e-3)


@pytest.mark.parametrize(
    ("paths", "ids"),
    [([OUT], "A"), ([OUT, OUT[::-1]], "AA"), ([OUT, OUT], "AA"), ([OUT, OUT[::-1]], ["A outbound", "A inbound"])],
    ids=["drawn once", "each direction", "both drawn outwards", "named by direction"],
)
def test_a_two_way_line_runs_there_and_back(grid, paths, ids):
    found = grid.follow(grid.lines(*paths, route_id=list(ids)))
    assert found.km == {"A": pytest.approx(3.4, abs=0.05)}
    assert "turns round where no turning place is mapped by Avenue 2" in found.notes
    assert ("one direction only" in found.notes) == (len(paths) == 1)


def test_a_line_may_end_in_a_dead_end(grid):
    found = grid.follow(grid.lines([(100, 0), (800, 0), (800, 1200), (1000, 1400)]))
    assert found.km["A"] == pytest.approx(2 * (1.9 + 0.283), abs=0.05)
    assert "by End Close" in found.notes


def test_the_way_back_is_no_evidence_against_a_one_way_street(grid):
    path = [(100, 0), (400, 0), (400, 400), (800, 400), (800, 1200)]
    found = grid.follow(grid.lines(path), routes_run_today=True)
    xy = np.array(grid.xy(found.lines["A"]))
    on_street_1 = (np.abs(xy[:-1, 1] - 400) < 1) & (np.abs(xy[1:, 1] - 400) < 1)
    assert on_street_1.any() and (np.diff(xy[:, 0])[on_street_1] > 0).all()
    assert "cannot go the direct way: it runs against a one-way street" in found.notes


def test_one_bad_route_does_not_stop_the_rest(grid):
    nowhere = [(130, 130), (270, 130), (270, 270), (130, 270), (130, 130)]
    found = grid.follow(grid.lines(nowhere, WRONG_WAY[::-1], [(5, 5), (5, 5)], route_id=["X", "A", "Y"]))
    assert found.km == {"A": 2.4}
    assert "Left out: route X cannot be driven" in found.notes and "route Y is only 0 m long" in found.notes


@pytest.mark.parametrize("source", ["layer", "shape", "stops"])
def test_a_route_may_end_beyond_the_street_data(grid, source):
    path, stops = [(100, 0), (15_000, 0)], [(100, 0), (1000, 0), (1900, 0), (8000, 0), (15_000, 0)]
    given = (
        grid.lines(path)
        if source == "layer"
        else grid.gtfs(both_ways("A", stops, source == "shape" and [path[0], (900, 0), path[1]]))
    )
    found = grid.follow(given)
    assert found.km["A"] == pytest.approx(29.8, abs=0.1)
    assert "of its 29.8 km beyond the streets" in found.notes


def test_a_shape_is_cut_to_its_stops_whichever_way_it_is_stored(grid):
    longer = [*OUT, (800, 2000)]
    trips = both_ways("1", OUT_STOPS, longer) + both_ways("2", OUT_STOPS, longer[::-1])
    found = grid.follow(grid.gtfs(trips), "1,2")
    assert found.km == pytest.approx({"1": 3.4, "2": 3.4}, abs=0.05)
    assert "Route 1: its shape runs 1.0 km past its end stops" in found.notes
    assert found.loops["2"].placed.position_m.tolist() == pytest.approx([0, 400, 1300, 1700, 2100, 3000], abs=30)


def test_a_shape_that_misses_the_stops_is_not_used(grid):
    found = grid.follow(grid.gtfs(both_ways("1", OUT_STOPS, [(100, 0), (300, 0), (600, 0)])), "1")
    assert found.km["1"] == pytest.approx(3.4, abs=0.1)
    assert "its shape misses 2 of the 4 stops" in found.notes


def test_stops_alone_are_evidence_where_the_legal_way_is_long(grid):
    stops = [(100, 0), (1200, 100), (1200, 300), (600, 800), (100, 0)]
    found = grid.follow(grid.gtfs([("1", stops, range(5), None, DAY)]), "1")
    assert found.km == {"1": 4.0}
    assert "barrier=lift_gate" in found.notes


def test_a_route_with_no_way_back_in_the_feed_is_refused_as_such(grid):
    with pytest.raises(fg.FeederError, match=r"route 1 runs from s100_0 to s800_1000, and the feed has no way back"):
        grid.follow(grid.gtfs(both_ways("1", OUT_STOPS, None)[:1]), "1")


def test_a_ring_that_runs_both_ways_is_two_routes(grid):
    ring = [(100, 0), (700, 0), (800, 700), (100, 800), (0, 100), (100, 0)]
    found = grid.follow(grid.gtfs(both_ways("1", ring, None)), "1")
    assert found.km == {"1": 3.2, "1 (2)": 3.2}
    assert {shapely.is_ccw(line) for line in found.lines.values()} == {True, False}


def test_a_polygon_takes_the_direction_that_the_streets_allow(grid):
    found = grid.follow(grid.layer([shapely.Polygon(WRONG_WAY)], route_id=["A"]))
    assert found.km == {"A": 2.4} and not shapely.is_ccw(found.lines["A"])
    assert "Route A is driven clockwise" in found.notes


def test_a_noisy_gps_track_is_evidence(grid):
    line = shapely.LineString(BY_GATE)
    # The bus stands for a while after every 400 m.
    metres = np.repeat(np.arange(0, 4001, 10), np.where(np.arange(401) % 40, 1, 20))
    xy = shapely.get_coordinates(line.interpolate(metres)) + np.random.default_rng(0).normal(0, 5, (len(metres), 2))
    points = "".join('<trkpt lon="{}" lat="{}"/>'.format(*grid.lonlat(*point)) for point in xy)
    text = f'<?xml version="1.0"?><gpx version="1.1"><trk><name>Ride</name><trkseg>{points}</trkseg></trk></gpx>'
    found = grid.follow(grid.write("ride.gpx", text))
    assert found.km == {"Ride": 4.0}
    assert "barrier=lift_gate" in found.notes


def test_a_design_with_turning_places_comes_back_the_same(town):
    ways = {1: ([1, 2, 3], {"highway": "primary"}), 2: ([2, 4], {"highway": "primary"})}
    turning = {"highway": "turning_circle"}
    nodes = {1: (0, 500, turning), 2: (1500, 500), 3: (2500, 500, turning), 4: (1500, 1000, turning)}
    study = town.study(
        streets=town.osm(nodes, ways),
        boundary=town.layer([shapely.box(0, 200, 2600, 1100)]),
        stations=town.layer([shapely.Point(100, 510)], id=["S"]),
        effort="quick",
        max_routes=1,
    )
    first = fg.design(study.replace(headway_min=7))
    assert first.routes.form.tolist() == ["out-and-back"]
    for name in ("routes", "stops"):
        getattr(first, name).to_file(town.folder / "design.gpkg", layer=name)
    again = fg.evaluate_routes(study, town.folder)
    assert again.routes.geom_equals_exact(first.routes, 0.01).all()
    assert again.routes.headway_min.tolist() == [7]
    assert again.stops.minute.tolist() == pytest.approx(first.stops.minute.tolist())
    assert again.summary["journeys"]["saved_min"] == pytest.approx(first.summary["journeys"]["saved_min"])


@pytest.mark.parametrize(
    ("points", "km", "ending"),
    [
        # Two strokes follow streets, and the third crosses a block.
        ([(100, 0), (800, 0), (1600, 800), (0, 800), (0, 100), (100, 0)], 4.8, "in 4.8 km."),
        ([(100, 0), (1200, 0), (1600, 400), (1600, 700)], None, "For a loop, repeat the first point at the end."),
        ([(100, 0), (1600, 0), (1480, 920), (0, 500), (100, 0)], None, "over 100 m from any: at latitude 35.6"),
        # It keeps near the streets, but would pass the gate and make the banned turn.
        (
            [
                (100, 20),
                (1180, 20),
                (1220, 380),
                (820, 380),
                (820, 1620),
                (1620, 1620),
                (1580, 1980),
                (20, 1980),
                (20, 20),
                (100, 20),
            ],
            None,
            "streets join",
        ),
    ],
)
def test_a_sketch_has_its_streets_filled_in_with_one_note(grid, points, km, ending):
    found = grid.follow(grid.lines(points))
    assert found.notes.startswith(f"Route A is given as {len(set(points))} points") and ending in found.notes
    assert found.notes.count("Route A") == 1 and found.loops["A"].steps is None
    assert grid.layer(shapely.points(points)).distance(found.lines["A"]).max() < 121
    assert km is None or found.km["A"] == km


def test_a_line_that_keeps_to_the_streets_is_no_sketch_however_often_it_fails(grid):
    found = grid.follow(grid.lines([(100, 0), (1200, 0), (1200, 400), (800, 400), (800, 1600), *BANNED[3:]]))
    assert found.notes.count("cannot be driven as drawn") > 1 and "is given as" not in found.notes


def test_a_feeds_calls_keep_their_stops_wherever_those_stand(grid, tmp_path):
    """One stands too far from its street to be matched to it, one on the wrong side, and one beside route 2's."""
    stops = [(100, -6), (400, -50), (600, 8), (806, 310), (400, 806), (-6, 500), (100, -6)]
    shape = [(100, 0), (800, 0), (800, 800), (0, 800), (0, 0), (100, 0)]
    other = ("2", [(100, -6), (806, 290), (100, -6)], [0, 4, 12], shape, DAY)
    feed = grid.gtfs([other, ("1", stops, 2 * np.arange(len(stops)), shape, DAY)], "own_stops.zip")
    study, ids = grid.base.replace(bus_stops=feed, traffic_side="right"), [f"s{x}_{y}" for x, y in stops[:-1]]
    result = fg.evaluate_routes(study, feed, route_ids=["1"])
    for layer in ("routes", "stops"):
        getattr(result, layer).to_file(tmp_path / "result.gpkg", layer=layer)
    for calls in (result.stops, fg.evaluate_routes(study, tmp_path / "result.gpkg").stops):
        assert calls.stop_code.tolist() == calls.name.tolist() == ids and not calls.is_new.any()
