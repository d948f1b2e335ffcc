"""Downloads through osmnx, with a cache, our own User-Agent and a bound on retries."""

from __future__ import annotations

import hashlib
import json
import socket
import sqlite3
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any
from urllib.parse import urlparse

import geopandas as gpd
import osmnx
import requests

from feedergis.errors import FeederError
from feedergis.inputs.area import WGS84, Area
from feedergis.inputs.checksums import depends_on
from feedergis.inputs.notes import note
from feedergis.inputs.osm.elements import Elements
from feedergis.inputs.osm.land import LAND_TAGS
from feedergis.inputs.osm.overpass import check_remark, read_reply
from feedergis.study.cache import cache_folder, private_folder, read_private, write_private
from feedergis.study.settings import Study

ATTEMPTS = 3
PAUSE_S = 30.0
"""What Overpass asks a client to wait after it has been turned away."""
QUEUE_S = 20
"""Overpass may hold a request for 15 s before its own timeout starts to run."""
_BUSY = (429, 502, 503, 504)
_LABEL = "The OSM download"

_osmnx_settings = threading.Lock()


class _BadReplyError(Exception):
    def __init__(self, cause: str, *, passing: bool) -> None:
        super().__init__(cause)
        self.passing = passing
        """Whether asking again may help."""


def look_up_place(place: str, study: Study) -> gpd.GeoDataFrame:
    """The first polygon that Nominatim finds for a name."""
    url, cure = study.nominatim_url or osmnx.settings.nominatim_url, "set boundary to a file or to W,S,E,N"

    def geocode() -> Any:
        try:
            return json.loads(osmnx.geocode_to_gdf(place).to_json())
        except (TypeError, osmnx._errors.InsufficientResponseError) as error:
            cause = "is a point or a line, not an area" if isinstance(error, TypeError) else "was not found"
            raise FeederError(f"The place '{place}' {cause}. Add its city and country, or {cure}.") from None

    found = gpd.GeoDataFrame.from_features(_cached(geocode, url, place, study, cure, list), crs=WGS84)
    note(f"The place '{place}' was taken to be {found['display_name'].iloc[0]} (map data: OpenStreetMap).")
    return found


FAR_DEG = 0.02
"""Stations are fetched from this much further out, about 2 km, to say which of them a wider margin would take in."""


def download_osm(study: Study, area: Area) -> Elements:
    """Streets with all their tags, turn restrictions, bus routes, stations, water and parks, in one request.

    osmnx's graph functions drop relations and bus-only ways, so its request layer is given our own query.
    """
    west, south, east, north = area.box()
    box = f"({south:.5f},{west:.5f},{north:.5f},{east:.5f})"
    wide = f"({south - FAR_DEG:.5f},{west - FAR_DEG:.5f},{north + FAR_DEG:.5f},{east + FAR_DEG:.5f})"
    land = [f'[{key}~"^({"|".join(values)})$"]{box};' for key, values in LAND_TAGS.items()]
    areas, ways = ("".join(kind + tags for tags in land) for kind in ("rel[type=multipolygon]", "way"))
    query = (
        f"[out:json][timeout:{osmnx.settings.requests_timeout:.0f}];"
        f"way[highway]{box}->.streets;"
        '(rel(bw.streets)[type~"^restriction"];rel(bw.streets)[route~"^(bus|trolleybus)$"];)->.rules;'
        f"({areas})->.land;"
        # Of a multipolygon, only the ways in the box: a great lake's whole shore would dwarf the streets.
        f"(.streets;{ways}way(r.land){box};"
        f'nw[railway~"^(station|halt|funicular|miniature)$"]{wide};'
        f'nw[railway~"^(tram_stop|subway_entrance|train_station_entrance)$"]{box};'
        f"nw[public_transport]{box};nw[amenity=bus_station]{box};);"
        "(._;>;.rules;.land;);out body;"
    )

    def request() -> Any:
        reply = osmnx._overpass._overpass_request(OrderedDict(data=query))
        check_remark(reply.get("remark", ""), _LABEL)
        return {"elements": reply["elements"]}

    url = study.overpass_url or osmnx.settings.overpass_url
    cure = "set overpass_url to another server or streets to an .osm.pbf extract"
    return read_reply(_cached(request, url, query, study, cure, dict), _LABEL)


