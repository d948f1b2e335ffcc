"""Scoring one line whole, and adding it to the rest of a plan."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from feedergis.kernels.compiled import as_index, inlined, inner
from feedergis.rules.journey import KINDS, bother_min
from feedergis.solve.driver.limits import missing_routes, over_fleet, over_km
from feedergis.solve.journey.objective import Aim, headway_min, over_cycle, over_shape
from feedergis.solve.journey.rows import gain, lower
from feedergis.solve.journey.state import NOW, REST, TRIAL, Draft, Scores
from feedergis.solve.journey.tables import FAR, TRIPS, WALKERS, Tables
from feedergis.solve.packed.words import weigh


@inner
def time_line(tables: Tables, aim: Aim, draft: Draft, scores: Scores, slot: int) -> bool:
    """List a line's calls, and set its cycle, length and charge for streets. False if it has too few stops."""
    line, minutes, km, stops, charge = draft.lines[slot], 0.0, 0.0, 0.0, 0.0
    for i in range(line.size):
        leg = as_index(draft.legs[slot, i])
        minutes, km = minutes + tables.minutes[leg], km + tables.km[leg]
        stops, charge = stops + tables.stops[leg], charge + tables.charge[leg]
        waypoint = as_index(tables.head[leg])
        scores.calls[i + 1], scores.call_km[i + 1] = waypoint, km
        scores.call_min[i + 1] = minutes - tables.early_min[waypoint]
        charge += aim.charges.hook / 2 * scores.is_called[waypoint]  # It passes here twice, the same way.
        scores.is_called[waypoint] = True
    for i in range(line.size):
        scores.is_called[scores.calls[i + 1]] = False
    scores.calls[0], scores.call_min[0] = scores.calls[line.size], scores.call_min[line.size] - minutes
    # Stops come in whole numbers.
    line.cycle_min = minutes - (stops - math.floor(stops + 1e-6)) * aim.dwell_min
    line.km, line.charge = km, charge
    return stops >= aim.least_stops - 1e-9


@inlined
def _may_stop(aim: Aim, scores: Scores, call: int, size: int) -> bool:
    """The stop at the start leaves no room for another close before or after it."""
    apart_km = min(scores.call_km[call], scores.call_km[size] - scores.call_km[call])
    return call == 0 or call == size or apart_km >= aim.least_spacing_km - 1e-6


