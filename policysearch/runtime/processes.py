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

from policysearch.runtime.children import WATCH_S, Child, can_fork, serve, start_child, watchdog
from policysearch.runtime.shipping import Shipment


class Lost(NamedTuple):
    """The result of an item that ended its process, or took too long."""

    cause: str | None  # None if it took too long
    seconds: float


class Processes:
    """A pool that applies one function to items. When it is closed, or this process is killed,
    its children end with every program that they started.

    A `Shipment` runs in new processes. A plain function runs in forks where the system has them:
    they start in milliseconds, but share this process's connections and lack its threads.
    """

    def __init__(
        self,
        work: Callable[[Any], Any] | Shipment,
        prepare: Callable[[], None] | None = None,
        hash_seed: int = 0,
    ) -> None:
        """Each child calls `prepare` first. `hash_seed` is a new process's PYTHONHASHSEED."""
        self._work = work if isinstance(work, Shipment) or can_fork() else Shipment(work, False)
        self._prepare, self._hash_seed = prepare, hash_seed
        self._workers: list[Child] = []
        self._watchdog: Child | None = None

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
        if self._watchdog:
            self._watchdog.kill()
            self._watchdog = None

    def start(self, count: int) -> None:
        """Start children, all at once, until there are `count`. Return when they are ready."""
        try:
            self._launch(count)
            for worker in self._workers:
                worker.await_ready()
        except BaseException:
            self.close()
            raise

    def map(
        self,
        items: Sequence[Any],
        count: int,
        chunk: int = 1,
        limit_s: Callable[[], float] = lambda: math.inf,
        go_on: Callable[[], bool] = lambda: True,
    ) -> Generator[tuple[int, Any], None, None]:
        """Yield each item's number and result as they come, from up to `count` processes.

        Items are sent `chunk` at a time, until `go_on()` is false. Each may take `limit_s()`.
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
                        worker.send([items[n] for n in worker.items])
                        worker.since = time.monotonic()
                awaited = [each for each in self._workers if each.items or not each.is_ready]
                wait([worker.pipe for worker in awaited], WATCH_S)
                for worker in awaited:
                    if worker.is_ready:
                        yield from self._answers(worker, limit_s(), waiting)
                    elif worker.pipe.poll():
                        worker.await_ready()
        finally:
            for worker in self._busy():
                self._remove(worker)

    def _answers(
        self, worker: Child, limit_s: float, waiting: deque[int]
    ) -> Iterator[tuple[int, Any]]:
        """Yield a worker's results so far. If it is dead or overdue, requeue its other items."""
        # Check before reading, so that nothing it sent before dying is missed. The pipe alone
        # would not show its death, as a program that it started may keep that open.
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
            cause = None if alive else worker.exit_cause()
            self._remove(worker)
            culprit = worker.items.popleft()
            waiting.extendleft(reversed(worker.items))
            yield culprit, Lost(cause, seconds)

    def _busy(self) -> list[Child]:
        return [worker for worker in self._workers if worker.items]

    def _launch(self, count: int) -> None:
        """Drop the idle workers that have died, and start new ones until there are `count`."""
        for worker in list(self._workers):
            if worker.is_ready and not (worker.items or worker.process.is_alive()):
                self._remove(worker)
        job, is_shipped = (self._work, self._prepare), isinstance(self._work, Shipment)
        first = len(self._workers)
        for _ in range(first, count):
            self._watchdog = self._watchdog or start_child(watchdog, os.getpid(), can_fork())
            inherited = None if is_shipped else job
            self._workers.append(start_child(serve, inherited, not is_shipped, self._hash_seed))
            self._tell_watchdog()
        for worker in self._workers[first:] if is_shipped else ():
            worker.send(job)  # once all have started, as sending a large job waits for its reader

    def _remove(self, worker: Child) -> None:
        worker.kill()
        self._workers.remove(worker)
        self._tell_watchdog()

    def _tell_watchdog(self) -> None:
        assert self._watchdog is not None
        self._watchdog.send([worker.process.pid for worker in self._workers])


_idle_pools: dict[str, dict[threading.Timer, Processes]] = {}  # each under the timer that closes it


@contextmanager
def reused_pool(name: str, work: Shipment, prepare: Callable[[], None]) -> Iterator[Processes]:
    """Yield an idle pool of that name, or a new one, and close it once it has been idle for 2 s.

    This keeps imports loaded between a cluster's tasks, which cannot know which of them is last.
    """
    idle = _idle_pools.setdefault(name, {})
    try:
        timer, processes = idle.popitem()
        timer.cancel()
    except KeyError:
        processes = Processes(work, prepare)

    def close_if_unused() -> None:
        if idle.pop(closer, None):
            processes.close()

    try:
        yield processes
    finally:
        closer = threading.Timer(2.0, close_if_unused)
        idle[closer], closer.daemon = processes, True
        closer.start()
