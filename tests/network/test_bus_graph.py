from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
import shapely

from feedergis.errors import FeederError, NoStationError
from feedergis.inputs.data import Restriction
from feedergis.network.build import build_network
from feedergis.network.bus import bus_network
from feedergis.network.locale import timezone_of, traffic_side
from feedergis.network.pieces import cut
from feedergis.network.walk import walk_network
from feedergis.study.settings import Study
from tests.towns import node

CORNERS = [(x, y) for x in range(0, 400, 100) for y in range(0, 400, 100)]
BLOCKS = [(a, b) for a in CORNERS for b in CORNERS if b in ((a[0] + 100, a[1]), (a[0], a[1] + 100))]
RING = ([(0, 0), (1000, 0), (1000, 1000), (0, 1000), (0, 0)], "primary")


def way(a, b):
    return BLOCKS.index(tuple(sorted((a, b)))) + 1


def lattice(town, side="right", **more):
    streets = town.streets(*((block, "tertiary") for block in BLOCKS), **more)
    return bus_network(town.inputs(streets), Study(), side)


def drive(town, bus, *points):
    """The seconds of turn delay and the penalty along a chain of link ends, or None if it is illegal."""
    ends = [(tuple(xy[0]), tuple(xy[-1])) for xy in map(town.xy, bus.links.geometry)]
    arcs = [ends[link][:: 1 if forward else -1] for link, forward in zip(bus.arcs.link, bus.arcs.forward, strict=True)]
    here, seconds, penalty = arcs.index(points[:2]), 0, 0
    for step in pairwise(points[1:]):
        onward = [turn for turn in bus.turns[bus.turns.source == here].itertuples() if arcs[turn.target] == step]
        if not onward:
            return None
        (turn,) = onward
        here, seconds, penalty = turn.target, seconds + 60 * turn.minutes, penalty + turn.penalty_min
    return pytest.approx((seconds, penalty))


def test_ways_are_cut_at_junctions_and_evenly_to_the_longest_link(town):
    streets = town.streets(([(0, 0), (100, 0), (100, 450)], "primary"), ([(100, 0), (100, 0), (150, 0)], "primary"))
    pieces = cut(streets, np.ones(2, bool), 200)
    assert pieces.length_m == pytest.approx([100, 150, 150, 150, 50])
    assert town.xy(pieces.lines()[2]) == [[100, 150], [100, 300]]
    assert pieces.ends[:3, 1].tolist() == pieces.ends[1:4, 0].tolist()


@pytest.mark.parametrize(("side", "left_s", "right_s"), [("right", 12, 6), ("left", 6, 12)])
def test_turning_across_traffic_takes_longer_and_reversing_is_impossible(town, side, left_s, right_s):
    bus, approach = lattice(town, side), ((0, 100), (100, 100))
    assert drive(town, bus, *approach, (200, 100)) == (0, 0)
    assert drive(town, bus, *approach, (100, 200)) == (left_s, 0)
    assert drive(town, bus, *approach, (100, 0)) == (right_s, 0)
    assert drive(town, bus, *approach, (0, 100)) is None


@pytest.mark.parametrize(
    ("rule", "legal"), [("no_left_turn", [False, True, True]), ("only_left_turn", [True, False, False])]
)
def test_restriction_through_a_node(town, rule, legal):
    a, via, left = (0, 100), (100, 100), (100, 200)
    bus = lattice(town, restrictions=[Restriction({"restriction": rule}, (way(a, via),), (way(via, left),), node(via))])
    assert [drive(town, bus, a, via, to) is not None for to in (left, (200, 100), (100, 0))] == legal
    assert drive(town, bus, (100, 0), via, left) is not None


