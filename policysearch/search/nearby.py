"""A random search for the points that a model likes best, in any space."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from policysearch.search.space import Space

Ranker = Callable[[np.ndarray], np.ndarray]
"""Takes points, and returns their numbers with the best first."""


@dataclass(frozen=True)
class NearbySearch:
    """Takes ever smaller steps, as shares of the box from `low` to `high` that the data fill."""

    space: Space
    low: np.ndarray
    high: np.ndarray
    rng: np.random.Generator

    def best(self, rank: Ranker, origins: np.ndarray, wide: bool) -> np.ndarray:
        """Return good points, the best first, starting from the first few `origins`.

        A `wide` search also looks all over the box and around it, and returns more varied points.
        """
        size, leaders, kept = self._size, origins[:5], list[np.ndarray]()
        for step in (0.3, 0.1, 0.03, 0.01) if wide else (0.3, 0.1, 0.03, 0.01, 0.003):
            points = self._moved(leaders[self.rng.integers(len(leaders), size=size)], step)
            if wide and not kept:
                margin = (self.high - self.low) / 2 + 0.1
                low, high = self.space.clip(self.low - margin), self.space.clip(self.high + margin)
                points = np.vstack([points, self.rng.uniform(low, high, (2 * size, len(low)))])
            points = np.vstack([leaders, self.space.allowed(points)])
            ranked = points[rank(points)]
            leaders = ranked[: 8 if wide else 3]
            kept.append(ranked[: 40 if kept else 120])
        return np.vstack(kept[::-1])

    @property
    def _size(self) -> int:
        return 30 if self.space.is_constrained else 250  # each may need a repair, which is slow

    def scattered(self, point: np.ndarray) -> np.ndarray:
        """Return random points all over the box, and more at several distances from this one."""
        anywhere = self.rng.uniform(self.low, self.high, (self._size // 2, len(point)))
        around = (self.around(point, self._size // 2, step) for step in (0.4, 0.15, 0.05))
        return np.vstack([self.space.allowed(anywhere), *around])

    def around(self, point: np.ndarray, count: int, step: float) -> np.ndarray:
        """Return random points at about a step from this one."""
        return self.space.allowed(self._moved(np.tile(point, (count, 1)), step))

    def _moved(self, points: np.ndarray, step: float) -> np.ndarray:
        """Move some coordinates of each point. Now and then a discrete one takes another value."""
        space, rng, count = self.space, self.rng, len(points)
        is_moved = rng.random(points.shape) < rng.random((count, 1)).clip(1.5 / space.dimension)
        is_moved[:, list(space.choices)] = False
        moved = points + is_moved * step * (self.high - self.low + 1e-3) * rng.normal(
            size=points.shape
        )
        for n, values in space.values.items():
            beside = np.searchsorted(values, points[:, n]) + rng.choice([-1, 1], count)
            other = (
                rng.choice(values, count)
                if n in space.choices
                else values.take(beside, mode="clip")
            )
            moved[:, n] = np.where(rng.random(count) < 0.5 / len(space.values), other, moved[:, n])
        return moved
