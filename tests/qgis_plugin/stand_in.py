"""Stands in for `python -m feedergis`, and does what its --title says."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

flags = dict(argument[2:].partition("=")[::2] for argument in sys.argv[3:] if argument.startswith("--"))
out, act = Path(flags["out"]), flags.get("title")
(out / "summary.json").write_text("half of it")
if act in ("hang", "leave"):
    # A child of its own, as for a bound, and one that ignores polite requests.
    stubborn = (
        "import signal, time; signal.signal(15, signal.SIG_IGN); signal.signal(2, signal.SIG_IGN); time.sleep(99)"
    )
    helper = subprocess.Popen([sys.executable, "-S", "-c", stubborn])
    print("pids", os.getpid(), helper.pid)
    print(json.dumps({"doing": "Designing routes", "share": 0.5}), file=sys.stderr)
    time.sleep(99 * (act == "hang"))
elif act == "refuse":
    print("Note: <b>first</b> a note.")
    print("Error: ایستگاه.csv: it has no rows.\nCheck that it is the right table.", file=sys.stderr)
    sys.exit(2)
elif act == "die":
    os.kill(os.getpid(), 9)
elif act == "show":
    print("shown", json.dumps({"arguments": sys.argv[1:], "environment": dict(os.environ)}))
    for file in out.glob("*_inputs/*"):
        Path(os.environ["STAND_IN_KEEPS"], file.name).write_bytes(file.read_bytes())
    sys.exit("Error: Shown.")
