"""A ring of four 200 m links, worked out on paper.

100 people live 50 m from the middle of the south link, and 300 as far from the north one. Each group is
250 m from the middles of the side links, and 450 m, out of reach, from the far one. The logit gives the
near link 1 / (1 + 2 e^-2) = 0.786986 and each side link 0.106507.
Station S0 is 30 m from the middle of the south link, and S1 is 40 m from the middle of the east one.
"""

import numpy as np
import pandas as pd
import pytest
import shapely

from feedergis.demand.district import build_district
from feedergis.demand.formulas import demand_level
from feedergis.errors import FeederError
from feedergis.inputs.data import Rides, Trips
from feedergis.study.settings import Study

SIDES = [[(50, 0), (250, 0)], [(250, 0), (250, 200)], [(250, 200), (50, 200)], [(50, 200), (50, 0)]]
CELLS = shapely.box(100, -100, 200, 0), shapely.box(100, 200, 200, 300)


@pytest.fixture
def district(town):
    def build(**more):
        streets = town.streets(*((side, "primary") for side in SIDES))
        people = town.layer(shapely.centroid(CELLS), people=[100.0, 300.0])
        inputs = town.inputs(streets, [(150, -30), (290, 100)], shapely.union_all(CELLS), population=people, **more)
        return build_district(inputs, Study())

    return build


def test_td_s_l_g_and_pd(district):
    demand = district().demand  # Links are south, east, north, west.
    assert demand.links.td.tolist() == pytest.approx([78.6986, 42.6028, 236.0958, 42.6028], abs=1e-3)
    assert demand.links.s_m.tolist() == pytest.approx([50, 250, 50, 250])
    assert demand.l_m == pytest.approx(np.array([[30, 240], [230, 40], [430, 240], [230, 440]]))
    assert demand.g.tolist() == [[3, 1], [1, 3], [1, 3], [3, 1]]
    assert demand.pd == pytest.approx(
        np.array([[948.42, 1026.84], [106.54, 136.91], [5519.26, 22762.13], [787.24, 203.82]]), rel=1e-4
    )
    assert demand.d.sum() == pytest.approx(400)
    assert demand.source == "gravity"


def test_levels_are_thirds_of_the_range_with_thresholds_in_the_lower_level():
    d = np.array([[0, 10, 11, 20, 21, 30], [5, 5, 5, 5, 5, 5], [0.1, 0.2, 0.3, 0.4, 0.4, 0.1]])
    assert demand_level(d).tolist() == [[1, 1, 2, 2, 3, 3], [1] * 6, [1, 1, 2, 3, 3, 1]]


def od(town, *rows, to_stations=False):
    """Half of zone `home` is the district's south cell. The others lie 5 km away."""
    shapes = [shapely.box(100, -200, 200, 0), shapely.Point(150, -5000), shapely.Point(5000, 100)]
    table = pd.DataFrame(rows, columns=["origin", "destination", "trips"])
    return Trips(town.layer(shapes, zone_id=["home", "south", "east"]), table, to_stations, unmatched_trips=7.0)


@pytest.mark.parametrize(("destination", "by_station"), [("south", [500, 0]), ("east", [0, 500])])
def test_moving_the_destination_moves_the_station_and_every_trip_is_accounted_for(
    town, district, destination, by_station
):
    demand = district(trips=od(town, ("home", destination, 1000), ("south", "east", 90))).demand
    assert demand.d.sum(axis=0) == pytest.approx(by_station)
    assert demand.trip_account == pytest.approx(
        {
            "total": 1097,
            "to_stations": 500,
            "inside_district": 0,
            "from_outside_district": 590,
            "unmatched_zones": 7,
        }
    )


def test_trips_inside_the_district_are_reported(town, district):
    demand = district(trips=od(town, ("home", "home", 400))).demand
    assert demand.trip_account["inside_district"] == pytest.approx(100)
    assert "100 daily trips from the district stay inside it" in demand.notes[0]


def test_a_quick_line_outweighs_the_nearer_station(town, district):
    # The line leaves from 390 m beyond S0, out of S1's reach, and runs to the east in ten minutes.
    stops = town.layer(shapely.points([(150, -420), (5000, 100)]), station_id=["a", "b"])
    hops = pd.DataFrame({"line": ["M"], "from_stop": [0], "to_stop": [1], "minutes": [10.0], "headway_min": [4.0]})
    demand = district(trips=od(town, ("home", "east", 1000)), rides=Rides(stops, hops)).demand
    assert demand.d.sum(axis=0) == pytest.approx([500, 0])
    assert "GTFS" in demand.source


def test_zone_to_station_table(town, district):
    demand = district(trips=od(town, ("home", "S0", 200), ("home", "S1", 600), to_stations=True)).demand
    assert demand.d.sum(axis=0) == pytest.approx([100, 300])
    with pytest.raises(FeederError, match="No trip"):
        district(trips=od(town, ("east", "S0", 200), to_stations=True))


def test_link_table_overrides_by_id_or_line_and_flags_what_it_fills(town, district):
    lines = [None, shapely.LineString([(255, 0), (255, 205), (50, 205)]), None]
    table = town.layer(lines, link_id=["1-0", "", "4-0"], td=[10.0, 30.0, np.nan], traffic=[2.0, 1.0, 1.0])
    found = district(link_table=table)
    assert found.demand.links.td.tolist() == pytest.approx([10, 15, 15, 20])
    assert found.demand.links.imputed.tolist() == ["", "", "", "td"]
    assert found.network.bus.links.run_min.tolist() == pytest.approx([0.96, 0.48, 0.48, 0.48])
