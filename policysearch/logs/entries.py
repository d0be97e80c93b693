"""The columns that say when and where each flight entered the terminal area, and its runway."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError, error_context
from policysearch.files.text import is_missing, tidy
from policysearch.logs.table import Column, LogTable
from policysearch.logs.times import Times, seconds_before
from policysearch.logs.vocabulary import CELLS

_SECTORS = 12  # of 30° each
_MAX_RUNWAY_ENDS = 24  # more than any airport has
_RUNWAY = re.compile(r"[A-Z]* ?(\d\d?)(?:\.0)? ?(?:([LCR])[A-Z]*)?")  # 9L, 27, RWY 27 RIGHT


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

    @property
    def routes(self) -> np.ndarray:
        """A code for each pair of a sector and a landing direction."""
        return self.sectors * (self.directions.max() + 1) + self.directions

    def part(self, rows: np.ndarray) -> "EntryRows":
        return EntryRows(*(column[rows] for column in self))


class EntryNames(NamedTuple):
    """The names of the runways and of the sectors, by their codes."""

    runways: Sequence[str] = ()
    sectors: Sequence[str] = ()


def read_entries(
    table: LogTable, columns: EntryColumns | None, landed: Times
) -> tuple[EntryRows, EntryNames]:
    """Return each row's entry, and the names of its codes. Repeats are left out."""
    sectors = directions = runways = np.zeros(len(table.kept), int)
    if columns is None:
        return EntryRows(np.full(len(runways), np.nan), sectors, directions, runways), EntryNames()
    time = table.columns[columns.time]
    with error_context(f"column {time.title!r}"):
        transits = seconds_before(landed, time, table.kept)
    runway_names = sector_names = [""]
    if columns.bearing is not None:
        _, sector_names, sectors = _sectors(table.columns[columns.bearing], table.kept)
    if columns.runway is not None:
        given = table.columns[columns.runway].keys(_runway_name)
        _, runway_names, runways = _runways(given, table.kept)
        directions = given.keys(_landing_direction).codes
    entries = EntryRows(transits, sectors, directions, runways)
    table.leave_out(_repeats(entries, landed.seconds, table.kept), "repeat")
    return entries, EntryNames(runway_names, sector_names)


def read_outer_fix(
    table: LogTable, columns: EntryColumns, landed: Times, entries: EntryRows
) -> EntryRows:
    """Return each row's passing of an outer fix, in the entry's sector if it has no bearing."""
    time = table.columns[columns.time]
    with error_context(f"column {time.title!r}"):
        outer = entries._replace(transits=seconds_before(landed, time, table.kept))
    if columns.bearing is None:
        return outer
    return outer._replace(sectors=_sectors(table.columns[columns.bearing], table.kept).codes)


def _repeats(entries: EntryRows, landed: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Return the rows that enter and land with the one before, from one sector onto one runway."""
    together_s, own = 10, np.flatnonzero(rows)
    keys = landed - entries.transits, landed, entries.sectors, entries.runways
    order = own[np.lexsort([key[own] for key in keys])]
    apart = np.abs([np.diff(key[order]) for key in keys])
    repeats = np.zeros(len(rows), bool)
    repeats[order[1:]] = (apart[:2] <= together_s).all(axis=0) & ~apart[2:].any(axis=0)
    return repeats


def _name(text: str) -> str:
    is_unknown = CELLS["nobody"].make_up(text) and not text.strip().startswith("0")
    return "" if is_missing(text) or is_unknown else tidy(text).upper()


def _sectors(column: Column, rows: np.ndarray) -> Column:
    """Return each row's sector. A few values, or names such as those of fixes, are one each."""
    names = column.keys(_name)
    return names if len(names.counts(rows)) <= _SECTORS else names.keys(_sector_name)


def _sector_name(text: str) -> str:
    degrees = re.fullmatch(
        r"([-+]?\d{1,3}(?:\.\d*)?(?:E[-+]?\d\d?)?) ?(?:°|DEG)? ?[TM]?", text.replace(",", ".")
    )
    if not degrees:
        return text
    width = 360 // _SECTORS
    start = int(float(degrees[1]) // width % _SECTORS) * width
    return f"{start:03}–{start + width:03}°"


def _runways(names: Column, rows: np.ndarray) -> Column:
    """Return the column without names such as 27 beside 27L, which do not say which runway."""
    used = names.counts(rows)
    if len(used) > _MAX_RUNWAY_ENDS:
        raise InputError(
            f"column {names.title!r} has {len(used):,} different values, too many to be runways; "
            "name another --runway-column, or none"
        )
    return names.keys(lambda name: "" if {f"{name}L", f"{name}R"} & used.keys() else name)


def _runway_name(text: str) -> str:
    name = _name(text)
    designator = _RUNWAY.fullmatch(name)
    return f"{designator[1]:0>2}{designator[2] or ''}" if designator else name


def _landing_direction(runway: str) -> str:
    return runway[:2] if _RUNWAY.fullmatch(runway) else runway
