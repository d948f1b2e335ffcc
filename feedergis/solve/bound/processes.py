"""Each proof runs in a process of its own, since HiGHS can overrun its time limit and a thread cannot be stopped."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

from feedergis.solve.bound.proving import prove
from feedergis.solve.bound.relaxation import Question

# `multiprocessing` would run the user's script again, and is barred in the workers of a batch.
COMMAND = (sys.executable, "-P", "-m", "feedergis.solve.bound.processes")
MARK = "bound "


class Answer(NamedTuple):
    bound: float | None
    failure: str | None
    """Why the process ended by itself before the proof was done."""


def prove_all(questions: Sequence[Question], seconds: float) -> list[Answer]:
    """All at once, so that a proof that ends early leaves its core to the rest. The first has priority."""
    deadline = time.perf_counter() + seconds
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    with ThreadPoolExecutor(len(questions)) as threads, ExitStack() as running:
        answers: list[Future[Answer]] = []
        for question in questions:
            pipe = subprocess.PIPE
            process = subprocess.Popen(COMMAND, stdin=pipe, stdout=pipe, stderr=pipe, env=environment)
            running.callback(process.kill)
            answers.append(threads.submit(_ask, process, _packed(question, seconds, first=not answers), deadline))
        return [answer.result() for answer in answers]


def _packed(question: Question, seconds: float, *, first: bool) -> bytes:
    """Without the problem's callbacks or the graph's tables."""
    problem = replace(question.problem, graph=replace(question.problem.graph), true_cover=None, true_minutes=None)
    return pickle.dumps((replace(question, problem=problem), seconds, first))


def _ask(process: subprocess.Popen[bytes], question: bytes, deadline: float) -> Answer:
    failure = None
    try:
        output, errors = process.communicate(question, max(deadline - time.perf_counter(), 0))
        if process.returncode:
            failure = errors.decode(errors="replace").strip().rpartition("\n")[2] or f"exit code {process.returncode}"
    except subprocess.TimeoutExpired:
        process.kill()
        output = process.communicate()[0]
    lines = [line for line in output.decode(errors="replace").split("\n")[:-1] if line.startswith(MARK)]
    return Answer(float(lines[-1].removeprefix(MARK)) if lines else None, failure)


if __name__ == "__main__":
    asked, time_limit_s, has_priority = pickle.load(sys.stdin.buffer)
    if not has_priority and hasattr(os, "nice"):
        os.nice(5)
    prove(asked, time_limit_s, lambda bound: print(f"{MARK}{float(bound)!r}", flush=True))
