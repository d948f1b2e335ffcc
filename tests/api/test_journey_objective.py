import numpy as np
import pandas as pd
import pytest
import shapely

import feedergis as fg
from feedergis.export.gtfs import write_gtfs
from tests.towns import Town


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return Town(tmp_path_factory.mktemp("town")).grid(objective="journey", max_buses=6, coverage_target=0)


@pytest.fixture(scope="module")
def designed(study):
    return fg.design(study)


def saved(result):
    return result.summary["journeys"]["saved_min"]


@pytest.mark.slow
def test_it_saves_far_more_than_the_default_where_that_drives_one_long_loop(town):
    usual = fg.design(town.grid(coverage_target=0.9))
    result = fg.design(town.grid(coverage_target=0.9, objective="journey", max_buses=usual.summary["buses"]))
    assert result.summary["target"]["reached"] >= 0.9
    assert result.summary["buses"] <= usual.summary["buses"]
    assert saved(result) > 1.25 * saved(usual)


@pytest.mark.slow
def test_it_saves_more_than_the_default_with_the_same_buses_and_coverage():
    usual = fg.design(fg.demo_study().replace(effort="quick"))
    result = fg.design(fg.demo_study().replace(effort="quick", objective="journey", max_buses=usual.summary["buses"]))
    assert result.summary["target"]["reached"] >= 0.98
    assert result.summary["buses"] <= usual.summary["buses"]
    assert saved(result) > saved(usual) + 1.5
    assert saved(result) == pytest.approx(result.summary["solver"]["modelled_saved_min"], rel=0.06)
    again = fg.evaluate_routes(fg.demo_study(), result.routes)
    assert again.routes.headway_min.tolist() == result.routes.headway_min.tolist()


@pytest.mark.parametrize(
    ("settings", "headways"),
    [
        ({"max_km": 5, "max_routes": 2}, range(5, 21)),
        ({"max_cycle_min": 15, "min_headway_min": 8, "max_headway_min": 9}, (8, 9)),
        ({"clock_face": True, "coverage_target": 0.95, "min_headway_min": 7}, (10, 12, 15, 20)),
        ({"coverage_measure": "walk", "coverage_target": 0.6}, range(5, 21)),
    ],
)
def test_every_limit_is_kept(study, settings, headways):
    study = study.replace(**settings)
    result = fg.design(study)
    routes = result.routes
    assert 1 <= len(routes) <= study.max_routes
    assert set(routes.headway_min) <= set(headways)
    assert (routes.buses * routes.headway_min >= routes.cycle_min + np.maximum(routes.cycle_min / 10, 3) - 1e-6).all()
    assert routes.buses.sum() <= 6
    assert routes.cycle_min.max() <= study.max_cycle_min
    assert routes.length_km.sum() <= (study.max_km or 99)
    assert result.summary["target"]["met"]


def test_a_seed_gives_the_same_routes_on_any_number_of_cores(study, monkeypatch):
    found = []
    for cores in (1, 4):
        monkeypatch.setattr("feedergis.solve.driver.search.usable_cores", lambda cores=cores: cores)
        result = fg.design(study.replace(coverage_target=0.9))
        found.append([*result.routes.geometry.to_wkb(), *result.stops.geometry.to_wkb()])
    assert found[0] == found[1]


def test_with_no_fleet_it_takes_what_coverage_needs_and_says_so(town):
    needed = fg.design(town.grid(3, objective="coverage")).summary["buses"]
    result = fg.design(town.grid(3, objective="journey", coverage_target=0))
    assert result.summary["settings"]["max_buses"] == needed >= result.summary["buses"]
    assert any(f"the fleet is {needed} buses" in note for note in result.notes)


def test_kept_routes_required_stations_and_places_to_serve(town, study):
    ring = shapely.LineString([(100, 0), (1200, 0), (1200, 800), (0, 800), (0, 0), (100, 0)])
    kept = town.layer([ring], route_id=["old"], headway_min=[12])
    clinic = town.layer([shapely.Point(30, 1900)], name=["Clinic"])
    result = fg.design(study.replace(keep_routes=kept, must_serve=clinic, require_stations="NE"))
    assert result.routes.loc[0, ["route_id", "headway_min", "buses"]].tolist() == ["old", 12, 2]
    assert result.summary["buses"] <= 6
    assert "NE" in set(result.routes.station_id)
    assert result.must_serve.covered.all()


