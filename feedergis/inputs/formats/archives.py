"""Unpacking one zip, tar, gzip, bzip2 or xz file, within an allowance that archives inside it share."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from feedergis.errors import FeederError
from feedergis.inputs import limits

_STREAMS: dict[str, Any] = {"gz": gzip.open, "bz2": bz2.open, "xz": lzma.open}
_CHUNK_BYTES = 2**20
_TRIAL_SHARE = 0.05
"""The share of the limit after which an archive is judged by how fast it has grown so far."""
_ENCRYPTED, _UTF8_NAMES = 0x1, 0x800


@dataclass
class Allowance:
    """What one input has unpacked so far. Bytes are counted as they come out, whatever a header says."""

    label: str
    packed_bytes: int
    unpacked_bytes: int = 0
    files: int = 0

    def expect(self, size: float) -> None:
        """Refuse now if this much more would pass the limit."""
        total = self.unpacked_bytes + size
        if total > limits.MAX_UNZIPPED_BYTES:
            raise FeederError(
                f"{self.label}: it unzips to about {total / 1e9:,.1f} GB or more, and the limit is "
                f"{limits.MAX_UNZIPPED_BYTES / 1e9:.0f} GB. Cut it down to the city first, or unpack it yourself."
            )

    def copy(self, source: IO[bytes], target: Path, share_read: Callable[[], float] = lambda: 1.0) -> None:
        self.files += 1
        if self.files > limits.MAX_ARCHIVE_FILES:
            raise too_many_files(self.label)
        target.parent.mkdir(parents=True, exist_ok=True)
        with target.open("wb") as file:
            while chunk := source.read(_CHUNK_BYTES):
                self.expect(len(chunk))
                self.unpacked_bytes += file.write(chunk)
                if self.unpacked_bytes > _TRIAL_SHARE * limits.MAX_UNZIPPED_BYTES:
                    self.expect(file.tell() * (1 / share_read() - 1))
                    self._check_ratio()

    def _check_ratio(self) -> None:
        if self.unpacked_bytes > limits.MAX_PACKING_RATIO * self.packed_bytes:
            raise FeederError(
                f"{self.label}: it unzips to more than {limits.MAX_PACKING_RATIO:,} times its size, which is the "
                "limit. Check that it is the right file; if so, unpack it yourself."
            )


def too_many_files(label: str) -> FeederError:
    return FeederError(f"{label}: it holds over {limits.MAX_ARCHIVE_FILES:,} files. Give the one that is needed.")


def unpack(path: Path, format: str, folder: Path, allowance: Allowance) -> None:
    """Write the plain files of an archive under `folder`. Links are left out, and no name leads outside."""
    folder.mkdir(parents=True)
    if format == "zip":
        _unzip(path, folder, allowance)
    elif format == "tar":
        with tarfile.open(path, "r:") as archive:
            for member in archive:
                if member.isfile() and (source := archive.extractfile(member)):
                    allowance.expect(member.size)
                    allowance.copy(source, _inside(folder, member.name))
    else:
        name = re.sub(r"(?i)\.(gz|gzip|bz2|xz|tgz|tbz2?|txz)$", "", path.name)
        size = path.stat().st_size
        with path.open("rb") as packed, _STREAMS[format](packed) as source:
            allowance.copy(source, folder / (name.lstrip(".") or "data"), lambda: packed.tell() / size)
        if _is_tar(inner := next(folder.iterdir())):
            # Its files are about to be counted one by one.
            allowance.unpacked_bytes -= inner.stat().st_size
            allowance.files -= 1


def _is_tar(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(262)[257:] == b"ustar"


def check_zip(path: Path, allowance: Allowance) -> None:
    """By the sizes that it states. zipfile reads no more than those, and calls a longer file damaged."""
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    allowance.expect(sum(member.file_size for member in members))
    if sum(not member.is_dir() for member in members) > limits.MAX_ARCHIVE_FILES:
        raise too_many_files(allowance.label)


def _unzip(path: Path, folder: Path, allowance: Allowance) -> None:
    check_zip(path, allowance)
    with zipfile.ZipFile(path) as archive:
        for member in (member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))):
            if member.flag_bits & _ENCRYPTED:
                raise FeederError(f"{allowance.label}: it is locked with a password. Unzip it first.")
            try:
                with archive.open(member) as source:
                    allowance.copy(source, _inside(folder, _name_of(member)))
            except NotImplementedError:
                raise FeederError(
                    f"{allowance.label}: it is packed by a method that is not read, as Windows does for large "
                    "files. Unzip it first."
                ) from None


def _name_of(member: zipfile.ZipInfo) -> str:
    """macOS and Linux write names in UTF-8 without saying so."""
    if member.flag_bits & _UTF8_NAMES:
        return member.filename
    try:
        return member.filename.encode("cp437").decode()
    except UnicodeError:
        return member.filename


def _inside(folder: Path, name: str) -> Path:
    parts = [re.sub(r'[<>:"|?*\x00-\x1f\ud800-\udfff]', "_", part) for part in re.split(r"[/\\]", name)]
    return folder.joinpath(*[part for part in parts if part.strip(". ")] or ["data"])
