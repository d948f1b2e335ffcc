"""The service through a week, and what it costs in a year."""

from __future__ import annotations

from feedergis.study.declared.fields import Settings


class WeekSettings(Settings):
    pass
