"""Writing the plugin as a zip for QGIS's "Install from ZIP"."""

from __future__ import annotations

import json
import sys
import sysconfig
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from feedergis.errors import FeederError
from feedergis.export.staging import staged
from feedergis.kernels.sources import PACKAGE
from feedergis.qgis_plugin.declaration import Declared, algorithms

NAME = "feedergis_qgis"
"""Not `feedergis`, which would hide the package from a QGIS whose Python has it."""
# QGIS 4 goes by qgisMaximumVersion, and the Qt 6 builds of QGIS 3 by supportsQt6.
METADATA = """\
[general]
name=feedergis
version={version}
qgisMinimumVersion=3.22
qgisMaximumVersion=4.99
supportsQt6=True
hasProcessingProvider=yes
description=Design and evaluate feeder-bus routes to metro and BRT stations.
about=Adds Design, Evaluate, Check and Compare to the Processing Toolbox. They run feedergis in its own Python.
author=feedergis
category=Analysis
tags=bus,feeder,transit,metro,routes,processing
icon=icon.svg
"""


def write_plugin(path: Path, version: str, options: Mapping[str, Sequence[Declared]]) -> None:
    """The plugin will run feedergis with this Python. `options` are the commands' flags that are no settings."""
    if path.suffix.lower() != ".zip":
        raise FeederError(f"{path}: QGIS installs a plugin only from a zip. Give a name such as feedergis.zip.")
    is_installed = PACKAGE.parent in (Path(sysconfig.get_path(kind)) for kind in ("purelib", "platlib"))
    declaration = {
        "version": version,
        # Not resolved: a virtual environment's Python is a link to one that lacks its packages.
        "python": sys.executable,
        "python_path": "" if is_installed else str(PACKAGE.parent.absolute()),
        "algorithms": algorithms(options),
    }
    with staged(path.parent) as scratch, zipfile.ZipFile(scratch / path.name, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(f"{NAME}/metadata.txt", METADATA.format(version=version))
        archive.writestr(f"{NAME}/declaration.json", json.dumps(declaration, indent=1))
        for file in sorted(Path(__file__).with_name("installed").iterdir()):
            if file.suffix in (".py", ".svg"):
                archive.writestr(f"{NAME}/{file.name}", file.read_bytes())
