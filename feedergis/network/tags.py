"""What OSM tags mean for a bus and for someone on foot. Every tag but `highway` is optional."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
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
    "restricted",
}
# The classes of vehicle that a bus belongs to, narrowest first. The first that is tagged decides.
BUS_CLASSES = ("bus", "psv", "motor_vehicle", "vehicle", "access")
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
BUS_SIZE |= {f"{key}:physical": BUS_SIZE[key] for key in ("maxwidth", "maxheight", "maxlength")}
UNITS = {"": 1.0, "m": 1.0, "t": 1.0, "kg": 0.001, "st": 0.9072, "lbs": 0.0004536}
DAYTIME = ("07:00", "19:00")

_ACCESS_KEYS = {
    side: tuple(key for mode in BUS_CLASSES for key in (f"{mode}:{side}", mode)) for side in ("forward", "backward")
}
_ONEWAY_KEYS = (*(f"oneway:{mode}" for mode in BUS_CLASSES[:-1]), "oneway")
_WRONG_WAY = {"forward": ("-1", "reverse"), "backward": ("yes", "true", "1")}
_DAY = "(?:Mo|Tu|We|Th|Fr|Sa|Su|PH|SH)"
_PERIOD = re.compile(rf"((?:{_DAY}[-, ]*)*)((?:\d?\d:\d\d ?- ?\d?\d:\d\d[, ]*)*)")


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
    forward, backward = (oneway not in _WRONG_WAY[side] for side in ("forward", "backward"))
    if not allowed and any(key.endswith(("ward", "conditional", "_vehicle", ":vehicle")) for key in tags):
        forward, backward = (
            forward and not _barred(tags, "forward"),
            backward and not _barred(tags, "backward"),
        )
        if not (forward or backward):
            return None
    main = allowed or road in MAIN
    unsuitability = 0.0 if main else 0.3 if signed else MINOR[road]
    if not allowed and (tags.get("surface") in UNPAVED or _bus_access(tags) == "destination"):
        unsuitability += 1.0
    return BusRule(
        forward=forward,
        backward=backward,
        main=main,
        boardable=not (_is_expressway(tags) or tags["highway"].endswith("_link") or off_ground(tags)),
        roundabout=tags.get("junction") in ("roundabout", "circular"),
        unsuitability=unsuitability,
        maxspeed_kmh=maxspeed_kmh(first(tags, "maxspeed:bus", "maxspeed")),
    )


def _bus_access(tags: Tags) -> str | None:
    return first(tags, *BUS_CLASSES)


def _closed(access: str | None) -> bool:
    """A list such as `agricultural;forestry` admits only those that it names."""
    return access is not None and all(word.strip() in CLOSED for word in access.split(";"))


def _barred(tags: Tags, side: str) -> bool:
    """Whether a tag for one direction, for some hours or for all motor traffic shuts a bus out.

    These tags only ever close. Mappers use `psv:backward=yes` too loosely to send a bus against the traffic.
    """
    # A busway is closed to the wider classes by its nature.
    keys = _ACCESS_KEYS[side][: 4 if tags["highway"] == "busway" else None]
    return any(map(_closed, _daytime_values(tags, keys))) or any(
        value in _WRONG_WAY[side] for value in _daytime_values(tags, _oneway_keys(tags))
    )


def _oneway_keys(tags: Tags) -> tuple[str, ...]:
    """A contraflow bus lane lifts the one-way rules of other traffic."""
    contraflow = any(key.startswith("busway") and value.startswith("opposite") for key, value in tags.items())
    return _ONEWAY_KEYS[:2] if contraflow else _ONEWAY_KEYS


def _daytime_values(tags: Tags, keys: tuple[str, ...]) -> Iterator[str]:
    """Every value that binds a bus at some time of a working day, given keys from narrowest to widest."""
    for key in keys:
        for value, condition in _clauses(tags.get(f"{key}:conditional", "")):
            if any(map(_in_working_day, condition.split(";"))):
                yield value
        if key in tags:
            yield tags[key]
            return


def _clauses(text: str) -> list[tuple[str, str]]:
    """The pairs in `value @ (condition); value @ condition`."""
    pairs = re.findall(r"([^;@]+)@\s*(\([^)]*\)|[^;]*)", text)
    return [(value.strip(), condition.strip("() ")) for value, condition in pairs]


def _in_working_day(period: str) -> bool:
    """Nights and weekends do not count, nor do dated roadworks and conditions on weight."""
    match = _PERIOD.fullmatch(period.strip())
    if not match or not match[0] or (match[1] and not re.search("Mo|Tu|We|Th|Fr", match[1])):
        return False
    clock = [time.zfill(5) for time in re.findall(r"\d+:\d+", match[2])]
    early, late = DAYTIME
    return not clock or any(
        (start < late and end > early) if start < end else (start < late or end > early)
        for start, end in zip(clock[::2], clock[1::2], strict=True)
    )


def _drivable(tags: Tags, road: str, signed: bool) -> bool:
    if road in NOT_A_WAY or road in ("platform", "steps", "bus_stop", "bus_guideway"):
        return False
    if tags.get("area") == "yes" or tags.get("smoothness") == "impassable":
        return False
    if signed:
        return True
    if road == "busway":
        return not _closed(first(tags, "bus", "psv"))
    if road == "service" and "service" in tags:  # driveways, parking aisles and alleys
        return False
    return (road in MAIN or road in MINOR) and not _closed(_bus_access(tags)) and _fits(tags)


def _fits(tags: Tags) -> bool:
    for key, least in BUS_SIZE.items():
        text = tags.get(f"{key}:bus") or tags.get(f"{key}:psv") or tags.get(key)
        # A simplified osmnx edge lists the limits of all its ways.
        if text and any(0 < _size(limit) < least for limit in text.split(";")):
            return False
    return True


def _size(text: str) -> float:
    """Metres or tonnes; 0 when the text is no plain measure."""
    if feet := re.fullmatch(r"\s*(\d+)\s*(?:'|ft)\s*(?:(\d+)\s*\")?\s*", text):
        return int(feet[1]) * 0.3048 + int(feet[2] or 0) * 0.0254
    metric = re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*([a-z]*)\s*", text)
    return float(metric[1].replace(",", ".")) * UNITS.get(metric[2], 0.0) if metric else 0.0


def _oneway(tags: Tags) -> str | None:
    if "oneway" not in _oneway_keys(tags):
        return first(tags, "oneway:bus", "oneway:psv") or "no"
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    return first(tags, "oneway:bus", "oneway:psv", "oneway") or ("yes" if implied else None)


def _is_expressway(tags: Tags) -> bool:
    if tags["highway"] == "motorway" or "yes" in (tags.get("motorroad"), tags.get("expressway")):
        return True
    if tags["highway"] != "trunk" or tags.get("oneway", "no") == "no":
        return False
    # A divided trunk road is an expressway unless something shows it to be a town street.
    has_pavement = any(
        tags.get(f"sidewalk{side}", "no") not in ("no", "none") for side in ("", ":both", ":left", ":right")
    )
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
    if _closed(access) or not _fits(tags):
        return True
    return access not in OPEN and tags.get("barrier") not in NO_OBSTACLE


def turn_rule(tags: Tags) -> str | None:
    """The restriction that a relation lays on buses. One that holds at some hours holds all day."""
    if {"bus", "psv"} & set(re.split(r"[;,\s]+", tags.get("except", ""))):
        return None
    for key in (*(f"restriction:{mode}" for mode in BUS_CLASSES[:-1]), "restriction"):
        for clause in f"{tags.get(key, '')};{tags.get(f'{key}:conditional', '')}".split(";"):
            if (rule := clause.split("@")[0].strip()).startswith(("no_", "only_")):
                return rule
        if key in tags:
            break
    return None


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


def stops_walkers(tags: Tags) -> bool:
    """Whether a barrier node is closed to people on foot."""
    return first(tags, "foot", "access") in ("no", "private")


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
