"""Warnings for the analyst, gathered from however deep in a reader they arise."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_gathered: ContextVar[list[str] | None] = ContextVar("notes", default=None)


@contextmanager
def gather_notes() -> Iterator[list[str]]:
    """Collect the notes made inside the block. Outside one, a note is a Python warning."""
    notes: list[str] = []
    token = _gathered.set(notes)
    try:
        yield notes
    finally:
        _gathered.reset(token)


def note(text: str) -> None:
    notes = _gathered.get()
    if notes is None:
        warnings.warn(text, stacklevel=2)
    elif text not in notes:
        notes.append(text)


def some(values: Iterable[object], most: int = 8) -> str:
    """The first few values, for a message."""
    listed = [str(value) for value in values]
    more = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ("; " if any(", " in text for text in listed[:most]) else ", ").join(listed[:most]) + more
