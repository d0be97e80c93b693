"""Stops a search once a point is known to be good enough."""

import numpy as np

from policysearch.runtime.intervals import mean_interval
from policysearch.search.space import Start


class TargetReached(Exception):
    def __init__(self, winner: Start) -> None:
        self.winner = winner


class TargetWatch:
    """Tells when a point is worth a check on fresh random numbers, and whether it passed one."""

    def __init__(self, target: float, noisy: bool, budget: int) -> None:
        self._target, self._not_before, self._noisy = target, 0.0, noisy
        self.replications = min(max(budget // 20, 5), 30) if noisy else 1

    def is_due(self, estimate: float, spent: int) -> bool:
        """Return whether to check a point. With noise, checks grow rarer, to spare the budget."""
        if not (estimate <= self._target and spent >= self._not_before):
            return False
        if self._noisy:
            self._not_before = 1.3 * spent + 2 * self.replications
        return True

    def passes(self, samples: np.ndarray) -> bool:
        """Return whether samples [replication, output] show the target and all limits met."""
        if not np.isfinite(samples).all():
            return False
        highest = [mean_interval(x).high if self._noisy else x[0] for x in samples.T]
        return bool(highest[0] <= self._target and max(highest[1:], default=0) <= 0)
