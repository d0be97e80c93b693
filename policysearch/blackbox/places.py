"""The places where a user's function is called: worker processes, a cluster, or this process."""

import gc
import math
import random
import signal
import threading
import time
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from policysearch.blackbox.call import Call, Outcome, Simulator, make_call
from policysearch.blackbox.side_effects import SideEffects, files_observed
from policysearch.runtime.processes import Lost, Processes, reused_pool
from policysearch.runtime.shipping import Shipment, value_checksums
from policysearch.runtime.streams import borrowed_global_generators
from policysearch.runtime.workers import Workers


class Task(NamedTuple):
    call: Call
    observe: bool = False  # record the files that it writes and the programs that it starts
    observe_values: bool = False  # also record whether it changes the function's values


class TaskBatch(NamedTuple):
    tasks: Sequence[Task]
    at_once: int  # calls that may run side by side
    call_s: float  # the mean time of a call so far, or infinite before the first
    limit_s: Callable[[], float]  # the time that one call may take
    go_on: Callable[[], bool]  # once it is false, no further call is begun

    def chunk(self, seconds: float) -> int:
        """Return how many calls to send together, so that they take about `seconds`."""
        share = math.ceil(len(self.tasks) / self.at_once)
        return max(int(min(seconds / self.call_s, share)), 1)


Answer = tuple[Outcome, SideEffects | None] | Lost
Answers = Generator[tuple[int, Answer], None, None]


class Place(ABC):
    @abstractmethod
    def answers(self, batch: TaskBatch) -> Answers:
        """Yield each task's number and answer, as they come."""

    def another(self) -> "Place":
        """Return a place like this one, if possible with a process that has made no call yet."""
        return self

    def close(self) -> None:
        """End the processes that it keeps, if any."""
        return


@dataclass
class _Work:
    """What a worker process does with a task."""

    function: Simulator
    checksums: dict[str, int | None] | None = None  # of its values, before the first call

    def __call__(self, task: Task) -> Answer:
        if not task.observe:
            return make_call(self.function, task.call), None
        if is_first := task.observe_values and self.checksums is None:
            self.checksums = value_checksums(self.function)
        with files_observed() as effects:
            outcome = make_call(self.function, task.call)
        if task.observe_values and self.checksums and (is_first or not outcome.failure):
            now = value_checksums(self.function)
            effects.changes_values = not self.checksums.items() <= now.items()
        return outcome, effects


def _prepare_worker() -> None:
    """Limit libraries to one thread, and reseed the generators that all workers have copies of."""
    threadpool_limits(1)
    for each in gc.get_objects():
        if issubclass(type(each), random.Random):
            random.Random.seed(each)
        elif issubclass(type(each), np.random.BitGenerator):
            each.state = type(each)().state


class Pool(Place):
    """Worker processes on this machine: new ones, or a fork of this one."""

    def __init__(
        self,
        work: _Work | Shipment,
        count: int,
        hash_seed: int = 0,
        prepare: Callable[[], None] | None = _prepare_worker,
    ) -> None:
        self._work, self._processes = work, Processes(work, prepare, hash_seed)
        self._processes.start(count)

    @classmethod
    def new(cls, function: Simulator, count: int) -> "Pool":
        return cls(Shipment(_Work(function)), count)

    @classmethod
    def forked(cls, function: Simulator) -> "Pool":
        """Return a pool of one fork, as several would share their parent's connections and logs."""
        return cls(_Work(function), 1)

    @classmethod
    def exact_copy(cls, function: Simulator) -> "Pool":
        """Return a fork that makes a call just as this process would, with the same generators."""
        return cls(_Work(function), 1, prepare=None)

    def answers(self, batch: TaskBatch) -> Answers:
        chunk = batch.chunk(0.005)  # far longer than a trip to a worker
        return self._processes.map(batch.tasks, batch.at_once, chunk, batch.limit_s, batch.go_on)

    def another(self) -> "Pool":
        # It orders sets differently, so a cost that depends on that order shows as random.
        return Pool(self._work, 1, hash_seed=1)

    def close(self) -> None:
        self._processes.close()


class OnCluster(Place):
    """A Dask cluster or a joblib backend. Each task calls the function in a child process."""

    def __init__(self, function: Simulator, workers: Workers) -> None:
        self._work = Shipment(_Work(function), with_modules=False)  # their files may be elsewhere
        self._workers, self._name = workers, uuid.uuid4().hex

    def answers(self, batch: TaskBatch) -> Answers:
        if not batch.go_on():
            return
        chunk = batch.chunk(0.2)  # far longer than a trip to the cluster
        firsts = range(0, len(batch.tasks), chunk)
        run = partial(_on_worker, self._name, self._work, batch.limit_s())
        jobs = [partial(run, batch.tasks[first : first + chunk]) for first in firsts]
        with closing(self._workers.each(jobs)) as results:
            for first, answers in zip(firsts, results, strict=True):
                yield from enumerate(answers, first)
                if not batch.go_on():
                    return


def _on_worker(name: str, work: Shipment, limit_s: float, tasks: Sequence[Task]) -> list[Answer]:
    with reused_pool(name, work, _prepare_worker) as processes:
        answers = dict(processes.map(tasks, 1, len(tasks), lambda: limit_s))
    return [answers[number] for number in range(len(tasks))]


@dataclass
class InProcess(Place):
    """The study's own process, where the function is the user's original, and a crash is fatal."""

    function: Simulator
    timeout_s: float

    def answers(self, batch: TaskBatch) -> Answers:
        with borrowed_global_generators():  # each call seeds them
            for number, task in enumerate(batch.tasks):
                if batch.go_on():
                    yield number, self._answer(task.call)

    def _answer(self, call: Call) -> Answer:
        started = time.monotonic()
        try:
            with _interrupted_after(self.timeout_s):
                return make_call(self.function, call), None
        except _CallTimeout:
            return Lost(None, time.monotonic() - started)


class _CallTimeout(BaseException):
    """Raised inside a call that takes too long. A simulator's `except Exception` misses it."""


def can_interrupt() -> bool:
    """Return whether a call in this thread can be timed out. Only the main thread gets signals."""
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()


@contextmanager
def _interrupted_after(seconds: float) -> Iterator[None]:
    """Raise `_CallTimeout` in the block after that time, as soon as it runs Python code."""
    if seconds == math.inf or not can_interrupt():
        yield
        return

    def interrupt(*_: object) -> None:
        raise _CallTimeout

    handler = signal.signal(signal.SIGALRM, interrupt)
    timer = signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))  # some systems refuse more
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, *timer)
        signal.signal(signal.SIGALRM, handler)
