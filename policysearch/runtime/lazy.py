"""Imports a slow library when it is first used, so that a search can begin without it."""

import threading
from importlib import import_module
from typing import Any

_one_at_a_time = threading.RLock()  # two threads that import parts of one package can deadlock


class _LazyModule:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):  # tools that inspect a module's globals ask for these
            raise AttributeError(attribute)
        with _one_at_a_time:
            value = getattr(import_module(self._name), attribute)
        setattr(self, attribute, value)
        return value


def lazy_module(name: str) -> Any:
    """Return a stand-in for a module, which imports it when one of its names is first read."""
    return _LazyModule(name)
