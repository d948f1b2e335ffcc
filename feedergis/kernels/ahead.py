"""Compiling a kernel in another process, while this one prepares what the kernel needs."""

from __future__ import annotations

import contextlib
import subprocess
import sys
from collections.abc import Callable, Iterator

_pending: list[tuple[subprocess.Popen[bytes], Callable[[], object]]] = []


def started(code: str) -> subprocess.Popen[bytes]:
    """A silent Python that runs the code, and finds modules where this one does."""
    command = [sys.executable, "-c", f"import sys; sys.path[:] = sys.argv[1:]; {code}", *map(str, sys.path)]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def end(process: subprocess.Popen[bytes]) -> None:
    process.kill()
    process.communicate()


@contextlib.contextmanager
def compiling(code: str, when_idle: Callable[[], object]) -> Iterator[None]:
    """The code ends in a semicolon, and leaves a kernel on disk. If it fails, that is compiled here as usual."""
    with contextlib.suppress(OSError):
        _pending.append((started(f"{code}import os; os._exit(0)"), when_idle))
    try:
        yield
    finally:
        while _pending:
            end(_pending.pop()[0])


def wait() -> None:
    """Call this before that kernel."""
    if _pending:
        process, when_idle = _pending[-1]
        when_idle()
        process.wait()
        end(_pending.pop()[0])
