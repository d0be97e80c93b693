"""Runs a library's function with some of its globals replaced, and leaves the library as it is.

No library promises its globals, so pyproject.toml bounds the version of each that is used so.
"""

from collections.abc import Callable
from types import FunctionType
from typing import Any


def with_globals(function: Any, **replaced: object) -> Callable[..., Any]:
    """Return a copy of the function. It, and those of its module that it calls, see `replaced`."""
    module: dict[str, Any] = function.__globals__ | replaced

    def copy(each: FunctionType) -> FunctionType:
        return FunctionType(each.__code__, module, each.__name__, each.__defaults__)

    for name, value in list(module.items()):
        if isinstance(value, FunctionType) and value.__globals__ is function.__globals__:
            module[name] = copy(value)
    return copy(function)
