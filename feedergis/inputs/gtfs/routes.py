"""A feed's routes as round trips that can be driven, each with the lines that ride on it."""

from __future__ import annotations

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.gtfs.feed import Feed
from feedergis.inputs.gtfs.lines import read_lines
from feedergis.inputs.gtfs.pairing import Round, rounds_of, shares_of
from feedergis.inputs.gtfs.paths import round_trip
from feedergis.inputs.gtfs.patterns import Pattern, Service, read_service, read_shapes
from feedergis.inputs.notes import note, some
from feedergis.inputs.routes.round_trips import LEFT_OUT, RoundTrip, check_count, metres

MAIN_SHARE = 1 / 3
"""Where frequencies are not the feed's, a branch counts only if it is run this often, against the usual path."""
UNEVEN = 1.25
MOST_FITTED = 20


def routes_of_feed(
    feed: Feed, ids: tuple[str, ...], crs: Any, boundary: shapely.Geometry | None = None, *, for_speeds: bool = False
) -> tuple[list[RoundTrip], list[str]]:
    """The round trips of the named routes, or of all bus routes, and why each of the others has none.

    `for_speeds` takes only the main paths, and only the times that the feed states.
    """
    names = feed.named_routes(ids, "the route ids") if ids else _all_buses(feed)
    found: list[RoundTrip] = []
    refusals: list[str] = []
    days: dict[dt.date | None, list[str]] = defaultdict(list)
    for name, own in names.groupby(names, sort=False):
        try:
            days[_other_day(feed, own.index, str(name))] += list(own.index)
        except FeederError as error:
            refusals.append(str(error))
    for day, own_ids in days.items():
        source = feed if day is None else Feed(feed.path, feed.study.replace(service_date=str(day)))
        service = read_service(source, names[own_ids], crs, boundary)
        idle = set(names[own_ids]) - set(names[list(service.route_of)])
        refusals += [f"route '{name}' has no trips. Choose another route." for name in sorted(idle)]
        shapes = read_shapes(source, service.patterns, crs)
        lines = read_lines(service) if feed.study.timetable and not for_speeds else None
        for route in dict.fromkeys(service.route_of.values()):
            try:
                taken = {*names, *service.route_of.values(), *(trip.route_id for trip in found)}
                found += _round_trips(service, route, shapes, lines, taken)
            except FeederError as error:
                refusals.append(str(error))
    return found, refusals


def buses_within(feed: Feed, boundary: shapely.Geometry, crs: Any) -> tuple[str, ...]:
    """The names of the bus routes that stop in the boundary; of very many, those with the most stops there."""
    inside = feed.stops.index[feed.stops.to_crs(crs).intersects(boundary)]
    calls, _ = feed.calls(feed.routes_at(inside).intersection(feed.routes.index[feed.routes["mode"].eq("bus")]))
    calls = calls[calls["stop_id"].isin(inside)]
    counts = calls.groupby(calls["trip_id"].map(feed.trips["route_id"]).map(feed.routes["name"]))["stop_id"].nunique()
    if counts.empty:
        raise FeederError(f"{feed.label}: no bus of it stops in the district on {feed.day}. Give the local feed.")
    if len(counts) > MOST_FITTED:
        note(f"Of the {len(counts)} bus routes in the district, the {MOST_FITTED} with most stops there were used.")
    return tuple(counts.nlargest(MOST_FITTED).index.sort_values())


def _all_buses(feed: Feed) -> pd.Series:
    routes = feed.routes.loc[feed.open_to_all(feed.routes.index)]
    is_bus = routes["mode"].eq("bus")
    names = routes["name"][is_bus | (not is_bus.any())]
    check_count(names.nunique(), feed.label)
    if is_bus.any() and not is_bus.all():
        note(f"{feed.label}: {(~is_bus).sum()} of its routes are not bus routes, and were left out.")
    return names


def _other_day(feed: Feed, route_ids: pd.Index, name: str) -> dt.date | None:
    """The day to read a route for, if it does not run on the feed's own."""
    if feed.trips["route_id"].isin(route_ids).any():
        return None
    other = feed.calendar.typical(route_ids) if feed.calendar.span(route_ids) else None
    if other is None:
        raise FeederError(f"route '{name}' has no trips. Choose another route.")
    if feed.study.timetable or feed.study.service_date:
        raise FeederError(f"route {name} does not run on {feed.day}. It runs {feed.when(route_ids)}; set service_date.")
    note(f"Route {name} does not run on {feed.day}, so it was taken as it runs on {other}.")
    return other


