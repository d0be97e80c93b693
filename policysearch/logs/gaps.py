"""Gaps in a log: long pauses in which it was not kept, as opposed to those without traffic."""

import math
from typing import NamedTuple

import numpy as np

from policysearch.units import DAY, HOUR

# A pause in which n aircraft were due arises by chance with probability e^-n: once in 150 for this
# n. Where many pauses are tested, the logarithm of their count is added.
FEW_DUE = 5


class Spells(NamedTuple):
    """The stretches of time for which the log was kept, from a landing to a landing."""

    starts: np.ndarray
    ends: np.ndarray

    @classmethod
    def between(cls, clock: np.ndarray, gaps: np.ndarray) -> "Spells":
        """Return the stretches between gaps, each given as the index of the landing before it."""
        return cls(clock[np.append(0, gaps + 1)], clock[np.append(gaps, -1)])

    def days_with(self, times_of_day: np.ndarray) -> np.ndarray:
        """Return on how many days the log was kept at each of these times of day."""
        begun = np.searchsorted(np.sort(self.starts % DAY), times_of_day, side="right")
        ended = np.searchsorted(np.sort(self.ends % DAY), times_of_day)
        return (self.ends // DAY - self.starts // DAY).sum() + begun - ended

    def due(self, times_of_day: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Return how many landings the average day has strictly between each start and end.

        `times_of_day` are those of all the log's landings, in order.
        """
        total = np.append(0, np.cumsum(1 / self.days_with(times_of_day)))
        first = np.searchsorted(times_of_day, starts % DAY, side="right")
        last = np.searchsorted(times_of_day, ends % DAY)
        return (ends // DAY - starts // DAY) * total[-1] + total[last] - total[first]


class Pauses(NamedTuple):
    """Long pauses at hours that are busy on other days, as indexes of the landings before them."""

    gaps: np.ndarray  # those in which the log is taken to be missing
    weekly: np.ndarray  # those that other weeks have too, whether gaps or not


def find_pauses(clock: np.ndarray, has_gaps: bool | None) -> Pauses:
    """Find the gaps among landing times that are in order.

    Unless `has_gaps` says otherwise, weekly pauses are the airport's quiet hours. If they take
    a quarter of the time, the log is more likely to be kept on some days only.
    """
    pauses, times_of_day = np.flatnonzero(np.diff(clock) > HOUR), np.sort(clock % DAY)
    gaps = pauses[:0]
    if has_gaps is False:
        return Pauses(gaps, gaps)
    while True:  # leaving a gap out raises the average day, which may show up others
        due = Spells.between(clock, gaps).due(times_of_day, clock[pauses], clock[pauses + 1])
        found = pauses[due > math.log(len(clock)) + FEW_DUE]
        if np.isin(found, gaps).all():
            break
        gaps = np.union1d(gaps, found)
    weekly = gaps[_recur_weekly(clock, gaps, due[np.isin(pauses, gaps)])]
    if has_gaps is None and (clock[weekly + 1] - clock[weekly]).sum() < np.ptp(clock) / 4:
        gaps = np.setdiff1d(gaps, weekly)
    return Pauses(gaps, weekly)


def _recur_weekly(clock: np.ndarray, pauses: np.ndarray, due: np.ndarray) -> np.ndarray:
    """Return for each pause whether the same hours are nearly empty in most weeks around it."""
    shifts = 7 * DAY * np.array([[-4], [-3], [-2], [-1], [1], [2], [3], [4]])
    starts, ends = clock[pauses] + shifts, clock[pauses + 1] + shifts
    landings = np.searchsorted(clock, ends) - np.searchsorted(clock, starts, side="right")
    # A week tells nothing if those hours lie outside the log, or in a far longer pause.
    middles = np.searchsorted(clock, (starts + ends) / 2)
    around = np.diff(clock, prepend=-np.inf, append=np.inf)[middles]
    tells = (around < ends - starts + DAY) & (ends - starts < 7 * DAY)
    return 2 * (tells & (landings < due / 4)).sum(axis=0) > tells.sum(axis=0)
