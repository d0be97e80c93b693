"""Tables and JSON on stdout, progress on stderr."""

import ctypes
import json
import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TimeElapsedColumn

from policysearch.files.display.tables import Part
from policysearch.files.display.terminal import print_parts


def show(result: Mapping[str, object], as_json: bool, parts: list[Part]) -> None:
    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False))
    else:
        print_parts(parts, sys.stdout)


def show_file(text: str) -> None:
    """In UTF-8 whatever the terminal's encoding, as it may be on its way into a file."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


@contextmanager
def only_errors() -> Iterator[None]:
    """Whatever a user's simulator or its programs print goes to stderr."""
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
