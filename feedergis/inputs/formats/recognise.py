"""What a file holds, told from its first bytes. Its name counts only for formats that have no mark of their own."""

from __future__ import annotations

import re
import zipfile
from enum import Enum
from pathlib import Path

from feedergis.study.text import unicode_of, without_padding

HEAD_BYTES = 65_536


class Kind(Enum):
    """What a reader needs to know of a file. Each value is its name in messages."""

    OSM = "OSM data"
    GRAPH = "an osmnx graph"
    GTFS = "a GTFS feed"
    RASTER = "a raster"
    VECTOR = "a GIS layer"
    TABLE = "a table"


ARCHIVES = ("zip", "tar", "gz", "bz2", "xz")
_FORMATS = {
    Kind.OSM: "pbf osm overpass",
    Kind.GRAPH: "graphml",
    Kind.GTFS: "gtfs",
    Kind.RASTER: "tif vrt asc img nc bil",
    Kind.VECTOR: "gpkg shp sqlite gdb fgb geojson geojsonl kml gpx gml tab mif dxf dgn gmt jml ogrvrt geoparquet",
    Kind.TABLE: "csv xlsx parquet dbf omx",
}
KINDS = {name: kind for kind, names in _FORMATS.items() for name in names.split()}

_UNPACK = "this kind of archive is not read. Unpack it, or pack it as a zip."
_SAVE = "this kind of workbook is not read. Save it as .xlsx or CSV."
REFUSALS = {
    "7z": _UNPACK,
    "xls": _SAVE,
    "html": "it is a web page, not data. The download may have failed or asked for a login; download it again.",
    "lfs": "it is a Git LFS pointer, not the data. Download the file itself.",
    "picture": "it is a picture, which holds no data. Give the layer or the GeoTIFF that it was drawn from.",
    "pdf": "it is a PDF document. Give the data as a table or a GIS layer.",
    "service": "it only points at a web service, and reading a file never makes a request. "
    "Save the layer itself, as a GeoPackage or a GeoTIFF.",
}
"""Formats that are known and not read, each with its cause and cure."""

_MARKS = (
    (rb"\x1f\x8b", "gz"),
    (rb"BZh[1-9]", "bz2"),
    (rb"\xfd7zXZ\0", "xz"),
    (rb".{257}ustar[\0 ]", "tar"),
    (rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd", "7z"),
    (rb".{4}\n\tOSMHeader", "pbf"),
    (rb"II[*+]\0|MM\0[*+]", "tif"),
    (rb"EHFA_HEADER_TAG", "img"),
    (rb"CDF[\x01\x02]|\x89HDF", "nc"),
    (rb"SQLite format 3\0.{52}GP", "gpkg"),
    (rb"SQLite format 3\0", "sqlite"),
    (rb"fgb\x03", "fgb"),
    (rb"\0\0\x27\x0a", "shp"),
    (rb"\xd0\xcf\x11\xe0", "xls"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "picture"),
    (rb"%PDF", "pdf"),
    (rb"version https://git-lfs", "lfs"),
)
_XML_ROOTS = {
    "osm": "osm osmchange",
    "graphml": "graphml",
    "kml": "kml document folder placemark",
    "gpx": "gpx",
    "vrt": "vrtdataset",
    "ogrvrt": "ogrvrtdatasource",
    "jml": "jcsdatafile",
    "html": "html head body",
    "xls": "workbook",
    "service": "ogrwfsdatasource wfs_capabilities gdal_wms gdal_wmts wcs_gdal capabilities gdaltileindexdataset",
}
_UNMARKED = ("dbf", "mif", "dxf", "dgn", "gmt", "bil")


def format_of(path: Path) -> str | None:
    """One of ARCHIVES, KINDS or REFUSALS, or None. Any plain text is "csv"."""
    with path.open("rb") as file:
        head = file.read(HEAD_BYTES)
    if head.startswith((b"PK\3\4", b"PK\5\6", b"PK\7\x08", b"PK00PK")):
        return _zipped_format(path)
    if head.startswith(b"PAR1"):
        return _parquet_format(path)
    if head.startswith(b"\x89HDF") and (b"OMX_VERSION" in head or path.suffix.lower() == ".omx"):
        return "omx"
    if marked := next((name for mark, name in _MARKS if re.match(mark, head, re.DOTALL)), None):
        return marked
    suffix = path.suffix.lower()[1:]
    text = head.decode(unicode_of(head), errors="replace").lstrip("\ufeff \t\r\n\x1e")
    if re.match(r"<[?!A-Za-z]", text):
        return _xml_format(text)
    if suffix.endswith("json") and text.startswith(("/", "`")):
        return "geojson"
    if re.match(r'\{\s*["}]|\[\s*[{\]]', text):
        return _json_format(text)
    if re.match(r"(?i)(ncols|nrows)\s+\d+\s+(ncols|nrows)\s", text):
        return "asc"
    if re.match(r"(?i)!table\s", text):
        return "tab"
    if suffix in _UNMARKED:
        return suffix
    return None if "\0" in without_padding(text).rstrip("\0\ufffd") else "csv"


def _zipped_format(path: Path) -> str:
    """Workbooks are zips too."""
    with zipfile.ZipFile(path) as archive:
        names = set(archive.namelist())
    if "[Content_Types].xml" in names and any(re.fullmatch(r"xl/workbook\d*\.xml", name) for name in names):
        return "xlsx"
    return "xls" if {"mimetype", "content.xml"} <= names or {"xl/workbook.bin", "Index/Document.iwa"} & names else "zip"


def _parquet_format(path: Path) -> str:
    import pyarrow.parquet

    with path.open("rb") as file:
        return "geoparquet" if b"geo" in (pyarrow.parquet.read_schema(file).metadata or {}) else "parquet"


def _xml_format(text: str) -> str | None:
    root = re.search(r"<(?:[\w.-]+:)?([A-Za-z][\w.-]*)", re.sub(r"(?s)<!--.*?-->", "", text))
    name = root[1].lower() if root else ""
    known = next((format for format, roots in _XML_ROOTS.items() if name in roots.split()), None)
    return known or ("gml" if "opengis.net/gml" in text and name not in ("schema", "md_metadata") else None)


def _json_format(text: str) -> str | None:
    if '"gdal_streamed_alg"' in text:
        return "service"
    if re.search(r'"elements"\s*:\s*\[', text[:10_000]) and not re.search(r'"features"\s*:', text[:10_000]):
        return "overpass"
    first, _, rest = text.partition("\n")
    is_sequence = first.startswith("{") and first.rstrip().endswith("}") and rest.lstrip("\x1e\r\n").startswith("{")
    return "geojsonl" if is_sequence else "geojson"
