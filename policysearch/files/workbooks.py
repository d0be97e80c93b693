"""Spreadsheets: .xlsx through openpyxl, and .xls, .xlsb and .ods through calamine.

openpyxl stays for .xlsx because it streams, and because it tells an error or a formula without a
saved value from a blank. calamine gives all three as blanks.
"""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from policysearch.errors import InputError
from policysearch.files.calamine import FAR_CELL, calamine_sheets
from policysearch.files.cells import NumberedRow, Sheets, as_text, check_unpacked
from policysearch.files.text import MEGABYTE

UNSAVED = "a formula with no saved value; open the workbook and save it, so that it is computed"
_XLSX_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_ODS_LOST_VALUE = re.compile(
    rb'value-type="error"|<table:table-cell(?![^>]*value-type)[^>]*table:formula[^>]*'
    rb"(/>|></table:table-cell>)"
)
_XLS_LOST_VALUE = re.compile(  # a BOOLERR record of an error, or a FORMULA that gives one or ""
    rb"\x05\x02\x08\x00.{7}\x01|\x06\x00[\x16-\xff]\x00.{6}[\x02\x03].{5}\xff\xff", re.DOTALL
)
_OVERLAP = 4096  # bytes of one chunk that are searched again with the next: more than any tag


def workbook_sheets(
    path: Path, zipped: bool, max_megabytes: int, true_blanks: bool, stack: ExitStack
) -> Sheets:
    """The visible sheets. `stack` closes what stays open for them."""
    with _explained():
        if not zipped:
            if true_blanks and _XLS_LOST_VALUE.search(path.read_bytes()):
                raise InputError("a cell holds an error, or a formula with no value; save as .xlsx")
            return calamine_sheets(path, path.stat().st_size, max_megabytes, stack)
        archive = stack.enter_context(zipfile.ZipFile(path))
        check_unpacked(size := sum(part.file_size for part in archive.infolist()), max_megabytes)
        names = archive.namelist()
        if "content.xml" in names and _contains(archive, "content.xml", _ODS_LOST_VALUE):
            raise InputError(f"a cell holds an error, or {UNSAVED}")
        if true_blanks and "xl/workbook.bin" in names:
            raise InputError("in .xlsb an error cannot be told from a blank; save as .xlsx")
        if "content.xml" in names or "xl/workbook.bin" in names:
            return calamine_sheets(path, size, max_megabytes, stack)
        parts = (name for name in names if "worksheets/" in name)
        computed = any(_contains(archive, name, _XLSX_FORMULA) for name in parts)
        values = _load_xlsx(path, stack, data_only=True)
        formulas = _load_xlsx(path, stack, data_only=False) if computed else {}
        return {
            name: partial(_numbered, partial(_xlsx_rows, sheet, formulas.get(name)), size)
            for name, sheet in values.items()
        }


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the libraries have no one class for a damaged file
        raise InputError(f"not a readable workbook ({error}); save it again") from None


def _contains(archive: zipfile.ZipFile, name: str, pattern: re.Pattern[bytes]) -> bool:
    with archive.open(name) as part:
        tail = b""
        while chunk := part.read(MEGABYTE):
            if pattern.search(tail + chunk):
                return True
            tail = chunk[-_OVERLAP:]
    return False


def _load_xlsx(path: Path, stack: ExitStack, data_only: bool) -> dict[str, Any]:
    import openpyxl

    file = stack.enter_context(path.open("rb"))
    with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=data_only).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers state them wrongly
    return {sheet.title: sheet for sheet in sheets if sheet.sheet_state == "visible"}


def _xlsx_rows(sheet: Any, formulas: Any) -> Iterator[Sequence[object]]:
    """A formula without a saved value is given as its own text. One whose value is "" is not."""
    if formulas is None:
        yield from sheet.iter_rows(values_only=True)
        return
    for cells, sources in zip(sheet.iter_rows(), formulas.iter_rows(values_only=True), strict=True):
        yield [
            getattr(source, "text", source)
            if (cell.value, cell.data_type) == (None, "n")
            else cell.value
            for cell, source in zip(cells, sources, strict=True)
        ]


def _numbered(rows: Callable[[], Iterable[Sequence[object]]], size: int) -> Iterator[NumberedRow]:
    """Yield the rows of a workbook of `size` unpacked bytes, unless it is nearly all empty cells.

    Those take no room in the file, so no limit on its size bounds the work.
    """
    room = 4 * 2**20 + size  # cells; a row counts as four, so that the last of 2**20 is in reach
    with _explained():
        for line, values in enumerate(rows(), start=1):
            if (room := room - max(len(values), 4)) < 0:
                raise InputError(FAR_CELL)
            if values.count(None) < len(values):
                yield line, list(map(as_text, values))
