"""Numba compilation, cached on disk wherever that is possible."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _OptionalCache(FunctionCache):
    """A full disk or a damaged entry costs a compilation, not the run."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(signature, context)
        return None

    def save_overload(self, signature: Any, compiled_code: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled_code)


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first call; the result runs without the GIL.

    Numba drops cached code when the function's own file changes, and keeps each CPU's code
    apart. It does not watch other files, so a compiled function calls none from elsewhere.
    """
    dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder is writable
        dispatcher._cache = _OptionalCache(function)
    return dispatcher
