"""A labelled table of a day's rates: the periods down one side, and the classes along the other."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError, error_context, suggest
from policysearch.files.cells import NumberedRow
from policysearch.files.rows import open_table, path_and_sheet
from policysearch.files.text import match_key, parse_number, tidy
from policysearch.logs.moments import parse_moment
from policysearch.runways.model.day import PERIOD_COUNTS, clock_time
from policysearch.runways.model.separations.labels import class_of
from policysearch.units import DAY, HOUR, HOURS

logger = logging.getLogger(__name__)

MAX_MEGABYTES = 4  # a table is tiny, but its workbook may not be
_TOTAL = re.compile(r"((grand_)?totals?|sum|all|gesamt|summe):?")
_TIME = re.compile(r"(local_|utc_)?(hour|hr|time|period|from|start|to|end|stunde|zeit)([_ (].*)?")
_RANGE = re.compile(r"\s*(?:[-–—]|\bto\b)\s*(?=\d{1,2}(?:[:h.]?\d\d){0,2}\s*(?:[ap]m|h)?$)", re.I)
_BARE_HOUR = re.compile(r"(\d\d?)\s*([ap]m|h)", re.IGNORECASE)
_BLANKS = ("", "-", "–", "—")
_ROUNDING = 0.02, 0.25  # the share and the amount by which classes may miss their total
_Grid = list[list[str]]


class _RateColumn(NamedTuple):
    title: str
    cells: list[str]
    of_class: str | None

    def is_titled(self, kind: re.Pattern[str]) -> bool:
        return not self.of_class and bool(kind.fullmatch(match_key(self.title)))

    @property
    def is_remark(self) -> bool:
        numeric = [bool(re.match(r"[-+]?[.,]?\d", c)) for c in self.cells if c not in _BLANKS]
        return not self.of_class and 2 * sum(numeric) <= len(numeric)


def read_day_table(source: Path, classes: Sequence[str]) -> list[list[float]]:
    """A row of rates for each class, or one row for all."""

    def suits(name: str, head: list[NumberedRow]) -> int:
        with suppress(InputError):
            return bool(_rates(_columns(head, classes), classes))
        return 0

    path, choice = path_and_sheet(source, suits)
    with error_context(path), open_table(path, MAX_MEGABYTES, choice, true_blanks=True) as table:
        columns = _columns(list(table.rows), classes)
        rates = _rates(columns, classes)
    if blanks := sum(column.cells.count("") for column in columns if not column.is_remark):
        logger.warning("%s: blank cells (%d) are read as no traffic.", path, blanks)
    return rates


def _columns(rows: list[NumberedRow], classes: Sequence[str]) -> list[_RateColumn]:
    """A period's row begins with a time or a number. Titles, totals and notes do not."""
    grid = [list(map(tidy, cells)) for _, cells in rows]
    if max(map(len, grid), default=0) > max(len(grid), HOURS - 1):  # the periods run across
        grid = _turned([cells for cells in grid if sum(map(bool, cells)) > 1])
    periods = [n for n, row in enumerate(grid) if _start(next(filter(None, row), "")) is not None]
    if not periods:
        raise InputError("found no periods; begin each row with its time, such as 07:00")
    if len(periods) not in PERIOD_COUNTS:
        raise InputError(f"{len(periods)} periods; give 24, 48 or 96, with 0 for no traffic")

    def named(row: list[str]) -> list[str | None]:
        return [class_of(title, classes) if title else None for title in row]

    above = grid[: periods[0]][::-1]
    header = max(above, key=lambda row: sum(map(bool, named(row))), default=[])
    turned = _turned([header, *(grid[n] for n in periods)])
    return [_RateColumn(c[0], c[1:], *named(c[:1])) for c in turned if any(c)]


def _turned(grid: _Grid) -> _Grid:
    return list(map(list, zip_longest(*grid, fillvalue="")))


