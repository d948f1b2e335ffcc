"""Ignoring a library's warnings in one thread alone.

`warnings.catch_warnings` swaps the filters of the whole process. When two threads overlap in it, as on a Dask worker,
the last to leave puts back the other's, and every warning is lost from then on.
"""

from __future__ import annotations

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def quietly(category: type[Warning] = Warning) -> Iterator[None]:
    """Ignore this thread's warnings of a category. If another thread keeps a copy of the filter, it matches nothing."""
    threads = {threading.get_ident()}

    class WhileQuiet(type):
        def __subclasscheck__(cls, raised: type) -> bool:
            return threading.get_ident() in threads and issubclass(raised, category)

    ignored: Any = WhileQuiet("Ignored", (Warning,), {})
    warnings.simplefilter("ignore", ignored)
    filters: Any = warnings.filters
    try:
        yield
    finally:
        threads.clear()
        with contextlib.suppress(ValueError):  # The filters were reset meanwhile.
            filters.remove(("ignore", None, ignored, None, 0))
