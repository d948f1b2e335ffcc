from itertools import pairwise

import networkx as nx
import numpy as np
import osmnx
import pyogrio
import pytest
import shapely

from feedergis.inputs.streets import osmnx_graph as graphs

ACROSS = "LINESTRING (0 500, 1000 500)"
UP = "LINESTRING (500 0, 500 1000)"


def load(town, shapes, settings=None, **columns):
    return town.load_streets(streets=town.layer(shapes, **columns), **settings or {})


def tag(streets, key):
    return [tags.get(key) for tags in streets.ways["tags"]]


def test_unsplit_3d_and_multipart_lines_are_joined_where_they_cross(town):
    parts = "MULTILINESTRING Z ((200 0 9, 200 1000 9), (800 0 9, 800 500 9))"
    streets = load(town, [ACROSS, parts])
    assert streets.ways["way_id"].tolist() == [1, 2, 2]
    assert town.xy(streets.ways.geometry[0]) == [[0, 500], [200, 500], [800, 500], [1000, 500]]
    assert len(streets.nodes) == 9 and len(set(streets.nodes)) == 7
    assert not streets.from_osm


@pytest.mark.parametrize(
    ("other", "joined"),
    [
        ("LINESTRING (500 0, 500 498.5)", True),
        ("LINESTRING (500 0, 500 501)", True),
        ("LINESTRING (1001 500.5, 1100 900)", True),
        ("LINESTRING (500 0, 500 495)", False),
    ],
)
def test_small_undershoots_and_overshoots_meet_at_one_point(town, other, joined):
    streets = load(town, [ACROSS, other])
    assert town.connected(streets, 1, 2) == joined
    places = set(zip(streets.nodes, map(tuple, town.xy(streets.ways.geometry)), strict=True))
    assert len(places) == len(set(streets.nodes))


@pytest.mark.parametrize("columns", [{"bridge": ["F", "T", "F"]}, {"TUNNEL": [0, 1, 0]}, {"layer": [0, 1, None]}])
@pytest.mark.parametrize("vertex", ["", "500 500,"])
def test_a_bridge_joins_the_street_at_its_end_and_not_the_one_below(town, columns, vertex):
    shapes = [f"LINESTRING (0 500, {vertex} 1000 500)", f"LINESTRING (500 0, {vertex} 500 900)"]
    streets = load(town, [*shapes, "LINESTRING (500 900, 900 900)"], **columns)
    assert not town.connected(streets, 1, 2)
    assert town.connected(streets, 2, 3)


def test_a_layer_split_at_every_junction_keeps_its_one_bare_crossing_apart(town):
    grid = [shapely.LineString([(x, 0), (x, 400)]) for x in range(0, 1000, 100)]
    grid += [shapely.LineString([(0, y), (900, y)]) for y in (0, 200, 400)]
    blocks = list(shapely.union_all(grid).geoms)
    streets = load(town, ["LINESTRING (0 0, 100 200)", "LINESTRING (100 0, 0 200)", *blocks])
    assert not town.connected(streets, 1, 2)


@pytest.mark.parametrize(
    ("codes", "expected"),
    [
        (["B", "FT", "TF"], ["no", "yes", "-1"]),
        (["B", "F", "T"], ["no", "yes", "-1"]),
        ([0, 1, -1], ["no", "yes", "-1"]),
        ([None, "Y", "N"], [None, "yes", "no"]),
        ([False, True, False], ["no", "yes", "no"]),
        ([2, 1, 2], ["no", "yes", "no"]),
    ],
)
def test_usual_direction_codes_become_oneway_tags(town, codes, expected):
    shapes = [ACROSS, UP, "LINESTRING (0 0, 900 100)"]
    assert tag(load(town, shapes, {"street_direction_column": "sens"}, Sens=codes), "oneway") == expected


def test_closed_unknown_and_ambiguous_directions(town):
    assert tag(load(town, [ACROSS, UP], oneway=["FT", "N"]), "motor_vehicle") == [None, "no"]
    assert "true and false" in town.refusal(streets=town.layer([ACROSS, UP], oneway=["T", "F"]))
    assert "'up' in column 'oneway', row 2" in town.refusal(streets=town.layer([ACROSS, UP], oneway=["B", "up"]))


