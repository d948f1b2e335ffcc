"""Stations and areas that are closed for a time."""

from __future__ import annotations

from feedergis.study.declared.fields import Settings


class ClosureSettings(Settings):
    pass
