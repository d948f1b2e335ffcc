import functools
from unittest import mock

import pytest
import shapely

import feedergis as fg
from feedergis.api import prepared


@functools.cache
def demo(objective, cores, seed):
    """For tests that take `hasty`."""
    with mock.patch("feedergis.solve.driver.search.usable_cores", lambda: cores):
        return fg.design(fg.demo_study().replace(objective=objective, effort="quick", seed=seed))


@pytest.mark.slow
def test_each_objective_is_best_at_its_own_aim(hasty):
    least, balanced, most = (demo(name, 1, 0).summary for name in ("coverage", "balanced", "potential"))
    assert min(least["target"]["reached"], balanced["target"]["reached"]) >= 0.98
    assert balanced["bus_min"] <= 1.05 * least["bus_min"]
    assert least["potential_demand"] < balanced["potential_demand"] < most["potential_demand"]


@pytest.mark.slow
def test_a_seed_gives_the_same_routes_on_any_number_of_cores(hasty):
    found = [demo("balanced", *run).routes.geometry.to_wkb().tolist() for run in ((1, 0), (4, 0), (4, 1))]
    assert found[0] == found[1] != found[2]


def test_routes_are_added_as_the_target_needs_them(town):
    study = town.grid(max_cycle_min=22, max_routes=1, objective="coverage", coverage_target=0.9)
    assert fg.design(study).summary["target"]["limited_by"] == "max_routes"
    summary = fg.design(study.replace(routes_as_needed=True)).summary
    assert summary["target"]["met"]
    assert 2 <= summary["route_count"] < summary["settings"]["max_routes"]
    with pytest.raises(fg.FeederError, match="needs a coverage target"):
        fg.design(study.replace(routes_as_needed=True, objective="potential"))


@pytest.mark.parametrize(
    ("limit", "figure", "settings"),
    [
        ("max_km", "total_km", {"max_km": 5}),
        ("max_buses", "buses", {"max_buses": 3}),
        ("max_routes", "route_count", {"max_routes": 1, "max_cycle_min": 30}),
        ("max_cycle_min", None, {"max_cycle_min": 8}),
    ],
)
def test_a_target_out_of_reach_names_its_limit_and_keeps_to_it(town, limit, figure, settings):
    result = fg.design(town.grid(**settings))
    assert result.summary["target"]["limited_by"] == limit
    assert (result.summary[figure] if figure else result.routes.cycle_min.max()) <= settings[limit]
    assert limit in result.notes[-1]


def test_land_without_streets_limits_the_target(town):
    summary = fg.design(town.grid(boundary=town.layer([shapely.box(0, 0, 2600, 2000)]), population=None)).summary
    assert (summary["target"]["limited_by"], summary["population"]) == ("streets", None)
    assert 0.8 < summary["target"]["reached"] < 0.89


def test_stations_can_be_required_and_excluded(town):
    study = town.grid(3, coverage_target=0.4)
    assert set(fg.design(study.replace(exclude_stations="North East")).routes.station_id) == {"SW"}
    assert set(fg.design(study.replace(require_stations=["NE", "SW"])).routes.station_id) == {"NE", "SW"}
    with pytest.raises(fg.FeederError, match="no route can start at 'NE'"):
        fg.design(study.replace(require_stations="NE", exclude_stations="NE"))


@pytest.mark.parametrize(
    "settings",
    [{}, {"coverage_measure": "walk"}, {"objective": "potential", "max_routes": 1, "max_cycle_min": 20}],
)
def test_a_place_that_must_be_served_is(town, settings):
    clinic = town.layer([shapely.Point(30, 1900)], name=["Clinic"])
    result = fg.design(town.grid(coverage_target=0.2, must_serve=clinic, **settings))
    assert result.must_serve.covered.all()
    assert result.routes.distance(clinic.geometry[0]).min() <= 300


@pytest.mark.parametrize("measure", ["stop", "walk"])
def test_a_place_at_the_very_edge_of_reach_is_served(town, measure):
    clinic = town.layer([shapely.Point(-285, 1000)], name=["Clinic"])
    study = town.grid(3, coverage_target=0.2, coverage_measure=measure, must_serve=clinic)
    assert fg.design(study).must_serve.covered[0]


@pytest.mark.slow
def test_weights_draw_the_routes_to_a_group(town):
    halves = town.layer(
        [shapely.box(0, 0, 1000, 2000), shapely.box(1000, 0, 2000, 2000)],
        people=[3000, 1000],
        elderly=[0, 500],
    )
    study = town.grid(population=halves, groups="elderly", coverage_target=0.6)
    plain, weighted = (fg.design(study.replace(group_weights=w)).groups.route_after[0] for w in ({}, {"elderly": 30}))
    assert plain < 0.4 < 0.6 < weighted


