"""Two villages, each at the end of a 3 km road from one station, and so far off that everyone rides.

A round trip is 6 km at 25 km/h, 16 stops of 20 s and two turns: 20.4 min, or 23.4 with the layover. So 2 buses give a
headway of 12 min, 3 of 8, 4 of 6 and 5 of 5. A tenth of the day's trips are in the peak hour, which is 400 from the
west and 240 from the east. Six buses wait least as 3 and 3: 8 min, against 0.625 x 6 + 0.375 x 12 = 8.25 for 4 and 2.
But a bus every 8 min then takes 53 people from the west. As 4 and 2, they take 40 and 48.
"""

import pandas as pd
import pytest
import shapely

import feedergis as fg


@pytest.fixture
def villages(town, hasty):
    circle = {"highway": "turning_circle"}
    nodes = {1: (-3000, 0, circle), 2: (-60, 0, circle), 3: (60, 0, circle), 4: (3000, 0, circle)}
    homes = [shapely.box(-3000, -50, -2900, 50), shapely.box(2900, -50, 3000, 50)]
    return fg.Study(
        streets=town.osm(nodes, {1: ([1, 2, 3, 4], {"highway": "primary"})}),
        boundary=town.layer([shapely.box(-3000, -50, 3000, 50)]),
        stations=town.layer([shapely.Point(0, 10)], id=["S"]),
        population=town.layer(homes, people=[5000, 3000]),
        od_zones=town.layer(homes, zone_id=["W", "E"]),
        station_trips=pd.DataFrame({"origin": ["W", "E"], "station": "S", "trips": [4000, 2400]}),
        objective="journey",
        coverage_target=0,
        max_buses=6,
        max_cycle_min=30,
        effort="quick",
    )


def west_first(result):
    return result.routes.iloc[result.routes.centroid.x.argsort()]


@pytest.mark.parametrize(
    ("places", "buses", "loads"), [(60, [3, 3], [53.3, 32]), (50, [4, 2], [40, 48])], ids=["room for all", "too full"]
)
def test_crowding_changes_the_best_design(villages, places, buses, loads):
    result = fg.design(villages.replace(bus_capacity=places))
    assert west_first(result).buses.tolist() == buses
    assert west_first(result).peak_load.tolist() == pytest.approx(loads, rel=0.02)
    assert not [note for note in result.notes if "overloaded" in note or "hold the riders" in note]
    assert any("was changed to keep within 50 places" in note for note in result.notes) == (places == 50)


@pytest.mark.slow
def test_a_fleet_that_is_too_small_is_told_what_would_do(villages):
    """With 35 places, the west needs 5 buses and the east 3, for headways of 5 and 8. Dropping the east is no cure."""
    small = villages.replace(bus_capacity=35)
    (note,) = [note for note in fg.design(small).notes if "hold the riders" in note]
    assert "These routes would take 8 buses. Set max_buses to that, or raise bus_capacity to 54." in note
    assert west_first(fg.design(small.replace(max_buses=8))).buses.tolist() == [5, 3]


@pytest.mark.slow
def test_the_search_heads_for_the_station_with_fewer_minutes_onward(town, hasty):
    """People live 400 m nearer to A, which is a minute's ride. From A the rest of the trip takes 10 min longer."""
    stations = town.layer(shapely.points([(100, 20), (3100, 20)]), id=["A", "B"], onward=[10, 0])
    study = town.grid(8, stations=stations, population=town.layer([shapely.box(1300, 1900, 1500, 2100)], people=[900]))
    study = study.replace(objective="journey", coverage_target=0, max_buses=2, max_routes=1, max_cycle_min=30)
    for column, station in ((None, "A"), ("onward", "B")):
        result = fg.design(study.replace(station_onward_column=column))
        made = result.journeys[result.grid.people.to_numpy()[result.journeys.cell] > 0]
        assert made.route_id.notna().all() and set(made.station_id) == {*result.routes.station_id} == {station}
