"""Imports a slow library when it is first used, so that a search can begin without it."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

from threadpoolctl import ThreadpoolController

from policysearch.process_settings import SharedSetting

ONE_IMPORT_AT_A_TIME = threading.RLock()  # two threads that import parts of a package can deadlock
_one_blas_thread = SharedSetting(
    lambda: ThreadpoolController().select(user_api="blas").limit(limits=1)
)


class _LazyModule:
    def __init__(self, name: str) -> None:
        self._name = name

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("__"):  # tools that inspect a module's globals ask for these
            raise AttributeError(attribute)
        with ONE_IMPORT_AT_A_TIME:
            is_new = self._name not in sys.modules
            value = getattr(import_module(self._name), attribute)
            if is_new and _one_blas_thread.open_blocks:
                with _one_blas_thread():  # the limit lasts until the open blocks end
                    pass
        setattr(self, attribute, value)
        return value


def lazy_module(name: str) -> Any:
    """Return a stand-in for a module, which imports it when one of its names is first read."""
    return _LazyModule(name)


@contextmanager
def one_thread_each() -> Iterator[None]:
    """Keep numerical libraries to one thread, also a BLAS that is imported late within the block.

    More threads would fight the workers, and could change a result's last bits.
    """
    # BLAS has one limit for the process, and OpenMP one for each thread.
    with _one_blas_thread(), ThreadpoolController().select(user_api="openmp").limit(limits=1):
        yield
