"""Scoring a change from only the legs that differ, cheapest test first, and making it."""

from __future__ import annotations

import numpy as np

from feedergis.kernels.compiled import as_index, copy_record, inlined, inner
from feedergis.rules.operations import buses_needed
from feedergis.solve.driver.limits import Prices, missing_routes, overtime
from feedergis.solve.packed.cycles import LEGS, SIZE, STATION
from feedergis.solve.packed.legs import AWKWARD, BOARDABLE_KM, COST, KM, MINUTES, LegTable
from feedergis.solve.packed.rewards import Rewards
from feedergis.solve.packed.words import WORD_BITS
from feedergis.solve.search.counting import (
    MAKE,
    UNDO,
    count_differing,
    count_streets,
    differing_leg,
    may_add,
    most_reward,
    try_cover,
)
from feedergis.solve.search.literal import literal_figures
from feedergis.solve.search.moves.edits import begin, line_up
from feedergis.solve.search.objective import SearchObjective, least_cover, penalised_cost
from feedergis.solve.search.state import NONE, Edit, RouteFigures, State, Tally

_buses_needed = inlined(buses_needed)


@inlined
def _buses(minutes: float, headway_min: float) -> float:
    return _buses_needed(minutes, headway_min) if minutes > 0 else 0.0


@inlined
def _sum_legs(sums: np.ndarray, cycles: np.ndarray, edit: Edit, old: RouteFigures, new: RouteFigures) -> None:
    """A route's new totals: the old ones, plus the legs added, less the legs dropped."""
    driving_cost, minutes, km = old.driving_cost, old.minutes, old.km
    awkward, boardable_km = old.awkward, old.boardable_km
    added, differing = count_differing(cycles, edit)
    for number in range(differing):
        leg, sign = differing_leg(cycles, edit, added, number), 1.0 if number < added else -1.0
        driving_cost += sign * sums[leg, COST]
        minutes += sign * sums[leg, MINUTES]
        km += sign * sums[leg, KM]
        awkward += sign * sums[leg, AWKWARD]
        boardable_km += sign * sums[leg, BOARDABLE_KM]
    # Rounding must not leave a closed route with a sliver of time, and so with a bus.
    new.driving_cost, new.minutes, new.km = driving_cost, minutes if edit.size else 0.0, km
    new.awkward, new.boardable_km = awkward, boardable_km


@inlined
def _try_sums(
    table: LegTable, rewards: Rewards, objective: SearchObjective, cycles: np.ndarray, change: np.ndarray, tally: Tally
) -> bool:
    """Exact times and lengths, with the best that tangles and the reward could be. False if a route is too short."""
    trial, longest, headway_min = tally.trial, objective.max_minutes, objective.headway_min
    copy_record(tally.figures, trial)
    for side in range(2):
        edit = change[side]
        if edit.route == NONE:
            break
        old, new = tally.by_route[edit.route], tally.by_edit[side]
        _sum_legs(table.sums, cycles, edit, old, new)
        if edit.size and new.boardable_km < objective.min_boardable_km - 1e-9:
            return False
        added, _ = count_differing(cycles, edit)
        for number in range(added if objective.reward_weight else 0):
            trial.reward += rewards.leg_reward[differing_leg(cycles, edit, added, number)]
        trial.driving_cost += new.driving_cost - old.driving_cost
        trial.minutes += new.minutes - old.minutes
        trial.km += new.km - old.km
        trial.awkward += new.awkward - old.awkward
        trial.routes += int(edit.size > 0) - int(cycles[edit.route, SIZE] > 0)
        trial.overtime += overtime(new.minutes, longest) - overtime(old.minutes, longest)
        trial.buses += _buses(new.minutes, headway_min) - _buses(old.minutes, headway_min)
        trial.tangle -= old.tangle
    trial.broken = missing_routes(_missing_stations(rewards.required, cycles, change))
    return True


@inlined
def _missing_stations(required: np.ndarray, cycles: np.ndarray, change: np.ndarray) -> int:
    missing = 0
    for choice in range(len(required)):
        served = False
        for row in range(len(cycles)):
            size, station = cycles[row, SIZE], cycles[row, STATION]
            for side in range(2):
                if change[side].route == row:
                    size, station = change[side].size, change[side].station
            served |= size > 0 and required[choice, station]
        missing += not served
    return missing


@inlined
def _commit(table: LegTable, state: State) -> None:
    routes, change, tally = state
    counts = tally.cover
    for i in range(counts.touched[0]):
        word = as_index(counts.touched[i + 1])
        for place in range(WORD_BITS):
            counts.legs[word, place] = counts.legs[word + len(counts.is_touched), place]
    copy_record(tally.trial, tally.figures)
    for side in range(2):
        edit, row = change[side], change[side].route
        if row == NONE:
            break
        copy_record(tally.by_edit[side], tally.by_route[row])
        routes.cycles[row, SIZE], routes.cycles[row, STATION] = edit.size, edit.station
        for i in range(edit.size):
            routes.cycles[row, LEGS + i] = edit.legs[i]
            routes.visitor[table.tail[edit.legs[i]]] = row
            routes.cost_before[row, i + 1] = routes.cost_before[row, i] + table.sums[edit.legs[i], COST]


@inner
def attempt(
    table: LegTable, rewards: Rewards, objective: SearchObjective, state: State, prices: Prices, ceiling: float
) -> bool:
    """Make the proposed change if the penalised cost after it is at most `ceiling`.

    The trial's figures start out hopeful, and each step makes some exact, so most changes fail early and cheaply:
    1. times and lengths; 2. a close estimate of the reward; 3. coverage; 4. the reward and tangles.
    """
    cycles, change, tally = state.routes.cycles, state.change, state.tally
    trial, counts_cover = tally.trial, len(rewards.masks.word) > 0
    if not _try_sums(table, rewards, objective, cycles, change, tally):
        return False
    if objective.reward_weight and not objective.literal:
        if not counts_cover and penalised_cost(trial, objective, prices) > ceiling:
            return False
        trial.reward = most_reward(table, rewards, cycles, change, tally)
    if objective.literal:
        literal_figures(table, rewards, objective, cycles, change, tally)
    elif counts_cover:
        floor = least_cover(trial, objective, prices, ceiling)
        if not may_add(rewards, cycles, change, tally, floor - tally.figures.covered):
            return False
        if not try_cover(rewards, cycles, change, tally, floor):
            return False
    if penalised_cost(trial, objective, prices) > ceiling:
        return False
    if not objective.literal:
        count_streets(table, rewards, cycles, change, tally, MAKE)
        if penalised_cost(trial, objective, prices) > ceiling:
            count_streets(table, rewards, cycles, change, tally, UNDO)
            return False
    _commit(table, state)
    return True


@inner
def load(
    table: LegTable, rewards: Rewards, objective: SearchObjective, state: State, cycles: np.ndarray, prices: Prices
) -> None:
    """Make the state hold these cycles."""
    own, edit = state.routes.cycles, state.change[0]
    state.change[1].route = NONE
    for row in range(len(cycles)):
        begin(own, edit, row, 0, 0)
        edit.size, edit.station = cycles[row, SIZE], cycles[row, STATION]
        for i in range(edit.size):
            edit.legs[i] = cycles[row, LEGS + i]
        if line_up(own, edit) or row == 0:
            attempt(table, rewards, objective, state, prices, np.inf)


@inlined
def copy_cycles(source: np.ndarray, into: np.ndarray) -> None:
    for row in range(len(source)):
        for column in range(LEGS + source[row, SIZE]):
            into[row, column] = source[row, column]
