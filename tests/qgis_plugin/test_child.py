import json
import os
import sys
from pathlib import Path

import pytest
import shapely

import feedergis as fg
from feedergis.api.progress import progress_bar
from feedergis.qgis_plugin.installed import child
from feedergis.qgis_plugin.installed.errors import Cancelled, RunError


@pytest.fixture
def said():
    return []


@pytest.fixture
def run(stand_in, tmp_path, said):
    def start(act, *more, python=stand_in):
        arguments = ["design", f"--title={act}", f"--out={tmp_path}", *more]
        progress = []
        child.run(
            child.Interpreter.at(str(python)),
            arguments,
            said.append,
            lambda *report: progress.append(report),
            lambda: act == "hang" and bool(progress),
        )
        return progress

    return start


def test_cancelling_leaves_no_process(run, said, running):
    with pytest.raises(Cancelled):
        run("hang")
    assert running(said[0]) == []


def test_a_child_of_the_child_does_not_outlive_a_run_or_hold_it_up(run, said, running):
    assert run("leave") == [("Designing routes", 0.5)]
    assert running(said[0]) == []


def test_an_error_comes_whole_and_apart_from_the_notes(run, said):
    with pytest.raises(RunError, match=r"^ایستگاه.csv: it has no rows.\nCheck that it is the right table.$"):
        run("refuse")
    assert said == ["Note: <b>first</b> a note."]


def test_a_death_with_no_word_is_explained(run):
    with pytest.raises(RunError, match=r"code -9 .* out of memory"):
        run("die")


def test_arguments_arrive_as_they_are_and_qgiss_environment_does_not(run, said, monkeypatch, tmp_path):
    for name in ("PYTHONHOME", "PYTHONPATH", "PROJ_LIB", "GDAL_DATA", "LD_LIBRARY_PATH", "OSGEO4W_ROOT"):
        monkeypatch.setenv(name, "/qgis")
    monkeypatch.setenv("PATH", os.pathsep.join(["/qgis/bin", "/usr/bin"]))
    odd = '--place=$HOME; "میدان" & `x` %PATH%'
    with pytest.raises(RunError, match="Shown"):
        run("show", odd)
    shown = json.loads(said[0].removeprefix("shown "))
    assert shown["arguments"][-1] == odd
    environment = shown["environment"]
    assert [name for name, value in environment.items() if value.startswith("/qgis")] == ["OSGEO4W_ROOT"]
    assert "/qgis/bin" not in environment["PATH"] and environment["FEEDERGIS_CACHE"] == os.environ["FEEDERGIS_CACHE"]
    assert not Path(environment["TMPDIR"]).exists()


def test_a_python_that_is_missing_or_lacks_feedergis_gets_a_cure(run, tmp_path):
    cure = "Processing > Providers > feedergis"
    with pytest.raises(RunError, match=f"There is no Python at .*{cure}"):
        run("show", python=tmp_path)
    bare = tmp_path / "python"
    bare.write_text(f"#!/bin/sh\nexec '{sys.executable}' -S \"$@\"")
    with pytest.raises(RunError, match=f"cannot be started .*{cure}"):
        run("show", python=bare)
    bare.chmod(0o755)
    with pytest.raises(RunError, match=rf"cannot run feedergis \(No module named feedergis\).*{cure}"):
        run("show", python=bare)


class TestWaiting:
    """With the real command line, as the plugin runs it within QGIS."""

    @pytest.fixture
    def ask(self, monkeypatch):
        monkeypatch.setattr(child, "waiting", child._Waiting())
        python = child.Interpreter(Path(sys.executable), str(Path(fg.__file__).parents[1]))

        def run(*words, is_cancelled=lambda: False):
            lines = []
            child.run(python, list(map(str, words)), lines.append, lambda *_: None, is_cancelled, may_stay=True)
            return lines, child.waiting._child

        yield run
        child.waiting.end()

    def test_a_process_takes_one_command_after_another_until_one_fails(self, ask):
        (version, first), (again, second) = ask("--version"), ask("--version")
        assert version == again == [f"feedergis {fg.__version__}"]
        assert first is second and first.process.poll() is None
        with pytest.raises(RunError, match="میدان"):
            ask("check", "میدان.toml", "--out", "checked")
        assert first.process.poll() == 2 and child.waiting._child is None and not Path(first.scratch).exists()

    @pytest.mark.slow
    def test_it_is_replaced_if_it_died_or_the_environment_changed(self, ask, monkeypatch):
        first = ask("--version")[1]
        first.process.kill()
        first.process.wait()
        second = ask("--version")[1]
        monkeypatch.setenv("HTTPS_PROXY", "changed")
        assert ask("--version")[1] is not second is not first
        assert second.process.poll() is not None

    @pytest.mark.slow
    @pytest.mark.parametrize("why", ["cancelled", "idle", "QGIS has gone"])
    def test_it_ends(self, ask, monkeypatch, why):
        monkeypatch.setattr(child, "IDLE_S", 0.5 if why == "idle" else 600)
        process = ask("--version")[1].process
        if why == "cancelled":
            with pytest.raises(Cancelled):
                ask("--version", is_cancelled=lambda: True)
        elif why == "QGIS has gone":
            process.stdin.close()
        assert process.wait(60) == (0 if why == "QGIS has gone" else -9)

    @pytest.mark.slow
    def test_it_scores_each_edit_as_a_new_process_would(self, ask, town, tmp_path):
        study, routes = town.grid(), tmp_path / "routes.gpkg"
        study.boundary.to_file(tmp_path / "boundary.gpkg")
        study.stations.to_file(tmp_path / "stations.gpkg")
        words = [f"--{name}={tmp_path / name}.gpkg" for name in ("boundary", "stations", "routes")]
        words += [f"--streets={study.streets}", "--population=9000", "--objective=journey", "--max-buses=4"]

        def scored(east, out):
            town.layer([shapely.LineString([(100, 0), (east, 0), (east, 800), (0, 800), (0, 0), (100, 0)])]).to_file(
                routes
            )
            ask("evaluate", *words, "--out", tmp_path / out)
            return {
                file.name: file.read_bytes() for kind in ("csv", "png") for file in (tmp_path / out).glob(f"*.{kind}")
            }

        before, after = scored(800, "before"), scored(1200, "after")
        # On Windows, a file that it kept open would stop the plugin from moving the result into place.
        still_open = map(os.path.realpath, Path(f"/proc/{child.waiting._child.process.pid}/fd").glob("*"))
        assert not [path for path in still_open if Path(path).is_relative_to(tmp_path)]
        child.waiting.end()
        assert after == scored(1200, "afresh")
        assert all(before[name] != after[name] for name in ("stops.csv", "network.png"))


def test_progress_comes_as_json_lines_when_asked_for(monkeypatch, capsys):
    monkeypatch.setenv("FEEDERGIS_PROGRESS", "json")
    with progress_bar(True) as report:
        for share in (0.5, 0.501, 0.6):
            report("Designing", share)
    lines = [json.loads(line) for line in capsys.readouterr().err.splitlines()]
    assert [(line["doing"], line["share"]) for line in lines] == [("Designing", 0.5), ("Designing", 0.6), ("", 1)]
