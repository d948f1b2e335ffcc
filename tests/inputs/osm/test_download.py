"""Every request here goes to a mock on the loopback interface."""

import json
import shutil
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace
from urllib.parse import unquote_plus

import osmnx
import pytest
import shapely

import feedergis as fg
from feedergis.api import prepared
from feedergis.inputs.load import load_inputs
from feedergis.inputs.osm import download
from feedergis.study.cache import private_folder


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        self.server.seen.append((self.headers["User-Agent"], unquote_plus(body or self.path)))
        reply = self.server.replies.pop(0)
        self.send_response(reply if isinstance(reply, int) else 200)
        self.end_headers()
        self.wfile.write(reply if isinstance(reply, bytes) else json.dumps(reply).encode())

    do_GET = do_POST

    def log_message(self, *args):
        """Keep the test output quiet."""


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setenv("FEEDERGIS_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(osmnx.settings, "doh_url_template", None)
    monkeypatch.setattr(download, "PAUSE_S", 0)
    monkeypatch.setattr(osmnx._nominatim, "time", SimpleNamespace(sleep=lambda seconds: None))
    with HTTPServer(("127.0.0.1", 0), Handler) as mock:
        url = f"http://127.0.0.1:{mock.server_port}"
        mock.seen, mock.replies = [], []
        mock.settings = {"streets": None, "overpass_url": url, "nominatim_url": url}
        threading.Thread(target=mock.serve_forever, args=(0.01,), daemon=True).start()
        yield mock
        mock.shutdown()


@pytest.fixture
def reply(town):
    places = {1: (0, 0), 2: (1000, 0), 3: (1000, 1000), 4: (0, 1000)}
    nodes = [
        {"type": "node", "id": n, **dict(zip(("lon", "lat"), town.lonlat(*xy), strict=True))}
        for n, xy in places.items()
    ]
    nodes[0]["tags"] = {"railway": "station", "name": "Corner"}
    ways = [
        {"type": "way", "id": 1, "nodes": [1, 2, 3], "tags": {"highway": "primary", "oneway:bus": "no"}},
        {"type": "way", "id": 2, "nodes": [3, 4, 1], "tags": {"highway": "busway"}},
    ]
    members = [
        {"type": kind, "ref": ref, "role": role}
        for kind, ref, role in (("way", 1, "from"), ("node", 3, "via"), ("way", 2, "to"))
    ]
    return {
        "elements": [
            *nodes,
            *ways,
            {"type": "relation", "id": 1, "members": members, "tags": {"type": "restriction"}},
        ]
    }


def place(geometry):
    return {
        **dict.fromkeys(("place_id", "osm_id", "importance"), 1),
        "osm_type": "relation",
        "display_name": "Town, Land",
        "lat": "35.7",
        "lon": "51.4",
        "boundingbox": ["35", "36", "51", "52"],
        "geojson": shapely.geometry.mapping(geometry),
    }


def test_a_download_has_bus_tags_rules_and_stations_and_is_made_once(town, server, reply):
    server.replies = [reply]
    settings, resolver = dict(vars(osmnx.settings)), socket.getaddrinfo
    for _ in range(2):
        inputs = town.load(stations=None, **server.settings)
        assert inputs.streets.ways["tags"][0]["oneway:bus"] == "no"
        assert inputs.streets.restrictions[0].via_node == 3
        assert inputs.stations["name"].tolist() == ["Corner"]
    [(agent, query)] = server.seen
    assert agent.startswith("feedergis/") and "way[highway](35.6" in query
    assert dict(vars(osmnx.settings)) == settings and socket.getaddrinfo is resolver


def test_a_download_asks_for_water_and_parks_and_reads_them(town, server, reply):
    lake = {"type": "multipolygon", "natural": "water"}
    reply["elements"] += [
        {"type": "way", "id": 3, "nodes": [1, 2, 3, 1]},
        {"type": "way", "id": 4, "nodes": [1, 3, 4, 1], "tags": {"leisure": "park"}},
        {"type": "relation", "id": 2, "members": [{"type": "way", "ref": 3, "role": "outer"}], "tags": lake},
    ]
    server.replies = [reply]
    inputs = town.load(**server.settings)
    assert (inputs.water.area.sum(), inputs.parks.area.sum()) == pytest.approx((500_000, 500_000))
    query = server.seen[0][1]
    assert all(part in query for part in ('way[leisure~"^(park|', 'multipolygon][natural~"^(water|', "way(r.land)(35."))


def test_a_busy_server_is_tried_three_times_and_no_more(town, server, reply):
    server.replies = [429, 504, 429, 504, reply]
    assert "127.0.0.1 is too busy (HTTP 429)" in town.refusal(**server.settings)
    assert len(server.seen) == 3
    assert len(town.load(**server.settings).streets.ways) == 2


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (403, "refused the request (HTTP 403)"),
        (b"<html>Sign in to the wifi</html>", "is not OSM data"),
        ({"elements": [], "remark": "runtime error: out of memory"}, "stopped early"),
        ({"elements": []}, "it has no streets"),
    ],
)
def test_a_bad_reply_is_explained(town, server, answer, message):
    server.replies = [answer]
    assert message in town.refusal(**server.settings)


