import math

import pytest

from feedergis.network.access import why_barrier_closed
from feedergis.network.tags import bus_rule, maxspeed_kmh, stops_buses, turn_rule, walkable, why_closed


def tags(text):
    return dict(pair.split("=") for pair in f"highway={text}".split())


@pytest.mark.parametrize(
    ("text", "kmh"),
    [("70|100", 70), ("50;80", 50), ("30 mph", 48.28), ("DE:zone30", 30), ("walk", 7), ("20", 20)]
    + [(text, math.inf) for text in ("RO:urban", "none", "signals", "0", None)],
)
def test_any_maxspeed_is_read_or_ignored(text, kmh):
    assert maxspeed_kmh(text) == pytest.approx(kmh, abs=0.01)


@pytest.mark.parametrize(
    ("way", "directions"),
    [
        ("primary", (True, True)),
        ("primary oneway=yes", (True, False)),
        ("primary oneway=-1", (False, True)),
        ("primary oneway=yes oneway:bus=no", (True, True)),
        ("primary oneway=yes oneway:psv=no", (True, True)),
        ("primary oneway=no oneway:psv=no oneway:bus=yes", (True, False)),
        ("primary oneway=yes busway:left=opposite_lane", (True, True)),
        ("primary junction=roundabout", (True, False)),
        ("motorway", (True, False)),
        ("residential motor_vehicle=no psv=yes", (True, True)),
        ("pedestrian bus=designated", (True, True)),
        ("busway access=no", (True, True)),
        ("busway motor_vehicle=no", (True, True)),
        ("primary oneway=yes busway=opposite_lane oneway:bus=-1", (False, True)),
        ("primary oneway=yes busway=opposite_lane motor_vehicle=yes", (True, True)),
        ("primary oneway:motor_vehicle=yes", (True, False)),
        ("primary oneway:vehicle=-1", (False, True)),
        ("primary oneway:motor_vehicle=yes oneway:psv=no", (True, True)),
        ("primary access:backward=no", (True, False)),
        ("primary bus=yes bus:forward=no", (False, True)),
        ("primary motor_vehicle:backward=no psv=yes", (True, True)),
        ("primary access:backward=no psv:backward=designated", (True, True)),
        ("primary oneway=yes psv:backward=yes", (True, True)),
        ("primary oneway=yes lanes:bus:backward=1", (True, True)),
        ("primary oneway=yes psv:lanes:backward=no|designated", (True, True)),
        ("primary oneway=yes lanes:bus:backward=0", (True, False)),
        ("primary oneway=yes psv:backward=yes bus:backward=no", (True, False)),
        ("primary oneway=yes psv:backward=yes oneway:bus=yes", (True, False)),
        ("primary junction=roundabout psv:backward=yes", (True, False)),
        ("primary maxweight:forward=3.5", (False, True)),
        ("primary maxheight:backward=2.4", (True, False)),
        ("primary maxweight=3.5 bus=yes", (True, True)),
        ("primary maxweight=3.5 feedergis:bus_route=39", (True, True)),
        ("primary maxweight=3.5 maxweight:conditional=none@destination", (True, True)),
        ("primary maxweightrating:hgv=3.5", (True, True)),
        ("primary maxheight=12'", (True, True)),
        ("residential width=2.8 bus=designated", (True, True)),
        ("service service=bus", (True, True)),
        ("service service=parking_aisle access=customers feedergis:bus_route=39", (True, True)),
        ("primary access:conditional=no@(08:00-10:00) psv:conditional=yes@(06:00-12:00)", (True, True)),
        ("primary oneway:conditional=yes@(07:20-20:00)", (True, False)),
        ("primary oneway:conditional=yes@(07:20-20:00) oneway:bus=no", (True, True)),
        ("primary motor_vehicle:conditional=no@(07:20-20:00) bus=yes", (True, True)),
        ("primary motor_vehicle=agricultural;destination", (True, True)),
        ("primary maxweight=3.5 maxweight:bus=none", (True, True)),
    ],
)
def test_directions_open_to_buses(way, directions):
    assert bus_rule(tags(way))[:2] == directions
    assert (why_closed(tags(way), "forward") is None, why_closed(tags(way), "backward") is None) == directions
    assert why_closed(tags(way)) is None


