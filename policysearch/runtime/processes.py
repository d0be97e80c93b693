"""Worker processes for Python code, from joblib."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import joblib
import psutil
from joblib.parallel import LokyBackend

from policysearch.errors import InputError

_WATCH_S = 0.2  # between looks at the parent: unnoticeable, and a worker is gone at once


class _BlockingBackend(LokyBackend):
    """Blocks on a result, where joblib would poll every 10 ms, as long as many a round takes.

    The hooks are documented, but this base class is not: pyproject.toml bounds the version.
    """

    supports_retrieve_callback = False

    def retrieve_result(self, future: Future, timeout: float | None = None) -> Any:
        return future.result(timeout)


@contextmanager
def process_pool(count: int) -> Iterator[Callable[[Sequence[Callable[[], Any]]], list[Any]]]:
    def run(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
        try:
            return parallel(joblib.delayed(task)() for task in tasks)
        except pickle.PicklingError:
            raise InputError("the simulator cannot be sent to a process; use --jobs 1") from None
        except BrokenExecutor as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"a worker process died; --jobs 1 shows why. {cause}") from None

    parent = (os.getpid(), Path.cwd(), list(sys.path))  # joblib reuses workers unless these differ
    backend = _BlockingBackend(nesting_level=0, initializer=_follow_parent, initargs=parent)
    # A pool that is stopped with tasks still queued prints a traceback, so none is queued.
    with joblib.Parallel(count, backend=backend, batch_size=1, pre_dispatch="n_jobs") as parallel:
        yield run


def _follow_parent(parent: int, folder: Path, module_path: list[str]) -> None:
    """Runs in each worker, which would otherwise outlive a killed parent by minutes."""
    os.chdir(folder)
    sys.path[:] = module_path
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    os.dup2(2, 1)  # stdout is for the parent's results
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(pid: int) -> None:
    """Not by os.getppid(), which on Windows never changes and may name a launcher."""
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_S)
    os._exit(1)
