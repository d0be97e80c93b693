"""Numba compilation, cached on disk wherever that is possible.

Numba's `cache=True` fails the run on a full disk or a damaged file, and has no public hook. So
this file alone uses its private cache, within the versions that pyproject.toml allows.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import llvmlite.binding
import numba
from numba.core.caching import FunctionCache


class _OptionalCache(FunctionCache):
    """A full disk or a damaged file costs one compilation, not the run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()  # saving reads the index too, and would fail on it for ever
            return None

    def save_overload(self, signature: Any, compiled_code: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled_code)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call; the result runs without the GIL.

    Numba drops cached code when the function's own file changes, and keeps each CPU's code
    apart. It does not watch other files, so a compiled function uses no name from elsewhere.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder is writable
        dispatcher._cache = _OptionalCache(function)
    return dispatcher


def cpu_features() -> set[str]:
    """Those that Numba compiles for: the host's, unless its NUMBA_* variables say otherwise."""
    features = numba.config.CPU_FEATURES
    if features is None:
        try:
            features = llvmlite.binding.get_host_cpu_features().flatten()
        except RuntimeError:  # LLVM cannot tell on this platform
            return set()
        if not numba.config.ENABLE_AVX:
            features = features.replace("+avx", "-avx")
    return {name[1:] for name in features.split(",") if name.startswith("+")}
