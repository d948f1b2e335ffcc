"""Decorators for numba kernels, cached on disk."""

from __future__ import annotations

import functools
import hashlib
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs

F = TypeVar("F", bound=Callable[..., Any])
_njit: Any = numba.njit  # Its stubs leave out options that are used here.

# numba compiles a kernel anew for each integer type and each constant that it is called with, and checks
# every signed index for counting from the end. These casts avoid both, and are plain ints to mypy.
as_int = cast(Callable[[Any], int], np.int64)
as_index = cast(Callable[[Any], int], np.uint32)


@functools.cache
def _cache_dir(package: Path) -> str:
    # numba notices a change only in a kernel's own file, not in the kernels that it calls, so the
    # cache is named after every source in the package that holds any.
    sources = (path.read_bytes() for path in sorted(package.glob("*.py")))
    digest = hashlib.sha256(b"".join(text for text in sources if b"feedergis.compiled" in text)).hexdigest()
    own = package / "__pycache__" if os.access(package, os.W_OK) else platformdirs.user_cache_path("feedergis")
    return str(Path(os.environ.get("NUMBA_CACHE_DIR", own)) / f"kernels-{digest[:12]}")


def _compile(function: F, **options: Any) -> F:
    config: Any = numba.config
    usual, config.CACHE_DIR = config.CACHE_DIR, _cache_dir(Path(inspect.getfile(function)).parent)
    try:
        return cast(
            F,
            _njit(cache=True, nogil=True, no_cfunc_wrapper=True, error_model="numpy", **options)(function),
        )
    finally:
        config.CACHE_DIR = usual


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def hot(function: F) -> F:
    """Compile a function that allocates nothing. Without reference counts, threads share arrays for free."""
    return _compile(function, _nrt=False)


def inner(function: F, **options: Any) -> F:
    """As `hot`, for other kernels to call and never Python: unpacking tuples of arrays is slow to compile."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(F, _njit(error_model="numpy", _nrt=False, **wrappers, **options)(function))


def inlined(function: F) -> F:
    """As `inner`, and merged into its callers, so that passing it tuples of arrays costs nothing."""
    return inner(function, forceinline=True)
