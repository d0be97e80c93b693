"""Spreadsheets: .xlsx through openpyxl, and .xls, .xlsb and .ods through calamine.

openpyxl stays for .xlsx because it streams, and because it tells an error or a formula without a
saved value from a blank. calamine gives all three as blanks.
"""

import re
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from policysearch.errors import InputError
from policysearch.files.calamine import TOO_MANY_CELLS, calamine_sheets
from policysearch.files.cells import NumberedRow, Sheets, cell_text, check_unpacked
from policysearch.files.text import MEGABYTE
from policysearch.process_settings import ignored_warnings

UNSAVED = "a formula with no saved value; open the workbook and save it, so that it is computed"
_SPARE_CELLS = 4 * 2**20  # a row counts as four, so that the last of 2**20 is in reach


def workbook_sheets(
    path: Path, zipped: bool, max_megabytes: int, true_blanks: bool, stack: ExitStack
) -> Sheets:
    """Return a workbook's visible sheets. `stack` closes what stays open for them."""
    xls_lost_value = (  # a BOOLERR record of an error, or a FORMULA that gives one or ""
        rb"\x05\x02\x08\x00.{7}\x01|\x06\x00[\x16-\xff]\x00.{6}[\x02\x03].{5}\xff\xff"
    )
    ods_lost_value = (  # an error, or a formula with no value
        rb'value-type="error"|<table:table-cell(?![^>]*value-type)[^>]*table:formula[^>]*'
        rb"(/>|></table:table-cell>)"
    )
    with _as_input_error():
        if not zipped:
            if true_blanks and re.search(xls_lost_value, path.read_bytes(), re.DOTALL):
                raise InputError("a cell holds an error, or a formula with no value; save as .xlsx")
            return calamine_sheets(path, path.stat().st_size, max_megabytes, stack)
        archive = stack.enter_context(zipfile.ZipFile(path))
        size = sum(part.file_size for part in archive.infolist())
        check_unpacked(size, max_megabytes)
        names = archive.namelist()
        if "content.xml" in names and _contains(archive, "content.xml", ods_lost_value):
            raise InputError(f"a cell holds an error, or {UNSAVED}")
        if true_blanks and "xl/workbook.bin" in names:
            raise InputError("in .xlsb an error cannot be told from a blank; save as .xlsx")
        if "content.xml" in names or "xl/workbook.bin" in names:
            return calamine_sheets(path, size, max_megabytes, stack)
        parts = (name for name in names if "worksheets/" in name)
        has_formulas = any(_contains(archive, name, rb"<(\w+:)?f[ >]") for name in parts)
        values = _load_xlsx(path, stack, data_only=True)
        formulas = _load_xlsx(path, stack, data_only=False) if has_formulas else {}
        return {
            name: partial(_xlsx_rows, sheet, formulas.get(name), size)
            for name, sheet in values.items()
        }


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # the libraries have no one class for a damaged file
        raise InputError(f"not a readable workbook ({error}); save it again") from None


def _contains(archive: zipfile.ZipFile, name: str, pattern: bytes) -> bool:
    with archive.open(name) as part:
        tail = b""
        while chunk := part.read(MEGABYTE):
            if re.search(pattern, tail + chunk):
                return True
            tail = chunk[-4096:]  # longer than any tag, so that none is missed between chunks
    return False


def _load_xlsx(path: Path, stack: ExitStack, data_only: bool) -> dict[str, Any]:
    import openpyxl

    file = stack.enter_context(path.open("rb"))
    with ignored_warnings():  # about styles, which do not matter
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=data_only).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers state them wrongly
    return {sheet.title: sheet for sheet in sheets if sheet.sheet_state == "visible"}


def _xlsx_values(sheet: Any, formulas: Any) -> Iterator[Sequence[object]]:
    """Yield each row's values. A formula with no saved value, not even "", gives its text."""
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


def _xlsx_rows(sheet: Any, formulas: Any, size: int) -> Iterator[NumberedRow]:
    """Yield the rows of a workbook of `size` unpacked bytes, unless it is nearly all empty cells.

    Those take no room in the file, so no limit on its size bounds the work.
    """
    room = _SPARE_CELLS + size
    with _as_input_error():
        for line, values in enumerate(_xlsx_values(sheet, formulas), start=1):
            if (room := room - max(len(values), 4)) < 0:
                raise InputError(TOO_MANY_CELLS)
            if values.count(None) < len(values):
                yield line, list(map(cell_text, values))
