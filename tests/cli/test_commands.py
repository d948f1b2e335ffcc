import json
import os
import subprocess
import sys

import pytest
import shapely
import typer.main

import feedergis as fg
from feedergis.cli import main
from feedergis.cli.commands import app


@pytest.fixture
def run(monkeypatch, capsys):
    def command(*words):
        monkeypatch.setattr(sys, "argv", ["feedergis", *map(str, words)])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        return stopped.value.code, printed.out + printed.err

    return command


@pytest.fixture
def study_file(town):
    study = town.grid(3)
    study.boundary.to_crs(4326).to_file(town.folder / "boundary.geojson")
    lon, lat = town.lonlat(100, 20)
    town.write("stations.csv", f"id,name,lon,lat\nSW,[bold]ایستگاه,{lon},{lat}\n")
    town.write("swapped.csv", f"id,name,lon,lat\nSW,x,{lat},{lon}\n")
    town.write("far.csv", f"id,name,lon,lat\nSW,x,{lon + 0.05},{lat}\n")
    town.write("empty.osm.pbf", b"")
    town.write("cut.osm", study.streets.read_bytes()[:900])
    town.layer([shapely.box(9000, 9000, 10_000, 10_000)]).to_crs(4326).to_file(town.folder / "elsewhere.geojson")
    inputs = 'streets = "grid.osm"\nboundary = "boundary.geojson"\nstations = "stations.csv"\n'
    return town.write("study.toml", inputs + 'effort = "quick"\nmax_routes = 2\nseed = 4\n')


def test_design_evaluate_and_compare(run, study_file, tmp_path, unpainted):
    code, printed = run("design", study_file, "--max-routes", 1, "--population", "12,000", "--out", tmp_path / "a")
    assert code == 0, printed
    assert "[bold]ایستگاه" in printed
    summary = json.loads((tmp_path / "a" / "summary.json").read_bytes())
    assert (summary["settings"]["max_routes"], summary["seed"]) == (1, 4)
    assert summary["population"] == pytest.approx(12_000)
    assert set(summary["checksums"]) == {"streets", "boundary", "stations"}
    assert run("evaluate", study_file, "--routes", tmp_path / "a", "--out", tmp_path / "b")[0] == 0
    assert fg.load_result(tmp_path / "b").summary["total_km"] == pytest.approx(summary["total_km"])
    code, printed = run("compare", tmp_path / "a", tmp_path / "b", "--out", tmp_path / "c")
    assert (code, "Length, km" in printed) == (0, True)
    assert ["Routes", "1", "1", "0"] in [line.split() for line in printed.splitlines()]


@pytest.mark.parametrize(
    ("flag", "value", "words"),
    [
        ("--streets", "empty.osm.pbf", "empty.osm.pbf"),
        ("--streets", "cut.osm", "cut.osm"),
        ("--streets", "stations.csv", "stations.csv"),
        ("--streets", "absent.osm", "absent.osm"),
        ("--stations", "far.csv", "margin_m"),
        ("--stations", "swapped.csv", "swapped"),
        ("--boundary", "elsewhere.geojson", "grid.osm"),
        ("--max-cycle-min", "2", "Raise max_cycle_min"),
        ("--coverage-target", "98", "coverage_target"),
        ("--objective", "best", "'balanced'"),
    ],
)
def test_bad_input_exits_2_and_leaves_earlier_results(run, study_file, town, monkeypatch, flag, value, words):
    monkeypatch.chdir(town.folder)
    earlier = town.write("out/summary.json", "earlier")
    code, printed = run("design", study_file, flag, value, "--out", "out")
    assert (code, words in printed, len(printed) < 400) == (2, True, True), printed
    assert [path.read_text() for path in earlier.parent.iterdir()] == ["earlier"]


def test_init_check_frontier_and_solve(run, study_file, tmp_path):
    assert run("init", tmp_path / "new.toml")[0] == 0
    assert run("init", study_file)[0] == 2
    code, printed = run("check", study_file, "--out", tmp_path / "check")
    assert (code, "10 km of bus streets" in printed) == (0, True)
    assert (tmp_path / "check" / "bus_network.png").is_file()
    code, printed = run("frontier", study_file, "--targets", "0.5,0.9", "--out", tmp_path / "frontier")
    assert (code, "90.0%" in printed) == (0, True)
    nodes, links, demand = fg.example_tables()
    tables = "--nodes", nodes, "--links", links, "--demand", demand
    code, printed = run("solve", *tables, "--solver", "exact", "--max-cycle-min", 15, "--out", tmp_path / "solve")
    assert (code, "Proven optimal" in printed) == (0, True)


def test_help_is_short_and_the_rest_is_shown_on_request_and_suggested(run, monkeypatch, capsys):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 80)
    group, helps = typer.main.get_command(app), {}
    for name, command in group.commands.items():
        if "seed" in (flag.name for flag in command.params):
            assert group.main([name, "--help"], standalone_mode=False) == 0
            helps[name] = capsys.readouterr().out
    lines = {name: len(text.splitlines()) for name, text in helps.items()}
    assert len(lines) >= 11 and max(lines.values()) <= 70, lines
    assert "--max-buses" in helps["design"] and "--help-all" in helps["design"] and "--dwell-s" not in helps["design"]
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 200)
    code, printed = run("design", "--help-all")
    assert code == 0 and all(f"--{name.replace('_', '-')} " in printed for name in fg.Study.model_fields)
    assert "--dwell-s" in run("design", "--dwel-s", 5, "--out", "never")[1]


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "feedergis", "design", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "numba", "shapely", "matplotlib"}


def test_an_ascii_locale_is_no_obstacle(study_file, tmp_path):
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    command = [sys.executable, "-m", "feedergis", "design", study_file, "--out", tmp_path / "out"]
    done = subprocess.run(command, capture_output=True, env=ascii_only, check=False)
    assert (done.returncode, done.stderr) == (0, b"")
    assert fg.load_result(tmp_path / "out").routes.station_name[0] == "[bold]ایستگاه"
