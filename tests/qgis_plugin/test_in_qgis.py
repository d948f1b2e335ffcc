"""The plugin in real QGIS: qgis_process makes a design, and one run of use_in_qgis.py does all the rest."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely

import feedergis as fg
from feedergis.cli.commands.qgis import qgis_plugin
from tests.towns import ORIGIN, Town

TYPED = {
    "week": "Mon-Fri 06:00-09:00 3 buses, Sat,Sun 08:00-20:00 every 30 min",
    "currency": "R$",
    "language": "pt_BR",
    "centre": "-71.25,-29.9",
    "closed_stations": "جنوب,North East",
    "fare_min": 2.5,
}


@pytest.fixture(scope="module")
def work(tmp_path_factory):
    """A town's files, and a QGIS profile with the plugin installed, under a path with spaces and Persian letters."""
    folder = tmp_path_factory.mktemp("plugin") / "شهر من"
    folder.mkdir()
    town = Town(folder)
    town.grid(blocks=3)
    stations = town.layer(shapely.points([(100, 20), (1100, 1180)]), id=["SW", "NE"], name=["جنوب", "Closed"])
    stations.to_file(folder / "stations.gpkg")
    homes = shapely.points([(700, 700), (300, 900), (1100, 1100)])
    town.layer(homes, heads=[1000, 200, 30]).to_file(folder / "people.gpkg")
    districts = town.layer([shapely.box(0, 0, 1200, 1200), shapely.box(1200, 0, 3000, 1200)], number=[1, 2])
    districts.to_file(folder / "districts.gpkg")
    town.write("study.toml", 'objective = "balanced"\nboundary_where = "district=10"\nmeet_trains = true')
    town.write("typed.json", json.dumps(TYPED))
    town.zip("feed.zip", town.feed())
    qgis_plugin(folder / "feedergis.zip")
    with zipfile.ZipFile(folder / "feedergis.zip") as archive:
        archive.extractall(folder / "profiles/default/python/plugins")
    return folder


@pytest.fixture(scope="module")
def environment(work):
    """With no virtual environment on the path, which QGIS would take for its own Python."""
    ours = {"QT_QPA_PLATFORM": "offscreen", "QGIS_CUSTOM_CONFIG_PATH": str(work), "LC_ALL": "C.UTF-8"}
    return {name: value for name, value in os.environ.items() if name != "PYTHONPATH"} | ours | {"PATH": os.defpath}


@pytest.fixture(scope="module")
def qgis_process(work, environment, missing):
    program = shutil.which("qgis_process") or missing("qgis_process")

    def start(algorithm, *parameters, python=""):
        settings = work / "profiles/default/QGIS/QGIS3.ini"
        settings.parent.mkdir(exist_ok=True)
        chosen = f'[Processing]\nConfiguration\\FEEDERGIS_PYTHON="{python}"\n'
        settings.write_text(f"[PythonPlugins]\nfeedergis_qgis=true\n{chosen}")
        command = [program, "run", f"feedergis:{algorithm}", "--", *parameters]
        output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        return subprocess.Popen(command, cwd=work, env=environment, **output)

    return start


@pytest.fixture(scope="module")
def designed(qgis_process, missing):
    """What qgis_process printed as it made the design in the folder "طرح ۱"."""
    inputs = ["boundary=districts.gpkg|subset=number = 1", "streets=grid.osm", "stations=stations.gpkg"]
    people = ["population=people.gpkg", "population_column=heads", "exclude_stations=Closed"]
    settings = ["objective=coverage", "effort=quick", "max_routes=1", "headway_min=12", "paper_reports=false"]
    with qgis_process("design", *inputs, *people, *settings, "OUTPUT=طرح ۱") as process:
        said = process.communicate(timeout=900)[0]
    if "--noversioncheck not known" in said:
        missing("A qgis_process that starts (empty QGIS_OPTS in /etc/default/qgis)")
    assert process.returncode == 0, said
    return said


@pytest.fixture(scope="module")
def used(designed, work, environment, qgis_python, stand_in):
    command = [qgis_python, Path(__file__).with_name("use_in_qgis.py"), work, stand_in]
    done = subprocess.run(command, env=environment, capture_output=True, timeout=900)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return json.loads((work / "report.json").read_text("utf-8"))


def flags_of(run):
    """What the stand-in was given, by setting, but for the two flags that steer it."""
    pairs = (argument[2:].partition("=")[::2] for argument in run["arguments"] if argument.startswith("--"))
    return {name.replace("-", "_"): value for name, value in pairs if name not in ("out", "title")}


