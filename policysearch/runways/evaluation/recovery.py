"""How long a queue takes, after a timed change, to be what it would have been without it."""

from collections.abc import Sequence

import numpy as np

from policysearch.runtime.intervals import Interval, skewed_ratio_interval
from policysearch.runways.evaluation.flight_runs import ADDED, DueFlights, FlightRuns
from policysearch.runways.model.changes import When, merged, within
from policysearch.units import DAY

_SAME_S = 1.0  # slots that differ by less are the same


def landing_times(traffic: FlightRuns, waits: np.ndarray) -> list[np.ndarray]:
    """Return each run's slots in order of time, so that the nth is not that of any one flight."""
    pairs = zip(traffic.runs, traffic.by_run(waits), strict=True)
    return [np.sort(run.times + own) for run, own in pairs]


def mean_recovery(
    traffic: FlightRuns,
    whens: Sequence[When],
    before: Sequence[np.ndarray],
    after: Sequence[np.ndarray],
) -> Interval | None:
    """Return the mean over the days, each from the end of its last change.

    `before` and `after` are the `landing_times` without the changes, and of this changed traffic.
    """
    starts, ends = merged(*np.concatenate(list(map(traffic.clock_spans, whens)), axis=1))
    is_last = np.append(np.diff(starts // DAY) > 0, True)[: len(starts)]
    in_log = within(traffic.covered, starts) | within(traffic.covered, ends)
    in_log |= (starts <= traffic.covered[0][0]) & (traffic.covered[0][0] < ends)
    ends = ends[is_last & in_log]
    sums = np.zeros((2, int(traffic.samples.max()) + 1))
    for n, run in enumerate(traffic.runs):
        seconds = _recoveries(run, before[n % len(before)], after[n], traffic.real_times(ends))
        samples = traffic.samples_at(n, ends - 1)
        for total, values in zip(sums, (seconds, np.ones(len(ends))), strict=True):
            np.add.at(total, samples[samples >= 0], values[samples >= 0])
    return skewed_ratio_interval(*sums) if sums[1].any() else None


def _recoveries(
    run: DueFlights, before: np.ndarray, after: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """Return the time from each end to the last landing that still comes at another time.

    The nth flight that is due is matched with the nth landing, whatever the order. The queue is
    back at the first flight for which that landing is no longer later, or no longer earlier.
    """
    kept = run.numbers != ADDED
    old, new = before[run.numbers[kept]], after[kept]
    latest, extra = np.maximum(old, new), np.append(new - old, 0)
    firsts = np.searchsorted(latest, ends)
    not_later, not_earlier = np.flatnonzero(extra <= _SAME_S), np.flatnonzero(extra >= -_SAME_S)
    backs = np.maximum(*(each[np.searchsorted(each, firsts)] for each in (not_later, not_earlier)))
    was_waiting = np.append(run.times[kept], np.inf)[firsts] < ends
    return np.where(was_waiting & (backs > firsts), np.append(0, latest)[backs] - ends, 0.0)
