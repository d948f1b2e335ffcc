"""What spares a command its waiting."""

import contextlib
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from typer.main import get_command

import feedergis as fg
from feedergis.cli import rehearsal
from feedergis.cli.commands import app_for
from feedergis.evaluate.stops import for_journeys
from feedergis.export import templating
from feedergis.export.figures.page import _as_png
from feedergis.kernels import ahead
from feedergis.solve.journey import anneal
from feedergis.solve.journey.signature import signature
from feedergis.solve.packed import legs, masks


@pytest.mark.parametrize("word", ["evaluate", "demo", "paper", "--help", "evaluat"])
def test_only_a_command_that_names_its_topic_leaves_the_others_out(word):
    every, found = (set(get_command(app).commands) for app in (app_for(), app_for(word)))
    assert {"evaluate", "demo", "solve"} <= every
    assert found == ({"evaluate", "calibrate"} if word == "evaluate" else every)


def test_scoring_and_saving_load_no_library_that_they_do_not_use():
    modules = "feedergis.api.evaluate, feedergis.export.folder, feedergis.export.web.design"
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"scipy.optimize", "scipy.stats", "sklearn", "networkx", "folium", "rasterio", "matplotlib"} & {*loaded}


@pytest.fixture
def started(tmp_path, monkeypatch):
    """With no kernel compiled: the code of each process that a command would start."""
    (folder := tmp_path / "kernels").mkdir()
    codes = []
    monkeypatch.setattr(rehearsal, "cache_folder", lambda module: str(folder))
    monkeypatch.setattr(rehearsal, "usable_cores", lambda: 2)
    monkeypatch.setattr(rehearsal, "painter_ready", lambda first: contextlib.nullcontext(codes.append(first)))
    monkeypatch.setattr(ahead, "started", lambda code, real=ahead.started: codes.append(code) or real("pass"))
    return codes


def test_the_journey_search_is_compiled_first_and_only_once(started, tmp_path):
    with rehearsal.helped("journey"):
        assert ["compile_search" in code for code in started] == [True]
        ahead.wait()
        ahead.wait()
    assert ["rehearse" in code for code in started] == [False, True]
    (tmp_path / "kernels" / "_cool.nbi").touch()
    with rehearsal.helped("journey"):
        ahead.wait()
    assert started[2:] == [""]


def test_bad_input_does_not_wait_for_the_compiling(monkeypatch):
    processes = []
    monkeypatch.setattr(ahead, "started", lambda code, real=ahead.started: processes.append(real(code)) or processes[0])
    with pytest.raises(fg.FeederError), ahead.compiling("import time; time.sleep(99); ", pytest.fail):
        raise fg.FeederError("No such file.")
    assert processes[0].returncode
    ahead.wait()


def test_the_rehearsal_compiles_what_a_design_needs(town, hasty, started, monkeypatch):
    kernels = {"_legs": legs, "_trees": legs, "_union": masks, "choose_stops": for_journeys}
    asked = []
    for name, caller in kernels.items():
        kernel = getattr(caller, name)

        def noted(*values, kernel=kernel):
            asked.append((kernel, tuple(map(kernel.typeof_pyval, values))))
            return kernel(*values)

        monkeypatch.setattr(caller, name, noted)
    with rehearsal.helped("journey"):
        ahead.wait()
    exec(started[1], {})
    rehearsed, asked[:] = set(asked), []
    fg.design(town.grid(2, 400, objective="journey", max_buses=2))
    assert set(asked) == rehearsed
    assert len(rehearsed) == len(kernels)
    assert anneal._cool.signatures == [signature()]


def test_a_picture_keeps_its_pixels_and_its_size_on_paper(tmp_path):
    pixels = np.random.default_rng(0).integers(0, 256, (7, 5, 4), np.uint8)
    (tmp_path / "map.png").write_bytes(_as_png(pixels, 180))
    with Image.open(tmp_path / "map.png") as image:
        image.verify()
    with Image.open(tmp_path / "map.png") as image:
        assert np.array_equal(image, pixels[..., :3])
        assert image.info["dpi"] == pytest.approx((180, 180), abs=0.02)


def test_a_template_is_compiled_again_only_if_it_changed_or_its_copy_is_damaged(tmp_path, monkeypatch):
    monkeypatch.setenv("FEEDERGIS_CACHE", str(tmp_path))

    def rendered(text):
        monkeypatch.setattr(templating, "template_text", lambda name: text)
        environment, compiled = templating._environment.__wrapped__(), []
        compile_ = environment.compile
        environment.compile = lambda *given: compiled.append(1) or compile_(*given)
        return environment.get_template("page").render(name="<b>"), len(compiled)

    assert [rendered("a {{ name }}") for _ in range(2)] == [("a &lt;b&gt;", 1), ("a &lt;b&gt;", 0)]
    assert rendered("b {{ name }}") == ("b &lt;b&gt;", 1)
    (kept,) = (tmp_path / "templates").iterdir()
    kept.write_bytes(kept.read_bytes()[:20])
    assert rendered("b {{ name }}") == ("b &lt;b&gt;", 1)
