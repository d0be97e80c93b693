"""Choosing among a few points on fresh random numbers, without being fooled by luck."""

from typing import NamedTuple

import numpy as np

_CLEAR = 2.0  # standard errors


class Selection(NamedTuple):
    """The entrants come in the order in which they were expected to finish."""

    costs: np.ndarray
    samples: np.ndarray | None

    @property
    def winner(self) -> int:
        return self.best_of(list(range(len(self.costs))))

    def best_of(self, entrants: list[int]) -> int:
        """The first that no other clearly beats."""
        return next(n for n in entrants if not any(self.beats(other, n) for other in entrants))

    def beats(self, one: int, other: int) -> bool:
        if not self.costs[one] < self.costs[other]:
            return False
        if self.samples is None or np.isinf(self.costs[other]):
            return True
        gaps = self.samples[other] / 2 - self.samples[one] / 2
        gaps = gaps[np.isfinite(gaps)]
        if len(gaps) < 2 or not gaps.any():
            return True
        gaps /= np.abs(gaps).max()
        return bool(gaps.mean() > _CLEAR * gaps.std(ddof=1) / np.sqrt(len(gaps)))
