"""Decorators for numba kernels, cached on disk, and the records that kernels work on."""

from __future__ import annotations

import contextlib
import functools
import inspect
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from numba import extending
from numba.core import caching, cgutils

from feedergis.kernels.compiling import PartCompiler, WholeCompiler, share_integer_versions
from feedergis.kernels.sources import PACKAGE, source_digest

CACHE_LINE_BYTES = 64
F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R")
_njit: Any = numba.njit  # Its stubs leave out options that are used here.

# numba wants one integer type in each variable and field of a tuple, and checks every signed index for
# counting from the end. These casts see to the one and avoid the other, and are plain ints to mypy.
as_int = cast(Callable[[Any], int], np.int64)
as_index = cast(Callable[[Any], int], np.uint32)


@functools.cache
def _cache_folder(module: Path) -> str | None:
    """The first folder that can be written to, named after all the code that the module's kernels may call."""
    # numba itself notices a change only in a kernel's own file.
    name = f"kernels-{source_digest(module)[:12]}"
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    homes = (lambda: chosen, lambda: PACKAGE / "__pycache__", lambda: platformdirs.user_cache_path("feedergis"))
    for home in homes[not chosen :]:
        with contextlib.suppress(OSError, RuntimeError):  # RuntimeError: the user has no home folder.
            folder = Path(str(home())) / name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return str(folder)
    return None


class _Locator(caching._CacheLocator):
    """Finds a kernel by its code alone: a short path, and one that outlives a change of the file's date."""

    def __init__(self, function: Any, file: str) -> None:
        self._py_file, self._line = file, function.__code__.co_firstlineno

    def get_cache_path(self) -> str | None:
        return _cache_folder(Path(self._py_file))

    def get_source_stamp(self) -> None:
        return None

    def get_disambiguator(self) -> str:
        return str(self._line)

    @classmethod
    def from_function(cls, function: Any, file: str) -> _Locator:
        return cls(function, file)


class _Store(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)  # type: ignore[assignment]


class _Cache(caching.FunctionCache):
    _impl_class = _Store


def _compile(function: F, **options: Any) -> F:
    compiled = _njit(nogil=True, no_cfunc_wrapper=True, error_model="numpy", pipeline_class=WholeCompiler, **options)(
        function
    )
    share_integer_versions(compiled)
    if _cache_folder(Path(inspect.getfile(function))):  # With nowhere to write, each run compiles anew.
        compiled._cache = _Cache(function)
    return cast(F, compiled)


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return _compile(function)


def hot(function: F) -> F:
    """Compile a function that allocates nothing. Without reference counts, threads share arrays for free."""
    return _compile(function, _nrt=False)


def inner(function: F, **options: Any) -> F:
    """As `hot`, for other kernels to call and never Python: unpacking tuples of arrays is slow to compile."""
    wrappers = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    compiled = _njit(error_model="numpy", _nrt=False, pipeline_class=PartCompiler, **wrappers, **options)(function)
    share_integer_versions(compiled)
    return cast(F, compiled)


def inlined(function: F) -> F:
    """As `inner`, and merged into its callers, so that passing it tuples of arrays costs nothing."""
    return inner(function, forceinline=True)


def anywhere(function: F) -> F:
    """A formula that is plain Python to Python, and `inlined` to kernels."""
    jitable: Any = extending.register_jitable
    return cast(F, jitable(error_model="numpy", _nrt=False, forceinline=True)(function))


@functools.cache
def _record_type(fields: type) -> np.dtype:
    types = {"float": np.float64, "int": np.int32}
    return np.dtype(
        [
            (name, types[kind]) if kind in types else (name, np.int32, (getattr(fields, name),))
            for name, kind in inspect.get_annotations(fields).items()
        ],
        align=True,
    )


def records(fields: type, count: int) -> np.ndarray:
    """An array of zeroed records, with the fields that a class declares. Kernels may change records in place.

    A field is a `float`, an `int`, or else an array of integers whose length is the field's value in the class.
    """
    return np.zeros(count, np.dtype((np.record, _record_type(fields))))


def record(fields: type[R], **values: float) -> R:
    """One such record."""
    made = records(fields, 1)[0]
    for name, value in values.items():
        made[name] = value
    return cast(R, made)


def _copy_record(typing_context: Any, source: Any, into: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        cgutils.raw_memcpy(builder, arguments[1], arguments[0], cgutils.intp_t(1), source.size)
        return context.get_dummy_value()

    return (numba.void(source, into), generate) if source == into else None


copy_record = cast(Callable[[Any, Any], None], extending.intrinsic(_copy_record))
"""In a kernel, copy all the fields of the first record into the second."""


def aligned(values: np.ndarray) -> np.ndarray:
    """A contiguous copy that starts on a cache line, as a vector that straddles two takes twice as long to load."""
    room = np.empty(values.nbytes + CACHE_LINE_BYTES, np.uint8)
    copy = room[-room.ctypes.data % CACHE_LINE_BYTES :][: values.nbytes].view(values.dtype).reshape(values.shape)
    copy[...] = values
    return copy
