import bz2
import gzip
import json
import tempfile
from pathlib import Path

import osmium
import pytest

from feedergis.errors import NoStationError
from feedergis.inputs.data import ON_BUS_WAY
from feedergis.inputs.osm import file as osm_file
from feedergis.inputs.osm.stations import classify
from feedergis.network.tags import bus_rule, stops_buses

ROAD = {"highway": "tertiary"}
RULES = """
<relation id="1"><member type="way" ref="2" role="from"/><member type="node" ref="3" role="via"/>
<member type="way" ref="1" role="to"/><tag k="type" v="restriction"/>
<tag k="restriction" v="no_left_turn"/></relation>
<relation id="2"><member type="way" ref="1" role="from"/><member type="way" ref="2" role="via"/>
<member type="way" ref="5" role="to"/><tag k="type" v="restriction:bus"/></relation>
<relation id="3"><member type="way" ref="1" role="from"/><tag k="type" v="restriction"/></relation>"""


@pytest.mark.parametrize("form", ["xml", "pbf", "gz", "bz2", "unpacked gz", "large", "ways first"])
def test_every_form_of_osm_file_gives_the_ways_rules_and_barriers(town, monkeypatch, form):
    tags = {"highway": "busway", "oneway:bus": "-1", "name": "آزادی"}
    path = town.ring({5: (900, 500, {"barrier": "bollard"})}, {5: ([3, 5, 2], tags)}, extra=RULES)
    if form in ("pbf", "large"):
        with osmium.SimpleWriter(town.folder / "t.osm.pbf") as writer:
            for item in osmium.FileProcessor(path):
                writer.add(item)
        path = town.folder / "t.osm.pbf"
        monkeypatch.setattr(osm_file, "LARGE_FILE_BYTES", 0 if form == "large" else 10**6)
    elif form == "ways first":
        lines = path.read_text("utf-8").split("\n")
        path = town.write("t.osm", "\n".join(lines[:2] + lines[7:-1] + lines[6:1:-1] + lines[-1:]))
    elif form != "xml":
        pack = {"gz": gzip.compress, "bz2": bz2.compress}.get(form, bytes)
        path = town.write(f"t.osm.{form.split()[-1]}", pack(path.read_bytes()))
    streets = town.load_streets(streets=path)
    assert streets.ways["way_id"].tolist() == [1, 2, 5]
    assert streets.ways["tags"][2] == tags
    assert streets.nodes.tolist() == [1, 2, 3, 4, 1, 1, 3, 3, 5, 2]
    assert town.xy(streets.ways.geometry[2]) == [[1000, 1000], [900, 500], [1000, 0]]
    assert streets.barriers == {5: {"barrier": "bollard", ON_BUS_WAY: "yes"}}
    rules = [(rule.from_ways, rule.via_node, rule.via_ways, rule.to_ways) for rule in streets.restrictions]
    assert rules == [((2,), 3, (), (1,)), ((1,), None, (2,), (5,))]


def test_ways_are_kept_whole_if_any_part_is_within_the_margin(town):
    nodes = {5: (-9000, 500), 6: (9000, 500), 7: (1590, 0), 8: (3000, 0), 9: (1610, 900), 10: (3000, 900)}
    ways = {5: ([5, 6], ROAD), 6: ([7, 8], ROAD), 7: ([9, 10], ROAD), 8: ([1, 2, 3], {"waterway": "drain"})}
    found = town.load_streets(streets=town.ring(nodes, ways)).ways
    assert found["way_id"].tolist() == [1, 2, 5, 6]
    assert found.length[2] == pytest.approx(18_000, abs=0.1)


def test_a_way_with_missing_nodes_is_cut_into_runs(town):
    streets = town.load_streets(streets=town.ring(ways={5: ([1, 2, 2, 99, 3, 4, 98, 1], ROAD), 6: ([1], ROAD)}))
    assert streets.ways["way_id"].tolist() == [1, 2, 5, 5]
    assert streets.nodes[-4:].tolist() == [1, 2, 3, 4]


