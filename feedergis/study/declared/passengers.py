"""Where people go, and how they choose their bus."""

from __future__ import annotations

from typing import Annotated, Any

from pydantic import BeforeValidator

from feedergis.study.declared.fields import Amount, Positive, Settings, setting
from feedergis.study.values import Source


def _point(value: Any) -> str | None:
    if value is None:
        return None
    try:
        lon, lat = map(float, value.split(",") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        lon = lat = float("nan")
    if not (abs(lon) <= 180 and abs(lat) <= 180):
        raise ValueError("write a point as longitude,latitude in degrees, such as 103.85,1.28")
    return f"{lon},{lat}"


class PassengerSettings(Settings):
    destinations: Source = setting("Destinations", None, "Jobs, schools or shops that people go to, near or far.")
    destinations_layer: str | None = setting("Destinations", None, "Layer or sheet to read from destinations.")
    destinations_column: str | None = setting("Destinations", None, "Column that holds their size, such as jobs.")
    centre: Annotated[str | None, BeforeValidator(_point)] = setting(
        "Destinations", None, "Where trains take people, as longitude,latitude; stations then differ."
    )
    onward_from_od: bool = setting("Destinations", False, "Let stations differ by the trunk's times for od's trips.")

    local_trips_ratio: Amount = setting("Ridership", 0.6, "Trips in or beside the district, for each to a station.")
    far_trips_ratio: Amount = setting("Ridership", 0.9, "Trips by bus to places further off, for each to a station.")
    period_share: Positive | None = setting("Ridership", None, "Share of the day's trips that are made in the period.")
    choice_scale: float = setting(
        "Ridership", 0.25, "How keenly people take the best stop, per perceived minute.", ge=0.01, le=2
    )
    fare_min: float = setting("Ridership", 10.0, "What the fare adds to a bus trip, in perceived minutes.", ge=0, le=60)
    longest_walk_ratio: float = setting(
        "Ridership", 1.5, "The most that a walk is, over its straight line. Raise it if there are rivers.", ge=1, le=100
    )