@pytest.mark.parametrize(
    "way",
    [
        "footway",
        "construction bus=yes",
        "residential access=private",
        "primary bus=no",
        "primary psv=yes bus=no",
        "unclassified motor_vehicle=agricultural",
        "service service=driveway",
        "primary oneway=reversible",
        "residential width=2.5",
        "tertiary maxheight=8'6\"",
        "tertiary maxweight=3,5",
        "tertiary maxweight=5st",
        "tertiary maxweight=6000lbs",
        "tertiary maxweight=3500kg",
        "tertiary maxheight:physical=2.4",
        "tertiary maxheight:physical=2.2 bus=yes",
        "tertiary maxheight:physical=2.2 feedergis:bus_route=39",
        "busway maxwidth:physical=2",
        "tertiary width=2 bus=yes",
        "tertiary maxweight:bus=3.5 psv=yes",
        "tertiary maxweightrating=3.5",
        "tertiary maxaxleload=2",
        "tertiary maxheight=8.5ft",
        "tertiary maxweight:conditional=3.5@(06:00-10:00)",
        "tertiary access=private feedergis:bus_route=39",
        "footway feedergis:bus_route=39",
        "tertiary width=2;6",
        "tertiary smoothness=impassable",
        "tertiary oneway=yes bus:forward=no",
        "unclassified motor_vehicle=agricultural;forestry",
        "busway psv=no",
        "bus_guideway bus=designated",
    ],
)
def test_ways_closed_to_buses(way):
    assert bus_rule(tags(way)) is None
    assert why_closed(tags(way)).tag in f"highway={way}".split()
    assert bus_rule(tags(way), allowed=True).main


@pytest.mark.parametrize(
    ("way", "boardable"),
    [("primary", True), ("trunk", True), ("trunk oneway=yes maxspeed=50", True), ("primary bridge=no", True)]
    + [(way, False) for way in ("motorway", "trunk oneway=yes", "primary_link", "primary bridge=yes")]
    + [("trunk oneway=yes sidewalk:right=yes", True), ("trunk oneway=yes sidewalk:both=no", False)]
    + [("tertiary tunnel=yes", False), ("primary motorroad=yes", False)],
)
def test_boarding(way, boardable):
    assert bus_rule(tags(way)).boardable is boardable


@pytest.mark.parametrize(
    ("way", "open_on_foot"),
    [(way, True) for way in ("cycleway", "path", "steps", "primary sidewalk=separate", "path access=no foot=yes")]
    + [(way, False) for way in ("cycleway foot=no", "motorway_link", "service access=private", "proposed")],
)
def test_walking(way, open_on_foot):
    assert walkable(tags(way)) is open_on_foot


@pytest.mark.parametrize(
    ("barrier", "reason"),
    [(kind, None) for kind in ("bus_trap", "sump_buster", "toll_booth", "cattle_grid", "entrance", "bump_gate")]
    + [(kind, "fixed barrier") for kind in ("bollard", "block", "kerb", "stile", "jersey_barrier", "unheard_of")]
    + [
        ("bollard bus=yes", None),
        ("bollard access=destination", "fixed barrier"),
        ("bollard bollard=rising access=destination", None),
        ("bollard feedergis:bus_route=1", None),
        ("block feedergis:bus_route=1", "fixed barrier"),
        ("cycle_barrier access=yes", "fixed barrier"),
        ("kerb kerb=lowered", None),
        ("kerb kerb=raised highway=crossing", None),
        ("gate", "gate with no access tag"),
        ("gate access=destination", None),
        ("gate motorcar=yes", None),
        ("lift_gate hgv=permissive", None),
        ("gate motorcar=yes access=private", "no access"),
        ("gate motorcar=no", "no access"),
        ("block motorcar=yes", "fixed barrier"),
        ("fence sensory=audible", None),
        ("gate access=yes locked=yes", "locked"),
        ("gate access=yes locked:conditional=yes@(sunset-sunrise)", None),
        ("gate access=yes access:conditional=no@(08:00-09:00)", "closed at some hours"),
        ("gate access=no access:conditional=yes@(06:00-22:00)", None),
        ("gate access=no access:conditional=yes@(09:00-22:00)", "no access"),
        ("gate opening_hours=05:00-23:00", None),
        ("gate access=yes opening_hours=09:00-17:00", "closed at some hours"),
        ("lift_gate feedergis:on_bus_way=yes", None),
        ("lift_gate access=private feedergis:on_bus_way=yes", "no access"),
        ("lift_gate access=private feedergis:bus_route=1", None),
        ("lift_gate bus=no feedergis:bus_route=1", "no access"),
        ("toll_booth access=private", "no access"),
        ("height_restrictor maxheight=2.1 bus=yes", "height limit"),
    ],
)
def test_barriers(barrier, reason):
    node = dict(pair.split("=") for pair in f"barrier={barrier}".split())
    assert stops_buses(node) is (reason is not None)
    assert getattr(why_barrier_closed(node), "reason", None) == reason