def test_a_street_drawn_in_josm_with_negative_ids_is_kept(town):
    streets = town.load_streets(streets=town.ring({-7: (300, 600)}, {-1: ([4, -7, 2], ROAD)}))
    assert town.xy(streets.ways.geometry[2]) == [[0, 1000], [300, 600], [1000, 0]]


def test_overpass_json_is_read_with_nodes_or_with_geometry(town):
    points = [dict(zip(("lon", "lat"), town.lonlat(x, 500), strict=True)) for x in (0, 400, 1000)]
    elements = [
        {"type": "way", "id": 1, "nodes": [1, 2], "tags": ROAD},
        {"type": "way", "id": 2, "nodes": [2, 3], "tags": ROAD, "geometry": points[1:]},
        {"type": "node", "id": 2, "tags": {"barrier": "gate"}, **points[1]},
        *({"type": "node", "id": number + 1, **points[number]} for number in (0, 1)),
    ]
    inputs = town.load(streets=town.write("o.json", json.dumps({"elements": elements})))
    assert inputs.streets.ways.length.round().tolist() == [400, 600]
    assert list(inputs.streets.barriers) == [2]
    assert "The streets span only 0%" in inputs.notes[0]
    cut = town.write("o.json", json.dumps({"elements": elements, "remark": "runtime error: Query timed out"}))
    assert "stopped early" in town.refusal(streets=cut)


def test_the_parts_of_a_station_are_merged_and_trams_left_out(town):
    nodes = {
        10: (100, 100, {"railway": "station", "station": "subway", "name": "Sé"}),
        11: (300, 100, {"amenity": "bus_station", "name": "SE"}),
        12: (150, 250, {"railway": "subway_entrance", "name": "North gate"}),
        13: (900, 900, {"railway": "subway_entrance", "name": "Luz"}),
        14: (900, 700, {"railway": "subway_entrance"}),
        15: (500, 500, {"railway": "tram_stop", "name": "Tram"}),
        16: (100, 900, {"railway": "station", "disused": "yes"}),
        17: (500, 900, {"highway": "bus_stop", "public_transport": "platform", "network": "Tehran BRT"}),
        18: (500, 700, {"highway": "bus_stop", "public_transport": "platform", "bus": "yes"}),
        20: (800, 100),
        21: (900, 100),
        22: (900, 200),
    }
    ways = {9: ([20, 21, 22, 20], {"railway": "station", "name": "Central"})}
    stations = town.load(streets=town.ring(nodes, ways), stations=None).stations.set_index("station_id")
    assert stations["mode"].to_dict() == {"n10": "metro", "w9": "rail", "n17": "brt", "n13": "metro"}
    assert stations.loc["n10", ["name", "weight"]].tolist() == ["Sé", 3]
    assert stations.geometry["n13"].distance(town.layer(["POINT (900 800)"]).geometry[0]) < 0.1


@pytest.mark.parametrize(("name", "stations"), [("Metro Sé", ["n10"]), ("Luz", ["n10", "n11"])])
def test_a_far_entrance_belongs_to_the_station_that_it_is_named_after(town, name, stations):
    nodes = {
        10: (100, 100, {"railway": "station", "station": "subway", "name": "Sé"}),
        11: (100, 450, {"railway": "subway_entrance", "name": name}),
    }
    assert town.load(streets=town.ring(nodes), stations=None).stations.station_id.tolist() == stations


def test_tram_stops_serve_where_nothing_heavier_is_in_reach(town):
    far = {10: (3000, 500, {"railway": "station", "name": "Far"})}
    inputs = town.load(streets=town.ring(far | {11: (5, 5, {"railway": "tram_stop"})}), stations=None)
    assert inputs.stations["mode"].tolist() == ["tram"]
    assert "tram stops were taken" in inputs.notes[0]
    with pytest.raises(NoStationError, match=r"the nearest, Far, is 2\.0 km away\. Raise margin_m"):
        town.load(streets=town.ring(far), stations=None)
    with pytest.raises(NoStationError, match="it has no stations"):
        town.load(stations=None)