def test_classes_come_from_words_or_from_main_classes(town):
    assert tag(load(town, [ACROSS, UP], road_class=["Arterial", "Alley"]), "highway") == [
        "primary",
        "service",
    ]
    settings = {"street_class_column": "rang", "main_classes": "1,2"}
    assert tag(load(town, [ACROSS, UP], settings, RANG=[2.0, 5.0]), "highway") == ["secondary", "residential"]
    layer = town.layer([ACROSS, UP], rang=[2, 5])
    assert "main roads: 2, 5" in town.refusal(streets=layer, street_class_column="rang")
    assert any("all count as main roads" in note for note in town.load(streets=layer).notes)


@pytest.fixture
def grid_osm(town):
    """A seeded, bent 5 by 5 grid with one-ways of both signs, and a road over it that shares no node."""
    random = np.random.default_rng(0)
    nodes = {
        1 + 5 * i + j: tuple(np.array([i, j]) * 200 + 100 + random.uniform(-40, 40, 2))
        for i in range(5)
        for j in range(5)
    }
    nodes |= {30: (200, 30), 31: (200, 200)}
    lines = np.arange(1, 26).reshape(5, 5)
    ways = {
        number: (refs.tolist(), {"highway": "tertiary", "oneway": ("yes", "no", "-1")[number % 3]})
        for number, refs in enumerate([*lines, *lines.T], 1)
    }
    return town.osm(nodes, ways | {11: ([30, 31], {"highway": "primary"})})


def drivable(town, streets):
    """Every directed segment, and how many distinct nodes there are."""
    steps = []
    for tags, line in zip(streets.ways["tags"], streets.ways.geometry, strict=True):
        points = [(tags["highway"], *point) for point in town.xy(line)]
        for run in {"yes": [points], "-1": [points[::-1]]}.get(tags.get("oneway"), [points, points[::-1]]):
            steps += pairwise(run)
    return sorted(steps), len(set(streets.nodes))


@pytest.mark.parametrize(
    "form", ["graph", "projected", "edges", "graphml", "unsimplified", "gpkg", "directed gpkg", "lines"]
)
def test_graphs_and_exports_give_the_network_of_the_osm_file(town, grid_osm, form):
    source = graph = osmnx.graph_from_xml(grid_osm, simplify=form != "unsimplified", retain_all=True)
    if form == "projected":
        source = osmnx.project_graph(graph)
    elif form == "edges":
        source = osmnx.graph_to_gdfs(graph, nodes=False)
    elif form in ("graphml", "unsimplified"):
        osmnx.save_graphml(graph, source := town.folder / "g.graphml")
    elif form.endswith("gpkg"):
        osmnx.save_graph_geopackage(graph, source := town.folder / "g.gpkg", directed=form != "gpkg")
    elif form == "lines":
        pyogrio.read_dataframe(grid_osm, layer="lines").to_file(source := town.folder / "lines.gpkg")
    assert drivable(town, town.load_streets(streets=source)) == drivable(town, town.load_streets(streets=grid_osm))


def test_a_merged_edge_takes_the_worst_of_its_listed_values(town):
    graph = nx.MultiDiGraph(crs="EPSG:4326")
    for node, x in enumerate((0, 1000)):
        graph.add_node(node, **dict(zip("xy", town.lonlat(x, 500), strict=True)))
    listed = {"highway": ["residential", "primary"], "access": "['yes', 'private']", "maxspeed": ["50", "30"]}
    graph.add_edge(0, 1, osmid=[41, 42], **listed)
    ways = town.load_streets(streets=graph).ways
    assert ways["way_id"].tolist() == [41]
    assert ways["tags"][0] == {
        "highway": "residential",
        "access": "private",
        "maxspeed": "30;50",
        "oneway": "yes",
    }
    assert "holds no stations" in town.refusal(streets=graph, stations=None)
    assert "x and y on every node" in town.refusal(streets=nx.path_graph(3))


