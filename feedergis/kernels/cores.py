"""How many things can run at once."""

from __future__ import annotations

import os


def usable_cores() -> int:
    """The cores that this process may run on. A job on a cluster, or under `taskset`, has fewer than its machine."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
