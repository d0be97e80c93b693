"""The user's own choice of rows: --where, --from and --to."""

import re
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.files.text import is_missing, match_key
from policysearch.logs.moments import MomentKind, parse_moment
from policysearch.logs.table import LogTable
from policysearch.logs.times import Times
from policysearch.units import DAY


class Condition(NamedTuple):
    """One --where option: COLUMN=VALUE, or COLUMN!=VALUE if negated."""

    column: str
    negated: bool
    value: str

    @classmethod
    def parse(cls, text: str) -> "Condition":
        parts = re.fullmatch(r"(.+?)(!?)==?(.*)", text, re.DOTALL)
        if not parts:
            raise InputError(f"--where {text!r}: write it as COLUMN=VALUE or COLUMN!=VALUE")
        return cls(parts[1], bool(parts[2]), parts[3])


def apply_conditions(table: LogTable, conditions: dict[int, list[Condition]]) -> None:
    """Keep the rows that, in each column, have one of the values after = and none after !=."""
    for c, own in conditions.items():
        wanted = {_value_key(each.value) for each in own if not each.negated}
        unwanted = {_value_key(each.value) for each in own if each.negated}
        column = table.columns[c].keys(_value_key)
        present = set(column.texts)
        for each in own:
            if _value_key(each.value) not in present:
                commonest = table.columns[c].counts(table.kept).most_common(6)
                listed = ", ".join(repr(text) for text, _ in commonest)
                table.warnings.append(
                    f"No row has {each.value!r} in {column.title!r}; it has {listed}."
                )
        dropped = unwanted | (present - wanted if wanted else set())
        out = column.map(dropped.__contains__)
        table.leave_out(out, "filtered out by --where")


def _value_key(text: str) -> str:
    """Return the form in which values are compared: 0 matches 0.00, and runway 9 matches 09."""
    number = re.fullmatch(r"\s*0*(\d+)(?:\.0*)?\s*", text)
    if is_missing(text):
        return ""
    return number[1] if number else match_key(text)


def outside_window(times: Times, since: str | None, until: str | None) -> np.ndarray:
    """Return which rows lie outside --from and --to. A clock time alone applies to every day.

    `until` is the first moment that is left out or, if it is a date alone, the last date kept.
    """
    early = late = np.zeros(len(times.seconds), bool)
    if since is not None:
        early = _before(times, "--from", since)
    if until is not None:
        late = ~_before(times, "--to", until) & ~np.isnan(times.seconds)
    start, end = (parse_moment(text or "") for text in (since, until))
    if start and end and not (start.date or end.date) and start.seconds > end.seconds:
        return early & late  # the hours run past midnight
    return early | late


def _before(times: Times, flag: str, text: str) -> np.ndarray:
    """Return which rows come before the bound that this option gives."""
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
        end = day + 1 if flag == "--to" else day  # --to keeps its own day
        return times.written < DAY * end
    if moment.zone is None:
        return times.written < DAY * day + moment.seconds
    return times.seconds < DAY * day + moment.seconds - moment.zone
