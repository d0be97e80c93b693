"""Dates in the usual notations, and the calendar that a column of them implies."""

import re
from collections.abc import Mapping
from datetime import date, timedelta
from functools import lru_cache
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.files.text import tidy
from policysearch.logs.vocabulary import MONTHS, WEEKDAYS

SPREADSHEET_DAYS = (29_000, 70_000)  # 1979 to 2091
SPREADSHEET_EPOCH = 25_569  # 1970-01-01, in a spreadsheet's days
YEAR, WEEK = 366, 7  # in days


class Date(NamedTuple):
    """Days since 1970 under each reading; NaN where that reading is impossible."""

    day_first: float
    month_first: float
    period: int = 0  # YEAR for a date without one, WEEK for a weekday alone


@lru_cache(maxsize=2**14)
def parse_date(text: str) -> Date | None:
    """Parse a date, with or without a year, or a weekday. Return None for anything else."""
    text = tidy(text)
    first, _, rest = text.partition(" ")
    weekday = next((n for n, names in enumerate(WEEKDAYS) if names.make_up(first)), None)
    if weekday is not None:
        day = _day_number(2001, 1, 1 + weekday)  # that year began on a Monday
        return parse_date(rest) if rest else Date(day, day, WEEK)
    readings: list[tuple[int | None, int, int]]  # (year, month, day): day first, then month first
    if compact := re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
        readings = [(int(compact[1]), int(compact[2]), int(compact[3]))] * 2
    elif numeric := re.fullmatch(r"(\d{4}|\d\d?)([./-]) ?(\d\d?)(?:\2 ?(\d{4}|\d\d?))?\.?", text):
        a, b, c = int(numeric[1]), int(numeric[3]), int(numeric[4]) if numeric[4] else None
        readings = [(a, b, c or 0)] * 2 if len(numeric[1]) == 4 else [(c, b, a), (c, a, b)]
    elif named := _with_month_name(text):
        readings = [named] * 2
    else:
        return None
    days = [_day_number(*reading) for reading in readings]
    period = YEAR if readings[0][0] is None else 0
    return None if all(map(isnan, days)) else Date(days[0], days[1], period)


def _with_month_name(text: str) -> tuple[int | None, int, int] | None:
    words, numbers = re.findall(r"[^\W\d]{3,}", text), re.findall(r"\d+", text)
    months = [n for word in words for n, names in enumerate(MONTHS, 1) if names.make_up(word)]
    if len(months) != 1 or len(words) > 2 or len(numbers) not in (1, 2):
        return None
    if len(numbers) == 1:
        return None, months[0], int(numbers[0])
    day, year = numbers[::-1] if int(numbers[0]) > 31 else numbers
    return (int(year), months[0], int(day)) if re.fullmatch(r"(19|20)?\d\d", year) else None


def _day_number(year: int | None, month: int, day: int) -> float:
    """Return the days since 1970, or NaN. A missing year is a leap year, which has every date."""
    year = 2000 if year is None else year
    if year == 0 or 1 < year < 100:
        year += 2000
    try:
        return (date(year, month, day) - date(1970, 1, 1)).days
    except (ValueError, OverflowError):
        return nan


class Calendar:
    """Settles what single dates leave open: the order of day and month, and a missing year."""

    def __init__(self, examples: Mapping[Date, str], day_first: bool | None) -> None:
        self.assumed: list[str] = []
        periods = {each.period: text for each, text in examples.items()}
        if len(periods) > 1:
            raise InputError(
                f"the dates mix {' and '.join(map(repr, periods.values()))}; give years"
            )
        self.period = next(iter(periods), 0)
        self._reading = self._order(examples, day_first)
        days = np.unique([each[self._reading] for each in examples])
        self._leap_day = _day_number(None, 2, 29)
        self._skips_leap_day = self.period == YEAR and self._leap_day not in days
        self._first = -np.inf
        if self.period:  # the log begins after its longest pause, which may be past New Year
            self._first = days[np.diff(days, prepend=days[-1] - self.period).argmax()]
            span = "year" if self.period == YEAR else "week"
            self.assumed.append(f"The dates name no {span}, so all are taken to lie within one.")

    def day(self, of: Date) -> float:
        """Return a date's day number, on a count that runs on through the whole log."""
        written = day = of[self._reading]
        if self._skips_leap_day and written > self._leap_day:
            day -= 1
        if written < self._first:  # it is in the next year or week
            day += self.period - 1 if self._skips_leap_day else self.period
        return day

    def text(self, day: int) -> str:
        """Return a day of this calendar as a date, a day and month, or a weekday."""
        if not self.period:  # a count of days is read as a spreadsheet's, from before 1970
            return f"day {day + SPREADSHEET_EPOCH}" if day < 0 else str(np.datetime64(day, "D"))
        if self.period == WEEK:
            return f"{date(1970, 1, 1) + timedelta(day):%A}"
        in_year = (day - _day_number(None, 1, 1)) % (YEAR - self._skips_leap_day)
        return f"{date(2000 + self._skips_leap_day, 1, 1) + timedelta(in_year):%d %b}"

    def _order(self, examples: Mapping[Date, str], day_first: bool | None) -> int:
        """Return 0 if the dates have the day first, and 1 if they have the month first."""
        only = [  # a date that can be read with the day first alone, and one with the month first
            next((text for each, text in examples.items() if isnan(each.month_first)), None),
            next((text for each, text in examples.items() if isnan(each.day_first)), None),
        ]
        if all(only):
            raise InputError(
                f"{only[0]!r} has the day first and {only[1]!r} the month; write dates one way"
            )
        for n, order in enumerate(("day", "month")):
            if only[n]:
                if day_first not in (None, n == 0):
                    raise InputError(f"{only[n]!r} has the {order} first; use --{order}-first")
                self.assumed.append(f"Dates have the {order} first, as {only[n]!r} shows.")
                return n
        shifts = {each.day_first - each.month_first: text for each, text in examples.items()}
        if day_first is None and any(shifts):
            example = shifts[max(shifts, key=abs)]
            if len(shifts) > 1:
                raise InputError(
                    f"{example!r} may have the day or the month first; "
                    "give --day-first or --month-first"
                )
            # All dates shift alike, as in a log of one day, so the order changes no gap.
            self.assumed.append(f"{example!r} has the day first. If not, give --month-first.")
        return 1 if day_first is False else 0
