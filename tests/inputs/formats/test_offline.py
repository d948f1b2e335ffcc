"""Files that name a URL, which here is always that of a server of our own that counts its visitors."""

import json
import socketserver
import threading
import warnings

import pyogrio
import pytest

from feedergis.errors import FeederError
from feedergis.inputs.formats import offline
from feedergis.inputs.formats.quiet import quietly
from feedergis.inputs.population import read_population
from feedergis.inputs.stations.table import read_stations

LON, LAT = 51.36, 35.69
FEATURE = {"type": "Feature", "properties": {}, "geometry": {"type": "Point", "coordinates": [LON, LAT]}}
LAYER = {"type": "FeatureCollection", "features": [FEATURE]}
ESRI = {"geometryType": "esriGeometryPoint", "fields": [], "features": [{"geometry": {"x": LON, "y": LAT}}]}
LINKED_CRS = {"crs": {"type": "link", "properties": {"href": "URL/crs", "type": "proj4"}}}
KML = '<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>'
LINK = "<NetworkLink><Link><href>URL/map.kml</href></Link></NetworkLink>"
PLACE = f"<Placemark><styleUrl>URL/s.kml#a</styleUrl><Point><coordinates>{LON},{LAT}</coordinates></Point></Placemark>"
GML = f"""<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs" xmlns:gml="http://www.opengis.net/gml"
xmlns:a="urn:a" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:xlink="http://www.w3.org/1999/xlink"
xsi:schemaLocation="urn:a URL/wfs?SERVICE=WFS&amp;VERSION=1.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a:stop">
<gml:featureMember><a:stop><a:line xlink:href="URL/lines.gml#1"/><a:geom><gml:Point>
<gml:coordinates>{LON},{LAT}</gml:coordinates></gml:Point></a:geom></a:stop></gml:featureMember></wfs:FeatureCollection>"""
SCHEMA = '<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"><xs:include schemaLocation="URL/a.xsd"/></xs:schema>'
OGR_VRT = '<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource relativeToVRT="1">{}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>'  # noqa: E501
VRT = """<VRTDataset rasterXSize="1" rasterYSize="1"><SRS>EPSG:32639</SRS>
<GeoTransform>532000,1000,0,3950000,0,-1000</GeoTransform><VRTRasterBand dataType="Float32" band="1"><SimpleSource>
<SourceFilename relativeToVRT="1">{}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"""
WMS = '<GDAL_WMS><Service name="TMS"><ServerUrl>URL/${z}/${x}/${y}.png</ServerUrl></Service></GDAL_WMS>'


@pytest.fixture(scope="module")
def server():
    class Visit(socketserver.StreamRequestHandler):
        def handle(self):
            self.server.visits.append(self.rfile.readline())
            self.wfile.write(b"HTTP/1.0 404 Not Found\r\n\r\n")

    with socketserver.TCPServer(("127.0.0.1", 0), Visit) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield running
        running.shutdown()


@pytest.fixture
def write(town, server, monkeypatch):
    """Writes files with the server's address for URL, gives the first, and in the end checks that nobody came."""
    # Without the proxy that catches what the readers miss, so that the readers themselves are tested.
    for name in ("GDAL_HTTP_PROXY", "GDAL_HTTPS_PROXY"):
        monkeypatch.setitem(offline.GDAL_OPTIONS, name, "")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    server.visits, url = [], f"http://127.0.0.1:{server.server_address[1]}"

    def run(files):
        texts = {name: text if isinstance(text, str) else json.dumps(text) for name, text in files.items()}
        return next(iter([town.write(name, text.replace("URL", url)) for name, text in texts.items()]))

    yield run
    assert server.visits == []


