import hashlib
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.checksums import checksums
from feedergis.inputs.load import load_inputs
from feedergis.study.settings import Study

DEMO = Path(__file__).parents[2] / "data" / "demo"
FILES = {
    "streets": "streets.osm.pbf",
    "boundary": "boundary.geojson",
    "population": "population.geojson",
    "gtfs": "trunk_gtfs.zip",
}
# A file is told by its content, except for formats with no mark of their own, such as dBASE.
SUFFIXES = (".csv", ".dbf")


def test_the_demo_loads_without_notes_and_without_importing_what_it_does_not_use():
    code = (
        "import sys; from feedergis.study.settings import Study;"
        "from feedergis.inputs.load import load_inputs;"
        "inputs = load_inputs(Study.from_file(sys.argv[1]));"
        "print(len(inputs.stations), inputs.notes, {'osmnx', 'rasterio', 'openpyxl'} & set(sys.modules))"
    )
    run = subprocess.run([sys.executable, "-c", code, DEMO / "study.toml"], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "4 () set()"


def test_the_planners_layers_are_cut_to_the_district(town):
    inputs = town.load(
        zones=town.layer([shapely.box(0, 0, 9, 9), shapely.box(1100, 0, 1200, 9)], NAME_MAHAL=["In", "Out"]),
        must_serve=town.layer([shapely.box(0, 0, 20, 20), "POINT (9000 0)"], name=["Clinic", "Airport"]),
        avoid=town.layer(["LINESTRING (0 0, 9 9)", shapely.box(0, 0, 9, 9)]).to_crs(4326),
        allow=town.layer(["LINESTRING (9000 0, 9009 9)"]),
    )
    assert inputs.zones["name"].tolist() == ["In"]
    assert town.xy(inputs.must_serve.geometry) == [[10, 10]]
    assert len(inputs.avoid) == 2 and inputs.avoid.crs == inputs.crs and inputs.allow.empty
    assert "no effect" in inputs.notes[0] and "Airport" in inputs.notes[1]


@pytest.mark.parametrize("setting", ["streets", "boundary", "stations", "population", "gtfs", "od", "link_table"])
def test_missing_empty_and_garbled_files_are_refused_by_name(town, setting):
    zones = town.layer([shapely.box(0, 0, 9, 9)], id=[1])
    contents = (b"", np.random.default_rng(0).bytes(600), b"<html>Not found</html>\n")
    paths = [town.write(f"bad{n}{suffix}", content) for n, content in enumerate(contents) for suffix in SUFFIXES]
    study = town.study(od_zones=zones)
    for path in (*paths, town.folder / "absent.csv", town.write("folder/notes.md", "Hello").parent):
        with pytest.raises(FeederError, match=path.name):
            load_inputs(study.replace(**{setting: path}))


@pytest.mark.parametrize("setting", FILES)
def test_truncated_and_wrong_kind_files_are_refused_by_name(town, setting):
    study = Study.from_file(DEMO / "study.toml")
    whole = (DEMO / FILES[setting]).read_bytes()
    wrong = [DEMO / name for key, name in FILES.items() if Path(name).suffix != Path(FILES[setting]).suffix]
    for path in (town.write(FILES[setting], whole[: len(whole) * 9 // 10]), *wrong):
        with pytest.raises(FeederError, match=path.name):
            load_inputs(study.replace(**{setting: path}))


def test_checksums_follow_the_content_of_files_sidecars_and_folders(town):
    table, feed, shapefile = (
        town.write("s.csv", "a,b\n"),
        town.write("feed/stops.txt", "1").parent,
        town.folder / "b.shp",
    )
    town.layer([shapely.box(0, 0, 9, 9)], name=["A"]).to_file(shapefile)
    study = Study(stations=table, gtfs=feed, boundary=shapefile, population=500)
    before = checksums(study)
    assert set(before) == {"stations", "gtfs", "boundary"}
    assert before["stations"] == hashlib.sha256(b"a,b\n").hexdigest()
    town.write("b.prj", "changed")
    town.write("feed/stops.txt", "2")
    assert [name for name, value in checksums(study).items() if value != before[name]] == ["boundary", "gtfs"]
    with pytest.raises(FeederError, match="no such file"):
        checksums(Study(stations=town.folder / "absent.csv"))


def test_checksums_tell_data_in_memory_apart(town):
    def of(shift):
        graph = nx.MultiDiGraph([(0, 1, {"geometry": shapely.LineString([(0, 0), (1, 1 + shift)])})])
        point = shapely.Point(0, 1 + shift)
        return checksums(Study(streets=graph, boundary=point, stations=town.layer([point])))

    assert of(0) == of(0)
    assert not set(of(0).values()) & set(of(1e-6).values())


@pytest.mark.parametrize("name", ["population_points.csv", "population_hex.gpkg"])
def test_sao_paulo_keeps_every_person(cities, name):
    city = cities / "sao_paulo"
    study = Study(
        streets=city / "spo.osm.pbf",
        boundary=city / "boundary.geojson",
        population=city / name,
        margin_m=5000,
    )
    assert load_inputs(study).population["people"].sum() == 517_570
