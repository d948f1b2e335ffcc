"""One feedergis command as a Processing algorithm."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from qgis import core
from qgis.PyQt.QtCore import QCoreApplication

from . import child, figures, folders, loading, sources
from .errors import RunError
from .job import Job
from .parameters import definition, given
from .record import WITNESSES

WORKING_PERCENT = 90
"""The rest of the progress bar is for writing the results."""
COMMANDS = "needs_commands.txt"
"""The one file of a result that names others by their paths."""


class Algorithm(core.QgsProcessingAlgorithm):
    def __init__(self, declared: Mapping[str, Any], interpreter: Callable[[], child.Interpreter]) -> None:
        super().__init__()
        self.declared, self.find_interpreter = declared, interpreter
        self.package = str(declared["package"])
        self.refusal: RunError | None = None

    def createInstance(self) -> Algorithm:
        return Algorithm(self.declared, self.find_interpreter)

    def name(self) -> str:
        return str(self.declared["name"])

    def displayName(self) -> str:
        return str(self.declared["title"])

    def shortDescription(self) -> str:
        return str(self.declared["summary"])

    def shortHelpString(self) -> str:
        return str(self.declared["help"])

    def tags(self) -> list[str]:
        return ["bus", "feeder", "transit", "metro", "BRT", "routes", "coverage", "ridership", "needs"]

    def icon(self) -> Any:
        return self.provider().icon() if self.provider() else super().icon()

    def initAlgorithm(self, configuration: Any = None) -> None:
        for declared in self.declared["parameters"]:
            self.addParameter(definition(declared))
        self.addParameter(core.QgsProcessingParameterFolderDestination("OUTPUT", "Output folder"))
        if self.declared["page"]:
            self.addOutput(core.QgsProcessingOutputHtml("MAP", "Web map"))
        for table in self.declared["layers"]:
            self.addOutput(core.QgsProcessingOutputVectorLayer(table.upper(), table.capitalize()))
        if self.package == sources.DESIGN:
            for name, (label, _) in figures.FIGURES.items():
                self.addOutput(core.QgsProcessingOutputNumber(name, label))

    def validateInputCrs(self, parameters: Any, context: Any) -> bool:
        """feedergis reprojects every input."""
        return True

    def checkParameterValues(self, parameters: Mapping[str, Any], context: Any) -> tuple[bool, str]:
        """In place of QGIS's check, which refuses the files that only feedergis can read."""
        try:
            given(self.declared["parameters"], parameters, context)
            self.find_interpreter()
        except RunError as error:
            return False, str(error)
        if not parameters.get("OUTPUT"):
            return False, "An output folder is needed: give the parameter OUTPUT."
        return True, ""

    def prepareAlgorithm(self, parameters: Mapping[str, Any], context: Any, feedback: Any) -> bool:
        """This is called in the main thread, and so does all that touches the project."""
        try:
            self.interpreter = self.find_interpreter()
            self.job = Job(self, given(self.declared["parameters"], parameters, context), context, feedback)
        except RunError as error:
            self.refusal = error  # Raised here, it would reach a script without its message.
            return True
        asked = Path(os.path.normpath(Path(self.parameterAsFileOutput(parameters, "OUTPUT", context)).absolute()))
        in_use = [*self.job.results.values(), *filter(None, map(sources.file_of, sources.project_layers(context)))]
        self.folder = folders.free_folder(asked, self.package, in_use)
        if self.folder != asked:
            feedback.pushWarning(f"{asked / self.package} is in use and stays as it is. Writing to {self.folder}.")
        self.is_temporary = Path(core.QgsProcessingUtils.tempFolder()) in self.folder.parents
        return True

    def processAlgorithm(self, parameters: Any, context: Any, feedback: Any) -> dict[str, Any]:
        try:
            if self.refusal is not None:
                raise self.refusal
            self._run(feedback)
        except RunError as error:
            raise core.QgsProcessingException(str(error)) from None
        if self.is_temporary:
            feedback.pushWarning("This result is in a temporary folder, which QGIS deletes when it closes.")
        self.outputs = self._outputs(feedback)
        feedback.setProgress(100)
        return self.outputs

    def _run(self, feedback: Any) -> None:
        with folders.staged(self.folder, self.package) as work:
            log = _Log(feedback, work, self.folder)
            arguments = self.job.arguments(work / self.package, feedback, log.is_cancelled)
            feedback.pushCommandInfo(log.final(" ".join(["feedergis", *arguments])))
            child.run(self.interpreter, arguments, log.line, log.progress, log.is_cancelled, not log.in_terminal)
            if not (work / self.package).is_file():
                raise RunError(f"{self.interpreter.python} ended without writing a result. {child.CURE}")
            if (work / COMMANDS).is_file():
                (work / COMMANDS).write_text(log.final((work / COMMANDS).read_text("utf-8")), "utf-8")
            if self.package in WITNESSES:
                self.job.inputs.write(work / self.package)

    def _outputs(self, feedback: Any) -> dict[str, Any]:
        outputs: dict[str, Any] = {"OUTPUT": str(self.folder)}
        if self.declared["page"]:
            outputs["MAP"] = str(self.folder / self.declared["page"])
        for table in self.declared["layers"]:
            outputs[table.upper()] = f"{self.folder / self.package}|layername={table}"
        if self.package == sources.DESIGN:
            outputs.update(figures.figures_of(self.folder))
            earlier = self.job.results.get("routes")
            lines = figures.changes(earlier.parent, self.folder) if earlier else []
            if earlier and lines:
                feedback.pushInfo("\n  ".join([f"From {earlier.parent} to this result:", *lines]))
        return outputs

    def postProcessAlgorithm(self, context: Any, feedback: Any) -> dict[str, Any]:
        if not (self.folder / self.package).with_suffix(".qgz").is_file():
            feedback.pushWarning(f"This feedergis wrote no styles. Add the layers of {self.folder / self.package}.")
        elif context.project() is not None:
            name = self.declared["group"] if self.is_temporary else self.folder.name
            loading.load_on_completion(self.folder / self.package, name, context)
        return self.outputs


class _Log:
    """Passes what the child says to QGIS."""

    def __init__(self, feedback: Any, work: Path, folder: Path) -> None:
        self.feedback, self.work, self.folder, self.doing = feedback, work, folder, ""
        self.in_terminal = core.QgsApplication.platform() == "qgis_process"

    def final(self, text: str) -> str:
        """With files named by where they will be."""
        return text.replace(str(self.work), str(self.folder))

    def line(self, text: str) -> None:
        text = self.final(text)
        if text.startswith("Note: "):
            self.feedback.pushWarning(text)
        elif text.startswith(" ") and not self.in_terminal:
            # A row of a table. The dialog's log is HTML, in which runs of ordinary spaces close up.
            self.feedback.pushConsoleInfo(text.replace(" ", "\N{NO-BREAK SPACE}"))
        else:
            self.feedback.pushInfo(text)

    def progress(self, doing: str, share: float) -> None:
        doing = doing or "Writing the results"
        if doing != self.doing:
            self.doing = doing
            self.feedback.setProgressText(doing)
        self.feedback.setProgress(WORKING_PERCENT * share)

    def is_cancelled(self) -> bool:
        if self.in_terminal:
            QCoreApplication.processEvents()  # qgis_process hears of Ctrl+C as an event.
        return bool(self.feedback.isCanceled())
