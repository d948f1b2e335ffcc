"""The plugin, its Processing provider, and the provider's one setting."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .algorithm import Algorithm
from .child import Interpreter, waiting

HERE = Path(__file__).parent
PYTHON_SETTING = "FEEDERGIS_PYTHON"


class Plugin:
    def __init__(self) -> None:
        self.provider: Provider | None = None

    def initProcessing(self) -> None:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None


class Provider(QgsProcessingProvider):
    def __init__(self) -> None:
        super().__init__()
        self.declaration = json.loads((HERE / "declaration.json").read_text(encoding="utf-8"))

    def id(self) -> str:
        return "feedergis"

    def name(self) -> str:
        return "feedergis"

    def longName(self) -> str:
        return "feedergis: feeder buses to metro and BRT stations"

    def versionInfo(self) -> str:
        return str(self.declaration["version"])

    def icon(self) -> Any:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return str(HERE / "icon.svg")

    def load(self) -> bool:
        # Blank by default, so that a newer zip's interpreter is not hidden by one that was saved with the options.
        # A folder, since a file chooser follows a virtual environment's link to the Python outside it.
        setting = Setting(
            self.name(),
            PYTHON_SETTING,
            "Python environment (blank for the one that wrote the plugin)",
            "",
            valuetype=Setting.FOLDER,
            placeholder=self.declaration["python"],
        )
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(setting)
        setting.read()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(PYTHON_SETTING)
        waiting.end()

    def loadAlgorithms(self) -> None:
        for declared in self.declaration["algorithms"]:
            self.addAlgorithm(Algorithm(declared, self.interpreter))

    def interpreter(self) -> Interpreter:
        chosen = str(ProcessingConfig.getSetting(PYTHON_SETTING) or "").strip().strip('"')
        if chosen:
            return Interpreter.at(chosen)
        return Interpreter.at(self.declaration["python"], self.declaration["python_path"])