def test_qgis_process_designs_under_a_persian_path_and_reports_as_it_goes(designed, work):
    result = fg.load_result(work / "طرح ۱")
    assert (result.summary["area_km2"], result.summary["population"]) == pytest.approx((1.44, 1230))
    assert f"BUSES:\t{result.summary['buses']}" in designed and f"{work / 'طرح ۱' / 'map.html'}" in designed
    assert result.notes and all(f"Note: {note}" in designed for note in result.notes)
    assert designed.index("Reading the district") < designed.index("Designing routes") < designed.index("Writing the")
    assert ".feedergis-" not in designed and '"share"' not in designed


def test_ctrl_c_in_qgis_process_stops_the_python_that_the_provider_names(
    designed, qgis_process, stand_in, work, running
):
    with qgis_process("design", "place=Tehran", "title=hang", "OUTPUT=stopped", python=stand_in) as process:
        pids = next(line for line in process.stdout if line.startswith("pids"))
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[0]
    assert process.returncode and "Nothing was written" in said
    assert running(pids) == [] and not (work / "stopped").exists()


def test_a_check_takes_the_selection_the_filter_and_the_unsaved_edits(used, work):
    def read(layer):
        return gpd.read_file(work / "checked" / "bus_network.gpkg", layer=layer)

    assert read("boundary").area_km2[0] == pytest.approx(1.44)
    assert list(read("stations").name) == ["جنوب"]
    assert read("grid").people.sum() == pytest.approx(5000 + 30 + 700)
    assert all(text.startswith("Note: ") for text in used["checked"]["warnings"]) and used["checked"]["warnings"]


def test_dragged_routes_are_scored_with_the_designs_inputs_and_leave_it_alone(used, work):
    assert used["dragged"]["ok"] and used["still edited"]
    design, dragged = (fg.load_result(work / name) for name in ("طرح ۱", "طرح ۱ 2"))
    assert dragged.summary["total_km"] == pytest.approx(2.4, abs=0.01) != design.summary["total_km"]
    assert "بازار" in list(dragged.stops.name)
    assert design.summary["checksums"]["boundary"] == dragged.summary["checksums"]["boundary"]
    assert (dragged.summary["population"], dragged.routes.headway_min[0]) == pytest.approx((1230, 12))
    assert f"Length, km: {design.summary['total_km']:.1f} → 2.4" in used["dragged"]["log"]


def test_results_load_grouped_and_styled_with_only_the_latest_shown(used):
    panel = used["dragged"]["panel"]
    assert list(panel) == ["طرح ۱ 2", "checked"]
    latest = panel["طرح ۱ 2"]
    assert list(latest) == ["Design", "District", "People", "Minutes", "Coverage"]
    assert list(latest["Design"])[:4] == ["Stations", "To query", "Stops (طرح ۱ 2)", "Routes (طرح ۱ 2)"]
    routes = latest["Design"]["Routes (طرح ۱ 2)"]
    assert routes["shown"] and routes["labels"] and routes["legend"] == ["R1: every 12 min", "Newly drawn"]
    assert not any(layer["shown"] for layer in latest["Minutes"].values())
    assert all(layer["valid"] for result in panel.values() for group in result.values() for layer in group.values())
    assert not any(layer["shown"] for group in panel["checked"].values() for layer in group.values())


def test_a_check_and_a_comparison_load_grouped_and_styled_too(used):
    assert used["checked"]["errors"] == used["difference"]["errors"] == []
    check, comparison = (used["difference"]["panel"][name] for name in ("checked", "Comparison"))
    assert list(check) == ["Bus network", "Closed to buses", "District"]
    assert "Main road, one way" in check["Bus network"]["Streets that buses can use (checked)"]["legend"]
    assert list(comparison["Routes"]) == ["Stations", "Routes: Edited", "Routes: Design"]
    minutes = comparison["Gains and losses"]["Change in perceived minutes"]
    assert minutes["shown"] and "about the same" in minutes["legend"]
    warned = " ".join(used["difference"]["warnings"])
    assert "“Routes” has unsaved edits" in warned and "temporary folder" in warned


def test_needs_and_ridership_load_grouped_and_styled(used, work):
    needs, ridership = used["needed"]["panel"]["needed"], used["ridden"]["panel"]["ridden"]
    assert list(needs["Needs"]) == ["Stations", "Areas, by rank (needed)", "Closed area"]
    assert needs["Shading"]["Perceived minutes lost on a trip, against a normal day"]["shown"]
    assert ridership["Ridership"]["Load of a mean bus"]["legend"][-1] == "more than a bus holds"
    assert all(layer["valid"] for result in (needs, ridership) for group in result.values() for layer in group.values())
    assert "--area-km2=0.5" in used["needed"]["command"]
    assert used["ridden"]["results"]["STOPS"] == f"{work / 'ridden' / 'ridership.gpkg'}|layername=stops"
    named = [Path(word) for word in shlex.split((work / "needed" / "needs_commands.txt").read_text("utf-8"))]
    assert len(files := [path for path in named if path.suffix == ".gpkg"]) > 3 and all(map(Path.is_file, files))


