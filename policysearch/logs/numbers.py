"""Times that are small plain numbers: 705 may be 07:05, or seconds or minutes of the day."""

import re
from collections.abc import Callable

import numpy as np

from policysearch.errors import InputError
from policysearch.files.text import is_missing
from policysearch.logs.dates import SPREADSHEET_DAYS
from policysearch.logs.moments import PLAIN_NUMBER, Moment, from_spreadsheet, parse_moment
from policysearch.logs.table import Column
from policysearch.logs.vocabulary import titled
from policysearch.units import DAY

_NEARLY_ALL = 0.95  # of random numbers only 0.6 are like HHMM, so this leaves room for slips

_Reader = Callable[[float], Moment | None]


def notation_of(
    column: Column, rows: np.ndarray
) -> tuple[Callable[[str], Moment | None], str | None]:
    """Return a parser for the column's cells and, if they are numbers, their notation in words."""
    sample_size = 20_000  # distinct values, spread over the column, that decide
    most_alike = 9  # rows of one value that count, so that a placeholder cannot outvote the times
    codes, counts = np.unique(column.codes[rows], return_counts=True)
    step = len(codes) // sample_size + 1
    spread = zip(codes[::step], np.minimum(counts[::step], most_alike), strict=True)
    texts = [column.texts[code] for code, count in spread for _ in range(count)]
    numbers = np.array([number for number in map(_small_number, texts) if number is not None])
    if 2 * len(numbers) <= sum(not is_missing(text) for text in texts):
        return parse_moment, None
    fractions = [text for text in texts if "." in text or "," in text]
    grouped = fractions and all(re.fullmatch(r"\s*[1-9]\d?[.,]\d{3}\s*", t) for t in fractions)
    if grouped and not titled(column.title, "hours"):
        raise InputError(f"{fractions[0]!r} may have a thousands separator; save it without")
    read, notation = _guess_notation(column.title, numbers)

    def parse(text: str) -> Moment | None:
        number = _small_number(text)
        return parse_moment(text) if number is None else read(number)

    return parse, notation


def _small_number(text: str) -> float | None:
    if not PLAIN_NUMBER.fullmatch(text):
        return None
    number = float(text.strip(" '\t\xa0").replace(",", "."))
    return number if number < 1e7 else None  # below any compact date, or seconds since 1970


def _guess_notation(title: str, numbers: np.ndarray) -> tuple[_Reader, str]:
    """Return how to read these numbers as times, and that notation in words."""
    longest_log = 4000  # days; seconds of the day would spread further
    no_chance = 10  # so many counts of seconds hardly ever all look like HHMMSS
    low, top, whole = numbers.min(), np.quantile(numbers, _NEARLY_ALL), not (numbers % 1).any()
    is_hhmm = top > 24 and _fits(_hhmm, numbers, limit=2960)  # up to 29:59
    for unit, seconds in (("seconds", 1), ("minutes", 60), ("hours", 3600)):
        if titled(title, unit) and not (unit == "hours" and is_hhmm):
            return _in_units(seconds), f"{unit} since midnight, as its title says"
    days = SPREADSHEET_DAYS[0] < low and top < min(SPREADSHEET_DAYS[1], low + longest_log)
    if days and not whole:
        return (lambda n: from_spreadsheet(n) if n >= low else None), "a spreadsheet's days"
    if top < 2 and not whole:
        return _in_units(DAY), "fractions of a day"
    if is_hhmm:
        return _hhmm, "hours and minutes, as in 705 for 07:05"
    if top > 2400 and _fits(_hhmmss, numbers, limit=300_000):
        if top <= DAY and len(numbers) < no_chance and "hhmmss" not in title.lower():
            raise InputError(
                f"'{numbers[0]:g}' may be seconds since midnight, or like 70530 for 07:05:30; end "
                "the column's title in _s or _hhmmss"
            )
        return _hhmmss, "hours, minutes and seconds, as in 70530 for 07:05:30"
    if 2400 < top <= 2 * DAY:
        return _in_units(1), "seconds since midnight"
    odd = next((number for number in numbers if _hhmm(number) is None), top)
    raise InputError(
        f"'{odd:g}' is not a time like 705 for 07:05, and its unit is unclear; end the column's "
        "title in _s, _min or _h for seconds, minutes or hours since midnight"
    )


def _fits(read: _Reader, numbers: np.ndarray, limit: int) -> bool:
    """Return whether nearly all numbers can be read so.

    A few past the limit decide nothing: they may be a total, or 9999 for "missing".
    """
    within = [read(number) is not None for number in numbers[numbers < limit]]
    return 3 * len(within) > 2 * len(numbers) and sum(within) >= _NEARLY_ALL * len(within)


def _in_units(seconds: float) -> _Reader:
    return lambda number: Moment(None, round(number * seconds, 3))


def _hhmm(number: float) -> Moment | None:
    return _hhmmss(100 * number) if number % 1 == 0 else None


def _hhmmss(number: float) -> Moment | None:
    """Read 70530 as 07:05:30. Hours go up to 29, as a timetable's day runs into the night."""
    hours, minutes, seconds = number // 10_000, number // 100 % 100, number % 100
    valid = hours < 30 and minutes < 60 and seconds < 60
    return Moment(None, 3600 * hours + 60 * minutes + seconds) if valid else None
