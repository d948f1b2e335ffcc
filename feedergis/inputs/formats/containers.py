"""The one door for files: open whatever archives and folders wrap an input, and say what is inside."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from feedergis.errors import FeederError
from feedergis.inputs import limits
from feedergis.inputs.formats.archives import Allowance, check_zip, too_many_files, unpack
from feedergis.inputs.formats.files import reading
from feedergis.inputs.formats.numerals import name_key
from feedergis.inputs.formats.recognise import ARCHIVES, KINDS, REFUSALS, Kind, format_of
from feedergis.inputs.notes import some

__all__ = ["Content", "Kind", "contents", "is_named", "kind_of", "open_content", "plain_path", "rewritten"]

KEPT_ARCHIVES = 8
"""How many inputs stay unpacked, in temporary folders, so that a second reader need not unpack them again."""
_FEED_TABLES = {"agency.txt", "stops.txt", "routes.txt", "trips.txt", "stop_times.txt"}
_TABLE_SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".psv", ".dat", ".xyz")
_SIDECAR = re.compile(r"(?i).*\.(shx|sbn|sbx|ovr|msk|aux|rrd|qgz|docx|pptx|xsd|gfs|qmd|qml|sld)$")
_PAPERWORK = re.compile(
    r"(?i)read.?me|lies.?mich|lisez.?moi|leeme|leia.?me|licen[sc]e|lizenz|copyright|terms|meta.?dat|codebook|"
    r"dictionary|beschreibung|citation|changelog|datapackage|manifest"
)


@dataclass(frozen=True)
class Content:
    """One dataset, unpacked and on disk."""

    path: Path
    """A plain file; a folder for a GTFS feed or a file geodatabase."""
    format: str
    """One of `recognise.KINDS`. OSM data is "pbf", "osm" (XML) or "overpass" (JSON)."""
    label: str
    """Its name in messages, such as "roads.shp in city.zip"."""
    _folder: Any = field(default=None, compare=False, repr=False)
    """The temporary folder of `path`, which lasts as long as something refers to it."""

    @property
    def kind(self) -> Kind:
        return KINDS[self.format]


def contents(path: Path, kinds: Sequence[Kind] = tuple(Kind), what: str | None = None) -> list[Content]:
    """Every dataset in a file, folder or archive of the first of `kinds` that it has.

    Raises FeederError if it has none, saying what it holds instead. `what` names the wanted thing in messages.
    """
    what = what or " or ".join(kind.value for kind in kinds)
    with reading(path, what):
        found = _search(path, kinds)
    for kind in kinds:
        if fitting := [content for content in found if content.format in KINDS and content.kind is kind]:
            return fitting
    if readable := [content for content in found if content.format in KINDS]:
        held = some(dict.fromkeys(content.kind.value for content in readable))
        raise FeederError(f"{path.name}: it holds {held}, but {what} is needed. Check that it is the right file.")
    if found:
        raise FeederError(f"{found[0].label}: {REFUSALS[found[0].format]}")
    raise FeederError(
        f"{path.name}: it cannot be read as {what} (nothing in it is in a known format). "
        "Check that it is the right file and is complete."
    )


def open_content(
    path: Path,
    kinds: Sequence[Kind] = tuple(Kind),
    what: str | None = None,
    *,
    name: str | None = None,
    setting: str | None = None,
) -> Content:
    """As `contents`, for a reader that needs exactly one. Among several, `name`, from `setting`, picks one."""
    found = contents(path, kinds, what)
    found = [content for content in found if is_named(content, name)] or found
    if len(found) > 1:
        names = some(content.label.removesuffix(f" in {path.name}") for content in found)
        cure = f"Name one in {setting}." if setting else "Unpack it and give one of them."
        raise FeederError(f"{path.name}: it holds several files that fit ({names}). {cure}")
    return found[0]


def kind_of(source: Any, kinds: Sequence[Kind] = tuple(Kind), what: str | None = None) -> Kind | None:
    """The first of `kinds` that a path holds, or None for data in memory."""
    return contents(source, kinds, what)[0].kind if isinstance(source, Path) else None


def is_named(content: Content, name: str | None) -> bool:
    return name is not None and name_key(name) in map(name_key, (content.path.stem, content.path.name, content.label))


def plain_path(content: Content, *, alone: bool = False) -> Content:
    """The dataset under a name that any library can open: ASCII, without `!` or `;`, and with its true suffix.

    Files beside it that share its stem come too, unless `alone`. Keep the result for as long as its path is used.
    """
    path, suffix = content.path, f".{content.format}"
    if not alone and path.suffix.lower() == suffix and re.fullmatch(r"[\w /\\:.~()-]+", str(path), re.ASCII):
        return content
    folder = _Scratch()
    stem = _plain_stem(path)
    beside = [] if alone else [part for part in path.parent.iterdir() if part.name.startswith(f"{path.stem}.")]
    parts = {stem + part.name.removeprefix(path.stem): part for part in beside if part.is_file() and part != path}
    for name, part in (parts | {stem + suffix: path}).items():
        target = Path(folder.name, name)
        try:
            target.symlink_to(part.resolve(), target_is_directory=part.is_dir())
        except OSError:
            # Windows lets few users make links.
            (shutil.copytree if part.is_dir() else shutil.copyfile)(part, target)
    return replace(content, path=Path(folder.name, stem + suffix), _folder=(folder, content._folder))


def rewritten(content: Content, text: str) -> Content:
    """A stand-in for a text file, under a plain name and in UTF-8."""
    folder = _Scratch()
    path = Path(folder.name, f"{_plain_stem(content.path)}.{content.format}")
    path.write_bytes(text.encode())
    return replace(content, path=path, _folder=folder)


def _plain_stem(path: Path) -> str:
    return re.sub(r"[^\w-]", "_", path.stem, flags=re.ASCII)


class _Scratch:
    """A temporary folder that goes when nothing refers to it. `TemporaryDirectory` would warn of that."""

    def __init__(self) -> None:
        self.name = tempfile.mkdtemp(prefix="feedergis-")
        self.cleanup = weakref.finalize(self, shutil.rmtree, self.name, ignore_errors=True)


def _search(path: Path, kinds: Sequence[Kind]) -> list[Content]:
    path = path.absolute()
    if path.is_dir():
        found = list(_in_folder(path, path.name))
    else:
        format = format_of(path)
        found = [] if format is None else [Content(path, format, path.name)]
    loose = [content for content in found if content.format not in ARCHIVES]
    # An archive is often left beside its own unpacked copy.
    if not any(KINDS.get(content.format) in kinds for content in loose):
        for archive in (content for content in found if content.format in ARCHIVES):
            stat = archive.path.stat()
            loose += _unpacked(archive, (stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns, _tail(archive.path)))
    for workbook in (content for content in loose if content.format == "xlsx"):
        check_zip(workbook.path, Allowance(workbook.label, workbook.path.stat().st_size))
    data = [content for content in loose if not _PAPERWORK.search(content.path.stem)]
    return data if any(KINDS.get(content.format) in kinds for content in data) else loose


def _tail(path: Path) -> bytes:
    """Archives end in their checksums, which tell two apart where the clock of a file system is coarse."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4096))
        return file.read()


