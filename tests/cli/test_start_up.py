"""What spares a command its waiting."""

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


def test_the_rehearsal_compiles_what_a_design_needs(town, hasty, tmp_path, monkeypatch):
    (folder := tmp_path / "kernels").mkdir()
    monkeypatch.setattr(rehearsal, "cache_folder", lambda module: str(folder))
    kernels = {"_legs": legs, "_trees": legs, "_union": masks, "choose_stops": for_journeys}
    asked = []
    for name, caller in kernels.items():
        kernel = getattr(caller, name)

        def noted(*values, kernel=kernel):
            asked.append((kernel, tuple(map(kernel.typeof_pyval, values))))
            return kernel(*values)

        monkeypatch.setattr(caller, name, noted)
    exec(rehearsal.rehearsal("journey"), {})
    rehearsed, asked[:] = set(asked), []
    fg.design(town.grid(2, 400, objective="journey", max_buses=2))
    assert set(asked) == rehearsed
    assert len(rehearsed) == len(kernels)
    (folder / "_legs.nbi").touch()
    assert rehearsal.rehearsal("journey") == ""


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
