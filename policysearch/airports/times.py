"""A column of times in any of the usual notations, as seconds."""

import logging
import re
from collections.abc import Sequence
from datetime import date
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.files.text import tidy

logger = logging.getLogger(__name__)

DAY = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_SPREADSHEET_EPOCH = 25_569  # 1970-01-01, in a spreadsheet's days
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?:(?P<date>.*?[^\s,])[\s,T_]+)??(?P<h>\d\d?):(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<utc>z|utc|gmt)?\s*"
    r"(?:(?P<sign>[+-])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)T?(\d\d)(\d\d)(\d\d)?(Z?)")
_NUMERIC_DATE = re.compile(r"(\d{4}|\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d?)\.?")
_PLAIN_NUMBER = re.compile(r"\d+([.,]\d+)?")


class Kind(Enum):
    ZONED = "a date and time with a time zone"
    LOCAL = "a date and time without a time zone"
    CLOCK = "a clock time alone"
    DATE = "a date alone"


class Moment(NamedTuple):
    """Seconds under each reading of its date; NaN where that reading is impossible."""

    day_first: float
    month_first: float
    kind: Kind


def parse_moment(text: str) -> Moment | None:
    text = text.strip().lstrip("'")
    if len(text) > 60:
        return None
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, zone = compact.groups()
        if year.startswith(("19", "20")):  # otherwise it is an epoch time
            text = f"{year}-{month}-{day} {hour}:{minute}:{second or '00'}{zone}"
    if _PLAIN_NUMBER.fullmatch(text):
        return _from_number(float(text.replace(",", ".")))
    if clock := _CLOCK.fullmatch(text):
        return _from_clock(clock)
    days = _days(text)
    return Moment(days[0] * DAY, days[1] * DAY, Kind.DATE) if days else None


def _from_number(number: float) -> Moment | None:
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 < number / per_second < 4e9:  # 1979 to 2096
            return Moment(number / per_second, number / per_second, Kind.ZONED)
    if 29_000 < number < 70_000 and number % 1:
        seconds = round((number - _SPREADSHEET_EPOCH) * DAY)
        return Moment(seconds, seconds, Kind.LOCAL)
    return None


def _from_clock(clock: re.Match[str]) -> Moment | None:
    day, h, m, s, half, utc, sign, zone_h, zone_m = clock.groups()
    hour, second = int(h), float(s.replace(",", ".")) if s else 0.0
    if half and not 1 <= hour <= 12:
        return None
    if half:
        hour = hour % 12 + 12 * (half in "pP")
    seconds = hour * 3600 + int(m) * 60 + second
    if seconds > DAY or int(m) > 59 or second >= 61:
        return None
    if sign:
        seconds -= int(f"{sign}1") * (int(zone_h) * 3600 + int(zone_m or 0) * 60)
    if day is None:
        return Moment(seconds, seconds, Kind.CLOCK)
    if (days := _days(day)) is None:
        return None
    kind = Kind.ZONED if utc or sign else Kind.LOCAL
    return Moment(days[0] * DAY + seconds, days[1] * DAY + seconds, kind)


@lru_cache(maxsize=4096)
def _days(text: str) -> tuple[float, float] | None:
    """Days since 1970, read day first and month first."""
    if numeric := _NUMERIC_DATE.fullmatch(tidy(text)):
        a, b, c = int(numeric[1]), int(numeric[3]), int(numeric[4])
        readings = [(a, b, c)] * 2 if len(numeric[1]) == 4 else [(c, b, a), (c, a, b)]
    else:
        words = re.findall(r"[a-z]{3,}", text.lower())
        months = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
        numbers = [int(digits) for digits in re.findall(r"\d+", text)]
        if len(months) != 1 or len(numbers) != 2 or len(words) > 2:
            return None
        day, year = numbers[::-1] if numbers[0] > 31 else numbers
        readings = [(year, months[0], day)] * 2
    first, second = (_day_number(*reading) for reading in readings)
    return None if np.isnan(first) and np.isnan(second) else (first, second)


def _day_number(year: int, month: int, day: int) -> float:
    try:
        return date(year + 2000 * (year < 100), month, day).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        return np.nan


def parse_times(texts: Sequence[str], day_first: bool | None) -> np.ndarray:
    """Seconds from a common origin, with NaN for what is not a time."""
    readings = np.full((2, len(texts)), np.nan)
    examples: dict[Kind, str] = {}
    for n, text in enumerate(texts):
        moment = parse_moment(text)
        if moment and moment.kind != Kind.DATE:
            readings[0, n], readings[1, n] = moment.day_first, moment.month_first
            examples.setdefault(moment.kind, text)
    if len(examples) > 1:
        kinds = " and ".join(f"{kind.value} ({text!r})" for kind, text in examples.items())
        raise InputError(f"the times mix {kinds}; write them all one way")
    if Kind.CLOCK in examples:
        return _across_midnight(readings[0])
    return _choose_order(readings, texts, day_first)


def _choose_order(readings: np.ndarray, texts: Sequence[str], day_first: bool | None) -> np.ndarray:
    possible = ~np.isnan(readings)
    only = [np.flatnonzero(possible[n] & ~possible[1 - n]) for n in (0, 1)]
    if only[0].size and only[1].size:
        one, other = texts[only[0][0]], texts[only[1][0]]
        raise InputError(f"{one!r} has the day first and {other!r} the month; write dates one way")
    for n, order in enumerate(("day", "month")):
        if only[n].size:
            if day_first not in (None, n == 0):
                raise InputError(
                    f"{texts[only[n][0]]!r} has the {order} first; use --{order}-first"
                )
            return readings[n]
    shifts = (readings[0] - readings[1])[possible[0]]
    # Where all dates shift alike, as in a log of one day, the order changes no gap.
    if day_first is None and shifts.size and np.ptp(shifts) > 1:
        example = texts[np.flatnonzero(possible[0])[np.abs(shifts).argmax()]]
        raise InputError(
            f"{example!r} may have the day or the month first; give --day-first or --month-first"
        )
    return readings[1 if day_first is False else 0]


def _across_midnight(clock: np.ndarray) -> np.ndarray:
    """Clock times are one day's, unless rows that are in order run past midnight."""
    known = ~np.isnan(clock)
    steps = np.diff(clock[known])
    midnights = steps < -DAY / 2
    in_order = np.mean(steps[~midnights] < 0) < 0.1 if (~midnights).any() else True
    if not (midnights.any() and in_order):
        logger.warning("The log has clock times and no dates, so it is read as a single day.")
        return clock
    clock[known] += DAY * np.append(0, midnights.cumsum())
    if np.ptp(clock[known]) >= DAY:
        raise InputError(
            "the clock times start again, so they may be several days or one day in parts; "
            "add a column of dates"
        )
    return clock
