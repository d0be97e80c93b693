"""What a comparison needs to know about a run of arrivals, for each replication."""

from dataclasses import dataclass, fields

import numpy as np

from policysearch.model.day import HOURS
from policysearch.runtime.compiled import compiled
from policysearch.simulation.arrivals import GROUP
from policysearch.simulation.intervals import Interval, ratio_interval, skewed_ratio_interval

# A float32's leading bits number its histogram bin: 64 bins for each doubling of the wait.
_SHIFT = 17
_FIRST_BIN = int(np.float32(2.0**-6).view(np.int32)) >> _SHIFT
_BINS = 30 * 64  # from 1/64 s to half a year
_EDGES = ((np.arange(_BINS + 1, dtype=np.int32) + _FIRST_BIN) << _SHIFT).view(np.float32)
_THINNING = 16  # neighbours wait alike, so a histogram of every 16th loses little
_FEWEST_WAITING = 5  # samples in which anyone waited; with fewer, intervals often miss


@dataclass(frozen=True)
class Tally:
    """Each array's last axis counts the replications, or a log's days."""

    class_waits: np.ndarray
    class_counts: np.ndarray
    on_second: np.ndarray
    histogram: np.ndarray
    hour_waits: np.ndarray  # these two stay zero for steady traffic
    hour_counts: np.ndarray

    @classmethod
    def empty(cls, class_count: int) -> "Tally":
        by_class, by_hour = np.zeros((2, class_count, GROUP)), np.zeros((2, HOURS, GROUP))
        histogram = np.zeros((_BINS, GROUP), np.int32)
        return cls(by_class[0], by_class[1], np.zeros(GROUP), histogram, *by_hour)

    @classmethod
    def of_run(
        cls,
        class_count: int,
        waits: np.ndarray,
        runways: np.ndarray,
        classes: np.ndarray,
        hours: np.ndarray,
        samples: np.ndarray,
    ) -> "Tally":
        """One run, whose arrivals each belong to one of several numbered samples."""
        size = int(samples.max()) + 1

        def sums(labels: np.ndarray, count: int, values: np.ndarray | None = None) -> np.ndarray:
            return np.bincount(labels * size + samples, values, count * size).reshape(count, size)

        bins = np.searchsorted(_EDGES[1:-1], waits, side="right")
        return cls(
            *(sums(classes, class_count, waits), sums(classes, class_count)),
            *(sums(runways, 2)[1], sums(bins, _BINS)),
            *(sums(hours, HOURS, waits), sums(hours, HOURS)),
        )

    def _arrays(self) -> list[np.ndarray]:
        return [getattr(self, field.name) for field in fields(self)]

    def record(
        self, trace: np.ndarray, classes: np.ndarray, hours: np.ndarray | None = None
    ) -> None:
        _record(trace, trace.view(np.int32), classes, *self._arrays()[:4])
        if hours is not None:
            _record_hours(trace, hours, self.hour_waits, self.hour_counts)

    def followed_by(self, later: "Tally") -> "Tally":
        return Tally(*map(np.add, self._arrays(), later._arrays()))

    @staticmethod
    def side_by_side(groups: list["Tally"]) -> "Tally":
        return Tally(*map(np.hstack, zip(*(group._arrays() for group in groups), strict=True)))

    @property
    def arrivals(self) -> int:
        return int(self.class_counts.sum())

    def _totals(self, weights: np.ndarray | None) -> np.ndarray:
        return self.class_waits.sum(axis=0) if weights is None else weights @ self.class_waits

    def mean_waits(self) -> np.ndarray:
        return self._totals(None) / self.class_counts.sum(axis=0)

    def wait(self, weights: np.ndarray | None = None) -> Interval:
        return ratio_interval(self._totals(weights), self.class_counts.sum(axis=0))

    def wait_beyond(self, other: "Tally", weights: np.ndarray | None = None) -> Interval:
        """Paired, for another policy's tally of the same arrivals."""
        more = self._totals(weights) - other._totals(weights)
        return ratio_interval(more, self.class_counts.sum(axis=0))

    def waits_by_class(self) -> list[Interval | None]:
        pairs = zip(self.class_waits, self.class_counts, strict=True)
        return [ratio_interval(waits, counts) if counts.any() else None for waits, counts in pairs]

    def waits_by_hour(self) -> list[Interval | None]:
        return list(map(_hour_wait, self.hour_waits, self.hour_counts))

    def first_runway_share(self) -> float:
        return 1 - float(self.on_second.sum()) / self.arrivals

    def percentile(self, share: float) -> tuple[float, list[float] | None]:
        """With Woodruff's interval: that of the share below it, read back through the CDF."""
        below = self.histogram.cumsum(axis=0)
        cdf = below.sum(axis=1) / below[-1].sum()
        margin = ratio_interval(below[np.searchsorted(cdf, share)], below[-1]).half_width

        def wait_at(level: float) -> float:
            n = int(np.searchsorted(cdf, min(level, cdf[-1])))
            return float(np.interp(level, cdf[n - 1 : n + 1], _EDGES[n : n + 2])) if n else 0.0

        ends = None if np.isnan(margin) else [wait_at(share - margin), wait_at(share + margin)]
        return wait_at(share), ends


def _hour_wait(waits: np.ndarray, counts: np.ndarray) -> Interval | None:
    """Skewed, as a quiet hour's waits come from the few days on which a queue reaches it."""
    if not counts.any():
        return None
    if np.count_nonzero(waits) < _FEWEST_WAITING:
        return Interval(float(waits.sum() / counts.sum()), np.nan)
    return skewed_ratio_interval(waits, counts)


@compiled
def _record_hours(
    trace: np.ndarray, hours: np.ndarray, hour_waits: np.ndarray, hour_counts: np.ndarray
) -> None:
    for t in range(len(hours)):
        for r in range(hours.shape[1]):
            hour_waits[hours[t, r], r] += abs(trace[t, r])
            hour_counts[hours[t, r], r] += 1


@compiled
def _record(
    trace: np.ndarray,
    patterns: np.ndarray,
    classes: np.ndarray,
    class_waits: np.ndarray,
    class_counts: np.ndarray,
    on_second: np.ndarray,
    histogram: np.ndarray,
) -> None:
    # Each inner loop runs across the replications, so that it vectorises.
    lanes = classes.shape[1]
    waits, counts = np.empty(lanes, np.float32), np.empty(lanes, np.float32)
    zero, one = np.float32(0), np.float32(1)
    for k in range(len(class_waits)):
        waits[:], counts[:] = 0, 0
        for t in range(len(classes)):
            for r in range(lanes):
                is_k = one if classes[t, r] == np.uint8(k) else zero
                waits[r] += abs(trace[t, r]) * is_k
                counts[r] += is_k
        for r in range(lanes):
            class_waits[k, r] += waits[r]
            class_counts[k, r] += counts[r]
    counts[:] = 0
    for t in range(len(classes)):
        for r in range(lanes):
            counts[r] += one if patterns[t, r] < 0 else zero
    for r in range(lanes):
        on_second[r] += counts[r]
    for t in range(0, len(classes), _THINNING):
        for r in range(lanes):
            position = ((patterns[t, r] & 0x7FFFFFFF) >> _SHIFT) - _FIRST_BIN
            histogram[min(max(position, 0), _BINS - 1), r] += 1
