"""Routes on a grid of 400 m blocks, whose station is at (100, 20)."""

import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely

import feedergis as fg
from feedergis.api.prepared import district_and_graph
from feedergis.formulate.journeys import FEW_WITHOUT_STOP, NEW_STOP_MIN, new_stop_min
from feedergis.inputs.checksums import checksums

RING = [(100, 0), (1600, 0), (1600, 800), (0, 800), (0, 0), (100, 0)]
KERBS = {
    "Station": (130, -6),
    "Mill": (500, -6),
    "Opposite Mill": (560, 6),
    "School": (900, -6),
    "Opposite School": (1100, 6),
    "Park": (1300, -6),
    "Farm": (1606, 200),
    "Pond": (1606, 600),
    "Gate": (-6, 500),
    "Well": (-6, 150),
}


def lines(town, *paths):
    return town.layer([shapely.LineString(path) for path in paths], route_id=list("AB")[: len(paths)])


@pytest.fixture
def study(town):
    stops = town.layer(shapely.points(list(KERBS.values())), name=list(KERBS), stop_id=[f"0{n}" for n in range(10)])
    return town.grid(bus_stops=stops, traffic_side="right", objective="journey", coverage_target=0)


def test_a_route_calls_at_the_stops_on_its_own_side_and_adds_some_only_in_the_gap(town, study, tmp_path):
    result = fg.evaluate_routes(study, lines(town, [(130, 0), *RING[1:-1], (130, 0)]))
    old, new = (result.stops[result.stops.is_new == is_new] for is_new in (False, True))
    assert old.name.tolist() == ["Station", "Mill", "School", "Park", "Farm", "Pond", "Gate", "Well"]
    assert old.stop_code.tolist() == ["00", "01", "03", "05", "06", "07", "08", "09"]
    assert np.allclose(town.xy(old.geometry), [KERBS[name] for name in old.name], atol=0.1)
    # The 2.1 km from Pond to Gate needs three stops, for no gap to be over 600 m.
    assert 3 <= len(new) <= 6
    assert new.distance_m.between(2070 + 200, 4170 - 200).all()
    assert f"{len(new)} of the {len(result.stops)} stops are new" in " ".join(result.notes)
    result.save(tmp_path / "out")
    feed = pd.read_csv(
        io.BytesIO(zipfile.ZipFile(tmp_path / "out" / "gtfs.zip").read("stops.txt")), dtype={"stop_id": str}
    )
    mill = feed.set_index("stop_id").loc["01"]
    assert (mill.stop_name, mill.stop_lon, mill.stop_lat) == ("Mill", *map(pytest.approx, town.lonlat(500, -6)))
    again = fg.evaluate_routes(study, tmp_path / "out").stops
    assert again[["name", "stop_code", "is_new"]].equals(result.stops[["name", "stop_code", "is_new"]])


def test_in_left_hand_traffic_the_other_kerb_is_its_own(town, study):
    stops = fg.evaluate_routes(study.replace(traffic_side="left"), lines(town, RING)).stops
    assert stops.name[~stops.is_new].tolist() == ["Opposite Mill", "Opposite School"]


@pytest.mark.parametrize("objective", ["journey", "coverage"])
def test_a_design_starts_at_one_of_todays_stops(study, objective):
    study = study.replace(objective=objective, max_buses=3, max_routes=1, coverage_target=0.4, exclude_stations="NE")
    result = fg.design(study)
    assert result.stops.name[0] == "Station"
    assert not result.stops.name.str.startswith("Opposite").any() or result.routes.two_way_km[0] > 0


@pytest.mark.slow
def test_a_design_leans_to_the_streets_that_have_stops(town):
    east = [(x, -6) for x in range(150, 1600, 300)] + [(1606, 200)] + [(x, 406) for x in range(150, 1600, 300)]
    study = town.grid(objective="journey", max_buses=3, max_routes=1, coverage_target=0, exclude_stations="NE")
    for points in (east, [(y, x) for x, y in east]):  # The town is the same both ways, but for the station's 100 m.
        side = "right" if points is east else "left"
        stops = fg.design(study.replace(bus_stops=town.layer(shapely.points(points)), traffic_side=side)).stops
        assert (~stops.is_new).sum() >= 5


