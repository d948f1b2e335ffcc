"""What the maps say about a design, in a planner's words. What a web map says is in the current language."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any

from feedergis.export.languages.speech import N_, _, current, ngettext, number
from feedergis.study.declared.design import DesignSettings

OSM_CREDIT = N_("© OpenStreetMap contributors")
GAP, GAP_WITH_PEOPLE, EMPTY_GAP = N_("Gap: not covered"), N_("Gap where people live"), N_("Gap where nobody lives")
NOBODY, BOTH_WAYS, ONE_WAY = N_("Nobody lives here"), N_("Buses run both ways"), N_("Buses run one way")
WATER, PARK, CLOSED_AREA = N_("Water"), N_("Park or wood"), N_("Closed area")
UNITS = {
    "min": N_("{number} min"),
    "m": N_("{number} m"),
    "km": N_("{number} km"),
    "km²": N_("{number} km²"),
    "hectares": N_("{number} hectares"),
}
NO_MINUTES = (
    "was saved by feedergis 1.0, and so has no minutes. "
    "To get them, run `feedergis evaluate STUDY.toml --routes FOLDER --out NEW_FOLDER` on its folder."
)
LIMITS = {
    "max_routes": N_("The limit is the number of routes allowed."),
    "max_cycle_min": N_("The limit is the longest cycle time allowed."),
    "max_km": N_("The limit is the length budget."),
    "max_buses": N_("The limit is the size of the fleet."),
    "streets": N_("The limit is the streets that a bus can use."),
}


def percent(share: float) -> str:
    """Rounded to a tenth, but never up to 100% while anyone is left out."""
    if math.isnan(share):
        return "–"
    return number(min(share, 0.999) if share < 1 - 1e-6 else share, ".1%")


def figure(value: float | None, decimals: int = 0, unit: str = "") -> str:
    return "–" if value is None or math.isnan(value) else with_unit(number(value, f",.{decimals}f"), unit)


def with_unit(amount: str, unit: str) -> str:
    return _(UNITS[unit], number=amount) if unit in UNITS else f"{amount} {unit}".rstrip()


def money(value: float | None, currency: str | None, decimals: int = 0) -> str:
    amount = figure(value, decimals)
    return _("{amount} {currency}", amount=amount, currency=currency) if currency and amount != "–" else amount


def title(summary: dict[str, Any]) -> str:
    """A user's own is left as it is."""
    given: str = summary["settings"]["title"]
    return _("Feeder bus design") if given == DesignSettings.model_fields["title"].default else given


def translation_note() -> str:
    return _("A language model translated this page, and no person has checked it.") if current().by_model else ""


def counted(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def whom(summary: dict[str, Any]) -> str:
    return "the area" if summary["population"] is None else "people"


def within(summary: dict[str, Any], measure: str) -> str:
    metres = figure(summary["settings"]["walk_m"], 0, "m")
    return {
        "route": _("within {distance} of a route or station", distance=metres),
        "stop": _("within {distance} of a stop or station", distance=metres),
        "walk": _("within a {distance} walk of a stop or station", distance=metres),
    }[measure]


def gap_label(summary: dict[str, Any]) -> str:
    """For the black gaps. With no population, nothing is known of who lives in them."""
    return _(GAP) if summary["population"] is None else _(GAP_WITH_PEOPLE)


def every(headway_min: float) -> str:
    """Blank for a route that was drawn into a saved result, and so has no headway yet."""
    return "" if math.isnan(headway_min) else _("every {minutes}", minutes=headway(headway_min))


def headway(*minutes: float) -> str:
    """One headway or the range of several, with its unit. Blank if none is known."""
    known = [number(value, "g") for value in sorted({round(value, 1) for value in minutes if not math.isnan(value)})]
    if not known:
        return ""
    return with_unit(_("{low}–{high}", low=known[0], high=known[-1]) if len(known) > 1 else known[0], "min")


def share_covered(summary: dict[str, Any], measure: str, stage: str) -> float:
    return float(summary["coverage"][measure][stage]["area" if summary["population"] is None else "people"])


def network_line(summary: dict[str, Any]) -> str:
    if not summary["route_count"]:
        return _("No feeder routes")
    return listed(
        ngettext("{count} route", "{count} routes", summary["route_count"]),
        figure(summary["total_km"], 1, "km"),
        ngettext("{count} stop", "{count} stops", summary["stop_count"]),
        ngettext("{count} bus", "{count} buses", summary["buses"]),
        joint=" · ",
    )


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
        return _("no quicker")
    amount = figure(abs(saved_min), 1, "min")
    return _("{amount} quicker", amount=amount) if saved_min > 0 else _("{amount} slower", amount=amount)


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
    known = headway(*minutes)
    return known and _("every {minutes}", minutes=known)


def listed(*parts: str, joint: str = ", ") -> str:
    # The Arabic and Persian zero is a dot too.
    return (joint.replace("·", "|") if current().numbering.startswith("arab") else joint).join(filter(None, parts))


def target_line(summary: dict[str, Any]) -> str:
    target = summary["target"]
    if not target["share"]:
        return _("No coverage target was set.")
    goal = {
        "share": current().number(f"{target['share'] * 100:g}%"),
        "within": within(summary, summary["coverage_measure"]),
    }
    if target["met"]:
        return _("The target of {share} {within} is met.", **goal)
    goal["reached"] = percent(target["reached"])
    missed = _("The target of {share} {within} is not met: the routes reach {reached}.", **goal)
    limit = LIMITS[target["limited_by"]] if target["limited_by"] else ""
    return listed(missed, _(limit), joint=" ")


def credit(from_osm: bool) -> str:
    streets = _("Streets {credit}", credit=_(OSM_CREDIT)) if from_osm else ""
    return listed(streets, _("Made with feedergis"), joint=" · ")


def compared(first: float, second: float, change: float) -> list[str]:
    """Two figures and their difference, with no decimals if they are whole or large."""
    known = [value for value in (first, second) if not math.isnan(value)]
    decimals = int(all(abs(value) < 1000 for value in known) and any(value % 1 for value in known))
    change = round(change, decimals) + 0.0
    return [figure(first, decimals), figure(second, decimals), "+" * int(change > 0) + figure(change, decimals)]
