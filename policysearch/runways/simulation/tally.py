"""Sums over a run of arrivals, and the estimates with 95% intervals that follow from them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from policysearch.runtime.intervals import (
    Interval,
    ratio_deviation,
    ratio_interval,
    ratio_samples,
    skewed_ratio_interval,
)
from policysearch.runways.model.scenario import Scenario
from policysearch.runways.simulation.arrivals import GROUP, Trace
from policysearch.runways.simulation.kernel import pack_weighting
from policysearch.runways.simulation.tally_loop import BIN_EDGES, TIE_S, tally_function
from policysearch.units import HOURS


class Tally(NamedTuple):
    """Sums over one policy's arrivals. The last axis counts samples: replications or days."""

    class_waits: np.ndarray
    class_counts: np.ndarray
    runway_counts: np.ndarray
    overtaking: np.ndarray  # the count of aircraft that overtake, and the sum of their leads
    late_counts: np.ndarray
    weighted_waits: np.ndarray  # zero unless the scenario has a weighting
    histogram: np.ndarray
    shift_counts: np.ndarray  # [class and shift], of the arrivals that the histogram counts
    hour_waits: np.ndarray  # these two stay zero for steady traffic
    hour_counts: np.ndarray
    controls: np.ndarray = np.zeros((0, GROUP))  # control variates, whose expectations are zero

    @classmethod
    def empty(cls, scenario: Scenario) -> "Tally":
        sizes = len(scenario.classes), len(scenario.classes), scenario.runways, 2
        waits, counts, runways, overtaking = (np.zeros((size, GROUP)) for size in sizes)
        histogram = np.zeros((len(BIN_EDGES) - 1, GROUP), np.int32)
        width = 2 * scenario.widest_shift + 1
        shifts = np.zeros((len(scenario.classes) * width, GROUP), np.int32)
        hours, (late, weighted) = np.zeros((2, HOURS, GROUP)), np.zeros((2, GROUP))
        return cls(waits, counts, runways, overtaking, late, weighted, histogram, shifts, *hours)

    @classmethod
    def of_run(
        cls,
        scenario: Scenario,
        trace: Trace,
        classes: np.ndarray,
        hours: np.ndarray,
        samples: np.ndarray,
        size: int | None = None,
    ) -> "Tally":
        """Return the tally of a single run. `samples` numbers each arrival's, of `size` in all."""
        size = size or int(samples.max()) + 1
        n, width = len(scenario.classes), 2 * scenario.widest_shift + 1
        waits, runways, leads, shifts = trace

        def sums(labels: np.ndarray, count: int, values: np.ndarray | None = None) -> np.ndarray:
            return np.bincount(labels * size + samples, values, count * size).reshape(count, size)

        bins, ahead = np.searchsorted(BIN_EDGES[1:-1], waits, side="right"), leads > TIE_S
        return cls(
            *(sums(classes, n, waits), sums(classes, n), sums(runways, scenario.runways)),
            np.array([sums(ahead, 2)[1], sums(ahead, 2, leads)[1]]),
            np.bincount(samples, waits > scenario.costs_or_defaults.late_after_s, size),
            np.zeros(size),
            sums(bins, len(BIN_EDGES) - 1),
            sums(classes.astype(int) * width + shifts + scenario.widest_shift, n * width),
            *(sums(hours, HOURS, waits), sums(hours, HOURS), np.zeros((0, size))),
        )

    def recorder(self, scenario: Scenario, trace: Trace) -> Callable[[np.ndarray, Any], None]:
        """Return a function that adds the trace to the sums, given a block's classes and hours."""
        sizes = len(self.class_counts), len(self.runway_counts), self.shifts().shape[1]
        by_hour, weighting = scenario.day is not None, pack_weighting(scenario.weighting_or_plain)
        function = tally_function(*sizes, by_hour, scenario.weighting is not None)
        add = function.bound(*trace, *self[:-1], weighting)
        return lambda classes, hours: add(classes, hours if by_hour else classes, len(classes))

    def followed_by(self, later: "Tally") -> "Tally":
        return Tally(*map(np.add, self, later))

    def first(self, samples: int) -> "Tally":
        return Tally(*(each[..., :samples] for each in self))

    def of_classes(self, is_kept: np.ndarray) -> "Tally":
        """Return a tally whose plain waits are those of some classes alone."""
        waits, counts = self.class_waits[is_kept], self.class_counts[is_kept]
        return self._replace(class_waits=waits, class_counts=counts)

    @staticmethod
    def side_by_side(groups: list["Tally"]) -> "Tally":
        """Return one tally with the samples of all the groups."""
        return Tally(*map(np.hstack, zip(*groups, strict=True)))

    @property
    def arrivals(self) -> int:
        return int(self.class_counts.sum())

    def ratio(self, numerators: np.ndarray, denominators: np.ndarray) -> Interval:
        """Return the ratio of two of its sums, corrected by its control variates."""
        return ratio_interval(numerators, denominators, self.controls)

    def plain_wait(self) -> Interval:
        """Return the mean wait without the correction by control variates."""
        return ratio_interval(self._totals(False), self.class_counts.sum(axis=0))

    def variance_reduction(self) -> float:
        """Return the factor by which the control variates reduce the variance of the mean wait."""
        return (self.plain_wait().half_width / (self.wait().half_width or np.inf)) ** 2

    def _totals(self, weighted: bool) -> np.ndarray:
        return self.weighted_waits if weighted else self.class_waits.sum(axis=0)

    def mean_waits(self, weighted: bool = False) -> np.ndarray:
        """Return each sample's mean wait, which is 0 if it has no aircraft."""
        return self._totals(weighted) / np.maximum(self.class_counts.sum(axis=0), 1)

    def corrected_waits(self, weighted: bool) -> np.ndarray:
        """Return each sample's mean wait, corrected by the control variates."""
        return ratio_samples(self._totals(weighted), self.class_counts.sum(axis=0), self.controls)

    def corrected_class_waits(self) -> np.ndarray:
        """Return what each class adds to each sample's mean wait, corrected likewise."""
        counts = self.class_counts.sum(axis=0)
        return np.array([ratio_samples(each, counts, self.controls) for each in self.class_waits])

    def wait(self, weighted: bool = False) -> Interval:
        """Return the mean wait over all samples."""
        return self.ratio(self._totals(weighted), self.class_counts.sum(axis=0))

    def wait_beyond(self, other: "Tally", weighted: bool = False) -> Interval:
        """Return the difference from another policy's wait, paired if their runs are the same."""
        own, theirs = self.wait(weighted), other.wait(weighted)
        half_width = math.hypot(own.half_width, theirs.half_width)
        if self.arrivals == other.arrivals and np.array_equal(self.controls, other.controls):
            more = self._totals(weighted) - other._totals(weighted)
            half_width = self.ratio(more, self.class_counts.sum(axis=0)).half_width
        return Interval(own.mean - theirs.mean, half_width)

    def priced(self, prices: np.ndarray) -> "Tally":
        """Return the tally whose weighted waits are each class's waits times its price."""
        return self._replace(weighted_waits=prices @ self.class_waits)

    def late_share(self) -> Interval:
        return self.ratio(self.late_counts, self.class_counts.sum(axis=0))

    def waits_by_class(self) -> list[Interval | None]:
        pairs = zip(self.class_waits, self.class_counts, strict=True)
        return [self.ratio(waits, counts) if counts.any() else None for waits, counts in pairs]

    def waits_by_hour(self) -> list[Interval | None]:
        spreads = list(map(ratio_deviation, self.hour_waits, self.hour_counts))
        excess = np.maximum(np.roll(spreads, 1) - spreads, 0)
        return list(map(_hour_wait, self.hour_waits, self.hour_counts, excess))

    def runway_shares(self) -> list[float]:
        return (self.runway_counts.sum(axis=1) / self.arrivals).tolist()

    def overtaking_share(self) -> Interval:
        """Return the share of aircraft that land before one that arrived before them."""
        return self.ratio(self.overtaking[0], self.class_counts.sum(axis=0))

    def overtaking_lead(self) -> Interval | None:
        counts, leads = self.overtaking
        return self.ratio(leads, counts) if counts.any() else None

    def shifts(self) -> np.ndarray:
        """Return counts of arrivals [class, shift, sample], from the earliest shift on."""
        return self.shift_counts.reshape(len(self.class_counts), -1, self.shift_counts.shape[1])

    def percentile(self, share: float) -> tuple[float, list[float] | None]:
        """Return a quantile of the waits, and the ends of Woodruff's interval for it.

        That is the interval for the share of waits below it, mapped through the inverse CDF.
        """
        counts = self.histogram.sum(axis=1).cumsum()
        cdf = counts / counts[-1]
        row = np.searchsorted(cdf, share)
        below = self.histogram[: row + 1].sum(axis=0)
        corrected, margin, _ = self.ratio(below, self.histogram.sum(axis=0))
        share -= corrected - cdf[row]

        def wait_at(level: float) -> float:
            n = int(np.searchsorted(cdf, min(level, cdf[-1])))
            return float(np.interp(level, cdf[n - 1 : n + 1], BIN_EDGES[n : n + 2])) if n else 0.0

        ends = None if np.isnan(margin) else [wait_at(share - margin), wait_at(share + margin)]
        return wait_at(share), ends


def _hour_wait(waits: np.ndarray, counts: np.ndarray, excess: float) -> Interval | None:
    """Return an hour's mean wait with its interval, or None if the hour has no traffic.

    After a peak, much of the mean comes from rare days on which the queue lasts into this hour,
    and a few samples may hold no such day. The hour before shows how much that queue varies: its
    samples' standard deviation is `excess` above this hour's. So the upper end allows for one of
    the samples being higher by twice that.
    """
    if not counts.any():
        return None
    min_samples = 5  # in which anyone waited; with fewer, intervals often miss
    if np.count_nonzero(waits) < min_samples:
        return Interval(float(waits.sum() / counts.sum()), np.nan)
    mean, half_width, shift = skewed_ratio_interval(waits, counts)
    more = float(excess) / len(waits)
    return Interval(mean, half_width + more, shift + more)
