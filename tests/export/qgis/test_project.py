import json
import os
import shutil
import subprocess
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pytest
import shapely
from PIL import Image

from feedergis.export.geopackage import tables_of, write_layers
from feedergis.export.qgis.layers import layer_groups
from feedergis.export.qgis.layout import layout_of
from feedergis.export.qgis.project import write_project
from feedergis.export.style.gaps import lived_in
from feedergis.export.style.themes import minutes_theme
from feedergis.export.style.wording import NOBODY

BLUE, VERMILION = "#0072b2", "#d55e00"


def project_of(design, folder):
    folder.mkdir()
    write_layers(tables_of(design), folder / "design.gpkg")
    write_project(design, folder / "design.gpkg")
    return folder / "design.qgz"


@pytest.fixture(scope="module")
def opened(saved, design, changed, lakeside, watered, evaluated, tmp_path_factory, qgis_python):
    """What real QGIS makes of a copy of the result in another place, and of other kinds of result."""
    work = tmp_path_factory.mktemp("qgis")
    env = os.environ | {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(work)}
    served = changed(routes=design.routes.iloc[:0], stops=design.stops.iloc[:0], gaps=design.gaps.iloc[:0])
    kinds = {"lakeside": lakeside, "journeys": evaluated[0], "served": served, "watered": watered}
    others = [project_of(kind, work / name) for name, kind in kinds.items()]
    folder = shutil.copytree(saved, work / "moved ü")
    renamed = shutil.copy(saved / "design.gpkg", work / "renamed.gpkg")
    command = [qgis_python, Path(__file__).with_name("open_in_qgis.py"), folder, renamed, work / "map.png", *others]
    done = subprocess.run(command, env=env, capture_output=True, timeout=900)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return json.loads(done.stdout.splitlines()[-1]) | {"folder": folder, "picture": work / "map.png"}


@pytest.mark.parametrize("way", ["project", "embedded"])
def test_every_layer_is_valid_and_styled_in_a_moved_folder(design, opened, way):
    project = opened[way]
    assert project["title"] == design.summary["settings"]["title"]
    assert list(project["groups"]) == ["Design", "District", "People", "Coverage"]
    assert project["groups"]["Design"][:3] == ["Stations", "Stops", "Routes"]
    assert len(project["layers"]) == 16
    for name, layer in project["layers"].items():
        assert (layer["valid"], layer["crs"]) == (True, "EPSG:32639"), name
        assert Path(layer["file"]) == opened["folder"] / "design.gpkg"
        assert layer["colours"] and None not in layer["colours"], name
    assert project["layers"]["Routes"]["legend"] == ["R1: every 10 min", "=1+1: every 10 min", "Newly drawn"]
    assert project["layers"]["Routes"]["colours"] == [BLUE, VERMILION]
    assert project["layers"]["Stations"]["colours"] == ["#1c2530", "#ffffff"]
    assert project["layers"]["Stations"]["kinds"][0] == "Terminus"


def test_default_styles_outlive_a_change_of_the_geopackages_name(opened):
    layers = opened["alone"]
    assert layers["routes"]["colours"] == [BLUE, VERMILION]
    assert layers["gaps"]["colours"] == ["#000000"]
    assert layers["stops"]["label"] == "name"
    assert len(set(layers["grid"]["colours"])) == 5


def test_qgis_draws_the_whole_of_each_route_and_black_gaps(design, opened):
    pixels = np.asarray(Image.open(opened["picture"]).convert("RGB")).astype(int)

    def shows(colour, x, y):
        """The picture is 1,100 pixels for 1,150 m, centred on the district."""
        column, row = (round(550 + metres * 1100 / 1150) for metres in (x - 530_500, 3_950_400 - y))
        near = pixels[row - 8 : row + 9, column - 8 : column + 9]
        return (np.abs(near - list(bytes.fromhex(colour[1:]))).max(axis=2) < 12).any()

    assert shows("#000000", 530_950, 3_950_600)
    for line, colour in zip(design.routes.geometry, (BLUE, VERMILION), strict=True):
        points = shapely.get_coordinates(line.interpolate(np.arange(0, line.length, 20)))
        # Labels hide a few of the points.
        assert np.mean([shows(colour, *point) for point in points]) > 0.92


