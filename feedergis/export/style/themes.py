"""Values sorted into shaded classes, the same for the web map and for QGIS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from feedergis.evaluate.design import Design
from feedergis.export.languages.speech import N_, _, current, number
from feedergis.export.style import palette, wording
from feedergis.export.style.gaps import lived_in

MINUTE_STEPS = (1, 2, 3, 5, 10, 15, 20, 30, 60)
"""The widths that a class of trip times may have."""
SAVED_BREAKS = ((0.5, 1, 2, 4, 6), (0.5, 2, 5, 10, 15), (0.5, 5, 10, 20, 30), (0.5, 10, 20, 40, 60))
"""Scales for the minutes saved. Under half a minute counts as none."""
CHANGE_BREAKS = ((1, 3, 5), (1, 5, 10), (1, 10, 20))
"""Scales for gains and losses. Within a minute either way counts as no change."""
CHANGES = {"quicker": N_("{amount} quicker"), "slower": N_("{amount} slower")}
TOP_SHARE = 0.9
"""A scale is chosen so that about this share of the cells lies below its last break."""


@dataclass(frozen=True)
class Theme:
    """Each class takes the values above one break, up to and including the next."""

    title: str
    expression: str
    """How QGIS works `values` out."""
    values: np.ndarray
    breaks: list[float]
    ramp: tuple[str, ...]
    unit: str = ""
    names: tuple[str, ...] = ()
    """The classes' labels, where their ranges alone would not say enough."""

    @property
    def classes(self) -> np.ndarray:
        """NaN, which is no way on foot, falls in the last class."""
        return np.searchsorted(self.breaks, self.values)

    @property
    def colours(self) -> list[str]:
        if not self.breaks:
            return [self.ramp[len(self.ramp) // 2]]
        return [self.ramp[round(i)] for i in np.linspace(0, len(self.ramp) - 1, len(self.breaks) + 1)]

    @property
    def labels(self) -> list[str]:
        if self.names:
            return list(self.names)
        if not self.breaks:
            return [_("about {amount}", amount=_amount(_rounded(np.median(self.values)), self.unit))]
        return [_("up to {amount}", amount=_amount(self.breaks[0], self.unit)), *_ranges(self.breaks, self.unit)]


def demand_theme(design: Design) -> Theme:
    """By the hectare, so that a cell cut by the boundary does not look empty."""
    column, title = "people", _("People per hectare")
    if design.summary["trips"] is not None:
        column, title = "trips", _("Daily trips to stations per hectare")
    elif design.summary["population"] is None:
        column, title = "trips", _("Assumed demand per hectare (no population given)")
    density = (design.grid[column] / design.grid.area_m2 * 1e4).to_numpy()
    return Theme(title, f'"{column}" / "area_m2" * 10000', density, _quantiles(density), palette.DEMAND)


def potential_theme(design: Design) -> Theme:
    potential = design.links.pd.to_numpy()
    return Theme(_("Potential demand (Pd) of a street"), "pd", potential, _quantiles(potential), palette.POTENTIAL)


def walk_theme(design: Design, stage: str) -> Theme:
    column = f"walk_{stage}_m"
    breaks = [round(design.summary["settings"]["walk_m"] * factor, 1) for factor in (0.5, 1, 1.5, 2.5)]
    title = _("Walk to a stop or station, before") if stage == "before" else _("Walk to a stop or station, after")
    expression = f'coalesce("{column}", 1e9)'
    return Theme(title, expression, design.grid[column].to_numpy(), breaks, palette.WALK, " m")


def minutes_theme(design: Design, stage: str, clock: bool = False) -> Theme:
    """A trip's minutes `before` or `after`, which share one scale, or those `saved`. Perceived, unless by the `clock`.

    The design must have journeys. Clock minutes saved can be negative, as people may ride to walk less.
    """
    prefix, kind = ("clock_", "Minutes by the clock") if clock else ("", "Perceived minutes")
    column, homes = f"{prefix}{stage}_min", lived_in(design.grid)
    values = design.grid[column].to_numpy(float)
    if stage == "saved" and clock:
        return change_theme(f"{kind}, against no feeders", f'-"{column}"', -values, homes, ("quicker", "slower"))
    if stage == "saved":
        top = _top(values[homes & (values > SAVED_BREAKS[0][0])])
        breaks = list(_suited(SAVED_BREAKS, top))
        names = (_("none"), *_ranges(breaks, " min"))
        return Theme(f"{kind} saved on a trip", f'"{column}"', values, breaks, palette.SAVED, names=names)
    count, top = len(palette.MINUTES) - 1, _top(design.grid[f"{prefix}before_min"].to_numpy(float)[homes])
    step = min(MINUTE_STEPS, key=lambda step: abs(step * count - top))
    title, expression = f"{kind} to or from a station, {stage}", f'coalesce("{column}", 1e9)'
    return Theme(title, expression, values, [step * (n + 1) for n in range(count)], palette.MINUTES, " min")


def change_theme(
    title: str, expression: str, change_min: ArrayLike, homes: np.ndarray, words: tuple[str, str] = ("better", "worse")
) -> Theme:
    """Gains and losses, on a scale that suits the cells with `homes`. A negative change is a shorter trip."""
    values = np.nan_to_num(np.asarray(change_min, float))
    top = _top(np.abs(values[homes & (np.abs(values) > CHANGE_BREAKS[0][0])]))
    sizes = _suited(CHANGE_BREAKS, top)
    messages = (CHANGES.get(word, "{amount} " + word) for word in words)
    gains, losses = ([_(message, amount=size) for size in _ranges(sizes, " min")] for message in messages)
    breaks: list[float] = [*(-size for size in reversed(sizes)), *sizes]
    names = (*reversed(gains), _("about the same"), *losses)
    return Theme(title, expression, values, breaks, palette.GAINS_TO_LOSSES, names=names)


def share_theme(title: str, column: str, shares: ArrayLike) -> Theme:
    percents = np.asarray(shares, float) * 100
    return Theme(title, f'"{column}" * 100', percents, [50, 75, 90, 97.5], palette.SHARE, "%")


def _amount(value: float, unit: str) -> str:
    if unit == "%":
        return current().number(f"{value:,.10g}%")
    amount = number(value, ",.10g")
    return wording.with_unit(amount, unit.strip()) if unit.startswith(" ") else amount + unit


def _ranges(ends: Sequence[float], unit: str) -> list[str]:
    """The labels of the classes from the first end upwards."""
    between = [_("{low}–{high}", low=_amount(low, ""), high=_amount(high, unit)) for low, high in pairwise(ends)]
    return [*between, _("over {amount}", amount=_amount(ends[-1], unit))]


def _quantiles(values: np.ndarray) -> list[float]:
    """Round breaks that leave no class empty at either end; none where all values are about equal."""
    positive = values[values > 0]
    if not len(positive):
        return []
    low, high = _rounded(np.nanmin(values)), _rounded(positive.max())
    breaks = {_rounded(value) for value in np.quantile(positive, [0.2, 0.4, 0.6, 0.8])}
    return sorted(value for value in breaks if low < value < high) or ([(low + high) / 2] if low < high else [])


def _suited(scales: Sequence[Sequence[float]], top: float) -> Sequence[float]:
    return min(scales, key=lambda scale: abs(scale[-1] - top))


def _top(values: np.ndarray) -> float:
    known = values[np.isfinite(values)]
    return float(np.quantile(known, TOP_SHARE)) if len(known) else 0.0


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
