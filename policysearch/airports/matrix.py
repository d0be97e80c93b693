"""A labelled table of separations: followers across the top, leaders down the side."""

from collections.abc import Sequence
from pathlib import Path

from policysearch.errors import InputError, error_context
from policysearch.files.rows import NumberedRow, read_rows
from policysearch.files.text import match_key, parse_number, tidy
from policysearch.model.scenario import check_classes

MAX_MEGABYTES = 4  # a table is tiny, but its workbook may not be
_DASHES = {"", "-", "–", "—", "mrs"}
Cell = float | None
"""None stands for the radar minimum."""


def parse_cell(text: str) -> Cell:
    return None if match_key(text) in _DASHES else parse_number(text)


def read_matrix(path: Path, classes: Sequence[str] | None) -> tuple[list[str], list[list[Cell]]]:
    """The classes and the table in their order, which is the header's if none are given."""
    with error_context(path):
        rows = [(line, list(map(tidy, cells))) for line, cells in read_rows(path, MAX_MEGABYTES)]
        top, side, header = _find_header(rows)
        columns = _follower_columns(header, side, rows[top + 1 :])
        followers = [header[c] for c in columns]
        check_classes(followers)
        table = _read_body(rows[top + 1 :], side, dict(zip(columns, followers, strict=True)))
        wanted = list(classes or followers)
        if sorted(map(match_key, wanted)) != sorted(map(match_key, followers)):
            raise InputError(f"its classes are {followers}, not {wanted}; use the same names")
        return wanted, [[table[match_key(i)][match_key(k)] for k in wanted] for i in wanted]


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _find_header(rows: list[NumberedRow]) -> tuple[int, int, list[str]]:
    """The row whose labels recur down a column below it: its index, that column, and its cells."""
    most, found = 0, None
    for top, (_, cells) in enumerate(rows[:50]):
        for side in range(min(len(cells), 40)):
            leaders = {match_key(_cell(row, side)) for _, row in rows[top + 1 : top + 40]} - {""}
            # Some tools leave out the corner cell.
            header = ["", *cells] if side == 0 and match_key(cells[0]) in leaders else cells
            labels = {match_key(cell) for c, cell in enumerate(header) if c != side} & leaders
            # Values recur too, so numbers count as labels only from the table's first column.
            if len(labels) > most and (side == 0 or not any(map(_is_value, labels))):
                most, found = len(labels), (top, side, header)
        if most > 1:
            break
    if found is None:
        raise InputError("found no labels; name the classes in the first row and the first column")
    return found


def _is_value(cell: str) -> bool:
    return cell[:1].isdigit() or cell in ("-", "–", "—")


def _follower_columns(header: list[str], side: int, body: list[NumberedRow]) -> list[int]:
    """Those named after a leader or holding numbers. Others are notes, or row numbers."""
    leaders = {match_key(_cell(cells, side)) for _, cells in body} - {""}
    own = [
        (line, cells)
        for line, cells in body
        if match_key(_cell(cells, side)) in map(match_key, header)
    ]
    columns = []
    for c in range(max(len(cells) for _, cells in body)):
        numbers = [
            line for line, cells in own if _cell(cells, side) and _cell(cells, c)[:1].isdigit()
        ]
        if c != side and (match_key(_cell(header, c)) in leaders or (numbers and c > side)):
            if not _cell(header, c):
                raise InputError(f"line {numbers[0]}: a value has no class above it; remove it")
            columns.append(c)
    return columns


def _read_body(
    rows: list[NumberedRow], side: int, followers: dict[int, str]
) -> dict[str, dict[str, Cell]]:
    names = {c: match_key(name) for c, name in followers.items()}
    table: dict[str, dict[str, Cell]] = {}
    for line, cells in rows:
        leader = _cell(cells, side)
        with error_context(f"line {line}"):
            if match_key(leader) in table:
                raise InputError(f"{leader!r} has a second row; keep one")
            if match_key(leader) in names.values():
                table[match_key(leader)] = {
                    name: parse_cell(_cell(cells, c)) for c, name in names.items()
                }
            elif len(table) < len(names) and any(_cell(cells, c)[:1].isdigit() for c in names):
                raise InputError(f"{leader!r} is not in the header; use the same names both ways")
    for follower in followers.values():
        if match_key(follower) not in table:
            raise InputError(f"{follower!r} is in the header but has no row; add it")
    return table
