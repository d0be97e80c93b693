"""Where work runs: in threads, in processes or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, Self, TypeVar

import joblib

from policysearch.errors import InputError
from policysearch.runtime.cluster import connect
from policysearch.runtime.processes import process_pool

T = TypeVar("T")
_Pool = Callable[[Sequence[Callable[[], Any]]], list[Any]]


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
        self._pool: _Pool | None = None

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            cluster = self._stack.enter_context(connect(self._scheduler))
            self.count, self._pool = cluster.threads, cluster.run
        return self

    def __exit__(self, *exception: Any) -> None:
        self._pool = None
        self._stack.close()

    def run(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        if not self.remote and (self.count == 1 or len(tasks) <= 1):
            return [task() for task in tasks]
        if self._pool is None:
            start = process_pool if self._processes else _thread_pool
            self._pool = self._stack.enter_context(start(self.count))
        return self._pool(tasks)


@contextmanager
def _thread_pool(count: int) -> Iterator[_Pool]:
    executor = ThreadPoolExecutor(count)
    try:
        yield lambda tasks: list(executor.map(lambda task: task(), tasks))
    finally:
        executor.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for a task
