"""A log's landings as days: when the log was kept, and what its average day holds."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from policysearch.logs.gaps import FEW_DUE, Spells, find_pauses
from policysearch.logs.reading import NO_RUNWAY, ArrivalLog
from policysearch.units import DAY, HOUR, HOURS

_SHORTEST_DAY_S = 14 * HOUR  # of the clock; the rest may be a night's closure
_SLIVER = 0.25  # of a usual day's landings: less is the end of another day, not a sample
_MOST_SAMPLES = 366  # beyond which neighbouring days are joined, to bound the memory


@dataclass(frozen=True)
class Landings:
    """Those that need a runway, in order."""

    times: np.ndarray
    clock: np.ndarray  # the log's own, which may jump when the clocks change
    classes: np.ndarray  # indexes, or NO_CLASS
    has_gaps: bool | None = None  # what the user says of its long pauses

    @classmethod
    def of(cls, log: ArrivalLog) -> "Landings":
        whole = cls(log.times, log.clock, log.classes, log.settings.gaps)
        return whole.part(log.classes != NO_RUNWAY)

    def part(self, rows: np.ndarray) -> "Landings":
        return Landings(self.times[rows], self.clock[rows], self.classes[rows], self.has_gaps)

    @cached_property
    def hours(self) -> np.ndarray:
        return (self.clock // HOUR % HOURS).astype(int)

    @cached_property
    def _times_of_day(self) -> np.ndarray:
        return np.sort(self.clock % DAY)

    @cached_property
    def spells(self) -> Spells:
        return Spells.between(self.clock, find_pauses(self.clock, self.has_gaps).gaps)

    @cached_property
    def weights(self) -> np.ndarray:
        """Each landing's part in the average day, as in Nelson and Aalen's estimator. So part
        days and missing days thin nothing.

        A spell reaches on to midnight where hardly anyone was due, or the earliest landing of
        all would stand for every day.
        """
        starts, ends = spells = self.spells
        dawn, dusk = starts // DAY * DAY, np.nextafter((ends // DAY + 1) * DAY, ends)
        starts = np.where(spells.due(self._times_of_day, dawn, starts) < FEW_DUE, dawn, starts)
        ends = np.where(spells.due(self._times_of_day, ends, dusk) < FEW_DUE, dusk, ends)
        return 1 / Spells(starts, ends).days_with(self.clock % DAY)

    @property
    def per_day(self) -> float:
        return float(self.weights.sum())

    @cached_property
    def unseen_s(self) -> float:
        """How much of the clock the log has on no day."""
        return 60.0 * int((self.spells.days_with(np.arange(30, DAY, 60)) == 0).sum())

    @property
    def cover_a_day(self) -> bool:
        return DAY - self.unseen_s >= _SHORTEST_DAY_S and len(self.times) >= HOURS

    def assumed(self) -> list[str]:
        """What the average day takes for granted."""
        (starts, ends), sentences = self.spells, []
        if missing := (starts[1:] - ends[:-1]).sum() / HOUR:
            sentences.append(
                f"The log is taken to be missing for {missing:,.0f} hours in all, in which it has "
                "none of the traffic of its other days. They do not count towards the rates, "
                "unless you give --no-gaps."
            )
        if self.cover_a_day and self.unseen_s > HOUR:
            sentences.append(
                f"For {self.unseen_s / HOUR:.2g} hours of the clock the log has no day's record, "
                "and the airport is taken to have no traffic."
            )
        return sentences

    def by_hour_and_class(self, class_count: int, weights: np.ndarray | None = None) -> np.ndarray:
        """Sums over the landings that have a class."""
        typed = self.classes >= 0
        cells = self.hours[typed] * class_count + self.classes[typed]
        own = None if weights is None else weights[typed]
        return np.bincount(cells, own, HOURS * class_count).reshape(HOURS, class_count)

    def hourly_rates(self, mix: np.ndarray) -> np.ndarray:
        """The average day, [hour, class]. Aircraft without a class are shared out by `mix`."""
        untyped = np.bincount(self.hours, self.weights * (self.classes < 0), HOURS)
        return self.by_hour_and_class(len(mix), self.weights) + untyped[:, None] * mix

    @cached_property
    def days(self) -> np.ndarray:
        """The number of each landing's day, among those that have landings."""
        _, day, counts = np.unique(self.clock // DAY, return_inverse=True, return_counts=True)
        return np.maximum(np.cumsum(counts >= _SLIVER * np.median(counts)) - 1, 0)[day]

    @property
    def day_count(self) -> int:
        return int(self.days[-1]) + 1

    def samples(self, fewest_days: int) -> np.ndarray:
        """The number of each landing's independent sample: its day, unless there are too few."""
        if self.day_count < fewest_days:
            return np.zeros_like(self.days)
        return self.days // math.ceil(self.day_count / _MOST_SAMPLES)
