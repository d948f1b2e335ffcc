"""Filling the blanks of a table from its other columns."""

from __future__ import annotations

import numpy as np
import pandas as pd

from feedergis.demand.drflls import by_neighbours
from feedergis.inputs.formats.quiet import quietly

TREES = 50
ROUNDS = 2
"""How often each column is estimated anew from the others. More rounds were no closer."""
ROWS_A_TREE = 4000
"""In a longer table each tree learns from a sample, or the trees would take gigabytes."""


def by_trees(scores: np.ndarray, seed: int) -> np.ndarray:
    """scikit-learn's iterative imputer, with extremely randomised trees."""
    from sklearn.ensemble import ExtraTreesRegressor  # Slow to load, and few tables have blanks.
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    sample = {"bootstrap": True, "max_samples": ROWS_A_TREE / len(scores)} if len(scores) > ROWS_A_TREE else {}
    trees = ExtraTreesRegressor(TREES, random_state=seed, **sample)
    # Trees never settle to the last digit, so the rounds are counted and not run until they do.
    with quietly(ConvergenceWarning):
        return IterativeImputer(trees, max_iter=ROUNDS, skip_complete=True, random_state=seed).fit_transform(scores)


IMPUTERS = {"drflls": by_neighbours, "trees": by_trees}
"""By the setting `imputer`. Ours is only a reconstruction of DRFLLS."""


def impute(table: pd.DataFrame, imputer: str = "drflls", seed: int = 0) -> pd.DataFrame:
    """The table with its blanks filled, each within the range of its column. Every column needs a value."""
    values = table.to_numpy(float)
    low, high = np.nanmin(values, axis=0), np.nanmax(values, axis=0)
    centre, spread = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
    spread[spread == 0] = 1
    scores = IMPUTERS[imputer]((values - centre) / spread, seed)
    filled = np.where(np.isnan(values), np.clip(scores * spread + centre, low, high), values)
    return pd.DataFrame(filled, index=table.index, columns=table.columns)


def fill_blanks(
    table: pd.DataFrame, helpers: pd.DataFrame | None = None, imputer: str = "drflls"
) -> tuple[pd.DataFrame, pd.Series]:
    """The table filled with the help of more columns, and for each row the names of what was filled."""
    blank = table.isna().to_numpy(bool)
    flags = pd.Series([", ".join(table.columns[row]) for row in blank], index=table.index, dtype="str")
    if not blank.any():
        return table, flags
    whole = table if helpers is None else table.join(helpers.add_prefix("helper "))
    return impute(whole, imputer)[table.columns], flags
