"""CMA-ES (Hansen and Ostermeier, 2001), from the cmaes library."""

import math
from typing import ClassVar

import cmaes
import numpy as np

from policysearch.search.optimizers.base import Optimizer

STEP_SHARE = 0.5  # of a start's step size, as CMA-ES moves every coordinate at once


def usual_population(dimension: int) -> int:
    return 4 + int(3 * math.log(dimension))


def is_separable(dimension: int) -> bool:
    """Return whether to learn only variances. A noisy search cannot learn a large covariance."""
    return dimension > 24


class CmaEs(Optimizer):
    learns_steps = True
    weights: ClassVar = {"cheap": 1, "costly": 14}  # it makes the most of few evaluations

    def prepare(self) -> None:
        dimension = self.space.dimension
        kind = cmaes.SepCMA if is_separable(dimension) else cmaes.CMA
        # The library redraws a point that leaves its bounds, which in many dimensions takes for
        # ever. So it gets no bounds, and its points are clipped.
        self._strategy = kind(
            mean=np.zeros(dimension),
            sigma=STEP_SHARE * self.start.step_size,
            seed=int(self.rng.integers(2**31)),
            population_size=self.batch,
        )
        self._origin = self.start.point  # of the library's coordinates

    @staticmethod
    def batch_size(dimension: int, budget: int) -> int:
        # The usual population assumes no noise, so a budget that allows gets up to twice that.
        usual = usual_population(dimension)
        size = min(max(budget // (100 * dimension), usual), 2 * usual)
        return size if size % 2 else size + 1

    @staticmethod
    def replication_factor(dimension: int) -> int:
        return max(dimension // 64, 1)  # or it gets a smaller share of a large search

    @property
    def _mean(self) -> np.ndarray:
        return self._origin + self._strategy.mean

    def ask(self) -> np.ndarray:
        self._asked = self._origin + np.array([self._strategy.ask() for _ in range(self.batch)])
        return self.space.clip(self._asked)

    def inject(self, row: int, point: np.ndarray) -> None:
        """Inject a step towards the point, no longer than usual, or the steps would blow up."""
        usual = np.linalg.norm(self._asked - self._mean, axis=1).mean()
        step = point - self._mean
        self._asked[row] = self._mean + step * usual / max(np.linalg.norm(step), usual, 1e-300)

    def tell(self, costs: np.ndarray) -> None:
        # Of equal costs, the point that is nearest to the space ranks first.
        order = np.lexsort((self.space.distance_outside(self._asked), costs))
        ranked = self._asked[order] - self._origin
        self._strategy.tell([(point, rank) for rank, point in enumerate(ranked)])

    def centre(self) -> np.ndarray:
        return self.space.clip(self._mean)

    def move(self, point: np.ndarray) -> None:
        """Move the library's origin, so that it keeps all that it has learned."""
        self._origin = point - self._strategy.mean
