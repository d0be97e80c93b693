"""Selects among a few finalists by their paired differences on common random numbers.

A finalist beats another if it leads by two standard errors. That is no test at a fixed level: luck
passes it in 15% of cases with two replications, and in 2.5% with many. It only steers the search.
"""

from typing import NamedTuple

import numpy as np

CLEAR_LEAD = 2.0  # standard errors


class Selection(NamedTuple):
    """The finalists' costs on fresh random numbers. The finalists come the most trusted first."""

    costs: np.ndarray
    samples: np.ndarray | None  # [finalist, replication]; None where the costs are precise

    @property
    def winner(self) -> int:
        return self.best_of(list(range(len(self.costs))))

    def best_of(self, finalists: list[int]) -> int:
        """Return the first of these finalists that none of the others beats."""
        return next(n for n in finalists if not any(self.beats(other, n) for other in finalists))

    def beats(self, one: int, other: int) -> bool:
        """Return whether one finalist costs less than another, by more than luck explains."""
        if not self.costs[one] < self.costs[other]:
            return False
        if self.samples is None or np.isinf(self.costs[other]):
            return True
        gaps = self.samples[other] - self.samples[one]
        gaps = gaps[np.isfinite(gaps)]
        if len(gaps) < 2 or not gaps.any():
            return True
        gaps /= np.abs(gaps).max()  # so that no size of cost upsets their squares
        return bool(gaps.mean() > CLEAR_LEAD * gaps.std(ddof=1) / np.sqrt(len(gaps)))
