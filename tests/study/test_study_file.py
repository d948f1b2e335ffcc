import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from feedergis.errors import FeederError
from feedergis.study.cache import cache_folder
from feedergis.study.reference import settings_reference, starter_text
from feedergis.study.settings import Study

TEXT = 'format_version = 1\ntitle = "Sé"\nstations = "data/new.csv"\npopulation = 327000\nmax_routes = 4\n'


def read(folder, text, encoding="utf-8", **overrides):
    (folder / "study.toml").write_bytes(text.encode(encoding))
    return Study.from_file(folder / "study.toml", **overrides)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TEXT, "utf-8"),
        (TEXT.replace("\n", "\r\n"), "utf-8-sig"),
        (TEXT, "utf-16"),
        (TEXT.replace("/", "\\"), "utf-8"),
        (TEXT.replace("/", "\\\\"), "utf-8"),
        (TEXT.replace('"data/new.csv"', "'data\\new.csv'"), "utf-8"),
    ],
)
def test_paths_are_relative_to_the_file_however_it_was_saved(tmp_path, text, encoding):
    expected = Study(title="Sé", stations=tmp_path / "data" / "new.csv", population=327_000, max_routes=4)
    assert read(tmp_path, text, encoding) == expected


def test_overrides_win_and_their_paths_are_left_alone(tmp_path):
    study = read(tmp_path, TEXT + "stop_spacing_m = 150\n", stations="mine.csv", min_stop_spacing_m=100)
    assert (study.stations, study.max_routes, study.stop_spacing_m) == (Path("mine.csv"), 4, 150)
    with pytest.raises(FeederError, match=r"^max_routes cannot be 0"):
        read(tmp_path, TEXT, max_routes=0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max_route = 4", "Did you mean 'max_routes'"),
        ("format_version = 2\nnew_key = 1", "Upgrade feedergis"),
        ("[design]\nmax_routes = 4", r"Remove the line \[design\]"),
        ("seed = 1\ntitle = Tehran", "not valid TOML.*line 2"),
        ("max_routes = 0", "max_routes cannot be 0"),
        ("", "no settings"),
    ],
)
def test_a_fault_names_the_file(tmp_path, text, message):
    with pytest.raises(FeederError, match=rf"^study\.toml: .*{message}"):
        read(tmp_path, text)


def test_a_missing_file_and_a_code_page_are_explained(tmp_path):
    with pytest.raises(FeederError, match="cannot be opened"):
        Study.from_file(tmp_path / "absent.toml")
    with pytest.raises(FeederError, match="Save the study file as UTF-8"):
        read(tmp_path, TEXT, "cp1252")


def test_the_starter_chooses_journeys_and_shows_every_default(tmp_path):
    assert read(tmp_path, starter_text()) == Study(objective="journey", route_shape="simple", coverage_target=0.9)
    shown = tomllib.loads(re.sub(r"(?m)^# (\w+ = )", r"\1", starter_text()))
    assert set(shown) == {"format_version", *Study.model_fields}
    defaults = {name: shown[name] for name, default in Study() if default is not None}
    assert Study(**defaults) == Study(objective="journey", route_shape="simple", coverage_target=0.9)


def test_the_reference_has_a_row_for_every_setting():
    text = settings_reference()
    assert re.findall(r"(?m)^\| `(\w+)`", text) == list(Study.model_fields)
    assert '| `effort` | `"standard"` | How much work to do. One of "quick", "standard", "thorough". |' in text


def test_the_cache_folder_can_be_moved(monkeypatch, tmp_path):
    monkeypatch.setenv("FEEDERGIS_CACHE", str(tmp_path))
    assert cache_folder() == tmp_path
    monkeypatch.delenv("FEEDERGIS_CACHE")
    assert "feedergis" in cache_folder().parts


def test_a_study_and_its_checksums_need_no_heavy_library():
    code = "import sys, feedergis.study.file, feedergis.inputs.checksums;"
    code += "print({'numpy', 'pandas'} & set(sys.modules))"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.strip() == "set()"


def test_common_slips_are_named(tmp_path):
    with pytest.raises(FeederError, match="objective is set twice"):
        read(tmp_path, starter_text() + 'objective = "journey"\n')
    with pytest.raises(FeederError, match=r"such as 0\.98 for 98%"):
        Study(coverage_target=98)
