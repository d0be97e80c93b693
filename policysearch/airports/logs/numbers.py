"""Times that are small plain numbers: 705 may be 07:05, or seconds or minutes of the day."""

from collections.abc import Callable

import numpy as np

from policysearch.airports.logs.dates import SPREADSHEET_DAYS
from policysearch.airports.logs.moments import (
    DAY,
    PLAIN_NUMBER,
    Moment,
    from_spreadsheet,
    parse_moment,
)
from policysearch.airports.logs.table import Column
from policysearch.airports.logs.vocabulary import titled
from policysearch.errors import InputError
from policysearch.files.text import is_missing

_SMALL = 1e7  # below any compact date, and any count of seconds since 1970
_SAMPLE = 20_000  # distinct values, spread over the column, that decide
_NEARLY_ALL = 0.98  # so that a few slips, or a 9999 for "missing", decide nothing
_UNITS = {"seconds": 1, "minutes": 60, "hours": 3600}
_LONGEST_LOG = 4000  # days; seconds of the day would spread further

_Reader = Callable[[float], Moment | None]


def notation_of(
    column: Column, rows: np.ndarray
) -> tuple[Callable[[str], Moment | None], str | None]:
    """How to parse the column's cells, and in words what its numbers are, if it has such."""
    codes, counts = np.unique(column.codes[rows], return_counts=True)
    step = len(codes) // _SAMPLE + 1
    texts = [
        (column.texts[code], count)
        for code, count in zip(codes[::step], counts[::step], strict=True)
    ]
    given = [(_small_number(text), count) for text, count in texts if not is_missing(text)]
    numbers = np.array(
        [number for number, count in given if number is not None for _ in range(min(count, 9))]
    )
    if 2 * len(numbers) <= sum(min(count, 9) for _, count in given):
        return parse_moment, None
    read, notation = _reader(column.title, numbers)

    def parse(text: str) -> Moment | None:
        number = _small_number(text)
        return parse_moment(text) if number is None else read(number)

    return parse, notation


def _small_number(text: str) -> float | None:
    number = (
        float(text.strip(" '\t\xa0").replace(",", ".")) if PLAIN_NUMBER.fullmatch(text) else None
    )
    return number if number is not None and number < _SMALL else None


def _reader(title: str, numbers: np.ndarray) -> tuple[_Reader, str]:
    def nearly_all(read: _Reader) -> bool:
        fitting = sum(read(number) is not None for number in numbers)
        return fitting >= min(
            _NEARLY_ALL * len(numbers), max(len(numbers) - 1, 9)
        ) or fitting == len(numbers)

    low, top, whole = numbers.min(), np.quantile(numbers, _NEARLY_ALL), not (numbers % 1).any()
    for unit, seconds in _UNITS.items():
        if titled(title, unit) and (unit != "hours" or not nearly_all(_hhmm) or top <= 24):
            return _in_units(seconds), f"{unit} since midnight, as its title says"
    days = SPREADSHEET_DAYS[0] < low and top < min(SPREADSHEET_DAYS[1], low + _LONGEST_LOG)
    if days and not whole:
        return (
            lambda number: from_spreadsheet(number) if number >= low else None,
            "a spreadsheet's days",
        )
    if top < 2 and not whole:
        return _in_units(DAY), "fractions of a day"
    if top > 24 and nearly_all(_hhmm):
        return _hhmm, "hours and minutes, as in 705 for 07:05"
    if top > 2400 and nearly_all(_hhmmss):
        return _hhmmss, "hours, minutes and seconds, as in 70530 for 07:05:30"
    if 2400 < top <= 2 * DAY:
        return _in_units(1), "seconds since midnight"
    odd = next((number for number in numbers if _hhmm(number) is None), top)
    raise InputError(
        f"'{odd:g}' is not a time like 705 for 07:05, and its unit is unclear; end the column's "
        "title in _s, _min or _h for seconds, minutes or hours since midnight"
    )


def _in_units(seconds: float) -> _Reader:
    return lambda number: Moment(None, round(number * seconds, 3))


def _hhmm(number: float) -> Moment | None:
    return _hhmmss(100 * number) if number % 1 == 0 else None


def _hhmmss(number: float) -> Moment | None:
    """Up to 30 o'clock, as a timetable's day runs on into the night."""
    hours, minutes, seconds = number // 10_000, number // 100 % 100, number % 100
    valid = hours < 30 and minutes < 60 and seconds < 60
    return Moment(None, 3600 * hours + 60 * minutes + seconds) if valid else None
