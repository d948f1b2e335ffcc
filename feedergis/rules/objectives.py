"""What each objective asks for. Other code reads these fields, and never tests an objective's name."""

from __future__ import annotations

from dataclasses import dataclass

BALANCED_SLACK = 1.05
"""How much more than the least bus time `balanced` may spend on potential demand."""


@dataclass(frozen=True)
class Objective:
    meets_target: bool
    """It must reach the coverage target."""
    least_bus_time: bool = False
    """It seeks the least bus time, first of all."""
    most_pd: bool = False
    """It seeks the most potential demand."""
    most_minutes_saved: bool = False
    """It seeks the most passenger minutes saved, and gives each route a headway of its own."""
    solvers: tuple[str, ...] = ("search", "ga", "exact")
    bounds: tuple[str, ...] = ()
    """The bounds that `bound_s` proves for it."""

    @property
    def balances(self) -> bool:
        """It finds the least bus time, and then the most potential demand for little more."""
        return self.least_bus_time and self.most_pd


_ON_BUS_TIME = ("km_main_roads", "km_all_streets", "cost_all_streets")
_ON_PD = ("pd_main_roads", "pd_all_streets")

OBJECTIVES = {
    "balanced": Objective(meets_target=True, least_bus_time=True, most_pd=True, bounds=_ON_BUS_TIME + _ON_PD),
    "potential": Objective(meets_target=False, most_pd=True, bounds=_ON_PD),
    "coverage": Objective(meets_target=True, least_bus_time=True, bounds=_ON_BUS_TIME),
    "journey": Objective(meets_target=True, most_minutes_saved=True, solvers=("search",)),
}