def test_a_new_stop_costs_less_the_more_people_have_none(town):
    """One stop has 28 hectares within 300 m, of the district's 400."""
    everywhere = [(x, y - 6) for x in range(200, 2000, 400) for y in range(0, 2001, 400)]
    studies = [town.grid(bus_stops=town.layer(shapely.points(points))) for points in (everywhere, [(1000, 794)])]
    charges = [new_stop_min(district_and_graph(study, checksums(study))[0], study) for study in studies]
    assert charges == pytest.approx([NEW_STOP_MIN, NEW_STOP_MIN / (1 + 0.93 / FEW_WITHOUT_STOP)], rel=0.02)


def test_routes_on_one_street_share_their_stops(town):
    other = [(100, 0), (1600, 0), (1600, 1600), (400, 1600), (400, 400), (0, 400), (0, 0), (100, 0)]
    stops = fg.evaluate_routes(town.grid(objective="journey"), lines(town, RING, other)).stops
    on_street = stops[np.array(town.xy(stops.geometry))[:, 1] == 0]
    first, second = (on_street[on_street.route_id == name] for name in "AB")
    assert len(first) >= 4
    assert town.xy(first.geometry) == town.xy(second.geometry)
    assert second.stop_code.tolist() == first.stop_id.tolist()
    assert second.name.tolist() == first.name.tolist()


@pytest.mark.slow
def test_a_spacing_that_is_set_is_kept(town):
    study = town.grid(objective="journey", max_buses=6, coverage_target=0)
    usual, kept = (fg.design(one).summary for one in (study, study.replace(stop_spacing_m=300)))
    assert usual["total_km"] / usual["stop_count"] > 0.34
    assert kept["total_km"] / kept["stop_count"] == pytest.approx(0.31, abs=0.015)


def test_stops_come_from_a_feed_from_osm_and_from_a_table(town):
    tags = {"highway": "bus_stop", "name": "Mill", "ref": "7"}
    stopping = {"public_transport": "stop_position", "bus": "yes", "name": "Mill"}
    osm = town.ring({8: (500, -6, tags), 9: (505, 0, stopping), 10: (1000, 500, stopping | {"name": "Farm"})})
    lon, lat = town.lonlat(500, -6)
    table = town.write("stops.csv", f"route,stop_id,name,lon,lat\n1,007,Mill,{lon},{lat}\n2,007,Mill,{lon},{lat}")
    for source, expected in (
        (osm, [["7", "Mill"], ["n10", "Farm"]]),
        (table, [["007", "Mill"]]),
        (town.zip("feed.zip", town.feed()), [["X", "Stop X"], ["Y", "Stop Y"]]),
    ):
        assert town.load(bus_stops=source).bus_stops[["stop_id", "name"]].to_numpy().tolist() == expected
    assert "ring.osm: it has no bus stop within 600 m" in town.refusal(bus_stops=town.ring(name="ring.osm"))


def test_a_sketch_starts_at_todays_stop_and_a_rerouted_leg_gets_new_ones(town, study, tmp_path):
    first = fg.evaluate_routes(study, lines(town, RING))
    assert first.stops.name[0] == "Station"
    longer = [(130, 0), (1600, 0), (1600, 1600), (0, 1600), (0, 0), (130, 0)]
    first.routes.set_geometry(lines(town, longer).geometry).to_file(tmp_path / "edited.gpkg", layer="routes")
    first.stops.to_file(tmp_path / "edited.gpkg", layer="stops")
    stops = fg.evaluate_routes(study, tmp_path / "edited.gpkg").stops
    assert stops.distance_m.diff().max() <= 600
    assert (~stops.is_new).sum() == 8


def test_a_new_stop_never_takes_the_id_of_one_of_todays(town, study):
    ids = [f"A-{n:02d}" for n in range(14, 4, -1)]
    stops = fg.evaluate_routes(study.replace(bus_stops=study.bus_stops.assign(stop_id=ids)), lines(town, RING)).stops
    assert stops.stop_code.is_unique
    assert stops.stop_id[stops.is_new].isin(ids).any() and not stops.stop_code[stops.is_new].isin(ids).any()