@pytest.mark.parametrize("rule", ["no_u_turn", "only_u_turn"])
def test_restriction_along_ways_binds_only_buses_from_its_first_way(town, rule):
    path = (0, 0), (100, 0), (100, 100), (100, 200), (0, 200)
    ways = [way(a, b) for a, b in pairwise(path)]
    bus = lattice(
        town,
        restrictions=[Restriction({"restriction": rule}, (ways[0],), (ways[3],), None, tuple(ways[1:3]))],
    )
    banned = rule.startswith("no")
    assert (drive(town, bus, *path) is None) == banned
    assert (drive(town, bus, *path[:4], (100, 300)) is not None) == banned
    assert (drive(town, bus, *path[:3], (0, 100)) is not None) == banned
    assert drive(town, bus, (200, 0), *path[1:]) is not None
    assert drive(town, bus, (200, 0), *path[1:4], (100, 300)) is not None


def test_a_compulsory_turn_along_ways_into_a_closed_street_frees_no_other_turn(town):
    a, b, c = (0, 100), (100, 100), (200, 100)
    rule = Restriction({"restriction": "only_left_turn"}, (way(a, b),), (999,), None, (way(b, c),))
    bus = lattice(town, restrictions=[rule])
    driven = bus.links.way_id.to_numpy()[bus.arcs.link] == way(a, b)
    assert bus.arcs.forward[driven].tolist() == [False]


def test_a_bollard_closes_the_street_and_what_it_cuts_off(town):
    streets = town.streets(
        RING,
        ([(0, 0), (500, 500), (1000, 1000)], "residential"),
        barriers={(500, 500): {"barrier": "bollard"}},
    )
    assert bus_network(town.inputs(streets), Study(), "right").links.length_m.sum() == pytest.approx(4000)


def test_a_gate_on_a_footway_closes_no_road_whatever_its_id(town):
    gate = {5: (300, 600), 7: (300, 650, {"barrier": "gate"}), 6: (300, 700)}
    inputs = town.load(streets=town.ring(gate, {3: ([5, 7, 6], {"highway": "footway"})}))
    assert bus_network(inputs, Study(), "right").links.length_m.sum() == pytest.approx(5414.2, abs=0.2)


def test_a_way_that_is_mapped_twice_counts_once(town):
    streets = town.streets(RING, ([(1000, 0), (0, 0)], "secondary"))
    assert bus_network(town.inputs(streets), Study(), "right").links.length_m.sum() == pytest.approx(4000)


def test_closing_a_street_moves_no_link_id(town):
    inputs = town.inputs(town.streets(RING, ([(1000, 0), (0, 1000)], "residential")))
    starts = [
        bus_network(inputs, study, "right").links.set_index("link_id").interpolate(0)
        for study in (Study(), Study(avoid_streets="2"))
    ]
    assert starts[0].distance(starts[1], align=True).max() < 1
    assert "1-1000" in starts[1].index


def test_u_turn_through_a_gap_costs_heavily_but_crossing_it_does_not(town):
    oneway = {"highway": "primary", "oneway": "yes"}
    streets = town.streets(
        ([(0, 0), (200, 0), (400, 0)], oneway),
        ([(400, 20), (200, 20), (0, 20)], oneway),
        ([(200, -200), (200, 0), (200, 20), (200, 200)], "tertiary"),
        (
            [(0, 0), (0, -200), (200, -200), (400, -200), (400, 0), (400, 20), (400, 200), (200, 200)],
            "tertiary",
        ),
        ([(200, 200), (0, 200), (0, 20), (0, 0)], "tertiary"),
    )
    bus = bus_network(town.inputs(streets), Study(), "right")
    assert drive(town, bus, (0, 0), (200, 0), (200, 20), (0, 20)) == (24, 6)
    assert drive(town, bus, (0, 0), (200, 0), (200, 20), (200, 200)) == (12, 0)
    assert drive(town, bus, (200, -200), (200, 0), (200, 20), (0, 20)) == (12, 0)


def test_running_time_follows_class_and_maxspeed(town):
    streets = town.streets(
        ([(0, 0), (150, 0)], {"highway": "primary", "maxspeed": "80"}),
        ([(150, 0), (150, 150)], "residential"),
        ([(150, 150), (0, 150), (0, 0)], {"highway": "primary", "maxspeed": "10"}),
    )
    links = bus_network(town.inputs(streets), Study(), "right").links
    assert links.run_min.tolist() == pytest.approx([0.36, 0.5, 0.9, 0.9])
    assert links.penalty.tolist() == pytest.approx([1, 1.8, 1, 1])