def test_a_closure_is_told_in_words_with_its_tag():
    assert str(why_closed(tags("tertiary oneway=yes maxweight=3.5"))) == "weight limit (maxweight=3.5)"
    assert str(why_closed(tags("tertiary junction=roundabout"), "backward")) == "one-way (junction=roundabout)"
    assert str(why_barrier_closed({"barrier": "gate", "locked": "yes"})) == "locked (barrier=gate, locked=yes)"


def test_restrictions_spare_exempt_buses():
    assert turn_rule({"restriction": "no_left_turn", "except": "bicycle;psv"}) is None
    assert turn_rule({"restriction": "no_left_turn", "except": "minibus"}) == "no_left_turn"
    assert turn_rule({"restriction:hgv": "no_left_turn"}) is None
    assert turn_rule({"restriction:conditional": "no_right_turn @ (07:00-09:00)"}) == "no_right_turn"


@pytest.mark.parametrize(
    ("rule", "closed"),
    [
        ("no @ (Mo-Fr 07:30-09:30; PH off)", True),
        ("no @ (Sa 06:00-22:00; Tu 6:00-17:00)", True),
        ("yes @ (Sa,Su); delivery @ Mo-Fr", True),
        ("no @ (16:00-02:00)", True),
        ("no @ 24/7", True),
        ("no @ (sunrise-sunset)", True),
        ("no @ (Sa 08:00-12:00, Mo-Fr 07:00-09:00, 16:00-18:00)", True),
        ("no @ Sa 08:00-12:00; We 08:00-12:00", True),
        ("no @ (Sep-Jun Mo-Fr 08:00-09:00; SH off)", True),
        ("no @ (Su 22:00-08:00)", True),
        ("no @ (Sa-Tu)", True),
        ("no @ (7:30-19:00 AND weight>3.5)", True),
        ("no @ (length>6)", True),
        ("no @ (24/7; Mo-Fr off)", False),
        ("no @ (Mo-Fr 08:00-09:00); yes @ psv", False),
        ("no @ (sunset-sunrise)", False),
        ("no @ (Mo-Fr 00:00-06:30,21:30-24:00; Sa 15:00-24:00; PH 00:00-24:00)", False),
        ("no @ (Dec 24)", False),
        ("no @ wet", False),
        ("no @ (22:00-06:00)", False),
        ("no @ (Su 05:00-15:00)", False),
        ("no @ (2016 Apr 25 - 2016 Jun 3)", False),
        ("no @ (7:30-19:00 AND weight>7.5)", False),
        ("destination @ (07:00-19:00)", False),
    ],
)
def test_a_street_closed_for_part_of_a_working_day_is_closed(rule, closed):
    assert (bus_rule({"highway": "primary", "motor_vehicle:conditional": rule}) is None) is closed


@pytest.mark.parametrize(
    ("relation", "rule"),
    [
        ({"restriction:motor_vehicle": "no_left_turn"}, "no_left_turn"),
        ({"restriction:bus:conditional": "only_right_turn @ (Mo-Fr 07:00-09:00)"}, "only_right_turn"),
        ({"restriction:conditional": "none @ (Sa; Su); no_u_turn @ (Mo-Fr)"}, "no_u_turn"),
        ({"restriction": "no_left_turn", "restriction:bus": "none"}, None),
        ({"type": "restriction:hgv", "restriction": "no_left_turn"}, None),
        ({"type": "restriction:bicycle", "restriction": "no_left_turn"}, None),
        ({"type": "restriction:bus", "restriction": "no_left_turn"}, "no_left_turn"),
        ({"restriction": "no_right_turn_on_red"}, None),
        ({"restriction:conditional": "no_left_turn @ (weight>20)"}, None),
        ({"restriction:conditional": "no_left_turn @ (weight>3.5)"}, "no_left_turn"),
    ],
)
def test_the_narrowest_class_that_holds_a_bus_sets_its_restriction(relation, rule):
    assert turn_rule(relation) == rule
