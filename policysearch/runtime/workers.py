"""Where work runs: in threads, or on a Dask cluster."""

import sys
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from functools import cached_property
from typing import Any, Self, TypeVar

import joblib

from policysearch.errors import InputError
from policysearch.runtime.cluster import Cluster, connect

T = TypeVar("T")
_SWITCH_S = 1e-4  # compiled code needs the interpreter between blocks, and 5 ms is a long wait


class Workers:
    """Runs batches of tasks and returns their results in order. Use it in a `with` block.

    `jobs` defaults to every core. Threads suit compiled code; Python code needs `Processes`.
    """

    def __init__(self, jobs: int | None = 1, *, scheduler: str | None = None) -> None:
        if jobs is not None and jobs < 1 and jobs != -1:
            raise InputError(f"jobs: must be 1 or more, or -1 for every core; found {jobs}")
        self.asked_for = jobs is not None
        self.remote = scheduler is not None
        self._jobs: int = joblib.cpu_count() if jobs in (None, -1) else jobs
        self._scheduler = scheduler
        self._stack = ExitStack()
        self._cluster: Cluster | None = None
        self._threads = ThreadPoolExecutor(self._jobs)  # they start when they are first needed

    def __enter__(self) -> Self:
        if self._jobs > 1:
            self._stack.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_S)
        if self._scheduler is not None:
            self._cluster = self._stack.enter_context(connect(self._scheduler))
        return self

    def __exit__(self, *exception: Any) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for a task
        self._stack.close()

    @property
    def count(self) -> int:
        return self._cluster.threads if self._cluster else self._jobs

    @cached_property
    def local(self) -> "Workers":
        """For work that cannot travel to a cluster."""
        return self._stack.enter_context(Workers(self._jobs)) if self.remote else self

    def ahead(self, task: Callable[[], object]) -> Callable[[], None]:
        """Begin, if there is a core for it, what fills a cache. Returns a wait for its end."""

        def quietly() -> None:
            with suppress(Exception):  # whoever needs the result will meet it again
                task()

        if self._jobs == 1:
            return lambda: None
        thread = threading.Thread(target=quietly, daemon=True)
        thread.start()
        return thread.join

    def run(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        return list(self.each(tasks))

    def each(self, tasks: Sequence[Callable[[], T]]) -> Generator[T, None, None]:
        """Closing it cancels the tasks that have not begun."""
        if self._cluster:
            yield from self._cluster.each(tasks)
        elif self._jobs == 1 or len(tasks) <= 1:
            yield from (task() for task in tasks)
        else:
            yield from self._threads.map(lambda task: task(), tasks)
