import ast
import os
import sys
from pathlib import Path

import pyogrio
import pytest

import feedergis as fg
from feedergis.api import prepared
from feedergis.cli.commands.check import check
from feedergis.export.geopackage import readable
from feedergis.inputs.checksums import checksums
from feedergis.kernels.sources import PACKAGE, dependencies
from feedergis.study.cache import cache_folder
from feedergis.study.settings import PREPARED_SECTIONS, Study, section_of


@pytest.fixture
def study(town, monkeypatch):
    """A ring of 4 km, a diagonal, and a spur to a turning circle; and streets that are closed in several ways."""
    monkeypatch.setenv("FEEDERGIS_CACHE", str(town.folder / "cache"))
    prepared._latest.clear()
    nodes = {5: (1000, 1300, {"highway": "turning_circle"}), 6: (0, 1200), 7: (1100, 0), 8: (1400, 0)}
    nodes |= {9: (-100, 0, {"barrier": "gate", "locked": "yes"}), 10: (-250, 0), 11: (0, -70), 12: (1000, -80)}
    ways = {
        5: ([3, 5], {"highway": "residential", "name": "Spur"}),
        6: ([4, 6], {"highway": "tertiary", "maxweight": "3.5"}),
        7: ([2, 7, 8], {"highway": "footway"}),
        8: ([1, 9, 10], {"highway": "residential"}),
        9: ([1, 11], {"highway": "residential", "name": "Shunned"}),
        10: ([1, 3], {"highway": "residential"}),
    }
    return town.study(streets=town.ring(nodes, ways), stations=town.layer(["POINT (100 10)"]), avoid_streets="Shunned")


def test_every_metre_that_buses_do_not_use_has_its_reason(town, study):
    district = fg.prepare(study)
    assert district.closed_streets.groupby(["reason", "tag"]).length_m.sum().round().to_dict() == {
        ("weight limit", "maxweight=3.5"): 200,
        ("not a road", "highway=footway"): 400,
        ("dead end or cut off", ""): 250,
        ("avoided by your settings", ""): 70,
        ("mapped twice", ""): 1414,
    }
    assert district.closed_barriers[["node_id", "reason"]].to_numpy().tolist() == [[9, "locked"]]
    assert town.xy(district.closed_barriers.geometry) == [[-100, 0]]
    assert (town.xy(district.turning_places.geometry), district.turning_places.name[0]) == ([[1000, 1300]], "Spur")


def test_check_gives_an_account_and_writes_to_a_folder_with_an_exclamation_mark(town, study, capsys):
    people = town.layer(["POINT (50 50)", "POINT (950 950)"], population=[4000, 1000])
    check.__wrapped__(study.replace(population=people), town.folder / "now!")
    printed = " ".join(capsys.readouterr().out.split())
    for words in ("People: 5,000, or 5,000 per km2. The peak is 400,000", "can use 5.7 km", "limit 0.2 maxweight=3.5"):
        assert words in printed
    with readable(town.folder / "now!" / "bus_network.gpkg") as package:
        assert {"closed_streets", "closed_barriers", "turning_places"} <= set(pyogrio.list_layers(package)[:, 0])


def test_the_key_covers_all_the_code_and_settings_that_make_a_district(study, monkeypatch):
    sums, ran, read = checksums(study), set(), set()
    key = prepared._key(study, sums)
    assert prepared._key(study.replace(meet_trains=True), sums) != key
    monkeypatch.setattr(prepared, "_key", lambda *_: key)
    get = Study.__getattribute__
    monkeypatch.setattr(Study, "__getattribute__", lambda self, name: read.add(name) or get(self, name))
    sys.settrace(lambda frame, *_: ran.add(frame.f_code.co_filename))
    try:
        prepared.district_and_graph(study, sums)
    finally:
        sys.settrace(None)
    covered = dependencies(Path(prepared.__file__))
    ours = {Path(name) for name in ran if Path(name).is_relative_to(PACKAGE)}
    assert PACKAGE / "network" / "tags.py" in ours and ours <= covered
    outside = {name for name in read & set(Study.model_fields) if section_of(name) not in PREPARED_SECTIONS}
    assert "margin_m" in read and outside <= {"group_weights", "meet_trains"}
    # Code that this study did not run is covered only if it is imported in the one way that `dependencies` sees.
    for path in covered - {PACKAGE / "__init__.py"}:
        for node in ast.walk(ast.parse(path.read_bytes())):
            assert not (isinstance(node, ast.ImportFrom) and node.level), path
            assert not (isinstance(node, ast.Import) and node.names[0].name.startswith("feedergis")), path


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such permissions")
@pytest.mark.parametrize("exposure", [None, "folder", "file", "owner"])
def test_a_cache_that_others_can_write_is_not_loaded(study, monkeypatch, exposure):
    fg.prepare(study)
    prepared._latest.clear()
    [saved] = (cache_folder() / "districts").iterdir()
    if exposure == "owner":
        monkeypatch.setattr(os, "getuid", lambda: saved.stat().st_uid + 1)
    elif exposure:
        (saved if exposure == "file" else saved.parent).chmod(0o777)
    loaded, loads = [], prepared.pickle.loads
    monkeypatch.setattr(prepared.pickle, "loads", lambda data: loaded.append(1) or loads(data))
    notes = fg.prepare(study).notes
    assert bool(loaded) is (exposure is None)
    assert any("other users" in note for note in notes) is (exposure in ("folder", "owner"))


@pytest.mark.parametrize("changed", ["tile.asc", "tile.PRJ", "tile.asc.aux.xml"])
def test_a_checksum_covers_the_tiles_under_a_mosaic_and_their_sidecars(town, changed):
    mosaic = '<VRTDataset><SourceFilename relativeToVRT="1">{}</SourceFilename></VRTDataset>'
    grid = "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n"
    town.write("tile.asc", grid + "5")
    town.write("inner.vrt", mosaic.format("tile.asc"))
    study = Study(population=town.write("people.vrt", mosaic.format("inner.vrt")))
    before = checksums(study)
    town.write(changed, grid + "6")
    assert checksums(study) != before
