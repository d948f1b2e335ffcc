"""Compiling and caching kernels with `numba.njit` alone, for any release of numba."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from feedergis.kernels.folders import cache_folder

_numba: Any = numba  # Its stubs leave out options that are used here.


def accepted(**options: bool) -> dict[str, bool]:
    """Those of some undocumented options that this numba still lists. They must change only the speed."""
    try:
        listed = _numba.njit(lambda: None).targetdescr.options
    except AttributeError:
        return {}
    return {name: value for name, value in options.items() if hasattr(listed, name)}


def whole(function: Callable[..., Any], **options: Any) -> Any:
    """A kernel that Python calls. It is cached in `cache_folder` or not at all, as elsewhere it could go stale."""
    if folder := cache_folder(Path(function.__code__.co_filename)):
        with contextlib.suppress(AttributeError, RuntimeError, TypeError):  # RuntimeError: numba found no folder.
            before, _numba.config.CACHE_DIR = _numba.config.CACHE_DIR, folder
            try:
                cached = _numba.njit(cache=True, **options)(function)
            finally:
                _numba.config.CACHE_DIR = before
            if Path(cached.stats.cache_path).is_relative_to(folder):
                return cached
    return part(function, **options)


def part(function: Callable[..., Any], **options: Any) -> Any:
    """A function that only kernels call. They keep its code with their own."""
    return _numba.njit(**options)(function)
