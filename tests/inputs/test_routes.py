import json

import numpy as np
import pytest
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.routes.read import read_routes
from feedergis.inputs.routes.round_trips import closed
from feedergis.study.settings import Study

UTM = 32639
LOOP = [[0, 0], [500, 0], [500, 500], [0, 500], [0, 0]]


def test_parts_out_of_order_or_turned_round_are_chained(town):
    shapes = ["MULTILINESTRING ((0 0, 500 0), (0 500, 500 500), (500 0, 500 500))", "LINESTRING (0 500, 0 0)"]
    drawn = read_routes(town.layer(shapes, Route=[4, 4]).to_crs(4326), Study(), UTM)
    assert drawn.routes[["route_id", "station_id"]].to_numpy().tolist() == [["4", None]]
    points = town.xy(drawn.routes.geometry)
    assert points in [LOOP[start:-1] + LOOP[: start + 1] for start in range(4)]
    assert drawn.stops.empty and not drawn.notes


def test_a_result_folder_gives_the_chosen_routes_with_their_stops_in_order(town):
    path = town.folder / "design.gpkg"
    lines = ["LINESTRING (0 0, 500 0, 500 500, 0 500, 0 0)", "LINESTRING (0 0, 9 9)"]
    town.layer(lines[1:]).to_file(path, layer="links")
    town.layer(lines, route_id=["F1", "F2"], station_id=["007", "8"]).to_file(path, layer="routes")
    stops = town.layer(["POINT (1 1)"] * 3, route_id=["F1", "F2", "F1"], sequence=[2, 1, 1], name=list("bxa"))
    stops.to_file(path, layer="stops")
    drawn = read_routes(town.folder, Study(), UTM, ("F1",))
    assert drawn.routes["station_id"].tolist() == ["007"]
    assert town.xy(drawn.routes.geometry) == LOOP
    assert drawn.stops["name"].tolist() == ["a", "b"]
    with pytest.raises(FeederError, match=r"no route 'F9'\. Choose from F1, F2"):
        read_routes(path, Study(), UTM, ("F9",))


def test_a_feed_route_without_a_shape_runs_out_and_back_through_its_stops(town):
    drawn = read_routes(town.zip("f.zip", town.feed()), Study(), UTM, ("7",))
    assert drawn.routes["route_id"].tolist() == ["7"]
    assert town.xy(drawn.routes.geometry) == [[200, 900], [800, 900], [200, 900]]
    assert drawn.stops["name"].tolist() == ["Stop X", "Stop Y"]


def test_a_feed_route_follows_its_shape(town):
    points = {10: (800, 900), 1: (200, 900), 2: (500, 700)}
    rows = [f"s,{order},{','.join(map(str, town.lonlat(*point)))}" for order, point in points.items()]
    tables = town.feed(
        shapes="\n".join(["shape_id,shape_pt_sequence,shape_pt_lon,shape_pt_lat", *rows]),
        trips="route_id,service_id,trip_id,shape_id\nbus,week,b1,s\nbus,week,b2,s",
    )
    drawn = read_routes(town.zip("f.zip", tables), Study(), UTM, ("bus",))
    assert town.xy(drawn.routes.geometry) == [[200, 900], [500, 700], [800, 900], [500, 700], [200, 900]]


def lengths(drawn):
    return dict(zip(drawn.routes["route_id"], drawn.routes.length.round(), strict=True))


def read(source, ids=(), **settings):
    return read_routes(source, Study(**settings), UTM, ids)


RING, WIDE = shapely.LineString(LOOP), shapely.box(0, 0, 900, 900)


@pytest.mark.parametrize(
    ("columns", "names"),
    [
        ({"route": ["bus", "bus"], "ref": ["11", "12"]}, ["11", "12"]),
        ({"line": ["Feeder", "Feeder"], "name": ["North", "South"]}, ["North", "South"]),
        ({"id": [0, 0]}, ["R1", "R2"]),
        ({"route_id": ["", ""], "name": ["North", "South"]}, ["North", "South"]),
    ],
)
def test_a_column_with_one_value_does_not_make_two_loops_one(town, columns, names):
    drawn = read(town.layer([RING, WIDE.exterior], **columns))
    assert lengths(drawn) == dict(zip(names, [2000, 3600], strict=True))
    assert drawn.routes["real"].all() == ("route" in columns)


def test_an_area_among_lines_is_no_route_unless_named(town):
    layer = town.layer([WIDE, RING], Name=["Study area", "Loop A"])
    assert lengths(read(layer)) == {"Loop A": 2000}
    assert "areas among its lines were left out (Study area)" in read(layer).notes[0]
    assert lengths(read(layer, ("Study area",))) == {"Study area": 3600}


