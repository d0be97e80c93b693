"""A second process for a study's side work, such as the optimum and the page.

That work imports Numba, SciPy and Matplotlib. In a thread it would hold the interpreter for
seconds, and the search needs the interpreter between any two calls of the kernel.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial, wraps
from importlib import import_module
from typing import Any, ParamSpec, TypeVar

from policysearch.errors import InputError
from policysearch.runtime.children import Child, can_fork, end_with, serve, start_child
from policysearch.runtime.lazy import one_thread_each

P = ParamSpec("P")
T = TypeVar("T")

_children: list[Child] = []  # the side process, while there is one
_one_at_a_time = threading.Lock()


@contextmanager
def side_process() -> Iterator[None]:
    """Within the block, run the functions marked `in_side_process` in a fork of this process.

    There is no fork once Numba is loaded, as little is then gained, nor beside other threads,
    whose locks it would inherit.
    """
    if not can_fork() or "numba" in sys.modules or threading.active_count() > 1:
        yield
        return
    with one_thread_each():
        _children.append(child := start_child(serve, (_call, partial(end_with, os.getpid())), True))
    try:
        yield
    finally:
        _children.clear()
        child.kill()


def in_side_process(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a module's function whose result depends only on its arguments and on files.

    It runs in the side process if there is one, and in this process if not, or if that one died.
    """

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        for child in _children:
            item = function.__module__, function.__name__, arguments, keywords
            if answer := _answer(child, item):
                raised, result = answer
                if raised:
                    raise result
                return result
        return function(*arguments, **keywords)

    return call


def _answer(child: Child, item: object) -> tuple[bool, Any] | None:
    with _one_at_a_time, suppress(EOFError, OSError, InputError):
        if not child.is_ready:
            child.await_ready()
        child.send([item])
        return child.pipe.recv()
    return None


def _call(item: tuple[str, str, tuple[Any, ...], dict[str, Any]]) -> Any:
    module, name, arguments, keywords = item
    return getattr(import_module(module), name)(*arguments, **keywords)
