"""The types of the journey kernel's arguments, by which it can be compiled before any district is read.

A test holds them to those of a real search. If they differed, a first design would only take longer.
"""

from __future__ import annotations

import gc
from typing import Any, get_type_hints

import numpy as np

from feedergis.kernels.random_numbers import generator
from feedergis.solve.driver.limits import first_prices
from feedergis.solve.journey.anneal import Schedule, _cool
from feedergis.solve.journey.objective import Aim
from feedergis.solve.journey.state import working_arrays
from feedergis.solve.journey.tables import Tables
from feedergis.solve.packed.cycles import LEGS, MAX_LEGS
from feedergis.solve.packed.legs import LegTable

ARRAYS = {
    (np.int32, 1): "tail head arcs first_into window opposite first_entry entry_station entry_waypoint",
    (np.int32, 2): "near near_entries",
    (np.uint32, 1): "first_arc links junctions first_sample first_bend first_tile tile first_word word",
    (np.uint64, 1): "mask",
    (np.int16, 2): "slot samples walk before weight",
    (np.uint8, 2): "last_leg cost_steps",
    (np.bool_, 1): "covers",
    (np.bool_, 2): "required",
    (np.float64, 2): "sums xy heading bends station_min trips place_weight headways",
}
"""By type and number of dimensions. Any other array is a row of floats."""
_KERNEL: Any = _cool


def signature() -> tuple[Any, ...]:
    paths, tables, cycles = _blank(LegTable), _blank(Tables), np.zeros((1, LEGS + MAX_LEGS), np.int32)
    draft, scores = working_arrays(paths, tables, cycles, np.arange(1), generator(0))
    arguments = paths, tables, _blank(Aim), draft, scores, 0, Schedule(), first_prices(), cycles, draft.lines
    return tuple(map(_KERNEL.typeof_pyval, arguments))


def compile_search() -> None:
    """For a process that does nothing else."""
    gc.disable()
    _KERNEL.compile(signature())


def _blank(fields: Any) -> Any:
    kinds = {name: kind for kind, names in ARRAYS.items() for name in names.split()}

    def value(name: str, declared: Any) -> Any:
        if declared is np.ndarray:
            dtype, dimensions = kinds.get(name, (np.float64, 1))
            return np.zeros((1,) * dimensions, dtype)
        return declared() if declared in (int, float) else _blank(declared)

    return fields(*(value(*field) for field in get_type_hints(fields).items()))
