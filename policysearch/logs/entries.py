"""The columns that say when and where each flight entered the terminal area, and its runway."""

import re
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.files.text import is_missing, tidy
from policysearch.logs.table import Column, LogTable
from policysearch.logs.times import Times, seconds_before

_SECTORS = 12  # of 30° each
_MAX_RUNWAY_ENDS = 24  # more than any airport has
_RUNWAY = re.compile(r"(?:[A-Z]* ?)(\d\d?)(?:\.0)? ?([LCR]?)")  # as in 9L, 27 and RWY 27R


class EntryColumns(NamedTuple):
    time: int
    bearing: int | None
    runway: int | None


class EntryRows(NamedTuple):
    """Arrays with a value for each row. The last three hold codes, with 0 for "not given"."""

    transits: np.ndarray  # seconds from entry to landing, or NaN
    sectors: np.ndarray
    directions: np.ndarray  # of landing, which parallel runways share
    runways: np.ndarray


def read_entries(table: LogTable, columns: EntryColumns, landed: Times) -> EntryRows:
    """Return the entries of the rows that are kept."""
    time = table.columns[columns.time]
    with error_context(f"column {time.title!r}"):
        transits = seconds_before(landed, time, table.kept)
    sectors = directions = runways = np.zeros(len(transits), int)
    if columns.bearing is not None:
        sectors = _sectors(table.columns[columns.bearing], table.kept)
    if columns.runway is not None:
        names = table.columns[columns.runway].keys(_runway_name)
        if len(used := names.counts(table.kept)) > _MAX_RUNWAY_ENDS:
            raise InputError(
                f"column {names.title!r} has {len(used):,} different values, too many to be "
                "runways; name another --runway-column, or none"
            )
        runways, directions = names.codes, names.keys(_landing_direction).codes
    return EntryRows(*(each[table.kept] for each in (transits, sectors, directions, runways)))


def _name(text: str) -> str:
    return "" if is_missing(text) else tidy(text).upper()


def _sectors(column: Column, rows: np.ndarray) -> np.ndarray:
    """Return each row's sector. A few values, or names such as those of fixes, are one each."""
    names = column.keys(_name)
    return (names if len(names.counts(rows)) <= _SECTORS else names.keys(_sector_name)).codes


def _sector_name(text: str) -> str:
    degrees = re.fullmatch(r"([-+]?\d{1,3}(?:\.\d*)?) ?°?", text.replace(",", "."))
    return f"{float(degrees[1]) * _SECTORS // 360 % _SECTORS:g}°" if degrees else text


def _runway_name(text: str) -> str:
    designator = _RUNWAY.fullmatch(name := _name(text))
    return f"{designator[1]:0>2}{designator[2]}" if designator else name


def _landing_direction(runway: str) -> str:
    return runway[:2] if _RUNWAY.fullmatch(runway) else runway
