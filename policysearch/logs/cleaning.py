"""Which rows are landings here: not departures, not cancelled, and with a real time."""

import re
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.files.text import is_missing, match_key, tidy
from policysearch.files.workbooks import UNSAVED
from policysearch.logs.aircraft.class_names import ARRIVAL, DEPARTURE
from policysearch.logs.aircraft.designators import is_ground_transport
from policysearch.logs.markers import Markers, direction_pair
from policysearch.logs.moments import FORMS
from policysearch.logs.routes import HOME_SHARE
from policysearch.logs.table import Column, LogTable, listed
from policysearch.logs.times import Times
from policysearch.logs.vocabulary import (
    CELLS,
    NOT_LANDED,
    STATUSES,
    parse_flag,
    shows_landing,
    titled,
)
from policysearch.units import DAY

NO_DIRECTION = "neither arrival nor departure"


class FlightStatus(IntEnum):
    """What became of a flight. Where a row's columns disagree, the highest value counts."""

    UNDECIDED = 0
    DEPARTED = 1
    LANDED = 2
    DIVERTED = 3
    CANCELLED = 4
    GROUND_TRANSPORT = 5


def row_statuses(table: LogTable, markers: Markers, time: Column) -> np.ndarray:
    """Return each row's FlightStatus, from words, or from marks under a title like "cancelled"."""
    found = np.zeros(len(table.kept), int)
    for c in markers.statuses + markers.possible_statuses:
        column, is_status = table.columns[c], c in markers.statuses
        own = _without_digits(column).map(status_of if is_status else _plain_status, int)
        if (flagged := status_of(column.title)) > FlightStatus.LANDED:
            is_sparse = not is_status and column.map(is_missing).mean() > 0.5
            own = np.where(column.map(_is_mark if is_sparse else parse_flag), flagged, own)
        lost = table.kept & (own >= FlightStatus.DIVERTED)
        if not is_status or c in markers.guessed:
            if shows_landing(time.title):
                lost |= table.kept & (own == FlightStatus.DEPARTED)
            own[_doubt(table, column, time, lost & (found < FlightStatus.DIVERTED))] = 0
        elif lost.any():
            table.assumed.append(f"{column.title!r} tells which flights did not land here.")
        found = np.maximum(found, own)
    return found


def _is_mark(text: str) -> bool:
    return not is_missing(text) and parse_flag(text) is not False


def _doubt(table: LogTable, statuses: Column, time: Column, lost: np.ndarray) -> np.ndarray:
    """Warn of rows that only a guess would leave out. Return those whose landing overrules it."""
    lost[lost] = [not is_missing(time.texts[code]) for code in time.codes[lost]]
    overruled = shows_landing(time.title) and not titled(statuses.title, "remark", "note")
    if counts := statuses.counts(lost):
        table.warnings.append(
            f"{statuses.title!r} has {listed(counts)}, yet those rows count, as they have a time "
            f"in {time.title!r}. If they did not land, give it as --status-column."
            if overruled
            else f"{statuses.title!r} is taken for statuses, so rows with {listed(counts)} do not "
            "count as landings. If that is wrong, name another --status-column, or none."
        )
    return lost & overruled


def _plain_status(text: str) -> FlightStatus:
    """Return the status of a cell whose column may hold anything."""
    is_plain = STATUSES.make_up(text) or NOT_LANDED.occur_in(text)
    return status_of(text) if is_plain else FlightStatus.UNDECIDED


def _without_digits(statuses: Column) -> Column:
    """Merge statuses that differ only in their times, since matching words in each is slow."""
    return statuses.keys(partial(re.compile(r"\d+").sub, ""))


def status_of(text: str) -> FlightStatus:
    if is_ground_transport(text):
        return FlightStatus.GROUND_TRANSPORT
    text = CELLS["harmless"].removed_from(text)
    for kind in ("cancelled", "diverted", "landed", "departed"):
        if CELLS[kind].occur_in(text):
            return FlightStatus[kind.upper()]
    return FlightStatus.UNDECIDED


def departures(
    table: LogTable, markers: Markers, status: np.ndarray, named: bool, may_all_leave: bool
) -> np.ndarray:
    """Return which rows depart, by a column of directions, or else by the airports or status.

    `named` means that the user has named that column, or said that all rows are arrivals.
    """
    if markers.directions:
        return marked_departures(table, markers)
    if named:
        return np.zeros(len(status), bool)
    if home := find_home(table, markers, may_all_leave):
        if home.leaving[table.kept].any():
            table.assumed.append(home.sentence)
        return home.leaving
    if (status[table.kept] == FlightStatus.DEPARTED).any():
        table.assumed.append("Rows with a status such as 'Departed' are departures.")
    return status == FlightStatus.DEPARTED


def marked_departures(table: LogTable, markers: Markers) -> np.ndarray:
    """Return which rows depart by the column of directions, and leave out those with none."""
    column = table.columns[markers.directions[0]]
    table.assumed.append(f"{column.title!r} tells arrivals from departures.")
    pair = direction_pair(column.counts(table.kept & ~column.map(is_missing))) or []
    directions = column.map(partial(_direction, column.title, pair), object)
    table.leave_out(np.equal(directions, ""), NO_DIRECTION)
    return np.equal(directions, DEPARTURE)


