"""A table's rows from CSV, JSON, a workbook, Parquet, an archive or a DataFrame."""

from collections.abc import Callable, Generator, Iterable, Iterator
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


class SheetChoice(NamedTuple):
    name: str | None  # of the sheet, if the user gave one
    suits: Suitability
    remedy: str  # tells the user how to name a sheet


class OpenSheets:
    """The sheets of an open file. Read one at a time, as they may share the file."""

    def __init__(self, sheets: Sheets, stack: ExitStack) -> None:
        self._sheets, self._stack = sheets, stack
        self.names = list(sheets)

    def named(self, name: str) -> str:
        """Return the sheet with this name, or with this number counting from 1."""
        found = [each for each in self.names if match_key(each) == match_key(name)]
        if not found and name.isdecimal():
            found = self.names[int(name) - 1 : int(name)]
        if not found:
            raise InputError(f"there is no sheet {name!r}; {suggest(name, self.names)}")
        return found[0]

    def choose(self, choice: SheetChoice, but: str | None = None) -> str:
        """Return the sheet that is named, or else the one that suits best, other than `but`."""
        if not self.names:
            raise InputError("the workbook has no visible sheet")
        if choice.name is not None and "" not in self.names:
            return self.named(choice.name)
        best = [name for name in self.names if name != but]
        if 1 < len(best) <= _MOST_SHEETS:
            # An empty sheet loses even to an unsuitable one, whose faults can be named.
            scores = dict.fromkeys(best, -1)
            scores |= {name: choice.suits(name, head) for name, head in self.heads(best)}
            best = [name for name in best if scores[name] == max(scores.values())]
        if len(best) > 1:
            listed = ", ".join(map(repr, best[:_MOST_SHEETS]))
            listed += " and more" if len(best) > _MOST_SHEETS else ""
            raise InputError(f"several sheets could be meant: {listed}; name one, {choice.remedy}")
        return best[0]

    def heads(self, names: Iterable[str]) -> Iterator[tuple[str, list[NumberedRow]]]:
        """Yield the first few of these sheets with their first rows, except the empty ones."""
        for name in islice(names, _MOST_SHEETS):
            with ExitStack() as stack:
                rows = _non_empty(self._sheets[name](), stack)
                head = list(islice(rows, 200))  # enough rows to judge by
            if len(head) > 1:
                yield name, head

    def open(self, name: str) -> OpenTable:
        rows = self._sheets[name]()
        by_column = rows.rest_by_column if isinstance(rows, ParquetRows) else None
        named = name if len(self.names) > 1 else None
        return OpenTable(_non_empty(rows, self._stack), named, by_column)


@contextmanager
def open_sheets(
    source: object, max_megabytes: int, true_blanks: bool = False
) -> Iterator[OpenSheets]:
    """Open a Path or a DataFrame. The limit is on unpacked bytes too.

    The files in an archive and the lists in a JSON file count as sheets. Give `true_blanks`
    where a blank cell has a meaning, to refuse workbooks in which an error would read as a blank.
    """
    with ExitStack() as stack:
        if isinstance(source, Path):
            opener = _FileOpener(source, max_megabytes, true_blanks, stack)
            sheets = opener.sheets(source, layers=2)  # as in a zip of .gz files
        else:
            sheets = {"": partial(frame_rows, source)}
        yield OpenSheets(sheets, stack)


@contextmanager
def open_table(
    source: object, max_megabytes: int, choice: SheetChoice, true_blanks: bool = False
) -> Iterator[OpenTable]:
    """Open the chosen one of the sheets that `open_sheets` finds."""
    with open_sheets(source, max_megabytes, true_blanks) as sheets:
        yield sheets.open(sheets.choose(choice))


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


def _non_empty(rows: Iterator[NumberedRow], stack: ExitStack) -> Iterator[NumberedRow]:
    if isinstance(rows, Generator):
        stack.callback(rows.close)  # before its file is deleted
    for line, cells in rows:
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"line {line}: more than the limit of {MAX_COLUMNS} columns")
        if cells and (cells[0].strip() or any(map(str.strip, cells))):
            yield line, cells
