"""Water and parks. Every area is worked out by hand, in hectares."""

import json

import osmium
import pytest
import shapely

from feedergis.inputs.osm.dialects import xml_elements

LAKE, PARK = {"natural": "water"}, {"leisure": "park"}


def square(first, x, y, side):
    return dict(enumerate([(x, y), (x + side, y), (x + side, y + side), (x, y + side)], first))


def ring(first):
    return [*range(first, first + 4), first]


def relation(outer, inner=(), tags=LAKE):
    roles = [*((ref, "outer") for ref in outer), *((ref, "inner") for ref in inner)]
    members = "".join(f'<member type="way" ref="{ref}" role="{role}"/>' for ref, role in roles)
    written = "".join(f'<tag k="{key}" v="{value}"/>' for key, value in (tags | {"type": "multipolygon"}).items())
    return f'<relation id="{outer[0]}">{members}{written}</relation>'


def hectares(layer):
    return None if layer is None else sorted((layer.area / 1e4).round(1))


@pytest.mark.parametrize("form", ["xml", "pbf", "json"])
def test_a_lake_has_its_island_and_the_islands_pond_and_parks_are_merged(town, form):
    nodes = square(10, 600, 100, 300) | square(20, 650, 150, 200) | square(30, 700, 200, 100)
    nodes |= square(40, 100, 600, 200) | square(50, 200, 700, 200) | square(60, 500, 800, 100)
    ways = {10: ([10, 11, 12], {}), 11: ([10, 13, 12], {}), 20: (ring(20), {}), 30: (ring(30), {})}
    ways |= {40: (ring(40), PARK), 50: (ring(50), {"landuse": "forest"}), 60: (ring(60), {"landuse": "farmland"})}
    path = town.ring(nodes, ways, extra=relation([10, 11, 30], [20]))
    if form == "pbf":
        with osmium.SimpleWriter(town.folder / "t.osm.pbf") as writer:
            for item in osmium.FileProcessor(path):
                writer.add(item)
        path = town.folder / "t.osm.pbf"
    elif form == "json":
        path = town.write("t.json", json.dumps({"elements": list(xml_elements(path))}))
    inputs = town.load(streets=path)
    assert (hectares(inputs.water), hectares(inputs.parks)) == ([1, 9 - 4], [4 + 4 - 1])
    assert inputs.streets.ways.way_id.tolist() == [1, 2]


BANKS = {10: (600, 100), 11: (900, 100), 12: (900, 200), 13: (600, 200)}
FAR = {10: (1100, 0), 11: (9000, 0), 12: (20_000, 500), 13: (9000, 1000), 14: (1100, 1000)}


@pytest.mark.parametrize(
    ("nodes", "ways", "extra", "water"),
    [
        (BANKS, {10: ([10, 11, 98, 99, 12, 13, 10], LAKE)}, "", [3]),
        (BANKS, {10: ([10, 11, 12, 13], LAKE)}, "", [3]),
        (BANKS, {10: ([10, 11], {}), 11: ([13, 12], {})}, relation([10, 98, 11, 99]), [3]),
        (BANKS, {10: ([10, 11, 13, 12, 10], LAKE)}, "", [0.75, 0.75]),
        (BANKS, {10: (ring(10), {})}, relation([99], [10]), None),
        (BANKS, {10: ([10, 98, 99, 10], LAKE), 11: ([], LAKE), 12: ([10, 11], LAKE)}, "", None),
        (FAR, {10: ([13, 14, 10, 11], {}), 11: ([11, 12, 13], {})}, relation([10, 11]), [50]),
        (BANKS, {10: ([10, 11], {"waterway": "river", "width": "20 m"})}, "", [0.63]),
        (BANKS, {10: ([10, 11, 99, 12], {"waterway": "canal", "width": "wide"})}, "", [0.37]),
        (BANKS, {10: ([10, 11], {"waterway": "river", "tunnel": "culvert"})}, "", None),
        (BANKS, {10: (ring(10), {"natural": "coastline"})}, "", None),
        (square(10, -50, -50, 1100), {10: ([10, 11, 12, 13], {})}, relation([10, 99]), None),
    ],
    ids=[
        "nodes cut off",
        "not closed",
        "two banks",
        "crossing itself",
        "only its island",
        "next to nothing",
        "reaching far away",
        "river",
        "canal cut off",
        "culvert",
        "sea",
        "the shore of a peninsula",
    ],
)
def test_what_is_cut_off_or_broken_is_mended_and_nothing_is_invented(town, nodes, ways, extra, water):
    inputs = town.load(streets=town.ring(nodes, ways, extra=extra), margin_m=600)
    assert inputs.parks is None
    if water is None:
        assert inputs.water is None
    else:
        assert sorted(inputs.water.area / 1e4) == pytest.approx(water, rel=0.02)
        assert shapely.is_valid(inputs.water.geometry).all()