def test_a_refused_request_leaves_no_connection_open(town, server, monkeypatch):
    opened, connect = [], socket.socket.connect
    monkeypatch.setattr(socket.socket, "connect", lambda own, address: opened.append(own) or connect(own, address))
    server.replies = [429, 403]
    assert "HTTP 403" in town.refusal(**server.settings)
    assert [own.fileno() for own in opened] == [-1, -1]


def test_a_slow_server_is_not_blamed_on_the_connection(town, server, monkeypatch):
    monkeypatch.setattr(osmnx.settings, "requests_timeout", 0)
    monkeypatch.setattr(download, "QUEUE_S", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        assert "did not answer in time" in town.refusal(**server.settings | {"overpass_url": url})


def test_being_offline_is_said_plainly(town, server):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{closed.getsockname()[1]}"
    assert "cannot be reached. Check the internet" in town.refusal(**server.settings | {"overpass_url": url})


def test_a_place_gives_its_first_polygon_and_never_a_point(town, server, reply):
    point, outline = town.layer(["POINT (0 0)", shapely.box(0, 0, 1000, 1000)]).to_crs(4326).geometry
    server.replies = [[place(point), place(outline)], reply, [place(point)], []]
    inputs = town.load(boundary=None, place="Town", **server.settings)
    assert inputs.boundary.area == pytest.approx(1e6)
    assert inputs.notes == ("The place 'Town' was taken to be Town, Land (map data: OpenStreetMap).",)
    assert "not an area" in town.refusal(boundary=None, place="Statue", **server.settings)
    assert "was not found" in town.refusal(boundary=None, place="Nowhere", **server.settings)


def test_real_replies_for_tehran_district_6(town, server, cities):
    tehran = cities / "tehran"
    server.replies = [(tehran / f"district6_{name}_reply.json").read_bytes() for name in ("nominatim", "overpass")]
    ways = {element["id"] for element in json.loads(server.replies[1])["elements"] if element["type"] == "way"}
    inputs = town.load(boundary=None, place="District 6, Tehran", stations=tehran / "stations.csv", **server.settings)
    assert inputs.boundary.area == pytest.approx(21.4e6, rel=0.03)
    assert set(inputs.streets.ways["way_id"]) == ways


def test_a_reply_cut_short_is_asked_for_again(town, server, reply):
    half = json.dumps(reply).encode()[:200]
    server.replies = [half] * 3 + [half, {"elements": [], "remark": "runtime error: Query timed out"}, reply]
    assert "cut its reply short, 3 times" in town.refusal(**server.settings)
    assert len(town.load(**server.settings).streets.ways) == 2


def test_a_web_page_from_nominatim_is_not_called_a_missing_place(town, server):
    server.replies = [b"<html>Sign in to the wifi</html>"]
    assert "is not OSM data" in town.refusal(boundary=None, place="Town", **server.settings)


def test_a_request_waits_for_whoever_holds_the_lock_on_disk(town, server, reply):
    server.replies = [reply]
    study = town.study(**server.settings)
    with download._one_at_a_time(private_folder("downloads")):
        (other := threading.Thread(target=load_inputs, args=(study,))).start()
        other.join(0.5)
        assert other.is_alive() and not server.seen
    other.join()
    assert len(server.seen) == 1


def test_deleting_the_downloads_refreshes_a_prepared_district(town, server, reply):
    newer = json.loads(json.dumps(reply).replace('"busway"', '"tertiary"'))
    server.replies = [reply, newer, reply]
    study = town.study(stations=None, **server.settings)
    assert ["busway" in set(fg.prepare(study).links.highway) for _ in range(2)] == [True, True]
    for in_memory, has_busway in ((True, False), (False, True)):
        shutil.rmtree(private_folder("downloads"))
        if not in_memory:
            prepared._latest.clear()
        assert ("busway" in set(fg.prepare(study).links.highway)) is has_busway
