"""One cell's date and time, in any of the usual notations."""

import re
from enum import Enum
from functools import lru_cache
from math import isnan, nan
from typing import NamedTuple

from policysearch.logs.dates import SPREADSHEET_DAYS, SPREADSHEET_EPOCH, Date, parse_date
from policysearch.logs.vocabulary import CELLS, STATUSES, ZONES
from policysearch.units import DAY

FORMS = (
    "2024-05-16 07:05, 16/05/2024 7:05 AM, May 16 07:05 CEST, 202405160705, 07:05, 0705, "
    "'Landed 07:05', or seconds since 1970 or since midnight"
)
PLAIN_NUMBER = re.compile(r"\s*'?\d+([.,]\d+)?\s*")
_MAX_LENGTH = 80  # characters; more is a remark
_CLOCK = re.compile(
    r"(?:(?P<before>.*?[^\s,])(?:[\s,_@]+|(?<=\d)T))??(?P<h>\d{1,3})[:h](?P<m>\d\d)"
    r"(?::(?P<s>\d\d(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])(?:\.? ?m\.?)?(?![a-z]))?(?P<after>.*)",
    re.IGNORECASE,
)
_DATE_FIRST = re.compile(
    r"(20\d\d[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]20\d\d)[ T](\d\d?:\d\d)"
    r"(?::([0-5]\d(?:\.\d+)?))?([ Z+-].*|)"
)
_COMPACT = re.compile(r"((?:19|20)\d{6})[T _-]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)?(\s*[A-Za-z+-].*)?")
_FILLERS = STATUSES | CELLS["link"] | CELLS["local"]


class MomentKind(Enum):
    ZONED = "a date and time with a time zone"
    LOCAL = "a date and time without a time zone"
    CLOCK = "a clock time alone"
    DATE = "a date alone"


class Moment(NamedTuple):
    """A date, a clock time or both, as one cell gives them."""

    date: Date | None
    seconds: float  # on the clock as written, which may pass 24:00; NaN for a date alone
    zone: float | str | None = None  # seconds east of UTC, or a name that needs a date

    @property
    def kind(self) -> MomentKind:
        if self.date is None or isnan(self.seconds):
            return MomentKind.DATE if self.date else MomentKind.CLOCK
        return MomentKind.LOCAL if self.zone is None else MomentKind.ZONED


def parse_moment(text: str) -> Moment | None:
    """Parse a date, a clock time or both, or return None.

    A small plain number gives None too, since only its whole column can tell its unit.
    """
    if usual := _DATE_FIRST.fullmatch(text):  # a million rows have few dates and few minutes
        date, rest = parse_date(usual[1]), _clock_alone(usual[2] + usual[4])
        if date and rest:
            return Moment(date, rest.seconds + float(usual[3] or 0), rest.zone)
    text = text.strip().lstrip("'")
    if len(text) > _MAX_LENGTH:
        return None
    if clock := _CLOCK.fullmatch(text):
        return _from_clock(*clock.groups())
    if compact := _COMPACT.fullmatch(text):
        return _from_digits(*compact.groups())
    if date := None if PLAIN_NUMBER.fullmatch(text) and len(text) != 8 else parse_date(text):
        return Moment(date, nan)
    if PLAIN_NUMBER.fullmatch(text):
        return _from_number(float(text.replace(",", ".")))
    hhmm = re.fullmatch(r"(.*\s|)(\d\d?)(\d\d)()(\s*[A-Za-z]*)", text)  # () is for no seconds
    return _from_digits(*hhmm.groups()) if hhmm else None


@lru_cache(maxsize=2**13)
def _clock_alone(text: str) -> Moment | None:
    clock = _CLOCK.fullmatch(text) if len(text) < _MAX_LENGTH else None
    moment = _from_clock(*clock.groups()) if clock else None
    return moment if moment and not moment.date and moment.seconds <= DAY else None


def from_spreadsheet(days: float) -> Moment:
    day, seconds = divmod(round((days - SPREADSHEET_EPOCH) * DAY), DAY)
    return Moment(Date(day, day), seconds)


def _from_number(number: float) -> Moment | None:
    """Read seconds to nanoseconds since 1970, or a spreadsheet's days with a time of day."""
    for per_second in (1, 1e3, 1e6, 1e9):
        if 3e8 < number / per_second < 4e9:  # 1979 to 2096
            day, seconds = divmod(number / per_second, DAY)
            return Moment(Date(day, day), seconds, 0.0)
    is_serial = SPREADSHEET_DAYS[0] < number < SPREADSHEET_DAYS[1] and number % 1
    return from_spreadsheet(number) if is_serial else None


def _from_digits(before: str, h: str, m: str, s: str | None, after: str | None) -> Moment | None:
    """Read a time without a colon. Only a date, a status or a known zone may stand beside it."""
    moment = _from_clock(before.strip(), h, m, s, None, after or "")
    sure = moment and not isinstance(moment.zone, str) and moment.seconds <= DAY
    return moment if sure else None


def _from_clock(
    before: str | None, h: str, m: str, s: str | None, half: str | None, after: str
) -> Moment | None:
    hour, second = int(h), float(s.replace(",", ".")) if s else 0.0
    context = _parse_surroundings(before or "", after)
    if context is None or int(m) > 59 or second >= 61 or (half and not 1 <= hour <= 12):
        return None
    if half:
        hour = hour % 12 + (12 if half in "pP" else 0)
    seconds = hour * 3600 + int(m) * 60 + second
    if context.date and seconds > 2 * DAY:  # a timetable's day runs on into the next, no further
        return None
    return Moment(context.date, seconds + context.seconds, context.zone)


@lru_cache(maxsize=2**14)
def _parse_surroundings(before: str, after: str) -> Moment | None:
    """Return the date, the days to add (as seconds) and the zone that surround a clock time."""
    offset_pattern = r"(utc|gmt|z)?\s*([+-])(\d\d?):?(\d\d)?(?![\d/.-]).*"
    date: Date | None = None
    zone: float | str | None = None
    days = 0.0
    for text in filter(None, map(_without_fillers, (before, after))):
        if later := re.fullmatch(r"([+-]\d)\s*(?:d|days?)?|(\d+) days?", text, re.IGNORECASE):
            days = int(later[1] or later[2])
        elif offset := re.fullmatch(offset_pattern, text, re.IGNORECASE):
            zone = int(f"{offset[2]}1") * (3600.0 * int(offset[3]) + 60 * int(offset[4] or 0))
        elif text.upper() in ZONES:
            zone = 3600.0 * ZONES[text.upper()]
        elif not date and (found := parse_date(text)):
            date = found
        elif re.fullmatch(r"[A-Z]{2,5}|[A-Z][a-z]+(/[A-Z][\w-]+)+", text) and text in after:
            zone = text
        else:
            return None
    # A spreadsheet dates its clock times and durations from 1899-12-31, so that is no real date.
    if date and -1 <= (since_zero := date.day_first + SPREADSHEET_EPOCH - 1) < 59:
        return Moment(None, max(since_zero, 0) * DAY, zone)
    return Moment(date, days * DAY, zone)


def _without_fillers(text: str) -> str:
    """Remove brackets, and words such as "Landed at" from either end."""
    words = re.sub(r"[()\[\]*]", " ", text).split()
    while words and _FILLERS.make_up(words[0]):
        words.pop(0)
    while words and (_FILLERS.make_up(words[-1]) or words[-1] == "-"):
        words.pop()
    return " ".join(words).strip(",")
