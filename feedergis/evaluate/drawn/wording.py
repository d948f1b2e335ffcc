"""Saying where a route does what the map forbids, and which tag forbids it."""

from __future__ import annotations

import numpy as np
import pandas as pd
import shapely

from feedergis.demand.district import District
from feedergis.evaluate.drawn.matching import TOLERANCE_M
from feedergis.evaluate.drawn.roads import Fault
from feedergis.evaluate.places import where

MOST_PLACES = 6
"""A note lists this many places, the longest stretches and the barriers first."""


def cause(district: District, steps: pd.DataFrame) -> str:
    """The chief fault of some steps that have one."""
    return f"it {_in_words(district, _faults(steps).iloc[0])}"


def liberties(district: District, route_id: str, steps: pd.DataFrame) -> list[str]:
    """Notes on the faults that a route was allowed."""
    faults, notes = _faults(steps[steps.fault != Fault.BEYOND]), []
    if len(faults):
        listed = "; ".join(_in_words(district, fault) for _, fault in faults.head(MOST_PLACES).iterrows())
        more = f"; and has {len(faults) - MOST_PLACES} more such places" if len(faults) > MOST_PLACES else ""
        notes.append(f"Route {route_id} was followed where a new route may not go. It {listed}{more}.")
    if beyond_m := steps.length_m[steps.fault == Fault.BEYOND].sum():
        notes.append(
            f"Route {route_id} runs {beyond_m / 1000:.1f} of its {steps.length_m.sum() / 1000:.1f} km beyond the "
            "streets that were read, and is taken as given there. Its length, time and buses are for the whole "
            "route; its coverage and minutes saved are for the district."
        )
    return notes


def _faults(steps: pd.DataFrame) -> pd.DataFrame:
    """why, metres, point and name, once for each closed way or turn, the gravest first."""
    streets, turns = steps[steps.fault > 0], steps[steps.turn_fault > 0]
    middles = shapely.line_interpolate_point(streets.line.to_numpy(), 0.5, normalized=True)
    table = pd.DataFrame(
        {
            "why": np.r_[streets.why, turns.turn_why],
            "metres": np.r_[streets.length_m, np.zeros(len(turns))],
            "point": np.r_[middles, shapely.get_point(turns.line.to_numpy(), -1)],
            "name": np.r_[streets.name, turns.name],
            "kind": np.r_[streets.fault, turns.turn_fault],
        }
    )
    # These two name no way or node, so only where they are tells them apart.
    points = table.point.to_numpy()
    first_near = [np.argmax(shapely.dwithin(points, point, TOLERANCE_M)) for point in points]
    place = np.where(table.kind.isin([Fault.UNMAPPED, Fault.TURNS_ROUND]), first_near, -1)
    groups = table.groupby([table.why.to_numpy(), place], sort=False)
    table = groups.first().assign(metres=groups.metres.sum())
    gravity = np.where(table.kind == Fault.BARRIER, np.inf, table.metres)
    return table.iloc[np.argsort(-gravity, kind="stable")]


def _in_words(district: District, fault: pd.Series) -> str:
    length = f" for {fault.metres:,.0f} m" if fault.metres else ""
    return f"{fault.why}{length} {where(district, fault.point, fault['name'])}"
