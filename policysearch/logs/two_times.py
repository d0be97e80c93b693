"""Which rows arrive and which depart, in a sheet that has a column of times for each kind.

A row may be a movement, a flight with a time at either end, or a turnaround: an aircraft's
arrival with its next departure.
"""

import re
from math import isnan
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.logs import cleaning
from policysearch.logs.layout import Layout
from policysearch.logs.moments import Moment
from policysearch.logs.numbers import notation_of
from policysearch.logs.table import Column, LogTable
from policysearch.units import DAY

_MOST = 0.75  # of the rows with two times land first, in a log of turnarounds
_FEW = 0.1  # of the rows may be local flights, which take off here and land here again


class RowKinds(NamedTuple):
    """For each row, whether it gives an arrival and whether a departure. It may give both."""

    arriving: np.ndarray
    departing: np.ndarray
    by_markers: bool  # whether directions or airports tell, and not the times alone
    are_turnarounds: bool = False


def row_kinds(table: LogTable, arrivals: Layout, departures: Layout) -> RowKinds:
    """Tell the kinds by a column of directions, else by the airports, else by the times."""
    markers, settings = arrivals.markers, arrivals.settings
    if markers.directions:
        departing = cleaning.marked_departures(table, markers)
        if count := table.left_out[cleaning.NO_DIRECTION]:
            table.warnings.append(
                f"{table.quoted_titles(markers.directions)} gives {count:,} of the rows no known "
                "direction, so they do not count. To go by their airports or times, give "
                "--direction-column none with --departure-time-column."
            )
        return RowKinds(~departing, departing, by_markers=True)
    landing, take_off = table.select([arrivals.time, departures.time])
    lands, takes_off = (each.map(_has_digits) for each in (landing, take_off))
    by_times = RowKinds(lands | ~takes_off, takes_off, by_markers=False)
    both = table.kept & lands & takes_off
    if not both.any():
        table.assumed.append("A row's kind is that of the column in which it has a time.")
        return by_times
    titles = f"{landing.title!r} and {take_off.title!r}"
    home = cleaning.find_home(table, markers, True)
    if _share_landing_first(landing, take_off, both) >= _MOST:
        if not (home and _has_movements(home, table.kept)):
            table.assumed.append(
                f"{both.sum():,} of the rows are turnarounds, with an arrival and then a "
                f"departure in {titles}. Each counts as two rows."
            )
            return by_times._replace(are_turnarounds=True)
        if 2 * both.sum() > table.kept.sum() and not settings.airport_column:
            raise InputError(
                f"by {titles} the rows are turnarounds, and by their airports they are flights to "
                f"or from {home.name}; for flights confirm the --airport-column, and for "
                "turnarounds give --airport-column none"
            )
    if home:
        return _by_airports(table, home, by_times)
    _note_local_flights(table, both, titles, departures.time_is_guess)
    return by_times


def _has_digits(text: str) -> bool:
    return re.search(r"\d", text) is not None


def _has_movements(home: cleaning.Home, rows: np.ndarray) -> bool:
    """Return whether some rows leave the airport, and nearly all have it at just one end."""
    at_one_end = home.starts != home.ends
    return bool(home.leaving[rows].any() and at_one_end[rows].mean() >= 1 - _FEW)


def _by_airports(table: LogTable, home: cleaning.Home, by_times: RowKinds) -> RowKinds:
    local = home.starts & home.ends
    departing = home.leaving | (local & by_times.departing)
    arriving = np.where(local, by_times.arriving, ~home.leaving)
    table.assumed.append(home.sentence)
    if count := int((table.kept & arriving & departing).sum()):
        table.assumed.append(
            f"{count:,} of the flights start and end at {home.name}. Each counts as two rows, a "
            "departure and an arrival."
        )
    return RowKinds(arriving, departing, by_markers=True)


def _note_local_flights(table: LogTable, both: np.ndarray, titles: str, is_guess: bool) -> None:
    """Warn of rows whose two times are both taken to be here. Refuse many, unless so told."""
    doubt = (
        f"{both.sum():,} of the rows have a time in both {titles}, and nothing tells which is at "
        "this airport"
    )
    remedy = "name a --direction-column, or give --departure-time-column none if all rows arrive"
    if is_guess and both.sum() > _FEW * table.kept.sum():
        raise InputError(f"{doubt}; {remedy}, or name that column if both times are here")
    table.warnings.append(
        f"{doubt}. Each counts as two rows, a departure and an arrival. If that is wrong, {remedy}."
    )


def _share_landing_first(landing: Column, take_off: Column, rows: np.ndarray) -> float:
    """Return the share of these rows whose landing comes before their take-off."""
    numbers = np.flatnonzero(rows)
    numbers = numbers[:: len(numbers) // 200 + 1]  # enough to tell
    moments = []
    for column in (landing, take_off):
        with error_context(f"column {column.title!r}"):
            parse = notation_of(column, rows)
        moments.append([parse(column.texts[code]) for code in column.codes[numbers]])
    stays = [_stay(a, b) for a, b in zip(*moments, strict=True) if a and b]
    return sum(stay > 0 for stay in stays) / max(len(stays), 1)


def _stay(landing: Moment, take_off: Moment) -> float:
    """Return the seconds from one to the other, which without dates are within half a day."""
    seconds = take_off.seconds - landing.seconds
    if isinstance(landing.zone, float) and isinstance(take_off.zone, float):
        seconds -= take_off.zone - landing.zone
    if not (landing.date and take_off.date):
        return (seconds + DAY / 2) % DAY - DAY / 2
    # Whether the day or the month comes first is still open, so the nearer reading is taken.
    days = [b - a for a, b in zip(landing.date[:2], take_off.date[:2], strict=True)]
    return seconds + DAY * min((each for each in days if not isnan(each)), key=abs, default=0)
