"""Finding a table's cells: in a grid (wide form), or in a row per pair of classes (long form)."""

import re
from typing import NamedTuple

from policysearch.errors import InputError
from policysearch.files.cells import NumberedRow
from policysearch.runways.model.separations.cells import begins_with_number, is_value, unit_named
from policysearch.runways.model.separations.labels import (
    Leading,
    all_aliases,
    class_of,
    leading_side,
    sides_in,
)

_TITLE_ROWS = 50  # the header is sought in so many rows, more than any title block has


class Entry(NamedTuple):
    """One cell of separation, with its labels."""

    line: int
    row: str
    column: str
    text: str


class Entries(NamedTuple):
    cells: list[Entry]
    leading: Leading
    titles: list[str]  # the corner, a column's title or a row of units
    prose: list[str]  # the lines above and below


def find_entries(rows: list[NumberedRow], key: str) -> Entries:
    return _long_form(rows, key) or _wide_form(rows)


def _cell(cells: list[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _texts(rows: list[NumberedRow]) -> list[str]:
    return [cell for _, cells in rows for cell in cells if cell]


def _long_form(rows: list[NumberedRow], key: str) -> Entries | None:
    """Read a table with columns for the leader, the follower and the value, or return None."""
    for top, (_, header) in enumerate(rows[:_TITLE_ROWS]):
        sides = [sides_in(cell) for cell in header]
        if ["leader"] not in sides or ["follower"] not in sides:
            continue
        lead, follow, below = sides.index(["leader"]), sides.index(["follower"]), rows[top + 1 :]
        valued = [c for c in range(len(header)) if any(is_value(_cell(r, c)) for _, r in below)]
        others = [c for c in valued if header[c] and not sides[c]]
        if not others or (follow in valued and len(others) > 1):  # it is a grid's header
            continue
        value = _value_column(header, others, key)
        entries, prose, labels = [], _texts(rows[:top]), ["", ""]
        for line, row in below:
            own = [_cell(row, lead), _cell(row, follow)]
            if all(own) or (any(own) and _cell(row, value)) or (own[1] and lead < follow):
                # A merged cell stands for the rows below it too.
                labels = [label or above for label, above in zip(own, labels, strict=True)]
                entries.append(Entry(line, labels[0], labels[1], _cell(row, value)))
            else:
                prose += filter(None, row)
        return Entries(entries, Leading.ROWS, [header[value]], prose)
    return None


def _value_column(header: list[str], columns: list[int], key: str) -> int:
    """Return the column whose title has the unit that suits the key best."""
    units = {c: unit_named([header[c]], key) for c in columns}
    own = [c for c, unit in units.items() if unit == (key, 1)]
    fitting = own or [c for c, unit in units.items() if unit and unit.key == key] or columns
    if len(fitting) > 1:
        titles = ", ".join(repr(header[c]) for c in fitting)
        raise InputError(f"several columns could give the separation: {titles}; keep one")
    return fitting[0]


def _wide_form(rows: list[NumberedRow]) -> Entries:
    """Read a grid with classes along its top and down one side."""
    top, side, header = _find_header(rows)
    columns = _class_columns(header, side, rows[top + 1 :])
    labels = [header[c] for c in columns]
    body, rest, seen = [], [], set()
    for line, cells in rows[top + 1 :]:
        label = _cell(cells, side)
        valued = any(begins_with_number(_cell(cells, c)) for c in columns)
        if known := class_of(label, labels):
            seen.add(known)
        if known or (valued and (len(seen) < len(labels) or _is_category(label))):
            body.append((line, cells))
        else:
            rest.append((line, cells))
    beside = [row for row in rest if body and row[0] < body[0][0]]  # such as a row of units
    corner_cells = header[: columns[0]] or [header[side]]
    across = [*labels, *(cell for _, cells in rows[:top][-2:] for cell in cells[columns[0] :])]
    down = [cell for _, cells in body + beside for cell in cells[: side + 1]]
    prose = _texts(rows[:top] + rest)
    entries = [
        Entry(line, _cell(row, side), header[c], _cell(row, c))
        for line, row in body
        for c in columns
    ]
    with_units = [label for label in labels if re.search(r"\(\w\w", label)]  # not "Small (S)"
    titles = [*filter(None, corner_cells), *_texts(beside), *with_units]
    leading = leading_side(" ".join(corner_cells), across, down, prose)
    return Entries(entries, leading, titles, prose)


def _is_category(label: str) -> bool:
    """Return whether the label is a wake category in any known scheme."""
    return any(isinstance(alias, tuple) for alias in all_aliases([label]))


def _find_header(rows: list[NumberedRow]) -> tuple[int, int, list[str]]:
    """Find the row whose labels recur down a column. Return its index, the column and its cells."""
    max_size = 40  # rows or columns: more than 16 classes with their notes
    most, found = 0, None
    for top, (_, cells) in enumerate(rows[:_TITLE_ROWS]):
        for side in range(min(len(cells), max_size)):
            below = [_cell(row, side) for _, row in rows[top + 1 : top + max_size]]
            leaders = all_aliases(below)
            # Some tools leave out the corner cell.
            shifted = side == 0 and class_of(cells[0], [label for label in below if label])
            header = ["", *cells] if shifted else cells
            labels = {
                cell for c, cell in enumerate(header) if c != side and all_aliases([cell]) & leaders
            }
            # Values recur too, so numbers are labels only if each recurs in the first column.
            numbered = side == 0 and len(labels) == sum(map(is_value, header[1:]))
            if len(labels) > most and (numbered or not any(map(is_value, labels))):
                most, found = len(labels), (top, side, header)
        if most > 1:
            break
    if found is None:
        raise InputError("found no labels; name the classes in the first row and the first column")
    return found


def _class_columns(header: list[str], side: int, body: list[NumberedRow]) -> list[int]:
    """Return the columns that are named after a class or hold values, not notes or row numbers."""
    down, across = all_aliases(_cell(cells, side) for _, cells in body), all_aliases(header)
    own = [(line, cells) for line, cells in body if all_aliases([_cell(cells, side)]) & across]
    columns = []
    for c in range(max(len(header), *(len(cells) for _, cells in body))):
        title = _cell(header, c)
        numbers = [line for line, cells in own if begins_with_number(_cell(cells, c))]
        named = all_aliases([title]) & down or _is_category(title)
        if c != side and (named or (numbers and c > side)):
            if not title:
                raise InputError(f"line {numbers[0]}: a value has no class above it; remove it")
            columns.append(c)
    return columns
