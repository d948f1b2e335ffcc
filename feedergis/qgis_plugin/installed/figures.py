"""A result's main figures, for the log and for models. Needs nothing of QGIS."""

from __future__ import annotations

import json
from pathlib import Path

FIGURES = {
    "ROUTE_COUNT": ("Routes", "{:,.0f}"),
    "TOTAL_KM": ("Length, km", "{:,.1f}"),
    "BUSES": ("Buses", "{:,.0f}"),
    "COVERAGE": ("Share covered", "{:.1%}"),
    "SAVED_MIN": ("Perceived minutes saved on a trip", "{:,.2f}"),
    "RIDE_SHARE": ("Share who would ride", "{:.1%}"),
}


def figures_of(folder: Path) -> dict[str, float | None]:
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    journeys = summary.get("journeys") or {}
    found = {**summary, **journeys, "coverage": summary["target"]["reached"]}
    return {name: found.get(name.lower()) for name in FIGURES}


def changes(earlier: Path, later: Path) -> list[str]:
    """A line for each figure that both results have; none if the earlier summary cannot be read."""
    try:
        was, now = figures_of(earlier), figures_of(later)
    except (OSError, ValueError, KeyError, TypeError):
        return []
    return [
        f"{label}: {form.format(was[name])} → {form.format(now[name])}"
        for name, (label, form) in FIGURES.items()
        if was[name] is not None and now[name] is not None
    ]
