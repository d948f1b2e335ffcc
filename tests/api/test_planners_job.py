"""Figures that a planner meets in two places agree, and steps of the guide work together."""

from dataclasses import replace
from types import SimpleNamespace

import pandas as pd
import pytest
import shapely

import feedergis as fg
from feedergis.api import batch, trials
from feedergis.api.fleet import Trial
from feedergis.evaluate.advice import new_stop_notes
from feedergis.evaluate.queries import Queries
from feedergis.export.gtfs import write_gtfs
from tests.towns import Town

BLOCK = [(100, 0), (1200, 0), (1200, 1200), (0, 1200), (0, 0), (100, 0)]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    """One loop from the only station, and everyone's trips go to or from that station."""
    town = Town(tmp_path_factory.mktemp("town"))
    station = town.layer(shapely.points([(100, 20)]), id=["SW"], name=["South West"])
    study = town.grid(3, stations=station, coverage_target=0, week="daily 6-22", trips_per_person=0.1)
    study = study.replace(local_trips_ratio=0, far_trips_ratio=0)
    return fg.evaluate_routes(study, town.layer([shapely.LineString(BLOCK)], route_id=["Block"]))


def test_a_years_rides_are_those_that_fill_the_buses(result):
    # On the way to the station people only get on, and on the way home they only get off.
    on_a_bus = result.loads.from_home_load.max() + result.loads.to_home_load.max()
    a_day = on_a_bus * 60 / result.routes.headway_min.item() / result.summary["settings"]["peak_hour_share"]
    week = result.summary["week"]
    assert 0 < a_day < 2 * 0.1 * 40_000
    assert week["yearly_rides"] == pytest.approx(365 * a_day, rel=1e-3)
    assert week["cost_per_ride"] == pytest.approx(result.summary["daily_cost"] / a_day, rel=1e-3)


def test_a_comparison_prints_a_figure_as_its_result_does(result):
    results = [replace(result, summary=result.summary | {"total_km": km}) for km in (34.449, 16.453)]
    row = fg.compare(*results).table.set_index("figure").loc["Length, km"]
    assert [f"{row[side]:.1f}" for side in ("first", "second")] == ["34.4", "16.5"]


def test_the_note_on_new_stops_says_why_it_counts_fewer_than_the_map():
    stops = pd.DataFrame({"stop_code": ["a", "b", "a"], "name": ["A", "B", "A"], "is_new": [False, True, False]})
    assert new_stop_notes(stops)[0].endswith("b (B). A stop with several calls counts once here.")
    assert new_stop_notes(stops.head(2))[0].endswith("b (B).")


def test_a_place_that_a_route_passes_twice_is_queried_once():
    layer = pd.DataFrame({"route_id": ["A", "A", "B"], "what": "takes a hairpin turn", "place": "by Mill Lane"})
    assert Queries.notes(SimpleNamespace(layer=layer, _breaches=list)) == [
        f"To query on route {route}: it takes a hairpin turn by Mill Lane." for route in "AB"
    ]


def test_no_stop_of_todays_timetable_is_new(town):
    elsewhere = town.layer(shapely.points([(600, 5)]), stop_id=["other"], name=["Other"])
    drawn = town.layer([shapely.LineString(BLOCK)], route_id=["Block"])
    study = town.grid(3, bus_stops=elsewhere)
    designed = fg.evaluate_routes(study, drawn)
    assert designed.stops.is_new.any()
    write_gtfs(designed, town.folder / "gtfs.zip")
    assert not fg.evaluate_routes(study, town.folder / "gtfs.zip", timetable=True).stops.is_new.any()


@pytest.mark.slow
def test_a_shared_fleet_keeps_each_districts_week_within_its_share(town, hasty, tmp_path, monkeypatch):
    monkeypatch.setattr(batch, "outcomes", lambda call, studies, *_: enumerate(map(call, studies)))
    monkeypatch.setattr(batch, "write_overview", lambda *_: None)
    monkeypatch.setattr(trials, "_trial", lambda study: Trial(study.max_buses, study.max_buses))
    study = town.grid(3, week="Mon 6-9 5 buses, Mon 9-12 1 bus, Mon 12-15 every 30")
    runs = fg.run_batch(study, tmp_path / "out", total_buses=2)
    assert runs.status.tolist() == ["done"]
    periods = pd.read_csv(tmp_path / "out" / runs.run[0] / "periods.csv").groupby("start")
    assert periods.buses.sum()[["06:00", "09:00"]].tolist() == [2, 1]
    assert set(periods.get_group("12:00").headway_min) == {30}
