"""Marks Python functions for Numba to compile. Numba is imported only when one is first called."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import update_wrapper
from typing import Any

from policysearch.errors import InputError
from policysearch.runtime.code_files import name_by_source
from policysearch.runtime.lazy import lazy_module

_numba = lazy_module("policysearch.runtime.numba_functions")


class Compiled:
    """A function that is compiled on its first call, and then runs without the GIL.

    Cached code is dropped when the function's own file changes, or a file from which that imports
    a compiled function. So a compiled function uses no name from any other file.
    """

    def __init__(
        self, function: Callable[..., Any], needs_compiler: bool, allocates: bool = True
    ) -> None:
        self._function, self._needs_compiler, self._allocates = function, needs_compiler, allocates
        self._lock = threading.Lock()
        self._for_python: Any = None
        self._for_compiled_code: Any = None
        self._name: str | None = None
        with suppress(OSError):  # without its source it is not cached
            names = getattr(sys.modules.get(function.__module__), "__dict__", {})
            beside = (each._function for each in names.values() if type(each) is Compiled)
            self._name = name_by_source(function, *beside)
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        if _numba.IS_DISABLED:
            if self._needs_compiler:
                raise InputError("NUMBA_DISABLE_JIT is set, but this needs Numba; unset it")
            return self._function(*arguments)
        with self._lock:
            if not self._for_python:
                self._for_python = _numba.for_python(self._function, self._name, self._allocates)
        return self._for_python(*arguments)

    @property
    def _numba_type_(self) -> Any:
        """What Numba sees where one compiled function calls another."""
        if not self._for_compiled_code:
            self._for_compiled_code = _numba.for_compiled_code(self._function, self._allocates)
        return self._for_compiled_code._numba_type_


def compiled(function: Callable[..., Any]) -> Compiled:
    """Decorate a function for Numba. If Numba is switched off, a call raises an InputError."""
    return Compiled(function, needs_compiler=True)


def compiled_in_place(function: Callable[..., Any]) -> Compiled:
    """Like `compiled`, for a function that makes no arrays, and so need not count references."""
    return Compiled(function, needs_compiler=True, allocates=False)


def compiled_if_possible(function: Callable[..., Any]) -> Compiled:
    """Like `compiled`, for a function that is quick enough as plain Python if Numba is off."""
    return Compiled(function, needs_compiler=False)
