"""Fingerprints of the package's own code, for caches that must not outlive a change to it."""

from __future__ import annotations

import functools
import hashlib
import re
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^\s*from feedergis([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def source_digest(module: Path, package: Path = PACKAGE) -> str:
    """A hash of a module and of every module of the package that it imports, however indirectly."""
    digest = hashlib.sha256()
    for path in sorted(dependencies(module, package)):
        digest.update(_read(path)[0])
    return digest.hexdigest()


def dependencies(module: Path, package: Path = PACKAGE) -> set[Path]:
    """The module's file and those of the package's modules that it imports, however indirectly."""
    found, waiting = set(), [module]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imported(path, package)
    return found


@functools.cache
def _read(path: Path) -> tuple[bytes, list[tuple[bytes, bytes]]]:
    text = path.read_bytes()
    return hashlib.sha256(text).digest(), _IMPORT.findall(text)


@functools.cache
def _imported(path: Path, package: Path) -> list[Path]:
    files = []
    for dotted, names in _read(path)[1]:
        place = package.joinpath(*dotted.decode().split("."))
        if place.is_dir():
            files += [place / "__init__.py", *(place / f"{name}.py" for name in re.findall(r"\w+", names.decode()))]
        else:
            files.append(place.with_suffix(".py"))
    return [file for file in files if file.is_file()]
