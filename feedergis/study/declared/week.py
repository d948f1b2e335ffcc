"""What is handed over: the service through a week, the currency of its costs and the residents' language."""

from __future__ import annotations

from typing import Annotated

from pydantic import BeforeValidator, ValidationInfo, field_validator

from feedergis.study.declared.fields import Settings, setting
from feedergis.study.declared.publishing import Currency, LanguageOrFile
from feedergis.study.periods import read_period, read_week


class WeekSettings(Settings):
    week: Annotated[tuple[str, ...], BeforeValidator(read_week)] = setting(
        "Hand-over", (), "Periods of service, as Mon-Fri 06:00-09:00 12 buses, or Sun 08:00-20:00 every 30 min."
    )
    currency: Currency = setting("Hand-over", None, "Name of the currency of cost_per_km and cost_per_h, such as EUR.")
    language: LanguageOrFile = setting(
        "Hand-over", "en", "Language of the web map and timetables: en, es, fa, pt, or a .po file of your own."
    )

    @field_validator("week")
    @classmethod
    def _within_limits(cls, week: tuple[str, ...], others: ValidationInfo) -> tuple[str, ...]:
        fleet = others.data.get("max_buses")
        for period in map(read_period, week):
            if fleet and period.buses and period.buses > fleet:
                raise ValueError(
                    f"'{period}' has more than the design's fleet of {fleet}. "
                    f"Set max_buses to {period.buses}, or give the period fewer"
                )
            headway = period.headway_min
            if others.data.get("clock_face") and headway and (headway % 1 or (60 % headway and headway % 60)):
                raise ValueError(
                    f"'{period}' breaks clock_face. Give it a headway that divides the hour, such as 10, 12, 15 or 20"
                )
        return week
