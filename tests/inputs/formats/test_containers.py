import bz2
import gzip
import io
import lzma
import struct
import tarfile
import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely

from feedergis.errors import FeederError
from feedergis.inputs import limits
from feedergis.inputs.boundary import read_area
from feedergis.inputs.formats import archives
from feedergis.inputs.formats.containers import Kind, contents, open_content, rewritten
from feedergis.inputs.population import read_population
from feedergis.inputs.stations.table import read_stations
from feedergis.study.settings import Study


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return buffer.getvalue()


def with_paperwork(files):
    inside = {f"Données 2020/{name}": data for name, data in files.items()}
    clutter = {f"__MACOSX/._{name}": b"\0\5\x16\7" for name in files}
    return zipped(inside | clutter | {"README.txt": b"About, this\nfile, here", "metadata.csv": b"a,b\n1,2"})


PACKINGS = [
    zipped,
    tarred,
    with_paperwork,
    lambda files: gzip.compress(tarred(files)),
    lambda files: zipped({"inner.zip": zipped(files), "report.pdf": b"%PDF-1.4"}),
]
STREAMS = [gzip.compress, bz2.compress, lzma.compress, bytes]
LAYER_FORMATS = ["gpkg", "shp", "geojson", "geojsonl", "kml", "gml", "fgb", "tab", "gdb", "parquet", "csv", "xlsx"]


def written(layer, folder, format):
    """The files of a layer in one format, by name."""
    folder.mkdir()
    path = folder / f"layer.{format}"
    if format in ("csv", "xlsx"):
        frame = pd.DataFrame(layer.to_crs(4326).to_wkt(rounding_precision=9))
        frame.to_csv(path, index=False) if format == "csv" else frame.to_excel(path, index=False)
    elif format == "parquet":
        layer.to_parquet(path)
    elif format in ("tif", "asc"):
        transform = rasterio.Affine(250, 0, 532_000, 0, -250, 3_950_000)
        driver = {"tif": "GTiff", "asc": "AAIGrid"}[format]
        with rasterio.open(path, "w", driver, 4, 4, 1, layer.crs, transform, "int32") as file:
            file.write(layer["pop"].to_numpy("int32").reshape(1, 4, 4))
    else:
        driver = {"kml": "LIBKML", "gdb": "OpenFileGDB", "tab": "MapInfo File"}.get(format)
        (layer.to_crs(4326) if format in ("kml", "geojsonl") else layer).to_file(path, driver=driver)
    return {part.relative_to(folder).as_posix(): part.read_bytes() for part in folder.rglob("*") if part.is_file()}


