"""The limits on a route's shape, which the search keeps and evaluate confirms.

A stretch has a *way back* if the same route passes near it, heading the other way. *One-way km* is the length that has
none. *Detour* is a route's length over twice the distance between its two farthest points.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

OPPOSED = -0.7
"""Two headings are opposite if the cosine of the angle between them is below this."""
SMOOTH_M = 40.0
"""A turn is a change of heading over 45 degrees, once wiggles under this width are smoothed away."""
SPLIT_M = 250.0
"""The two directions must part for this long to make a loop."""
END_LOOP_M = 135.0
"""A loop at a route's end rejoins within this of where it left. A side of a loop in mid-route does not."""
SQUARE_DETOUR = math.sqrt(2)
"""The detour of a square loop, between opposite corners."""
HAIRPIN_DEG, U_TURN_DEG = 120.0, 160.0
"""The least changes of heading, at one place, that have these names."""
MOST_TURNS_A_KM = 2.0
"""Most real feeders have fewer. It is no limit, as some towns' streets wind, but a plain design pays for more."""


class Measures(NamedTuple):
    km: float
    one_way_km: float
    detour: float
    turns: int
    spurs: int


class ShapeLimits(NamedTuple):
    way_back_m: float
    max_one_way_km: float
    max_detour: float

    @classmethod
    def of(cls, study: Any) -> ShapeLimits:
        """Those of the study's route_shape, but for the numbers that it sets itself."""
        own = {name: value for name in cls._fields if (value := getattr(study, name)) is not None}
        return SHAPES[study.route_shape]._replace(**own)

    @property
    def bind(self) -> bool:
        return math.isfinite(min(self.max_one_way_km, self.max_detour))


SHAPES = {
    "any": ShapeLimits(300.0, math.inf, math.inf),
    "simple": ShapeLimits(300.0, 4.0, 1.8),
    "two-way": ShapeLimits(200.0, 2.5, 1.8),
}
"""`simple` is about the upper quartile of the real feeders of Kuala Lumpur and Singapore together."""
ANY_SHAPE: dict[str, Any] = {"route_shape": "any", "max_one_way_km": None, "max_detour": None}
"""The settings that lift all limits on shape."""
