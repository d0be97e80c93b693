"""What a comparison needs to know about a run of arrivals, for each replication."""

from dataclasses import dataclass, fields

import numpy as np

from policysearch.runtime.compiled import compiled
from policysearch.simulation.arrivals import GROUP
from policysearch.simulation.intervals import Interval, mean_interval, ratio_interval

# A float32's leading bits number its histogram bin: 64 bins for each doubling of the wait.
_SHIFT = 17
_FIRST_BIN = int(np.float32(2.0**-6).view(np.int32)) >> _SHIFT
_BINS = 30 * 64  # from 1/64 s to half a year
_EDGES = ((np.arange(_BINS + 1, dtype=np.int32) + _FIRST_BIN) << _SHIFT).view(np.float32)
_THINNING = 16  # neighbours wait alike, so a histogram of every 16th loses little


@dataclass(frozen=True)
class Tally:
    """Each array's last axis counts the replications."""

    class_waits: np.ndarray
    class_counts: np.ndarray
    on_second: np.ndarray
    histogram: np.ndarray

    @classmethod
    def empty(cls, class_count: int) -> "Tally":
        by_class = (class_count, GROUP)
        histogram = np.zeros((_BINS, GROUP), np.int32)
        return cls(np.zeros(by_class), np.zeros(by_class), np.zeros(GROUP), histogram)

    def _arrays(self) -> list[np.ndarray]:
        return [getattr(self, field.name) for field in fields(self)]

    def record(self, trace: np.ndarray, classes: np.ndarray) -> None:
        _record(trace, trace.view(np.int32), classes, *self._arrays())

    def followed_by(self, later: "Tally") -> "Tally":
        return Tally(*map(np.add, self._arrays(), later._arrays()))

    @staticmethod
    def side_by_side(groups: list["Tally"]) -> "Tally":
        return Tally(*map(np.hstack, zip(*(group._arrays() for group in groups), strict=True)))

    @property
    def arrivals(self) -> int:
        return int(self.class_counts.sum())

    def mean_waits(self, weights: np.ndarray | None = None) -> np.ndarray:
        waits = self.class_waits.sum(axis=0) if weights is None else weights @ self.class_waits
        return waits / self.class_counts.sum(axis=0)

    def class_wait(self, k: int) -> Interval | None:
        counts = self.class_counts[k]
        return ratio_interval(self.class_waits[k], counts) if counts.any() else None

    def first_runway_share(self) -> float:
        return 1 - float(self.on_second.sum()) / self.arrivals

    def percentile(self, share: float) -> tuple[float, list[float]]:
        """With Woodruff's interval: that of the share below it, read back through the CDF."""
        below = self.histogram.cumsum(axis=0) / self.histogram.sum(axis=0)
        cdf = below.mean(axis=1)
        margin = mean_interval(below[np.searchsorted(cdf, share)]).half_width

        def wait_at(level: float) -> float:
            n = int(np.searchsorted(cdf, min(level, cdf[-1])))
            return float(np.interp(level, cdf[n - 1 : n + 1], _EDGES[n : n + 2])) if n else 0.0

        return wait_at(share), [wait_at(share - margin), wait_at(share + margin)]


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
