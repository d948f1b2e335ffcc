"""Where buses may go, and how fast."""

from __future__ import annotations

from typing import Literal

from feedergis.study.declared.fields import Settings, setting
from feedergis.study.values import Ids, Source


class BusSettings(Settings):
    avoid: Source = setting("Overrides", None, "Lines or areas that buses must not use.")
    avoid_streets: Ids = setting("Overrides", (), "Names or way ids of streets that buses must not use.")
    allow: Source = setting("Overrides", None, "Lines or areas whose streets buses may use as main roads.")
    allow_streets: Ids = setting("Overrides", (), "Names or way ids of streets to use as main roads.")
    turning_places: Source = setting("Overrides", None, "Points where a bus can turn round, beside those in OSM.")
    exclude_stations: Ids = setting("Overrides", (), "Ids or names of stations that no route may start at.")
    must_serve: Source = setting("Overrides", None, "Places that must be covered, such as a hospital.")

    main_speed_kmh: float = setting("Buses", 25.0, "Running speed on main roads.", ge=5, le=80)
    minor_speed_kmh: float = setting("Buses", 18.0, "Running speed on minor streets.", ge=5, le=80)
    minor_penalty: float = setting(
        "Buses", 1.8, "How many main-road minutes a minor-street minute counts as.", ge=1, le=100
    )
    dwell_s: float = setting("Buses", 20.0, "Time at each stop.", ge=0, le=300)
    stop_spacing_m: float = setting(
        "Buses", 300.0, "Mean distance between stops. Unless it is set, journey may leave out a fifth.", ge=100, le=2000
    )
    min_stop_spacing_m: float = setting("Buses", 200.0, "Least distance between stops.", ge=50, le=2000)
    walk_m: float = setting("Buses", 300.0, "Distance within which people count as covered.", ge=100, le=1500)
    traffic_side: Literal["left", "right"] | None = setting(
        "Buses", None, "Side of the road that traffic keeps to. Found from the location if not given."
    )

    routes_layer: str | None = setting("Given routes", None, "Layer to read from the file of routes.")
    route_id_column: str | None = setting("Given routes", None, "Column of that layer that names each route.")
    routes_run_today: bool | None = setting(
        "Given routes", None, "Follow the routes even where the map bars buses. Assumed for feeds, OSM and GPX."
    )
    timetable: bool = setting("Given routes", False, "Take headways, running times and buses from the routes' feed.")
