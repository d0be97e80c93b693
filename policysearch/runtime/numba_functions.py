"""Hands functions to Numba, and keeps what it compiles in our own files.

Numba's `cache=True` fails the run on a full disk, runs damaged machine code, and has no public
hook. So this file alone uses its private cache, within the versions that pyproject.toml allows.
"""

import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from policysearch.runtime.code_files import CodeFile
from policysearch.runtime.lazy import ONE_IMPORT_AT_A_TIME

IS_DISABLED = numba.config.DISABLE_JIT
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}


def _load_compiler() -> None:
    """Make Numba's own late imports. They take longer than Numba's, and cached code needs none."""
    with ONE_IMPORT_AT_A_TIME:
        cpu_target.target_context.refresh()


def for_python(function: Callable[..., Any], name: str | None, allocates: bool) -> Any:
    """Return a version that Python can call. It runs without the GIL, and is cached by name."""
    dispatcher = numba.njit(nogil=True, _nrt=allocates, **_OPTIONS)(function)
    if name:
        dispatcher._cache = _Cache(name)
    else:
        _load_compiler()
    return dispatcher


def for_compiled_code(function: Callable[..., Any], allocates: bool) -> Any:
    """Return a version that only compiled code can call, and that compiles sooner."""
    return numba.njit(
        no_cpython_wrapper=True, _nrt=allocates, forceinline=not allocates, **_OPTIONS
    )(function)


class _Cache(NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def _file(self, signature: Any) -> CodeFile:
        cpu = cpu_target.target_context.codegen().magic_tuple()
        return CodeFile(self._name, (numba.__version__, sys.version, signature, cpu))

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            if code := self._file(signature).load():
                rtsys.initialize(context)  # the memory manager that the code is linked to
                return CompileResult._rebuild(context, *pickle.loads(code))
        _load_compiler()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with suppress(Exception):
            if not result.library.has_dynamic_globals:  # such as an array's address
                self._file(signature).save(dumps(result._reduce()))
