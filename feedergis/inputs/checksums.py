"""A fingerprint of each input, for the record of a run and as a cache key."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from feedergis.errors import FeederError
from feedergis.inputs.formats.files import label_of, reading
from feedergis.inputs.formats.offline import linked_files
from feedergis.inputs.formats.recognise import format_of
from feedergis.study.settings import Study
from feedergis.study.values import Feeds

_GEOREFERENCE = (".prj", ".wld", ".aux", ".msk")
_SIDECARS = {
    "shp": (".shx", ".dbf", ".prj", ".cpg"),
    "dbf": (".cpg",),
    "tab": (".dat", ".dbf", ".map", ".id"),
    "mif": (".mid",),
    "gml": (".xsd", ".gfs"),
    "tif": (*_GEOREFERENCE, ".tfw", ".tifw", ".tiffw", ".tab"),
    "asc": _GEOREFERENCE,
    "bil": (*_GEOREFERENCE, ".hdr", ".blw"),
    "img": (".ige",),
}
"""By format, the files with the same stem that hold a part of a dataset."""
# QGIS leaves unsaved edits in a GeoPackage's log, and GDAL a raster's CRS and nodata in .aux.xml.
_APPENDED = ("-wal", ".aux.xml", ".msk")
_gathered: ContextVar[dict[str, str] | None] = ContextVar("dependencies", default=None)


def checksums(study: Study) -> dict[str, str]:
    """The sha256 of every setting that holds a file or data. For a lone file it is what sha256sum prints."""
    sums = {}
    for name, value in study:
        if isinstance(value, Feeds):
            sums[name] = _of_chunks(checksums(Study(gtfs=path))["gtfs"] for path in value)
        elif value is not None and not isinstance(value, str | int | float | tuple):
            with reading(value, f"the {name} input"):
                sums[name] = _of_path(value) if isinstance(value, Path) else _of_chunks(_chunks(value))
    return sums


@contextmanager
def gather_dependencies() -> Iterator[dict[str, str]]:
    """Collect the path and checksum of each file that is read in the block and that no setting names."""
    sums: dict[str, str] = {}
    token = _gathered.set(sums)
    try:
        yield sums
    finally:
        _gathered.reset(token)


def depends_on(path: Path) -> None:
    """Record such a file: a download."""
    if (sums := _gathered.get()) is not None:
        sums[str(path.absolute())] = _of_file(path)


def unchanged(sums: dict[str, str]) -> bool:
    """Whether files that `gather_dependencies` collected are all still there, and the same."""
    try:
        return all(_of_file(Path(path)) == digest for path, digest in sums.items())
    except OSError:
        return False


def _of_path(path: Path) -> str:
    if path.is_dir():
        parts = {part.relative_to(path).as_posix(): part for part in path.rglob("*") if part.is_file()}
        mosaics = [part for _, part in sorted(parts.items()) if part.suffix.lower() == ".vrt"]
    else:
        parts = _with_sidecars(path)
        mosaics = [path] if format_of(path) in ("vrt", "ogrvrt") else []
    tiles = [tile for mosaic in mosaics for tile in linked_files(mosaic, mosaic.name)]
    for number, tile in enumerate(tiles):
        inner = {part.name: part for part in tile.iterdir()} if tile.is_dir() else _with_sidecars(tile)
        parts |= {f"tile {number} {name}": part for name, part in inner.items() if part.is_file()}
    if list(parts.values()) == [path]:
        return _of_file(path)
    return _of_chunks(f"{name} {_of_file(parts[name])}" for name in sorted(parts))


def _with_sidecars(path: Path) -> dict[str, Path]:
    """A file under the name "", and those that belong with it under their suffixes."""
    beside = [path.with_name(path.name + ending) for ending in _APPENDED]
    if suffixes := _SIDECARS.get(format_of(path) or ""):
        # GDAL finds them in any case of letters.
        names = {(path.stem + suffix).lower() for suffix in suffixes}
        beside += sorted(part for part in path.parent.iterdir() if part.name.lower() in names)
    return {part.suffix.lower(): part for part in beside if part.is_file() and part.stat().st_size} | {"": path}


def _of_file(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _of_chunks(chunks: Iterator[str]) -> str:
    digest = hashlib.sha256()
    for chunk in chunks:
        digest.update(chunk.encode(errors="replace") + b"\0")
    return digest.hexdigest()


def _chunks(data: Any) -> Iterator[str]:
    """Told apart by their attributes, so that no heavy library is imported to ask."""
    if hasattr(data, "adjacency"):
        yield str(data.graph.get("crs"))
        for *key, attributes in (*data.nodes(data=True), *data.edges(data=True)):
            yield repr((key, sorted((name, _exact(value)) for name, value in attributes.items())))
    elif hasattr(data, "iloc"):
        frame = data.to_frame() if data.ndim == 1 else data
        yield repr((str(getattr(data, "crs", None) or ""), frame.index.tolist()))
        for name, column in frame.items():
            yield repr((name, [_exact(value) for value in column]))
    elif hasattr(data, "wkb_hex"):
        yield data.wkb_hex
    else:
        raise FeederError(f"{label_of(data)} is not an input. Give a path, a GeoDataFrame or a DataFrame.")


def _exact(value: Any) -> str:
    """A geometry's repr is rounded and cut short."""
    return getattr(value, "wkb_hex", None) or repr(value)