@pytest.mark.parametrize(
    ("tags", "role"),
    [
        ({"railway": "station", "station": "subway", "subway": "construction"}, None),
        ({"railway": "station", "train": "yes", "subway": "construction"}, ("rail", False)),
        ({"disused:railway": "station", "public_transport": "station", "train": "yes"}, None),
        ({"construction:railway": "platform", "public_transport": "platform", "subway": "yes"}, None),
        ({"railway": "station", "railway:traffic_mode": "freight"}, None),
    ],
)
def test_a_station_where_nobody_can_board_is_left_out(tags, role):
    assert classify(tags) == role


def relation(route, *ways, role=""):
    members = "".join(f'<member type="way" ref="{way}" role="{role}"/>' for way in ways)
    tags = f'<tag k="type" v="route"/><tag k="route" v="{route}"/><tag k="ref" v="39"/>'
    return f'<relation id="9">{members}{tags}</relation>'


@pytest.mark.parametrize(
    ("route", "passes"),
    [
        (relation("bus", 5, 6), [True, True, True]),
        (relation("trolleybus", 5), [True, True, False]),
        (relation("bus", 5, 6, role="platform"), [False] * 3),
        (relation("bicycle", 5, 6), [False] * 3),
    ],
)
def test_a_mapped_route_opens_the_signed_limits_and_gates_that_it_passes(town, route, passes):
    nodes = {5: (900, 700, {"barrier": "lift_gate"}), 6: (900, 300, {"barrier": "gate"})}
    ways = {5: ([3, 5, 6], ROAD | {"maxweight": "3.5"}), 6: ([6, 2], ROAD)}
    streets = town.load_streets(streets=town.ring(nodes, ways, extra=route))
    gates = [not stops_buses(streets.barriers[node]) for node in (5, 6)]
    assert [bus_rule(streets.ways.tags[2]) is not None, *gates] == passes


@pytest.mark.parametrize("mark", ['action="delete"', "visible='false'"])
def test_deleted_objects_are_not_read(town, mark):
    nodes = {n: (100 * n, 500, {"railway": "station", "name": f"S{n}"}) for n in (5, 9)}
    text = town.ring(nodes, {5: ([2, 4], ROAD)}).read_text("utf-8")
    path = town.write("t.osm", text.replace('id="5"', f'id="5" {mark}'))
    inputs = town.load(streets=path, stations=None)
    assert (inputs.streets.ways.way_id.tolist(), inputs.stations.name.tolist()) == ([1, 2], ["S9"])


@pytest.mark.parametrize(("last", "names"), [("", ["new"]), ('<way id="5" version="3" visible="false"/>', [])])
def test_the_latest_version_of_a_way_counts(town, last, names):
    way = '<way id="5" version="{}"><nd ref="2"/><nd ref="4"/><tag k="highway" v="road"/><tag k="name" v="{}"/></way>'
    ways = town.load_streets(streets=town.ring(extra=way.format(1, "old") + way.format(2, "new") + last)).ways
    assert [tags["name"] for tags in ways.tags[2:]] == names


