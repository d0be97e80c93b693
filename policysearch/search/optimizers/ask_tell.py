"""Drives a solver that offers only `ask()` and `tell(points, costs)`."""

from abc import abstractmethod
from typing import Any, ClassVar, Protocol

import numpy as np

from policysearch.search.optimizers.base import Optimizer


class Solver(Protocol):
    def ask(self) -> Any:
        """Return a generation of points, one in each row."""

    def tell(self, points: Any, costs: Any, /) -> object:
        """Learn the costs of that generation."""


class AskTellOptimizer(Optimizer):
    """Scores each generation of a solver in one round, or in several if it exceeds `batch`.

    A solver cannot be given a point or be moved. So to go on far from its own points, it is
    replaced by a new one.
    """

    learns_steps = True
    takes_points = False
    memory: ClassVar[int] = 8
    """The latest points from which the centre is estimated, unless a generation has more."""

    @abstractmethod
    def solver(self, start: np.ndarray, step: float, seed: int) -> Solver:
        """Return a new solver, which begins at `start` with steps of about that size."""

    def prepare(self) -> None:
        self._begin(self.start.point, self.start.step_size)

    def _begin(self, point: np.ndarray, step: float) -> None:
        seed = int(self.rng.integers(1, 2**31))  # some libraries take 0 to mean the clock
        self._solver, self._step = self.solver(point.copy(), step, seed), step
        self._centre, self._scatter = point, 0.0
        self._generation = self._recent = np.empty((0, len(point)))
        self._costs = self._recent_costs = np.empty(0)

    def ask(self) -> np.ndarray:
        if len(self._costs) == len(self._generation):
            self._generation, self._costs = self._solver.ask(), np.empty(0)
        unscored = self._generation[len(self._costs) :]
        return self.space.clip(unscored[: self.batch])

    def tell(self, costs: np.ndarray) -> None:
        self._costs = np.concatenate([self._costs, costs])
        if len(self._costs) == len(self._generation):
            told = self._costs_to_tell()
            self._estimate_centre(told)
            self._solver.tell(self._generation, told)

    def _costs_to_tell(self) -> np.ndarray:
        """Return the generation's costs as any solver can take them, in the same order.

        A failure costs more than the worst that worked. A point outside the space costs slightly
        more than the one that was scored in its place, which leads the solver back.
        """
        worked = self._costs[np.isfinite(self._costs)]
        size = float(np.abs(worked).max(initial=0)) or 1.0
        failure = worked.max() + size if len(worked) else size
        costs = np.where(np.isfinite(self._costs), self._costs, failure)
        return costs + 1e-9 * size * self.space.distance_outside(self._generation)

    def _estimate_centre(self, costs: np.ndarray) -> None:
        """Average the best of the latest points, with the weights that CMA-ES uses."""
        kept = max(len(costs), self.memory)
        self._recent = np.vstack([self._recent, self.space.clip(self._generation)])[-kept:]
        self._recent_costs = np.concatenate([self._recent_costs, costs])[-kept:]
        better = np.argsort(self._recent_costs, kind="stable")[: max(len(costs) // 2, 1)]
        weights = np.log((len(better) + 0.5) / np.arange(1, len(better) + 1))
        self._centre = self.space.clip(weights @ self._recent[better] / weights.sum())
        self._scatter = float(np.sqrt(self._recent.var(axis=0).mean()))

    def centre(self) -> np.ndarray:
        return self._centre

    def move(self, point: np.ndarray) -> None:
        distance = np.sqrt(np.mean((point - self._centre) ** 2))
        if distance > self._scatter:
            self.renew(point)

    def renew(self, point: np.ndarray) -> None:
        """Replace the solver by one that begins at `point`, with steps like its latest ones."""
        self._begin(point, min(2 * self._scatter, self._step) or self._step)
