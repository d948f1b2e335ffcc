"""Where a run writes: aside at first, and into the output folder only when it has succeeded. Needs nothing of QGIS."""

from __future__ import annotations

import contextlib
import itertools
import json
import shutil
import sqlite3
import uuid
from collections.abc import Collection, Iterator
from pathlib import Path
from xml.etree import ElementTree

from .errors import RunError
from .record import RECORD, inputs_folder


def free_folder(folder: Path, package: str, in_use: Collection[Path]) -> Path:
    """The folder itself, or the first of "folder 2", "folder 3" and so on, whose GeoPackage nobody is using."""
    used = {path.resolve() for path in in_use}

    def is_free(place: Path) -> bool:
        # SQLite keeps a -wal file beside a GeoPackage that some program is editing.
        return (place / package).resolve() not in used and not (place / f"{package}-wal").exists()

    others = (folder.with_name(f"{folder.name} {number}") for number in itertools.count(2))
    return folder if is_free(folder) else next(other for other in others if not other.exists())


@contextlib.contextmanager
def staged(folder: Path, package: str) -> Iterator[Path]:
    """Give an empty folder to write in. If the block succeeds, what it holds moves to `folder`: all of it or none."""
    work = folder / f".feedergis-{uuid.uuid4().hex[:8]}"
    made = []
    try:
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        kept = inputs_folder(folder / package)
        if kept.exists() and not (kept / RECORD).is_file():
            raise RunError(f"{kept} is in the way, and is not from feedergis. Move it, or choose another folder.")
        work.mkdir(parents=True)
        yield work
        _swap(work, folder, _files_of(folder / package))
    except OSError as error:
        raise RunError(
            f"{folder}: results cannot be written there ({error.strerror or error}). Choose a folder that you may "
            "write to and that has free space, and close any of its files that are open. Nothing was changed."
        ) from None
    finally:
        shutil.rmtree(work, ignore_errors=True)
        with contextlib.suppress(OSError):
            for path in made:
                path.rmdir()


def _swap(work: Path, folder: Path, earlier: Collection[str]) -> None:
    new = list(_entries(work, folder, Path()))
    stale = [Path(path.name) for path in folder.iterdir() if path.name in earlier and path.is_file()]
    old = [name for name in dict.fromkeys([*stale, *new]) if (folder / name).exists()]
    # Beside the work folder, so that the earlier files outlive a rollback that fails too.
    aside = work.with_name(f"{work.name}-previous")
    aside.mkdir()
    done = []
    try:
        for names, source, target in ((old, folder, aside), (new, work, folder)):
            for name in names:
                (target / name).parent.mkdir(parents=True, exist_ok=True)
                (source / name).replace(target / name)
                done.append((target / name, source / name))
    except OSError:
        try:
            for moved, home in reversed(done):
                moved.replace(home)
        except OSError as error:
            raise RunError(f"{folder}: writing failed ({error}). Move the earlier files back from {aside}.") from None
        shutil.rmtree(aside, ignore_errors=True)
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _entries(work: Path, folder: Path, within: Path) -> Iterator[Path]:
    """What is to be moved. A folder that is there already may hold the user's files, so ours go into it one by one."""
    for path in sorted((work / within).iterdir()):
        name = within / path.name
        if not (folder / name).is_dir() or (folder / name / RECORD).is_file():
            yield name
        elif path.is_dir():
            yield from _entries(work, folder, name)
        else:
            raise RunError(f"{folder / name} is a folder, where a file must go. Move it, or write elsewhere.")


def _files_of(package: Path) -> list[str]:
    """The tables that were written with an earlier result, which its GeoPackage lists for the next to remove."""
    if not package.is_file():
        return []
    try:
        with contextlib.closing(sqlite3.connect(str(package))) as database:
            rows = database.execute("SELECT metadata FROM gpkg_metadata WHERE metadata LIKE '%FEEDERGIS_FILES%'")
            listed = ElementTree.fromstring(rows.fetchone()[0]).findtext(".//MDI[@key='FEEDERGIS_FILES']")
        return list(json.loads(listed or "[]"))
    except (sqlite3.Error, ElementTree.ParseError, TypeError, ValueError):
        return []
