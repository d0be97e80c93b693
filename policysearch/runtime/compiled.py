"""Numba compilation, cached on disk wherever that is possible.

Numba's `cache=True` fails the run on a full disk, runs damaged machine code, and has no public
hook. So this file alone uses its private cache, within the versions that pyproject.toml allows.
"""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from policysearch.errors import InputError

FOLDER_BYTES = 50_000_000  # the most that a cache folder holds: about a thousand kernels


class CodeFiles:
    """One function's machine code on disk, in a file for each signature and CPU.

    A file is named by a hash of all that the code was compiled from, so it cannot be stale. It
    begins with a checksum, so a damaged or half-written one is ignored.
    """

    def __init__(self, folder: Path, name: str, source_stamp: object) -> None:
        self._folder, self._name = folder, name
        self._origin = source_stamp, numba.__version__, llvmlite.__version__

    def load(self, key: object) -> Any:
        """Return what was saved under the key, or None."""
        with suppress(OSError):
            path = self._path(key)
            checksum, _, code = path.read_bytes().partition(b"\n")
            if checksum == _checksum(path, code):
                with suppress(OSError):
                    os.utime(path)  # marks it as recently used
                return pickle.loads(code)
        return None

    def save(self, key: object, data: object) -> None:
        path, code = self._path(key), dumps(data)
        self._make_room(len(code))
        path.write_bytes(_checksum(path, code) + b"\n" + code)

    def _path(self, key: object) -> Path:
        address = hashlib.sha256(repr((self._origin, key)).encode()).hexdigest()
        return self._folder / f"{self._name}.{address[:16]}.nbc"

    def _make_room(self, size: int) -> None:
        """Delete the folder's least recently used code, until `size` more bytes fit."""
        files = []
        for path in self._folder.glob("*.nb[ci]"):
            with suppress(OSError):  # another process may be deleting too
                files.append((path.stat(), path))
        for status, path in sorted(files, key=lambda file: -file[0].st_mtime):
            size += status.st_size
            if size > FOLDER_BYTES:
                with suppress(OSError):
                    path.unlink()


def _checksum(path: Path, code: bytes) -> bytes:
    """Hash the code with the file's name, so that one file cannot stand in for another."""
    return hashlib.sha256(path.name.encode() + code).hexdigest().encode()


class _OptionalCache(FunctionCache):
    """Numba's cache with our own files. Any failure costs one compilation, not the run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = CodeFiles(Path(self.cache_path), self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled_code: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled_code)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call; the result runs without the GIL.

    Cached code is dropped when the function's own file changes. Other files are not watched, so
    a compiled function uses no name from elsewhere. If Numba is switched off, a call raises an
    InputError.
    """
    if numba.config.DISABLE_JIT:
        return _refuse
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder is writable
        dispatcher._cache = _OptionalCache(function)
    return dispatcher


def compiled_if_possible(function: Callable[..., Any]) -> Callable[..., Any]:
    """Like `compiled`, for a function that is quick enough as plain Python if Numba is off."""
    return function if numba.config.DISABLE_JIT else compiled(function)


def _refuse(*arguments: object) -> NoReturn:
    raise InputError("NUMBA_DISABLE_JIT is set, but simulating runways needs Numba; unset it")


def cpu_features() -> set[str]:
    """Return the CPU features that Numba compiles for: the host's, or as NUMBA_* variables say."""
    features = numba.config.CPU_FEATURES
    if features is None:
        try:
            features = llvmlite.binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot tell on this platform
            return set()
        if not numba.config.ENABLE_AVX:
            features = features.replace("+avx", "-avx")
    return {name[1:] for name in features.split(",") if name.startswith("+")}
