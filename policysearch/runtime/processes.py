"""Child processes for Python code that may crash, hang or start programs of its own."""

import gc
import io
import math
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
from pathlib import Path
from typing import Any, NamedTuple, Self

import psutil

from policysearch.errors import InputError
from policysearch.runtime.shipping import Shipment

_WATCH_S = 0.1  # between looks at another process: unnoticeable, and its end is seen at once
_KEPT_S = 2.0  # for which an idle child is kept, with all that it has loaded
_STARTING = threading.RLock()  # or one thread's child would inherit the pipes of another's
_unpacking = False  # true in a child, while it imports the modules of its work


def can_fork() -> bool:
    """Only Linux has a fork that is safe for the system's own libraries."""
    return sys.platform == "linux" and getattr(os, "fork", None) is not None


class Lost(NamedTuple):
    """Stands for the result of an item that ended its process, or took too long."""

    cause: str | None  # None if it took too long
    seconds: float


@dataclass
class _Worker:
    process: Any
    pipe: Connection
    is_ready: bool = False  # its start is no part of an item's time
    items: deque[int] = field(default_factory=deque)  # sent and not yet answered
    since: float = 0.0  # when it began the first of them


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
        self._workers: list[_Worker] = []
        self._guard: _Worker | None = None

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
            _end(self._guard)
            self._guard = None

    def start(self, count: int) -> None:
        """Start children, all at once, until there are `count`. Return when they are ready."""
        try:
            self._launch(count)
            for worker in self._workers:
                _await_ready(worker)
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
                wait([worker.pipe for worker in awaited], _WATCH_S)
                for worker in awaited:
                    if worker.is_ready:
                        yield from self._answers(worker, limit_s(), waiting)
                    elif worker.pipe.poll():
                        _await_ready(worker)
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

    def _launch(self, count: int) -> None:
        for worker in list(self._workers):
            if worker.is_ready and not (worker.items or worker.process.is_alive()):
                self._remove(worker)
        job, is_shipped = (self._work, self._prepare), isinstance(self._work, Shipment)
        first = len(self._workers)
        for _ in range(first, count):
            self._guard = self._guard or _start(_guard, os.getpid(), can_fork())
            inherited = None if is_shipped else job
            self._workers.append(_start(_serve, inherited, not is_shipped, self._hash_seed))
            self._tell_guard()
        for worker in self._workers[first:] if is_shipped else ():
            with suppress(OSError):  # only now, as sending a large job waits for its reader
                worker.pipe.send(job)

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


def _death(status: int | None) -> str:
    with suppress(ValueError):
        if status is not None and status < 0:
            return f"its process was ended by {signal.Signals(-status).name}"
    return f"its process exited with status {status}"


def _await_ready(worker: _Worker) -> None:
    try:
        failure = worker.pipe.recv()
    except (EOFError, OSError):
        worker.process.join(1)
        failure = _death(worker.process.exitcode)
    if failure:
        raise InputError(f"a worker process could not start: {failure}")
    worker.is_ready = True


def _start(
    target: Callable[[Connection, Any], None], argument: object, fork: bool, hash_seed: int = 0
) -> _Worker:
    if _unpacking:  # or each child would start another
        raise SystemExit("importing the function's module starts a study")
    options = {}
    if fork:
        context: Any = multiprocessing.get_context("fork")
    else:  # unlike the standard library's, it does not run the user's script again
        from joblib.externals.loky.backend import get_context

        context = get_context("loky")
        options["env"] = {"PYTHONHASHSEED": os.environ.get("PYTHONHASHSEED", str(hash_seed))}
    this = multiprocessing.current_process()
    with _STARTING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*multi-?threaded")  # the child uses none of them
        ours, theirs = context.Pipe()
        process = context.Process(target=_child, args=(target, theirs, argument), **options)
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


def _serve(pipe: Connection, job: tuple[Any, Callable[[], None] | None] | None) -> None:
    global _unpacking
    work, prepare = job or pipe.recv()
    try:
        _unpacking = True
        if isinstance(work, Shipment):
            work = work.unpack()
        else:
            _reopen_files()
        if prepare:
            prepare()
    except BaseException as error:
        pipe.send(f"{type(error).__name__}: {error}")
        return
    _unpacking = False
    pipe.send(None)
    while items := pipe.recv():
        for item in items:
            try:
                answer = False, work(item)
            except BaseException as error:
                answer = True, error
            pipe.send(answer)
    if job is None:  # a fork's files are its parent's to flush
        _flush_files()
    pipe.send(None)
    pipe.recv()  # it waits to be killed, as its programs are found through it


def _reopen_files() -> None:
    """Give a fork its own position in each file that it reads, which it would otherwise share."""
    import fcntl

    for path in list(Path("/proc/self/fd").glob("*")):
        with suppress(OSError):
            number = int(path.name)
            if path.is_file() and fcntl.fcntl(number, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
                with path.open("rb", buffering=0) as own:
                    own.seek(os.lseek(number, 0, os.SEEK_CUR))
                    os.dup2(own.fileno(), number, os.get_inheritable(number))


def _flush_files() -> None:
    """Write out what the work's own modules have logged."""
    for each in gc.get_objects():
        if issubclass(type(each), io.IOBase):
            with suppress(Exception):
                each.flush()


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