def test_the_layer_and_the_id_column_can_be_named(town):
    path = town.folder / "plans.gpkg"
    town.layer([RING], name=["x"], code=["F1"]).to_file(path, layer="today")
    town.layer([WIDE.boundary], name=["y"], code=["F2"]).to_file(path, layer="proposal")
    assert lengths(read(path, routes_layer="proposal", route_id_column="code")) == {"F2": 3600}
    with pytest.raises(FeederError, match="no column 'number'"):
        read(path, routes_layer="today", route_id_column="number")


def test_short_workings_are_not_driven_one_after_another(town):
    paths = [[(0, 0), (2000, 0)], [(0, 0), (1200, 0)], [(2000, 0), (0, 0)], [(1200, 0), (0, 0)]]
    drawn = read(town.layer(map(shapely.LineString, paths), route_id=["A"] * 4))
    assert lengths(drawn) == {"A": 4000}
    assert "2 more lines that mostly repeat it" in drawn.notes[0]


def test_a_lollipop_with_its_stem_drawn_once_returns_by_the_stem(town):
    assert lengths(read(town.layer([shapely.LineString([(-1000, 0), *LOOP])]))) == {"R1": 4000}


def test_directions_that_overlap_at_a_terminus_are_driven_once(town):
    halves = [[(0, 0), (500, 0), (500, 500), (300, 500)], [(450, 500), (0, 500), (0, 0)]]
    legs = [[np.array(half, float)] for half in halves]
    assert closed("A", legs).line.length == pytest.approx(2000)


NODES = {1: (0, 0), 2: (500, 0), 3: (600, -100), 4: (700, 0), 5: (600, 100), 6: (1200, 0)}
NODES |= {7: (10, 5, {"name": "West"}), 8: (1190, 5, {"name": "East"}), 9: (12, 9)}
WAYS = {10: ([2, 1], {"highway": "primary"}), 12: ([4, 6], {"highway": "primary"})}
WAYS[11] = [2, 3, 4, 5, 2], {"highway": "primary", "junction": "roundabout"}
THERE_AND_BACK_M = round(2 * (1000 + 200 * 2**0.5))


def relation(number, members, **tags):
    kinds = {"n": "node", "w": "way"}
    body = "".join(f'<member type="{kinds[m[0]]}" ref="{m[1]}" role="{"".join(m[2:])}"/>' for m in members)
    body += "".join(f'<tag k="{k}" v="{v}"/>' for k, v in ({"type": "route", "route": "bus"} | tags).items())
    return f'<relation id="{number}">{body}</relation>'


def test_osm_relations_give_both_directions_with_their_stops(town):
    out = relation(
        1, [("n", 7, "stop"), ("n", 9, "platform"), ("n", 8, "stop"), ("w", 10), ("w", 11), ("w", 12)], ref=7
    )
    back = relation(2, [("n", 8, "stop"), ("n", 7, "stop"), ("w", 12), ("w", 11), ("w", 10)], ref=7)
    path = town.osm(NODES, WAYS, out + back + relation(3, [("w", 10)], ref=8, route="tram"))
    drawn = read(path)
    assert lengths(drawn) == {"7": THERE_AND_BACK_M}
    assert drawn.stops["name"].tolist() == ["West", "East"] and drawn.routes["real"].all()
    assert town.xy(drawn.routes.geometry)[2] == [600, -100]
    with pytest.raises(FeederError, match=r"no route '8'\. Choose from 7"):
        read(path, ("8",))


def test_an_older_relation_holds_both_directions_in_any_order(town):
    path = town.osm(NODES, WAYS, relation(1, [("w", 12), ("w", 10), ("w", 11, "forward")], ref=7))
    drawn = read(path)
    assert lengths(drawn) == {"7": THERE_AND_BACK_M}
    assert {(600, -100), (600, 100)} <= set(map(tuple, town.xy(drawn.routes.geometry)))


@pytest.mark.parametrize("form", ["json", "xml"])
def test_an_overpass_reply_with_inline_geometry(town, form):
    points = [dict(zip(("lon", "lat"), town.lonlat(*point), strict=True)) for point in LOOP]
    member = {"type": "way", "ref": 1, "role": "", "geometry": points}
    element = {"type": "relation", "id": 5, "tags": {"route": "bus", "ref": "7"}, "members": [member]}
    nds = "".join('<nd lat="{lat}" lon="{lon}"/>'.format(**point) for point in points)
    xml = (
        f'<?xml version="1.0"?><osm version="0.6"><relation id="5"><member type="way" ref="1" role="">{nds}</member>'
        '<tag k="route" v="bus"/><tag k="ref" v="7"/></relation></osm>'
    )
    text = json.dumps({"version": 0.6, "elements": [element]}) if form == "json" else xml
    assert lengths(read(town.write(f"reply.{form}", text))) == {"7": 2000}
