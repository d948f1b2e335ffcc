"""Counting what the legs of a change cover, earn and tangle."""

from __future__ import annotations

import numpy as np

from feedergis.kernels.compiled import as_index, inlined, inner
from feedergis.solve.packed.cycles import LEGS, SIZE, STATION
from feedergis.solve.packed.legs import LegTable
from feedergis.solve.packed.rewards import Rewards
from feedergis.solve.packed.words import step, weigh, zeros
from feedergis.solve.search.state import NONE, CoverCounts, Edit, StreetCounts, Tally

KNOT_MIN = 5.0
"""The penalty for each loop that a route closes beyond its first."""
RETRACE_MIN_A_KM = 1.0
"""The penalty for driving a link that the same route drives already, in either direction."""
ADD, TAKE_AWAY = True, False
"""The directions of `_count_leg`."""
MAKE, UNDO = 1, -1
"""The directions of `count_streets`."""


@inlined
def count_differing(cycles: np.ndarray, edit: Edit) -> tuple[int, int]:
    """How many legs an edit adds to its route, and how many it adds or drops."""
    if edit.route == NONE:
        return 0, 0
    same = edit.same_before + edit.same_after
    return edit.size - same, edit.size + cycles[edit.route, SIZE] - 2 * same


@inlined
def differing_leg(cycles: np.ndarray, edit: Edit, added: int, number: int) -> int:
    """The differing legs in turn: those added, then those dropped."""
    if number < added:
        return as_index(edit.legs[as_index(edit.same_before + number)])
    size, at = cycles[edit.route, SIZE], edit.start + edit.same_before + number - added
    return as_index(cycles[edit.route, as_index(LEGS + (at - size if at >= size else at))])


@inlined
def may_add(rewards: Rewards, cycles: np.ndarray, change: np.ndarray, tally: Tally, enough: float) -> bool:
    """False if the added legs surely cover less new weight than is `enough`."""
    if enough <= 0 or enough > rewards.total_weight - tally.figures.covered + 1e-9:
        return enough <= 0
    total, masks, counts = 0.0, rewards.masks, tally.cover.legs
    for side in range(2):
        added, _ = count_differing(cycles, change[side])
        for number in range(added):
            leg = differing_leg(cycles, change[side], added, number)
            for i in range(masks.first_word[leg], masks.first_word[leg + 1]):
                total += weigh(rewards.weight, masks.word[i], masks.mask[i] & zeros(counts, masks.word[i]))
            if total >= enough:
                return True
    return False


@inlined
def _count_leg(rewards: Rewards, counts: CoverCounts, leg: int, up: bool) -> float:
    """ADD a leg to the trial's counts or TAKE_AWAY one, and give the weight of the places that are won or lost."""
    masks, words, flipped, touched = rewards.masks, len(counts.is_touched), 0.0, counts.touched[0]
    for i in range(masks.first_word[leg], masks.first_word[leg + 1]):
        word, bits = masks.word[i], masks.mask[i]
        source, trial = word + words * counts.is_touched[word], word + words
        counts.touched[touched + 1] = word
        touched += not counts.is_touched[word]
        counts.is_touched[word] = True
        were_zero = zeros(counts.legs, source) & bits
        step(counts.legs, source, trial, bits, up)
        are_zero = zeros(counts.legs, trial) & bits
        flipped += weigh(rewards.weight, word, were_zero if up else are_zero)
        if wrapped := are_zero if up else were_zero:  # A count that wraps round flips the other way.
            flipped -= weigh(rewards.weight, word, wrapped)
    counts.touched[0] = touched
    return flipped


