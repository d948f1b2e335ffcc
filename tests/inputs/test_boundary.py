import geopandas as gpd
import pytest
import shapely

from feedergis.errors import FeederError
from feedergis.inputs.boundary import read_districts
from feedergis.study.settings import Study

SQUARE = shapely.box(0, 0, 1000, 1000)
HALVES = [shapely.box(0, 0, 400, 1000), shapely.box(400, 0, 1000, 1000)]


@pytest.mark.parametrize("name", ["b.gpkg", "b.geojson", "b.shp", "b.fgb", "b.kml", "b.parquet", "b.csv"])
def test_every_format_gives_the_same_district_in_its_utm_zone(town, name):
    layer, path = town.layer([SQUARE], name=["A"]).to_crs(4326), town.folder / name
    if path.suffix == ".parquet":
        layer.to_parquet(path)
    elif path.suffix == ".csv":
        layer.to_wkt().to_csv(path, index=False)
    else:
        layer.to_file(path)
    inputs = town.load(boundary=path)
    assert inputs.crs.to_epsg() == 32639
    assert inputs.boundary.area == pytest.approx(1e6, rel=1e-3)


def test_a_box_and_a_bare_geometry_are_degrees(town):
    box = (*town.lonlat(0, 0), *town.lonlat(1000, 1000))
    for boundary in (box, shapely.box(*box)):
        assert town.load(boundary=boundary).boundary.area == pytest.approx(1e6, rel=0.01)


@pytest.mark.parametrize(
    ("wkt", "area"),
    [
        ("POLYGON ((0 0, 1000 1000, 1000 0, 0 1000, 0 0))", 500_000),
        (
            "POLYGON ((0 0, 1000 0, 1000 1000, 0 1000, 0 0), (100 100, 300 100, 300 300, 100 300, 100 100))",
            960_000,
        ),
        (
            "MULTIPOLYGON Z (((0 0 5, 400 0 5, 400 400 5, 0 0 5)), ((600 0 5, 900 0 5, 900 200 5, 600 0 5)))",
            110_000,
        ),
        ("LINESTRING (0 0, 1000 0, 1000 1000, 0 0)", 500_000),
        ("GEOMETRYCOLLECTION (POINT (5 5), POLYGON ((0 0, 1000 0, 1000 1000, 0 0)))", 500_000),
    ],
)
def test_crossed_holed_multipart_and_outlined_boundaries_keep_their_area(town, wkt, area):
    boundary = town.load(boundary=town.layer([wkt])).boundary
    assert boundary.is_valid and not boundary.has_z
    assert boundary.area == pytest.approx(area)


def test_a_zipped_legacy_shapefile_with_no_prj_needs_only_input_crs(town):
    town.layer(HALVES, name=["سلسبيل شمالي", "هاشمي"]).to_file(town.folder / "d.shp", encoding="cp1256")
    parts = {f"gis/d.{end}": (town.folder / f"d.{end}").read_bytes() for end in ("shp", "shx", "dbf")}
    path = town.zip("d.zip", parts)
    assert "Set input_crs" in town.refusal(boundary=path)
    # Typed with the Persian yeh, which cp1256 lacks.
    inputs = town.load(boundary=path, input_crs="EPSG:32639", boundary_where="NAME=هاشمی")
    assert inputs.boundary.area == pytest.approx(600_000)


def test_a_layer_is_chosen_by_name_or_by_being_the_only_polygons(town):
    path = town.folder / "city.gpkg"
    town.layer(["POINT (1 1)"]).to_file(path, layer="stations")
    town.layer([SQUARE]).to_file(path, layer="district")
    assert town.load(boundary=path).boundary.area == pytest.approx(1e6)
    town.layer(HALVES[:1]).to_file(path, layer="west")
    assert "several layers. Choose one of district, west" in town.refusal(boundary=path)
    assert town.load(boundary=path, boundary_layer="West").boundary.area == pytest.approx(400_000)


def test_many_features_are_joined_with_a_note_unless_one_is_picked(town):
    layer = town.layer(HALVES, district=[9.0, 10.0])
    assert "2 polygons were joined" in town.load(boundary=layer).notes[0]
    assert town.load(boundary=layer, boundary_where="district = 10").boundary.area == pytest.approx(600_000)
    assert "Use one of 9, 10" in town.refusal(boundary=layer, boundary_where="district=11")


def test_districts_get_unique_names_and_keep_their_columns(town):
    study = town.study(boundary=town.layer([*HALVES, SQUARE], ward=["A", "A", None], people=[1, 2, 3]))
    districts = read_districts(study, "ward")
    assert districts["name"].tolist() == ["A", "A (2)", "District 3"]
    assert districts["people"].tolist() == [1, 2, 3]
    assert districts.crs.to_epsg() == 4326


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        ((51, 35, 51.6, 35.6), "the limit is 1,500"),
        ((40, 30, 60, 40), "km across"),
        ((35.6, 139.6, 35.7, 139.7), "lon and lat are swapped"),
        ((35.68, 51.35, 35.70, 51.37), "fit if longitude and latitude are swapped"),
        ((9.1, 45.4, 9.2, 45.5), "ring.osm: it has no streets inside the boundary"),
        (gpd.GeoSeries([shapely.Point(51, 35)], crs=4326), "holds Point, but polygons are needed"),
        (None, "There is no district"),
    ],
)
def test_an_impossible_boundary_is_refused(town, boundary, message):
    assert message in town.refusal(boundary=boundary)


def test_a_cut_short_geojson_is_not_taken_for_fewer_districts(town):
    text = town.layer(HALVES).to_crs(4326).to_json()
    with pytest.raises(FeederError, match=r"d\.geojson: it cannot be read"):
        read_districts(Study(boundary=town.write("d.geojson", text[:-60])), None)
