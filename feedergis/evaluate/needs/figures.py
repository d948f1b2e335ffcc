"""The figures of each cell, and what they add up to for an area, a group or the whole city."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from feedergis.evaluate.needs.day import Day

LOSING_MIN = 1.0
"""People lose by a closure if their mean trip feels longer by more than this."""


def cell_figures(today: Day, could_save_min: np.ndarray, normal: Day | None) -> pd.DataFrame:
    """`normal` is the day without the closures, if there are any."""
    cells = pd.DataFrame(
        {
            "perceived_min": today.mean("perceived_min"),
            "clock_min": today.mean("clock_min"),
            "walk_min": today.mean("walk_only_min"),
            "could_save_min": could_save_min,
            "gap_share": 1 - today.covered.share,
        }
    )
    cells["cut_off"] = cells.perceived_min.isna()
    if normal is not None:
        cells["normal_min"] = normal.mean("perceived_min")
        cells["lost_min"] = (cells.perceived_min - cells.normal_min).clip(lower=0)
        cells["could_regain_min"] = np.minimum(cells.could_save_min, cells.lost_min.fillna(0))
        cells["newly_cut_off"] = cells.cut_off & cells.normal_min.notna()
    return cells


def added_up(cells: pd.DataFrame, members: Any, are_people: bool) -> pd.DataFrame:
    """A row for each row of `members`, a matrix of people (or else of land) by cell.

    Means of a trip's minutes leave out those who are cut off. Hours are for one trip by each person.
    """

    def total(values: Any) -> np.ndarray:
        return np.asarray(members @ np.nan_to_num(np.asarray(values, float)))

    def mean(values: pd.Series) -> np.ndarray:
        known = total(values.notna())
        return total(values) / np.where(known > 0, known, np.nan)

    def people(values: Any) -> np.ndarray:
        return total(values) * (1.0 if are_people else np.nan)

    table = {"people": people(np.ones(len(cells)))}
    if "lost_min" in cells:
        table |= {
            "could_regain_h": people(cells.could_regain_min / 60),
            "could_regain_min": mean(cells.could_regain_min),
            "lost_h": people(cells.lost_min / 60),
            "lost_min": mean(cells.lost_min),
            "losing_people": people(cells.lost_min > LOSING_MIN),
            "newly_cut_off_people": people(cells.newly_cut_off),
            # Of the same people as today's minutes, so that the two differ by what is lost.
            "normal_min": mean(cells.normal_min.mask(cells.cut_off)),
        }
    table["could_save_h"] = people(cells.could_save_min / 60)
    table |= {name: mean(cells[name]) for name in ("could_save_min", "perceived_min", "clock_min", "walk_min")}
    table |= {"gap_share": mean(cells.gap_share), "gap_people": people(cells.gap_share)}
    return pd.DataFrame(table | {"cut_off_people": people(cells.cut_off)})
