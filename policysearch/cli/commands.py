"""The Typer application, and the streams, notes and refusals of a command's process."""

import atexit
import codecs
import gc
import logging
import os
import sys
from collections import Counter
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperCommand, TyperOption

from policysearch.cli import airports, evaluating, studies
from policysearch.errors import InputError

_ASCII_SIGNS = str.maketrans({"±": "+/-", "×": "x", "–": "-", "²": "^2", "∞": "inf"})


class _Command(TyperCommand):
    """Refuses an option that takes one value and is given twice. Typer would keep the last."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        for option, count in Counter(given).items():
            if count > 1 and isinstance(option, TyperOption) and not option.multiple:
                if option.is_flag and not option.secondary_opts:
                    continue  # it means the same both times
                names = " or ".join([*option.opts, *option.secondary_opts])
                raise InputError(f"{names} is given {count} times, but takes one value; keep one")
        return super().parse_args(ctx, args)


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
    app.command(cls=_Command)(command)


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


def run() -> None:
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
    try:
        app(prog_name="policysearch")
    except InputError as error:
        _refuse(str(error))
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _refuse(f"{place}{error.strerror or error}; put that right and run this again")


def _refuse(message: str) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(2)
