"""Where work runs: threads, processes or a Dask cluster, all through joblib."""

import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self, TypeVar

import joblib
from joblib.parallel import LokyBackend, ThreadingBackend

from policysearch.errors import InputError

T = TypeVar("T")


class _Blocking:
    """Makes joblib block on a result. It would poll every 10 ms, longer than a round takes."""

    supports_retrieve_callback = False

    def retrieve_result(self, future: Future, timeout: float | None = None) -> Any:
        return future.result(timeout)


class _Threads(_Blocking, ThreadingBackend):
    """On an executor, as the relay threads of joblib's own pool delay each round by 2 ms."""

    _executor: ThreadPoolExecutor | None = None

    def submit(self, task: Callable[[], Any], callback: Callable[[Future], None]) -> Future:
        self._executor = self._executor or ThreadPoolExecutor(self._n_jobs)
        future = self._executor.submit(task)
        future.add_done_callback(callback)
        return future

    def terminate(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(wait=False, cancel_futures=True)
            self._executor = None


class _Processes(_Blocking, LokyBackend):
    pass


def _follow_parent(parent: int, folder: Path, module_path: list[str]) -> None:
    """Runs in each worker process, which would otherwise outlive a killed parent by minutes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    os.chdir(folder)
    sys.path[:] = module_path
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    os.dup2(2, 1)  # stdout is for the parent's results
    threading.Thread(target=watch, daemon=True).start()


class Workers:
    """Runs batches of tasks and returns their results in order. Use it in a `with` block.

    `jobs` defaults to every core. Threads suit compiled code, and `processes` suit Python code.
    """

    def __init__(
        self, jobs: int | None = 1, *, processes: bool = False, scheduler: str | None = None
    ) -> None:
        if jobs is not None and jobs < 1 and jobs != -1:
            raise InputError(f"jobs: must be 1 or more, or -1 for every core; found {jobs}")
        self.count: int = joblib.cpu_count() if jobs in (None, -1) else jobs
        self.remote = scheduler is not None
        self._processes, self._scheduler = processes, scheduler
        self._stack = ExitStack()
        self._parallel: joblib.Parallel | None = None

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            from policysearch.runtime.cluster import connect

            backend = self._stack.enter_context(connect(self._scheduler))
            self.count = backend.effective_n_jobs(-1)
            self._open(backend, jobs=-1)
        return self

    def __exit__(self, *exception: Any) -> None:
        self._parallel = None
        self._stack.close()

    def _open(self, backend: Any, jobs: int) -> joblib.Parallel:
        # A process pool that is stopped with tasks still queued prints a traceback.
        ahead = "n_jobs" if isinstance(backend, _Processes) else "all"
        parallel = joblib.Parallel(jobs, backend=backend, batch_size=1, pre_dispatch=ahead)
        self._parallel = self._stack.enter_context(parallel)
        return parallel

    def _local_backend(self) -> Any:
        if self._processes:
            # joblib reuses idle workers unless these differ.
            parent = (os.getpid(), Path.cwd(), list(sys.path))
            return _Processes(nesting_level=0, initializer=_follow_parent, initargs=parent)
        return _Threads(nesting_level=0)

    def run(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        if not self.remote and (self.count == 1 or len(tasks) <= 1):
            return [task() for task in tasks]
        parallel = self._parallel or self._open(self._local_backend(), self.count)
        try:
            # Tasks carry their own data. Dask would park large arguments on a worker, and
            # lose them with it.
            return parallel(joblib.delayed(task)() for task in tasks)
        except pickle.PicklingError:
            raise InputError("the simulator cannot be sent to a process; use --jobs 1") from None
        except BrokenExecutor as error:
            cause = str(error).splitlines()[0]
            raise InputError(f"a worker process died; --jobs 1 shows why. {cause}") from None