@inlined
def try_cover(rewards: Rewards, cycles: np.ndarray, change: np.ndarray, tally: Tally, floor: float) -> bool:
    """The exact weight covered. Legs are added first, so it can stop as soon as that falls below `floor`."""
    counts, covered = tally.cover, tally.figures.covered
    for i in range(counts.touched[0]):
        counts.is_touched[counts.touched[i + 1]] = False
    counts.touched[0] = 0
    for side in range(2):
        added, _ = count_differing(cycles, change[side])
        for number in range(added):
            covered += _count_leg(rewards, counts, differing_leg(cycles, change[side], added, number), ADD)
    for side in range(2):
        added, differing = count_differing(cycles, change[side])
        dropped = differing - added
        for turn in range(dropped):
            # The middle of a dropped stretch loses the most.
            number = turn + dropped // 3
            number -= dropped * (number >= dropped)
            leg = differing_leg(cycles, change[side], added, added + number)
            covered -= _count_leg(rewards, counts, leg, TAKE_AWAY)
            if covered < floor:
                return False
    tally.trial.covered = covered
    return True


@inlined
def most_reward(table: LegTable, rewards: Rewards, cycles: np.ndarray, change: np.ndarray, tally: Tally) -> float:
    """At least the reward after a change, and seldom more. It writes nothing, so it is far quicker than counting."""
    counts, reward, first = tally.streets, tally.figures.reward, as_index(change[0].route)
    second = first if change[1].route == NONE else as_index(change[1].route)
    for side in range(2):
        edit = change[side]
        (added, differing), station = count_differing(cycles, edit), as_index(edit.station)
        for number in range(added):
            leg = differing_leg(cycles, edit, added, number)
            for i in range(table.first_arc[leg], table.first_arc[leg + 1]):
                link = table.links[i]
                stays = (counts.uses[link, first] | counts.uses[link, second]) == 0
                reward += max(rewards.reward[link, station] - stays * counts.earned[link], 0.0)
        for number in range(added, differing):
            leg = differing_leg(cycles, edit, added, number)
            for i in range(table.first_arc[leg], table.first_arc[leg + 1]):
                reward -= (counts.all_uses[table.links[i]] == 1) * counts.earned[table.links[i]]
    return reward + 1e-9


@inlined
def _earned(rewards: Rewards, counts: StreetCounts, link: int) -> float:
    best = 0.0
    for row in range(counts.uses.shape[1]):
        if counts.uses[link, row]:
            best = max(best, rewards.reward[link, counts.stations[row]])
    return best


@inner
def count_streets(
    table: LegTable, rewards: Rewards, cycles: np.ndarray, change: np.ndarray, tally: Tally, way: int
) -> None:
    """MAKE a change to the counts of links and junctions, or UNDO it. This sets the trial's reward and tangle."""
    counts, reward, tangle = tally.streets, tally.figures.reward, tally.figures.tangle
    for side in range(2):
        edit, row = change[side], change[side].route
        if row == NONE:
            break
        added, differing = count_differing(cycles, edit)
        # Links less junctions is the number of loops beyond the first.
        knots, retraced_km = 0, 0.0
        for turn in range(differing):
            # Legs leave before others come, so that a link is never reckoned for the wrong station.
            number = differing - 1 - turn if way == MAKE else turn
            leg, sign = differing_leg(cycles, edit, added, number), way if number < added else -way
            if sign > 0:
                counts.stations[row] = edit.station if way == MAKE else cycles[row, STATION]
            for i in range(table.first_arc[leg], table.first_arc[leg + 1]):
                link, junction = table.links[i], table.junctions[i]
                counts.visits[junction, row] += sign
                counts.uses[link, row] += sign
                counts.all_uses[link] += sign
                # A count that rose to 1 or fell to 0 has joined the route or left it.
                knots -= sign * (counts.visits[junction, row] == (sign > 0))
                if counts.uses[link, row] == (sign > 0):
                    knots += sign * rewards.joins_two[link]
                    earned = _earned(rewards, counts, link)
                    reward += earned - counts.earned[link]
                    counts.earned[link] = earned
                else:
                    retraced_km += sign * rewards.link_km[link]
        added_tangle = KNOT_MIN * knots + RETRACE_MIN_A_KM * retraced_km
        tally.by_edit[side].tangle = tally.by_route[row].tangle + added_tangle
        tangle += added_tangle
    tally.trial.reward, tally.trial.tangle = reward, tangle