@pytest.mark.slow
def test_group_weights_and_trips_draw_the_buses(town, study):
    corners = [shapely.box(0, 1200, 800, 2000), shapely.box(1200, 0, 2000, 800)]
    people = town.layer(corners, people=[3000, 1000], elderly=[0, 500])
    zones = town.layer(corners, zone_id=["north", "south"])
    trips = pd.DataFrame({"zone": ["north", "south"], "station": ["SW", "SW"], "trips": [10, 900]})
    study = study.replace(population=people, zones=zones.rename(columns={"zone_id": "name"}), max_buses=3)
    by_trips = {"station_trips": trips, "od_zones": zones, "journeys_of": "trips"}
    plain, elderly, travellers = (
        fg.design(study.replace(max_cycle_min=20, max_routes=1, **settings)).zones.set_index("name").saved_min
        for settings in ({}, {"group_weights": {"elderly": 30}}, by_trips)
    )
    assert plain.north > 1.2 * plain.south
    assert elderly.south > 1.2 * elderly.north
    assert travellers.south > 1.2 * travellers.north


def test_a_line_turns_round_where_the_planner_says_it_can(town):
    nodes = {1: (0, 50), 2: (3000, 50)}
    study = town.study(
        streets=town.osm(nodes, {1: ([1, 2], {"highway": "tertiary"})}),
        boundary=town.layer([shapely.box(0, 0, 3000, 100)]),
        stations=town.layer([shapely.Point(50, 60)], id=["S"]),
        objective="journey",
        max_buses=4,
        coverage_target=0,
        effort="quick",
    )
    with pytest.raises(fg.FeederError, match="form no loop"):
        fg.design(study)
    places = town.layer(shapely.points([(0, 50), (2400, 50)]), name=["West", "East"])
    route = fg.design(study.replace(turning_places=places)).routes.iloc[0]
    assert (route.form, route.length_km) == ("out-and-back", pytest.approx(4.8, abs=0.4))
    with pytest.raises(fg.FeederError, match="no two-way bus street lies within 110 m of Field"):
        fg.design(study.replace(turning_places=town.layer([shapely.Point(500, 300)], name=["Field"])))


def test_where_no_bus_would_help_there_is_no_route(town):
    result = fg.design(town.grid(2, 300, objective="journey", max_buses=1, coverage_target=0, boarding_min=30))
    assert result.routes.empty
    assert "max_headway_min and would save anyone time" in result.notes[-1]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"solver": "ga"}, "Set solver to search"),
        ({"solver": "exact"}, "Set solver to search"),
        ({"bound_s": 5}, "No bound can be proved"),
        ({"paper_reports": True}, "do not apply"),
        ({"clock_face": True, "min_headway_min": 7, "max_headway_min": 9}, "No clock-face headway"),
        ({"journeys_of": "trips"}, "no trip table"),
    ],
)
def test_what_does_not_apply_is_refused(study, settings, words):
    with pytest.raises(fg.FeederError, match=words):
        fg.design(study.replace(**settings))


def test_a_proposal_beats_today_with_its_buses_and_coverage(town, tmp_path):
    today = fg.design(town.grid(objective="coverage", coverage_target=0.8))
    write_gtfs(today, tmp_path / "today.zip")
    study = town.grid(gtfs=tmp_path / "today.zip", replace_routes=today.routes.route_id)
    found = fg.propose(study)
    first, second = found.first.summary, found.second.summary
    assert first["total_km"] == pytest.approx(today.summary["total_km"], rel=0.01)
    assert second["buses"] <= first["buses"] <= today.summary["buses"]
    assert second["target"]["reached"] >= first["target"]["reached"]
    assert saved(found.second) > saved(found.first) == pytest.approx(saved(today), rel=0.1)
    assert found.cells.change_min.abs().max() > 1
    fewer = fg.propose(study.replace(max_buses=2, coverage_target=0, headway_min=15, timetable=False)).second
    assert any("max_buses gives the proposal 2" in note for note in fewer.notes)
    assert any("headway_min does not bind" in note for note in fewer.notes)
    with pytest.raises(fg.FeederError, match="name them in replace_routes"):
        fg.propose(town.grid())


