"""What a planner would not draw: a line that doubles back again and again, or crosses itself.

Running both ways along a street is no fault, nor is turning round once at each end.
"""

from __future__ import annotations

from feedergis.kernels.compiled import as_index, inlined, inner
from feedergis.solve.journey.state import Draft, Scores
from feedergis.solve.journey.tables import Tables
from feedergis.solve.packed.legs import LegTable

HOOK_KM = 0.55
HOOKED, UNHOOKED = 0.5, 0.72
"""A line doubles back where `HOOK_KM` of driving takes it less than the first share of that far, until the second."""
FREE_HOOKS = 2
SAME_STREET = 0.7
"""Two arcs at a junction are of one street if the cosine of the angle between them is above this."""


@inner
def faults(paths: LegTable, tables: Tables, draft: Draft, scores: Scores, slot: int) -> int:
    """After `time_line`: the line's hooks beyond those at its ends, and its knots."""
    hooks = _hooks(tables, scores, draft.lines[slot].size)
    return max(hooks - FREE_HOOKS, 0) + _knots(paths, tables, draft, scores, slot)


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
        here, there = scores.calls[i], scores.calls[at]
        apart = (tables.xy[here, 0] - tables.xy[there, 0]) ** 2 + (tables.xy[here, 1] - tables.xy[there, 1]) ** 2
        if apart < (HOOKED * driven) ** 2:
            hooks, hooked = hooks + (not hooked), True
            began_hooked, begun = began_hooked or not begun, True
        elif apart > (UNHOOKED * driven) ** 2:
            hooked, begun = False, True
    return hooks - (hooked and began_hooked)


@inlined
def _cosine(tables: Tables, one: int, other: int) -> float:
    return tables.heading[one, 0] * tables.heading[other, 0] + tables.heading[one, 1] * tables.heading[other, 1]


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
