"""Opening a file: its name in messages, its existence and size, and failures as FeederError."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from feedergis.errors import FeederError


def label_of(source: Any) -> str:
    """What a message calls an input."""
    if isinstance(source, Path):
        return source.name
    label = vars(source).get("label") if is_dataclass(source) else None
    return label or f"The {type(source).__name__}"


def check_exists(path: Path) -> None:
    if not path.exists():
        raise FeederError(f"{path}: there is no such file. Check the spelling and the folder.")
    if path.is_file() and path.stat().st_size == 0:
        raise FeederError(f"{path.name}: the file is empty. Export or download it again.")


@contextmanager
def reading(source: Any, kind: str) -> Iterator[None]:
    """Report whatever a parser raises inside the block as a fault of the file, which is a path or a Content.

    GDAL, libosmium, Arrow, zipfile and the XML parsers share no error type, hence the wide net.
    """
    try:
        if isinstance(source, Path):
            check_exists(source)
        yield
    except FeederError:
        raise
    except MemoryError as error:
        raise FeederError(
            f"{label_of(source)}: there is not enough memory to read it. Close other programs, or cut it to the city."
        ) from error
    except PermissionError as error:
        raise FeederError(
            f"{label_of(source)}: it cannot be opened. Close any program that has it open, and check its permissions."
        ) from error
    except Exception as error:
        path = vars(source).get("path") if is_dataclass(source) else source
        detail = str(error)
        if isinstance(path, Path):
            detail = detail.replace(str(path.absolute()), path.name).replace(str(path), path.name)
        # The temporary places where files are unpacked mean nothing to the user.
        detail = re.sub(r"[^\s'\"]*[/\\]feedergis-\S*[/\\]|/vsimem/\w+", "", detail)
        detail = detail.split("\n")[0].split("; ")[0][:160].rstrip(". ") or type(error).__name__
        raise FeederError(
            f"{label_of(source)}: it cannot be read as {kind} ({detail}). "
            "Check that it is the right file and is complete."
        ) from error
