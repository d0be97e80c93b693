"""A whole column of times, with its dates, as seconds."""

import re
from array import array
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from functools import reduce
from operator import itemgetter
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from policysearch.errors import InputError
from policysearch.logs.dates import SPREADSHEET_DAYS, Calendar, Date, parse_date
from policysearch.logs.moments import (
    PLAIN_NUMBER,
    Moment,
    MomentKind,
    from_spreadsheet,
    parse_moment,
)
from policysearch.logs.numbers import notation_of
from policysearch.logs.table import Column, LogTable
from policysearch.logs.vocabulary import is_about_departure
from policysearch.units import DAY

_MANY_TEXTS = 200_000  # well over the seconds of a day


class Times(NamedTuple):
    """Each row's time in seconds, or NaN where it has none."""

    seconds: np.ndarray  # on one clock for all
    written: np.ndarray  # on the log's own, which may jump when the clocks change
    calendar: Calendar | None  # None if the log has no dates
    has_zones: bool

    @property
    def has_dates(self) -> bool:
        """Whether they have dates with years, and so count from 1970."""
        return self.calendar is not None and not self.calendar.period

    def text(self, written: float) -> str:
        """Return a time on the log's own clock, with as much of a date as the log gives."""
        day, seconds = divmod(round(written), DAY)
        clock = str(timedelta(seconds=seconds)).zfill(8)
        if self.calendar:
            return f"{self.calendar.text(day)} {clock}"
        return f"{clock} ({day:+})" if day else clock


class _ColumnMoments(NamedTuple):
    """A column's moments, for each row. `dates` and `zones` index the lists."""

    seconds: np.ndarray
    dates: np.ndarray
    zones: np.ndarray
    date_list: dict[Date | None, str]  # with an example of each
    zone_list: list[float | str | None]

    @property
    def examples(self) -> dict[Date, str]:
        return {date: text for date, text in self.date_list.items() if date}


class ParsedTimes(NamedTuple):
    """A column's clock times and their dates, before a calendar gives those a meaning."""

    clocks: _ColumnMoments
    dates: _ColumnMoments  # the same as `clocks`, if the times have their own or there are none
    is_dated: bool

    @property
    def has_times(self) -> bool:
        return not np.isnan(self.clocks.seconds).all()

    @property
    def has_own_dates(self) -> bool:
        return self.is_dated and self.dates is self.clocks

    @property
    def has_zones(self) -> bool:
        return bool(self.clocks.zones.any())

    def on_one_day(self) -> Times:
        """Return the clock times as they stand, without any date."""
        written = self.clocks.seconds
        return Times(written - _offsets(self.clocks, written), written, None, self.has_zones)


def parse_times(table: LogTable, time: Column, dates: Sequence[Column]) -> ParsedTimes:
    """Parse the column of times, with its dates."""
    clocks = dated = _parse_times(time, table.kept, notation_of(time, table.kept, table))
    timed = table.kept & ~np.isnan(clocks.seconds)
    clocks.seconds[~timed] = np.nan
    if dates and not clocks.dates[timed].any():
        dated = _parse_column(_join_date_parts(dates), timed, _date_of)
    return ParsedTimes(clocks, dated, bool(dates or dated.dates[timed].any()))


def placed_times(
    table: LogTable,
    parsed: ParsedTimes,
    calendar: Calendar | None,
    anchor: Column | None,
    are_departures: bool,
) -> Times:
    """Return the times in seconds.

    `anchor` has the times to which the dates belong, where those are not the movements' own.
    """
    clocks = parsed.clocks
    if calendar is None:
        written = _across_midnight(clocks.seconds, table)
    else:
        table.assumed += calendar.assumed
        written = _midnights(parsed.dates, calendar) + clocks.seconds
        if anchor and not parsed.has_own_dates:
            from_departure = is_about_departure(anchor.title) and not are_departures
            written += DAY * _days_later(clocks.seconds, anchor, table, from_departure)
    return Times(written - _offsets(clocks, written), written, calendar, parsed.has_zones)


