"""Where people go, and how they choose their bus."""

from __future__ import annotations

from feedergis.study.declared.fields import Settings


class PassengerSettings(Settings):
    pass
