"""Where people go, and each station's minutes onward."""

import pandas as pd
import pytest
import shapely

import feedergis as fg


def stations(town, **columns):
    lon, lat = zip(*(town.lonlat(x, 500) for x in (100, 110, 900)), strict=True)
    return pd.DataFrame({"id": ["A", "A", "B"], "name": ["West", "West", "East"], "lon": lon, "lat": lat, **columns})


def test_a_station_has_the_least_minutes_of_its_rows_and_needs_some(town):
    found = town.load(stations=stations(town, onward=[20, 14, 9]), station_onward_column="onward").stations
    assert found.set_index("name").onward_min.to_dict() == {"West": 14, "East": 9}
    for minutes, cause in (
        ([20, 14, None], "blank for East"),
        ([1200, 840, 540], "not seconds"),
        ([1, 1, -1], "negative"),
    ):
        assert cause in town.refusal(stations=stations(town, onward=minutes), station_onward_column="onward")
    assert "there is none" in town.refusal(stations=None, station_onward_column="onward")


def test_destinations_are_kept_near_and_far_by_their_size(town):
    places = town.layer(
        [shapely.box(0, 0, 200, 200), *shapely.points([(9000, 0), (5, 5), (900_000, 0)])], jobs=[30, 70, 0, 5]
    )
    found = town.load(destinations=places)
    assert town.xy(found.destinations.geometry) == [[100, 100], [9000, 0]]
    assert found.destinations["size"].tolist() == [30, 70] and "over 150 km away" in " ".join(found.notes)
    assert "nothing above zero" in town.refusal(destinations=places.assign(jobs=0))


def test_a_centre_must_be_a_point_near_by_and_needs_a_trunk(town):
    lon, lat = town.lonlat(5000, 500)
    assert "swapped" in town.refusal(centre=(lat, lon))
    with pytest.raises(fg.FeederError, match="longitude,latitude"):
        town.study(centre="downtown")
    with pytest.raises(fg.FeederError, match="need the trunk's timetable"):
        fg.prepare(town.study(centre=f"{lon},{lat}"))
