"""The drive of one given route: what it may do that the map forbids, and the notes that say so."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
import shapely

from feedergis.demand.district import District
from feedergis.errors import FeederError
from feedergis.evaluate.drawn.by_stops import through_stops
from feedergis.evaluate.drawn.following import follow, mended
from feedergis.evaluate.drawn.matching import Match, match, sampled
from feedergis.evaluate.drawn.roads import Fault
from feedergis.evaluate.drawn.steps import along_arcs
from feedergis.evaluate.drawn.vias import REACH_M, stray_points, through_vias
from feedergis.evaluate.drawn.wording import cause, liberties
from feedergis.evaluate.places import where
from feedergis.inputs.notes import some
from feedergis.study.settings import Study

MOST_SKIPPED = 0.35
STRAYS_M = 40.0
TERMINUS_M = 150.0
YARD_M = 500.0
"""The longest drive off the mapped streets that a bus station may account for."""
NOTED_DETOUR_M = 50.0
IF_IT_RUNS = "If buses do run there, set routes_run_today."


def drive(district: District, route: Any, stops: pd.DataFrame, study: Study) -> tuple[pd.DataFrame, list[str]]:
    """The steps of a row of `DrawnRoutes.routes`, with `is_sketch`. Raises FeederError if it cannot be driven."""
    if route.by_stops:
        steps = through_stops(district, stops, study)
        if steps is None:
            raise FeederError(
                f"route {route.route_id} has its stops far from any street. Give streets that cover the route."
            )
        return steps, liberties(district, route.route_id, steps)
    line = route.geometry
    if route.by_vias:
        return _by_vias(district, route)
    found = None if route.real else match(district.network.bus, line)
    if found is not None and not found.skips:
        return _legal(district, route, found, None)
    followed = follow(district, line, study)
    if followed is not None:
        street, turn = _refused(route, followed)
        is_needed = ((followed.fault > 0) & ~street).any() or ((followed.turn_fault > 0) & ~turn).any()
        is_clean = not (street | turn).any()
        if (route.real or is_needed or is_clean) and (result := _as_given(district, route, followed)):
            return result
    if found is None or sum(end - start for start, end in found.skips) > MOST_SKIPPED * line.length:
        why = "no bus street lies along it"
        if followed is not None and (followed.fault.any() or followed.turn_fault.any()):
            why = cause(district, followed)
        raise FeederError(
            f"route {route.route_id} cannot be driven: {why}. Check that the streets reach that far, and redraw it "
            f"along bus streets (feedergis check draws them) or open a street with allow_streets. {IF_IT_RUNS}"
        )
    return _legal(district, route, found, followed)


def _by_vias(district: District, route: Any) -> tuple[pd.DataFrame, list[str]]:
    bus = district.network.bus
    if len(stray := stray_points(bus, route.geometry)) and not route.is_sketch:
        raise FeederError(
            f"route {route.route_id} has a point over {REACH_M:g} m from any bus street, {where(district, stray[0])}. "
            "Move it, or open a street with allow_streets."
        )
    if not len(arcs := through_vias(bus, route.geometry)):
        raise FeederError(f"route {route.route_id} has all its points on one block. Add points where it is to go.")
    steps = along_arcs(bus, arcs)
    km, points = steps.length_m.sum() / 1000, len(set(route.geometry.coords))
    note = f"Route {route.route_id} is given as {points} points, which the best streets join in {km:.1f} km."
    if points < len(route.geometry.coords) - 1:
        note += " It is driven there and back. For a loop, repeat the first point at the end."
    if len(stray):
        places = some(where(district, point) for point in stray)
        note += f" It takes the nearest bus street where a point is over {REACH_M:g} m from any: {places}."
    return steps, [note]


def _is_guessed(route: Any, steps: pd.DataFrame, up_to_m: float = np.inf) -> np.ndarray:
    gaps = [(start, end) for start, end in route.guessed_m if end - start <= up_to_m]
    middle = (steps.at_m - steps.length_m / 2).to_numpy() % route.geometry.length
    return np.any([(start < middle) & (middle < end) for start, end in (*gaps, (0, 0))], axis=0)


def _is_evidence(route: Any, steps: pd.DataFrame) -> np.ndarray:
    return bool(route.real) & ~_is_guessed(route, steps)


def _refused(route: Any, steps: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """A real route may do anything where its source gives its path. Any route may turn round at its termini, use
    an unmapped yard there, and run on beyond the street data."""
    lines = steps.line.to_numpy()
    termini = shapely.multipoints(shapely.line_interpolate_point(route.geometry, [0, *route.termini_m]))
    is_evidence = _is_evidence(route, steps)
    in_yard = steps.fault.isin([Fault.UNMAPPED, Fault.NO_ROAD]) & (steps.length_m <= YARD_M)
    in_yard &= shapely.dwithin(termini, lines, TERMINUS_M)
    in_yard &= ~_is_guessed(route, steps, YARD_M) | (steps.length_m <= STRAYS_M)
    turns_back = steps.turn_fault == Fault.TURNS_ROUND
    turns_back &= shapely.dwithin(termini, shapely.get_point(lines, -1), TERMINUS_M)
    street = (steps.fault > 0) & ~is_evidence & ~in_yard & (steps.fault != Fault.BEYOND)
    return street.to_numpy(), ((steps.turn_fault > 0) & ~is_evidence & ~turns_back).to_numpy()


def _as_given(district: District, route: Any, followed: pd.DataFrame) -> tuple[pd.DataFrame, list[str]] | None:
    astray = _refused(route, followed)[0] & ~_is_guessed(route, followed)
    if followed.length_m[astray].sum() > MOST_SKIPPED * route.geometry.length:
        return None
    result = mended(district, followed, lambda steps: _refused(route, steps), lambda steps: _is_evidence(route, steps))
    if result is None:
        return None
    steps, detours = result
    notes = liberties(district, route.route_id, steps)
    for detour in detours:
        extra = f"It takes the quickest way round, {_longer(detour.extra_m)}."
        if not _is_guessed(route, detour.instead_of).any():
            notes.append(f"{_not_as_drawn(route)}: {cause(district, detour.instead_of)}. {extra} {IF_IT_RUNS}")
        elif abs(detour.extra_m) > NOTED_DETOUR_M or detour.instead_of.length_m.sum() > TERMINUS_M:
            notes.append(
                f"Route {route.route_id}, where its path is not given, cannot go the direct way: "
                f"{cause(district, detour.instead_of)}. {extra}"
            )
    return steps, notes


def _legal(
    district: District, route: Any, found: Match, followed: pd.DataFrame | None
) -> tuple[pd.DataFrame, list[str]]:
    steps, line, notes = along_arcs(district.network.bus, found.arcs), route.geometry, []
    for start, end in found.skips:
        middle = line.interpolate((start + end) / 2 % line.length)
        why = f"it leaves the streets that are open to buses {where(district, middle)}"
        if followed is not None:
            # The steps that overlap the skip, on a line that is closed.
            since = (followed.at_m - start + STRAYS_M) % line.length
            near = followed[since - followed.length_m <= end - start + 2 * STRAYS_M]
            why = cause(district, near) if near.fault.any() or near.turn_fault.any() else why
        notes.append(f"{_not_as_drawn(route)}: {why}. It takes the quickest way round.")
    if notes:
        notes[-1] += f" In all it is {_longer(steps.length_m.sum() - line.length)} than drawn. {IF_IT_RUNS}"
        return steps, notes
    points = shapely.points(sampled(line)[0][::5])
    off = shapely.distance(points, shapely.multilinestrings(steps.line.to_numpy()))
    if off.max() > STRAYS_M:
        place = where(district, points[off.argmax()])
        notes.append(f"{_not_as_drawn(route)} {place}. It takes the nearest legal streets, {off.max():.0f} m away.")
    return steps, notes


def _not_as_drawn(route: Any) -> str:
    return f"Route {route.route_id} cannot be driven as drawn"


def _longer(extra_m: float) -> str:
    return f"{abs(extra_m):,.0f} m {'shorter' if extra_m < 0 else 'longer'}"
