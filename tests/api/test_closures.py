import re

import numpy as np
import pandas as pd
import pytest
import shapely

import feedergis as fg
from feedergis.inputs.closures import with_closures
from feedergis.inputs.cut_lines import with_buses_cut
from feedergis.inputs.load import load_inputs
from feedergis.inputs.notes import gather_notes
from tests.api.test_needs import cell

RIVER = shapely.box(-700, 950, 1700, 1050)
"""It leaves one crossing, at x=2000."""


def test_a_closed_station_costs_the_walk_to_the_next(town):
    study = town.grid(closed_stations="north east", limited_share=0)
    found, normal = fg.needs(study, area_km2=1), fg.needs(study.replace(closed_stations=()))
    # From (1850, 1950): 50 m to a street, then 70 m to one station or 3,770 m to the other; a minute counts twice.
    assert cell(town, found, 1850, 1950).lost_min == pytest.approx(2 * 3700 / 75, abs=0.6)
    assert cell(town, found, 450, 450).lost_min == 0
    assert found.summary["normal_min"] == pytest.approx(normal.summary["perceived_min"])
    assert found.summary["losing_people"] == pytest.approx(20_000, rel=0.1)
    assert found.stations.closed.tolist() == [False, True]
    assert min(town.xy(found.areas.centroid)[0]) > 1000
    assert found.areas.lost_h.sum() == pytest.approx(found.summary["lost_h"], rel=0.001)
    result = fg.design(found.study_for(1).replace(max_buses=4))
    assert set(result.routes.station_id) == {"SW"}
    assert result.summary["journeys"]["before_min"] == pytest.approx(found.areas.perceived_min[0], rel=0.02)


def test_nobody_walks_or_drives_through_a_flood(town):
    flood = town.layer([RIVER])
    study = town.grid(closed_area=flood, closed_stations="NE", objective="journey", max_buses=5, coverage_target=0)
    found = fg.needs(study)
    assert cell(town, found, 150, 1250).walk_min == pytest.approx((50 + 1850 + 1200 + 1900 + 20) / 75, abs=0.5)
    assert cell(town, found, 450, 950).newly_cut_off and not cell(town, found, 1950, 950).cut_off
    result = fg.design(study)
    assert len(result.routes) and not result.routes.intersects(flood.geometry[0]).any()
    assert np.allclose(result.grid.before_min, found.grid.perceived_min, equal_nan=True)
    assert found.summary["newly_cut_off_people"] == pytest.approx(40_000 * result.summary["journeys"]["cut_off_share"])
    again = fg.evaluate_routes(study, result.routes)
    assert again.summary["journeys"]["saved_min"] == pytest.approx(result.summary["journeys"]["saved_min"], rel=0.05)
    assert "in the closed area" in set(fg.prepare(study).closed_streets.reason)


def test_people_on_dry_land_inside_a_flood_are_cut_off_and_not_moved_across_it(town):
    ring = shapely.box(500, 500, 1100, 1100).difference(shapely.box(600, 600, 1000, 1000))
    found = fg.needs(town.grid(closed_area=town.layer([ring])))
    assert cell(town, found, 850, 850).newly_cut_off
    assert (found.grid.perceived_min.fillna(np.inf) >= found.grid.normal_min - 1e-9).all()
    found.save(town.folder / "out")
    assert "No way to a station" in (town.folder / "out" / "needs.html").read_text(encoding="utf-8")


def test_a_flood_that_parts_the_town_or_hems_in_a_station_is_noted(town):
    parted = town.grid(closed_area=town.layer([shapely.box(-700, 1350, 2700, 1450)]))
    assert re.search(r"no bus can reach (2[5-9]|3[0-5])%", " ".join(fg.prepare(parted).notes))
    # Both sides have a station, and feeders could help on both.
    found = fg.needs(parted)
    assert cell(town, found, 50, 1950).could_save_min > 10 < cell(town, found, 1950, 50).could_save_min
    hemmed = fg.needs(town.grid(closed_area=town.layer([shapely.box(-50, -50, 450, 10)])))
    assert any("no way on foot to South West" in note for note in hemmed.notes)


def closed(town, **settings):
    study = town.grid(**settings)
    return with_closures(load_inputs(study), study)