def _rates(columns: list[_RateColumn], classes: Sequence[str]) -> list[list[float]]:
    labels, columns = _labels_and_rest(columns)
    count = len(columns[0].cells) if columns else 0
    periods = _periods(labels[0].cells) if labels else np.arange(count)
    by_class = {each.of_class: _numbers(each, periods) for each in columns if each.of_class}
    others = [each for each in columns if not each.of_class]
    if len(columns) == len(others) == 1:
        return [_numbers(others[0], periods)]
    for title in (each.title for each in others if not each.is_titled(_TOTAL)):
        cause = f"{title!r} is not a class" if title else "a column of rates has no title"
        raise InputError(f"{cause}; {suggest(title, classes)}")
    if not by_class or len(by_class) + len(others) < len(columns):
        raise InputError("give one column of rates, or one for each class")
    for total in others:
        _check_total(np.sum(list(by_class.values()), axis=0), _numbers(total, periods))
    return [by_class.get(name, [0.0] * count) for name in classes]


def _labels_and_rest(columns: list[_RateColumn]) -> tuple[list[_RateColumn], list[_RateColumn]]:
    """Labels have a time's title, or else come first. Before them may be a DataFrame's index."""
    first = columns[:1] * (len(columns) > 1 and not columns[0].of_class)
    labels = [each for each in columns if each.is_titled(_TIME)] or first
    unused = labels + [each for each in first if not each.title]
    rest = [each for each in columns if not any(each is other for other in unused)]
    return labels, [each for each in rest if not each.is_remark]


def _start(label: str) -> timedelta | float | None:
    """A clock time, or a plain number, whose unit only the whole column can tell."""
    label = _RANGE.split(label)[0] if label[:1].isdecimal() and label.count("-") < 2 else label
    if hour := _BARE_HOUR.fullmatch(label):
        label = f"{hour[1]}:00 {hour[2] * (len(hour[2]) > 1)}"
    with suppress(InputError):
        return parse_number(label)
    moment = parse_moment(label)
    return None if moment is None or np.isnan(moment.seconds) else timedelta(seconds=moment.seconds)


def _periods(labels: list[str]) -> np.ndarray:
    """The number of each label's period."""
    count, starts = len(labels), list(map(_start, labels))
    period = DAY / count
    readings = [np.array([s.total_seconds() / period for s in starts if isinstance(s, timedelta)])]
    if not readings[0].size:  # periods' numbers, hours, HHMM, or a spreadsheet's shares of a day
        found = np.array(starts, float)
        hhmm = (found // 100 * HOUR + found % 100 * 60) / period
        readings = [found, found * HOUR / period, hhmm, found * count]
        readings = [each for each in readings if each.max() < count + 0.5]
    for reading in readings:
        numbers = reading.round()
        is_whole = np.allclose(reading, numbers, rtol=0, atol=0.01)
        numbers -= numbers.min() == 1  # counted from 1, or named after their ends
        if is_whole and set(numbers % count) == set(range(count)):
            return (numbers % count).astype(int)
    raise InputError(
        f"the {count} periods, from {labels[0]!r} on, are not each {period / 60:g} minutes of one "
        f"day; label them 00:00, {clock_time(period)} and so on"
    )


def _numbers(column: _RateColumn, periods: np.ndarray) -> list[float]:
    """From midnight on. A blank is no traffic, as in a pivot table."""
    rates = [0.0] * len(periods)
    for period, cell in zip(periods, column.cells, strict=True):
        time = clock_time(period * DAY / len(periods))
        with error_context(f"{column.title or 'the rate'} at {time}"):
            rates[period] = 0.0 if cell in _BLANKS else parse_number(cell)
    return rates


def _check_total(sums: np.ndarray, total: list[float]) -> None:
    if not (right := np.isclose(sums, total, *_ROUNDING)).all():
        n = int(right.argmin())
        raise InputError(
            f"the classes sum to {sums[n]:g} at {clock_time(n * DAY / len(sums))}, but the total "
            f"is {total[n]:g}; give every class, or only the total"
        )
