"""Which rows are landings here: not departures, not cancelled, and with a real time."""

import re
from enum import IntEnum
from functools import partial

import numpy as np

from policysearch.errors import InputError
from policysearch.files.text import is_missing, match_key, tidy
from policysearch.files.workbooks import UNSAVED
from policysearch.logs.aircraft.classifier import ARRIVAL, DEPARTURE
from policysearch.logs.aircraft.designators import is_ground_transport
from policysearch.logs.markers import Markers, direction_pair
from policysearch.logs.moments import FORMS
from policysearch.logs.table import Column, LogTable
from policysearch.logs.times import Times
from policysearch.logs.vocabulary import CELLS, STATUSES, truth
from policysearch.units import DAY

NO_DIRECTION = "neither arrival nor departure"
_DIGITS = re.compile(r"\d+")
_HOME_SHARE = 0.8  # of the rows name one airport at either end, if the log is that airport's
_PILE = 3  # times as many rows as at any time near it make a time a placeholder
_PLACEHOLDERS = (0, DAY - 60, DAY - 1)  # 00:00, 23:59 and 23:59:59
_PLAUSIBLE_S = (DAY * 366, DAY * 365 * 129)  # after 1970, before 2099


class Fate(IntEnum):
    """Where a row has several, the highest counts."""

    OPEN = 0
    DEPARTED = 1
    LANDED = 2
    DIVERTED = 3
    CANCELLED = 4
    ON_THE_GROUND = 5


def fates(table: LogTable, markers: Markers) -> np.ndarray:
    found = np.zeros(len(table.kept), int)
    for column in map(table.columns.__getitem__, markers.statuses):
        own = column.keys(_without_digits).map(fate_of, int)
        if (flagged := fate_of(column.title)) > Fate.LANDED:
            own = np.where(column.map(truth), flagged, own)
        if (own[table.kept] >= Fate.DIVERTED).any():
            table.assumed.append(f"{column.title!r} tells which flights did not land here.")
        found = np.maximum(found, own)
    return found


def _without_digits(status: str) -> str:
    """Times make every status another, and matching words in each is slow."""
    return _DIGITS.sub("", status)


def fate_of(text: str) -> Fate:
    if is_ground_transport(text):
        return Fate.ON_THE_GROUND
    text = CELLS["harmless"].removed_from(text)
    told = (Fate.CANCELLED, Fate.DIVERTED, Fate.LANDED, Fate.DEPARTED)
    return next((fate for fate in told if CELLS[fate.name.lower()].occur_in(text)), Fate.OPEN)


def departures(table: LogTable, markers: Markers, fate: np.ndarray, named: bool) -> np.ndarray:
    """Tell departures by a column of directions, or else by the airports or the status.

    `named` means that the user has named that column, or said that all rows are arrivals.
    """
    if markers.directions:
        column = table.columns[markers.directions[0]]
        table.assumed.append(f"{column.title!r} tells arrivals from departures.")
        pair = direction_pair(column.counts(table.kept & ~column.map(is_missing))) or []
        directions = column.map(partial(_direction, column.title, pair), object)
        table.leave_out(np.equal(directions, ""), NO_DIRECTION)
        return np.equal(directions, DEPARTURE)
    if named:
        return np.zeros(len(fate), bool)
    if (leaving := _leaving_home(table, markers)) is not None:
        return leaving
    if (fate[table.kept] == Fate.DEPARTED).any():
        table.assumed.append("Rows with a status such as 'Departed' are departures.")
    return fate == Fate.DEPARTED


def _direction(title: str, pair: list[str], text: str) -> str:
    sides = (ARRIVAL, DEPARTURE)
    flagged = [side for side in sides if CELLS[side].occur_in(title)]
    flag = False if is_missing(text) else truth(text)
    if len(flagged) == 1 and flag is not None and not pair:
        return DEPARTURE if flag == (flagged == [DEPARTURE]) else ARRIVAL
    if match_key(text) in pair:
        return sides[pair.index(match_key(text))]
    if STATUSES.occur_in(text) and not CELLS[DEPARTURE].occur_in(text):
        return DEPARTURE if fate_of(text) == Fate.DEPARTED else ARRIVAL
    return next((side for side in sides if CELLS[side].make_up(text)), "")


