"""What OSM tags mean for a bus and for someone on foot. Every tag but `highway` is optional."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

Tags = Mapping[str, str]

MAIN = {"motorway", "trunk", "primary", "secondary", "tertiary", "busway"}
# How many times the minor-street penalty each class bears.
MINOR = {"unclassified": 0.6, "residential": 1.0, "road": 1.0, "living_street": 3.0, "service": 3.0}
OPEN = {"yes", "designated", "permissive", "official"}
CLOSED = {
    "no",
    "private",
    "agricultural",
    "forestry",
    "delivery",
    "customers",
    "emergency",
    "military",
    "permit",
}
UNPAVED = {"unpaved", "dirt", "earth", "ground", "gravel", "grass", "mud", "sand"}
NOT_A_WAY = {"proposed", "construction", "abandoned", "disused", "razed", "planned", "raceway", "no"}
NO_OBSTACLE = {
    "no",
    "toll_booth",
    "cattle_grid",
    "border_control",
    "entrance",
    "bus_trap",
    "height_restrictor",
}
# A small feeder bus, in metres and tonnes. A carriageway needs room beside the bus.
BUS_SIZE = {"maxwidth": 2.3, "width": 3.0, "maxheight": 3.0, "maxlength": 8.0, "maxweight": 7.0}


class BusRule(NamedTuple):
    forward: bool
    backward: bool
    main: bool
    boardable: bool
    roundabout: bool
    unsuitability: float
    """0 on a main road, 1 on a residential street, more on worse."""
    maxspeed_kmh: float


def first(tags: Tags, *keys: str) -> str | None:
    return next((tags[key] for key in keys if key in tags), None)


def bus_rule(tags: Tags, *, allowed: bool = False) -> BusRule | None:
    """How a bus may use a way, or None if it may not. `allowed` is the planner's word that it can."""
    road = tags["highway"].removesuffix("_link")
    signed = first(tags, "bus", "psv") in ("yes", "designated")
    oneway = _oneway(tags)
    if not allowed and (oneway == "reversible" or not _drivable(tags, road, signed)):
        return None
    main = allowed or road in MAIN
    unsuitability = 0.0 if main else 0.3 if signed else MINOR[road]
    if not allowed and (tags.get("surface") in UNPAVED or _bus_access(tags) == "destination"):
        unsuitability += 1.0
    return BusRule(
        forward=oneway not in ("-1", "reverse"),
        backward=oneway not in ("yes", "true", "1"),
        main=main,
        boardable=not (_is_expressway(tags) or tags["highway"].endswith("_link") or off_ground(tags)),
        roundabout=tags.get("junction") in ("roundabout", "circular"),
        unsuitability=unsuitability,
        maxspeed_kmh=maxspeed_kmh(first(tags, "maxspeed:bus", "maxspeed")),
    )


def _bus_access(tags: Tags) -> str | None:
    return first(tags, "bus", "psv", "motor_vehicle", "vehicle", "access")


def _drivable(tags: Tags, road: str, signed: bool) -> bool:
    if road in NOT_A_WAY or road in ("platform", "steps", "bus_stop") or tags.get("area") == "yes":
        return False
    if signed:
        return True
    if road == "busway":
        return tags.get("bus") != "no"
    if road == "service" and "service" in tags:  # driveways, parking aisles and alleys
        return False
    return (road in MAIN or road in MINOR) and _bus_access(tags) not in CLOSED and _fits(tags)


def _fits(tags: Tags) -> bool:
    return all(not 0 < _size(tags[key]) < least for key, least in BUS_SIZE.items() if key in tags)


def _size(text: str) -> float:
    """Metres or tonnes; 0 when the text is no plain measure."""
    if feet := re.fullmatch(r"\s*(\d+)\s*(?:'|ft)\s*(?:(\d+)\s*\")?\s*", text):
        return int(feet[1]) * 0.3048 + int(feet[2] or 0) * 0.0254
    metric = re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*[mt]?\s*", text)
    return float(metric[1].replace(",", ".")) if metric else 0.0


def _oneway(tags: Tags) -> str | None:
    if any(key.startswith("busway") and value.startswith("opposite") for key, value in tags.items()):
        return "no"
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    return first(tags, "oneway:bus", "oneway:psv", "oneway") or ("yes" if implied else None)


def _is_expressway(tags: Tags) -> bool:
    if tags["highway"] == "motorway" or "yes" in (tags.get("motorroad"), tags.get("expressway")):
        return True
    if tags["highway"] != "trunk" or tags.get("oneway", "no") == "no":
        return False
    # A divided trunk road is an expressway unless something shows it to be a town street.
    has_pavement = tags.get("sidewalk", "no") not in ("no", "none")
    return not (has_pavement or maxspeed_kmh(tags.get("maxspeed")) <= 50)


def off_ground(tags: Tags) -> bool:
    return tags.get("bridge", "no") != "no" or tags.get("tunnel", "no") != "no"


def maxspeed_kmh(text: str | None) -> float:
    """The lowest limit that the text states, or infinity where it states none (`none`, `RO:urban`)."""
    text = text or ""
    if text.endswith(("walk", "living_street")):
        return 7.0
    unit = 1.609344 if "mph" in text else 1.852 if "knots" in text else 1.0
    limits = [float(number) * unit for number in re.findall(r"\d+(?:\.\d+)?", text)]
    return min((limit for limit in limits if limit >= 5), default=float("inf"))


def stops_buses(tags: Tags) -> bool:
    """Whether a barrier node is one that a bus cannot pass."""
    access = _bus_access(tags)
    if access in CLOSED or not _fits(tags):
        return True
    return access not in OPEN and tags.get("barrier") not in NO_OBSTACLE


def turn_rule(tags: Tags) -> str | None:
    """The restriction that a relation lays on buses. One that holds at some hours holds all day."""
    if {"bus", "psv"} & set(re.split(r"[;,\s]+", tags.get("except", ""))):
        return None
    keys = ("restriction:bus", "restriction:psv", "restriction", "restriction:conditional")
    rule = first(tags, *keys) or ""
    return rule.split("@")[0].strip() if rule.startswith(("no_", "only_")) else None


def walkable(tags: Tags) -> bool:
    road = tags["highway"].removesuffix("_link")
    if road in NOT_A_WAY:
        return False
    if "foot" in tags:
        # A road whose pavement is drawn beside it stays in: that pavement is often left unjoined.
        return tags["foot"] not in ("no", "private")
    if road in ("motorway", "busway", "bus_guideway") or tags.get("motorroad") == "yes":
        return False
    return tags.get("access") not in ("no", "private", "military") or tags.get("bus") in OPEN


def has_homes(tags: Tags) -> bool:
    """Whether a way is the kind of street that people live on, unlike a forest track or a flyover."""
    streets = (
        "primary",
        "secondary",
        "tertiary",
        "unclassified",
        "residential",
        "living_street",
        "pedestrian",
    )
    lined = tags["highway"] in (*streets, "road", "service", "trunk") and not _is_expressway(tags)
    return lined and not off_ground(tags)
