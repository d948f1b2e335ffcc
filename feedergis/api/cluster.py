"""Running one function on many arguments, on a Dask cluster or on local processes."""

from __future__ import annotations

import contextlib
import logging
import multiprocessing
import pickle
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from feedergis.errors import FeederError
from feedergis.kernels.cores import usable_cores

CONNECT_SECONDS = 15
NO_WORKER_SECONDS = 60.0
"""How long a cluster may be without workers. One that starts them on demand needs a while."""
POLL_SECONDS = 0.2


class _Call:
    """Unpickling this makes the call. A worker is sent it as bytes, so the scheduler needs no feedergis."""

    def __init__(self, function: Callable[[Any], Any], argument: Any) -> None:
        self._parts = function, argument

    def __reduce__(self) -> tuple[Any, ...]:
        return _call_and_pickle, self._parts


def _call_and_pickle(function: Callable[[Any], Any], argument: Any) -> bytes:
    return pickle.dumps(function(argument))


def outcomes(
    function: Callable[[Any], Any],
    arguments: Sequence[Any],
    priorities: Sequence[float],
    scheduler: str | None,
    workers: int | None,
) -> Iterator[tuple[int, Any]]:
    """The number of each argument, as its call ends, and the call's value or the exception that ended it."""
    if not arguments:
        return
    with _client(scheduler, min(workers or usable_cores(), len(arguments))) as client:
        waiting = {
            number: client.submit(pickle.loads, pickle.dumps(_Call(function, argument)), pure=False, priority=priority)
            for number, (argument, priority) in enumerate(zip(arguments, priorities, strict=True))
        }
        last_sign_of_life = time.monotonic()
        while waiting:
            finished = [number for number, future in waiting.items() if future.done()]
            for number in finished:
                yield number, _value(waiting.pop(number))
            if finished or _has_workers(client):
                last_sign_of_life = time.monotonic()
            elif time.monotonic() - last_sign_of_life > NO_WORKER_SECONDS:
                raise FeederError(
                    f"The Dask cluster at {client.scheduler.address} has had no workers for {NO_WORKER_SECONDS:.0f} s. "
                    "Start some with `dask worker ADDRESS`, and run the batch again. Finished results are kept."
                )
            time.sleep(0 if finished else POLL_SECONDS)


def _has_workers(client: Any) -> bool:
    try:
        return bool(client.nthreads())
    except (OSError, AttributeError):  # The scheduler has gone, and Dask is about to cancel what is waiting.
        return False


def _value(future: Any) -> Any:
    try:
        return pickle.loads(future.result())
    except ModuleNotFoundError as error:
        return FeederError(f"A worker lacks the module {error.name}. Install the same feedergis on every worker.")
    except Exception as error:  # Whatever breaks one call must not stop the others.
        return error
    finally:
        future.release()


@contextlib.contextmanager
def _client(scheduler: str | None, workers: int) -> Iterator[Any]:
    if not scheduler:
        _check_processes_start()
    try:
        import distributed
    except ImportError:
        raise FeederError(
            'Batch runs need Dask. Install it with: pip install ".[batch]" in the feedergis folder.'
        ) from None
    with contextlib.ExitStack() as stack:
        address = scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = stack.enter_context(distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False))
        except (OSError, ValueError) as error:
            raise FeederError(f"No Dask scheduler answers at {scheduler} ({error}). Check the address.") from None
        yield client


def _check_processes_start() -> None:
    """A new process first imports the user's script. If that starts a batch too, Dask fails, or tries for ever."""
    callers = ((frame.f_globals.get("__name__"), frame.f_code.co_name) for frame, _ in traceback.walk_stack(None))
    if ("__mp_main__", "<module>") in callers:
        raise SystemExit(1)  # This is the trial process. The one that started it says why.
    trial = multiprocessing.get_context("spawn").Process()
    trial.start()
    trial.join()
    if trial.exitcode:
        raise FeederError(
            "The batch's workers cannot start, as each must first import the script that is running. "
            'Save the script as a file, and call run_batch under `if __name__ == "__main__":`.'
        )