def _cached(request: Callable[[], Any], url: str, query: str, study: Study, cure: str, shape: type) -> Any:
    """The saved answer to a query, or else the server's, whose reply must be JSON of this `shape`."""
    name = hashlib.sha256(f"{url} {query}".encode()).hexdigest()[:32]
    try:
        path = private_folder("downloads") / f"{name}.json"
        if (answer := _saved(path)) is None:
            with _one_at_a_time(path.parent):
                # Another process may have asked the same while this one waited.
                if (answer := _saved(path)) is None:
                    answer = _fetch(request, url, study, cure, shape)
                    with write_private(path) as file:
                        file.write(json.dumps(answer).encode())
        depends_on(path)
    except (OSError, sqlite3.Error) as error:
        raise FeederError(
            f"The download cannot be saved in {cache_folder() / 'downloads'} ({getattr(error, 'strerror', error)}). "
            "Set the FEEDERGIS_CACHE environment variable to a folder that only you can write to."
        ) from None
    return answer


def _saved(path: Path) -> Any:
    with suppress(OSError, ValueError):
        return json.loads(read_private(path))
    return None


@contextmanager
def _one_at_a_time(folder: Path) -> Iterator[None]:
    """Both servers forbid parallel requests. SQLite's lock holds across processes, and dies with its holder."""
    with closing(sqlite3.connect(folder / "lock", timeout=1, isolation_level=None)) as lock:
        while True:
            try:
                lock.execute("BEGIN EXCLUSIVE")
                break
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                    raise
        yield


def _fetch(request: Callable[[], Any], url: str, study: Study, cure: str, shape: type) -> Any:
    host = urlparse(url).hostname
    if not host:
        raise FeederError(f"'{url}' is not a server's address. It should begin with https://.")
    for attempt in range(ATTEMPTS):
        time.sleep(PAUSE_S if attempt else 0)
        try:
            with _osmnx_settings, _our_settings(study, shape):
                return request()
        except _BadReplyError as error:
            cause = str(error)
            if not error.passing:
                raise FeederError(f"{host} {cause}. Check the address and the connection, or {cure}.") from None
        except requests.ReadTimeout:
            raise FeederError(f"{host} did not answer in time. Try again later, or {cure}.") from None
        except requests.RequestException:
            raise FeederError(f"{host} cannot be reached. Check the internet connection, or {cure}.") from None
        except (ValueError, LookupError):
            raise FeederError(f"The reply of {host} is not OSM data. Check the address, or {cure}.") from None
    raise FeederError(f"{host} {cause}, {ATTEMPTS} times in a row. Try again later, or {cure}.")


def _check_reply(response: requests.Response, shape: type) -> None:
    """Raising here stops osmnx before its own retry, which has no end, and before it calls a web page "not found"."""
    if response.is_redirect:
        return
    if not response.ok:
        response.close()  # Its body is never read, so nothing else would end the connection.
        busy = response.status_code in _BUSY
        cause = "is too busy" if busy else "refused the request"
        raise _BadReplyError(f"{cause} (HTTP {response.status_code})", passing=busy)
    try:
        reply = response.json()
    except requests.JSONDecodeError:
        if response.content.lstrip()[:1] in (b"{", b"[", b""):
            raise _BadReplyError("cut its reply short", passing=True) from None
        if b"runtime error" in response.content:
            raise _BadReplyError("is too busy", passing=True) from None
        reply = None
    except requests.RequestException:
        raise _BadReplyError("cut its reply short", passing=True) from None
    if not isinstance(reply, shape):
        raise _BadReplyError("sent a reply that is not OSM data, such as a page that asks for a login", passing=False)
    if isinstance(reply, dict) and "timed out" in reply.get("remark", ""):
        raise _BadReplyError(f"stopped early ({reply['remark']})", passing=True)


@contextmanager
def _our_settings(study: Study, shape: type) -> Iterator[None]:
    agent = f"feedergis/{version('feedergis')} (feeder bus planning; osmnx/{osmnx.__version__})"
    hooks = {"response": lambda response, **_: _check_reply(response, shape)}
    ours: dict[str, Any] = {
        "use_cache": False,
        "http_user_agent": agent,
        "http_referer": agent,
        "doh_url_template": None,
        "requests_timeout": osmnx.settings.requests_timeout + QUEUE_S,
        # Its check of the server's status sleeps for a minute when offline.
        "overpass_rate_limit": False,
        "requests_kwargs": osmnx.settings.requests_kwargs | {"hooks": hooks},
        "overpass_url": (study.overpass_url or osmnx.settings.overpass_url).removesuffix("/interpreter"),
        "nominatim_url": study.nominatim_url or osmnx.settings.nominatim_url,
    }
    theirs, resolver = {name: getattr(osmnx.settings, name) for name in ours}, socket.getaddrinfo
    vars(osmnx.settings).update(ours)
    try:
        yield
    finally:
        vars(osmnx.settings).update(theirs)
        # osmnx replaces it to pin the server's address, and never puts it back.
        socket.getaddrinfo = resolver
