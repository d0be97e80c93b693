"""One child process: how it is started and ended, and what runs inside it."""

import gc
import io
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TextIO

import psutil

from policysearch.errors import InputError
from policysearch.process_settings import ignored_warnings
from policysearch.runtime.shipping import Shipment

WATCH_S = 0.1  # between checks on another process: they cost little, and its end is soon seen
_STARTING = threading.RLock()  # or one thread's child would inherit the pipes of another's
_unpacking = False  # true in a child, while it imports the modules of its work


def can_fork() -> bool:
    """Return whether to fork. Only on Linux is that safe for the system's own libraries."""
    return sys.platform == "linux" and getattr(os, "fork", None) is not None


@dataclass
class Child:
    """A child process as its parent sees it."""

    process: Any
    pipe: Connection
    is_ready: bool = False  # until then it gets no items, so that its start is not timed
    items: deque[int] = field(default_factory=deque)  # numbers of those sent and not yet answered
    since: float = 0.0  # when it began the first of them

    def send(self, message: object) -> None:
        """Send a message. If the child has died, that shows when its answer is awaited."""
        with suppress(OSError):
            self.pipe.send(message)

    def await_ready(self) -> None:
        try:
            failure = self.pipe.recv()
        except (EOFError, OSError):
            self.process.join(1)
            failure = self.exit_cause()
        if failure:
            raise InputError(f"a worker process could not start: {failure}")
        self.is_ready = True

    def exit_cause(self) -> str:
        status = self.process.exitcode
        with suppress(ValueError):  # a signal without a name
            if status is not None and status < 0:
                return f"its process was ended by {signal.Signals(-status).name}"
        return f"its process exited with status {status}"

    def kill(self) -> None:
        """Kill the process and every program that it started."""
        _kill_tree(self.process.pid, reaped=self.process.exitcode is not None)
        self.process.join()
        self.pipe.close()


@contextmanager
def ctrl_c_held(fork: bool = False) -> Iterator[None]:
    """Processes started in the block get no Ctrl-C until they call `leave_ctrl_c_to_parent`.

    Otherwise one that is still importing its modules would print a traceback.
    """
    if sys.platform == "win32":  # it has no signal masks
        yield
        return
    if not fork:
        resource_tracker.ensure_running()  # a first new process starts it, which clears the mask
    usual = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, usual)


def leave_ctrl_c_to_parent() -> None:
    signal.signal(signal.SIGINT, lambda *_: None)
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


def start_child(
    target: Callable[[Connection, Any], None], argument: object, fork: bool, hash_seed: int = 0
) -> Child:
    """Run `target(pipe, argument)` in a fork, or else in a new Python process."""
    if _unpacking:  # or each child would start another
        raise SystemExit("importing the function's module starts a study")
    options = {}
    if fork:
        context: Any = multiprocessing.get_context("fork")
    else:  # unlike the standard library's spawn, loky does not run the user's script again
        from loky.backend.context import LokyContext

        context = LokyContext()  # by its name it would be joblib's copy, once that is imported
        options["env"] = {"PYTHONHASHSEED": os.environ.get("PYTHONHASHSEED", str(hash_seed))}
    this = multiprocessing.current_process()
    # A fork warns of the other threads, but the child uses none of them.
    with _STARTING, ignored_warnings(".*multi-?threaded"), ctrl_c_held(fork):
        ours, theirs = context.Pipe()
        process = context.Process(target=_child_main, args=(target, theirs, argument), **options)
        # A Dask worker is a daemon, which may not have children. The watchdog makes ours safe.
        daemon, this.daemon = this.daemon, False
        try:
            process.daemon = False
            process.start()
        finally:
            this.daemon = daemon
        theirs.close()
    return Child(process, ours)


def _kill_tree(pid: int, reaped: bool = False) -> None:
    """Kill a process, its group (which has the orphans) and its descendants (which may have left
    the group)."""
    tree = []
    if not reaped:
        with suppress(psutil.Error):
            root = psutil.Process(pid)
            tree = [root, *root.children(recursive=True)]
    if sys.platform != "win32":
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    for process in tree:
        with suppress(psutil.Error):
            process.kill()


def _child_main(
    target: Callable[[Connection, Any], None], pipe: Connection, argument: object
) -> None:
    """Detach a new child from its parent's group, signals and streams, then run the target."""
    global _STARTING
    _STARTING = threading.RLock()  # a fork inherits it locked
    if sys.platform != "win32":
        os.setsid()
    leave_ctrl_c_to_parent()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # The parent's streams may be a progress bar's or a notebook's, whose threads are not here.
    sys.stdout, sys.stderr = _own_stream(1), _own_stream(2)
    with suppress(EOFError, OSError):
        target(pipe, argument)
    os._exit(0)


def _own_stream(descriptor: int) -> TextIO:
    try:
        return os.fdopen(descriptor, "w", 1, errors="replace", closefd=False)
    except OSError:  # a Windows program without a console has no such descriptor
        return Path(os.devnull).open("w", errors="replace")


def serve(pipe: Connection, job: tuple[Any, Callable[[], None] | None] | None) -> None:
    """Run a worker: answer each item with (raised, result), until an empty list of items comes.

    A fork inherits its `job`, the arguments of `Processes`. A new process reads it from the pipe.
    """
    global _unpacking
    work, prepare = job or pipe.recv()
    try:
        _unpacking = True
        if isinstance(work, Shipment):
            gc.freeze()  # so that looking for the user's files and generators skips our modules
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
    pipe.recv()  # stay alive until killed, so that the parent can find our descendants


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
    """Flush every open file, such as a log that the user's module keeps."""
    for each in gc.get_objects():
        if issubclass(type(each), io.IOBase):
            with suppress(Exception):
                each.flush()


def end_with(parent: int) -> None:
    """Have a thread end this process when its parent has ended."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            watched = psutil.Process(parent)
            while _is_running(watched):
                time.sleep(WATCH_S)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _is_running(process: psutil.Process) -> bool:
    """This serves in place of os.getppid(), which on Windows never changes."""
    return process.is_running() and process.status() != psutil.STATUS_ZOMBIE


def watchdog(pipe: Connection, parent: int) -> None:
    """Wait for the parent to end, then kill the workers whose ids it sent last.

    This runs in its own process, as a worker that hangs in compiled code cannot watch for itself.
    """
    workers: list[int] = []
    with suppress(psutil.NoSuchProcess, EOFError, OSError):
        watched = psutil.Process(parent)
        while pipe.poll() or _is_running(watched):
            if pipe.poll(WATCH_S):
                workers = pipe.recv()
    for pid in workers:
        _kill_tree(pid)
