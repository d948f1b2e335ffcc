import json
import re
import shlex
import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import feedergis as fg
from feedergis.cli.commands import app
from feedergis.evaluate.needs.areas import find_areas
from feedergis.evaluate.needs.ideal import DETOUR
from feedergis.export.needs.page import needs_page
from feedergis.export.needs.style import Shading
from feedergis.study.command import command_line


def cell(town, found, x, y):
    return found.grid[found.grid.intersects(town.layer([shapely.Point(x, y)]).geometry[0])].iloc[0]


def test_a_cells_minutes_are_those_of_the_journey_rule(town):
    found = fg.needs(town.grid(stations=town.layer([shapely.Point(100, 0)], id=["S"]), limited_share=0))
    far = cell(town, found, 1850, 50)
    # 50 m to the street, and 1,750 m along it, at 75 m a minute.
    assert (far.walk_min, far.clock_min, far.perceived_min) == pytest.approx((24, 24, 48), abs=0.3)
    # The last link's middle is 1,800 m from the station, at 25 km/h with a stop of 20 s every 300 m.
    ride = DETOUR * (1.8 / 25 * 60 + 6 / 3)
    by_bus = 2 * (50 + 50 + 150) / 75 + (2 * 10 / 2 + 5) + ride
    assert far.could_save_min == pytest.approx(far.perceived_min - by_bus, abs=1)
    assert cell(town, found, 250, 50).could_save_min == 0
    assert found.summary["gap_share"] == pytest.approx(found.gaps.people.sum() / 40_000, abs=0.002)
    assert found.areas.could_save_h.sum() == pytest.approx(found.summary["could_save_h"], rel=0.001)


def test_zones_are_ranked_by_time_to_save_and_not_by_people(town):
    shapes = [shapely.box(0, 0, 400, 400), shapely.box(1600, 0, 2000, 400), shapely.box(0, 1600, 400, 2000)]
    layer = town.layer(shapes, name=["near", "east", "north"], people=[9000, 2000, 1000], old=[90, 10, 900])
    study = town.grid(zones=layer, population=layer, groups="old")
    found = fg.needs(study)
    assert found.areas.name.tolist() == ["east", "north", "near"]
    assert found.areas[["people", "group_old"]].round().to_numpy().tolist() == [[2000, 10], [1000, 900], [9000, 90]]
    assert found.areas.stations[2] == "South West"
    assert found.groups.could_save_min[0] > 2 * found.summary["could_save_min"]
    assert fg.needs(study.replace(group_weights="old=3")).areas.name[0] == "north"


def test_todays_buses_count_only_when_asked(town):
    calls = [
        f"b{n},7:{5 * n + late:02}:00,7:{5 * n + late:02}:00,{stop},{late}"
        for n in range(12)
        for stop, late in (("Y", 0), ("A", 2))
    ]
    tables = town.feed()
    tables["stop_times.txt"] = "\n".join([*re.findall("^[tms].*", tables["stop_times.txt"], re.M), *calls])
    tables["trips.txt"] += "".join(f"\nbus,week,b{n}" for n in range(12) if n not in (1, 2))
    study = town.grid(gtfs=town.zip("feed.zip", tables), stations=town.layer([shapely.Point(100, 500)], id=["A"]))
    on_foot, with_buses = (
        cell(town, fg.needs(study.replace(count_existing_buses=count)), 850, 950) for count in (False, True)
    )
    assert with_buses.walk_min == on_foot.walk_min == on_foot.clock_min
    assert with_buses.perceived_min < on_foot.perceived_min - 3
    assert with_buses.could_save_min < on_foot.could_save_min - 3
    assert (with_buses.gap_share, on_foot.gap_share) == pytest.approx((0, 1))


def test_found_areas_are_compact_hold_all_need_and_centre_on_its_peak():
    column, row = (axis.ravel() for axis in np.mgrid[:90, :60])
    grid = pd.DataFrame({"column": column, "row": row, "x": 100 * column + 50, "y": 100 * row + 50, "area_m2": 1e4})
    need = 0.01 + np.exp(-np.hypot(grid.x - 6150, grid.y - 3350).to_numpy() / 500)
    areas = find_areas(grid, need, shapely.box(0, 0, 9000, 6000), 4)
    assert shapely.area(areas).sum() == pytest.approx(54e6) == shapely.union_all(areas).area
    assert 3e6 < np.median(shapely.area(areas)) < 5.5e6
    assert (4 * np.pi * shapely.area(areas) / shapely.length(areas) ** 2).min() > 0.5
    assert areas[0].contains(shapely.Point(6150, 3350).buffer(950))


