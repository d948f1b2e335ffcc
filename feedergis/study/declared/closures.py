"""Stations and areas that are closed for a time."""

from __future__ import annotations

from feedergis.study.declared.fields import Settings, setting
from feedergis.study.values import Ids, Source


class ClosureSettings(Settings):
    closed_stations: Ids = setting("Closures", (), "Ids or names of stations that nobody can use.")
    closed_area: Source = setting("Closures", None, "Polygons closed to buses and walkers, such as a flood.")
    closed_area_layer: str | None = setting("Closures", None, "Layer to read from closed_area.")
