"""Each flight's measured delay: its time from entry to landing, less that of an undelayed flight.

It is like EUROCONTROL's additional ASMA time, whose unimpeded time is found another way.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.logs.entries import EntryRows

_SHORTEST_S, _LONGEST_S = 5 * 60, 90 * 60  # a transit outside these is no measurement
_UNIMPEDED = 0.1  # the quantile of a group's transits that counts as no delay
_SMALLEST_GROUP = 20  # flights, for that quantile


class Flights(NamedTuple):
    """What a log with entry times knows of each landing."""

    landed: np.ndarray  # seconds
    delays: np.ndarray  # seconds; 0 where none was measured
    runways: np.ndarray  # these two are codes, with 0 for "not given"
    sectors: np.ndarray

    def part(self, rows: np.ndarray) -> "Flights":
        return Flights(*(column[rows] for column in self))


class MeasuredDelays(NamedTuple):
    seconds: np.ndarray  # of each row
    assumed: list[str]
    doubts: list[str]  # warnings of what may make them wrong


def measure_delays(
    entries: EntryRows, landed: np.ndarray, landings: np.ndarray, wanted: np.ndarray, title: str
) -> MeasuredDelays:
    """Measure the delays, and account for those of the `wanted` rows. `title` is the entries'.

    The unimpeded transits come from all the rows that are `landings`. Taken from a busy period
    alone, they would hide much of its delay.
    """
    transits = entries.transits
    is_measured = landings & is_transit(transits)
    unmeasured = _unmeasured(transits[wanted], is_measured[wanted], title)
    if is_measured.sum() < _SMALLEST_GROUP:
        raise InputError(
            f"only {is_measured.sum()} flights have an entry time, and measuring the delay needs "
            f"{_SMALLEST_GROUP}; give a longer log, or --entry-column none"
        )
    unimpeded, is_pooled = group_quantiles(entries, transits, is_measured, _UNIMPEDED)
    delays = np.where(is_measured, np.maximum(transits - unimpeded, 0), 0)

    own = wanted & is_measured
    doubts = list(_doubts(entries.part(own), landed[own], unimpeded[own], is_pooled[own], title))
    if (share := 1 - is_measured[wanted].mean()) > 0.05:
        doubts.append(f"{unmeasured}, so the delay reads about {share:.0%} low.")
    return MeasuredDelays(delays, [f"{unmeasured}."] if 0 < share <= 0.05 else [], doubts)


def is_transit(seconds: np.ndarray) -> np.ndarray:
    return (seconds >= _SHORTEST_S) & (seconds <= _LONGEST_S)


def group_quantiles(
    ways: EntryRows, values: np.ndarray, is_known: np.ndarray, share: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return for each flight a quantile of the known values of its sector and landing direction.

    Also return whether that group was too small, so that a wider one was taken.
    """
    found = np.full(len(values), np.quantile(values[is_known], share))
    for groups in (ways.directions, ways.sectors, ways.routes):
        order = np.argsort(groups, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
            known = rows[is_known[rows]]
            if len(known) >= _SMALLEST_GROUP:
                found[rows] = np.quantile(values[known], share)
    return found, np.bincount(groups, is_known)[groups] < _SMALLEST_GROUP


def _unmeasured(transits: np.ndarray, is_measured: np.ndarray, title: str) -> str:
    """Say why flights have no measurement, or refuse a log in which most have none."""
    counts = {
        "have no entry time": np.isnan(transits).sum(),
        "enter after they land": (transits < 0).sum(),
        "take under 5 minutes": ((transits >= 0) & (transits < _SHORTEST_S)).sum(),
        "take over 90 minutes": (transits > _LONGEST_S).sum(),
    }
    causes = ", ".join(f"{count:,} {cause}" for cause, count in counts.items() if count)
    flights = f"{len(transits):,} flights, going by {title!r}, {causes}"
    if is_measured.mean() < 0.5:
        raise InputError(
            f"of {flights}, so the delay cannot be measured; check that --entry-column is the "
            "earlier time and --time-column the landing, and that both are in one time zone"
        )
    return f"Of {flights}. They count as undelayed"


def _doubts(
    entries: EntryRows, landed: np.ndarray, unimpeded: np.ndarray, is_pooled: np.ndarray, title: str
) -> Iterator[str]:
    many = 0.2  # of the flights
    if (entries.sectors == 0).mean() > many or not np.ptp(entries.sectors):
        yield (
            "For many flights the log does not tell the ways in apart, so a longer one counts as "
            "delay, and the delay reads high. If it has bearings of entry in degrees, or entry "
            "fixes, give --bearing-column."
        )
    elif is_pooled.mean() > many:
        yield (
            f"{is_pooled.mean():.0%} of the flights came a way that fewer than {_SMALLEST_GROUP} "
            "took, so they are set against other ways in, and their delay is rough. A longer log "
            "would mend that."
        )
    if not entries.runways.any():
        yield (
            "The log gives no runways, so all landings are taken to be on one, and a longer way "
            "round to its other end counts as delay. If it has them, give --runway-column."
        )
    longest_way_in_s = 45 * 60  # from 200 NM
    if (usual := np.median(unimpeded)) > longest_way_in_s:
        yield (
            f"A flight without delay takes {usual / 60:.0f} minutes from entry to landing. Check "
            "that both times are in one time zone."
        )
    if not (landed % 60).any():
        yield (
            "The landings are in whole minutes, which blurs the gaps between them. Separations "
            "then read a little short, and a saving can read several percent of the queue high."
        )
    elif np.mean(np.round(landed - entries.transits) % 60 == 0) > 0.5:
        yield (
            f"The entry times in {title!r} are in whole minutes, so each due time is off by up to "
            "a minute. A rule then seems to save a few percent that it would not."
        )