@inner
def ride_line(tables: Tables, aim: Aim, draft: Draft, scores: Scores, slot: int) -> None:
    """After `time_line`: the best journey that the line gives each cell."""
    size, tiles = draft.lines[slot].size, scores.reaches.shape[1]
    for walker in range(WALKERS):
        for trip in range(TRIPS):
            # To a station, the best place to get off lies ahead; coming home, the best place to get on lies behind.
            best, sign = np.inf, -1.0 if trip else 1.0
            for step in range(size + 1):
                i = step if trip else size - step
                minute = sign * scores.call_min[i]
                scores.onward[i, walker * TRIPS + trip] = int(min((best - minute) * tables.ticks_a_min + 0.5, FAR))
                if _may_stop(aim, scores, i, size):
                    best = min(best, minute + tables.station_min[walker, scores.calls[i]])

    for tile in range(tiles):
        scores.reaches[slot, tile] = False
    for i in range(size + 1 if size else 0):
        if not _may_stop(aim, scores, i, size):
            continue
        waypoint, onward = scores.calls[i], scores.onward
        by_kind = onward[i, 0], onward[i, 1], onward[i, 2], onward[i, 3]  # A tuple stays in registers.
        for entry in range(tables.first_tile[waypoint], tables.first_tile[waypoint + 1]):
            tile = tables.tile[entry]
            row, fresh = (slot * tiles + tile) * KINDS, not scores.reaches[as_index(slot), tile]
            scores.reaches[as_index(slot), tile] = True
            for kind in range(KINDS):
                lower(scores.ticks, row + kind, tables.walk, entry * WALKERS + kind // TRIPS, by_kind[kind], fresh)


@inner
def cover_line(tables: Tables, draft: Draft, scores: Scores, slot: int) -> None:
    row = as_index(slot)
    for word in range(scores.cover.shape[1]):
        scores.cover[row, word] = 0
    for i in range(draft.lines[slot].size):
        leg = as_index(draft.legs[slot, i])
        for entry in range(tables.first_word[leg], tables.first_word[leg + 1]):
            scores.cover[row, tables.word[entry]] |= tables.mask[entry]


@inlined
def _add_limits(tables: Tables, aim: Aim, line: Any, buses: int, totals: Any) -> None:
    totals.km += line.km
    totals.turns += line.turns
    totals.charge += line.charge + line.shape_charge
    totals.excess += over_cycle(aim, tables.headways[line.station], line.cycle_min, buses)
    totals.excess += missing_routes(line.size == 0) + over_shape(aim, line)


@inlined
def saved_by(
    tables: Tables, aim: Aim, scores: Scores, line: Any, slot: int, buses: int, firmness: float, keep: bool
) -> int:
    """What a line saves beyond the rest. With `keep`, its journeys become part of the rest's."""
    tiles = scores.reaches.shape[1]
    headway = headway_min(tables.headways[line.station], line.cycle_min, buses, firmness)
    wait, saved = int(min(bother_min(aim.wait_weight, aim.boarding_min, headway) * tables.ticks_a_min + 0.5, FAR)), 0
    for tile in range(tiles):
        if scores.reaches[slot, tile]:
            row, own = tile * KINDS, (slot * tiles + tile) * KINDS
            saved += gain(scores.rest_ticks, row, scores.ticks, own, wait, tables.weight)
            for kind in range(KINDS if keep else 0):
                lower(scores.rest_ticks, row + kind, scores.ticks, own + kind, wait, False)
    return saved


@inner
def score_rest(tables: Tables, aim: Aim, draft: Draft, scores: Scores, route: int, firmness: float) -> None:
    """Total all the routes but one, with the trial's buses."""
    rest = scores.totals[REST]
    rest.saved = rest.km = rest.turns = rest.charge = rest.excess = 0.0
    for row in range(len(tables.before)):
        lower(scores.rest_ticks, row, tables.before, row, 0, True)
    for word in range(len(scores.rest_cover)):
        scores.rest_cover[word] = 0
    for choice in range(len(scores.has_route)):
        scores.has_route[choice] = False
    fleet = 0
    for other in range(len(draft.buses)):
        slot, buses = draft.slot[other], draft.trial_buses[other]
        fleet += buses
        if other != route and buses:
            _add_limits(tables, aim, draft.lines[slot], buses, rest)
            rest.saved += saved_by(tables, aim, scores, draft.lines[slot], slot, buses, firmness, True)
            for word in range(len(scores.rest_cover)):
                scores.rest_cover[word] |= scores.cover[slot, word]
            for choice in range(len(scores.has_route)):
                scores.has_route[choice] |= tables.required[choice, draft.lines[slot].station]
    rest.excess += over_fleet(fleet, aim.fleet, tables.headways[0, -1])


@inner
def score_trial(tables: Tables, aim: Aim, draft: Draft, scores: Scores, slot: int, buses: int) -> None:
    """After `score_rest`: the totals with the line in this slot too, but for what that line saves."""
    trial, line = scores.totals[TRIAL], draft.lines[slot]
    scores.totals[TRIAL] = scores.totals[REST]
    if buses:
        _add_limits(tables, aim, line, buses, trial)
    trial.excess += over_km(trial.km, aim.max_km)
    for choice in range(len(scores.has_route)):
        is_served = scores.has_route[choice] or (buses > 0 and tables.required[choice, line.station])
        trial.excess += missing_routes(not is_served)
    covered = scores.totals[NOW].covered
    for word in range(len(scores.rest_cover)):
        bits = scores.rest_cover[word] | (scores.cover[slot, word] if buses else np.uint64(0))
        now = scores.all_cover[word]
        if bits != now:
            covered += weigh(tables.place_weight, word, bits & ~now) - weigh(tables.place_weight, word, now & ~bits)
    trial.covered = covered


@inlined
def keep_trial(scores: Scores, slot: int, buses: int) -> None:
    scores.totals[NOW] = scores.totals[TRIAL]
    for word in range(len(scores.rest_cover)):
        scores.all_cover[word] = scores.rest_cover[word] | (scores.cover[slot, word] if buses else np.uint64(0))
