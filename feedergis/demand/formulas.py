"""The paper's formulas (section 2.1). Rows are links and columns are stations."""

from __future__ import annotations

import numpy as np


def demand_level(d: np.ndarray) -> np.ndarray:
    """g: 1, 2 or 3 as d lies in the lower, middle or upper third of its link's range. Equal d give 1."""
    low, high = d.min(axis=1, keepdims=True), d.max(axis=1, keepdims=True)
    # The margin keeps a value that lies on a threshold below it, as the paper's <= does.
    above, spread = 3 * (d - low) - 1e-9 * np.abs(high), high - low
    return (1 + (above > spread).astype(np.int8) + (above > 2 * spread)).astype(np.int8)


def level_shares(g: np.ndarray) -> dict[str, float]:
    """Table 4: the share of links at each level."""
    return {str(level): float((g == level).sum() / max(len(g), 1)) for level in (1, 2, 3)}


def potential_demand(td: np.ndarray, s_m: np.ndarray, l_m: np.ndarray, g: np.ndarray) -> np.ndarray:
    """Pd = Td / S * L * e^g."""
    return (td / s_m)[:, None] * l_m * np.exp(g, dtype=float)
