"""What a planner would not draw: a line that doubles back again and again, crosses itself, or has no way back.

Running both ways along a street is no fault, nor is turning round once at each end.
"""

from __future__ import annotations

import math

import numpy as np

from feedergis.kernels.compiled import as_index, as_int, inlined, inner
from feedergis.rules.shape import END_LOOP_M, OPPOSED, SMOOTH_M, SPLIT_M, SQUARE_DETOUR
from feedergis.rules.spurs import AT, IS_SPUR, find_spurs
from feedergis.solve.journey.objective import Aim
from feedergis.solve.journey.outlines import SAMPLE_M, STEP_M, TWO_WAY, Outlines
from feedergis.solve.journey.rows import WIDTH, way_back
from feedergis.solve.journey.splicing import squared_apart
from feedergis.solve.journey.state import MAX_SAMPLES, Draft, Scores
from feedergis.solve.journey.tables import Tables
from feedergis.solve.packed.legs import LegTable

HOOK_KM = 0.55
HOOKED, UNHOOKED = 0.5, 0.72
"""A line doubles back where `HOOK_KM` of driving takes it less than the first share of that far, until the second."""
FREE_HOOKS = 2
SAME_STREET = 0.7
"""Two arcs at a junction are of one street if the cosine of the angle between them is above this."""
PARTED = (60 / STEP_M) ** 2
"""A sample within the root of this of one that heads the other way is on a street that is driven both ways."""
OPPOSITE_WITHIN = round(128 * (1 - math.acos(OPPOSED) / math.pi))
"""In 256ths of a circle."""
X, Y, HEADING, NEAREST, ACROSS, METRES = range(6)
END = -1
"""In place of the metres of the sample after the last."""
BLUR_M = 70.0
"""Nearly a sample's length. A stem of two samples may be a spur."""


