"""Where downloads and prepared districts are kept between runs."""

from __future__ import annotations

import os
from pathlib import Path

import platformdirs


def cache_folder() -> Path:
    """FEEDERGIS_CACHE if it is set, else the user's cache folder. It may not exist yet."""
    chosen = os.environ.get("FEEDERGIS_CACHE")
    return Path(chosen).expanduser() if chosen else platformdirs.user_cache_path("feedergis", appauthor=False)
