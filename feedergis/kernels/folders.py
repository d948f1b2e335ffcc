"""Where compiled kernels are kept."""

from __future__ import annotations

import contextlib
import functools
import os
import uuid
from pathlib import Path

import platformdirs

from feedergis.kernels.sources import PACKAGE, source_digest


@functools.cache
def cache_folder(module: Path) -> str | None:
    """The first folder that can be written to, named after all the code that the module's kernels may call."""
    # numba itself notices a change only in a kernel's own file.
    name = f"kernels-{source_digest(module)[:12]}"
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    homes = (lambda: chosen, lambda: PACKAGE / "__pycache__", lambda: platformdirs.user_cache_path("feedergis"))
    for home in homes[not chosen :]:
        with contextlib.suppress(OSError, RuntimeError):  # RuntimeError: the user has no home folder.
            folder = Path(str(home())) / name
            folder.mkdir(parents=True, exist_ok=True)
            # Not with tempfile, which on Windows takes a refusal for a name in use, and tries others for hours.
            trial = folder / uuid.uuid4().hex
            trial.touch(exist_ok=False)
            trial.unlink()
            return str(folder)
    return None
