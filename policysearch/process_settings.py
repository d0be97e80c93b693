"""Changes a setting of the whole process for a while, and puts it back, also when threads overlap.

A plain `with` block restores what it found. If two threads overlap, the second finds the first
one's change, and restores that for good.
"""

import logging
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Generic, ParamSpec

P = ParamSpec("P")


class SharedSetting(Generic[P]):
    """Wraps a context manager that changes a setting, such as `warnings.catch_warnings`.

    Each block makes its change as it begins. All are undone when the last open block ends.
    """

    def __init__(self, change: Callable[P, AbstractContextManager[object]]) -> None:
        self._change, self._changes = change, ExitStack()
        self.open_blocks = 0
        self._renew_lock()
        if hasattr(os, "register_at_fork"):  # another thread may hold it as the process forks
            os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.RLock()

    @contextmanager
    def __call__(self, *arguments: P.args, **keywords: P.kwargs) -> Iterator[None]:
        with self._lock:
            self._changes.enter_context(self._change(*arguments, **keywords))
            self.open_blocks += 1
        try:
            yield
        finally:
            with self._lock:
                self.open_blocks -= 1
                if not self.open_blocks:
                    self._changes.close()


@SharedSetting
@contextmanager
def ignored_warnings(message: str = "") -> Iterator[None]:
    """Ignore the warnings whose beginning matches this regular expression; by default, all."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message)
        yield


@SharedSetting
@contextmanager
def logger_level(name: str, level: int) -> Iterator[None]:
    """Give a library's logger another level."""
    logger = logging.getLogger(name)
    usual = logger.level
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.setLevel(usual)


@SharedSetting
@contextmanager
def importing_from(folder: str) -> Iterator[None]:
    """Let modules be imported from a folder."""
    is_new = folder not in sys.path
    if is_new:
        sys.path.append(folder)
    try:
        yield
    finally:
        if is_new and folder in sys.path:
            sys.path.remove(folder)
