import json
import os
import sys
from pathlib import Path

import pytest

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


def test_progress_comes_as_json_lines_when_asked_for(monkeypatch, capsys):
    monkeypatch.setenv("FEEDERGIS_PROGRESS", "json")
    with progress_bar(True) as report:
        for share in (0.5, 0.501, 0.6):
            report("Designing", share)
    lines = [json.loads(line) for line in capsys.readouterr().err.splitlines()]
    assert [(line["doing"], line["share"]) for line in lines] == [("Designing", 0.5), ("Designing", 0.6), ("", 1)]
