"""Running feedergis in its own Python, with none of QGIS's environment and no shell. Needs nothing of QGIS.

A process whose command succeeded may wait for the next, with its libraries and its district loaded.
"""

from __future__ import annotations

import atexit
import contextlib
import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .errors import Cancelled, RunError

CURE = (
    "Install feedergis in a Python 3.11 or later of its own, and choose that environment's folder in "
    "Settings > Options > Processing > Providers > feedergis. "
    "Or run `feedergis qgis-plugin --out feedergis.zip` there, and install that zip."
)
# These point at QGIS's own Python, GDAL, PROJ and Qt, whose versions are not those of feedergis.
QGIS_VARIABLES = ("PYTHON", "GDAL_", "OGR_", "PROJ_", "GEOTIFF_", "QT_", "QGIS_", "LD_", "DYLD_", "MPLBACKEND")
OUR_VARIABLES = {"FEEDERGIS_PROGRESS": "json", "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1", "NO_COLOR": "1"}
COLUMNS = "110"
"""Tables are printed this wide."""
STAY, ENDED = {"FEEDERGIS_STAY": "1"}, '{"ended": true}'
"""What asks a process to wait for another command, and the line by which it says that it does."""
IDLE_S = 600.0
"""It is ended after waiting so long."""
POLL_S = 0.1
DYING_S = 5.0
"""How long killed processes are waited for."""
FAILURES = ("Error: ", "feedergis failed unexpectedly", "Traceback (most recent call last)", "Usage: feedergis")
"""A line that begins so, and all after it, say why the command failed."""


class Interpreter(NamedTuple):
    python: Path
    python_path: str = ""
    """The folder that holds the package, if it runs from a checkout."""

    @classmethod
    def at(cls, place: str, python_path: str = "") -> Interpreter:
        """From the path of a Python, of its environment's folder, or of the `feedergis` command beside it."""
        path = Path(place).expanduser().absolute()
        folder = path.parent if path.stem == "feedergis" and path.is_file() else path
        inside = ("bin/python", "Scripts/python.exe", "python.exe", "python", "bin/python3")
        for python in (folder, *(folder / name for name in inside)):
            if python.is_file():
                return cls(python, python_path)
        raise RunError(f"There is no Python at {place}. {CURE}")

    def environment(self, inherited: Mapping[str, str]) -> dict[str, str]:
        kept = {name: value for name, value in inherited.items() if not name.upper().startswith(QGIS_VARIABLES)}
        # Windows looks for libraries along PATH, where QGIS puts its own first and conda expects Library/bin.
        folders = [str(self.python.parent), str(self.python.parent / "Library" / "bin")]
        qgis_root = os.path.normcase(inherited.get("OSGEO4W_ROOT", ""))
        for folder in inherited.get("PATH", os.defpath).split(os.pathsep):
            if not (qgis_root and os.path.normcase(folder).startswith(qgis_root)):
                folders.append(folder)
        checkout = {"PYTHONPATH": self.python_path} if self.python_path else {}
        return {**kept, **OUR_VARIABLES, **checkout, "PATH": os.pathsep.join(folders), "COLUMNS": COLUMNS}


class _Child:
    """A process, and its lines of output, which end with None. Its temporary files go when it does."""

    def __init__(self, interpreter: Interpreter, arguments: Sequence[str], may_stay: bool) -> None:
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NO_WINDOW}
        self.interpreter, self.environment = interpreter, interpreter.environment(os.environ)
        self.scratch = tempfile.mkdtemp(prefix="feedergis-")
        temporary = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self.scratch)
        try:
            self.process: Any = subprocess.Popen(
                [str(interpreter.python), "-m", "feedergis", *arguments],
                stdin=subprocess.PIPE if may_stay else subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                cwd=self.scratch,
                env={**self.environment, **temporary, **(STAY if may_stay else {})},
                **apart,
            )
        except OSError as error:
            Path(self.scratch).rmdir()
            raise RunError(f"{interpreter.python} cannot be started ({error.strerror}). {CURE}") from None
        self.lines: queue.Queue[str | None] = queue.Queue()
        self.reader = threading.Thread(target=_read, args=(self.process.stdout, self.lines), daemon=True)
        self.reader.start()

    def takes(self, interpreter: Interpreter, arguments: Sequence[str]) -> bool:
        """Give it its next command, if it still waits and is what a new process would be."""
        is_same = (interpreter, interpreter.environment(os.environ)) == (self.interpreter, self.environment)
        if is_same and self.process.poll() is None:
            with contextlib.suppress(OSError):
                self.process.stdin.write(f"{json.dumps(list(arguments))}\n".encode())
                self.process.stdin.flush()
                return True
        return False

    def end(self) -> None:
        _kill(self.process)
        self.process.wait()
        if self.process.stdin is not None:
            with contextlib.suppress(OSError):
                self.process.stdin.close()
        # The pipe closes when the last process that could write to it has gone.
        self.reader.join(DYING_S)
        shutil.rmtree(self.scratch, ignore_errors=True)


