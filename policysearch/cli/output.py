"""Prints sentences, tables and JSON to stdout. Rich is imported only then."""

import ctypes
import json
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any, cast


def show(
    result: Mapping[str, Any], as_json: bool, details: bool = False, closing: Sequence[str] = ()
) -> None:
    """Print a result as JSON, or else in words, with the `closing` lines and its next steps."""
    from policysearch.api.results import Result
    from policysearch.files.display.terminal import print_parts

    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False))
        return
    own = cast(Result, result)
    parts, ending = own.draw(result, details), [*closing, *map(str, own.steps)]
    if not details and own.draw(result, True) != parts:
        ending.append("For every table, add --details.")
    print_parts([*parts, "", *ending] if ending else parts, sys.stdout)


def wrote(*paths: Path | None) -> list[str]:
    """Return a sentence that names the files written. A device such as /dev/stdout is no file."""
    files = [str(path) for path in paths if path and path.is_file() and not path.is_symlink()]
    return [f"Wrote {' and '.join(files)}."] if files else []


def show_lines(lines: Sequence[str]) -> None:
    for line in lines:
        print(line)


def show_file(text: str) -> None:
    """Print in UTF-8 whatever the terminal's encoding, as it may be on its way into a file."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Send to stderr whatever a user's simulator or its programs print."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        if sys.platform != "win32":
            ctypes.CDLL(None).fflush(None)  # what compiled code printed is still in its buffer
        os.dup2(kept, 1)
        os.close(kept)