def test_the_printed_command_designs_an_area_whose_station_is_beyond_the_margin(town, monkeypatch, capsys):
    monkeypatch.chdir(town.folder)
    town.grid().boundary.to_file("the city.gpkg")
    town.layer(shapely.points([(100, 20), (-500, 0)]), id=["SW", "W"]).to_file("stations.gpkg")
    town.layer(
        [shapely.box(1200, 1200, 2000, 2000), shapely.box(0, 0, 800, 800)], name=["=far</script>", "near"]
    ).to_file("zones.gpkg")
    inputs = "--streets grid.osm --boundary 'the city.gpkg' --stations stations.gpkg --zones zones.gpkg"
    options = "--population 40000 --exclude-stations W --effort quick --max-buses 3 --out out"
    app(shlex.split(f"needs {inputs} {options}"), standalone_mode=False)
    [command] = re.findall("^feedergis (.*)", capsys.readouterr().out, re.M)
    table = pd.read_csv("out/needs.csv", encoding="utf-8-sig")
    assert table.name.tolist() == ["'=far</script>", "near"]
    assert "far</script>" not in (town.folder / "out" / "needs.html").read_text(encoding="utf-8")
    assert pyogrio.read_info("out/needs.gpkg", layer="areas")["layer_metadata"]["FEEDERGIS_FORMAT_VERSION"] == "2"
    with closing(sqlite3.connect("out/needs.gpkg")) as database:
        assert {("areas",), ("grid",), ("gaps",)} <= set(database.execute("SELECT f_table_name FROM layer_styles"))

    monkeypatch.setattr(fg.Result, "save", lambda self, out: town.write("summary.json", json.dumps(self.summary)))
    app(shlex.split(command), standalone_mode=False)
    summary = json.loads((town.folder / "summary.json").read_bytes())
    assert summary["settings"]["margin_m"] == table.margin_m[0] > np.hypot(1100, 1180)
    assert summary["population"] == pytest.approx(table.people[0], abs=1)
    assert summary["journeys"]["saved_min"] == pytest.approx(table.could_save_min[0], rel=0.25)


def test_a_command_gives_back_every_kind_of_setting(town, monkeypatch):
    given = {"boundary": (-1.5, 2, 3, 4.25), "gtfs": ["a b.zip", "c.zip"], "groups": "x,y", "group_weights": "x=2.5"}
    study = fg.Study(**given, clock_face=True, routes_run_today=False, title="It's $5", population=1234567)
    seen = []
    monkeypatch.setattr("feedergis.cli.commands.design.deliver", lambda study, *_, **__: seen.append(study))
    app(shlex.split(command_line("design", study, town.folder))[1:], standalone_mode=False)
    assert seen == [study]
    assert command_line("design", town.grid(), town.folder) is None


def test_a_town_with_no_need_or_no_people_still_has_its_maps(town):
    found = fg.needs(town.grid(2, population=None, boarding_min=30, headway_min=120))
    assert found.areas.empty and found.summary["people"] is None
    assert "would save nobody" in found.notes[-1]
    found.save(town.folder / "out")
    assert pd.read_csv(town.folder / "out" / "needs.csv").empty
    with pytest.raises(fg.FeederError, match="No area has the rank 1"):
        found.study_for(1)
    with pytest.raises(fg.FeederError, match="area_km2 cannot be nan"):
        fg.needs(town.grid(2), area_km2=np.nan)


def test_people_beyond_the_street_data_make_no_area(town):
    wide = town.layer([shapely.box(0, 0, 4000, 800)])
    homes = town.layer([shapely.box(0, 0, 800, 800), shapely.box(3000, 0, 4000, 800)], people=[1000, 3000])
    found = fg.needs(town.grid(2, boundary=wide, population=homes), area_km2=1)
    assert found.areas.people.sum() <= 1000
    assert "75.0% of the people are over 500 m from any street" in found.notes[-1]


def test_the_map_of_needs_has_water_and_parks(town):
    corners = [(0, 0), (200, 0), (200, 200), (0, 200)]
    nodes = {first + n: (x + at, y + 100) for first, at in ((10, 400), (20, 700)) for n, (x, y) in enumerate(corners)}
    ways = {10: ([10, 11, 12, 13, 10], {"natural": "water"}), 20: ([20, 21, 22, 23, 20], {"leisure": "park"})}
    found = fg.needs(town.study(streets=town.ring(nodes, ways)))
    assert [found.water.area.sum(), found.parks.area.sum()] == pytest.approx([40_000] * 2, rel=0.02)
    needs_page(Shading(found)).save(town.folder / "needs.html")
    assert {"Water", "Park or wood"} <= set(re.findall("<bdi>(.*?)<", (town.folder / "needs.html").read_text("utf-8")))
