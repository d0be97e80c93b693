"""Child processes for Python code that may crash, hang or start programs of its own."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, Self

import cloudpickle
import psutil

from policysearch.errors import InputError

# Their threads are gone in a forked child, which then hangs or aborts.
_UNFORKABLE = {"jax", "polars", "tensorflow", "torch", "numba.np.ufunc.omppool"}
_WATCH_S = 0.1  # between looks at another process: unnoticeable, and its end is seen at once
_KEPT_S = 2.0  # for which an idle child is kept, with all that it has loaded
_STARTING = threading.RLock()  # or one thread's child would inherit the pipes of another's


def can_fork() -> bool:
    """A fork starts in milliseconds, and has the caller's state. Other systems lack a safe one."""
    return sys.platform == "linux" and _UNFORKABLE.isdisjoint(sys.modules)


class Lost(NamedTuple):
    """Stands for the result of an item that ended its process, or took too long."""

    cause: str | None  # None if it took too long
    seconds: float


@dataclass
class _Worker:
    process: Any
    pipe: Connection
    items: deque[int] = field(default_factory=deque)  # sent and not yet answered
    since: float = 0.0  # when it began the first of them


class Processes:
    """Applies one function to items. On closing, and if this process is killed, the children
    end with everything that they started."""

    def __init__(self, work: Callable[[Any], Any]) -> None:
        self._work, self._forks = work, can_fork()
        self._workers: list[_Worker] = []
        self._guard: _Worker | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        for worker in list(self._workers):
            self._remove(worker)
        if self._guard:
            _end(self._guard)
            self._guard = None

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
            while True:
                while waiting and len(self._busy()) < count and go_on():
                    worker = self._idle()
                    worker.items.extend(waiting.popleft() for _ in range(min(chunk, len(waiting))))
                    with suppress(OSError):  # its death is seen below
                        worker.pipe.send([items[n] for n in worker.items])
                    worker.since = time.monotonic()
                if not (busy := self._busy()):
                    return
                wait([worker.pipe for worker in busy], _WATCH_S)
                for worker in busy:
                    yield from self._answers(worker, limit_s(), waiting)
        finally:
            for worker in self._busy():
                self._remove(worker)

    def _answers(
        self, worker: _Worker, limit_s: float, waiting: deque[int]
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
            cause = None if alive else _death(worker.process.exitcode)
            self._remove(worker)
            culprit = worker.items.popleft()
            waiting.extendleft(reversed(worker.items))
            yield culprit, Lost(cause, seconds)

    def _busy(self) -> list[_Worker]:
        return [worker for worker in self._workers if worker.items]

    def _idle(self) -> _Worker:
        for worker in [each for each in self._workers if not each.items]:
            if worker.process.is_alive():
                return worker
            self._remove(worker)
        self._guard = self._guard or _start(_guard, os.getpid(), self._forks)
        work = self._work if self._forks else cloudpickle.dumps(self._work)
        self._workers.append(worker := _start(_serve, work, self._forks))
        self._tell_guard()
        try:
            worker.pipe.recv()  # its start is no part of an item's time
        except (EOFError, OSError):
            raise InputError("a worker process could not start; the cause is above") from None
        return worker

    def _remove(self, worker: _Worker) -> None:
        _end(worker)
        self._workers.remove(worker)
        self._tell_guard()

    def _tell_guard(self) -> None:
        assert self._guard is not None
        with suppress(OSError):
            self._guard.pipe.send([worker.process.pid for worker in self._workers])


_spare: dict[str, dict[threading.Timer, Processes]] = {}


@contextmanager
def borrowed(name: str, work: Callable[[Any], Any]) -> Iterator[Processes]:
    """For the tasks of a cluster, which are not told when the last of their `name` has run."""
    spare = _spare.setdefault(name, {})
    try:
        timer, processes = spare.popitem()
        timer.cancel()
    except KeyError:
        processes = Processes(work)

    def close_if_unused() -> None:
        if spare.pop(later, None):
            processes.close()

    try:
        yield processes
    finally:
        later = threading.Timer(_KEPT_S, close_if_unused)
        spare[later], later.daemon = processes, True
        later.start()


def _death(status: int | None) -> str:
    with suppress(ValueError):
        if status is not None and status < 0:
            return f"its process was ended by {signal.Signals(-status).name}"
    return f"its process exited with status {status}"


def _start(target: Callable[[Connection, Any], None], argument: object, fork: bool) -> _Worker:
    if fork:
        context: Any = multiprocessing.get_context("fork")
    else:  # unlike the standard library's, it does not run the user's script again
        from joblib.externals.loky.backend import get_context

        context = get_context("loky")
    this = multiprocessing.current_process()
    with _STARTING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multi-threaded")  # the child uses none of them
        ours, theirs = context.Pipe()
        process = context.Process(target=_child, args=(target, theirs, argument))
        # A Dask worker is a daemon, which may have no children lest they outlive it. These cannot.
        daemon, this.daemon = this.daemon, False
        try:
            process.daemon = False
            process.start()
        finally:
            this.daemon = daemon
        theirs.close()
    return _Worker(process, ours)


def _end(worker: _Worker) -> None:
    _kill_tree(worker.process.pid, reaped=worker.process.exitcode is not None)
    worker.process.join()
    worker.pipe.close()


def _kill_tree(pid: int, reaped: bool = False) -> None:
    """Its group has the programs whose parents are gone, and its tree those that left the group."""
    tree = []
    with suppress(psutil.Error):
        tree = [] if reaped else [root := psutil.Process(pid), *root.children(recursive=True)]
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    for process in tree:
        with suppress(psutil.Error):
            process.kill()


def _child(target: Callable[[Connection, Any], None], pipe: Connection, argument: object) -> None:
    global _STARTING
    _STARTING = threading.RLock()
    if sys.platform != "win32":
        os.setsid()
    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is the parent's to handle
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # The parent's streams may be a progress bar's or a notebook's, whose threads are not here.
    sys.stdout, sys.stderr = (os.fdopen(n, "w", 1, errors="replace", closefd=False) for n in (1, 2))
    with suppress(EOFError, OSError):
        target(pipe, argument)
    os._exit(0)


def _serve(pipe: Connection, work: Any) -> None:
    work = work if callable(work) else cloudpickle.loads(work)
    pipe.send("ready")
    while True:
        for item in pipe.recv():
            try:
                answer = False, work(item)
            except BaseException as error:
                answer = True, error
            pipe.send(answer)


def _guard(pipe: Connection, parent: int) -> None:
    """A process apart, as a worker that hangs in compiled code could not watch for itself.

    Not by os.getppid(), which on Windows never changes and may name a launcher.
    """
    workers: list[int] = []
    with suppress(psutil.NoSuchProcess, EOFError, OSError):
        watched = psutil.Process(parent)
        while pipe.poll() or (watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE):
            if pipe.poll(_WATCH_S):
                workers = pipe.recv()
    for pid in workers:
        _kill_tree(pid)
