"""Imports a slow library when it is first used, so that a search can begin without it."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import Any

from threadpoolctl import threadpool_limits

_one_at_a_time = threading.RLock()  # two threads that import parts of one package can deadlock
_limits: list[ExitStack] = []  # of the open `one_thread_each` blocks


class _LazyModule:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):  # tools that inspect a module's globals ask for these
            raise AttributeError(attribute)
        with _one_at_a_time:
            is_new = self._name not in sys.modules
            value = getattr(import_module(self._name), attribute)
            if is_new and _limits:
                _limits[0].enter_context(threadpool_limits(1))
        setattr(self, attribute, value)
        return value


def lazy_module(name: str) -> Any:
    """Return a stand-in for a module, which imports it when one of its names is first read."""
    return _LazyModule(name)


@contextmanager
def one_thread_each() -> Iterator[None]:
    """Keep numerical libraries to one thread, also those that are imported late within the block.

    More threads would fight the workers, and could change a result's last bits.
    """
    with ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        _limits.append(stack)
        try:
            yield
        finally:
            _limits.remove(stack)
