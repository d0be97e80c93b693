"""A pool of child processes for Python code that may crash, hang or start programs of its own."""

import math
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import Any, NamedTuple, Self

from policysearch.runtime.children import (
    WATCH_S,
    Child,
    await_ready,
    can_fork,
    death,
    end,
    guard,
    serve,
    start_child,
)
from policysearch.runtime.shipping import Shipment

_KEPT_S = 2.0  # for which an idle child is kept, with all that it has loaded


class Lost(NamedTuple):
    """Stands for the result of an item that ended its process, or took too long."""

    cause: str | None  # None if it took too long
    seconds: float


class Processes:
    """Applies one function to items. On closing, and if this process is killed, the children
    end with everything that they started.

    A `Shipment` runs in new processes. A plain function runs in forks where the system has them:
    they start in milliseconds, but share this process's connections and lack its threads.
    """

    def __init__(
        self,
        work: Callable[[Any], Any] | Shipment,
        prepare: Callable[[], None] | None = None,
        hash_seed: int = 0,
    ) -> None:
        """Each child calls `prepare` first. `hash_seed` sets its order of sets of strings."""
        self._work = work if isinstance(work, Shipment) or can_fork() else Shipment(work, False)
        self._prepare, self._hash_seed = prepare, hash_seed
        self._workers: list[Child] = []
        self._guard: Child | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        for worker in list(self._workers):
            with suppress(OSError):
                if worker.is_ready and not worker.items:  # it gets a second to flush its files
                    worker.pipe.send([])
                    worker.pipe.poll(1)
            self._remove(worker)
        if self._guard:
            end(self._guard)
            self._guard = None

    def start(self, count: int) -> None:
        """Start children, all at once, until there are `count`. Return when they are ready."""
        try:
            self._launch(count)
            for worker in self._workers:
                await_ready(worker)
        except BaseException:
            self.close()
            raise

    def map(
        self,
        items: Sequence[Any],
        count: int,
        chunk: int = 1,
        limit_s: Callable[[], float] = lambda: float("inf"),
        go_on: Callable[[], bool] = lambda: True,
    ) -> Generator[tuple[int, Any], None, None]:
        """Each item's number and result, as they come, from up to `count` processes.

        `limit_s` is for one item. Once `go_on` is false, no further chunk is begun.
        """
        waiting = deque(range(len(items)))
        try:
            while self._busy() or (waiting and go_on()):
                self._launch(min(count, len(self._busy()) + math.ceil(len(waiting) / chunk)))
                for worker in self._workers[:count]:
                    if waiting and worker.is_ready and not worker.items and go_on():
                        worker.items.extend(
                            waiting.popleft() for _ in range(min(chunk, len(waiting)))
                        )
                        with suppress(OSError):  # its death is seen below
                            worker.pipe.send([items[n] for n in worker.items])
                        worker.since = time.monotonic()
                awaited = [each for each in self._workers if each.items or not each.is_ready]
                wait([worker.pipe for worker in awaited], WATCH_S)
                for worker in awaited:
                    if worker.is_ready:
                        yield from self._answers(worker, limit_s(), waiting)
                    elif worker.pipe.poll():
                        await_ready(worker)
        finally:
            for worker in self._busy():
                self._remove(worker)

    def _answers(
        self, worker: Child, limit_s: float, waiting: deque[int]
    ) -> Iterator[tuple[int, Any]]:
        # Asked first, so that its last words are read. A pipe that its programs hold stays open.
        alive = worker.process.is_alive()
        while worker.items and worker.pipe.poll():
            try:
                raised, result = worker.pipe.recv()
            except (EOFError, OSError):
                worker.process.join(1)
                alive = False
                break
            if raised:
                raise result
            worker.since = time.monotonic()
            yield worker.items.popleft(), result
        seconds = time.monotonic() - worker.since
        if worker.items and (not alive or seconds > limit_s):
            cause = None if alive else death(worker.process.exitcode)
            self._remove(worker)
            culprit = worker.items.popleft()
            waiting.extendleft(reversed(worker.items))
            yield culprit, Lost(cause, seconds)

    def _busy(self) -> list[Child]:
        return [worker for worker in self._workers if worker.items]

    def _launch(self, count: int) -> None:
        for worker in list(self._workers):
            if worker.is_ready and not (worker.items or worker.process.is_alive()):
                self._remove(worker)
        job, is_shipped = (self._work, self._prepare), isinstance(self._work, Shipment)
        first = len(self._workers)
        for _ in range(first, count):
            self._guard = self._guard or start_child(guard, os.getpid(), can_fork())
            inherited = None if is_shipped else job
            self._workers.append(start_child(serve, inherited, not is_shipped, self._hash_seed))
            self._tell_guard()
        for worker in self._workers[first:] if is_shipped else ():
            with suppress(OSError):  # only now, as sending a large job waits for its reader
                worker.pipe.send(job)

    def _remove(self, worker: Child) -> None:
        end(worker)
        self._workers.remove(worker)
        self._tell_guard()

    def _tell_guard(self) -> None:
        assert self._guard is not None
        with suppress(OSError):
            self._guard.pipe.send([worker.process.pid for worker in self._workers])


_spare: dict[str, dict[threading.Timer, Processes]] = {}


@contextmanager
def borrowed(name: str, work: Shipment, prepare: Callable[[], None]) -> Iterator[Processes]:
    """For the tasks of a cluster, which are not told when the last of their `name` has run."""
    spare = _spare.setdefault(name, {})
    try:
        timer, processes = spare.popitem()
        timer.cancel()
    except KeyError:
        processes = Processes(work, prepare)

    def close_if_unused() -> None:
        if spare.pop(later, None):
            processes.close()

    try:
        yield processes
    finally:
        later = threading.Timer(_KEPT_S, close_if_unused)
        spare[later], later.daemon = processes, True
        later.start()
