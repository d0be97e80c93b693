"""Rows of text from a CSV file in any common dialect, or from an Excel workbook."""

import csv
import datetime
import logging
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from policysearch.errors import InputError
from policysearch.files.text import MEGABYTE, check_file, open_text

logger = logging.getLogger(__name__)

MAX_COLUMNS = 1000  # more is a file whose line breaks are lost
_MAX_LINE = 2**17  # the csv module's own limit for a cell
_DELIMITERS = "\t;|,"  # the comma last: with a tie, it is a decimal comma
NumberedRow = tuple[int, list[str]]
"""A line number and its cells."""


def read_rows(path: Path, max_megabytes: int) -> Iterator[NumberedRow]:
    """The rows that are not empty, one at a time. Cells may have spaces around them."""
    check_file(path, max_megabytes)
    with path.open("rb") as file:
        is_workbook = file.read(4) == b"PK\x03\x04"
    for line, cells in _workbook_rows(path, max_megabytes) if is_workbook else _text_rows(path):
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"line {line}: more than the limit of {MAX_COLUMNS} columns")
        if any(map(str.strip, cells)):
            yield line, cells


def _text_rows(path: Path) -> Iterator[NumberedRow]:
    with open_text(path) as file:
        head = list(islice(iter(lambda: file.readline(_MAX_LINE), ""), 200))
        if any(len(line) == _MAX_LINE for line in head):
            raise InputError(f"a line is over the limit of {_MAX_LINE} characters")
        declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE) if head else None
        file.seek(0)
        line = 0
        try:
            delimiter = declared[1] if declared else _delimiter(head)
            reader = csv.reader(file, delimiter=delimiter, skipinitialspace=delimiter != " ")
            for cells in reader:
                if reader.line_num > line + 1 and _swallows_rows(cells, delimiter):
                    raise csv.Error("a quotation mark is never closed")
                if line or not declared:
                    yield line + 1, cells
                line = reader.line_num
        except csv.Error as error:
            raise InputError(f"line {line + 1}: {error}; check its quotation marks") from None


def _delimiter(lines: list[str]) -> str:
    """The one that cuts the most lines into the same number of cells."""

    def agreement(delimiter: str) -> int:
        widths = Counter(map(len, csv.reader(lines, delimiter=delimiter, skipinitialspace=True)))
        return max((count for width, count in widths.items() if width > 1), default=0)

    return max(_DELIMITERS, key=agreement) if any(map(agreement, _DELIMITERS)) else ","


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell's later lines look like the table's own rows, not like a note."""
    later = [line for cell in cells for line in cell.split("\n")[1:]]
    return any(line.count(delimiter) >= max(len(cells) - 1, 1) for line in later)


def _workbook_rows(path: Path, max_megabytes: int) -> Iterator[NumberedRow]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > max_megabytes * MEGABYTE:
                raise InputError(f"the workbook unpacks to over the limit of {max_megabytes} MB")
        with path.open("rb") as file:
            with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter
                sheet = _data_sheet(openpyxl.load_workbook(file, read_only=True, data_only=True))
            for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
                yield line, [_as_text(value) for value in values]
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for damaged files
        raise InputError(f"not a readable .xlsx workbook ({error}); save it again") from None


def _data_sheet(workbook: Any) -> Any:
    sizes = {}
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
        if sheet.sheet_state == "visible":
            rows = islice(sheet.iter_rows(values_only=True), 1000)
            sizes[sheet] = sum(value is not None for row in rows for value in row)
    fullest = max(sizes, key=sizes.__getitem__)
    if sum(size > 0 for size in sizes.values()) > 1:
        logger.warning("The workbook has several sheets; only %r is read.", fullest.title)
    return fullest


def _as_text(value: object) -> str:
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return "" if value is None else str(value)
