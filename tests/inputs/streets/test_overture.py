import pytest

from feedergis.inputs.streets.overture_rules import stretch_tags
from feedergis.network.bus import bus_network
from feedergis.network.tags import bus_rule, walkable


def rule(access, **when):
    return {"access_type": access, "when": when}


def heavier_than(value, unit):
    return [{"dimension": "weight", "comparison": "greater_than", "value": value, "unit": unit}]


@pytest.mark.parametrize(
    ("rules", "directions"),
    [
        ([rule("denied", heading="forward")], (False, True)),
        ([rule("denied", heading="forward"), rule("denied", heading="backward")], None),
        ([rule("denied", heading="backward", mode=["bicycle"])], (True, True)),
        ([rule("denied", heading="backward"), rule("allowed", heading="backward", mode=["bicycle"])], (True, False)),
        ([rule("denied", heading="forward"), rule("allowed", heading="forward", mode=["bus"])], (True, True)),
        ([rule("denied", heading="backward"), rule("designated", mode=["bus"])], (True, False)),
        ([rule("denied", mode=["motor_vehicle"])], None),
        ([rule("denied"), rule("designated", mode=["bus"])], (True, True)),
        ([rule("denied", mode=["hgv", "car"])], (True, True)),
        ([rule("allowed", recognized=["as_private"])], None),
        ([rule("denied"), rule("allowed", using=["at_destination"])], (True, True)),
        ([rule("denied", during="Mo-Fr 08:00-09:00")], None),
        ([rule("denied", during="22:00-05:00")], (True, True)),
        ([rule("denied", vehicle=heavier_than(6000, "lb"))], None),
        ([rule("denied", vehicle=heavier_than(20, "t"))], (True, True)),
    ],
)
def test_access_rules(rules, directions):
    tags = stretch_tags({"class": "tertiary", "access_restrictions": rules}, 0.5)
    assert (bus_rule(tags) and bus_rule(tags)[:2]) == directions


def test_a_one_way_street_can_be_walked_both_ways():
    assert walkable(stretch_tags({"class": "primary", "access_restrictions": [rule("denied", heading="forward")]}, 0))


def test_a_rule_for_part_of_a_segment_binds_only_that_part(town):
    layer = town.layer(
        ["LINESTRING (0 500, 250 500, 1000 500)"],
        subtype=["road"],
        names=[{"primary": "High Street"}],
        access_restrictions=[[rule("denied", heading="backward") | {"between": [0, 0.2501]}]],
        road_flags=['[{"values": ["is_bridge"], "between": [0.5, 1]}]'],
        **{"class": ["primary"]},
    )
    ways = town.load_streets(streets=layer).ways
    assert ways.length.round(1).tolist() == [250, 250, 500]
    assert [(tags["name"], tags["oneway"], "bridge" in tags) for tags in ways.tags] == [
        ("High Street", "yes", False),
        ("High Street", "no", False),
        ("High Street", "no", True),
    ]


def test_a_prohibited_turn_binds_only_its_own_approach(town):
    shapes = ["LINESTRING (0 500, 500 500, 1000 500)", "LINESTRING (500 0, 500 500, 500 1000)"]
    shapes += ["LINESTRING (0 500, 500 0, 1000 500)", "LINESTRING (0 500, 500 1000, 1000 500)"]
    middle = [{"connector_id": "c", "at": 0.5}]
    ban = {"sequence": [{"connector_id": "c", "segment_id": "up"}], "final_heading": "forward"}
    columns = {"id": ["across", "up", "s", "n"], "subtype": "road", "class": "primary"}
    columns["connectors"] = [middle, middle, None, None]

    def turns(*bans):
        layer = town.layer(shapes, **columns, prohibited_transitions=[list(bans), None, None, None])
        bus = bus_network(town.load(streets=layer), town.study(), "right")
        into, onto = bus.arcs.heading_out[bus.turns.source], bus.arcs.heading_in[bus.turns.target]
        return set(zip(into.round() % 360, onto.round() % 360, strict=True))

    free = turns()
    assert free - turns(ban | {"when": {"heading": "forward"}}) == {(0, 90)}
    assert free == turns(ban | {"when": {"heading": "forward", "mode": ["hgv"]}})