@inner
def judge_course(tables: Tables, aim: Aim, draft: Draft, scores: Scores, slot: int) -> float:
    """After `time_line`: measure the line for the limits on shape, and give its charge for its course."""
    line, samples, count = draft.lines[slot], scores.samples, 0
    if not line.size or min(aim.max_one_way_km, aim.max_detour) == np.inf:
        return 0.0
    for i in range(line.size):
        leg = as_index(draft.legs[slot, i])
        for sample in range(tables.outlines.first_sample[leg], tables.outlines.first_sample[leg + 1]):
            at, source = as_index(count), tables.outlines.samples[sample]
            samples[X, at], samples[Y, at], samples[HEADING, at], samples[METRES, at] = (
                source[0],
                source[1],
                source[2],
                source[3],
            )
            count = min(count + 1, MAX_SAMPLES - 1)
    for block in range((count + WIDTH - 1) // WIDTH):
        way_back(samples, block, count, OPPOSITE_WITHIN)
    line.one_way_km, parted_km, split_km = _one_way(samples, count, aim.way_back_m)
    line.span_km = _span_km(samples, count)
    charge = aim.charges.one_way_km * parted_km + aim.charges.split_km * split_km
    charge += aim.charges.wander_km * max(parted_km - 2 * line.span_km * SQUARE_DETOUR, 0.0)
    charge += aim.charges.mid_loop * _mid_loops(samples, count)
    line.shape_charge += charge
    samples[METRES, count] = END
    return charge


@inner
def judge_tangles(paths: LegTable, tables: Tables, aim: Aim, draft: Draft, scores: Scores, slot: int) -> float:
    """After `judge_course`: count the line's turns, and give its charge for knots, spurs and hooks beyond its ends."""
    line, charges = draft.lines[slot], aim.charges
    hooks = max(_hooks(tables, scores, line.size) - FREE_HOOKS, 0)
    charge = charges.hook * hooks + charges.knot * _knots(paths, tables, draft, scores, slot)
    charge += charges.spur * _spurs(scores) if line.span_km and charges.spur else 0.0
    line.turns = _turns(tables.outlines, draft, scores, slot) if line.size and charges.winding else 0
    line.shape_charge += charge
    return charge


@inlined
def _turns(outlines: Outlines, draft: Draft, scores: Scores, slot: int) -> int:
    """The sharp corners that are left when the line is simplified by Douglas and Peucker's method, as evaluate does."""
    xs, ys, corners, count = scores.points[X], scores.points[Y], scores.corners, 0
    for i in range(draft.lines[slot].size):
        leg = as_index(draft.legs[slot, i])
        for bend in range(outlines.first_bend[leg], outlines.first_bend[leg + 1]):
            xs[count], ys[count] = outlines.bends[bend, 0], outlines.bends[bend, 1]
            count = min(count + 1, MAX_SAMPLES - 1)
    xs[count], ys[count], corners[0] = xs[0], ys[0], count
    start, waiting, turns = 0, 1, 0
    first_east, first_north, last_east, last_north = 0.0, 0.0, 0.0, 0.0
    while waiting:
        end = corners[waiting - 1]
        east, north = xs[end] - xs[start], ys[end] - ys[start]
        per_squared, worst, worst_at = 1 / max(east * east + north * north, 1.0), SMOOTH_M**2, -1
        for i in range(start + 1, end):
            to_east, to_north = xs[as_index(i)] - xs[start], ys[as_index(i)] - ys[start]
            share = min(max((to_east * east + to_north * north) * per_squared, 0.0), 1.0)
            off = (to_east - share * east) ** 2 + (to_north - share * north) ** 2
            if off > worst:
                worst, worst_at = off, i
        if worst_at >= 0:
            corners[waiting], waiting = worst_at, waiting + 1
            continue
        if start:
            turns += _is_turn(last_east, last_north, east, north)
        else:
            first_east, first_north = east, north
        last_east, last_north, start, waiting = east, north, end, waiting - 1
    return turns + _is_turn(last_east, last_north, first_east, first_north)


@inlined
def _is_turn(east: float, north: float, then_east: float, then_north: float) -> bool:
    """By over 45 degrees."""
    return abs(east * then_north - north * then_east) > east * then_east + north * then_north


@inlined
def _span_km(samples: np.ndarray, count: int) -> float:
    """From the start to the farthest sample, and from there to the farthest again. It is never too much."""
    here, widest = as_index(0), 1
    for _ in range(2):
        x, y, farthest = samples[X, here], samples[Y, here], 0
        for i in range(count):
            east, north = samples[X, as_index(i)] - x, samples[Y, as_index(i)] - y
            farthest = max(farthest, (east * east + north * north) * MAX_SAMPLES + i)
        here, widest = as_index(farthest % MAX_SAMPLES), max(widest, farthest // MAX_SAMPLES)
    return math.sqrt(widest) * STEP_M / 1000


@inlined
def _one_way(samples: np.ndarray, count: int, way_back_m: float) -> tuple[float, float, float]:
    """The km with no way back; the km on which the two directions part; and the part of that which has a way back but
    is on two-way streets, where they need not."""
    limit, one_way_m, parted_m, split_m = int((way_back_m / STEP_M) ** 2), 0, 0, 0
    for i in range(count):
        metres, squared = samples[METRES, as_index(i)], samples[NEAREST, as_index(i)]
        one_way_m += metres * (squared > limit)
        if squared > PARTED:
            parted_m += metres
            split_m += metres * (squared <= limit and samples[HEADING, as_index(i)] >= TWO_WAY)
    return one_way_m / 1000, parted_m / 1000, split_m / 1000


@inlined
def _mid_loops(samples: np.ndarray, count: int) -> float:
    """Each end may be a loop, which rejoins where it left. A loop in mid-route has two sides that do not."""
    first = 0
    while first < count and samples[NEAREST, as_index(first)] > PARTED:
        first += 1
    left, run_m, loops, sides = as_index(first), 0, 0, 0
    for step in range(first + 1, first + count + 1 if first < count else 0):
        i = as_index(step - count * (step >= count))
        if samples[NEAREST, i] > PARTED:
            run_m += samples[METRES, i]
            continue
        if run_m > SPLIT_M:
            loops, sides = loops + 1, sides + (_apart_m(samples, i, left) > END_LOOP_M + SAMPLE_M)
        left, run_m = i, 0
    return max(loops - 2, sides) / 2


@inlined
def _spurs(scores: Scores) -> int:
    samples, points, across, count, at_m, spurs = scores.samples, scores.points, scores.corners, 0, 0.0, 0
    while samples[METRES, count] != END:
        points[X, count], points[Y, count] = samples[X, count] * STEP_M, samples[Y, count] * STEP_M
        points[AT, count] = at_m + samples[METRES, count] / 2
        across[count] = samples[ACROSS, count] if samples[NEAREST, count] <= PARTED else -1
        count, at_m = count + 1, at_m + samples[METRES, count]
    points[X, count], points[Y, count], points[AT, count] = points[X, 0], points[Y, 0], at_m
    for stem in range(find_spurs(points, across, count, BLUR_M, scores.stems)):
        spurs += scores.stems[stem, IS_SPUR]
    return spurs


@inlined
def _apart_m(samples: np.ndarray, one: int, other: int) -> float:
    east, north = samples[X, one] - samples[X, other], samples[Y, one] - samples[Y, other]
    return math.sqrt(east * east + north * north) * STEP_M


@inlined
def _hooks(tables: Tables, scores: Scores, size: int) -> int:
    """How often the line doubles back. A stretch that spans its start counts once."""
    lap_km, hooks, ahead = scores.call_km[size], 0, 0
    hooked, began_hooked, begun = False, False, False
    for i in range(size if lap_km > 2 * HOOK_KM else 0):
        while scores.call_km[ahead - size * (ahead > size)] + lap_km * (ahead > size) < scores.call_km[i] + HOOK_KM:
            ahead += 1
        at = ahead - size * (ahead > size)
        driven = scores.call_km[at] + lap_km * (ahead > size) - scores.call_km[i]
        apart = squared_apart(tables.xy, as_int(scores.calls[i]), as_int(scores.calls[at]))
        if apart < (HOOKED * driven) ** 2:
            hooks, hooked = hooks + (not hooked), True
            began_hooked, begun = began_hooked or not begun, True
        elif apart > (UNHOOKED * driven) ** 2:
            hooked, begun = False, True
    return hooks - (hooked and began_hooked)


@inlined
def _cosine(tables: Tables, one: int, other: int) -> float:
    return (
        tables.outlines.heading[one, 0] * tables.outlines.heading[other, 0]
        + tables.outlines.heading[one, 1] * tables.outlines.heading[other, 1]
    )


@inlined
def _knots(paths: LegTable, tables: Tables, draft: Draft, scores: Scores, slot: int) -> int:
    """How often the line passes a junction again without sharing a street there with its earlier pass."""
    knots, passes = 0, scores.passes
    for counting in (True, False):  # The second time round wipes the marks.
        here, arrived = as_index(0), -1
        for i in range(draft.lines[slot].size):
            leg = draft.legs[slot, i]
            for step in range(paths.first_arc[leg], paths.first_arc[leg + 1]):
                arc, junction = paths.arcs[step], paths.junctions[step]
                if arrived >= 0 and junction == here:
                    continue  # A wide crossing has arcs within it.
                if arrived >= 0 and counting and passes[here, 0] >= 0:
                    came, left = passes[here, 0], passes[here, 1]
                    along = max(_cosine(tables, came, arrived), _cosine(tables, left, arc))
                    back = min(_cosine(tables, left, arrived), _cosine(tables, came, arc))
                    knots += max(along, -back) < SAME_STREET
                passes[here, 0], passes[here, 1] = arrived if counting else -1, arc
                here, arrived = junction, arc
    return knots
