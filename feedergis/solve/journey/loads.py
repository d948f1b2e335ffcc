"""An estimate of how full the buses are. The solver scales it, route by route, to the loads that evaluate finds."""

from __future__ import annotations

from feedergis.kernels.compiled import inner
from feedergis.rules.journey import KINDS, bother_min
from feedergis.solve.driver.limits import over_capacity
from feedergis.solve.journey.objective import Aim, headway_min
from feedergis.solve.journey.rows import WIDTH
from feedergis.solve.journey.state import Draft, Scores
from feedergis.solve.journey.tables import FAR, TRIPS, WALKERS, Tables


@inner
def judge_loads(
    tables: Tables, aim: Aim, draft: Draft, scores: Scores, route: int, slot: int, firmness: float
) -> float:
    """Set each line's load, with `route` on the line in `slot` and the trial's buses, and give the excess of all.

    Each cell's trips to a station spread over the lines, and the way that they go now, by a logit choice.
    """
    tiles, excess = scores.reaches.shape[1], 0.0
    for row in range(tiles * WALKERS):
        for cell in range(WIDTH):
            scores.appeal[row, cell] = tables.appeal[tables.before[row * TRIPS, cell]]
    # The first time round adds up the appeal, and the second shares out the trips.
    for step in range(2 * len(draft.buses)):
        sharing, other = divmod(step, len(draft.buses))
        own, buses = slot if other == route else draft.slot[other], draft.trial_buses[other]
        if not buses:
            continue
        line, riders = draft.lines[own], 0.0
        headway = headway_min(tables.headways[line.station], line.cycle_min, buses, firmness)
        wait = tables.appeal[int(min(bother_min(aim.wait_weight, aim.boarding_min, headway) * tables.ticks_a_min, FAR))]
        for row in range(tiles * WALKERS):
            for cell in range(WIDTH if scores.reaches[own, row // WALKERS] else 0):
                appeal = wait * tables.appeal[min(scores.ticks[own * tiles * KINDS + row * TRIPS, cell], FAR)]
                if sharing:
                    riders += tables.trips[row, cell] * appeal / scores.appeal[row, cell]
                else:
                    scores.appeal[row, cell] += appeal
        line.load = aim.load_factor[other] * riders * headway
        excess += over_capacity(line.load, aim.capacity, line.cycle_min)
    return excess
