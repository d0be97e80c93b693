"""Tables and JSON on stdout, progress on stderr."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import rich.box
import rich.table
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TimeElapsedColumn

from policysearch.reporting.tables import TextTable


def show(document: dict[str, Any], as_json: bool, parts: Iterable[TextTable | str]) -> None:
    if as_json:
        print(json.dumps(document, indent=2, allow_nan=False))
        return
    width = None if sys.stdout.isatty() else 1000  # a file or a pipe has no edge to wrap at
    console = Console(markup=False, emoji=False, highlight=False, width=width)
    for part in parts:
        if isinstance(part, str):
            console.print(part)
        elif part.rows:
            console.print(part.title, style="bold")
            console.print(_drawn(part))
            if part.note:
                console.print(part.note, style="dim")
            console.print()


def _drawn(table: TextTable) -> rich.table.Table:
    drawn = rich.table.Table(
        box=rich.box.SIMPLE_HEAD, show_edge=False, show_header=bool(table.header)
    )
    drawn.pad_edge, drawn.collapse_padding = False, True
    for n, name in enumerate(table.header or [""] * len(table.rows[0])):
        wordy = n == 0 or any(len(row[n]) > 40 for row in table.rows)
        drawn.add_column(name, justify="left" if wordy else "right", overflow="fold")
    for n, row in enumerate(table.rows):
        drawn.add_row(*row, style="bold cyan" if n in table.marked else None)
    return drawn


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