def test_a_station_drawn_in_josm_or_given_by_its_centre_is_kept(town):
    nodes = {-1: (400, 400), -2: (600, 400), -3: (600, 600)}
    drawn = town.ring(nodes, {-4: ([-1, -2, -3, -1], {"railway": "station"})})
    lon, lat = town.lonlat(500, 500)
    centre = f'<way id="8"><center lat="{lat}" lon="{lon}"/><nd ref="71"/><tag k="railway" v="station"/></way>'
    for path in (drawn, town.ring(extra=centre, name="centre.osm")):
        assert town.xy(town.load(streets=path, stations=None).stations.geometry) == [pytest.approx([500, 500], abs=1)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{ring}<remark> runtime error: Query timed out in &quot;print&quot; </remark></osm>", 'out in "print"'),
        ("{ring}", "is complete"),
        ('{ring}<way id="8" action="delete"/>', "is complete"),
        ('<osm version="0.6">{way}</osm>', "its streets lack their nodes"),
        ('<osm version="0.6"><way id="8"><center lat="1" lon="1"/></way>{way}</osm>', "or in `out geom;`"),
        ('<osmChange version="0.6"><create>{way}</create></osmChange>', "a list of edits"),
    ],
)
def test_a_file_that_is_not_a_whole_map_is_refused(town, text, message):
    way = '<way id="1"><nd ref="1"/><nd ref="2"/><tag k="highway" v="primary"/></way>'
    ring = town.ring().read_text("utf-8").removesuffix("</osm>")
    assert message in town.refusal(streets=town.write("t.osm", text.format(ring=ring, way=way)))


def test_streets_that_break_off_inside_the_district_are_noted(town):
    assert not town.load(streets=town.ring(ways={5: ([2, 4, 99], ROAD)})).notes
    [text] = town.load(streets=town.ring({5: (400, 500)}, {5: ([4, 5, 99], ROAD)})).notes
    assert "break off inside the district" in text


@pytest.mark.skipif(not Path("/dev/fd").is_dir(), reason="open files cannot be counted here")
def test_the_index_of_a_large_file_is_closed(town, monkeypatch):
    monkeypatch.setattr(osm_file, "LARGE_FILE_BYTES", 0)
    counts = [town.load() and len(list(Path("/dev/fd").iterdir())) for _ in range(3)]
    assert counts[2] <= counts[1]


def test_libosmium_is_never_given_a_path_outside_ascii(town, monkeypatch):
    given, opened = [], osmium.io.File
    monkeypatch.setattr(osmium.io, "File", lambda path, format: given.append(path) or opened(path, format))
    path = town.ring(name="شهر/t.osm")
    assert len(town.load_streets(streets=path).ways) == 2
    monkeypatch.setattr(tempfile, "tempdir", str(path.parent))
    assert len(town.load_streets(streets=path).ways) == 2
    assert [name.isascii() for name in given] == [True]


def test_depots_are_left_out_with_a_note(town):
    bus = {"amenity": "bus_station"}
    depots = {
        10: (100, 100, bus | {"barrier": "fence"}),
        11: (900, 100, bus | {"name": "Deposito Giambellino"}),
        12: (100, 900, bus | {"name": "North", "landuse": "depot"}),
    }
    real = {13: (900, 900, bus | {"name": "Depot Road", "public_transport": "station"}), 14: (500, 500, bus)}
    inputs = town.load(streets=town.ring(depots | real), stations=None)
    assert inputs.stations.station_id.tolist() == ["n13", "n14"]
    assert "n10 (barrier=fence), Deposito Giambellino (its name), North (landuse=depot)" in inputs.notes[0]
    assert "no name (n14)" in inputs.notes[1]
    assert town.load(streets=town.ring(depots), stations=None).stations.station_id.tolist() == ["n11"]


@pytest.mark.parametrize("extra", ["", '<node id="99" visible="false"/>'], ids=["libosmium", "own parser"])
def test_a_halt_on_a_funicular_is_no_station(town, extra):
    nodes = {10: (100, 100, {"railway": "halt"}), 11: (900, 100, {"railway": "halt"})}
    ways = {8: ([1, 10], {"railway": "funicular"}), 9: ([2, 11], {"railway": "rail"})}
    assert town.load(streets=town.ring(nodes, ways, extra=extra), stations=None).stations.station_id.tolist() == ["n11"]
