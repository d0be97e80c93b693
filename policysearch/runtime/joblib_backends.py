"""Work that runs on joblib: a study's rounds on a backend that the user chose, and whole studies.

joblib looks for results every 10 ms, which is longer than a round of a runway study takes. So it
gets those rounds only if the user asks for that with `joblib.parallel_config`.
"""

import logging
import os
import pickle
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from typing import Any, NamedTuple, TypeVar

from policysearch.errors import InputError
from policysearch.runtime.children import ctrl_c_held, end_with, leave_ctrl_c_to_parent
from policysearch.runtime.lazy import lazy_module

joblib = lazy_module("joblib")
logger = logging.getLogger("policysearch")
T = TypeVar("T")


class ChosenBackend(NamedTuple):
    backend: Any
    n_jobs: int | None

    @property
    def is_loky(self) -> bool:
        return isinstance(self.backend, joblib.parallel.LokyBackend)


def chosen_backend() -> ChosenBackend | None:
    """Return the backend that this thread has chosen with `joblib.parallel_config`, if any."""
    if "joblib" not in sys.modules:  # then nothing has called it
        return None
    with joblib.parallel_config() as config:
        backend, n_jobs = config["backend"], config["n_jobs"]
    # Inside one of its own tasks, joblib sets a nested backend that nobody chose.
    if not isinstance(backend, joblib.parallel.ParallelBackendBase) or backend.nesting_level:
        return None
    return ChosenBackend(backend, n_jobs if isinstance(n_jobs, int) else None)


class JoblibCluster:
    """A joblib backend, with the methods of a `Cluster`. Only one thread may use it."""

    def __init__(self, parallel: Any, chosen: ChosenBackend) -> None:
        self._parallel = parallel
        self.threads: int = chosen.backend.effective_n_jobs(parallel.n_jobs)

    def each(self, tasks: Sequence[Callable[[], T]]) -> Iterator[T]:
        """Yield the results in order."""
        at_once = 4 * self.threads  # keeps the workers busy, and a stop loses little
        for first in range(0, len(tasks), at_once):
            calls = [joblib.delayed(task)() for task in tasks[first : first + at_once]]
            try:
                results = self._parallel(calls)
            except Exception as error:  # each backend has its own
                raise InputError(
                    f"a task failed on joblib's backend: {error!r}; the same call carries on"
                ) from None
            yield from results


@contextmanager
def open_backend(chosen: ChosenBackend, jobs: int | None) -> Iterator[JoblibCluster]:
    """Keep the backend's workers for the block. Unless it has `n_jobs`, it gets `jobs`, or all."""
    n_jobs = chosen.n_jobs or jobs or -1
    with joblib.Parallel(n_jobs, backend=chosen.backend, batch_size=1) as parallel:
        yield JoblibCluster(parallel, chosen)


def side_by_side(
    tasks: Sequence[Callable[[], T]], count: int, chosen: ChosenBackend | None
) -> Iterator[tuple[int, T]]:
    """Run long tasks in `count` of loky's processes. Yield each one's number and result as it ends.

    The workers end with this process, or soon after the last task. Their notes are logged here.
    """
    parallel = joblib.Parallel(
        count,
        backend=chosen.backend if chosen else "loky",
        return_as="generator_unordered",
        batch_size=1,
        initializer=_prepare_worker,
        initargs=(os.getpid(),),
        idle_worker_timeout=2,
    )
    calls = (joblib.delayed(_with_notes)(number, task) for number, task in enumerate(tasks))
    try:
        with ctrl_c_held():
            results = parallel(calls)
        for number, result, notes in results:
            for note in notes:
                logger.warning("%s", note)
            yield number, result
    except pickle.PicklingError:
        raise InputError(
            "the studies cannot be sent to other processes, as something in them cannot be "
            "pickled; give jobs=1"
        ) from None
    except BrokenExecutor as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"a worker process was lost; repeat the command. {cause}") from None


def _prepare_worker(parent: int) -> None:
    leave_ctrl_c_to_parent()
    end_with(parent)


def _with_notes(number: int, task: Callable[[], T]) -> tuple[int, T, list[str]]:
    notes = BufferingHandler(capacity=sys.maxsize)
    notes.setLevel(logging.WARNING)
    logger.addHandler(notes)
    try:
        return number, task(), [record.getMessage() for record in notes.buffer]
    finally:
        logger.removeHandler(notes)
