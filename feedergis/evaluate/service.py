"""The service plan of each route: its buses, departures and cost."""

from __future__ import annotations

import numpy as np
import pandas as pd

from feedergis.rules.operations import ROUNDING, buses_needed, layover_min


def service_plan(
    routes: pd.DataFrame, stated_buses: np.ndarray, service_h: float, cost_per_km: float, cost_per_h: float
) -> pd.DataFrame:
    """`routes` has length_km, cycle_min and headway_min. Buses that are not stated (NaN) are those needed."""
    cycle, headway = routes.cycle_min.to_numpy(float), routes.headway_min.to_numpy(float)
    buses = np.where(np.isnan(stated_buses), buses_needed(cycle, headway), stated_buses).astype(int)
    trips = np.ceil(service_h * 60 / headway - ROUNDING).astype(int)
    # A bus and its driver are paid for all day, also while they wait for the next departure.
    km, hours = trips * routes.length_km.to_numpy(float), buses * service_h
    return pd.DataFrame(
        {
            # A timetable may allow its buses less rest than the rule does.
            "layover_min": np.clip(buses * headway - cycle, 0, layover_min(cycle)),
            "headway_min": headway,
            "buses": buses,
            "daily_trips": trips,
            "daily_vehicle_km": km,
            "daily_vehicle_h": hours,
            "daily_cost": km * cost_per_km + hours * cost_per_h,
        }
    )
