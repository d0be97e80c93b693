"""A labelled table of separations, as a matrix whose rows lead."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import suppress
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.files.cells import NumberedRow
from policysearch.files.rows import open_table, path_and_sheet
from policysearch.files.text import tidy
from policysearch.logs.aircraft.schemes import scheme_of, weight_order
from policysearch.runways.model.scenario import check_classes
from policysearch.runways.model.separations.cells import Separation, parse_quantity, unit_named
from policysearch.runways.model.separations.labels import Leading, class_of, without_side
from policysearch.runways.model.separations.layouts import Entries, find_entries

logger = logging.getLogger(__name__)

MAX_MEGABYTES = 4  # a table is tiny, but its workbook may not be
_SHORTEST_S = 10  # a table with nothing above this is hardly in seconds
_SAY = "Its corner can say 'leader \\ follower' or 'follower \\ leader', rows first."


class Matrix(NamedTuple):
    classes: list[str]
    cells: list[list[Separation]]
    ordered: bool  # False if the table leaves the classes' order open
    doubts: list[str]
    blanks: list[str]  # where the cells without a value are


def read_matrix(source: Path, key: str, classes: Sequence[str] | None) -> Matrix:
    """`key` is the scenario's key for it. Without `classes`, the table's own labels name them."""

    def suits(name: str, head: list[NumberedRow]) -> int:
        with suppress(InputError):
            return bool(_matrix(head, key, classes))
        return 0

    path, choice = path_and_sheet(source, suits)
    with error_context(path), open_table(path, MAX_MEGABYTES, choice, true_blanks=True) as table:
        matrix = _matrix(list(table.rows), key, classes)
        if key == "separation_s" and matrix.blanks:
            raise InputError(f"{matrix.blanks[0]}; give its seconds")
    if table.sheet and not choice.name:
        matrix.doubts.append(f"only the sheet {table.sheet!r} is read.")
    for doubt in matrix.doubts:
        logger.warning("%s: %s", path, doubt)
    return matrix


def _matrix(rows: list[NumberedRow], key: str, given: Sequence[str] | None) -> Matrix:
    entries = find_entries([(line, list(map(tidy, cells))) for line, cells in rows], key)
    down = list(dict.fromkeys(cell.row for cell in entries.cells))
    across = list(dict.fromkeys(cell.column for cell in entries.cells))
    classes = list(given or _own_classes(down, across))
    check_classes(classes)
    names = {label: class_of(label, classes) for label in down + across}
    if set(names.values()) != set(classes):
        found = list(dict.fromkeys(name or label for label, name in names.items()))
        raise InputError(f"its classes are {found}, not {classes}; use the same names")
    sides = [list(dict.fromkeys(str(names[label]) for label in side)) for side in (down, across)]
    order = classes if given else _common_order(*sides)
    classes = order or classes
    values = _values(entries, names, key)
    cells = [[values.get((row, column)) for column in classes] for row in classes]
    turned, doubt = _columns_lead(cells, classes, entries.leading)
    if turned:
        cells = [list(column) for column in zip(*cells, strict=True)]
    doubts = [*filter(None, [doubt]), *_left_out(classes, sides, key)]
    if key == "separation_s" and max(filter(None, values.values()), default=0) < _SHORTEST_S:
        doubts.append("its values are read as seconds. If they are minutes, say so in its corner.")
    return Matrix(classes, cells, order is not None, doubts, list(_blanks(entries, names, values)))


def _blanks(
    entries: Entries, names: dict[str, str | None], values: dict[tuple[object, object], Separation]
) -> Iterator[str]:
    """Describe each cell that has no value, then each pair of classes that has no cell."""
    for line, row, column, text in entries.cells:
        if values[names[row], names[column]] is None:
            state = f"holds {text!r}" if text else "is empty"
            yield f"line {line}: the cell in row {row!r}, column {column!r} {state}"
    for leader, follower in product(dict.fromkeys(names.values()), repeat=2):
        if (leader, follower) not in values:
            yield f"no line has the leader {leader!r} with the follower {follower!r}"


def _left_out(classes: list[str], sides: list[list[str]], key: str) -> Iterator[str]:
    for side, what in zip(sides, ("row", "column"), strict=True):
        for name in (name for name in classes if name not in side):
            if key == "separation_s":
                where = "is in the header but has no row" if what == "row" else "has no column"
                raise InputError(f"{name!r} {where}; add it")
            yield f"{name!r} has no {what}, which is taken as the radar minimum throughout."


def _own_classes(down: list[str], across: list[str]) -> list[str]:
    classes = list(map(without_side, across))
    others = [without_side(label) for label in down if class_of(label, classes) is None]
    if others and not scheme_of(classes + others):  # as likely a slip as a column left out
        raise InputError(
            f"the header lacks {others}; use the same names both ways, or list `classes`"
        )
    return classes + others


def _common_order(*sides: list[str]) -> list[str] | None:
    """The one order that agrees with both the rows and the columns, if there is one."""
    sorter: TopologicalSorter[str] = TopologicalSorter(
        {name: () for side in sides for name in side}
    )
    neighbours = {pair for side in sides for pair in pairwise(side)}
    for before, after in neighbours:
        sorter.add(after, before)
    try:
        order = list(sorter.static_order())
    except CycleError:
        return None
    return order if neighbours.issuperset(pairwise(order)) else None


def _values(
    entries: Entries, names: dict[str, str | None], key: str
) -> dict[tuple[object, object], Separation]:
    quantities = {}
    for cell in entries.cells:
        with error_context(f"line {cell.line}"):
            if (pair := (names[cell.row], names[cell.column])) in quantities:
                raise InputError(
                    f"{cell.row!r} has a second row or column; keep one table, with one of each"
                )
            quantities[pair] = parse_quantity(cell.text, key)
    in_cells = {each.unit for each in quantities.values() if each and each.unit}
    unit = None
    if any(each and not each.unit for each in quantities.values()):
        unit = unit_named(entries.titles, key) or unit_named(entries.prose, key, in_prose=True)
        unit = unit or (in_cells.pop() if len(in_cells) == 1 else None)
    return {
        pair: each.in_terms_of(key, unit) if each else None for pair, each in quantities.items()
    }


def _columns_lead(
    cells: list[list[Separation]], classes: list[str], labelled: Leading
) -> tuple[bool, str | None]:
    """Also any doubt. Where labels only hint, the values decide: heavier leaders need more."""
    turned = labelled in (Leading.COLUMNS, Leading.PERHAPS_COLUMNS)
    places = weight_order(classes)
    if places is None:
        hinted = labelled == Leading.PERHAPS_COLUMNS
        return (
            turned,
            f"its columns are taken to lead, as its corner hints. {_SAY}" if hinted else None,
        )
    values, heavier = np.nan_to_num(np.array(cells, float)), np.less.outer(places, places)
    by_rows, by_columns = values[heavier].sum(), values.T[heavier].sum()
    if by_rows == by_columns or turned == (by_rows < by_columns):
        return turned, None
    if labelled == Leading.PERHAPS_COLUMNS:
        return False, None
    if labelled == Leading.PERHAPS_ROWS and not by_rows:
        return (
            True,
            f"its columns are taken to lead, or no heavier leader would need any room. {_SAY}",
        )
    return turned, f"lighter leaders need more than heavier ones, so it may be turned. {_SAY}"
