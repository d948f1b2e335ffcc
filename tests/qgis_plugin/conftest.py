import sys
import time
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def stand_in(tmp_path_factory):
    """The folder of an environment whose Python is stand_in.py."""
    if sys.platform == "win32":
        pytest.skip("the stand-in is a script, which Windows cannot start as a program")
    python = tmp_path_factory.mktemp("stand in") / "bin" / "python"
    python.parent.mkdir()
    python.write_text(f"#!{sys.executable} -S\n" + Path(__file__).with_name("stand_in.py").read_text("utf-8"), "utf-8")
    python.chmod(0o755)
    return python.parents[1]


@pytest.fixture(scope="session")
def running():
    """Which of the processes in a stand-in's line "pids 1 2" still run. One that only awaits burial does not."""

    def runs(pid):
        try:
            return ") Z " not in Path("/proc", pid, "stat").read_text()
        except OSError:
            return False

    def alive(line):
        pids = line.split()[1:]
        assert len(pids) == 2
        for _ in range(600):  # A process that was killed takes a moment to go.
            if not (left := [pid for pid in pids if runs(pid)]):
                break
            time.sleep(0.05)
        return left

    return alive
