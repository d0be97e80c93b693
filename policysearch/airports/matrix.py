"""A labelled table of separations: followers across the top, leaders down the side."""

from collections.abc import Sequence
from pathlib import Path

from policysearch.model.scenario import check_classes
from policysearch.support.errors import InputError, blaming
from policysearch.support.tables import Row, read_rows
from policysearch.support.text import folded, parse_number, tidy

MAX_MEGABYTES = 4
_DASHES = {"", "-", "–", "—", "mrs"}
Cell = float | None
"""None stands for the radar minimum."""


def parse_cell(text: str) -> Cell:
    return None if folded(text) in _DASHES else parse_number(text)


def read_matrix(path: Path, classes: Sequence[str] | None) -> tuple[list[str], list[list[Cell]]]:
    """The classes and the table in their order, which is the header's if none are given."""
    with blaming(path):
        rows = [(line, list(map(tidy, cells))) for line, cells in read_rows(path, MAX_MEGABYTES)]
        top, side, followers = _find_header(rows)
        check_classes(followers)
        table = _read_body(rows[top + 1 :], side, followers)
        wanted = list(classes or followers)
        if sorted(map(folded, wanted)) != sorted(map(folded, followers)):
            raise InputError(f"its classes are {followers}, not {wanted}; use the same names")
        return wanted, [[table[folded(i)][folded(k)] for k in wanted] for i in wanted]


def _find_header(rows: list[Row]) -> tuple[int, int, list[str]]:
    """The row whose labels recur down a column below it: its index, that column, the labels."""
    best, found = 0, None
    for top, (_, cells) in enumerate(rows[:50]):
        for side in range(min(len(cells), 5)):
            leaders = {folded(row[side]) for _, row in rows[top + 1 : top + 40] if len(row) > side}
            # Some tools leave out the corner cell.
            no_corner = side == 0 and folded(cells[0]) in leaders - {""}
            followers = _without_blank_end(cells if no_corner else cells[side + 1 :])
            matches = len(set(map(folded, followers)) & (leaders - {""}))
            if matches > best:
                best, found = matches, (top, side, followers)
            if matches == len(followers) > 1:
                return top, side, followers
    if found is None:
        raise InputError("found no labels; name the classes in the first row and the first column")
    return found


def _read_body(rows: list[Row], side: int, followers: list[str]) -> dict[str, dict[str, Cell]]:
    names = list(map(folded, followers))
    table: dict[str, dict[str, Cell]] = {}
    for line, cells in rows:
        leader, values = "".join(cells[side : side + 1]), _without_blank_end(cells[side + 1 :])
        with blaming(f"line {line}"):
            if folded(leader) not in names:
                if len(table) < len(names) and any(value[:1].isdigit() for value in values):
                    raise InputError(f"{leader!r} is not among the header's classes {followers}")
                continue  # a note
            if folded(leader) in table:
                raise InputError(f"{leader!r} has a second row; keep one")
            if len(values) > len(names):
                raise InputError(f"{len(values)} values for {len(names)} classes; remove the rest")
            values += [""] * (len(names) - len(values))
            table[folded(leader)] = dict(zip(names, map(parse_cell, values), strict=True))
    for follower in followers:
        if folded(follower) not in table:
            raise InputError(f"{follower!r} is in the header but has no row; add it")
    return table


def _without_blank_end(cells: list[str]) -> list[str]:
    return cells[: max((n + 1 for n, cell in enumerate(cells) if cell), default=0)]
