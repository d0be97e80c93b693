"""Which of a log's movements depart, so that an aircraft without a class keeps its kind."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np


class MovementKinds(NamedTuple):
    departing: np.ndarray  # for each movement
    departure_classes: np.ndarray  # for each class, whether it departs

    def part(self, rows: np.ndarray) -> "MovementKinds":
        return self._replace(departing=self.departing[rows])

    def mixes(self, *choices: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yield each kind's movements, and its own mix by the first choice that has that kind.

        If none has it, its classes get equal shares.
        """
        for departs in np.unique(self.departing):
            own = self.departure_classes == departs
            weights = next(each * own for each in (*choices, 1.0) if (each * own).any())
            yield self.departing == departs, weights / weights.sum()

    def mix(self, counts: np.ndarray, usual: np.ndarray) -> np.ndarray:
        """Return the mix in which each kind has its share of the movements, with a class or not."""
        return np.sum([rows.mean() * own for rows, own in self.mixes(counts, usual)], axis=0)
