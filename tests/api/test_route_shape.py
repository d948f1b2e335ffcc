import numpy as np
import pytest
import shapely

import feedergis as fg
from tests.api.test_random_towns import random_town


@pytest.fixture
def study(town):
    return town.grid(8, 250, objective="journey", max_buses=6, coverage_target=0.85)


def test_the_limits_bind_are_kept_and_cost_little(study):
    found = fg.frontier(study, shapes=["any", "two-way"])
    free, plain = found.results
    assert free.routes.one_way_km.max() > 4
    assert plain.routes.one_way_km.max() <= 2.5
    assert plain.routes.detour.max() <= 1.8
    assert plain.summary["shape"]["kept"] and plain.summary["target"]["met"]
    assert plain.summary["shape"]["turns_a_km"] <= 2
    assert found.table.route_shape.tolist() == ["any", "two-way"]
    assert found.table.saved_min[1] > 0.75 * found.table.saved_min[0]
    assert [label.get_text() for label in found.plot().get_xticklabels()] == ["any", "two-way"]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_the_planners_own_numbers_are_kept_on_random_streets(town, seed):
    inputs = random_town(town, np.random.default_rng(seed))[0]
    limits = {"route_shape": "simple", "way_back_m": 250, "max_one_way_km": 1.2, "max_detour": 1.5}
    routes = fg.design(
        fg.Study(**inputs, **limits, objective="journey", max_buses=5, coverage_target=0.6, effort="quick")
    ).routes
    assert len(routes)
    assert routes.one_way_km.max() <= 1.2
    assert routes.detour.max() <= 1.5


def test_other_objectives_refuse_a_shape(study):
    for settings in ({"route_shape": "simple"}, {"max_detour": 2}):
        with pytest.raises(fg.FeederError, match="Only the journey objective keeps to a shape"):
            fg.design(study.replace(objective="balanced", **settings))


@pytest.mark.slow
def test_streets_that_rule_a_shape_out_are_blamed(town):
    corners = {1: (0, 0), 2: (1000, 0), 3: (1000, 1000), 4: (0, 1000)}
    streets = town.osm(corners, {1: ([1, 2, 3, 4, 1], {"highway": "primary", "oneway": "yes"})})
    study = town.study(streets=streets, stations=town.layer([shapely.Point(100, 10)], id=["S"]), effort="quick")
    study = study.replace(objective="journey", max_buses=3, coverage_target=0.5, route_shape="two-way")
    with pytest.raises(fg.FeederError, match=r"The streets rule out this shape.*2.5 km one way.*route_shape to simple"):
        fg.design(study)
    assert fg.design(study.replace(max_one_way_km=4.1)).routes.length_km.tolist() == pytest.approx([4], abs=0.01)


@pytest.mark.slow
def test_a_target_that_rules_a_shape_out_is_blamed(town):
    # On 400 m blocks a loop at each end is too much one way, so only short loops are left.
    study = town.grid(objective="journey", max_buses=6)
    result = fg.design(study.replace(max_routes=1, coverage_target=0.75, route_shape="two-way"))
    assert result.summary["shape"]["kept"]
    assert result.summary["target"]["limited_by"] == "route_shape"
    assert any("The target rules out this shape" in note for note in result.notes)


def test_buses_that_are_left_over_are_explained(town):
    result = fg.design(town.grid(objective="journey", max_routes=1, max_cycle_min=20, max_buses=9, coverage_target=0))
    spare = 9 - result.summary["buses"]
    assert spare >= 4
    assert f"{spare} of the 9 buses are not used: every route runs every 5 min already" in " ".join(result.notes)
