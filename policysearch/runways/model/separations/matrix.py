"""Reading a labelled table of separations into a matrix by [leader, follower]."""

import logging
from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.files.cells import NumberedRow
from policysearch.files.text import tidy
from policysearch.logs.aircraft.schemes import scheme_of, weight_order
from policysearch.runways.model.classes import check_classes
from policysearch.runways.model.labelled_table import read_table
from policysearch.runways.model.separations.cells import Separation, parse_quantity, unit_named
from policysearch.runways.model.separations.labels import Leading, class_of, without_side
from policysearch.runways.model.separations.layouts import Entries, find_entries

logger = logging.getLogger(__name__)

_Names = dict[str, str | None]  # the class of each label
_ByPair = dict[tuple[object, object], Separation]  # by the classes of the row and the column


class Matrix(NamedTuple):
    classes: list[str]
    cells: list[list[Separation]]
    ordered: bool  # False if the table leaves the classes' order open
    warnings: list[str]
    blanks: list[str]  # where the cells without a value are


def read_matrix(source: Path, key: str, classes: Sequence[str] | None) -> Matrix:
    """Read the table that a scenario's `key` names. Without `classes`, its labels give them."""
    matrix, path, guessed_sheet = read_table(source, lambda rows: _matrix(rows, key, classes))
    if key == "separation_s" and matrix.blanks:
        raise InputError(f"{path}: {matrix.blanks[0]}; give its seconds")
    if guessed_sheet:
        matrix.warnings.append(f"only the sheet {guessed_sheet!r} is read.")
    for warning in matrix.warnings:
        logger.warning("%s: %s", path, warning)
    return matrix


def _matrix(rows: list[NumberedRow], key: str, given: Sequence[str] | None) -> Matrix:
    entries = find_entries([(line, list(map(tidy, cells))) for line, cells in rows], key)
    down = list(dict.fromkeys(cell.row for cell in entries.cells))
    across = list(dict.fromkeys(cell.column for cell in entries.cells))
    classes = list(given or _classes_from_labels(down, across))
    check_classes(classes)
    names = {label: class_of(label, classes) for label in down + across}
    if set(names.values()) != set(classes):
        found = list(dict.fromkeys(name or label for label, name in names.items()))
        raise InputError(f"its classes are {found}, not {classes}; use the same names")
    sides = [list(dict.fromkeys(str(names[label]) for label in side)) for side in (down, across)]
    order = classes if given else _common_order(*sides)
    classes = order or classes
    values = _separations(entries, names, key)
    cells = [[values.get((row, column)) for column in classes] for row in classes]
    transpose, warning = _columns_lead(cells, classes, entries.leading)
    if transpose:
        cells = [list(column) for column in zip(*cells, strict=True)]
    warnings = [*filter(None, [warning]), *_missing_sides(classes, sides, key)]
    plausible_s = 10  # a table with nothing above this is hardly in seconds
    if key == "separation_s" and max(filter(None, values.values()), default=0) < plausible_s:
        warnings += ["its values are read as seconds. If they are minutes, say so in its corner."]
    blanks = list(_blanks(entries, names, values))
    return Matrix(classes, cells, order is not None, warnings, blanks)


def _blanks(entries: Entries, names: _Names, values: _ByPair) -> Iterator[str]:
    """Describe each cell that has no value, then each pair of classes that has no cell."""
    for line, row, column, text in entries.cells:
        if values[names[row], names[column]] is None:
            state = f"holds {text!r}" if text else "is empty"
            yield f"line {line}: the cell in row {row!r}, column {column!r} {state}"
    for leader, follower in product(dict.fromkeys(names.values()), repeat=2):
        if (leader, follower) not in values:
            yield f"no line has the leader {leader!r} with the follower {follower!r}"


def _missing_sides(classes: list[str], sides: list[list[str]], key: str) -> Iterator[str]:
    """Yield a warning for each class without a row or a column. In seconds, that is an error."""
    for side, what in zip(sides, ("row", "column"), strict=True):
        for name in (name for name in classes if name not in side):
            if key == "separation_s":
                where = "is in the header but has no row" if what == "row" else "has no column"
                raise InputError(f"{name!r} {where}; add it")
            yield f"{name!r} has no {what}, which is taken as the radar minimum throughout."


def _classes_from_labels(down: list[str], across: list[str]) -> list[str]:
    classes = list(map(without_side, across))
    others = [without_side(label) for label in down if class_of(label, classes) is None]
    if others and not scheme_of(classes + others):  # outside a known scheme it may be a typo
        raise InputError(
            f"the header lacks {others}; use the same names both ways, or list `classes`"
        )
    return classes + others


def _common_order(*sides: list[str]) -> list[str] | None:
    """Return the order that agrees with both the rows and the columns, if exactly one does."""
    sorter = TopologicalSorter[str]({name: () for side in sides for name in side})
    neighbours = {pair for side in sides for pair in pairwise(side)}
    for before, after in neighbours:
        sorter.add(after, before)
    try:
        order = list(sorter.static_order())
    except CycleError:
        return None
    return order if neighbours.issuperset(pairwise(order)) else None


def _separations(entries: Entries, names: _Names, key: str) -> _ByPair:
    """Parse the cells. A bare number takes its unit from the titles, the prose or other cells."""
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
    """Return whether the columns are the leaders, and a warning if that is in doubt.

    Where the labels only hint, the values decide: heavier leaders need more separation.
    """
    remedy = "Its corner can say 'leader \\ follower' or 'follower \\ leader', rows first."
    transpose = labelled in (Leading.COLUMNS, Leading.PERHAPS_COLUMNS)
    places = weight_order(classes)
    if places is None:
        if labelled == Leading.PERHAPS_COLUMNS:
            return True, f"its columns are taken to lead, as its corner hints. {remedy}"
        return transpose, None
    values, heavier = np.nan_to_num(np.array(cells, float)), np.less.outer(places, places)
    by_rows, by_columns = values[heavier].sum(), values.T[heavier].sum()
    if by_rows == by_columns or transpose == (by_rows < by_columns):
        return transpose, None
    if labelled == Leading.PERHAPS_COLUMNS:
        return False, None
    if labelled == Leading.PERHAPS_ROWS and not by_rows:
        cause = "its columns are taken to lead, or no heavier leader would need any room."
        return True, f"{cause} {remedy}"
    return transpose, f"lighter leaders need more than heavier ones, so it may be turned. {remedy}"
