"""Scoring a change from only the legs that differ, cheapest test first, and making it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.cpython.unsafe import numbers

from feedergis.compiled import as_index, as_int, hot, inlined, inner
from feedergis.solve.corridors import BOARDABLE_KM, MINUTES, Corridors
from feedergis.solve.goal import Goal, buses, energy, least_cover
from feedergis.solve.literal import literal_figures
from feedergis.solve.moves import begin, line_up
from feedergis.solve.prizes import Prizes
from feedergis.solve.state import (
    BROKEN,
    BUSES,
    COVERED,
    FIGURES,
    LEGS,
    OVERTIME,
    PLANES,
    REWARD,
    ROUTES,
    SIZE,
    STATION,
    TANGLE,
    Change,
    State,
    Tally,
)

KNOT_MIN = 5.0
"""The penalty for each loop that a route closes beyond its first."""
RETRACE_MIN_A_KM = 1.0
MISSING_STATION_MIN = 100.0
OWN_TANGLE = 5
trailing_zeros: Any = numbers.trailing_zeros


@inlined
def _differing(design: np.ndarray, change: Change, side: int) -> tuple[int, int]:
    """How many legs a change adds to a route, and how many it adds or drops."""
    if change.route[side] < 0:
        return 0, 0
    same = change.same_before[side] + change.same_after[side]
    return change.size[side] - same, change.size[side] + design[change.route[side], SIZE] - 2 * same


@inlined
def _leg(design: np.ndarray, change: Change, side: int, added: int, number: int) -> int:
    """The differing legs in turn: those added, then those dropped."""
    if number < added:
        return as_index(change.legs[side, as_index(change.same_before[side] + number)])
    row = change.route[side]
    at = change.start[side] + change.same_before[side] + number - added
    return as_index(
        design[row, as_index(LEGS + (at - design[row, SIZE] if at >= design[row, SIZE] else at))]
    )


@inlined
def _weigh(prizes: Prizes, word: int, bits: np.uint64) -> float:
    total = 0.0
    while bits:
        total += prizes.weight[word, trailing_zeros(bits)]
        bits &= bits - np.uint64(1)
    return total


@inlined
def _try_sums(
    net: Corridors, prizes: Prizes, goal: Goal, design: np.ndarray, change: Change, tally: Tally
) -> bool:
    """Exact times and lengths, with the best that tangles, reward and coverage could be. False if too short."""
    trial = tally.trial
    for figure in range(FIGURES):
        trial[figure] = tally.figures[figure]
    for side in range(2):
        row = change.route[side]
        if row < 0:
            break
        old, new = tally.sums[row], tally.trial_sums[side]
        cost, minutes, km, awkward, boardable_km = old[0], old[1], old[2], old[3], old[4]
        added, differing = _differing(design, change, side)
        for number in range(differing):
            sums, sign = net.sums[_leg(design, change, side, added, number)], 1.0 if number < added else -1.0
            cost, minutes, km = cost + sign * sums[0], minutes + sign * sums[1], km + sign * sums[2]
            awkward, boardable_km = awkward + sign * sums[3], boardable_km + sign * sums[4]
        new[0], new[1], new[2], new[3], new[4] = cost, minutes, km, awkward, boardable_km
        for number in range(added if goal.reward_weight else 0):
            trial[REWARD] += prizes.leg_reward[_leg(design, change, side, added, number)]
        if change.size[side] == 0:
            new[MINUTES] = 0.0
        elif new[BOARDABLE_KM] < goal.min_boardable_km - 1e-9:
            return False
        for column in range(5):
            trial[column] += new[column] - old[column]
        trial[ROUTES] += int(change.size[side] > 0) - int(design[row, SIZE] > 0)
        trial[OVERTIME] += max(new[MINUTES] - goal.max_minutes, 0.0) - max(
            old[MINUTES] - goal.max_minutes, 0.0
        )
        trial[BUSES] += buses(new[MINUTES], goal.headway_min) - buses(old[MINUTES], goal.headway_min)
        trial[TANGLE] -= old[OWN_TANGLE]
    trial[BROKEN] = MISSING_STATION_MIN * _missing_stations(prizes, design, change)
    return True


@inlined
def _missing_stations(prizes: Prizes, design: np.ndarray, change: Change) -> int:
    missing = 0
    for choice in range(len(prizes.required)):
        served = False
        for row in range(len(design)):
            size, station = design[row, SIZE], design[row, STATION]
            for side in range(2):
                if change.route[side] == row:
                    size, station = change.size[side], change.station[side]
            served |= size > 0 and prizes.required[choice, station]
        missing += not served
    return missing


@inlined
def _may_add(prizes: Prizes, design: np.ndarray, change: Change, tally: Tally, enough: float) -> bool:
    """False if the added legs surely cover less new weight than is `enough`."""
    if enough <= 0 or enough > prizes.total_weight - tally.figures[COVERED] + 1e-9:
        return enough <= 0
    total = 0.0
    for side in range(2):
        added = _differing(design, change, side)[0]
        for number in range(added):
            leg = _leg(design, change, side, added, number)
            for i in range(prizes.first_word[leg], prizes.first_word[leg + 1]):
                total += _weigh(
                    prizes, prizes.word[i], prizes.mask[i] & ~tally.planes[prizes.word[i], PLANES]
                )
            if total >= enough:
                return True
    return False


@inlined
def _count_leg(prizes: Prizes, tally: Tally, leg: int, borrow: np.uint64) -> float:
    """Add a leg to the counts, or take it away if `borrow` is all ones, and give the weight that flips.

    This counts over 64 places at once, as a binary adder does, in copies of the words that change.
    """
    planes, flipped, touched = tally.trial_planes, 0.0, tally.touched[0]
    for i in range(prizes.first_word[leg], prizes.first_word[leg + 1]):
        word, carry, now = prizes.word[i], prizes.mask[i], np.uint64(0)
        source = planes if tally.is_touched[word] else tally.planes
        tally.touched[touched + 1] = word
        touched += not tally.is_touched[word]
        tally.is_touched[word] = True
        for plane in range(PLANES):
            bits = source[word, plane]
            planes[word, plane] = bits ^ carry
            now |= bits ^ carry
            carry &= bits ^ borrow
        flipped += _weigh(prizes, word, now ^ source[word, PLANES])
        planes[word, PLANES] = now
        if carry:  # A count that wraps round flips the other way, and must not pass for a gain.
            flipped -= 2 * _weigh(prizes, word, carry)
    tally.touched[0] = touched
    return flipped


@inlined
def _try_cover(prizes: Prizes, design: np.ndarray, change: Change, tally: Tally, floor: float) -> bool:
    """The exact weight covered. Legs are added first, so it can stop as soon as that falls below `floor`."""
    for i in range(tally.touched[0]):
        tally.is_touched[tally.touched[i + 1]] = False
    tally.touched[0], covered = 0, tally.figures[COVERED]
    for side in range(2):
        added = _differing(design, change, side)[0]
        for number in range(added):
            covered += _count_leg(prizes, tally, _leg(design, change, side, added, number), np.uint64(0))
    for side in range(2):
        added, differing = _differing(design, change, side)
        for step in range(differing - added):
            # The middle of a dropped stretch loses the most.
            number = step + (differing - added) // 3
            number -= (differing - added) * (number >= differing - added)
            covered -= _count_leg(
                prizes, tally, _leg(design, change, side, added, added + number), ~np.uint64(0)
            )
            if covered < floor:
                return False
    tally.trial[COVERED] = covered
    return True


@inlined
def _earned(prizes: Prizes, tally: Tally, link: int) -> float:
    best = 0.0
    for row in range(tally.uses.shape[1]):
        if tally.uses[link, row]:
            best = max(best, prizes.reward[link, tally.stations[row]])
    return best


@inner
def _shift_links(
    net: Corridors, prizes: Prizes, design: np.ndarray, change: Change, tally: Tally, way: int
) -> None:
    """Make a change to the counts of links and junctions (`way` 1), or take it back (-1)."""
    reward, tangle = tally.figures[REWARD], tally.figures[TANGLE]
    for side in range(2):
        row = change.route[side]
        if row < 0:
            break
        added, differing = _differing(design, change, side)
        # Links less junctions is the number of loops beyond the first.
        knots, retraced_km = 0, 0.0
        for step in range(differing):
            # Legs leave before others come, so that a link is never reckoned for the wrong station.
            number = differing - 1 - step if way > 0 else step
            leg, sign = _leg(design, change, side, added, number), way if number < added else -way
            if sign > 0:
                tally.stations[row] = change.station[side] if way > 0 else design[row, STATION]
            for i in range(net.first_arc[leg], net.first_arc[leg + 1]):
                link, junction = net.links[i], net.junctions[i]
                tally.visits[junction, row] += sign
                tally.uses[link, row] += sign
                knots -= sign * (tally.visits[junction, row] == (sign > 0))
                if tally.uses[link, row] == (sign > 0):
                    knots += sign
                    earned = _earned(prizes, tally, link)
                    reward += earned - tally.earned[link]
                    tally.earned[link] = earned
                else:
                    retraced_km += sign * prizes.link_km[link]
        added_tangle = KNOT_MIN * knots + RETRACE_MIN_A_KM * retraced_km
        tally.trial_sums[side, OWN_TANGLE] = tally.sums[row, OWN_TANGLE] + added_tangle
        tangle += added_tangle
    tally.trial[REWARD], tally.trial[TANGLE] = reward, tangle


@inlined
def _commit(net: Corridors, state: State) -> None:
    routes, change, tally = state
    for i in range(tally.touched[0]):
        for plane in range(PLANES + 1):
            tally.planes[tally.touched[i + 1], plane] = tally.trial_planes[tally.touched[i + 1], plane]
    for figure in range(FIGURES):
        tally.figures[figure] = tally.trial[figure]
    for side in range(2):
        row = change.route[side]
        if row < 0:
            break
        for column in range(6):
            tally.sums[row, column] = tally.trial_sums[side, column]
        routes.design[row, SIZE], routes.design[row, STATION] = change.size[side], change.station[side]
        for i in range(change.size[side]):
            routes.design[row, LEGS + i] = change.legs[side, i]
            routes.visitor[net.tail[change.legs[side, i]]] = row


@inlined
def attempt(
    net: Corridors, prizes: Prizes, goal: Goal, state: State, prices: np.ndarray, ceiling: float
) -> bool:
    """Make the proposed change if the energy after it is at most `ceiling`."""
    design, change, tally = state.routes.design, state.change, state.tally
    if not _try_sums(net, prizes, goal, design, change, tally):
        return False
    if goal.literal:
        literal_figures(net, prizes, goal, design, change, tally)
    elif len(prizes.word):
        floor = least_cover(tally.trial, goal, prices, ceiling)
        if not _may_add(prizes, design, change, tally, floor - tally.figures[COVERED]):
            return False
        if not _try_cover(prizes, design, change, tally, floor):
            return False
    if energy(tally.trial, goal, prices) > ceiling:
        return False
    if not goal.literal:
        way = as_int(1)
        _shift_links(net, prizes, design, change, tally, way)
        if energy(tally.trial, goal, prices) > ceiling:
            _shift_links(net, prizes, design, change, tally, -way)
            return False
    _commit(net, state)
    return True


@inner
def attempt_once(
    net: Corridors, prizes: Prizes, goal: Goal, state: State, prices: np.ndarray, ceiling: float
) -> bool:
    """`attempt` as a plain call, compiled once for all callers but the annealing loop."""
    return attempt(net, prizes, goal, state, prices, ceiling)


@hot
def load(
    net: Corridors, prizes: Prizes, goal: Goal, state: State, design: np.ndarray, prices: np.ndarray
) -> None:
    """Make the state hold a design."""
    own, change = state.routes.design, state.change
    change.route[1] = -1
    for row in range(len(design)):
        begin(own, change, 0, row, 0, 0)
        change.size[0], change.station[0] = design[row, SIZE], design[row, STATION]
        for i in range(design[row, SIZE]):
            change.legs[0, i] = design[row, LEGS + i]
        if line_up(own, change, 0) or row == 0:
            attempt_once(net, prizes, goal, state, prices, np.inf)


@inlined
def copy_design(source: np.ndarray, into: np.ndarray) -> None:
    for row in range(len(source)):
        for column in range(LEGS + source[row, SIZE]):
            into[row, column] = source[row, column]
