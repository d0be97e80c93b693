"""Each flight's measured delay: its time from entry to landing, less that of an undelayed flight.

EUROCONTROL calls this the additional ASMA time.
"""

from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.logs.entries import EntryColumns, EntryRows
from policysearch.logs.table import LogTable

_SHORTEST_S, _LONGEST_S = 5 * 60, 90 * 60  # a transit outside these is no measurement
_UNIMPEDED = 0.1  # the quantile of a group's transits that counts as no delay
_SMALLEST_GROUP = 20  # flights, for that quantile


class Flights(NamedTuple):
    """What a log with entry times knows of each landing."""

    landed: np.ndarray  # seconds
    delays: np.ndarray  # seconds; 0 where none was measured
    is_measured: np.ndarray
    runways: np.ndarray  # codes, with 0 for "not given"

    def part(self, rows: np.ndarray) -> "Flights":
        return Flights(*(column[rows] for column in self))


def measure_delays(
    table: LogTable,
    columns: EntryColumns,
    entries: EntryRows,
    landed: np.ndarray,
    needs_runway: np.ndarray,
) -> Flights:
    """Measure the delay of the rows that are kept, and note in `table` what weakens the measure."""
    transits = entries.transits
    is_measured = needs_runway & (transits >= _SHORTEST_S) & (transits <= _LONGEST_S)
    _account_for_unmeasured(table, columns, transits[needs_runway], is_measured[needs_runway])
    if not entries.sectors.any():
        table.warnings.append(
            "The log gives no bearing of entry, so a longer way in counts as delay, and the "
            "measured delay reads high. If it has bearings or entry fixes, give --bearing-column."
        )
    if not entries.runways.any():
        table.warnings.append(
            "The log gives no runways, so all landings are taken to be on one, and a longer way "
            "round to its other end counts as delay. If it has them, give --runway-column."
        )
    delays = np.zeros(len(transits))
    unimpeded = _unimpeded(EntryRows(*(column[is_measured] for column in entries)))
    delays[is_measured] = np.maximum(transits[is_measured] - unimpeded, 0)
    return Flights(landed, delays, is_measured, entries.runways)


def _unimpeded(entries: EntryRows) -> np.ndarray:
    """Return each flight's transit without delay, from the finest group that is large enough."""
    transits, sectors, directions, _ = entries
    unimpeded = np.full(len(transits), np.quantile(transits, _UNIMPEDED))
    for groups in (directions, sectors, sectors * (directions.max() + 1) + directions):
        order = np.argsort(groups, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            if len(rows) >= _SMALLEST_GROUP:
                unimpeded[rows] = np.quantile(transits[rows], _UNIMPEDED)
    return unimpeded


def _account_for_unmeasured(
    table: LogTable, columns: EntryColumns, transits: np.ndarray, is_measured: np.ndarray
) -> None:
    """Say why flights have no measurement, or refuse a log in which too few have one."""
    counts = {
        "have no entry time": np.isnan(transits).sum(),
        "enter after they land": (transits < 0).sum(),
        "take under 5 minutes": ((transits >= 0) & (transits < _SHORTEST_S)).sum(),
        "take over 90 minutes": (transits > _LONGEST_S).sum(),
    }
    causes = ", ".join(f"{count:,} {cause}" for cause, count in counts.items() if count)
    title, share = table.columns[columns.time].title, 1 - is_measured.mean()
    flights = f"of {len(transits):,} flights, going by {title!r}, {causes}"
    if share > 0.5:
        raise InputError(
            f"{flights}, so the delay cannot be measured; check that --entry-column is the "
            "earlier time and --time-column the landing, and that both are in one time zone"
        )
    if is_measured.sum() < _SMALLEST_GROUP:
        raise InputError(
            f"only {is_measured.sum()} flights have an entry time, and measuring the delay needs "
            f"{_SMALLEST_GROUP}; give a longer log, or --entry-column none"
        )
    sentence = f"{flights[0].upper()}{flights[1:]}. They count as undelayed"
    if share > 0.05:
        table.warnings.append(f"{sentence}, so the delay reads about {share:.0%} low.")
    elif share:
        table.assumed.append(f"{sentence}.")