@pytest.mark.parametrize(("side_m", "room"), [(800, []), (1200, ["max_one_way_km = 4.9."])])
def test_a_proposal_says_if_todays_routes_have_more_room_for_their_shape(town, tmp_path, side_m, room):
    """The larger square is a hair over 4.8 km, and the limit must hold it."""
    write_gtfs(fg.evaluate_routes(town.grid(), square(town, side_m)), tmp_path / "today.zip")
    found = fg.propose(town.grid(gtfs=tmp_path / "today.zip", replace_routes=["old"], route_shape="simple"))
    assert [note.split("with ")[-1] for note in found.second.notes if "1 of today's routes" in note] == room


@pytest.mark.slow
def test_a_proposal_is_credited_only_with_what_it_adds_to_the_buses_that_stay(town, tmp_path):
    today = fg.design(town.grid(objective="coverage", coverage_target=0.8, max_cycle_min=20))
    write_gtfs(today, tmp_path / "today.zip")
    assert len(today.routes) > 1
    study = town.grid(gtfs=tmp_path / "today.zip", replace_routes=today.routes.route_id[:1])
    alone, beside = (fg.propose(study.replace(count_existing_buses=counted)) for counted in (False, True))
    before = [side.summary["journeys"]["before_min"] for side in (alone.first, beside.first, beside.second)]
    assert before[0] > before[1] == pytest.approx(before[2])
    assert saved(beside.second) >= saved(beside.first) > 0
    assert saved(beside.first) < saved(alone.first)


def square(town, side_m, **columns):
    corners = [(100, 0), (side_m, 0), (side_m, side_m), (0, side_m), (0, 0), (100, 0)]
    return town.layer([shapely.LineString(corners)], route_id=["old"], **{k: [v] for k, v in columns.items()})


@pytest.mark.parametrize(("side_m", "service", "fleet"), [(2000, {"headway_min": 7.33}, 9), (1200, {"buses": 4}, 6)])
@pytest.mark.slow
def test_kept_and_new_routes_together_keep_to_the_fleet(town, study, side_m, service, fleet):
    kept = square(town, side_m, **service)
    result = fg.design(study.replace(keep_routes=kept, max_buses=fleet))
    assert len(result.routes) > 1
    assert result.summary["buses"] <= fleet
    assert result.routes.loc[0, list(service)].to_dict() == service


@pytest.mark.slow
def test_a_fleet_that_kept_routes_use_up_is_said_to_be(town, study):
    study = study.replace(keep_routes=square(town, 1200), max_buses=2)
    assert "kept routes use up" in fg.design(study).notes[-1]
    with pytest.raises(fg.FeederError, match="max_buses, require_stations"):
        fg.design(study.replace(require_stations="NE"))
    slower = fg.design(study.replace(min_headway_min=15, max_buses=4))
    assert slower.routes.headway_min.min() >= 15


def test_a_designs_own_lines_need_no_more_buses_when_given_back(study, designed):
    again = fg.evaluate_routes(study.replace(max_buses=1), designed.routes)
    assert again.summary["buses"] == designed.summary["buses"]
    assert f"The routes need {designed.summary['buses']} buses, more than max_buses." in again.notes


@pytest.mark.parametrize(
    "settings", [{}, {"stop_spacing_m": 800}, {"walk_speed_kmh": 1, "limited_walk_weight": 10}], ids=str
)
def test_the_stops_deliver_what_the_search_counted_on(study, designed, settings):
    result = fg.design(study.replace(**settings)) if settings else designed
    assert saved(result) == pytest.approx(result.summary["solver"]["modelled_saved_min"], rel=0.08)