def _round_trips(
    service: Service,
    route: str,
    shapes: Mapping[str, np.ndarray],
    lines: pd.DataFrame | None,
    taken: set[str],
) -> list[RoundTrip]:
    feed, number = service.feed, {one: n for n, one in enumerate(service.patterns) if one.route == route}
    weights = {one: one.in_period if feed.study.timetable else one.in_day for one in number}
    rounds = rounds_of(weights)
    if all(one.returns_empty for one in rounds) and not feed.study.timetable:
        first, last = rounds[0].legs[0].names[[0, -1]]
        raise FeederError(
            f"route {route} runs from {first} to {last}, and the feed has no way back on {feed.day}. "
            "Give a feed with both directions, set timetable to score it one way, or give its line as a layer."
        )
    if lines is None:
        rounds = _main(route, rounds, weights)
    spare = (name for n in range(2, len(rounds) + len(taken) + 2) if (name := f"{route} ({n})") not in taken)
    names, trips = [route, *(next(spare) for _ in rounds[1:])], []
    period_min = (feed.period[1] - feed.period[0]) / 60
    for name, one, shares in zip(names, rounds, shares_of(rounds, weights), strict=True):
        # With runs that differ by direction or by stretch, this is the headway that drives as many km.
        driven_m = sum(share * pattern.in_period * metres(pattern.xy) for pattern, share in shares.items())
        headway = period_min * sum(metres(leg.xy) for leg in one.legs) / driven_m if driven_m else np.inf
        trip, rows = round_trip(name, one, shapes, feed_headway_min=headway, public_route=route)
        if lines is not None:
            own = [_riding(lines, number[leg], rows[calls], shares[leg]) for leg, calls in _calls_by_pattern(one)]
            trip = replace(trip, lines=pd.concat(own))
            if one.returns_empty:
                trip.facts["feed_cycle_min"] *= 2
                note(f"Route {name} has no way back in the feed. It was taken to return empty, in the same time.")
            _note_headways(name, one, shares, headway, period_min)
        trips.append(trip)
    if lines is not None:
        _note_busiest(service, route, list(number.values()), trips)
    if len(rounds) > 1:
        told = some(f"{name} {_course(one, rounds)}" for name, one in zip(names, rounds, strict=True))
        note(f"Route {route} runs in {len(rounds)} ways, and each is listed as a route: {told}.")
    return trips


def _main(route: str, rounds: list[Round], weights: Mapping[Pattern, float]) -> list[Round]:
    """Without short turns and rare branches, which would be run as often as the route itself."""
    kept = [next((one for one in rounds if not one.returns_empty), rounds[0])]
    for one in rounds:
        is_rare = weights[one.legs[0]] < MAIN_SHARE * weights[kept[0].legs[0]] or one.returns_empty
        if not (is_rare or any(all(other.calls_of(leg) is not None for leg in one.legs) for other in kept)):
            kept.append(one)
    served = {stop for one in kept for leg in one.legs for stop in leg.stops}
    running = (one for one, weight in weights.items() if weight > 0)
    lost = {name: 0 for one in running for stop, name in zip(one.stops, one.names, strict=True) if stop not in served}
    if lost:
        note(
            f"{LEFT_OUT}the rarer trips of route {route}, which alone serve {some(lost)}. Set timetable to count them."
        )
    return kept


def _calls_by_pattern(one: Round) -> Iterator[tuple[Pattern, np.ndarray]]:
    ends = np.cumsum([len(leg.stops) for leg in one.legs])
    yield from zip(one.legs, np.split(np.arange(ends[-1]), ends[:-1]), strict=True)
    yield from one.within.items()


def _riding(lines: pd.DataFrame, pattern: int, stop_rows: np.ndarray, share: float) -> pd.DataFrame:
    own = lines[lines["pattern"].eq(pattern)]
    return own.assign(stop=stop_rows[own["at"]], share=share).drop(columns=["at", "stop_id"])


def _course(one: Round, rounds: list[Round]) -> str:
    out = one.legs[0]
    elsewhere = {stop for other in rounds if other is not one for leg in other.legs for stop in leg.stops}
    own = [name for stop, name in zip(out.stops[1:-1], out.names[1:-1], strict=True) if stop not in elsewhere]
    by = f" by {own[len(own) // 2]}" if own else ""
    return f"from {out.names[0]} to {out.names[-1]}{by}"


def _note_headways(name: str, one: Round, shares: Mapping[Pattern, float], mean_min: float, period_min: float) -> None:
    runs = {pattern: share * pattern.in_period for pattern, share in shares.items()}
    if np.isfinite(mean_min) and not all(1 / UNEVEN < runs[leg] * mean_min / period_min < UNEVEN for leg in one.legs):
        told = some(
            (f"every {period_min / count:.0f} min" if count else "not at all")
            + f" from {pattern.names[0]} to {pattern.names[-1]}"
            for pattern, count in runs.items()
        )
        note(f"Route {name} runs {told}. Waits follow those headways; the {mean_min:.1f} min listed is their mean.")


def _note_busiest(service: Service, route: str, patterns: list[int], trips: list[RoundTrip]) -> None:
    """Buses follow from mean headways, which hide a service that is still building up."""
    runs, (start_s, end_s) = service.runs[service.runs["pattern"].isin(patterns)], service.feed.period
    moments = np.r_[start_s, runs["start_s"][runs["start_s"].between(start_s, end_s, inclusive="left")]]
    begun, ended = (np.searchsorted(np.sort(runs[name]), moments, "right") for name in ("start_s", "end_s"))
    most = (begun - ended).max()
    mean = sum(trip.facts["feed_cycle_min"] / trip.facts["feed_headway_min"] for trip in trips)
    # Even a steady service may have a trip more than its mean under way in each direction.
    if mean > 0 and most >= mean + 2 * len(trips):
        note(
            f"Route {route} has up to {most} trips under way at once, which is more than the buses listed. Those are "
            f"for its mean headway in {service.feed.study.period}, as it passes the district. For its full service, "
            "set period to hours in which that is steady."
        )
