"""The feedergis plugin for QGIS's Processing toolbox.

It runs in QGIS's own Python, which may be as old as 3.7 and lacks our dependencies. So it imports nothing of
feedergis: it reads declaration.json, which is written into its zip, and runs the command line as a child process.
"""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS calls this to load the plugin."""
    from .provider import Plugin

    return Plugin()
