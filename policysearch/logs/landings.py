"""A log's landings as days: when the log was kept, and what its average day holds."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from policysearch.logs.gaps import FEW_DUE, Spells, find_pauses
from policysearch.logs.kinds import MovementKinds
from policysearch.logs.reading import NO_CLASS, NO_RUNWAY, ArrivalLog
from policysearch.units import DAY, HOUR, HOURS


@dataclass(frozen=True)
class Landings:
    """The landings of a log that need a runway, in order of time."""

    times: np.ndarray
    clock: np.ndarray  # the log's own, which may jump when the clocks change
    classes: np.ndarray  # indexes, or NO_CLASS
    has_gaps: bool | None = None  # --gaps or --no-gaps
    kinds: MovementKinds | None = None

    @classmethod
    def of(cls, log: ArrivalLog) -> "Landings":
        whole = cls(log.times, log.clock, log.classes, log.settings.gaps, log.kinds)
        return whole.part(log.classes != NO_RUNWAY)

    def part(self, rows: np.ndarray) -> "Landings":
        kinds = self.kinds.part(rows) if self.kinds else None
        return Landings(
            self.times[rows], self.clock[rows], self.classes[rows], self.has_gaps, kinds
        )

    def untyped(self, mix: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield the landings without a class, kind by kind, each kind with its part of `mix`."""
        untyped = self.classes == NO_CLASS
        if not self.kinds:
            yield untyped, mix
            return
        for rows, own in self.kinds.mixes(mix):
            yield untyped & rows, own

    @cached_property
    def hours(self) -> np.ndarray:
        """Each landing's hour of the day."""
        return (self.clock // HOUR % HOURS).astype(int)

    @cached_property
    def _times_of_day(self) -> np.ndarray:
        return np.sort(self.clock % DAY)

    @cached_property
    def spells(self) -> Spells:
        return Spells.between(self.clock, find_pauses(self.clock, self.has_gaps).gaps)

    @cached_property
    def weights(self) -> np.ndarray:
        """Each landing's weight in the average day, as in the Nelson-Aalen estimator.

        Part days and missing days therefore do not lower the rates. A spell is extended to midnight
        where hardly any aircraft was due, or the earliest landing of all would stand for every day.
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
        """The seconds of the 24-hour clock that the log covers on none of its days."""
        return 60.0 * int((self.spells.days_with(np.arange(30, DAY, 60)) == 0).sum())

    @property
    def cover_a_day(self) -> bool:
        """Whether the landings are numerous and widely spread enough to describe a day."""
        shortest_day_s = 14 * HOUR  # the rest may be a night's closure
        return DAY - self.unseen_s >= shortest_day_s and len(self.times) >= HOURS

    def assumed(self) -> list[str]:
        """Return sentences that say what the average day assumes."""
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
        """Return the counts, or summed weights, of the landings with a class, as [hour, class]."""
        typed = self.classes >= 0
        cells = self.hours[typed] * class_count + self.classes[typed]
        own = None if weights is None else weights[typed]
        return np.bincount(cells, own, HOURS * class_count).reshape(HOURS, class_count)

    def hourly_rates(self, mix: np.ndarray) -> np.ndarray:
        """Return the average day as [hour, class]. `mix` shares out aircraft without a class."""
        rates = self.by_hour_and_class(len(mix), self.weights)
        for rows, own in self.untyped(mix):
            rates = rates + np.bincount(self.hours, self.weights * rows, HOURS)[:, None] * own
        return rates

    def by_hour_and_group(self, class_count: int) -> np.ndarray:
        """Return the counts as [hour, group]: each class, then each kind's aircraft without one."""
        counts = self.by_hour_and_class(class_count)
        if not self.kinds:
            return counts
        groups = self.untyped(np.ones(class_count))
        untyped = [np.bincount(self.hours[rows], minlength=HOURS) for rows, _ in groups]
        return np.column_stack([counts, *untyped])

    @cached_property
    def days(self) -> np.ndarray:
        """The number of each landing's day, among those that have landings."""
        least = 0.25  # of a usual day's landings: less is the end of another day, not a sample
        _, day, counts = np.unique(self.clock // DAY, return_inverse=True, return_counts=True)
        return np.maximum(np.cumsum(counts >= least * np.median(counts)) - 1, 0)[day]

    @property
    def day_count(self) -> int:
        return int(self.days[-1]) + 1

    def samples(self, fewest_days: int) -> np.ndarray:
        """Return each landing's independent sample: its day, or 0 if there are too few days."""
        most_samples = 366  # beyond which neighbouring days are joined, to bound the memory
        if self.day_count < fewest_days:
            return np.zeros_like(self.days)
        return self.days // math.ceil(self.day_count / most_samples)