@pytest.mark.parametrize("form", ["graph", "gpkg"])
def test_a_circular_junction_that_osmnx_made_two_way_is_one_way(town, form):
    circle = {"highway": "primary", "junction": "circular"}
    source = osmnx.graph_from_xml(town.ring({5: (900, 500)}, {5: ([3, 5, 2], circle)}), simplify=False)
    if form == "gpkg":
        osmnx.save_graph_geopackage(source, source := town.folder / "g.gpkg")
    ways = town.load_streets(streets=source).ways.query("way_id == 5")
    for tags, line in zip(ways["tags"], ways.geometry, strict=True):
        start, end = town.xy(line)[:: {"yes": 1, "-1": -1}[tags["oneway"]]]
        assert start[1] > end[1]
    assert len(ways) == 2


def test_a_walk_network_is_noted_because_it_has_lost_its_one_way_streets(town, grid_osm, monkeypatch):
    monkeypatch.setattr(graphs, "_MANY_STREETS", 1)
    for walk in (False, True):
        notes = town.load(streets=osmnx.graph_from_xml(grid_osm, bidirectional=walk)).notes
        assert any("no one-way street" in note for note in notes) is walk


def test_a_merged_edge_that_needs_a_permit_in_part_needs_it_throughout(town):
    edges = town.layer([ACROSS], u=[1], v=[2], highway=["primary"], access=["['yes', 'permit']"])
    assert town.load_streets(streets=edges).ways["tags"][0]["access"] == "permit"


@pytest.mark.parametrize("form", ["graph", "graphml", "gpkg", "geojson"])
def test_turning_places_come_with_a_graph_or_an_export(town, form):
    path = town.ring({5: (1200, 1200, {"highway": "turning_circle"})}, {5: ([3, 5], {"highway": "residential"})})
    source = graph = osmnx.graph_from_xml(path)
    if form == "graphml":
        osmnx.save_graphml(graph, source := town.folder / "g.graphml")
    elif form == "gpkg":
        osmnx.save_graph_geopackage(graph, source := town.folder / "g.gpkg")
    elif form == "geojson":
        shapes = [ACROSS, "LINESTRING (1000 500, 1200 1200)", "POINT (1200 1200)"]
        layer = town.layer(shapes, highway=["primary", "residential", "turning_circle"])
        source = town.write("export.geojson", layer.to_crs(4326).to_json())
    streets = town.load_streets(streets=source)
    places = dict(zip(streets.nodes, town.xy(streets.ways.geometry), strict=True))
    assert [places[node] for node in streets.turning_nodes] == [[1200, 1200]]


def test_a_dual_carriageway_and_a_contraflow_busway_are_not_joined(town):
    shapes = [ACROSS, "LINESTRING (1000 500, 500 508, 0 500)", "LINESTRING (1000 500, 0 500)"]
    streets = load(town, shapes, road_class=["primary", "primary", "busway"], oneway=1)
    assert tag(streets, "oneway") == ["yes"] * 3


@pytest.mark.parametrize(
    ("modes", "expected"),
    [
        ("tw", ("tertiary", "no", "yes")),
        ("bus,walk", ("tertiary", "no", "yes")),
        ("wb", ("tertiary", "no", None)),
        ("B,C,W", ("tertiary", None, None)),
        ("rail,pt", None),
    ],
)
def test_the_modes_of_a_model_say_who_may_use_a_link(town, modes, expected):
    ways = load(town, [ACROSS, UP], modes=["car", modes]).ways.tags
    assert (tuple(map(ways[1].get, ("highway", "motor_vehicle", "bus"))) if len(ways) > 1 else None) == expected


def test_a_connector_is_a_road_unless_the_layer_is_a_model(town):
    columns = {"road_class": ["Arterial", "Connector"]}
    assert len(load(town, [ACROSS, UP], **columns).ways) == 2
    assert len(load(town, [ACROSS, UP], **columns, capacity=900).ways) == 1
