"""A labelled table of a day's rates: the periods down one side, and the classes along the other."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import zip_longest
from pathlib import Path

import numpy as np

from policysearch.airports.logs.moments import parse_moment
from policysearch.airports.separations.labels import class_of
from policysearch.errors import InputError, error_context, suggest
from policysearch.files.cells import NumberedRow
from policysearch.files.rows import open_table, path_and_sheet
from policysearch.files.text import is_missing, match_key, parse_number, tidy
from policysearch.model.day import DAY, HOUR, HOURS, PERIOD_COUNTS, clock_time

MAX_MEGABYTES = 4  # a table is tiny, but its workbook may not be
_TOTAL = re.compile(r"(grand_)?totals?|sum|all|gesamt|summe")
_RANGE = re.compile(r"\s*(?:[-–—]|\bto\b)\s*(?=\d{1,2}(?:[:h.]?\d\d){0,2}\s*(?:[ap]m|h)?$)", re.I)
_BARE_HOUR = re.compile(r"(\d\d?)\s*([ap]m|h)", re.IGNORECASE)
_SUM_TOLERANCE = 0.02  # of a total, and of an aircraft an hour for each class: rounding
_Grid = list[list[str]]


def read_day_table(source: Path, classes: Sequence[str]) -> list[list[float]]:
    """A row of rates for each class, or one row for all."""

    def suits(name: str, head: list[NumberedRow]) -> int:
        with suppress(InputError):
            return bool(_rates(head, classes))
        return 0

    path, choice = path_and_sheet(source, suits)
    with error_context(path), open_table(path, MAX_MEGABYTES, choice, true_blanks=True) as table:
        return _rates(list(table.rows), classes)


def _rates(rows: list[NumberedRow], classes: Sequence[str]) -> list[list[float]]:
    grid = [list(map(tidy, cells)) for _, cells in rows]
    if max(map(len, grid), default=0) > max(len(grid), HOURS):  # the periods run across
        grid = _turned([cells for cells in grid if sum(map(bool, cells)) > 1])
    header, body = _header_and_body(grid)
    columns = dict(enumerate(zip(header, _turned(body), strict=False)))
    columns = {c: (title, cells) for c, (title, cells) in columns.items() if title or any(cells)}
    named = {c: class_of(title, classes) for c, (title, _) in columns.items() if title}
    sides = [c for c, (title, _) in columns.items() if not (named.get(c) or _is_total(title))]
    starts = _starts([columns.pop(sides[0])[1]] if sides and len(columns) > 1 else [], len(body))
    values = {
        c: _numbers(title, cells, starts)
        for c, (title, cells) in columns.items()
        if c not in sides or _is_numeric(cells)
    }
    by_class = {c: name for c in values if (name := named.get(c))}
    others = {columns[c][0]: values[c] for c in values if c not in by_class}
    if not by_class and len(others) == 1:
        return list(others.values())
    if stray := [title for title in others if not _is_total(title)]:
        raise InputError(f"{stray[0]!r} is not a class; {suggest(stray[0], classes)}")
    rates = {name: values[c] for c, name in by_class.items()}
    if len(rates) < len(by_class) or not rates:
        raise InputError("give one column of rates, or one for each class")
    for total in others.values():
        _check_total(np.sum(list(rates.values()), axis=0), np.array(total), len(rates))
    return [rates.get(name, [0.0] * len(body)) for name in classes]


def _turned(grid: _Grid) -> _Grid:
    return list(map(list, zip_longest(*grid, fillvalue="")))


def _is_total(label: str) -> bool:
    return bool(_TOTAL.fullmatch(match_key(label).rstrip(":")))


def _is_numeric(cells: Sequence[str]) -> bool:
    return 2 * sum(bool(re.match(r"[-+]?[.,]?\d", cell)) for cell in cells) > sum(map(bool, cells))


def _header_and_body(grid: _Grid) -> tuple[list[str], _Grid]:
    """A period's row has no word in it but perhaps a remark. Titles, totals and notes do."""
    periods = [n for n, cells in enumerate(grid) if _start(next(filter(None, cells))) is not None]
    if not periods:
        raise InputError("found no periods; begin each row with its time, such as 07:00")
    header, body = (grid[periods[0] - 1] if periods[0] else []), [grid[n] for n in periods]
    if len(body) not in PERIOD_COUNTS:
        raise InputError(
            f"{len(body)} periods; give 24, 48 or 96, with 0 for those without traffic"
        )
    width = max(map(len, body))
    return header + [""] * (width - len(header)), body


def _start(label: str) -> timedelta | float | None:
    """A clock time, or a plain number, whose unit only the whole column can tell."""
    label = _RANGE.split(label)[0] if label[:1].isdecimal() and label.count("-") < 2 else label
    if hour := _BARE_HOUR.fullmatch(label):
        label = f"{hour[1]}:00 {hour[2] * (len(hour[2]) > 1)}"
    with suppress(InputError):
        return parse_number(label)
    moment = parse_moment(label)
    return None if moment is None or np.isnan(moment.seconds) else timedelta(seconds=moment.seconds)


def _starts(labels: _Grid, count: int) -> np.ndarray:
    """The number of the period in each row."""
    period, order = DAY / count, np.arange(count)
    if not labels:
        return order
    starts = list(map(_start, labels[0]))
    readings = [
        np.array([each.total_seconds() / period for each in starts if isinstance(each, timedelta)])
    ]
    if not readings[0].size:  # periods' numbers, hours, HHMM, or a spreadsheet's shares of a day
        found = np.array(starts, float)
        hhmm = (found // 100 * HOUR + found % 100 * 60) / period
        readings = [found, found * HOUR / period, hhmm, found * count]
    for reading in readings:
        numbers = reading.round()
        numbers -= numbers.min() == 1  # counted from 1, or named after their ends
        if np.allclose(reading, reading.round(), atol=0.01) and set(numbers % count) == set(order):
            return (numbers % count).astype(int)
    raise InputError(
        f"the {count} periods, from {labels[0][0]!r} on, are not each {period / 60:g} minutes of "
        f"one day; label them 00:00, {clock_time(period)} and so on"
    )


def _numbers(title: str, cells: Sequence[str], periods: np.ndarray) -> list[float]:
    """A blank is no traffic, as in a pivot table."""
    rates = [0.0] * len(cells)
    for period, cell in zip(periods, cells, strict=True):
        with error_context(f"{title or 'the rate'} at {clock_time(period * DAY / len(cells))}"):
            is_blank = is_missing(cell) and not re.search(r"[a-z?]", cell, re.IGNORECASE)
            rates[period] = 0.0 if is_blank else parse_number(cell)
    return rates


def _check_total(sums: np.ndarray, total: np.ndarray, class_count: int) -> None:
    wrong = np.abs(sums - total) > _SUM_TOLERANCE * total + class_count * 0.05
    if wrong.any():
        n = int(wrong.argmax())
        raise InputError(
            f"the classes sum to {sums[n]:g} at {clock_time(n * DAY / len(sums))}, but the total "
            f"is {total[n]:g}; give every class, or only the total"
        )
