from pathlib import Path

import pytest

from feedergis.qgis_plugin.installed.errors import Cancelled, RunError
from feedergis.qgis_plugin.installed.folders import free_folder, staged
from feedergis.qgis_plugin.installed.record import Inputs


def contents(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def write(folder, then=lambda: None):
    with staged(folder, "design.gpkg") as work:
        for name in ("design.gpkg", "summary.json", "stops.csv"):
            (work / name).write_text("new")
        (work / "design_inputs").mkdir()
        Inputs(values={"place": "تهران"}).write(work / "design.gpkg")
        then()


def test_a_new_result_removes_the_earlier_ones_tables_and_no_other_file(folder):
    (folder / "mine.csv").write_text("mine")
    write(folder)
    write(folder)
    assert (folder / "stops.csv").read_text() == "new" and (folder / "mine.csv").read_text() == "mine"
    assert not (folder / "equity_zones.csv").exists() and not list(folder.glob(".*"))


def test_a_subfolder_of_the_result_keeps_the_users_files_in_it(tmp_path):
    for name in ("first.txt", "second.txt"):
        with staged(tmp_path, "design.gpkg") as work:
            (work / "today").mkdir()
            (work / "today" / name).touch()
            (work / "today" / "both.txt").write_text(name)
    expected = {"today": False, "today/first.txt": b"", "today/second.txt": b"", "today/both.txt": b"second.txt"}
    assert contents(tmp_path) == {Path(name): content for name, content in expected.items()}


def test_a_run_that_stops_leaves_no_trace(folder, tmp_path):
    def cancel():
        raise Cancelled

    before = contents(tmp_path)
    for place in (folder, tmp_path / "not" / "yet"):
        with pytest.raises(Cancelled):
            write(place, cancel)
    assert contents(tmp_path) == before


def test_a_file_that_cannot_be_moved_brings_the_earlier_result_back(folder, monkeypatch):
    before, replace = contents(folder), Path.replace

    def locked(source, target):
        if source.name == "summary.json" and source.read_text("utf-8") == "new":
            raise PermissionError(13, "Access is denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(RunError, match="Access is denied"):
        write(folder)
    assert contents(folder) == before


def test_a_folder_of_the_users_is_never_taken_for_ours(folder):
    (folder / "design_inputs").mkdir()
    with pytest.raises(RunError, match="is not from feedergis"):
        write(folder)


def test_a_result_in_use_sends_the_run_to_a_numbered_folder(folder):
    package = folder / "design.gpkg"
    assert free_folder(folder, "design.gpkg", [folder / "other.gpkg"]) == folder
    assert free_folder(folder, "comparison.gpkg", [package]) == folder
    assert free_folder(folder, "design.gpkg", [package]).name == f"{folder.name} 2"
    folder.with_name(f"{folder.name} 2").mkdir()
    (folder / "design.gpkg-wal").touch()
    assert free_folder(folder, "design.gpkg", []).name == f"{folder.name} 3"


def test_the_kept_inputs_are_not_trusted_once_the_command_line_has_replaced_the_result(tmp_path):
    write(tmp_path)
    assert Inputs.of(tmp_path / "design.gpkg").values == {"place": "تهران"}
    (tmp_path / "summary.json").write_text("another")
    assert Inputs.of(tmp_path / "design.gpkg") is None
    (tmp_path / "design_inputs" / "inputs.json").write_text("{")
    with pytest.raises(RunError, match="cannot be read"):
        Inputs.of(tmp_path / "design.gpkg")