def delivered(files, folder, rng):
    """The files as a download might wrap and name them."""
    folder.mkdir()
    if rng.random() < 0.25:
        for name, data in files.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(data)
        return next(folder.glob("*.shp"), folder)
    if len(files) == 1 and rng.random() < 0.5:
        data = rng.choice(STREAMS)(*files.values())
    else:
        data = rng.choice(PACKINGS)(files)
    path = folder / rng.choice(["download", "data.zip", "ایستگاه ها!.gz", "a;b #1.dat", "export.csv"])
    path.write_bytes(data)
    return path


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(len(LAYER_FORMATS)))
def test_a_town_gives_the_same_figures_in_every_format_and_container(town, seed):
    rng = np.random.default_rng(seed)
    people, places = rng.integers(1, 900, 16), (rng.uniform(0, 100, (3, 2)) + np.c_[[0, 400, 800]]).round()
    cells = [shapely.box(x, y - 250, x + 250, y) for y in range(1000, 0, -250) for x in range(0, 1000, 250)]
    layers = {
        "boundary": town.layer([shapely.box(0, 0, 1000, 1000)], name=["Town"]),
        "stations": town.layer(shapely.points(places), name=["West", "Mid", "East"], mode=["metro", "brt", "tram"]),
        "population": town.layer(cells, pop=people.astype("int32")),
    }
    # Over the seeds, each input meets each format.
    formats = dict(zip(layers, np.roll(LAYER_FORMATS, seed), strict=False))
    files = {name: written(layer, town.folder / name, formats[name]) for name, layer in layers.items()}
    if seed % 6 == 0:
        files["raster"] = written(layers["population"], town.folder / "raster", "asc" if seed else "tif")
    paths = {name: delivered(parts, town.folder / f"Größe {name} (1)!", rng) for name, parts in files.items()}
    area = read_area(Study(boundary=paths["boundary"]))
    assert area.boundary.area == pytest.approx(1e6, rel=1e-3)
    stations = read_stations(Study(stations=paths["stations"]), area).sort_values("weight", ascending=False)
    assert stations[["name", "weight"]].to_numpy().tolist() == [["West", 3], ["Mid", 1.5], ["East", 1]]
    assert np.allclose(town.xy(stations.geometry), places, atol=0.2)
    for population in filter(None, (paths["population"], paths.get("raster"))):
        found = read_population(Study(population=population), area)
        assert found["people"].sum() == people.sum()
        centre = np.average(town.xy(found.centroid), axis=0, weights=found["people"])
        assert centre == pytest.approx(np.average(town.xy(layers["population"].centroid), 0, people), abs=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_streets_and_a_feed_give_the_same_figures_in_any_container(town, seed):
    rng = np.random.default_rng(seed)
    streets = delivered({"town.osm": town.ring().read_bytes()}, town.folder / "Straßen!", rng)
    feed = delivered({name: text.encode() for name, text in town.feed().items()}, town.folder / "a b!", rng)
    inputs = town.load(streets=streets, gtfs=feed, stations=None)
    assert inputs.streets.ways.length.sum() == pytest.approx(4000 + 1000 * 2**0.5, rel=1e-4)
    assert town.xy(inputs.stations.geometry) == [[100, 500], [500, 500]]


def test_content_decides_and_the_label_says_where_it_lay(town):
    feed = zipped(town.feed())
    path = town.zip("all.zip", {"rail.zip": feed, "osm/map.txt": '{"version": 0.6, "elements": []}', "p.csv": "a,b"})
    assert [(one.format, one.label) for kind in (Kind.GTFS, Kind.OSM) for one in contents(path, [kind])] == [
        ("gtfs", "rail.zip in all.zip"),
        ("overpass", "osm/map.txt in all.zip"),
    ]
    with pytest.raises(FeederError, match=r"all\.zip: it holds .*, but a raster is needed"):
        contents(path, [Kind.RASTER])


def test_an_archive_that_is_replaced_is_read_again(town):
    for text in ("a,b\n1,2", "a,b\n3,4"):
        assert open_content(town.zip("t.zip", {"t.csv": text})).path.read_text() == text


def test_no_name_in_an_archive_leads_out_of_its_folder(town):
    outside = town.folder / "outside.csv"
    for pack in (zipped, tarred):
        found = contents(town.write("t", pack({f"../../../..{outside}": b"a,b", f"{outside}.txt": b"a,b"})))
        assert len(found) == 2 and not list(town.folder.glob("outside*"))


ZEROS = bytes(3 * 2**20)


def understated(data):
    """A zip whose directory says that its file is small."""
    at = data.rindex(b"PK\1\2") + 24
    return data[:at] + struct.pack("<I", 10) + data[at + 4 :]


@pytest.mark.parametrize(
    ("pack", "said"),
    [
        (lambda: zipped({"a.csv": ZEROS}), "it unzips to"),
        (lambda: gzip.compress(ZEROS)[:-4] + struct.pack("<I", 10), "it unzips to"),
        (lambda: bz2.compress(ZEROS), "it unzips to"),
        (lambda: gzip.compress(tarred({"a.csv": ZEROS})), "it unzips to"),
        (lambda: zipped({f"{n}.zip": zipped({"a.csv": ZEROS[: 2**19]}) for n in range(6)}), "it unzips to"),
        (lambda: zipped({"[Content_Types].xml": b"", "xl/workbook.xml": ZEROS}), "it unzips to"),
        (lambda: understated(zipped({"a.csv": ZEROS})), "Bad CRC"),
        (lambda: zipped({f"{n}.csv": b"a" for n in range(21)}), "over 20 files"),
    ],
)
def test_an_archive_that_unpacks_too_large_is_refused_before_it_is_written(town, monkeypatch, pack, said):
    monkeypatch.setattr(limits, "MAX_UNZIPPED_BYTES", 2 * 2**20)
    monkeypatch.setattr(limits, "MAX_ARCHIVE_FILES", 20)
    made = []
    monkeypatch.setattr(archives.Allowance, "__init__", spy(archives.Allowance.__init__, made))
    with pytest.raises(FeederError, match=f"big: .*{said}"):
        open_content(town.write("big", pack()))
    assert all(allowance.unpacked_bytes <= 2 * 2**20 for allowance in made)


def spy(init, made):
    return lambda self, *args: (made.append(self), init(self, *args))[1]


def test_archives_nested_too_deep_and_formats_that_are_not_read_say_what_to_do(town):
    data = b"a,b\n1,2"
    for _ in range(limits.MAX_ARCHIVE_DEPTH + 1):
        data = gzip.compress(data)
    cures = {data: "Unpack it", b"7z\xbc\xaf\x27\x1c": "pack it as a zip", b"<!DOCTYPE html><html>": "web page"}
    for content, cure in cures.items():
        with pytest.raises(FeederError, match=cure):
            open_content(town.write("x.zip", content))


@pytest.mark.parametrize("pack", [zipped, tarred, None])
def test_as_many_files_as_the_limit_are_read_and_one_more_is_not(town, monkeypatch, pack):
    def holding(count):
        files = {f"{n % 3}/{n}.csv": b"a,b\n1,2" for n in range(count)}
        if pack:
            return town.write(f"{count}", pack(files))
        (town.folder / f"{count}").mkdir()
        for name, data in files.items():
            town.write(f"{count}/{name}", data)
        return town.folder / f"{count}"

    monkeypatch.setattr(limits, "MAX_ARCHIVE_FILES", 6)
    assert len(contents(holding(6), [Kind.TABLE])) == 6
    with pytest.raises(FeederError, match="over 6 files"):
        contents(holding(7), [Kind.TABLE])


def test_a_stand_in_goes_quietly_when_nothing_refers_to_it(tmp_path, recwarn):
    (tmp_path / "stops.csv").write_text("name,lon,lat\nA,1,2\n")
    stand_in = rewritten(open_content(tmp_path / "stops.csv"), "name\n")
    path = stand_in.path
    assert path.read_text() == "name\n"
    del stand_in
    assert not path.parent.exists()
    assert not [warning for warning in recwarn if path.parent.name in str(warning.message)]
