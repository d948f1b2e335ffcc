import contextlib
import json
import sqlite3

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest
import shapely
from geopandas.testing import assert_geodataframe_equal

from feedergis.errors import FeederError
from feedergis.export.folder import write_design
from feedergis.export.geopackage import tables_of, write_layers
from feedergis.export.load import read_design


def assert_same(read, design):
    for name, value in vars(design).items():
        if isinstance(value, gpd.GeoDataFrame):
            assert_geodataframe_equal(getattr(read, name), value, check_geom_type=True)
        elif isinstance(value, pd.DataFrame):
            pd.testing.assert_frame_equal(getattr(read, name), value)
        else:
            assert getattr(read, name) == value


def run_sql(folder, statement):
    with contextlib.closing(sqlite3.connect(folder / "design.gpkg")) as database, database:
        database.execute(statement)


def test_a_saved_design_comes_back_equal_and_reading_leaves_no_trace(design, folder):
    before = sorted(folder.iterdir())
    assert_same(read_design(folder), design)
    assert sorted(folder.iterdir()) == before


def test_empty_and_absent_layers_come_back_equal(bare, tmp_path, unpainted):
    write_design(bare, tmp_path)
    assert_same(read_design(tmp_path), bare)


def test_a_later_format_is_refused_by_its_summary(folder):
    (folder / "summary.json").write_text(json.dumps({"format_version": 3}), encoding="utf-8")
    with pytest.raises(FeederError, match=r"summary\.json has format version 3.*Upgrade feedergis"):
        read_design(folder)


def test_a_later_format_is_refused_by_its_geopackage(folder):
    run_sql(folder, """UPDATE gpkg_metadata SET metadata = replace(metadata, 'VERSION">2', 'VERSION">7')""")
    with pytest.raises(FeederError, match=r"design\.gpkg has format version 7"):
        read_design(folder)


@pytest.mark.parametrize("name", ["summary.json", "design.gpkg"])
def test_a_damaged_or_missing_file_is_named(folder, name):
    (folder / name).write_bytes(b"{ not this")
    with pytest.raises(FeederError, match=f"{name}.*damaged"):
        read_design(folder)
    (folder / name).unlink()
    with pytest.raises(FeederError, match=name):
        read_design(folder)


def test_layers_edited_in_a_gis_load_with_a_note_and_can_be_saved_again(design, folder):
    package, crs = folder / "design.gpkg", design.routes.crs
    sketch = shapely.LineString([(530_100, 3_950_700), (530_400, 3_950_750), (530_100, 3_950_780)])
    run_sql(folder, "ALTER TABLE routes ADD COLUMN remark TEXT")
    run_sql(folder, "ALTER TABLE routes DROP COLUMN minor_km")
    gpd.GeoDataFrame(geometry=[sketch, None], crs=crs).to_file(package, layer="routes", mode="a")
    added = gpd.GeoDataFrame({"route_id": ["R1"]}, geometry=[shapely.Point(530_900, 3_950_250)], crs=crs)
    added.to_file(package, layer="stops", mode="a")

    edited = read_design(folder)
    assert edited.routes.route_id.tolist() == ["R1", "=1+1", "unnamed 3"]
    assert edited.routes.columns.tolist() == [*design.routes.columns, "remark"]
    assert edited.stops.sequence.isna().tolist() == [False] * 6 + [True]
    assert "were edited" in edited.summary["notes"][-1]
    write_design(edited, folder)
    assert read_design(folder).summary["notes"] == edited.summary["notes"]


def test_moving_one_stop_counts_as_an_edit(design, folder):
    stops = design.stops.set_geometry([*design.stops.geometry[:-1], shapely.Point(530_200, 3_950_550)])
    stops.set_crs(design.stops.crs).to_file(folder / "design.gpkg", layer="stops")
    assert "feedergis evaluate" in read_design(folder).summary["notes"][-1]


def test_columns_that_a_geopackage_cannot_hold_as_they_are_survive(tmp_path):
    columns = {"fid": ["a"], "FIXME": ["b"], "fixme": ["c"], "geom": ["d"]}
    layer = gpd.GeoDataFrame(columns | {"ways": [[1, 2]]}, geometry=[shapely.Point(1, 2)], crs=4326)
    write_layers({"odd": layer}, tmp_path / "odd.gpkg")
    row = gpd.read_file(tmp_path / "odd.gpkg").drop(columns="geometry").iloc[0].to_dict()
    assert row == {"fid_": "a", "FIXME": "b", "fixme_": "c", "geom_": "d", "ways": "[1, 2]"}


@pytest.mark.parametrize("rows", [2, 0])
def test_a_layer_of_loads_comes_back_as_lines(design, changed, folder, rows):
    loads = design.routes[["route_id", "geometry"]].assign(load=[1.5, 2.5]).head(rows)
    write_layers(tables_of(changed(loads=loads)), folder / "design.gpkg")
    assert read_design(folder).loads.load.tolist() == loads.load.tolist()
    assert pyogrio.read_info(folder / "design.gpkg", layer="loads")["geometry_type"] == "LineString"
