"""One child process: how it is started and ended, and what runs inside it."""

import gc
import io
import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

from policysearch.errors import InputError
from policysearch.runtime.shipping import Shipment

WATCH_S = 0.1  # between looks at another process: unnoticeable, and its end is seen at once
_STARTING = threading.RLock()  # or one thread's child would inherit the pipes of another's
_unpacking = False  # true in a child, while it imports the modules of its work


def can_fork() -> bool:
    """Only Linux has a fork that is safe for the system's own libraries."""
    return sys.platform == "linux" and getattr(os, "fork", None) is not None


@dataclass
class Child:
    process: Any
    pipe: Connection
    is_ready: bool = False  # its start is no part of an item's time
    items: deque[int] = field(default_factory=deque)  # sent and not yet answered
    since: float = 0.0  # when it began the first of them


def death(status: int | None) -> str:
    with suppress(ValueError):
        if status is not None and status < 0:
            return f"its process was ended by {signal.Signals(-status).name}"
    return f"its process exited with status {status}"


def await_ready(worker: Child) -> None:
    try:
        failure = worker.pipe.recv()
    except (EOFError, OSError):
        worker.process.join(1)
        failure = death(worker.process.exitcode)
    if failure:
        raise InputError(f"a worker process could not start: {failure}")
    worker.is_ready = True


def start_child(
    target: Callable[[Connection, Any], None], argument: object, fork: bool, hash_seed: int = 0
) -> Child:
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
    return Child(process, ours)


def end(worker: Child) -> None:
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


def serve(pipe: Connection, job: tuple[Any, Callable[[], None] | None] | None) -> None:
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


def guard(pipe: Connection, parent: int) -> None:
    """A process apart, as a worker that hangs in compiled code could not watch for itself.

    Not by os.getppid(), which on Windows never changes and may name a launcher.
    """
    workers: list[int] = []
    with suppress(psutil.NoSuchProcess, EOFError, OSError):
        watched = psutil.Process(parent)
        while pipe.poll() or (watched.is_running() and watched.status() != psutil.STATUS_ZOMBIE):
            if pipe.poll(WATCH_S):
                workers = pipe.recv()
    for pid in workers:
        _kill_tree(pid)
