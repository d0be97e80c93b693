"""Rows from a CSV file in any common dialect."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import TextIO

from policysearch.errors import InputError
from policysearch.files.cells import NumberedRow


def delimited_rows(file: TextIO) -> Iterator[NumberedRow]:
    """Yield a CSV file's rows, by the delimiter that a "sep=" line declares or else a guess."""
    max_line = 2**17  # the csv module's own limit for a cell
    head_lines = 200  # from which the dialect is guessed
    file.seek(0)
    head = list(islice(iter(lambda: file.readline(max_line), ""), head_lines))
    if any(len(line) == max_line for line in head):
        raise InputError(f"a line is over the limit of {max_line} characters")
    declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE) if head else None
    file.seek(0)
    line = 0
    try:
        delimiter = declared[1] if declared else _guess_delimiter(head)
        reader = csv.reader(file, delimiter=delimiter, skipinitialspace=delimiter != " ")
        for cells in reader:
            if reader.line_num > line + 1 and _swallows_rows(cells, delimiter):
                raise csv.Error("a quotation mark is never closed")
            if (line or not declared) and not (line < head_lines and _is_underline(cells)):
                yield line + 1, cells
            line = reader.line_num
    except csv.Error as error:
        raise InputError(f"line {line + 1}: {error}; check its quotation marks") from None


def _guess_delimiter(lines: list[str]) -> str:
    """Return the delimiter that cuts the most lines into the same number of cells."""
    delimiters = "\t;|,"  # the comma last: with a tie, it is a decimal comma

    def agreement(delimiter: str) -> int:
        widths = Counter(map(len, csv.reader(lines, delimiter=delimiter, skipinitialspace=True)))
        return max((count for width, count in widths.items() if width > 1), default=0)

    return max(delimiters, key=agreement) if any(map(agreement, delimiters)) else ","


def _is_underline(cells: list[str]) -> bool:
    """Return whether this is the line under a header, as Markdown and databases print it."""
    return all(re.fullmatch(r"\s*(:?[-=+]{3,}:?)?\s*", cell) for cell in cells)


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Return whether a cell's later lines look like the table's own rows, not like a note."""
    later = [line for cell in cells for line in cell.split("\n")[1:]]
    return any(line.count(delimiter) >= max(len(cells) - 1, 1) for line in later)
