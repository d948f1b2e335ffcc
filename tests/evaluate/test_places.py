import numpy as np
import pytest
import shapely

import feedergis as fg
from feedergis.demand.district import build_district
from feedergis.evaluate.coverage import MEASURES, covered
from feedergis.inputs.load import load_inputs
from tests.towns import ORIGIN

CAMPUS = shapely.box(820, 820, 1980, 1580)


def test_every_site_counts_and_an_area_is_served_at_its_edge_or_inside(town):
    shapes = ["MULTIPOINT (800 700, 1900 100)", CAMPUS, shapely.MultiPolygon([shapely.box(0, 1500, 90, 1600), CAMPUS])]
    study = town.grid(must_serve=town.layer(shapes, name=["Clinic", "Campus", "Works"]), walk_m=250)
    district = build_district(load_inputs(study), study)
    places = district.inputs.must_serve
    assert places.name.tolist() == ["Clinic (site 1)", "Clinic (site 2)", "Campus", "Works (site 1)", "Works (site 2)"]
    assert places.geom_type.eq("Point").all()
    stops = {(800, 650): [1, 0, 1, 0, 1], (800, 540): [1, 0, 0, 0, 0], (1300, 1200): [0, 0, 1, 0, 1]}
    for measure in MEASURES:
        for stop, served in stops.items():
            assert covered(district, measure, np.array([ORIGIN + stop]), [], study).must_serve.tolist() == served


@pytest.mark.parametrize("measure", ["route", "walk"])
def test_the_search_goes_to_the_edge_of_an_area_whose_centre_no_bus_can_reach(town, measure):
    campus = town.layer([shapely.box(2050, 0, 2590, 400)], name=["Campus"])
    result = fg.design(town.grid(must_serve=campus, coverage_target=0, coverage_measure=measure, walk_m=250))
    assert result.must_serve.covered.tolist() == [True]
    assert result.routes.distance(campus.geometry[0]).min() <= 250


def test_each_site_and_the_edge_of_an_area_is_a_turning_place(town):
    ends = {5: (-300, 0), 6: (1300, 0), 7: (1300, 1000)}
    spurs = {number: ([corner, number], {"highway": "tertiary"}) for corner, number in ((1, 5), (2, 6), (3, 7))}
    places = town.layer(["MULTIPOINT (-300 0, 1300 0)", shapely.box(1310, 900, 1590, 1100)])
    prepared = fg.prepare(town.study(streets=town.ring(ends, spurs), turning_places=places))
    assert sorted(np.round(town.xy(prepared.turning_places.geometry)).tolist()) == sorted(map(list, ends.values()))
