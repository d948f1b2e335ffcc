"""Decorators for numba kernels, cached on disk, and the records that kernels work on."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import extending
from numba.core import cgutils
from numpy.typing import DTypeLike

from feedergis.kernels.plain import accepted

KNOWN_NUMBA = ("0.68",)
"""The releases under which the tests have passed with `compiling.py`. Any other gets `plain.py`."""
if ".".join(numba.__version__.split(".")[:2]) in KNOWN_NUMBA:
    from feedergis.kernels.compiling import part, whole
else:
    from feedergis.kernels.plain import part, whole

CACHE_LINE_BYTES = 64
F = TypeVar("F", bound=Callable[..., Any])
R = TypeVar("R")
_UNCOUNTED = accepted(_nrt=False)
_MERGED = accepted(forceinline=True)
_NOT_FOR_C = accepted(no_cfunc_wrapper=True)
_NOT_FOR_PYTHON = accepted(no_cpython_wrapper=True)

# numba wants one integer type in each variable and field of a tuple, and checks every signed index for
# counting from the end. These casts see to the one and avoid the other, and are plain ints to mypy.
as_int = cast(Callable[[Any], int], np.int64)
as_index = cast(Callable[[Any], int], np.uint32)


def kernel(function: F) -> F:
    """Compile a function that may allocate arrays."""
    return cast(F, whole(function, nogil=True, error_model="numpy", **_NOT_FOR_C))


def hot(function: F) -> F:
    """Compile a function that allocates nothing. Without reference counts, threads share arrays for free."""
    return cast(F, whole(function, nogil=True, error_model="numpy", **_NOT_FOR_C, **_UNCOUNTED))


def inner(function: F, **options: Any) -> F:
    """As `hot`, for other kernels to call and never Python: unpacking tuples of arrays is slow to compile."""
    return cast(F, part(function, error_model="numpy", **_NOT_FOR_C, **_NOT_FOR_PYTHON, **_UNCOUNTED, **options))


def inlined(function: F) -> F:
    """As `inner`, and merged into its callers, so that passing it tuples of arrays costs nothing."""
    return inner(function, **_MERGED)


def anywhere(function: F) -> F:
    """A formula that is plain Python to Python, and `inlined` to kernels."""
    jitable: Any = extending.register_jitable
    return cast(F, jitable(error_model="numpy", **_NOT_FOR_C, **_UNCOUNTED, **_MERGED)(function))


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


def aligned_room(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """An unfilled array that starts on a cache line, as a vector that straddles two takes twice as long to load."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.empty(size + CACHE_LINE_BYTES, np.uint8)
    return room[-room.ctypes.data % CACHE_LINE_BYTES :][:size].view(dtype).reshape(shape)


def aligned(values: np.ndarray) -> np.ndarray:
    copy = aligned_room(values.shape, values.dtype)
    copy[...] = values
    return copy