def seconds_before(landed: Times, column: Column, rows: np.ndarray) -> np.ndarray:
    """Return how long before each row's landing the time in another column is, or NaN.

    Unless both have full dates, it is taken to be within 12 hours of the landing. Unless both name
    a zone, they are taken to be in one.
    """
    own = _parse_times(column, rows, notation_of(column, rows))
    calendar, periods = landed.calendar, {date.period for date in own.examples}
    is_dated = landed.has_dates and periods == {0}
    written = own.seconds + (_midnights(own, calendar) if calendar and is_dated else 0)
    before = landed.written - written
    if landed.has_zones and own.zones.any():
        at_about = written if is_dated else landed.written
        before += _offsets(own, at_about) - (landed.written - landed.seconds)
    return before if is_dated else (before + DAY / 2) % DAY - DAY / 2


def _parse_times(
    column: Column, rows: np.ndarray, parse: Callable[[str], Moment | None]
) -> _ColumnMoments:
    parsed = _parse_in_halves(column, rows) or _parse_column(column, rows, parse)
    _check_one_kind(parsed, column, rows)
    return parsed


def _midnights(dated: _ColumnMoments, calendar: Calendar) -> np.ndarray:
    """Return the seconds at which each row's date begins, or NaN."""
    days = np.array([calendar.day(date) if date else np.nan for date in dated.date_list])
    return DAY * days[dated.dates]


def _parse_column(
    column: Column, rows: np.ndarray, parse: Callable[[str], Moment | None]
) -> _ColumnMoments:
    dates: dict[Date | None, int] = {None: 0}
    zones: dict[float | str | None, int] = {None: 0}
    used = np.bincount(column.codes[rows], minlength=len(column.texts)) > 0
    found, no_moment = array("d"), Moment(None, np.nan)
    for text, is_used in zip(column.texts, used.tolist(), strict=True):
        date, seconds, zone = (is_used and parse(text)) or no_moment
        found.extend(
            (seconds, dates.setdefault(date, len(dates)), zones.setdefault(zone, len(zones)))
        )
    clock, date_of, zone_of = np.asarray(found).reshape(-1, 3).T
    codes, firsts = np.unique(date_of, return_index=True)
    example = {code: column.texts[first] for code, first in zip(codes, firsts, strict=True)}
    examples = {date: example.get(code, "") for date, code in dates.items()}
    date_of, zone_of = (each.astype(np.int32)[column.codes] for each in (date_of, zone_of))
    return _ColumnMoments(clock[column.codes], date_of, zone_of, examples, list(zones))


def _parse_in_halves(column: Column, rows: np.ndarray) -> _ColumnMoments | None:
    """Parse a long column's dates and clock times apart, as there are few of each.

    Return None if the column is short, or if any time does not begin with a date in a usual form.
    """
    leading_date = re.compile(r"(20\d\d-\d\d-\d\d|\d\d[./]\d\d[./]20\d\d)[ T]")
    any_date = "2001-01-01 "  # as long as each leading date, and stands in for it
    if len(column.texts) < _MANY_TEXTS or not any(map(leading_date.match, column.texts[:9])):
        return None
    heads = column.keys(itemgetter(slice(len(any_date))))
    usual = heads.map(lambda head: bool(leading_date.match(head) and parse_date(head[:-1])))
    if any(re.search(r"\d", text) for text in column.counts(rows & ~usual)):
        return None
    tails = column.keys(itemgetter(slice(len(any_date), None)))
    clocks = _parse_column(tails, rows & usual, lambda tail: parse_moment(any_date + tail))
    timed = rows & usual & ~np.isnan(clocks.seconds)
    days = _parse_column(heads, timed, lambda head: Moment(parse_date(head[:-1]), 0))
    seconds = np.where(timed, clocks.seconds, np.nan)
    return clocks._replace(seconds=seconds, dates=days.dates * timed, date_list=days.date_list)


def _check_one_kind(parsed: _ColumnMoments, column: Column, rows: np.ndarray) -> None:
    timed, dated, zoned = rows & ~np.isnan(parsed.seconds), parsed.dates > 0, parsed.zones > 0
    kinds = {
        MomentKind.ZONED: dated & zoned,
        MomentKind.LOCAL: dated & ~zoned,
        MomentKind.CLOCK: ~dated,
    }
    found = [
        f"{kind.value} ({column.texts[column.codes[(own & timed).argmax()]]!r})"
        for kind, own in kinds.items()
        if (own & timed).any()
    ]
    if len(found) > 1:
        raise InputError(f"the times mix {' and '.join(found)}; write them all one way")


