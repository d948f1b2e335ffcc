"""How long a journey feels. The search and evaluate share these weights."""

from __future__ import annotations

from typing import Any, NamedTuple


class Perception(NamedTuple):
    walk_weights: tuple[float, float]
    """What a minute on foot counts as: for ordinary walkers, and for those who find walking hard."""
    shares: tuple[float, float]
    """The shares of people in those two groups."""
    wait_weight: float
    """What a minute at the stop counts as. People wait half a headway."""
    boarding_min: float
    """The bother of taking a bus at all."""
    walk_m_a_min: float

    @classmethod
    def of(cls, study: Any) -> Perception:
        return cls(
            (study.walk_weight, study.limited_walk_weight),
            (1 - study.limited_share, study.limited_share),
            study.wait_weight,
            study.boarding_min,
            study.walk_speed_kmh / 0.06,
        )