@pytest.mark.parametrize(
    "files",
    [
        {"a.geojson": LAYER | LINKED_CRS},
        {"a.geojson": LAYER | {"features": [FEATURE | {"geometry": FEATURE["geometry"] | LINKED_CRS}]}},
        {"a.geojson": LAYER | {"links": [{"rel": "next", "href": "URL/2"}], "exceededTransferLimit": False}},
        {"a.json": ESRI},
        {"a.kml": KML.format(LINK + PLACE)},
        {"a.gml": GML},
        {"a.gml": GML, "a.xsd": SCHEMA},
        {"a.vrt": OGR_VRT.format("a.geojson"), "a.geojson": LAYER},
    ],
)
def test_a_layer_is_read_without_following_its_links(read, write, files):
    stations, _ = read(read_stations, stations=write(files))
    assert stations.to_crs(4326).get_coordinates().round(6).to_numpy().tolist() == [[LON, LAT]]


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"a.geojson": LAYER | {"exceededTransferLimit": True}}, "cut the download short"),
        ({"a.geojson": LAYER | {"properties": {"exceededTransferLimit": True}}}, "cut the download short"),
        ({"a.json": ESRI | {"exceededTransferLimit": True}}, "cut the download short"),
        ({"a.json": LAYER | {"numberMatched": 50, "numberReturned": 1}}, "cut the download short"),
        ({"a.json": {"error": {"code": 400, "message": "Invalid query"}}}, "Invalid query"),
        ({"a.kml": KML.format(LINK)}, "never makes a request"),
        ({"a.xml": "<OGRWFSDataSource><Url>URL/wfs</Url></OGRWFSDataSource>"}, "never makes a request"),
        ({"a.vrt": OGR_VRT.format("URL/a.geojson")}, "never makes a request"),
        ({"a.vrt": OGR_VRT.format("WFS:URL/wfs")}, "never makes a request"),
        ({"a.vrt": OGR_VRT.format("a.geojson"), "a.geojson": LAYER | LINKED_CRS}, "not read through a VRT"),
        ({"a.vrt": VRT.format("/vsicurl/URL/p.tif")}, "never makes a request"),
        ({"a.vrt": VRT.format("b.vrt"), "b.vrt": VRT.format("URL/p.tif")}, "never makes a request"),
        ({"a.vrt": VRT.format("p.tif"), "p.tif": WMS}, "not read through a VRT"),
        ({"p.tif": WMS}, "never makes a request"),
    ],
)
def test_a_file_that_needs_the_network_is_refused(read, write, files, said):
    with pytest.raises(FeederError, match=said):
        read(read_population, population=write(files))


def test_a_vrt_of_local_files_is_read(read, write):
    grid = "ncols 1\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\n700"
    found, _ = read(read_population, population=write({"a.vrt": VRT.format("p.asc"), "p.asc": grid}))
    assert found["people"].tolist() == [700]


def overlap(first, second):
    """Two threads enter their blocks in turn and, unless the second is kept waiting, leave in the same order."""
    entered, left = threading.Event(), threading.Event()

    def follow():
        with second:
            entered.set()
            left.wait(10)

    with first:
        (other := threading.Thread(target=follow)).start()
        entered.wait(0.2)
    left.set()
    other.join()


def test_two_threads_that_read_at_once_leave_gdal_and_the_warnings_as_they_were():
    def state():
        return [pyogrio.get_gdal_config_option(name) for name in offline.GDAL_OPTIONS], list(warnings.filters)

    before = state()
    overlap(offline.vectors_offline(), offline.vectors_offline())
    assert state() == before


def test_quiet_reaches_no_other_thread_and_ends_even_if_a_library_restores_its_filter(recwarn):
    with quietly(UserWarning):
        warnings.warn("hidden", stacklevel=1)
        warnings.warn("of another kind", RuntimeWarning, stacklevel=1)
        (other := threading.Thread(target=warnings.warn, args=["from another thread"])).start()
        other.join()
    overlap(quietly(), warnings.catch_warnings())
    warnings.warn("afterwards", stacklevel=1)
    # The collector may find an earlier test's open file at any time.
    shown = [str(seen.message) for seen in recwarn if seen.category is not ResourceWarning]
    assert shown == ["of another kind", "from another thread", "afterwards"]
