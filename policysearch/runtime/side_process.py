"""A second process for a study's side work, such as the optimum and the page's plots.

That work imports Numba, SciPy and Matplotlib. In a thread it would hold the interpreter for
seconds, and the search needs the interpreter between any two calls of the kernel.
"""

import gc
import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial, wraps
from importlib import import_module
from typing import Any, ParamSpec, TypeVar

from policysearch.errors import InputError
from policysearch.runtime.children import Child, can_fork, end_with, serve, start_child
from policysearch.runtime.lazy import one_thread_each

P = ParamSpec("P")
T = TypeVar("T")

# The side process, while there is one, with the thread that gives it one call after another.
_sides: list[tuple[Child, ThreadPoolExecutor]] = []


@contextmanager
def side_process() -> Iterator[None]:
    """Within the block, keep a fork of this process for `begin_aside` and `in_side_process`.

    There is no fork once Numba is loaded, as little is then gained, nor beside other threads,
    whose locks it would inherit.
    """
    if not can_fork() or "numba" in sys.modules or threading.active_count() > 1:
        yield
        return
    with ExitStack() as stack:
        if not gc.get_freeze_count():  # what the user has frozen could not be told from ours
            gc.freeze()  # or a collection would touch, and so copy, all the pages that are shared
            stack.callback(gc.unfreeze)
        with one_thread_each():
            child = start_child(serve, (_call, partial(end_with, os.getpid())), True)
        _sides.append((child, stack.enter_context(ThreadPoolExecutor(1))))
        stack.callback(child.kill)
        stack.callback(_sides.clear)
        yield


def begin_aside(
    function: Callable[P, T], *arguments: P.args, **keywords: P.kwargs
) -> Callable[[], T]:
    """Begin a call in the side process, and return a function that waits for its result.

    `function` is a module's, and depends only on its arguments and on files. If there is no side
    process, or if it dies, the call is made here when its result is asked for.
    """
    item = function.__module__, function.__name__, arguments, keywords
    answers = [sender.submit(_answer, child, item) for child, sender in _sides]

    def result() -> T:
        if not (answer := answers and answers[0].result()):
            return function(*arguments, **keywords)
        raised, value = answer
        if raised:
            raise value
        return value

    return result


def in_side_process(function: Callable[P, T]) -> Callable[P, T]:
    """Mark a function whose every call goes through `begin_aside`, and waits."""

    @wraps(function)
    def call(*arguments: P.args, **keywords: P.kwargs) -> T:
        return begin_aside(function, *arguments, **keywords)()

    return call


def _answer(child: Child, item: object) -> tuple[bool, Any] | None:
    with suppress(EOFError, OSError, InputError):
        if not child.is_ready:
            child.await_ready()
        child.send([item])
        return child.pipe.recv()
    return None


def _call(item: tuple[str, str, tuple[Any, ...], dict[str, Any]]) -> Any:
    module, name, arguments, keywords = item
    return getattr(import_module(module), name)(*arguments, **keywords)