def test_a_district_that_is_served_already_gets_no_route(town, tmp_path):
    result = fg.design(town.grid(2, coverage_target=0.02))
    assert (len(result.routes), len(result.stops), result.summary["buses"]) == (0, 0, 0)
    assert result.summary["target"]["met"]
    assert result.summary["journeys"]["saved_min"] == 0
    assert "needs no route" in result.notes[-1]
    result.save(tmp_path / "a!b")
    assert list(fg.load_result(tmp_path / "a!b").routes.columns) == list(result.routes.columns)


@pytest.mark.slow
def test_exact_solves_a_small_study_and_refuses_a_large_one(town):
    summary = fg.design(town.grid(2, solver="exact", max_routes=1, coverage_target=0.9, bound_s=600)).summary
    assert summary["solver"]["optimal"]
    assert summary["target"]["met"]
    assert 0 < summary["bound"]["km_all_streets"]["bound"] <= summary["total_km"]
    assert -1e-6 <= summary["bound"]["cost_all_streets"]["gap"] < 0.3
    assert summary["bound"]["pd_all_streets"]["bound"] >= summary["potential_demand"] * (1 - 1e-6)
    with pytest.raises(fg.FeederError, match=r"too large.*search solver"):
        fg.design(fg.demo_study().replace(solver="exact"))
    with pytest.raises(fg.FeederError, match="Raise time_limit_s"):
        fg.design(town.grid(3, solver="exact", max_routes=3, time_limit_s=0.001))


def test_a_second_scenario_reuses_the_district_until_an_input_changes(town, monkeypatch):
    study, loads, load = town.grid(), [], prepared.load_inputs
    monkeypatch.setattr(prepared, "load_inputs", lambda study: loads.append(1) or load(study))
    study = study.replace(margin_m=601)
    fg.prepare(study)
    prepared._latest.clear()
    fg.prepare(study.replace(max_routes=2))
    assert len(loads) == 1
    fg.prepare(study.replace(minor_penalty=3))
    study.streets.write_text(study.streets.read_text().replace("Avenue", "Road"))
    assert "Road 1" in set(fg.prepare(study).links.name)
    assert len(loads) == 3


def test_changing_what_was_handed_out_does_not_change_the_next_scenario(town):
    study = town.grid(must_serve=town.layer([shapely.Point(30, 1900)], name=["Clinic"]))
    first = fg.prepare(study)
    first.links["pd"], first.grid["people"], first.stations["name"] = 0.0, 0.0, "gone"
    first.potential_demand.iloc[:] = 0
    second = fg.prepare(study)
    assert second.grid.people.sum() == pytest.approx(40_000)
    assert second.potential_demand.max(axis=1).tolist() == second.links.pd.tolist()
    assert second.links.pd.sum() > 0
    assert "gone" not in set(second.stations.name)


def test_the_street_graph_suits_osmnx(town):
    import osmnx as ox

    graph = fg.prepare(town.grid()).to_networkx()
    nodes, edges = ox.graph_to_gdfs(graph)
    assert edges["length"].sum() == pytest.approx(2 * 12 * 2000, rel=1e-3)
    corner, opposite = (nodes.x + nodes.y).idxmin(), (nodes.x + nodes.y).idxmax()
    path = ox.routing.route_to_gdf(graph, ox.shortest_path(graph, corner, opposite))
    assert path["length"].sum() == pytest.approx(4000, rel=1e-3)


@pytest.mark.slow
def test_frontier_and_comparison(town, tmp_path):
    found = fg.frontier(town.grid(), [0.9, 0.01, 0.5])
    assert found.table.target.tolist() == [0.5, 0.9]
    assert found.table.met.all()
    assert found.table.total_km.is_monotonic_increasing
    comparison = fg.compare(*found.results)
    lost, gained = comparison.table.set_index("figure").loc["People covered by this one only", ["first", "second"]]
    assert gained - lost == pytest.approx(40_000 * found.table.coverage.diff()[1], rel=1e-3)
    assert (comparison.cells.outcome == "gains").sum() > (comparison.cells.outcome == "loses").sum()
    found.save(tmp_path / "out")
    comparison.save(tmp_path / "out")
    assert {"frontier.png", "frontier.csv", "comparison.html"} <= {path.name for path in (tmp_path / "out").iterdir()}
    with pytest.raises(fg.FeederError, match="different districts"):
        fg.compare(found.results[0], fg.design(town.grid(2, coverage_target=0.02)))
