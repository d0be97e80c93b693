"""A plateau: many points with the very same least cost, as when a score has a cap.

No improvement can be expected there, and a smooth model overshoots at the edges, where other seeds
do worse. So the search looks for the plateau's middle, by the cross-entropy method (Rubinstein,
1999): it draws points around those that reached it, and those that miss push the middle away.
"""

from typing import NamedTuple

import numpy as np

from policysearch.search.space import Space

_FEWEST, _LATEST = 5, 12  # different points that make a plateau, and that describe it
_WIDENING, _LEAST_STEP = 1.5, 0.4  # so that the draws keep meeting its edges


class Plateau(NamedTuple):
    space: Space
    points: np.ndarray

    @classmethod
    def among(cls, space: Space, points: np.ndarray, costs: np.ndarray) -> "Plateau | None":
        """Return the plateau of these evaluations, for the choices of its latest point, if any."""
        least = points[costs == costs.min()]
        alike = least[(least == least[-1])[:, list(space.choices)].all(axis=1)]
        is_wide = len(np.unique(space.canonical(alike), axis=0)) >= _FEWEST
        return cls(space, alike[-_LATEST:]) if is_wide else None

    def from_the_middle(self) -> np.ndarray:
        """Return its middle, and then its points with the nearest to that first."""
        middle = self.points.mean(axis=0)
        order = np.argsort(np.linalg.norm(self.points - middle, axis=1), kind="stable")
        return np.vstack([self.space.allowed(middle), self.points[order]])

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        steps = _WIDENING * self.points.std(axis=0).clip(_LEAST_STEP)
        steps[list(self.space.choices)] = 0
        return self.space.allowed(rng.normal(self.points.mean(axis=0), steps, (count, len(steps))))
