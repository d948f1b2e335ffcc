"""What to design, how to solve it, how the buses are run and what is written."""

from __future__ import annotations

from typing import Literal

from feedergis.study.declared.fields import Amount, Positive, Settings, Share, setting
from feedergis.study.declared.publishing import AgencyName, AgencyUrl, TimeZone
from feedergis.study.values import Ids, Source, Weights

MOST_ROUTES = 200


class DesignSettings(Settings):
    max_routes: int = setting("Design", 5, "The most routes.", ge=1, le=MOST_ROUTES)
    routes_as_needed: bool = setting("Design", False, "Use as many routes as the target needs, beyond max_routes.")
    max_cycle_min: float = setting("Design", 45.0, "Longest round trip in minutes, stops included.", gt=0, le=600)
    objective: Literal["balanced", "potential", "coverage", "journey"] = setting(
        "Design", "balanced", "What to optimise; journey seeks the most passenger minutes saved."
    )
    coverage_target: float = setting(
        "Design", 0.98, "Share of people (of area, with no population) to cover.", ge=0, le=1
    )
    coverage_measure: Literal["route", "stop", "walk"] = setting("Design", "route", "Measure for the target.")
    route_shape: Literal["any", "simple", "two-way"] = setting(
        "Design", "any", "Plain lines for journey: simple suits anywhere, and two-way towns of two-way streets."
    )
    way_back_m: float | None = setting(
        "Design", None, "How near the other direction must pass. simple has 300, and two-way 200.", ge=50, le=1000
    )
    max_one_way_km: Amount | None = setting(
        "Design", None, "The most of a route with no such way back. simple has 4, and two-way 2.5."
    )
    max_detour: float | None = setting(
        "Design", None, "The longest route, as a multiple of a straight line out and back. Both have 1.8.", gt=1, le=10
    )
    max_km: Positive | None = setting("Design", None, "Budget for the total length of the routes.")
    max_buses: int | None = setting("Design", None, "The most buses in service.", ge=1)
    require_stations: Ids = setting("Design", (), "Ids or names of stations that must have a route.")
    group_weights: Weights = setting("Design", (), "How many people a group member counts as: elderly=3.")
    keep_routes: Source = setting("Design", None, "Routes to keep as they are while the rest is designed.")
    keep_route_ids: Ids = setting("Design", (), "Which of keep_routes to keep; all if not given.")

    solver: Literal["search", "ga", "exact"] = setting(
        "Solver", "search", "search suits most uses; ga is the paper's genetic algorithm; exact is for tiny districts."
    )
    effort: Literal["quick", "standard", "thorough"] = setting("Solver", "standard", "How much work to do.")
    time_limit_s: Positive | None = setting(
        "Solver", None, "Search for this many seconds, in place of effort. Routes may then differ between runs."
    )
    seed: int = setting(
        "Solver", 0, "The same seed gives the same routes, on one system with the same libraries.", ge=0, lt=2**32
    )
    generations: int = setting("Solver", 100_000, "Generations of the genetic algorithm.", ge=1)
    parents: int = setting("Solver", 30, "Population of the genetic algorithm.", ge=3, le=10_000)
    bound_s: Positive | None = setting("Solver", None, "Seconds to spend on proving how far from optimal it is.")

    headway_min: float = setting("Service", 10.0, "Minutes between buses, unless a route has its own.", ge=1, le=180)
    min_headway_min: float = setting("Service", 5.0, "Shortest headway that journey may give a route.", ge=1, le=180)
    max_headway_min: float = setting("Service", 20.0, "Longest headway that journey may give a route.", ge=1, le=180)
    clock_face: bool = setting("Service", False, "Give only headways that divide the hour, such as 10, 12 or 15.")
    meet_trains: bool = setting("Service", False, "Fit headways and departures to infrequent trains in gtfs.")
    transfer_min: float = setting("Service", 2.0, "Time to spare when changing, beyond the walk.", ge=0, le=30)
    first_bus_h: float = setting("Service", 6.0, "Hour of the first departure.", ge=0, lt=24)
    service_h: float = setting("Service", 16.0, "Hours of service a day.", gt=0, le=24)
    bus_capacity: int = setting("Service", 50, "Passengers a bus holds.", ge=1)
    peak_hour_share: Share = setting("Service", 0.1, "Share of daily trips made in the peak hour.")
    cost_per_km: Amount = setting("Service", 1.0, "Cost of a vehicle-km, in your currency.")
    cost_per_h: Amount = setting("Service", 30.0, "Cost of a vehicle-hour, in your currency.")
    trips_per_person: Positive | None = setting(
        "Service", None, "Daily trips to a station by each resident; gives loads without a trip table."
    )

    walk_speed_kmh: Positive = setting("Journeys", 4.5, "Walking speed.")
    walk_weight: float = setting("Journeys", 2.0, "Minutes on a bus that a minute on foot feels like.", ge=1, le=10)
    limited_walk_weight: float = setting("Journeys", 5.0, "The same for those who find walking hard.", ge=1, le=10)
    limited_share: float = setting("Journeys", 0.15, "Share of people who find walking hard.", ge=0, le=1)
    wait_weight: float = setting("Journeys", 2.0, "Minutes on a bus that a minute of waiting feels like.", ge=0, le=5)
    boarding_min: float = setting("Journeys", 5.0, "The bother of taking a bus at all, in minutes.", ge=0, le=30)
    journeys_of: Literal["people", "trips"] = setting(
        "Journeys", "people", "Whose minutes journey saves: residents, or the trips of od or station_trips."
    )

    title: str = setting("Outputs", "Feeder bus design", "Heading of the maps.")
    tiles: str | None = setting("Outputs", None, "Tile URL template or provider name for the web map.")
    agency_name: AgencyName = setting("Outputs", "Feeder buses", "Operator named in the GTFS feed.")
    agency_url: AgencyUrl = setting("Outputs", "https://example.com", "Operator's address in the GTFS feed.")
    timezone: TimeZone = setting("Outputs", None, "Time zone of the feed. Found from the location if not given.")
    paper_reports: bool = setting("Outputs", False, "Also write the paper's Table 3, Figure 3 and convergence.")
