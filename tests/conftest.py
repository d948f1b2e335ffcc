import compileall
import gc
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest

from feedergis.cli import COLLECT_EVERY
from feedergis.kernels.sources import PACKAGE
from feedergis.solve.search.effort import EFFORT_MOVES
from tests.towns import Town

matplotlib.use("agg")
gc.set_threshold(COLLECT_EVERY)
WARM_UP = """
import gc, os, pathlib, sys
gc.disable()
from feedergis import design
from tests.towns import Town
design(Town(pathlib.Path(sys.argv[1])).grid(2, objective=sys.argv[2], max_buses=3))
os._exit(0)
"""


def pytest_configure(config):
    """A run has a cache of its own, which its workers inherit, so that each district is prepared only once."""
    if not hasattr(config, "workerinput"):
        cache = tempfile.TemporaryDirectory(prefix="feedergis-tests-", ignore_cleanup_errors=True)
        os.environ["FEEDERGIS_CACHE"] = cache.name
        os.environ.setdefault("OGR_SQLITE_SYNCHRONOUS", "OFF")  # As the commands do.
        config.add_cleanup(cache.cleanup)


@pytest.hookimpl(tryfirst=True)
def pytest_sessionstart(session):
    """Before a whole run, compile the two searches side by side, or each worker would compile both."""
    if hasattr(session.config, "workerinput") or session.config.args_source.name == "ARGS":
        return
    compileall.compile_dir(PACKAGE, quiet=2)  # Under PYTHONDONTWRITEBYTECODE, each new process would parse it all.
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as other:
        commands = ([sys.executable, "-c", WARM_UP, *job] for job in ((one, "balanced"), (other, "journey")))
        for child in [subprocess.Popen(command, cwd=session.config.rootpath) for command in commands]:
            child.wait()


def pytest_collection_finish():
    gc.freeze()  # The libraries are loaded by now, and need not be searched for garbage.


def pytest_runtest_teardown():
    """Figures that were left open would add up, until matplotlib warned of them in some later test."""
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


def pytest_addoption(parser):
    parser.addoption("--python-only", action="store_true", help="leave out the browser, QGIS and real-city tests")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    """Any test that drives Chromium or QGIS is slow. This must come before `-m` chooses."""
    for item in items:
        if "missing" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)
    if config.getoption("--python-only"):
        outside = {item for item in items if {"missing", "cities"} & set(getattr(item, "fixturenames", ()))}
        config.hook.pytest_deselected(items=list(outside))
        items[:] = [item for item in items if item not in outside]


@pytest.fixture
def town(tmp_path, monkeypatch):
    """A town has so few designs that a third of the quick effort finds good ones."""
    monkeypatch.setitem(EFFORT_MOVES, "quick", EFFORT_MOVES["quick"] // 3)
    return Town(tmp_path)


@pytest.fixture
def hasty(town, monkeypatch):
    """About a tenth of the quick effort in both searches, for what must hold of any design, however rough."""
    from feedergis.solve.journey import solver

    for moves in (EFFORT_MOVES, solver.EFFORT_MOVES):
        monkeypatch.setitem(moves, "quick", 30_000)


@pytest.fixture
def unpainted():
    """Saving a design leaves out its pictures and web map, which take most of the time. `undo` brings them back."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("feedergis.export.figures.maps.save_maps", lambda *_: None)
        patch.setattr("feedergis.export.web.design.page_of", lambda _: SimpleNamespace(save=lambda path: None))
        yield patch


@pytest.fixture(scope="session")
def cities():
    """The folder of real cities. If one is named and is not there, that is a failure."""
    where = 'See "Where the data comes from" in docs/benchmarks-paper.md.'
    if not (named := os.environ.get("FEEDERGIS_CITIES")):
        pytest.skip(f"FEEDERGIS_CITIES does not name a folder of real cities. {where}")
    if not Path(named).is_dir():
        pytest.fail(f"FEEDERGIS_CITIES is {named}, which is no folder. {where}")
    return Path(named).resolve()


@pytest.fixture(scope="session")
def missing():
    """Call it when a program is not installed: a skip for a developer, but a failure in CI."""
    return lambda what: (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


@pytest.fixture(scope="session")
def qgis_python(missing):
    """QGIS comes with the system's Python, and not in a virtual environment."""
    pythons = filter(None, [shutil.which("python3", path=os.defpath), sys.executable])
    probe = "import importlib.util, sys; sys.exit(not importlib.util.find_spec('qgis'))"
    return next((p for p in pythons if not subprocess.run([p, "-c", probe]).returncode), None) or missing("QGIS")
