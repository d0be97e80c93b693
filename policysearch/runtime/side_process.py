"""A second process for a study's side work, such as the optimum and the page's plots.

That work imports Numba, SciPy and Matplotlib. In a thread it holds the interpreter for seconds,
and the search needs the interpreter between any two calls of the kernel. So a thread does the work
only where a fork is not safe.
"""

import os
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache, partial, update_wrapper
from operator import call
from typing import Any, Generic, ParamSpec, TypeVar

from policysearch.errors import InputError
from policysearch.runtime.children import Child, can_fork, end_with, serve, start_child
from policysearch.runtime.lazy import one_thread_each

P = ParamSpec("P")
T = TypeVar("T")


class _Side:
    """A thread that takes one call after another, and passes each to the fork if there is one."""

    def __init__(self, fork: Child | None) -> None:
        self._fork, self._thread, self._has_ended = fork, ThreadPoolExecutor(1), False
        self.kept: dict[Hashable, Future[Any]] = {}

    def begin(self, task: Callable[[], T]) -> Future[T]:
        return self._thread.submit(self._run, task)

    def _run(self, task: Callable[[], Any]) -> Any:
        if not self._fork:
            return task()
        try:
            if not self._fork.is_ready:
                self._fork.await_ready()
            self._fork.send([task])
            raised, value = self._fork.pipe.recv()
        except (EOFError, OSError, InputError):  # the fork has died
            return None if self._has_ended else task()
        if raised:
            raise value
        return value

    def end(self, waits: bool) -> None:
        """Drop the calls that are left. One that runs in the thread cannot be stopped."""
        self._has_ended = True
        self._thread.shutdown(wait=False, cancel_futures=True)
        if self._fork:
            self._fork.kill()
        self._thread.shutdown(wait=waits)


_side: ContextVar[_Side | None] = ContextVar("side", default=None)


@contextmanager
def side_process() -> Iterator[None]:
    """Within the block, the calls that this thread begins aside run beside it.

    There is no fork once Numba is loaded, as little is then gained, nor beside other threads,
    whose locks it would inherit.
    """
    with one_thread_each():
        fork, succeeded = None, False
        if can_fork() and "numba" not in sys.modules and threading.active_count() == 1:
            fork = start_child(serve, (call, partial(end_with, os.getpid())), True)
        side = _Side(fork)
        token = _side.set(side)
        try:
            yield
            succeeded = True
        finally:
            _side.reset(token)
            side.end(waits=succeeded)


def begin_aside(
    function: Callable[P, T], *arguments: P.args, **keywords: P.kwargs
) -> Callable[[], T]:
    """Begin a call in the side process, and return a function that waits for its result.

    `function` is a module's, and depends only on its arguments and on files. Outside a
    `side_process` block, the call is made when its result is asked for.
    """
    task, side = partial(function, *arguments, **keywords), _side.get()
    return side.begin(task).result if side else task


class kept_aside(Generic[T]):
    """Decorates a slow function whose results are kept, and whose calls can be begun aside.

    A call runs in the caller unless the side process has already come to it. The arguments must
    be hashable.
    """

    __qualname__: str

    def __init__(self, function: Callable[..., T]) -> None:
        self.here = lru_cache(8)(function)
        update_wrapper(self, function)

    def __reduce__(self) -> str:
        return self.__qualname__  # it is pickled by its name, as a function is

    def __call__(self, *arguments: Hashable) -> T:
        if side := _side.get():
            # A call that was never begun gets an entry too, so that `begin` will not repeat it.
            begun = side.kept.setdefault((self, arguments), Future())
            if not begun.cancel():
                return begun.result()
        return self.here(*arguments)

    def begin(self, *arguments: Hashable) -> None:
        """Begin the call in the side process, if there is one and that has not been done."""
        if (side := _side.get()) and (self, arguments) not in side.kept:
            side.kept[self, arguments] = side.begin(partial(self, *arguments))