def test_an_area_of_need_is_designed_with_its_citys_inputs_and_what_is_typed(used, work):
    flags = flags_of(used["an area"])
    assert {name: flags[name] for name in TYPED} == {name: str(value) for name, value in TYPED.items()}
    boundary, flood, places = (
        gpd.read_file(work / "an area" / Path(flags[name]).name) for name in ("boundary", "closed_area", "destinations")
    )
    assert (list(boundary["rank"]), flood.area.sum()) == ([1], pytest.approx(1000 * 100))
    assert places[flags["destinations_column"]].sum() == 1230


def test_counts_are_passed_as_a_table(used, work):
    flags = flags_of(used["counted"])
    assert (flags["counts_column"], flags["gtfs"]) == ("on", str(work / "feed.zip"))
    assert (work / "counted" / Path(flags["counts"]).name).read_text("utf-8-sig") == "stop_id,on\nX,40\n"


def test_an_untouched_dialog_passes_only_what_it_opens_with_and_the_extent(used, work):
    flags = flags_of(used["untouched"])
    assert flags.keys() == {"objective", "route_shape", "coverage_target", "boundary"}
    assert (flags["objective"], flags["route_shape"], float(flags["coverage_target"])) == ("journey", "simple", 0.9)
    box = gpd.read_file(work / "untouched" / Path(flags["boundary"]).name)
    assert box.crs == 32639 and list(box.total_bounds) == [*ORIGIN, *(ORIGIN + np.array([900, 600]))]


def test_a_study_file_keeps_its_objective_and_can_be_overridden(used, work):
    assert used["study"]["arguments"][3] == str(work / "study.toml")
    flags = flags_of(used["study"])
    parts = {f"{name}{part}" for name in ("boundary", "od") for part in ("", "_layer", "_where")}
    assert flags.keys() == {"no_meet_trains", *parts}
    assert (flags["boundary_layer"], flags["boundary_where"]) == ("boundary", "")
    assert (work / "study" / "od - Trips.csv").read_text("utf-8-sig") == 'from,to,trips\n۱,"A, B",1.2340\n'


def test_what_is_given_replaces_an_earlier_results_input_in_any_form(used, work):
    flags = flags_of(used["number"])
    assert (flags["population"], flags["place"], flags["objective"]) == ("9000", "Tehran", "potential")
    assert "boundary" not in flags and {"clock_face", "stations", "streets"} <= flags.keys()
    kept = flags_of(used["kept"])
    assert kept["population"] == str(work / "طرح ۱" / "demand.tif")
    assert "بازار" in list(gpd.read_file(work / "kept" / Path(kept["keep_routes"]).name, layer="stops").name)


def test_only_a_headway_that_is_typed_now_overrides_the_routes_own(used, work):
    flags = flags_of(used["headway"])
    routes = gpd.read_file(work / "headway" / Path(flags["routes"]).name, layer="routes")
    assert "headway_min" not in flags
    assert dict(zip(routes.route_id, routes.headway_min, strict=True)) == {"R1": 7, "New": 12}
    assert list(routes.route_id) == ["R1", "New"]
    assert flags_of(used["one headway"])["headway_min"] == "6"


@pytest.mark.parametrize("name", ["stations - Stations of the town.gpkg", "population - Census.gpkg"])
def test_a_layer_that_is_copied_again_or_inherited_has_the_same_bytes(used, work, name):
    """So the cached district serves again, and later edits to an input do not reach a run that inherits it."""
    assert (work / "again" / name).read_bytes() == (work / "checked" / "bus_network_inputs" / name).read_bytes()


def test_cancel_leaves_no_process_and_the_earlier_result_as_it_was(used, work, running):
    run = used["cancelled"]
    assert run["error"] == "Cancelled. Nothing was written." and run["unchanged"]
    assert (run["doing"], run["progress"]) == (["Designing routes"], [45])
    assert running(next(line for line in run["info"] if line.startswith("pids"))) == []
    assert json.loads((work / "طرح ۱ 2" / "summary.json").read_bytes())["route_count"] == 1
    assert not (work / "طرح ۱ 2 2").exists()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("refused", "ایستگاه.csv: it has no rows."),
        ("nothing selected", "“محله ها” gives no features"),
        ("two districts", "Clear one of them"),
        ("misspelt", "Did you mean 'max_buses'?"),
        ("no district", "Choose a polygon layer"),
        ("not a result", "“Second result” is not from a result"),
        ("from the terminal", "Choose the study file"),
        ("no python", "There is no Python at"),
    ],
)
def test_a_refusal_says_what_to_do_and_writes_nothing(used, work, name, message):
    assert message in used[name]["error"] and "Traceback" not in used[name]["error"]
    assert not (work / name).exists()


def test_the_plugin_can_be_turned_off(used):
    assert used["unloaded"]
