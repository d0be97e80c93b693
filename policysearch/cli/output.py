"""Prints tables and JSON to stdout, and progress to stderr. Rich is imported only then."""

import ctypes
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any, cast

from policysearch.files.display.tables import Part


def show(
    result: Mapping[str, Any],
    as_json: bool,
    parts: Sequence[Part] = (),
    closing: Sequence[str] = (),
) -> None:
    """Print a result as JSON, or else `parts` or its own tables, and then the closing lines."""
    from policysearch.api.results import Result
    from policysearch.files.display.terminal import print_parts

    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False))
    else:
        print_parts([*(parts or cast(Result, result).draw(result)), *closing], sys.stdout)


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


@contextmanager
def progress_bars() -> Iterator[Callable[[str, float], None]]:
    """Yield a function that shows a task's name with the share of it that is done."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TimeElapsedColumn

    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    # Drawing holds the GIL, so it is done sparingly.
    bars = Progress(
        *columns, console=Console(stderr=True), refresh_per_second=4, redirect_stdout=False
    )
    tasks: dict[str, TaskID] = {}

    def update(name: str, done: float) -> None:
        if name not in tasks:
            bars.start()
            tasks[name] = bars.add_task(name, total=1, start=False)
        if done > 0 or not any(task.started and not task.finished for task in bars.tasks):
            bars.start_task(tasks[name])
        bars.update(tasks[name], completed=done)

    try:
        yield update
    finally:
        if tasks:
            bars.stop()
