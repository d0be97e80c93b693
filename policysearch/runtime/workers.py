"""Where work runs: in threads, on a Dask cluster, or on a joblib backend."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import cached_property
from typing import Any, Self, TypeVar

import loky

from policysearch.errors import InputError
from policysearch.runtime.cluster import Cluster, connect
from policysearch.runtime.joblib_backends import ChosenBackend, JoblibCluster, open_backend

T = TypeVar("T")


class Workers:
    """Runs batches of tasks and returns their results in order. Use it in a `with` block.

    `jobs` defaults to every core. Threads suit compiled code; Python code needs `Processes`.
    Given a `scheduler`, or else a `backend`, the tasks run there.
    """

    def __init__(
        self,
        jobs: int | None = 1,
        *,
        scheduler: str | None = None,
        backend: ChosenBackend | None = None,
    ) -> None:
        if jobs is not None and jobs < 1 and jobs != -1:
            raise InputError(f"jobs: must be 1 or more, or -1 for every core; found {jobs}")
        self.jobs_given = jobs is not None
        self.remote = scheduler is not None or backend is not None
        self._jobs: int = loky.cpu_count() if jobs in (None, -1) else jobs
        self._scheduler, self._backend = scheduler, backend
        self._stack = ExitStack()
        self._cluster: Cluster | JoblibCluster | None = None
        self._threads = ThreadPoolExecutor(self._jobs)  # they start when they are first needed

    def __enter__(self) -> Self:
        if self._scheduler is not None:
            self._cluster = self._stack.enter_context(connect(self._scheduler))
        elif self._backend is not None:
            jobs = self._jobs if self.jobs_given else None
            self._cluster = self._stack.enter_context(open_backend(self._backend, jobs))
        return self

    def __exit__(self, *exception: Any) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for a task
        self._stack.close()

    @property
    def count(self) -> int:
        """The number of tasks that can run at once."""
        return self._cluster.threads if self._cluster else self._jobs

    @property
    def callers(self) -> int:
        """The number of threads that may give it tasks at once."""
        return 1 if isinstance(self._cluster, JoblibCluster) else self.count

    @cached_property
    def local(self) -> "Workers":
        """Workers on this machine, for work that cannot be sent to a cluster."""
        return self._stack.enter_context(Workers(self._jobs)) if self.remote else self

    def run(self, tasks: Sequence[Callable[[], T]]) -> list[T]:
        return list(self.each(tasks))

    def each(self, tasks: Sequence[Callable[[], T]]) -> Generator[T, None, None]:
        """Yield the results in order. Closing the generator cancels the tasks not yet begun."""
        if self._cluster:
            yield from self._cluster.each(tasks)
        elif self._jobs == 1 or len(tasks) <= 1:
            yield from (task() for task in tasks)
        else:
            yield from self._threads.map(lambda task: task(), tasks)
