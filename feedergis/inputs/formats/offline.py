"""Keeping GDAL off the network. Many formats can name a URL, and GDAL fetches it unasked."""

from __future__ import annotations

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from feedergis.errors import FeederError
from feedergis.inputs.formats.quiet import quietly
from feedergis.inputs.formats.recognise import KINDS, format_of

GDAL_OPTIONS = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
    # No such kind of proxy exists, so curl gives up before it opens a socket.
    "GDAL_HTTP_PROXY": "offline://offline",
    "GDAL_HTTPS_PROXY": "offline://offline",
}
"""A second line of defence. The first is that each reader removes or refuses what points elsewhere."""
_SOURCE_TAGS = ("sourcefilename", "sourcedataset", "srcdatasource", "dempath")
_REMOTE = re.compile(r"(?i)^/vsi|://|^[a-z_0-9]{2,}:|^<|^[/\\]{2}")
_options_in_use = threading.RLock()


@contextmanager
def vectors_offline() -> Iterator[None]:
    """pyogrio's options belong to the process, so threads take turns, and each puts the user's own back.

    GDAL's warnings are not shown.
    """
    import pyogrio

    with _options_in_use, quietly():
        before = {name: pyogrio.get_gdal_config_option(name) for name in GDAL_OPTIONS}
        pyogrio.set_gdal_config_options(GDAL_OPTIONS)
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options(before)


def remote_error(label: str, address: str) -> FeederError:
    return FeederError(
        f"{label}: it points at {address[:80]}, and reading a file never makes a request. "
        "Download the data, and give that file."
    )


def linked_files(path: Path, label: str) -> list[Path]:
    """The files that a VRT draws on, through any other VRTs. Refuses one that is not a local dataset."""
    found, waiting = {path.resolve(): None}, [path]
    while waiting:
        vrt = waiting.pop()
        for source in _sources(vrt, label):
            if not source.exists():
                raise FeederError(f"{label}: it draws on {source.name}, which is missing. Keep its files together.")
            if source.resolve() in found:
                continue
            found[source.resolve()] = None
            format = "gdb" if source.is_dir() else format_of(source)
            if format in ("vrt", "ogrvrt"):
                waiting.append(source)
            elif format not in KINDS or _may_link(source, format):
                raise FeederError(
                    f"{label}: it draws on {source.name}, which is not read through a VRT. "
                    "Save it as a GeoTIFF or a GeoPackage."
                )
    return list(found)[1:]


def _may_link(path: Path, format: str | None) -> bool:
    """Formats whose links are removed only when they are read directly."""
    if format == "geojson":
        return re.search(rb'exceededTransferLimit|"href"|"url"', path.read_bytes()) is not None
    return format == "gml"


def _sources(vrt: Path, label: str) -> Iterator[Path]:
    for element in ElementTree.parse(vrt).iter():
        text, tag = (element.text or "").strip(), element.tag.rpartition("}")[2].lower()
        attributes: dict[str, Any] = {name.lower(): value for name, value in element.attrib.items()}
        if tag in _SOURCE_TAGS:
            if _REMOTE.search(text):
                raise remote_error(label, text)
            yield vrt.parent / text if attributes.get("relativetovrt", "0").lower() in ("1", "true") else Path(text)
        elif tag != "mdi" and (url := re.search(r"(?i)(https?://(?!www\.opengis\.net/)|ftp://|/vsi)\S+", text)):
            raise remote_error(label, url[0])