class _Waiting:
    """Holds the one process that waits. Runs may be in several threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._child: _Child | None = None
        self._timer = threading.Timer(IDLE_S, self.end)

    def swap(self, child: _Child | None) -> _Child | None:
        with self._lock:
            self._timer.cancel()
            self._child, earlier = child, self._child
            if child is not None:
                self._timer = threading.Timer(IDLE_S, self.end)
                self._timer.daemon = True
                self._timer.start()
        return earlier

    def end(self, instead: _Child | None = None) -> None:
        earlier = self.swap(instead)
        if earlier is not None:
            earlier.end()


waiting = _Waiting()
atexit.register(waiting.end)


def run(
    interpreter: Interpreter,
    arguments: Sequence[str],
    on_line: Callable[[str], None],
    on_progress: Callable[[str, float], None],
    is_cancelled: Callable[[], bool],
    may_stay: bool = False,
) -> None:
    """Run a feedergis command to its end. Unless the process then waits, neither it nor a child of its is left."""
    failure: list[str] = []
    last, stays = "", False
    child = _child_for(interpreter, arguments, may_stay)
    try:
        while True:
            if is_cancelled():
                raise Cancelled
            try:
                line = child.lines.get(timeout=POLL_S)
            except queue.Empty:
                if child.process.poll() is not None:
                    _kill(child.process)  # A child of its own would hold the pipe open.
                continue
            if line is None or line == ENDED:
                break
            progress = _progress(line)
            if progress is not None:
                on_progress(*progress)
            elif failure or line.startswith(FAILURES):
                failure.append(line)
            elif line.strip():
                last = line
                on_line(line)
        stays = line == ENDED
        code = 0 if stays else child.process.wait()
    finally:
        if stays:
            waiting.end(instead=child)
        else:
            child.end()
    if code:
        raise RunError(_explained(interpreter.python, code, "\n".join(failure), last))
    for line in failure:
        on_line(line)


def _child_for(interpreter: Interpreter, arguments: Sequence[str], may_stay: bool) -> _Child:
    child = waiting.swap(None) if may_stay else None
    if child is not None:
        if child.takes(interpreter, arguments):
            return child
        child.end()
    return _Child(interpreter, arguments, may_stay)


def _progress(line: str) -> tuple[str, float] | None:
    try:
        report = json.loads(line)
        return str(report["doing"]), float(report["share"])
    except (ValueError, KeyError, TypeError):
        return None


def _explained(python: Path, code: int, failure: str, last: str) -> str:
    if "No module named" in last + failure:
        missing = (failure or last).strip().rpartition("\n")[2].rpartition(": ")[2]
        return f"{python} cannot run feedergis ({missing}). {CURE}"
    if failure.startswith("Usage: "):
        return (
            f"{failure}\nThe feedergis in {python} is not the version that wrote this plugin. "
            "Run `feedergis qgis-plugin --out feedergis.zip` there, and install that zip."
        )
    if failure:
        return failure.replace("Error: ", "", 1) if failure.startswith("Error: ") else failure
    return f"feedergis stopped with code {code} and gave no reason. It may have run out of memory. Nothing was written."


def _read(pipe: Any, lines: queue.Queue[str | None]) -> None:
    with pipe:
        for line in pipe:
            lines.put(line.decode("utf-8", "replace").rstrip())
    lines.put(None)


def _kill(process: Any) -> None:
    """With all its descendants. It writes only to folders that are then thrown away, so it needs no warning."""
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    elif process.poll() is None:
        taskkill = Path(os.environ["SYSTEMROOT"], "System32", "taskkill.exe")
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        command = [str(taskkill), "/F", "/T", "/PID", str(process.pid)]
        subprocess.run(command, creationflags=subprocess.CREATE_NO_WINDOW, **quiet)
        process.kill()
