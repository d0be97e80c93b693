"""Sentences and tables for a terminal, or as plain text."""

import io
from collections.abc import Iterable
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from policysearch.files.display.tables import Part, TextTable


def print_parts(parts: Iterable[Part], file: TextIO) -> None:
    width = None if file.isatty() else 1000  # a file or a pipe has no edge to wrap at
    console = Console(
        file=file, width=width, markup=False, emoji=False, highlight=False, force_jupyter=False
    )
    before: Part | None = None
    for part in parts:
        if isinstance(part, TextTable) and not part.rows:
            continue
        if before and part and TextTable in (type(before), type(part)):  # "" is an empty line
            console.print()
        if isinstance(part, str):
            console.print(part, soft_wrap=True)  # so that a command can be copied whole
        else:
            console.print(part.title, style="bold")
            console.print(_rich_table(part))
            if part.note:
                console.print(part.note, style="dim")
        before = part


def as_text(parts: Iterable[Part]) -> str:
    text = io.StringIO()
    print_parts(parts, text)
    return Text.from_ansi(text.getvalue()).plain.rstrip()  # FORCE_COLOR adds codes even here


def _rich_table(table: TextTable) -> Table:
    drawn = Table(box=box.SIMPLE_HEAD, show_edge=False, show_header=bool(table.header))
    drawn.pad_edge, drawn.collapse_padding = False, True
    for n, name in enumerate(table.header or [""] * len(table.rows[0])):
        is_long = any(len(row[n]) > 40 for row in table.rows)  # too long for a number
        is_prose = n == 0 or table.is_prose or is_long
        drawn.add_column(name, justify="left" if is_prose else "right", overflow="fold")
    for n, row in enumerate(table.rows):
        drawn.add_row(*row, style="bold cyan" if n in table.marked else None)
    return drawn