def airport_name(text: str) -> str:
    return "" if is_missing(text) else tidy(text).upper()


def _leaving_home(table: LogTable, markers: Markers) -> np.ndarray | None:
    if not (markers.origins and markers.destinations):
        return None
    origin, destination = (
        table.columns[c[0]].keys(airport_name) for c in (markers.origins, markers.destinations)
    )
    ends = origin.counts(table.kept) + destination.counts(table.kept)
    arriving_at = destination.counts(table.kept)
    home = max(
        filter(None, arriving_at), key=lambda name: (ends[name], arriving_at[name]), default=None
    )
    starts_here, ends_here = (
        column.map(lambda name: name == home) for column in (origin, destination)
    )
    if home is None or (starts_here | ends_here)[table.kept].mean() < _HOME_SHARE:
        return None
    leaving = starts_here & ~ends_here
    if leaving[table.kept].any():
        table.assumed.append(
            f"The airport is {home}, and rows from there to elsewhere are departures."
        )
    return leaving


def leave_out_untimed(table: LogTable, time: Column, dates: list[Column], times: Times) -> None:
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


def notice_forecasts(table: LogTable, markers: Markers, fate: np.ndarray) -> None:
    pending = np.zeros(len(fate), bool)
    for column in map(table.columns.__getitem__, markers.statuses):
        pending |= column.keys(_without_digits).map(CELLS["pending"].occur_in) & (fate == Fate.OPEN)
    if (fate[table.kept] == Fate.LANDED).any() and (count := int(pending[table.kept].sum())):
        table.assumed.append(
            f"{count:,} of the flights had not landed yet by their status; all count."
        )


def leave_out_placeholders(table: LogTable, markers: Markers, time: Column, times: Times) -> None:
    """Times that stand for "none": a year such as 1970, or midnight in a pile or among zeros."""
    written, clock = times.written, times.written % DAY
    stand_ins = (clock == 0) & _all_zeros(table, markers, time)
    if times.calendar:
        odd = (written < _PLAUSIBLE_S[0]) | (written > _PLAUSIBLE_S[1])
        stand_ins |= odd & (2 * odd[table.kept].sum() < table.kept.sum())
    of_day, counts = np.unique(clock[table.kept & ~stand_ins], return_counts=True)
    for suspect in _PLACEHOLDERS if len(of_day) > 1 else ():
        rows, others = table.kept & (clock == suspect), of_day != suspect
        near = others & (np.abs((of_day - suspect + DAY / 2) % DAY - DAY / 2) <= 2 * 3600)
        if rows.sum() > _PILE * counts[near].max(initial=1):
            # A daily flight that is due at midnight is alone there, and no commoner than others.
            at_once = np.unique(written[rows], return_counts=True)[1].max()
            stand_ins |= rows & (at_once > _PILE or rows.sum() > _PILE * counts[others].max())
    example = next(iter(time.counts(table.kept & stand_ins)), None)
    if count := table.leave_out(stand_ins, "placeholder time"):
        table.warnings.append(
            f"{count:,} of the times, such as {example!r}, are taken to mean none."
        )


def _all_zeros(table: LogTable, markers: Markers, time: Column) -> np.ndarray:
    """Rows with no delay and no duration at all, though their time is not the scheduled one."""
    zeros = np.full(len(table.kept), bool(markers.durations))
    for column in map(table.columns.__getitem__, markers.durations):
        zeros &= column.map(lambda text: truth(text) is False)
    for column in map(table.columns.__getitem__, markers.schedules if zeros.any() else ()):
        zeros &= column.map(hash, int) != time.map(hash, int)
    return zeros
