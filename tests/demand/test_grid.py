import numpy as np
import pytest
import shapely

from feedergis.demand.grid import count_people, make_grid


def people(town, shapes, counts, boundary=None):
    streets = town.streets(([(0, 40), (1000, 40)], "residential"), ([(0, 800), (1000, 800)], "track"))
    inputs = town.inputs(streets, boundary=boundary, population=town.layer(shapes, people=counts))
    grid = make_grid(inputs)
    found, notes = count_people(grid, inputs)
    return grid.assign(people=found["people"]), notes


def test_coarse_population_goes_to_the_cells_with_streets(town):
    grid, notes = people(town, [shapely.box(-1000, 0, 1000, 1000)], [600.0])
    assert grid.people[grid.people > 0].tolist() == pytest.approx([30] * 10)
    assert set(grid.row[grid.people > 0]) == {grid.row.min()}
    assert not notes


def test_totals_are_conserved_in_a_ragged_district_also_where_there_is_no_street(town):
    district = shapely.Point(500, 500).buffer(480).difference(shapely.box(420, 420, 555, 555))
    zones = shapely.intersection([shapely.box(0, 0, 1000, 333), shapely.box(0, 333, 1000, 1000)], district)
    grid, _ = people(town, zones, [123.0, 456.0], district)
    assert grid.people.sum() == pytest.approx(579)
    assert grid.area_m2.sum() == pytest.approx(district.area)


def test_a_point_on_a_corner_counts_once(town):
    grid, _ = people(
        town,
        shapely.points([(500, 500), (10, 10), (990, 990), (10, 990), (990, 10), (2000, 0)]),
        np.full(6, 8.0),
    )
    assert grid.people.sum() == pytest.approx(40)


def test_the_share_that_the_data_does_not_reach_is_reported(town):
    assert "does not reach 70%" in people(town, [shapely.box(0, 0, 300, 1000)], [50.0])[1][0]


def test_land_between_the_areas_is_called_empty_and_not_unreached(town):
    sides = [shapely.box(0, 0, 300, 1000), shapely.box(700, 0, 1000, 1000)]
    assert people(town, sides, [50.0, 50.0])[1] == [
        "The population data leaves 40% of the district empty between its areas."
    ]


@pytest.mark.parametrize(("counts", "noted"), [([60.0, 40.0], True), ([40.0, 60.0], False)])
def test_data_is_called_coarse_if_most_people_are_in_large_areas(town, counts, noted):
    notes = people(town, [shapely.box(0, 0, 800, 1000), shapely.box(800, 0, 1000, 1000)], counts)[1]
    assert ["coarse: most people are in areas of about 0.8 km2" in note for note in notes] == [True] * noted
