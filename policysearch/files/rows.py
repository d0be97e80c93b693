"""A table's rows from CSV, JSON, a workbook, Parquet, an archive or a DataFrame."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from policysearch.errors import InputError, suggest
from policysearch.files.archives import Opener, members, unpacked
from policysearch.files.cells import MAX_COLUMNS, NumberedRow, Sheets
from policysearch.files.delimited import delimited_rows
from policysearch.files.frames import frame_rows, parquet_rows
from policysearch.files.json_tables import is_json, json_sheets
from policysearch.files.text import check_file, match_key, open_text
from policysearch.files.workbooks import workbook_sheets

_MOST_LAYERS = 2  # of packing, as in a zip of .gz files
_MOST_SHEETS = 12  # that are looked into; each may have to be unpacked
_SAMPLE = 200  # rows by which a sheet is judged

Suitability = Callable[[str, list[NumberedRow]], int]
"""How well a sheet of that name and with those first rows suits its reader; 0 for not at all."""


class OpenTable(NamedTuple):
    rows: Iterator[NumberedRow]  # those that are not empty; cells may have spaces around them
    sheet: str | None  # where there were several


class SheetChoice(NamedTuple):
    name: str | None  # the user's
    suits: Suitability
    remedy: str  # how a user names one


@contextmanager
def open_table(
    source: object, max_megabytes: int, choice: SheetChoice, true_blanks: bool = False
) -> Iterator[OpenTable]:
    """Open the sheet that is chosen. The files in a zip archive and the lists in a JSON file count
    as sheets. The limit is on unpacked bytes too.

    `true_blanks` is for a table in which a blank is a value, so that no error may pass for one.
    """
    with ExitStack() as stack:
        if isinstance(source, Path):
            container = _Container(source, max_megabytes, true_blanks, stack)
            sheets = container.sheets(source, _MOST_LAYERS)
        else:
            sheets = {"": partial(frame_rows, source)}
        name = _choose(sheets, choice)
        yield OpenTable(_filled(sheets[name](), stack), name if len(sheets) > 1 else None)


def path_and_sheet(path: Path, suits: Suitability) -> tuple[Path, SheetChoice]:
    """For a table that has no option of its own: "book.xlsx#Sheet" names its sheet."""
    file, mark, sheet = str(path).rpartition("#")
    named = bool(mark) and not path.exists()
    choice = SheetChoice(sheet if named else None, suits, f"as in {path.name}#NAME")
    return Path(file) if named else path, choice


class _Container(NamedTuple):
    origin: Path
    max_megabytes: int
    true_blanks: bool
    stack: ExitStack

    def sheets(self, path: Path, layers: int) -> Sheets:
        check_file(path, self.max_megabytes)
        with path.open("rb") as file:
            head = file.read(8)
        inside = members(path, head)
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
            return {"": partial(parquet_rows, path, self.max_megabytes)}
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


def _choose(sheets: Sheets, choice: SheetChoice) -> str:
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
        listed = ", ".join(map(repr, best[:_MOST_SHEETS])) + " and more" * (
            len(best) > _MOST_SHEETS
        )
        raise InputError(f"several sheets could be meant: {listed}; name one, {choice.remedy}")
    return best[0]


def _score(name: str, rows: Callable[[], Iterator[NumberedRow]], suits: Suitability) -> int:
    """An empty sheet loses even to one that does not suit, whose faults can then be named."""
    with ExitStack() as stack:
        head = list(islice(_filled(rows(), stack), _SAMPLE))
    return suits(name, head) if len(head) > 1 else -1


def _filled(rows: Iterator[NumberedRow], stack: ExitStack) -> Iterator[NumberedRow]:
    stack.callback(getattr(rows, "close", list))  # before its file is deleted
    for line, cells in rows:
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"line {line}: more than the limit of {MAX_COLUMNS} columns")
        if cells and (cells[0].strip() or any(map(str.strip, cells))):
            yield line, cells
