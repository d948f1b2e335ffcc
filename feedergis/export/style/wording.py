"""What the maps say about a design, in a planner's words."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

OSM_CREDIT = "© OpenStreetMap contributors"
GAP, GAP_WITH_PEOPLE, EMPTY_GAP = "Gap: not covered", "Gap where people live", "Gap where nobody lives"
NOBODY, BOTH_WAYS, ONE_WAY = "Nobody lives here", "Buses run both ways", "Buses run one way"
NO_MINUTES = (
    "was saved by feedergis 1.0, and so has no minutes. "
    "To get them, run `feedergis evaluate STUDY.toml --routes FOLDER --out NEW_FOLDER` on its folder."
)
LIMITS = {
    "max_routes": "the number of routes allowed",
    "max_cycle_min": "the longest cycle time allowed",
    "max_km": "the length budget",
    "max_buses": "the size of the fleet",
    "streets": "the streets that a bus can use",
}


def percent(share: float) -> str:
    """Rounded to a tenth, but never up to 100% while anyone is left out."""
    if math.isnan(share):
        return "–"
    return f"{min(share, 0.999) if share < 1 - 1e-6 else share:.1%}"


def figure(value: float | None, decimals: int = 0, unit: str = "") -> str:
    return "–" if value is None or math.isnan(value) else f"{value:,.{decimals}f} {unit}".rstrip()


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def whom(summary: dict[str, Any]) -> str:
    return "the area" if summary["population"] is None else "people"


def within(summary: dict[str, Any], measure: str) -> str:
    metres = f"{summary['settings']['walk_m']:,.0f} m"
    return {
        "route": f"within {metres} of a route or station",
        "stop": f"within {metres} of a stop or station",
        "walk": f"within a {metres} walk of a stop or station",
    }[measure]


def gap_label(summary: dict[str, Any]) -> str:
    """For the black gaps. With no population, nothing is known of who lives in them."""
    return GAP if summary["population"] is None else GAP_WITH_PEOPLE


def every(headway_min: float) -> str:
    """Blank for a route that was drawn into a saved result, and so has no headway yet."""
    return "" if math.isnan(headway_min) else f"every {round(headway_min, 1):g} min"


def share_covered(summary: dict[str, Any], measure: str, stage: str) -> float:
    return float(summary["coverage"][measure][stage]["area" if summary["population"] is None else "people"])


def network_line(summary: dict[str, Any]) -> str:
    if not summary["route_count"]:
        return "No feeder routes"
    routes, stops = counted(summary["route_count"], "route"), counted(summary["stop_count"], "stop")
    return f"{routes} · {summary['total_km']:,.1f} km · {stops} · {counted(summary['buses'], 'bus', 'buses')}"


def coverage_line(summary: dict[str, Any]) -> str:
    """The chosen measure, and beside a straight-line one the real walk, which it flatters."""
    measure = summary["coverage_measure"]
    before, after = (percent(share_covered(summary, measure, stage)) for stage in ("before", "after"))
    line = f"{after} of {whom(summary)} {within(summary, measure)} ({before} before)"
    on_foot = percent(share_covered(summary, "walk", "after"))
    return line if measure == "walk" else f"{line}; {on_foot} by the walk to a stop"


def clock_change(saved_min: float) -> str:
    """People may ride to walk less, and so arrive later."""
    if round(saved_min, 1) == 0:
        return "no quicker"
    return f"{abs(saved_min):.1f} min {'quicker' if saved_min > 0 else 'slower'}"


def minutes_line(summary: dict[str, Any]) -> str:
    found = summary["journeys"]
    saved = f"The mean trip is {found['saved_min']:.1f} perceived min shorter"
    clock = clock_change(found["clock_saved_min"])
    return f"{saved}, and {clock} by the clock; {found['ride_share']:.0%} of trips would use a feeder"


def perceived_line(settings: dict[str, Any]) -> str:
    walk = f"{settings['walk_weight']:g} ({settings['limited_walk_weight']:g} for those who find it hard)"
    wait, board = settings["wait_weight"], settings["boarding_min"]
    return f"Perceived: a minute's walk counts as {walk}, a minute's wait as {wait:g}, boarding as {board:g}"


def headways(minutes: Iterable[float]) -> str:
    known = sorted({round(value, 1) for value in minutes if not math.isnan(value)})
    return f"every {known[0]:g}–{known[-1]:g} min" if len(known) > 1 else "".join(map(every, known))


def listed(*parts: str, joint: str = ", ") -> str:
    return joint.join(filter(None, parts))


def target_line(summary: dict[str, Any]) -> str:
    target = summary["target"]
    if not target["share"]:
        return "No coverage target was set."
    goal = f"The target of {target['share'] * 100:g}% {within(summary, summary['coverage_measure'])}"
    if target["met"]:
        return f"{goal} is met."
    limit = f" The limit is {LIMITS[target['limited_by']]}." if target["limited_by"] else ""
    return f"{goal} is not met: the routes reach {percent(target['reached'])}.{limit}"


def credit(from_osm: bool) -> str:
    return f"Streets {OSM_CREDIT} · Made with feedergis" if from_osm else "Made with feedergis"


def compared(first: float, second: float, change: float) -> list[str]:
    """Two figures and their difference, with no decimals if they are whole or large."""
    known = [value for value in (first, second) if not math.isnan(value)]
    decimals = int(all(abs(value) < 1000 for value in known) and any(value % 1 for value in known))
    change = round(change, decimals) + 0.0
    return [figure(first, decimals), figure(second, decimals), "+" * int(change > 0) + figure(change, decimals)]
