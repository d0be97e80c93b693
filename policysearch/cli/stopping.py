"""Ends a command on Ctrl-C or SIGTERM, wherever Python happens to be when the signal comes."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NoReturn

_received: list[int] = []  # the signals' numbers


class _Stopped(BaseException):
    """Raised in place of a KeyboardInterrupt, which Typer would swallow.

    Other code can swallow it too: Python drops what a callback or a finalizer raises, and compiled
    modules have `except: pass` around their imports. It then sends its signal again.
    """

    def __del__(self) -> None:
        timer = threading.Timer(0.02, _signal_main_thread, self.args)
        timer.daemon = True
        timer.start()


def _signal_main_thread(number: int) -> None:
    if sys.platform == "win32":
        signal.raise_signal(number)
    else:  # this also wakes the thread if it waits
        signal.pthread_kill(threading.main_thread().ident or 0, number)


def _stop(number: int, frame: FrameType | None) -> NoReturn:
    _received.append(number)
    raise _Stopped(number)


def _report_unraisable(unraisable: "sys.UnraisableHookArgs") -> None:
    if unraisable.exc_type is not _Stopped:
        sys.__unraisablehook__(unraisable)


@contextmanager
def stoppable() -> Iterator[None]:
    """After a signal, unwind the block, print one line and end the process."""
    sys.unraisablehook = _report_unraisable
    try:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, _stop)
        yield
    finally:
        if _received:  # whatever the block raised: an import turns _Stopped into an ImportError
            _exit(_received[0])


def _exit(number: int) -> NoReturn:
    for each in (signal.SIGINT, signal.SIGTERM):
        signal.signal(each, lambda *_: None)
    advice = " The same command carries on." if "tune" in sys.argv[:2] else ""
    with suppress(OSError):  # the same Ctrl-C may have ended the reader of a pipe
        print(f"Stopped.{advice}", file=sys.stderr, flush=True)
    time.sleep(0.1)  # in which a sweep's joblib frees its semaphores, or it warns of a leak
    # All is saved by now. A normal exit would wait for the threads, and one of them may
    # wait for ever for a lock that the interrupted code held.
    os._exit(128 + number)
