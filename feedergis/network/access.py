"""What closes a way or a barrier to a bus: access tags, limits of size and weight, and the kind of barrier."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from feedergis.inputs.data import BUS_ROUTE, ON_BUS_WAY
from feedergis.network.conditions import BUS, WORKING_DAY, Tags, daytime_values, hours, measure

OPEN = {"yes", "designated", "permissive", "official"}
FORBIDDEN = {"no", "private"}
CLOSED = FORBIDDEN | {"agricultural", "forestry", "delivery", "customers", "emergency", "military", "permit"}
CLOSED |= {"restricted"}
BUS_CLASSES = ("bus", "psv", "motor_vehicle", "vehicle", "access")
"""The classes of vehicle that a bus belongs to, narrowest first. The first that is tagged decides."""
OTHER_TRAFFIC = ("motorcar", "hgv")
"""A gate that opens for these opens for a bus too, where no tag speaks of buses."""
CARRIAGEWAY_M = 3.0
"""A street needs room beside the bus, unless buses are known to use it."""

NO_OBSTACLE = {"no", "none", "entrance", "arch", "coupure", "toll_booth", "border_control", "checkpoint"}
NO_OBSTACLE |= {"cattle_grid", "bump_gate", "bus_trap", "sump_buster", "height_restrictor", "speed_bump"}
GATES = {"gate", "lift_gate", "swing_gate", "sliding_gate", "sliding_beam", "hampshire_gate", "sally_port"}
GATES |= {"chain", "rope", "bar", "spikes", "wedge", "yes"}
"""Barriers that can be opened. Any value in neither set, such as a block or a stile, is taken to be fixed."""
MOVING_BOLLARDS = {"rising", "removable", "foldable", "flexible"}
LOW_KERBS = {"lowered", "flush", "rolled", "no"}


class Closure(NamedTuple):
    """Why buses are kept out. As text it reads `weight limit (maxweight=3.5)`."""

    reason: str
    """One of a few short phrases, by which closures can be added up."""
    tag: str

    def __str__(self) -> str:
        return f"{self.reason} ({self.tag})"


def closed_by(reason: str, tags: Tags, key: str) -> Closure:
    return Closure(reason, f"{key}={tags[key]}")


def first(tags: Tags, *keys: str) -> str | None:
    return next((tags[key] for key in keys if key in tags), None)


def signed_for_buses(tags: Tags) -> bool:
    return first(tags, "bus", "psv") in ("yes", "designated")


def shuts_out(access: str | None, closed: set[str] = CLOSED) -> bool:
    """A list such as `agricultural;forestry` admits only those that it names."""
    return access is not None and all(word.strip() in closed for word in access.split(";"))


def access_closure(tags: Tags, keys: Iterable[str], closed: set[str] = CLOSED) -> Closure | None:
    """The access tag among `keys` that shuts a bus out at some time of a working day."""
    for key, value in daytime_values(tags, keys):
        if shuts_out(value, closed):
            return closed_by("closed at some hours" if key.endswith(":conditional") else "no access", tags, key)
    return None


def size_closure(tags: Tags, sides: tuple[str, ...], *, buses_pass: bool) -> Closure | None:
    """The limit that a bus exceeds. Where `buses_pass`, only a physical limit or one meant for buses binds."""
    # A simplified osmnx edge lists the limits of all its ways.
    least_m = BUS["width"] if buses_pass or "barrier" in tags else CARRIAGEWAY_M
    if "width" in tags and any(0 < measure(width) < least_m for width in tags["width"].split(";")):
        return closed_by("too narrow", tags, "width")
    present = {key.partition(":")[0] for key in tags if key.startswith("max")}
    for name, size in BUS.items():
        if f"max{name}" not in present:
            continue
        signs_bind = not buses_pass or (name == "height" and tags.get("barrier") == "height_restrictor")
        signed = (":bus", ":psv", ":motor_vehicle", ":signed", ":legal", "") if signs_bind else (":bus", ":psv")
        for kinds in ((":physical",), signed):
            keys = [f"max{name}{kind}{side}" for kind in kinds for side in (*(f":{side}" for side in sides), "")]
            for key, limits in daytime_values(tags, (key for key in keys if tags.get(key) not in ("yes", "no"))):
                if any(0 < measure(limit) < size for limit in limits.split(";")):
                    kind = name if name in ("width", "height", "length") else "weight"
                    return closed_by(f"{kind} limit", tags, key)
    return None


def why_barrier_closed(tags: Tags) -> Closure | None:
    """Why a bus cannot pass a barrier node, or None if it can."""
    kind, on_route, signed = tags.get("barrier", "yes"), BUS_ROUTE in tags, signed_for_buses(tags)
    # A mapped bus route shows that a private gate opens for buses.
    found = size_closure(tags, (), buses_pass=signed or on_route)
    found = found or access_closure(tags, BUS_CLASSES[:2] if on_route else BUS_CLASSES)
    if found:
        return Closure(found.reason, f"barrier={kind}, {found.tag}")
    if signed:
        return None
    for key, value in daytime_values(tags, ("locked",)):
        if value == "yes":
            return Closure("locked", f"barrier={kind}, {key}={tags[key]}")
    # A fence that is only a sound keeps in animals that wear a collar.
    if kind in NO_OBSTACLE or tags.get("sensory") == "audible" or (kind == "kerb" and (on_route or _is_low_kerb(tags))):
        return None
    moves = kind in GATES or (kind == "bollard" and tags.get("bollard") in MOVING_BOLLARDS)
    if on_route and (moves or (kind == "bollard" and "bollard" not in tags)):
        return None
    # On a stile or a block, `access=yes` speaks of those who can get past it.
    classes = (*BUS_CLASSES, *OTHER_TRAFFIC) if moves else BUS_CLASSES[:3]
    admitted = daytime_values(tags, classes)
    open_to_buses = all(OPEN.union({"destination"} if moves else ()) & set(value.split(";")) for _, value in admitted)
    if moves and (open_hours := hours(tags.get("opening_hours", ""))):
        if WORKING_DAY & ~open_hours:
            return Closure("closed at some hours", f"barrier={kind}, opening_hours={tags['opening_hours']}")
        return None
    if open_to_buses or (moves and ON_BUS_WAY in tags):
        return None
    if moves and (decider := next((key for key in classes if key in tags), None)):
        return Closure("no access", f"barrier={kind}, {decider}={tags[decider]}")
    return Closure("gate with no access tag" if moves else "fixed barrier", f"barrier={kind}")


def _is_low_kerb(tags: Tags) -> bool:
    """A kerb tagged on a crossing runs beside the road, not across it."""
    return tags.get("kerb") in LOW_KERBS or tags.get("highway") == "crossing" or "crossing" in tags
