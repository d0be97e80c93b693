"""A table's rows from CSV, JSON, a workbook, Parquet, an archive or a DataFrame."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from policysearch.errors import InputError, suggest
from policysearch.files.archives import HEAD_BYTES, Opener, archive_members, unpacked
from policysearch.files.cells import MAX_COLUMNS, Columns, NumberedRow, Sheets
from policysearch.files.delimited import delimited_rows
from policysearch.files.frames import ParquetRows, frame_rows
from policysearch.files.json_tables import is_json, json_sheets
from policysearch.files.text import check_file, match_key, open_text
from policysearch.files.workbooks import workbook_sheets

Suitability = Callable[[str, list[NumberedRow]], int]
"""How well a sheet of that name and with those first rows suits its reader; 0 for not at all.

From 2 on, it could be read as it is.
"""
_MOST_SHEETS = 12  # that are looked into; each may have to be unpacked


class OpenTable(NamedTuple):
    rows: Iterator[NumberedRow]  # those that are not empty; cells may have spaces around them
    sheet: str | None  # its name, if there were several
    rest_by_column: Callable[[], Iterator[Columns]] | None  # in place of `rows`, if that is faster
    other_sheets: Callable[[], list[str]]  # that suit well; call it once the rows are read


class SheetChoice(NamedTuple):
    name: str | None  # of the sheet, if the user gave one
    suits: Suitability
    remedy: str  # tells the user how to name a sheet


@contextmanager
def open_table(
    source: object, max_megabytes: int, choice: SheetChoice, true_blanks: bool = False
) -> Iterator[OpenTable]:
    """Open the chosen sheet of a Path or a DataFrame. The limit is on unpacked bytes too.

    The files in an archive and the lists in a JSON file count as sheets. Give `true_blanks`
    where a blank cell has a meaning, to refuse workbooks in which an error would read as a blank.
    """
    with ExitStack() as stack:
        if isinstance(source, Path):
            opener = _FileOpener(source, max_megabytes, true_blanks, stack)
            sheets = opener.sheets(source, layers=2)  # as in a zip of .gz files
        else:
            sheets = {"": partial(frame_rows, source)}
        name = _choose_sheet(sheets, choice)
        rows = sheets[name]()
        by_column = rows.rest_by_column if isinstance(rows, ParquetRows) else None
        others = partial(_suitable, {k: v for k, v in sheets.items() if k != name}, choice.suits)
        named = name if len(sheets) > 1 else None
        yield OpenTable(_non_empty(rows, stack), named, by_column, others)


def path_and_sheet(path: Path, suits: Suitability) -> tuple[Path, SheetChoice]:
    """Split "book.xlsx#Sheet" into a path and a choice, for a table with no --sheet option."""
    file, mark, sheet = str(path).rpartition("#")
    named = bool(mark) and not path.exists()
    choice = SheetChoice(sheet if named else None, suits, f"as in {path.name}#NAME")
    return Path(file) if named else path, choice


class _FileOpener(NamedTuple):
    origin: Path  # the file that the user gave
    max_megabytes: int
    true_blanks: bool
    stack: ExitStack

    def sheets(self, path: Path, layers: int) -> Sheets:
        """Return a file's sheets, whatever its format, unpacking at most `layers` archives deep."""
        check_file(path, self.max_megabytes)
        with path.open("rb") as file:
            head = file.read(HEAD_BYTES)
        inside = archive_members(path, head)
        if inside is not None:
            if not (inside and layers):
                raise InputError("the archive holds no table; unpack it and give the table itself")
            if len(inside) == 1:
                return self._unpack(inside.popitem()[1], layers)
            opened = {
                name: cache(partial(self._unpack, each, layers)) for name, each in inside.items()
            }
            return {name: partial(_only_sheet, each) for name, each in opened.items()}
        if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            zipped = head.startswith(b"PK")
            return workbook_sheets(path, zipped, self.max_megabytes, self.true_blanks, self.stack)
        if head.startswith(b"PAR1\x15"):
            return {"": partial(ParquetRows, path, self.max_megabytes)}
        text = self.stack.enter_context(open_text(path, self.origin))
        if is_json(text, "".join(self.origin.suffixes)):
            return json_sheets(text)
        return {"": partial(delimited_rows, text)}

    def _unpack(self, opener: Opener, layers: int) -> Sheets:
        path = self.stack.enter_context(unpacked(opener, self.max_megabytes))
        return self.sheets(path, layers - 1)


def _only_sheet(sheets: Callable[[], Sheets]) -> Iterator[NumberedRow]:
    if len(sheets()) != 1:
        raise InputError("a file in the archive has several sheets; unpack it first")
    return next(iter(sheets().values()))()


def _choose_sheet(sheets: Sheets, choice: SheetChoice) -> str:
    if not sheets:
        raise InputError("the workbook has no visible sheet")
    if choice.name is not None and "" not in sheets:
        named = [name for name in sheets if match_key(name) == match_key(choice.name)]
        if not named and choice.name.isdecimal():
            named = list(sheets)[int(choice.name) - 1 : int(choice.name)]
        if not named:
            raise InputError(f"there is no sheet {choice.name!r}; {suggest(choice.name, sheets)}")
        return named[0]
    best = list(sheets)
    if 1 < len(sheets) <= _MOST_SHEETS:
        scores = {name: _score(name, rows, choice.suits) for name, rows in sheets.items()}
        best = [name for name in sheets if scores[name] == max(scores.values())]
    if len(best) > 1:
        listed = ", ".join(map(repr, best[:_MOST_SHEETS]))
        listed += " and more" if len(best) > _MOST_SHEETS else ""
        raise InputError(f"several sheets could be meant: {listed}; name one, {choice.remedy}")
    return best[0]


def _suitable(sheets: Sheets, suits: Suitability) -> list[str]:
    names = islice(sheets, _MOST_SHEETS)
    return [name for name in names if _score(name, sheets[name], suits) >= 2]


def _score(name: str, rows: Callable[[], Iterator[NumberedRow]], suits: Suitability) -> int:
    """Score a sheet. An empty one loses even to an unsuitable one, whose faults can be named."""
    with ExitStack() as stack:
        head = list(islice(_non_empty(rows(), stack), 200))  # enough rows to judge by
    return suits(name, head) if len(head) > 1 else -1


def _non_empty(rows: Iterator[NumberedRow], stack: ExitStack) -> Iterator[NumberedRow]:
    stack.callback(getattr(rows, "close", list))  # before its file is deleted
    for line, cells in rows:
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"line {line}: more than the limit of {MAX_COLUMNS} columns")
        if cells and (cells[0].strip() or any(map(str.strip, cells))):
            yield line, cells
