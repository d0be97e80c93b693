"""The user's own choice of rows: --where, --from and --to."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.files.text import is_missing, match_key
from policysearch.logs.header import Sample
from policysearch.logs.moments import MomentKind, parse_moment
from policysearch.logs.table import LogTable
from policysearch.logs.times import Times
from policysearch.units import DAY


class Condition(NamedTuple):
    column: str
    negated: bool
    value: str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        parts = re.fullmatch(r"(.+?)(!?)==?(.*)", text, re.DOTALL)
        if not parts:
            raise InputError(f"--where {text!r}: write it as COLUMN=VALUE or COLUMN!=VALUE")
        return cls(parts[1], bool(parts[2]), parts[3])


def apply_conditions(table: LogTable, sample: Sample, conditions: Sequence[Condition]) -> None:
    """In each column, a row must have one of the values after =, and none of those after !=."""
    for c in dict.fromkeys(sample.named(each.column) for each in conditions):
        own = [each for each in conditions if sample.named(each.column) == c]
        wanted, unwanted = ({_key(e.value) for e in own if e.negated == n} for n in (False, True))
        column = table.columns[c].keys(_key)
        present = set(column.texts)
        for each in own:
            if _key(each.value) not in present:
                commonest = table.columns[c].counts(table.kept).most_common(6)
                listed = ", ".join(repr(text) for text, _ in commonest)
                table.warnings.append(
                    f"No row has {each.value!r} in {column.title!r}; it has {listed}."
                )
        out = column.map((present - (wanted or present) | unwanted).__contains__)
        table.leave_out(out, "filtered out by --where")


def _key(text: str) -> str:
    """0 matches 0.00, and runway 9 matches 09."""
    number = re.fullmatch(r"\s*0*(\d+)(?:\.0*)?\s*", text)
    return "" if is_missing(text) else number[1] if number else match_key(text)


def outside_window(times: Times, since: str | None, until: str | None) -> np.ndarray:
    """`until` is the first moment left out, or the last date kept. Clock times mean every day."""
    early = late = np.zeros(len(times.seconds), bool)
    if since is not None:
        early = _before(times, "--from", since)
    if until is not None:
        late = ~_before(times, "--to", until) & ~np.isnan(times.seconds)
    start, end = (parse_moment(text or "") for text in (since, until))
    daily = start and end and not (start.date or end.date)
    return early & late if start and end and daily and start.seconds > end.seconds else early | late


def _before(times: Times, flag: str, text: str) -> np.ndarray:
    moment, calendar = parse_moment(text), times.calendar
    if moment is None or isinstance(moment.zone, str):
        raise InputError(f"{flag} {text!r}: write it as 2024-05-16, '2024-05-16 07:00' or 07:00")
    if moment.date is None:
        return times.written % DAY < moment.seconds
    if calendar is None or calendar.period != moment.date.period:
        form = (
            "a clock time, as the log has no dates" if calendar is None else "the log writes dates"
        )
        raise InputError(f"{flag} {text!r}: write it as {form}")
    days = [day for day in moment.date[:2] if not np.isnan(day)]
    if len(set(days)) > 1:
        raise InputError(f"{flag} {text!r}: may have the day or the month first; name the month")
    day = calendar.day(moment.date._replace(day_first=days[0], month_first=days[0]))
    if moment.kind == MomentKind.DATE:
        return times.written < DAY * (day + (flag == "--to"))
    if moment.zone is None:
        return times.written < DAY * day + moment.seconds
    return times.seconds < DAY * day + moment.seconds - moment.zone