def test_entrances_and_bays_close_with_their_station(town):
    doors = town.layer(shapely.points([(100, 10), (200, 10), (1900, 1990)]), station_id=["SW", "SW", "NE"])
    around = {"entrances": doors, "bus_bays": town.layer(shapely.points([(120, 5), (1880, 1995)]))}
    inputs = closed(town, closed_stations="SW", **around)
    assert [*inputs.stations.station_id, *inputs.entrances.station_id, *inputs.bus_stops.bay_of] == ["NE"] * 3
    one_door = closed(town, closed_area=town.layer([shapely.box(0, 0, 150, 50)]), **around)
    assert len(one_door.stations) == 2 and town.xy(one_door.entrances.geometry) == [[200, 10], [1900, 1990]]
    both_doors = closed(town, closed_area=town.layer([shapely.box(0, 0, 250, 15)]), **around)
    assert both_doors.stations.station_id.tolist() == ["NE"]


def test_names_that_cannot_be_closed_or_used(town):
    with pytest.raises(fg.FeederError, match=r"closed_stations: no station .* 'SE'. Choose from SW \(South West\)"):
        closed(town, closed_stations="SE")
    with pytest.raises(fg.FeederError, match=r"Every station .* is closed"):
        closed(town, closed_stations="SW,NE")
    with pytest.raises(fg.FeederError, match="covers the whole district"):
        closed(town, closed_area=town.layer([shapely.box(-1, -1, 2001, 2001)]))
    corner = town.layer([shapely.box(0, 0, 800, 800)])
    assert (
        "beyond margin_m, so they change nothing here: NE"
        in closed(town, boundary=corner, closed_stations="NE").notes[-1]
    )
    with pytest.raises(fg.FeederError, match=r"North East, is 1.6 km away. Raise margin_m to 1700"):
        closed(town, boundary=corner, closed_stations="SW")
    with pytest.raises(fg.FeederError, match="require_stations: the station 'NE' is closed"):
        fg.design(town.grid(closed_stations="NE", exclude_stations="NE", require_stations="NE"))


def test_an_open_station_with_a_closed_ones_name_can_still_be_excluded(town):
    stations = town.layer(shapely.points([(100, 20), (700, 780), (700, 20)]), id=list("ABC"), name=["X", "X", "Y"])
    found = fg.prepare(town.grid(2, stations=stations, closed_stations="A", exclude_stations="X")).stations
    assert dict(zip(found.station_id, found.terminus, strict=True)) == {"B": False, "C": True}


def test_todays_buses_stop_short_of_a_closed_area_on_their_real_path(town):
    stops = shapely.points([(0, 0), (200, 0), (600, 0), (800, 0)])
    calls = pd.DataFrame({"line": np.repeat([0, 1], 4), "route_id": np.repeat(["bent", "straight"], 4)})
    paths = ["LINESTRING (0 0, 200 0, 200 300, 600 300, 600 0, 800 0)", "LINESTRING (0 0, 800 0)"]
    inputs = town.inputs(
        None,
        existing_lines=town.layer([*stops, *stops], **calls),
        existing_routes=town.layer(paths, route_id=["bent", "straight"]),
        existing_stops=town.layer(stops),
    )

    def cut(x, y):
        with gather_notes() as notes:
            found = with_buses_cut(inputs, town.layer([shapely.Point(x, y).buffer(30)]).geometry[0])
        return found.existing_lines.line.tolist(), len(found.existing_stops), notes[0].split(": ")[1].split(".")[0]

    assert cut(400, 300) == ([0, 0, 1, 1, 2, 2, 2, 2], 4, "bent")
    assert cut(400, 0) == ([0, 0, 0, 0, 1, 1, 2, 2], 4, "straight")
    # The first stop is dry, but no bus can leave it.
    assert cut(200, 0) == ([0, 0, 1, 1], 2, "bent, straight")


def test_minutes_onward_stay_with_their_stations_when_one_closes(town):
    stations = town.layer(shapely.points([(100, 20), (700, 20), (700, 780)]), id=list("ABC"), onward=[0, 2, 9])
    found = fg.needs(town.grid(2, stations=stations, station_onward_column="onward", closed_stations="A"))
    assert cell(town, found, 750, 750).lost_min == cell(town, found, 750, 50).lost_min == 0
    assert cell(town, found, 150, 50).lost_min > 10


def test_a_route_that_runs_today_is_not_followed_through_a_flood(town):
    study = town.grid(2, closed_area=town.layer([shapely.box(780, 100, 820, 300)]), routes_run_today=True)
    rings = [shapely.LineString([(100, 0), (x, 0), (x, 400), (0, 400), (0, 0), (100, 0)]) for x in (400, 800)]
    result = fg.evaluate_routes(study, town.layer(rings, route_id=["dry", "wet"]))
    assert result.routes.route_id.tolist() == ["dry"]
    assert any("wet passes through closed_area" in note for note in result.notes)
