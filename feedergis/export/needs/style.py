"""What both maps of needs shade and say."""

from __future__ import annotations

from functools import cached_property
from itertools import pairwise

import numpy as np
import shapely

from feedergis.evaluate.needs.figures import LOSING_MIN
from feedergis.evaluate.needs.found import Findings
from feedergis.export.style import gaps, palette, themes
from feedergis.export.style.cells import dissolved, polygons
from feedergis.export.style.themes import Theme
from feedergis.study.settings import Study

CUT_OFF = "#54278f"
LOSSES = (palette.SAME, *palette.MINUTES[1:])
CUT_OFF_LABEL, CLOSED_STATION = "No way to a station", "Closed station"
TITLE = "Where feeders are needed"
STEPS = (*themes.MINUTE_STEPS, 120)


class Shading:
    def __init__(self, found: Findings) -> None:
        self.found, self.grid, self.district = found, found.grid, found.boundary.union_all()
        self.homes, self.has_closures = gaps.lived_in(found.grid), "lost_min" in found.grid
        self.regains = found.summary["ranked_by"] == "could_regain_min"
        self.counted = found.summary["people"] is not None
        title = found.summary["settings"]["title"]
        self.title = TITLE if title == Study.model_fields["title"].default else title

    @cached_property
    def empty(self) -> shapely.Geometry:
        return polygons(gaps.empty_land(self.grid).intersection(self.district))

    @cached_property
    def cut_off(self) -> shapely.Geometry:
        return dissolved(self.grid.geometry[self.grid.cut_off & self.homes], self.district)

    @property
    def need(self) -> Theme:
        """By the hectare, so that it shows what the areas are ranked by: people as well as minutes."""
        column, verb = self.found.summary["ranked_by"], "win back" if self.regains else "save"
        if not self.counted:
            return self._from_none(f"Perceived minutes that feeders could {verb} on a trip", column, palette.SAVED)
        values = (self.grid[column] * self.grid.people / self.grid.area_m2 * 1e4 / 60).to_numpy()
        some = values[self.homes & (values > 0)]
        marks = np.quantile(some, [0.3, 0.55, 0.75, 0.92]) if len(some) else []
        breaks = sorted({0.0, *(float(f"{mark:.2g}") for mark in marks)})
        title = f"Perceived hours that feeders could {verb}, per hectare, on one trip by each resident"
        expression = f'"{column}" * "people" / "area_m2" * 10000 / 60'
        return Theme(title, expression, values, breaks, palette.SAVED, names=_names(breaks, "h"))

    @property
    def lost(self) -> Theme:
        return self._from_none("Perceived minutes lost on a trip, against a normal day", "lost_min", LOSSES)

    @property
    def minutes(self) -> dict[str, Theme]:
        """By the name of its switch. With no buses today, the clock's minutes are those on foot."""
        has_buses = self.found.existing_routes is not None
        clock = "Minutes to or from a station " + ("with today's buses" if has_buses else "on foot")
        felt = "Perceived minutes to or from a station" + ", with today's buses" * has_buses
        step = self._step(self.grid.walk_min)
        found = {"clock": self._even(clock, "clock_min", step)}
        if has_buses:
            found["walk"] = self._even("Minutes to or from a station on foot", "walk_min", step)
        return found | {"felt": self._even(felt, "perceived_min", self._step(self.grid.perceived_min))}

    def _step(self, minutes: np.ndarray) -> int:
        known = np.asarray(minutes)[self.homes & np.isfinite(minutes)]
        top = np.quantile(known, themes.TOP_SHARE) if len(known) else 0
        return min(STEPS, key=lambda step: abs(step * (len(palette.MINUTES) - 1) - top))

    def _even(self, title: str, column: str, step: int) -> Theme:
        breaks = [float(step * number) for number in range(1, len(palette.MINUTES))]
        return Theme(title, f'coalesce("{column}", 1e9)', self.grid[column].to_numpy(), breaks, palette.MINUTES, " min")

    def _from_none(self, title: str, column: str, ramp: tuple[str, ...]) -> Theme:
        values = self.grid[column].fillna(0).to_numpy()
        step = max(self._step(np.where(values > LOSING_MIN, values, np.nan)), 2)
        breaks = [LOSING_MIN, *(float(step * number) for number in range(1, len(ramp) - 1))]
        return Theme(title, f'coalesce("{column}", 0)', values, breaks, ramp, names=_names(breaks, "min"))


def _names(breaks: list[float], unit: str) -> tuple[str, ...]:
    between = (f"{low:,g}–{high:,g} {unit}" for low, high in pairwise(breaks))
    return f"up to {breaks[0]:g} {unit}" if breaks[0] else "none", *between, f"over {breaks[-1]:,g} {unit}"
