"""What a spur is: a side trip that people on board must sit through. The search and evaluate both go by this.

A *stem* is a stretch that is driven both ways. Its *trunk* is the stem that leads to it, or else the station. A line
has one way on from each stem, and up to two from its station. Any further stem is a spur. So is a lone one, if the
loop before it is far more than a way to get there.

A line is given as `points`, with the rows X, Y and AT, in metres. Its first `count` columns are samples, and the next
is its end. `across` holds, for each sample, the one at which the other direction passes it, or -1.
"""

from __future__ import annotations

import math

import numpy as np

from feedergis.kernels.compiled import anywhere
from feedergis.rules.shape import SQUARE_DETOUR

SPUR_M = 150.0
"""The least length of a stem."""
GAP_M, JUMP_M = 70.0, 130.0
"""A stem ends where it breaks off for more than the first, or its way back skips more than the second."""
ARM_M, AT_STATION_M = 400.0, 60.0
"""A stem that leaves within the first, by road, of a place within the second of the start, is an arm of the line."""
ROUND_ABOUT_M = 1000.0
"""A loop that is so much longer than a square one is more than a way to the stem that leaves it."""
X, Y, AT = range(3)
FIRST, LAST, TRUNK, IS_SPUR = range(4)
"""The columns of `stems`. The first two are the samples at a stem's ends, on the way out."""
STATION = -1


@anywhere
def find_spurs(points: np.ndarray, across: np.ndarray, count: int, blur_m: float, stems: np.ndarray) -> int:
    """Fill `stems`, and give their number. Samples that may be out by `blur_m` get no benefit of the doubt."""
    found, at = _find_stems(points[AT], across, count, blur_m, stems), points[AT]
    for stem in range(found):
        stems[stem, TRUNK] = STATION
        for earlier in range(stem):
            if stems[stem, LAST] < across[stems[earlier, LAST]]:
                stems[stem, TRUNK] = earlier
    for stem in range(found):
        leaves, trunk, others, longer = stems[stem, FIRST], stems[stem, TRUNK], 0, 0
        for other in range(found):
            if other != stem and stems[other, TRUNK] == trunk:
                more_m = trip_m(at, across, stems[other, FIRST]) - trip_m(at, across, leaves)
                others, longer = others + 1, longer + (more_m > 0 or (more_m == 0 and other < stem))
        starts, ends = (0, count) if trunk == STATION else (stems[trunk, LAST], across[stems[trunk, LAST]])
        if others:
            is_spur = longer > (trunk == STATION)
        else:
            is_spur = _is_round_about(points, (starts, leaves), (across[leaves], ends), blur_m)
        stems[stem, IS_SPUR] = is_spur and not _is_arm(points, count, leaves, across[leaves], blur_m)
    return found


@anywhere
def trip_m(at: np.ndarray, across: np.ndarray, sample: int) -> float:
    """From a sample of a stem and back to it, with all that lies beyond."""
    return at[across[sample]] - at[sample]


@anywhere
def _find_stems(at: np.ndarray, across: np.ndarray, count: int, blur_m: float, stems: np.ndarray) -> int:
    found, first, last = 0, 0, -1
    for i in range(count + 1):
        if i < count and across[i] <= i:
            continue
        goes_on = i < count and last >= 0 and at[i] - at[last] <= GAP_M + blur_m
        if not (goes_on and abs(at[across[i]] - at[across[last]]) <= JUMP_M + blur_m):
            if last >= 0 and at[last] - at[first] >= SPUR_M - blur_m and found < len(stems):
                stems[found, FIRST], stems[found, LAST] = first, last
                found += 1
            first = i
        last = i
    return found


@anywhere
def _is_round_about(points: np.ndarray, out: tuple[int, int], back: tuple[int, int], blur_m: float) -> bool:
    """Each side of the loop is given by the samples at its two ends, either of which may be blurred."""
    out_m = points[AT, out[1]] - points[AT, out[0]] + 2 * blur_m
    back_m = points[AT, back[1]] - points[AT, back[0]] + 2 * blur_m
    square_m = 2 * SQUARE_DETOUR * _apart_m(points, out[0], out[1])
    return min(out_m, back_m) > ARM_M and out_m + back_m > square_m + ROUND_ABOUT_M


@anywhere
def _is_arm(points: np.ndarray, count: int, leaves: int, rejoins: int, blur_m: float) -> bool:
    for i in range(count + 1):
        by_road_m = min(abs(points[AT, i] - points[AT, leaves]), abs(points[AT, i] - points[AT, rejoins]))
        if by_road_m <= ARM_M - blur_m and _apart_m(points, 0, i) < AT_STATION_M:
            return True
    return False


@anywhere
def _apart_m(points: np.ndarray, one: int, other: int) -> float:
    return math.sqrt((points[X, one] - points[X, other]) ** 2 + (points[Y, one] - points[Y, other]) ** 2)