@lru_cache(maxsize=KEPT_ARCHIVES)
def _unpacked(archive: Content, version: tuple[Any, ...]) -> tuple[Content, ...]:
    folder = _Scratch()
    allowance = Allowance(archive.label, archive.path.stat().st_size)
    try:
        return tuple(replace(content, _folder=folder) for content in _in_archive(archive, Path(folder.name), allowance))
    except BaseException:
        folder.cleanup()
        raise


def _in_archive(archive: Content, scratch: Path, allowance: Allowance, depth: int = 1) -> Iterator[Content]:
    if depth > limits.MAX_ARCHIVE_DEPTH:
        raise FeederError(
            f"{allowance.label}: it has archives inside archives more than {limits.MAX_ARCHIVE_DEPTH} deep. "
            "Unpack it and give the file that is needed."
        )
    folder = Path(tempfile.mkdtemp(dir=scratch), "in")
    unpack(archive.path, archive.format, folder, allowance)
    if depth > 1:
        archive.path.unlink()
    if archive.format in ("zip", "tar"):
        found = list(_in_folder(folder, archive.label))
    else:
        found = [Content(only, format, archive.label) for only in folder.iterdir() if (format := format_of(only))]
    for content in found:
        yield from _in_archive(content, scratch, allowance, depth + 1) if content.format in ARCHIVES else [content]


def _in_folder(root: Path, label: str) -> Iterator[Content]:
    files = empty_folders = 0
    for place, folders, names in os.walk(root):
        folder = Path(place)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        names = sorted(name for name in names if not name.startswith((".", "~$")))
        files += len(names)
        empty_folders += not names and not folders
        if max(files, empty_folders) > limits.MAX_ARCHIVE_FILES:
            raise too_many_files(label)
        lower = {name.lower() for name in names}
        is_feed = "stop_times.txt" in lower or len(lower & _FEED_TABLES) > 2
        if is_feed or any(name.endswith(".gdbtable") for name in lower):
            folders.clear()
            yield Content(folder, "gtfs" if is_feed else "gdb", _label(folder, root, label))
            continue
        for path in (folder / name for name in names):
            if (format := _member_format(path, lower, only=len(names) == 1)) is not None:
                yield Content(path, format, _label(path, root, label))


def _member_format(path: Path, beside: set[str], only: bool) -> str | None:
    """The format of one file among others, or None if it is no dataset of its own."""
    suffix, stem = path.suffix.lower(), path.stem.lower()
    if _SIDECAR.match(path.name) or not path.is_file() or not path.stat().st_size:
        return None
    if suffix in (".dbf", ".dat") and {f"{stem}.shp", f"{stem}.tab"} & beside:
        return None
    format = format_of(path)
    return None if format == "csv" and suffix not in _TABLE_SUFFIXES and not (only and not suffix) else format


def _label(path: Path, root: Path, label: str) -> str:
    return label if path == root else f"{path.relative_to(root).as_posix()} in {label}"
