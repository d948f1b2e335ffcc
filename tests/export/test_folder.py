import contextlib
import json
import shutil
import sqlite3
from pathlib import Path

import numpy as np
import pytest
import rasterio

from feedergis.errors import FeederError
from feedergis.export.folder import write_design
from feedergis.export.staging import check_writable, staged

ALWAYS = {"design.gpkg", "design.qgz", "summary.json", "map.html", "network.png", "gaps.png", "gtfs.zip"}
ALWAYS |= {"timetables.html", "demand.tif", "walk_before.tif", "walk_after.tif"}
ALWAYS |= {"service_plan.csv", "stops.csv", "gaps.csv", "table2.csv", "table4.csv"}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_design_has_exactly_its_documented_files(saved):
    assert set(contents(saved)) == ALWAYS | {"equity_groups.csv", "equity_zones.csv"}


def test_a_later_result_removes_what_an_earlier_one_left_and_nothing_else(design, bare, tmp_path, unpainted):
    write_design(design, tmp_path, {"table3.csv": lambda path: path.write_bytes(b"extra")})
    assert (tmp_path / "table3.csv").read_bytes() == b"extra"
    (tmp_path / "minutes.txt").write_bytes(b"mine")
    unpainted.undo()
    write_design(bare, tmp_path)
    assert set(contents(tmp_path)) == ALWAYS | {"minutes.txt"}


def test_a_users_file_with_the_name_of_an_optional_output_is_kept(changed, bare, tmp_path, unpainted):
    (tmp_path / "equity_zones.csv").write_bytes(b"mine")
    odd = {"bound": {"gap": np.float64("nan"), "km": [np.float32(1.5), float("inf")]}}
    write_design(changed(**vars(bare) | {"summary": bare.summary | odd}), tmp_path)
    assert (tmp_path / "equity_zones.csv").read_bytes() == b"mine"
    assert json.loads((tmp_path / "summary.json").read_bytes())["bound"] == {"gap": None, "km": [1.5, None]}


def test_a_writer_that_is_interrupted_leaves_the_earlier_result_whole(bare, folder, unpainted):
    def interrupt(path):
        raise KeyboardInterrupt

    before = contents(folder)
    with pytest.raises(KeyboardInterrupt):
        write_design(bare, folder, {"extra.csv": interrupt})
    assert contents(folder) == before


@pytest.mark.parametrize("failing", range(5))
@pytest.mark.parametrize("error", [PermissionError(13, "In use"), KeyboardInterrupt()])
def test_a_move_that_fails_is_rolled_back(tmp_path, monkeypatch, failing, error):
    (tmp_path / "a.csv").write_bytes(b"old a")
    (tmp_path / "stale.csv").write_bytes(b"stale")
    before, calls, replace = contents(tmp_path), iter(range(99)), Path.replace

    def flaky(source, target):
        if next(calls) == failing:
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", flaky)
    expected = FeederError if isinstance(error, OSError) else KeyboardInterrupt
    with pytest.raises(expected), staged(tmp_path, stale=["stale.csv"]) as scratch:
        for name in ("a.csv", "b.csv", "c.csv"):
            (scratch / name).write_bytes(b"new")
    assert contents(tmp_path) == before


def test_a_geopackage_that_is_open_for_editing_is_not_replaced_until_it_is_closed(folder):
    with contextlib.closing(sqlite3.connect(folder / "design.gpkg")) as qgis:
        qgis.execute("PRAGMA journal_mode = WAL")
        qgis.execute("SELECT count(*) FROM routes").fetchall()
        with pytest.raises(FeederError, match=r"design\.gpkg cannot be replaced.*open in QGIS"):
            check_writable(folder)
        with pytest.raises(FeederError, match="open in QGIS"), staged(folder) as scratch:
            (scratch / "design.gpkg").write_bytes(b"new")
    with staged(folder) as scratch:
        (scratch / "design.gpkg").write_bytes(b"new")
    assert (folder / "design.gpkg").read_bytes() == b"new"


def test_the_geopackage_needs_no_write_ahead_log(saved):
    with contextlib.closing(sqlite3.connect(saved / "design.gpkg")) as database:
        assert database.execute("PRAGMA journal_mode").fetchone() == ("delete",)


def test_checking_a_folder_explains_a_bad_one_and_leaves_no_trace_of_a_good_one(tmp_path):
    check_writable(tmp_path / "new" / "deeper")
    assert list(tmp_path.iterdir()) == []
    (tmp_path / "file").write_bytes(b"")
    with pytest.raises(FeederError, match="cannot be written there"):
        check_writable(tmp_path / "file" / "out")


def test_a_folder_in_the_place_of_an_output_is_left_alone(tmp_path):
    (tmp_path / "map.html").mkdir()
    with pytest.raises(FeederError, match="is a folder"), staged(tmp_path) as scratch:
        (scratch / "map.html").write_bytes(b"new")
    assert (tmp_path / "map.html").is_dir()


def test_rasters_put_each_cell_in_its_place_and_keep_the_total(saved):
    with rasterio.open(saved / "demand.tif") as demand:
        assert (demand.crs.to_epsg(), demand.descriptions) == (32639, ("trips", "people"))
        assert tuple(demand.bounds) == (530_000, 3_950_000, 531_000, 3_950_800)
        assert demand.read(2).sum() == 80 * 81 / 2
        assert next(demand.sample([(530_250, 3_950_150)])).tolist() == [6.5, 13]
    with rasterio.open(saved / "walk_before.tif") as walk:
        metres = walk.read(1, masked=True)
    assert np.argwhere(metres.mask).tolist() == [[7, 0]]
    assert metres[0, 9] == 1600


def test_minutes_are_written_with_journeys_and_removed_with_them(evaluated, evaluated_folder, bare, tmp_path):
    grid = evaluated[0].grid
    for stage in ("before", "after", "saved"):
        with rasterio.open(evaluated_folder / f"minutes_{stage}.tif") as raster:
            found = np.array(list(raster.sample(grid.centroid.get_coordinates().to_numpy())))
        assert found == pytest.approx(grid[[f"{stage}_min", f"clock_{stage}_min"]].to_numpy(), abs=1e-4)
    write_design(bare, shutil.copytree(evaluated_folder, tmp_path / "again"))
    assert set(contents(tmp_path / "again")) == ALWAYS
