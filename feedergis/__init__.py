"""Design feeder-bus routes to metro and BRT stations.

>>> import feedergis as fg
>>> result = fg.design(fg.demo_study().replace(objective="journey", max_buses=10))  # doctest: +SKIP
>>> result.explore()  # doctest: +SKIP

Only the names in `__all__` are public. They load on first use, so that importing is instant.
"""

import importlib
from typing import TYPE_CHECKING, Any

from feedergis.errors import FeederError

if TYPE_CHECKING:
    from feedergis.api.batch import run_batch
    from feedergis.api.calibration import Calibration, calibrate_speeds
    from feedergis.api.design import design
    from feedergis.api.evaluate import evaluate_routes
    from feedergis.api.needs import Needs, needs
    from feedergis.api.paper import TableResult, solve_tables
    from feedergis.api.prepared import Prepared, prepare
    from feedergis.api.proposal import propose
    from feedergis.api.result import Result, load_result
    from feedergis.api.ridership import Ridership, ridership
    from feedergis.api.scenarios import Comparison, Frontier, compare, frontier
    from feedergis.study.bundled import demo_study, example_tables
    from feedergis.study.settings import Study

__all__ = [
    "Calibration",
    "Comparison",
    "FeederError",
    "Frontier",
    "Needs",
    "Prepared",
    "Result",
    "Ridership",
    "Study",
    "TableResult",
    "calibrate_speeds",
    "compare",
    "demo_study",
    "design",
    "evaluate_routes",
    "example_tables",
    "frontier",
    "load_result",
    "needs",
    "prepare",
    "propose",
    "ridership",
    "run_batch",
    "solve_tables",
]

_HOMES = {
    "api.batch": ("run_batch",),
    "api.scenarios": ("Comparison", "Frontier", "compare", "frontier"),
    "api.calibration": ("Calibration", "calibrate_speeds"),
    "api.proposal": ("propose",),
    "api.design": ("design",),
    "api.evaluate": ("evaluate_routes",),
    "api.prepared": ("Prepared", "prepare"),
    "api.result": ("Result", "load_result"),
    "api.needs": ("Needs", "needs"),
    "api.ridership": ("Ridership", "ridership"),
    "api.paper": ("TableResult", "solve_tables"),
    "study.bundled": ("demo_study", "example_tables"),
    "study.settings": ("Study",),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("feedergis")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"feedergis.{module}"), name)
    raise AttributeError(f"module 'feedergis' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