def _direction(title: str, pair: list[str], text: str) -> str:
    """Return ARRIVAL, DEPARTURE or "" for a cell. `pair` is the column's two marks, if any."""
    sides = (ARRIVAL, DEPARTURE)
    flagged = [side for side in sides if CELLS[side].occur_in(title)]
    flag = False if is_missing(text) else parse_flag(text)
    if len(flagged) == 1 and flag is not None and not pair:
        return DEPARTURE if flag == (flagged == [DEPARTURE]) else ARRIVAL
    if match_key(text) in pair:
        return sides[pair.index(match_key(text))]
    if STATUSES.occur_in(text) and not CELLS[DEPARTURE].occur_in(text):
        return DEPARTURE if status_of(text) == FlightStatus.DEPARTED else ARRIVAL
    return next((side for side in sides if CELLS[side].make_up(text)), "")


def airport_name(text: str) -> str:
    return "" if is_missing(text) else tidy(text).upper()


class Home(NamedTuple):
    """A log's own airport, and which rows start and end there."""

    name: str
    starts: np.ndarray
    ends: np.ndarray

    @property
    def leaving(self) -> np.ndarray:
        return self.starts & ~self.ends

    @property
    def sentence(self) -> str:
        return f"The airport is {self.name}, and rows from there to elsewhere are departures."


def find_home(table: LogTable, markers: Markers, may_all_leave: bool) -> Home | None:
    """Return the log's own airport, or None if no airport is clearly that.

    Unless `may_all_leave`, it is one at which some flight lands.
    """
    if not (markers.origins and markers.destinations):
        return None
    origin, destination = (
        table.columns[c[0]].keys(airport_name) for c in (markers.origins, markers.destinations)
    )
    arriving_at = destination.counts(table.kept)
    ends = origin.counts(table.kept) + arriving_at
    names = filter(None, ends if may_all_leave else arriving_at)
    home = max(names, key=lambda name: (ends[name], arriving_at[name]), default=None)
    starts_here, ends_here = (each.map(lambda name: name == home) for each in (origin, destination))
    if home is None or (starts_here | ends_here)[table.kept].mean() < HOME_SHARE:
        return None
    return Home(home, starts_here, ends_here)


def leave_out_untimed(table: LogTable, time: Column, dates: list[Column], times: Times) -> None:
    """Leave out rows with a blank or unreadable time. Refuse a log that is mostly unreadable."""
    untimed = table.kept & np.isnan(times.seconds)
    blanks = {text for text in time.counts(untimed) if is_missing(text) or STATUSES.make_up(text)}
    table.leave_out(untimed & time.map(blanks.__contains__), "no time")
    rows = np.flatnonzero(untimed & table.kept)
    if table.leave_out(untimed, "unreadable time"):
        cells = (tidy(each.texts[each.codes[rows[0]]]) for each in (*dates, time))
        example = " ".join(cell or "(no date)" for cell in cells)
        cause = f"it is {UNSAVED}" if "=" in example else f"times may be written as {FORMS}"
        message = f"{len(rows):,} of the times cannot be read, such as {example[:80]!r}"
        if len(rows) > table.kept.sum():
            raise InputError(f"{message}; {cause}")
        table.warnings.append(f"{message}; {cause}.")


def note_pending_flights(table: LogTable, markers: Markers, status: np.ndarray) -> None:
    """Note how many flights had not landed yet, if the log has others that had."""
    pending = np.zeros(len(status), bool)
    for column in table.select(markers.statuses):
        pending |= _without_digits(column).map(CELLS["pending"].occur_in)
    count = int((table.kept & pending & (status == FlightStatus.UNDECIDED)).sum())
    if count and (status[table.kept] == FlightStatus.LANDED).any():
        table.assumed.append(
            f"{count:,} of the flights had not landed yet by their status; all count."
        )


def leave_out_placeholders(table: LogTable, markers: Markers, time: Column, times: Times) -> None:
    """Leave out times that stand for "none".

    Those are a few in years such as 1970, a time at midnight that is far commoner than those near
    it, and 00:00 in a row whose durations are all zero.
    """
    earliest, latest = DAY * 366, DAY * 365 * 129  # after 1970, before 2099
    midnights = (0, DAY - 60, DAY - 1)  # 00:00, 23:59 and 23:59:59
    excess = 3  # times as many rows as at any time near it make a time a placeholder
    written, clock = times.written, times.written % DAY
    placeholders = (clock == 0) & _all_zeros(table, markers, time)
    if times.calendar:
        odd = (written < earliest) | (written > latest)
        placeholders |= odd & (2 * odd[table.kept].sum() < table.kept.sum())
    of_day, counts = np.unique(clock[table.kept & ~placeholders], return_counts=True)
    for suspect in midnights if len(of_day) > 1 else ():
        rows, others = table.kept & (clock == suspect), of_day != suspect
        near = others & (np.abs((of_day - suspect + DAY / 2) % DAY - DAY / 2) <= 2 * 3600)
        if rows.sum() > excess * counts[near].max(initial=1):
            # A daily flight that is due at midnight is alone there, and no commoner than others.
            at_once = np.unique(written[rows], return_counts=True)[1].max()
            placeholders |= rows & (at_once > excess or rows.sum() > excess * counts[others].max())
    example = next(iter(time.counts(table.kept & placeholders)), None)
    if count := table.leave_out(placeholders, "placeholder time"):
        table.warnings.append(
            f"{count:,} of the times, such as {example!r}, are taken to mean none."
        )


def _all_zeros(table: LogTable, markers: Markers, time: Column) -> np.ndarray:
    """Return the rows whose delays and durations are all zero, though they are off schedule."""
    zeros = np.full(len(table.kept), bool(markers.durations))
    for column in table.select(markers.durations):
        zeros &= column.map(lambda text: parse_flag(text) is False)
    for column in table.select(markers.schedules if zeros.any() else ()):
        zeros &= column.map(hash, int) != time.map(hash, int)
    return zeros
