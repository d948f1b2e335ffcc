import ast
import importlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import numba
import platformdirs
import pytest

import feedergis as fg
from feedergis.kernels import compiled, folders, plain
from feedergis.kernels.sources import PACKAGE, dependencies, source_digest

WITH_KERNELS = [path for path in PACKAGE.rglob("*.py") if b"kernels.compiled import" in path.read_bytes()]


def imported_files(path):
    """The package's modules that a file imports, in any way that Python allows, as Python's own parser sees it."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_bytes())):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            names = [module, *(f"{module}.{alias.name}" for alias in node.names)]
        for name in names:
            place = PACKAGE.parent.joinpath(*name.split("."))
            if name.partition(".")[0] == "feedergis":
                yield from filter(Path.is_file, (place.with_suffix(".py"), place / "__init__.py"))


def test_a_kernels_cache_key_covers_every_module_that_it_could_reach():
    assert PACKAGE / "solve/search/anneal.py" in WITH_KERNELS
    for path in set().union(*map(dependencies, WITH_KERNELS)):
        assert set(imported_files(path)) <= dependencies(path), path


@pytest.mark.parametrize(
    ("module", "edited", "matters"),
    [
        ("solve/search/anneal.py", "rules/operations.py", True),
        ("solve/search/anneal.py", "solve/packed/heap.py", True),
        ("solve/search/anneal.py", "kernels/compiled.py", True),
        ("evaluate/stops/spacing.py", "kernels/random_numbers.py", True),
        ("solve/packed/masks.py", "solve/search/moves/proposing.py", False),
    ],
)
def test_the_key_changes_with_code_that_a_kernel_uses_and_with_no_other(tmp_path, module, edited, matters):
    for path in dependencies(PACKAGE / module) | {PACKAGE / edited}:
        (tmp_path / path.relative_to(PACKAGE)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, tmp_path / path.relative_to(PACKAGE))
    with (tmp_path / edited).open("a") as file:
        file.write("CHANGED = True\n")
    assert (source_digest(tmp_path / module, tmp_path) != source_digest(PACKAGE / module)) == matters


def multiplier(folder, monkeypatch, factor=2):
    """A kernel in a module that is imported afresh."""
    code = f"from feedergis.kernels.compiled import hot\nBY = {factor}\n@hot\ndef times(x):\n    return BY * x\n"
    if not folder.exists():
        folder.mkdir()
        (folder / "sample.py").write_text(code)
    spec = importlib.util.spec_from_file_location("sample", folder / "sample.py")
    monkeypatch.setitem(sys.modules, "sample", module := importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    return module.times


def test_a_kernel_is_loaded_from_disk_until_its_code_changes(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    movable = compiled.whole is not plain.whole  # numba's own cache also goes by the file's path.
    for name, factor, loaded in (("first", 2, False), ("first", 2, True), ("moved", 2, movable), ("changed", 3, False)):
        times = multiplier(tmp_path / name, monkeypatch, factor)
        assert times(7) == 7 * factor
        assert bool(times.stats.cache_hits) == loaded


def test_a_read_only_install_with_no_home_folder_runs(tmp_path, monkeypatch, town):
    def homeless(*_, **__):
        raise RuntimeError("Could not determine home directory.")

    study = town.grid(2, 400, effort="quick")
    expected = fg.design(study).summary["total_km"]
    # Not even an administrator, whom permissions do not stop, can make a folder inside a file.
    (tmp_path / "installed").touch()
    monkeypatch.setattr(folders, "PACKAGE", tmp_path / "installed")
    monkeypatch.setattr(platformdirs, "user_cache_path", homeless)
    monkeypatch.setattr(Path, "home", homeless)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    for name in ("NUMBA_CACHE_DIR", "FEEDERGIS_CACHE", "XDG_CACHE_HOME", "HOME"):
        monkeypatch.delenv(name, raising=False)
    times = multiplier(tmp_path / "code", monkeypatch)
    assert times(7) == 14
    assert times.stats.cache_path is None
    assert fg.design(study.replace(walk_m=study.walk_m + 1)).summary["total_km"] == pytest.approx(expected)


def test_the_locked_numba_is_one_whose_private_classes_are_known():
    lock = (PACKAGE.parent / "requirements.lock").read_text()
    newest = max((int(major), int(minor)) for major, minor in re.findall(r"^numba==(\d+)\.(\d+)", lock, re.M))
    assert "{}.{}".format(*newest) in compiled.KNOWN_NUMBA, "try the tests with it, and add it"


CALLED = """
from feedergis.kernels.compiled import anywhere, inlined, inner
@anywhere
def factor():
    return {}
@inlined
def times(x):
    return factor() * x
@inner
def last(values):
    return times(values[-1])
"""
CALLER = """
from feedergis.called import last
from feedergis.kernels.compiled import hot, kernel
@hot
def of(values):
    return last(values)
@kernel
def run(values):
    return of(values)
"""
UNDER_THE_NEXT_NUMBA = """
import sys, numba
numba.__version__ = "0.999.0"
sys.modules["feedergis.kernels.compiling"] = None  # Importing it now fails.
from feedergis.caller import run
print(run((1, 7)), len(run.stats.cache_hits))
"""


@pytest.mark.slow
def test_an_unknown_numba_caches_a_kernel_until_code_that_it_calls_changes(tmp_path):
    package = tmp_path / "feedergis"
    shutil.copytree(PACKAGE / "kernels", package / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)
    command = [sys.executable, "-B", "-c", UNDER_THE_NEXT_NUMBA]
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kept"), "PYTHONPATH": str(tmp_path)}
    for factor, printed in ((2, "14 0"), (2, "14 1"), (3, "21 0")):
        (package / "called.py").write_text(CALLED.format(factor))
        assert subprocess.check_output(command, cwd=tmp_path, env=env, text=True).strip() == printed


def test_a_numba_that_would_cache_elsewhere_does_not_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    monkeypatch.setattr(compiled, "whole", plain.whole)
    before = numba.config.CACHE_DIR
    assert Path(multiplier(tmp_path / "heeded", monkeypatch).stats.cache_path).is_relative_to(tmp_path / "kernels")
    assert before == numba.config.CACHE_DIR
    monkeypatch.setattr(plain, "_numba", SimpleNamespace(njit=numba.njit, config=SimpleNamespace(CACHE_DIR="")))
    times = multiplier(tmp_path / "ignored", monkeypatch)
    assert (times(7), times.stats.cache_path) == (14, None)


def test_an_option_that_numba_has_dropped_is_left_out():
    assert plain.accepted(_nrt=False, dropped=True) == {"_nrt": False}


def test_a_folder_that_refuses_files_is_tried_once_and_passed_over(tmp_path, monkeypatch):
    """To Windows such a folder looks writable, as it does here."""
    tries, real_open = [], os.open

    def refusing(path, *others, **options):
        if "locked" not in Path(path).parts:
            return real_open(path, *others, **options)
        tries.append(path)
        raise PermissionError(path)

    monkeypatch.setattr(os, "open", refusing)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "locked"))
    monkeypatch.setattr(folders, "PACKAGE", tmp_path / "installed")
    (tmp_path / "sample.py").touch()
    found = Path(folders.cache_folder(tmp_path / "sample.py"))
    assert (found.parent, list(found.iterdir()), len(tries)) == (tmp_path / "installed" / "__pycache__", [], 1)
