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
from policysearch.files.text import match_key, parse_number, tidy
from policysearch.logs.moments import parse_moment
from policysearch.runways.model.day import PERIOD_COUNTS, clock_time
from policysearch.runways.model.labelled_table import read_table
from policysearch.runways.model.separations.labels import class_of
from policysearch.units import DAY, HOUR, HOURS

logger = logging.getLogger(__name__)

_BLANKS = ("", "-", "–", "—")


class _RateColumn(NamedTuple):
    title: str
    cells: list[str]
    of_class: str | None

    def is_titled(self, pattern: str) -> bool:
        return not self.of_class and bool(re.fullmatch(pattern, match_key(self.title)))

    @property
    def is_remark(self) -> bool:
        """Whether it names no class, and at most half of its filled cells are numbers."""
        numeric = [bool(re.match(r"[-+]?[.,]?\d", c)) for c in self.cells if c not in _BLANKS]
        return not self.of_class and 2 * sum(numeric) <= len(numeric)


def read_day_table(source: Path, classes: Sequence[str]) -> list[list[float]]:
    """Return a row of rates for each class, or one row for all."""

    def parse(rows: list[NumberedRow]) -> tuple[list[_RateColumn], list[list[float]]]:
        columns = _columns(rows, classes)
        return columns, _rates(columns, classes)

    (columns, rates), path, _ = read_table(source, parse)
    if blanks := sum(column.cells.count("") for column in columns if not column.is_remark):
        logger.warning("%s: blank cells (%d) are read as no traffic.", path, blanks)
    return rates


def _columns(rows: list[NumberedRow], classes: Sequence[str]) -> list[_RateColumn]:
    """Return the columns, cut to the rows that begin with a time: no titles, totals or notes."""
    grid = [list(map(tidy, cells)) for _, cells in rows]
    if max(map(len, grid), default=0) > max(len(grid), HOURS - 1):  # the periods run across
        grid = _transposed([cells for cells in grid if sum(map(bool, cells)) > 1])
    labels = [next(filter(None, row), "") for row in grid]
    periods = [n for n, label in enumerate(labels) if _period_start(label) is not None]
    if not periods:
        raise InputError("found no periods; begin each row with its time, such as 07:00")
    if len(periods) not in PERIOD_COUNTS:
        raise InputError(f"{len(periods)} periods; give 24, 48 or 96, with 0 for no traffic")

    def class_in(title: str) -> str | None:
        return class_of(title, classes) if title else None

    above = grid[: periods[0]][::-1]  # nearest first, which settles a tie
    header = max(above, key=lambda row: sum(bool(class_in(title)) for title in row), default=[])
    columns = filter(any, _transposed([header, *(grid[n] for n in periods)]))
    return [_RateColumn(title, cells, class_in(title)) for title, *cells in columns]


def _transposed(grid: list[list[str]]) -> list[list[str]]:
    return list(map(list, zip_longest(*grid, fillvalue="")))


def _rates(columns: list[_RateColumn], classes: Sequence[str]) -> list[list[float]]:
    labels, columns = _labels_and_rest(columns)
    count = len(columns[0].cells) if columns else 0
    periods = _period_numbers(labels[0].cells) if labels else np.arange(count)
    by_class = {each.of_class: _column_rates(each, periods) for each in columns if each.of_class}
    others = [each for each in columns if not each.of_class]
    if len(columns) == len(others) == 1:
        return [_column_rates(others[0], periods)]
    total_title = r"((grand_)?totals?|sum|all|gesamt|summe):?"
    for title in (each.title for each in others if not each.is_titled(total_title)):
        cause = f"{title!r} is not a class" if title else "a column of rates has no title"
        raise InputError(f"{cause}; {suggest(title, classes)}")
    if not by_class or len(by_class) + len(others) < len(columns):
        raise InputError("give one column of rates, or one for each class")
    for total in others:
        _check_total(np.sum(list(by_class.values()), axis=0), _column_rates(total, periods))
    return [by_class.get(name, [0.0] * count) for name in classes]


def _labels_and_rest(columns: list[_RateColumn]) -> tuple[list[_RateColumn], list[_RateColumn]]:
    """Return the columns that label the periods, and those that hold rates.

    Labels have a title such as "hour", or else come first. An untitled column before them is a
    DataFrame's index, and is dropped.
    """
    time_title = r"(local_|utc_)?(hour|hr|time|period|from|start|to|end|stunde|zeit)([_ (].*)?"
    first = columns[:1] if len(columns) > 1 and not columns[0].of_class else []
    labels = [each for each in columns if each.is_titled(time_title)] or first
    unused = labels + [each for each in first if not each.title]
    rest = [each for each in columns if not any(each is other for other in unused)]
    return labels, [each for each in rest if not each.is_remark]


def _period_start(label: str) -> timedelta | float | None:
    """Parse a label as a clock time, or as a number whose unit only the whole column can tell."""
    if label[:1].isdecimal() and label.count("-") < 2:  # perhaps a range, but not a date
        until = r"(?i)\s*(?:[-–—]|\bto\b)\s*(?=\d{1,2}(?:[:h.]?\d\d){0,2}\s*(?:[ap]m|h)?$)"
        label = re.split(until, label)[0]
    if hour := re.fullmatch(r"(?i)(\d\d?)\s*([ap]m|h)", label):  # "7 pm" or "19h"
        label = f"{hour[1]}:00" if hour[2].lower() == "h" else f"{hour[1]}:00 {hour[2]}"
    with suppress(InputError):
        return parse_number(label)
    moment = parse_moment(label)
    return None if moment is None or np.isnan(moment.seconds) else timedelta(seconds=moment.seconds)


def _period_numbers(labels: list[str]) -> np.ndarray:
    """Return the number of each label's period, counted from 0 at midnight."""
    count, starts = len(labels), list(map(_period_start, labels))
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


def _column_rates(column: _RateColumn, periods: np.ndarray) -> list[float]:
    """Return a column's rates from midnight on. A blank is no traffic, as in a pivot table."""
    rates = [0.0] * len(periods)
    for period, cell in zip(periods, column.cells, strict=True):
        time = clock_time(period * DAY / len(periods))
        with error_context(f"{column.title or 'the rate'} at {time}"):
            rates[period] = 0.0 if cell in _BLANKS else parse_number(cell)
    return rates


def _check_total(sums: np.ndarray, total: list[float]) -> None:
    right = np.isclose(sums, total, rtol=0.02, atol=0.25)  # allows for rounded cells
    if not right.all():
        n = int(right.argmin())
        raise InputError(
            f"the classes sum to {sums[n]:g} at {clock_time(n * DAY / len(sums))}, but the total "
            f"is {total[n]:g}; give every class, or only the total"
        )
