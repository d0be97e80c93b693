"""What every source of a table gives: named sheets, whose rows are cells of text."""

import datetime
from collections.abc import Callable, Iterator, Sequence

from policysearch.errors import InputError
from policysearch.files.text import MEGABYTE

MAX_COLUMNS = 1000  # more is a file whose line breaks are lost

NumberedRow = tuple[int, list[str]]
"""A line number and its cells."""

Columns = Sequence[Sequence[str]]
"""Some rows of a table, as the cells of each column."""

Sheets = dict[str, Callable[[], Iterator[NumberedRow]]]
"""For each sheet's name, a function that yields its rows from the top."""


def cell_text(value: object) -> str:
    """Return a typed cell's value as a CSV file would have it."""
    if isinstance(value, str):
        return value
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def check_unpacked(size: int, max_megabytes: int) -> None:
    """Refuse a file that unpacks to `size` bytes, if that is over the limit."""
    if size > max_megabytes * MEGABYTE:
        raise InputError(f"the file unpacks to over the limit of {max_megabytes} MB for its kind")