def _join_date_parts(parts: Sequence[Column]) -> Column:
    """Join year, month and day, or month and day, into one column, in that order."""
    whole = [part.keys(lambda text: text.strip().removesuffix(".0")) for part in parts]
    return reduce(Column.joined, whole)


def _date_of_parts(text: str) -> Date | None:
    *year, month, day = text.split("|")
    year = [f"20{each}" if len(each) == 2 else each for each in year]
    date = parse_date("-".join([*year, month, day]))
    if date and not year and month.isdecimal():  # here the month is known to come first
        return None if np.isnan(date.month_first) else date._replace(day_first=date.month_first)
    return date


def _date_of(text: str) -> Moment | None:
    if "|" in text:
        date = _date_of_parts(text)
        return Moment(date, np.nan) if date else None
    if text.isdecimal() and int(text) < SPREADSHEET_DAYS[1]:  # a spreadsheet's days, or a count
        return from_spreadsheet(int(text))
    date = parse_date(text) if PLAIN_NUMBER.fullmatch(text) else None
    return Moment(date, np.nan) if date else parse_moment(text)


def _days_later(
    clock: np.ndarray, anchor: Column, table: LogTable, from_departure: bool
) -> np.ndarray:
    """Return the days to add to each row's date, which is that of its departure or schedule."""
    try:
        parse = notation_of(anchor, table.kept)
    except InputError:
        return np.zeros(len(clock))
    since = clock - _parse_column(anchor, table.kept, parse).seconds
    westward_s = 4 * 3600  # a flight may land so much before it left, by the two local clocks
    later = np.nan_to_num(since < -westward_s if from_departure else -np.round(since / DAY))
    later[(clock < 0) | (clock > DAY)] = 0  # as in "00:10 (+1)", which names its own day
    if moved := np.count_nonzero(later):
        table.assumed.append(
            f"The date is that of {anchor.title!r}, so {moved:,} of the times, across "
            "midnight from it, are moved by a day."
        )
    return later


def _across_midnight(clock: np.ndarray, table: LogTable) -> np.ndarray:
    """Place undated clock times on one day, unless they pass 24:00 or run past midnight."""
    known = ~np.isnan(clock)
    if not known.any() or clock[known].max() > DAY:
        return clock
    steps = np.diff(clock[known])
    midnights = steps < -DAY / 2
    in_order = np.mean(steps[~midnights] < 0) < 0.1 if (~midnights).any() else True
    if not (midnights.any() and in_order):
        table.warnings.append(
            "The log has clock times and no dates, so it is read as a single day. If it has "
            "dates, name them with --date-column."
        )
        return clock
    clock[known] += DAY * np.append(0, midnights.cumsum())
    if np.ptp(clock[known]) >= DAY:
        raise InputError(
            "the clock times start again, so they may be several days or one day in parts; "
            "add a column of dates"
        )
    table.assumed.append("The clock times have no dates, and are taken to run past one midnight.")
    return clock


def _offsets(clocks: _ColumnMoments, written: np.ndarray) -> np.ndarray:
    """Return each row's seconds east of UTC, or 0 where it names no zone."""
    offsets = np.zeros(len(written))
    for code, zone in enumerate(clocks.zone_list):
        rows = (clocks.zones == code) & ~np.isnan(written)
        if isinstance(zone, float):
            offsets[rows] = zone
        elif zone is not None:
            offsets[rows] = _named_offsets(zone, written[rows], alone=len(clocks.zone_list) == 2)
    return offsets


def _named_offsets(name: str, written: np.ndarray, alone: bool) -> np.ndarray:
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        if alone:  # then its offset changes no gap
            return np.zeros(len(written))
        raise InputError(
            f"the times are in several zones, and {name!r} is unknown; write offsets, as in +02:00"
        ) from None
    hours, index = np.unique(written // 3600, return_inverse=True)
    offsets = (zone.utcoffset(datetime(1970, 1, 1) + timedelta(hours=hour)) for hour in hours)
    return np.array([offset.total_seconds() if offset else 0.0 for offset in offsets])[index]
