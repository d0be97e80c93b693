"""Times that are small plain numbers: 705 may be 07:05, or seconds or minutes of the day."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from policysearch.errors import InputError
from policysearch.files.text import is_missing
from policysearch.files.words import plain_words
from policysearch.logs.dates import SPREADSHEET_DAYS
from policysearch.logs.moments import PLAIN_NUMBER, Moment, from_spreadsheet, parse_moment
from policysearch.logs.table import Column, LogTable
from policysearch.logs.vocabulary import titled
from policysearch.units import DAY

_NEARLY_ALL = 0.95  # of random numbers only 0.6 are like HHMM, so this leaves room for slips
_NO_CHANCE = 10  # so many counts of seconds or minutes hardly ever all look like clock times
_UNITS = {"seconds": 1, "minutes": 60, "hours": 3600}

_Reader = Callable[[float], Moment | None]


def notation_of(
    column: Column, rows: np.ndarray, table: LogTable | None = None
) -> Callable[[str], Moment | None]:
    """Return a parser for the column's cells. If they are numbers, tell `table` their notation."""
    sample_size = 20_000  # distinct values, spread over the column, that decide
    most_alike = 9  # rows of one value that count, so that a placeholder cannot outvote the times
    codes, counts = np.unique(column.codes[rows], return_counts=True)
    step = len(codes) // sample_size + 1
    spread = zip(codes[::step], np.minimum(counts[::step], most_alike), strict=True)
    texts = [column.texts[code] for code, count in spread for _ in range(count)]
    numbers = plain_numbers(texts)
    if 2 * len(numbers) <= sum(not is_missing(text) for text in texts):
        return parse_moment
    fractions = [text for text in texts if "." in text or "," in text]
    grouped = fractions and all(re.fullmatch(r"\s*[1-9]\d?[.,]\d{3}\s*", t) for t in fractions)
    if grouped and not titled(column.title, "hours"):
        raise InputError(f"{fractions[0]!r} may have a thousands separator; save it without")
    read, notation = _guess_notation(column.title, numbers)
    if table:
        table.assumed.append(f"The numbers in {column.title!r} are {notation}.")
        if _unit_in(column.title) in ("seconds", "minutes") and hhmm_evidence(numbers) == 1:
            table.warnings.append(
                f"The few numbers in {column.title!r} fit both HHMM and the unit in its title, and "
                f"are read as {notation}. If that is wrong, write them as clock times."
            )

    def parse(text: str) -> Moment | None:
        number = _small_number(text)
        return parse_moment(text) if number is None else read(number)

    return parse


def plain_numbers(texts: Iterable[str]) -> np.ndarray:
    return np.array([number for number in map(_small_number, texts) if number is not None])


def hhmm_evidence(numbers: np.ndarray) -> int:
    """Return 0 if the numbers are not like HHMM, 1 if they may be so by chance, and else 2."""
    if not _fits(_hhmm, numbers, limit=2960) or np.quantile(numbers, _NEARLY_ALL) <= 24:  # to 29:59
        return 0
    hours, minutes = (len(set(each)) for each in np.divmod(numbers, 100))
    return 2 if hours > 2 and minutes >= _NO_CHANCE else 1


def _unit_in(title: str) -> str | None:
    """Return the unit that a title gives. A letter must end it, as S may also mean "scheduled"."""
    *words, last = plain_words(title).split() or [""]
    title = " ".join([*(word for word in words if len(word) > 1), last])
    return next((unit for unit in _UNITS if titled(title, unit)), None)


def _small_number(text: str) -> float | None:
    if not PLAIN_NUMBER.fullmatch(text):
        return None
    number = float(text.strip(" '\t\xa0").replace(",", "."))
    return number if number < 1e7 else None  # below any compact date, or seconds since 1970


def _guess_notation(title: str, numbers: np.ndarray) -> tuple[_Reader, str]:
    """Return how to read these numbers as times, and that notation in words."""
    longest_log = 4000  # days; seconds of the day would spread further
    low, top, whole = numbers.min(), np.quantile(numbers, _NEARLY_ALL), not (numbers % 1).any()
    is_hhmm, unit = hhmm_evidence(numbers) > 0, _unit_in(title)
    is_hhmmss = top > 2400 and _fits(_hhmmss, numbers, limit=300_000)
    # The cells overrule a letter in the title, and a whole word too if they cannot be chance.
    is_sure = hhmm_evidence(numbers // 100 if is_hhmmss else numbers) == 2
    is_weak = unit == "hours" or (top >= 100 and plain_words(title).split()[-1:] == ["s"])
    if not whole and _is_dotted_clock(numbers):
        return (lambda n: _hhmm(round(100 * n, 6))), "hours and minutes, as in 7.05 for 07:05"
    if unit and not (is_sure or (is_hhmm and is_weak)):
        return _in_units(_UNITS[unit]), f"{unit} since midnight, as its title says"
    days = SPREADSHEET_DAYS[0] < low and top < min(SPREADSHEET_DAYS[1], low + longest_log)
    if days and not whole:
        return (lambda n: from_spreadsheet(n) if n >= low else None), "a spreadsheet's days"
    if top < 2 and not whole:
        return _in_units(DAY), "fractions of a day"
    if is_hhmm:
        return _hhmm, "hours and minutes, as in 705 for 07:05"
    if is_hhmmss:
        if top <= DAY and len(numbers) < _NO_CHANCE and "hhmmss" not in title.lower():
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
        "title in _sec, _min or _h for seconds, minutes or hours since midnight"
    )


def _is_dotted_clock(numbers: np.ndarray) -> bool:
    """Return whether they are too many like 7.05 and 18.55 to be decimal hours by chance."""
    return numbers.max() > 2 and hhmm_evidence(np.round(100 * numbers, 6)) == 2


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
