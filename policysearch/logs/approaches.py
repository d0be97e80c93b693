"""When each flight passed an outer fix and its entry, and what could be expected from there."""

from typing import NamedTuple

import numpy as np

from policysearch.errors import InputError
from policysearch.logs.delay import group_quantiles, is_transit
from policysearch.logs.entries import EntryRows
from policysearch.units import HOUR

_LONGEST_S = 3 * HOUR  # from an outer fix to being due


class Approaches(NamedTuple):
    """Seconds before each flight is due. A usual value is the median of flights on its way in."""

    outer_s: np.ndarray  # from when it is known
    usual_outer_s: np.ndarray
    entry_s: np.ndarray
    usual_entry_s: np.ndarray
    expected_entry_s: np.ndarray  # the usual one, as far as the outer fix tells the way in
    routes: (
        np.ndarray
    )  # not seconds: a code for the sector at the outer fix and the landing direction

    @classmethod
    def exact(cls, flights: int, known_s: float) -> "Approaches":
        """Return approaches from which every due time is known exactly, so long before."""
        known = np.full(flights, known_s)
        return cls(known, known, known, known, known, np.zeros(flights))

    @property
    def outer_error_s(self) -> float:
        """The standard deviation of the estimates that are made at the outer fix."""
        errors = (self.usual_outer_s - self.outer_s)[self.outer_s > self.entry_s]
        return float(errors.std()) if len(errors) else 0.0


def measure_approaches(
    outer: EntryRows, entries: EntryRows, delays: np.ndarray, title: str
) -> tuple[Approaches, list[str]]:
    """Return the approaches of flights with these measured delays, and what had to be assumed.

    A flight without an entry time is known exactly from the usual time of entry, or if the log has
    no entry times, from when it is due.
    """
    has_entry, entry_s = is_transit(entries.transits), entries.transits - delays
    usual_entry_s = expected_entry_s = np.zeros(len(delays))
    if has_entry.any():
        usual_entry_s, expected_entry_s = (
            group_quantiles(way, entry_s, has_entry, 0.5)[0] for way in (entries, outer)
        )
    entry_s, outer_s = np.where(has_entry, entry_s, usual_entry_s), outer.transits - delays
    has_outer = (outer_s >= entry_s) & (outer_s <= _LONGEST_S)
    lacking = (
        f"{(~has_outer).sum():,} of {len(delays):,} flights have no time in {title!r} that is "
        "before their entry, and within three hours of being due"
    )
    if has_outer.mean() < 0.5:
        raise InputError(
            f"{lacking}; check that --outer-column is the earliest of the times, and that all are "
            "in one time zone"
        )
    usual_outer_s, _ = group_quantiles(outer, outer_s, has_outer, 0.5)
    outer_s = np.where(has_outer, outer_s, entry_s)
    assumed = [] if has_outer.all() else [f"{lacking}. They are unknown until they enter."]
    return Approaches(
        outer_s, usual_outer_s, entry_s, usual_entry_s, expected_entry_s, outer.routes
    ), assumed
