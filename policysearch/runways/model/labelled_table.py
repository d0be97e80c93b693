"""Opening the small tables that a scenario file refers to: separations, and a day's rates."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from policysearch.errors import InputError, error_context
from policysearch.files.cells import NumberedRow
from policysearch.files.rows import open_table, path_and_sheet

T = TypeVar("T")


def read_table(source: Path, parse: Callable[[list[NumberedRow]], T]) -> tuple[T, Path, str | None]:
    """Return the parsed rows, the file's path, and the sheet's name if it had to be guessed.

    Unless `source` names a sheet, as in "book.xlsx#Sheet", one that `parse` accepts is taken.
    """

    def parses(sheet: str, first_rows: list[NumberedRow]) -> bool:
        try:
            parse(first_rows)
        except InputError:
            return False
        return True

    max_megabytes = 4  # a table is tiny, but its workbook may not be
    path, choice = path_and_sheet(source, parses)
    with error_context(path), open_table(path, max_megabytes, choice, true_blanks=True) as table:
        return parse(list(table.rows)), path, None if choice.name else table.sheet
