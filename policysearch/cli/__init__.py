"""The command line: parse, call, print. Commands import the heavy libraries only when they run."""

import atexit
import codecs
import gc
import logging
import os
import signal
import sys
import time
from types import FrameType
from typing import Annotated, NoReturn

import typer

from policysearch.cli import airports, evaluating, studies
from policysearch.errors import InputError

_ASCII_SIGNS = str.maketrans({"±": "+/-", "×": "x", "–": "-", "²": "^2", "∞": "inf"})

app = typer.Typer(
    help="Find the best rule for giving arriving aircraft their runway and their place in line.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    *(studies.tune, evaluating.compare, evaluating.capacity, evaluating.analyze),
    *(evaluating.optimum, airports.presets, airports.fit, studies.report, studies.export),
    *(studies.history, airports.schema),
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"policysearch {version('policysearch')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version)
    ] = False,
) -> None:
    pass


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Replace what a terminal cannot encode: our own signs by ASCII, and others by escapes."""
    assert isinstance(error, UnicodeEncodeError)
    text = error.object[error.start : error.end].translate(_ASCII_SIGNS)
    return text.encode("ascii", "backslashreplace").decode(), error.end


class _Notes(logging.Handler):
    """Prints to sys.stderr as it is at the time, so that a progress line can make room."""

    def emit(self, record: logging.LogRecord) -> None:
        print(self.format(record), file=sys.stderr, flush=True)


class _Stopped(BaseException):
    """Raised on Ctrl-C or SIGTERM, in place of a KeyboardInterrupt, which Typer would swallow."""


def _stop(number: int, frame: FrameType | None) -> NoReturn:
    raise _Stopped(number)


def main() -> None:
    # The libraries make a million objects and little garbage: looking for it costs two seconds.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # or its idle threads spin on a core
    logging.basicConfig(handlers=[_Notes(logging.WARNING)], format="note: %(message)s")
    logging.getLogger().setLevel(logging.ERROR)
    logging.getLogger("policysearch").setLevel(logging.WARNING)
    codecs.register_error("spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="spell_out")  # type: ignore[union-attr]
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _stop)
    try:
        app(prog_name="policysearch")
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _refuse(f"{place}{error.strerror or error}; put that right and run this again")
    except _Stopped as stop:
        advice = " The same command carries on." * ("tune" in sys.argv[:2])
        print(f"Stopped.{advice}", file=sys.stderr, flush=True)
        time.sleep(0.1)  # in which a sweep's joblib frees its semaphores, or it warns of a leak
        # All is saved by now. A normal exit would wait for the threads, and one of them may
        # wait for ever for a lock that the interrupted code held.
        os._exit(128 + stop.args[0])


def _refuse(message: str) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(2)