def test_the_print_layout_has_its_parts_and_the_routes_on_its_map(design, opened):
    layout, station = opened["layout"], design.routes.station_name[0]
    assert layout["labels"][0] == design.summary["settings"]["title"] and "OpenStreetMap" in layout["labels"][1]
    assert layout["linked"] == ["Map"] * 3 and not layout["arrow_is_missing"]
    assert {"R1: every 10 min", "Gap where people live"} <= set(layout["legend"])
    assert layout["rows"] == [
        ["R1", station, "2.2", "11 min", "10 min", "2"],
        ["=1+1", station, "2.6", "13 min", "10 min", "2"],
    ]
    assert shapely.box(*layout["extent"]).contains(design.boundary.geometry[0])
    # Two pixels a millimetre. The map's middle is the district's, and its gap lies 450 m east of that.
    pixels = np.asarray(Image.open(opened["picture"].with_name("layout.png")).convert("L"))
    assert pixels.shape == (420, 594) and pixels[200, 204 + round(450 / 1100 * 368)] == 0


def test_a_title_is_no_expression_and_many_routes_get_pages_of_their_own(design, changed):
    layout = layout_of(changed(settings={"title": "[% 7 * 7 %]"}, routes=design.routes.iloc[[0] * 40]))
    assert (layout.title, layout.table_pages, layout_of(design).table_pages) == ("[% '[' %]% 7 * 7 %]", 2, 0)


def test_a_gap_is_hatched_where_nobody_lives(opened):
    assert "Gap where nobody lives" in opened["lakeside"]["shown"]
    pixels = np.asarray(Image.open(opened["picture"].parent / "lakeside" / "design.png").convert("L"))
    # The gap is the eastern 100 m, and its northern half is empty. The picture is as in the test above.
    lake, homes = pixels[190:260, 945:1015], pixels[860:920, 945:1015]
    assert homes.max() == 0 and lake.min() > 120 and lake.std() > 5


def test_minutes_are_shaded_as_on_the_web_map_and_shown_when_there_is_no_target(evaluated, opened):
    project = opened["journeys"]
    assert project["groups"]["Minutes"][0] == NOBODY and NOBODY in project["shown"]
    empty = gpd.read_file(opened["picture"].parent / "journeys" / "design.gpkg", layer="empty_land")
    assert empty.area.sum() == pytest.approx(evaluated[0].grid.area_m2[~lived_in(evaluated[0].grid)].sum())
    for stage in ("saved", "after", "before"):
        theme = minutes_theme(evaluated[0], stage)
        assert theme.title in project["groups"]["Minutes"]
        assert project["layers"][theme.title]["colours"] == list(np.take(theme.colours, theme.classes))
        assert (theme.title in project["shown"]) == (stage == "saved")
    clock = minutes_theme(evaluated[0], "saved", clock=True)
    assert project["layers"][clock.title]["kinds"] == list(np.take(clock.labels, clock.classes))
    assert "Gaps" not in project["shown"]
    assert set(project["layers"]["Buses run both ways"]["kinds"]) == {"East"}


def test_water_parks_closures_and_loads_are_styled(opened):
    project = opened["watered"]
    assert {"Water", "Park or wood", "Closed area"} <= set(project["shown"])
    assert project["groups"]["District"][-2:] == ["Streets", "Water"]
    assert project["layers"]["Load of a bus at the peak"]["kinds"] == ["25–50%", "more than a bus holds"]


def test_a_result_with_no_routes_opens_ready_to_draw_one(opened):
    layers = opened["served"]["layers"]
    assert all(layer["valid"] for layer in layers.values())
    assert layers["Routes"]["legend"] == ["Newly drawn"]


def test_markup_and_control_characters_in_names_leave_the_project_well_formed(design, changed, tmp_path):
    name = design.stations.name[0]
    odd = changed(settings={"title": "Bell\x07 & <b>"}, routes=design.routes.assign(route_id=[name, "B"]))
    write_layers(tables_of(odd), tmp_path / "design.gpkg")
    write_project(odd, tmp_path / "design.gpkg")
    with zipfile.ZipFile(tmp_path / "design.qgz") as archive:
        project = ElementTree.fromstring(archive.read("design.qgs"))
    assert project.findtext("title") == "Bell & <b>"
    assert name in [category.get("value") for category in project.iter("category")]


def test_a_place_to_query_has_a_mark_that_no_route_or_stop_has(design):
    layers = {layer.name: layer.style.rules for layer in layer_groups(design)["Design"]}
    disc, sign = layers.pop("To query")[0].symbol.parts
    assert (disc.options["name"], sign.options["chr"]) == ("circle", "?")
    assert disc.options["color"] not in repr(layers)