def test_a_station_by_a_dead_end_a_tunnel_or_an_island_is_no_terminus(town):
    streets = town.streets(
        ([(0, 0), (1000, 0), (2000, 0), (2000, 2000), (1000, 2000), (0, 2000), (0, 0)], "primary"),
        ([(0, 0), (500, 500)], "primary"),
        ([(1000, 0), (1000, 2000)], {"highway": "primary", "tunnel": "yes"}),
        ([(1400, 900), (1600, 900), (1500, 1100), (1400, 900)], "primary"),
    )
    stations = [(500, 500), (1000, 1000), (1500, 950), (1500, 30)]
    network = build_network(
        town.inputs(streets, stations, shapely.box(0, 0, 2000, 2000)), Study(), walk_network(streets)
    )
    assert network.termini.tolist() == [3]
    assert "S0, S1, S2" in network.notes[0]
    assert network.traffic_side == "right"
    with pytest.raises(NoStationError, match="245 m"):
        build_network(town.inputs(streets, stations[:3], shapely.box(0, 0, 2000, 2000)), Study(), walk_network(streets))


def test_overrides_close_and_open_streets(town):
    diagonal = [(0, 0), (1000, 1000)], {"highway": "residential", "name": "Lane"}
    private = [(1000, 0), (500, -100), (0, 0)], {"highway": "service", "access": "private"}
    streets = town.streets(RING, diagonal, private)

    def ways(study=None, **layers):
        links = bus_network(town.inputs(streets, **layers), study or Study(), "right").links
        return dict(links.groupby("way_id").main.all())

    assert ways() == {1: True, 2: False}
    assert ways(Study(avoid_streets="lane", allow_streets="3")) == {1: True, 3: True}
    assert ways(avoid=town.layer([shapely.box(400, 400, 600, 600)])) == {1: True}
    assert ways(avoid=town.layer(["LINESTRING (300 305, 700 705)"])) == {1: True}
    assert ways(avoid=town.layer(["LINESTRING (300 700, 700 300)"])) == {1: True, 2: False}
    assert ways(allow=town.layer([shapely.box(-9, -200, 1009, 1009)])) == {1: True, 2: True, 3: True}
    with pytest.raises(FeederError, match=r"avoid_streets.*'Lame'"):
        ways(Study(avoid_streets="Lame"))
    with pytest.raises(FeederError, match="Did you mean 'Lane'"):
        ways(Study(avoid_streets="Lanes"))


def test_streets_without_a_loop_are_refused(town):
    with pytest.raises(FeederError, match="no loop"):
        bus_network(town.inputs(town.streets(([(0, 0), (900, 0)], "primary"))), Study(), "right")


@pytest.mark.parametrize(
    ("lonlat", "side"),
    [
        ((105.85, 21.03), "right"),
        ((106.6, 17.47), "right"),
        ((103.65, 18.33), "left"),
        ((99.83, 19.9), "left"),
    ],
    ids=["Hanoi", "Dong Hoi", "Bueng Kan", "Chiang Rai"],
)
def test_north_vietnam_keeps_right_in_the_time_zone_of_thailand(lonlat, side):
    place = SimpleNamespace(boundary=shapely.Point(lonlat), crs=4326)
    assert traffic_side(timezone_of(place), Study()) == side


def test_sites_stand_as_near_to_a_junction_as_a_call_and_a_layover_may(town):
    ring = [(0, 0), (150, 0), (400, 0), (400, 150), (150, 150), (0, 150), (0, 0)]
    streets = town.streets((ring, "primary"), ([(150, 0), (150, 150)], "primary"))
    sites = build_network(town.inputs(streets), Study(), walk_network(streets)).sites
    xy = np.array(town.xy(shapely.points(sites.x, sites.y)))
    along = np.sort(xy[xy[:, 0] == 150, 1])
    assert [*along[:2], *along[-2:]] == [15.5, 25.5, 124.5, 134.5]
    assert np.diff(along).max() <= 20
