"""What a function holds, and does besides returning a cost. That tells whether its calls can run
side by side."""

import inspect
import io
import os
import re
import socket
import sqlite3
import stat
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import cloudpickle

from policysearch.problems.call import Simulator
from policysearch.problems.fingerprint import is_own

_SHARED = {
    "a lock": (type(threading.Lock()), type(threading.RLock())),
    "an open file": (io.FileIO, io.BufferedReader, io.BufferedWriter, io.BufferedRandom),
    "a connection": (socket.socket, sqlite3.Connection),
}


@dataclass
class Footprint:
    files: set[str] = field(default_factory=set)  # that it, or a program of its own, wrote anew
    program_folders: set[str] = field(default_factory=set)  # in which it started programs
    changed: str | None = None  # a part of the function's own state


class _Holds(Exception):
    pass


class _Inspector(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if any(value is stream for stream in (sys.stdout, sys.stderr)):
            return int, ()
        raw = value.buffer if isinstance(value, io.TextIOWrapper) else value
        for name, kinds in _SHARED.items():
            if isinstance(raw, kinds):
                raise _Holds(name)
        return super().reducer_override(value)


def held_by(function: Simulator, forked: bool) -> str | None:
    """Something that processes cannot share, or that cannot be sent to one that is not forked."""
    module = inspect.getmodule(function)
    by_name = module and is_own(vars(module).get("__file__"))  # which would hide its globals
    by_name = by_name and module.__name__ not in cloudpickle.list_registry_pickle_by_value()  # type: ignore[union-attr]
    try:
        if by_name:
            cloudpickle.register_pickle_by_value(module)
        _Inspector(SimpleNamespace(write=lambda data: None)).dump(function)
    except _Holds as found:
        return str(found)
    except Exception as error:  # pickling fails in many ways
        return None if forked else f"something that cannot be pickled ({error})"
    finally:
        if by_name:
            cloudpickle.unregister_pickle_by_value(module)
    return None


_listeners: list[Any] = []


@cache
def _listen() -> None:
    """Python cannot remove a hook, so this is only for child processes."""
    sys.addaudithook(lambda event, details: _listeners and _listeners[0](event, details))


@contextmanager
def watching() -> Iterator[Footprint]:
    """Python tells of each file that it opens. A program's output shows when that is read."""
    footprint, started = Footprint(), time.time_ns()

    def note(event: str, details: tuple[Any, ...]) -> None:
        if event == "open" and isinstance(details[0], str | bytes | os.PathLike):
            path = Path(os.fsdecode(details[0])).absolute()
            if _is_rewritten(path, details[2], started) and not _is_private(str(path)):
                footprint.files.add(str(path))
        elif event in ("subprocess.Popen", "os.system"):
            folder = details[2] if event == "subprocess.Popen" else None
            path = Path(os.fsdecode(folder or ".")).absolute()
            footprint.program_folders |= set() if _is_private(str(path)) else {str(path)}

    _listen()
    _listeners.append(note)
    try:
        yield footprint
    finally:
        _listeners.clear()


def _is_rewritten(path: Path, flags: int, started: int) -> bool:
    """Adding to a log is harmless, and so is writing to a device."""
    try:
        found = path.stat()
    except (OSError, ValueError):
        return bool(flags & os.O_TRUNC)
    reads = not flags & (os.O_WRONLY | os.O_RDWR)
    is_new = found.st_mtime_ns > started and found.st_size > 0
    return stat.S_ISREG(found.st_mode) and bool(flags & os.O_TRUNC or (reads and is_new))


def _is_private(path: str) -> bool:
    """Whether it is named after this process, as no other's then is."""
    return re.search(rf"(?<!\d){os.getpid()}(?!\d)", path) is not None
